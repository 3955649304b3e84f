//! The conical function and preloads, against sums and differences of the times.

use crate::*;
use vip_traffic::design::{self, Lever, Measure};

fn loaded(link: Link, flow: f64) -> Problem {
    Problem::new(Network::new(vec![link], &Rules::default()).unwrap(), &[Trips::new(1, 2, flow)])
        .unwrap()
}

#[test]
fn the_objective_and_the_marginal_toll_follow_from_the_times() {
    const STEPS: usize = 2000;
    for (capacity, preload) in [(100.0, 0.0), (100.0, 70.0), (20.0, 300.0), (1e50, 5.0)] {
        let plain = Link::new(1, 2, capacity, 3.0);
        for mut link in [plain, plain.with_conical_curve(1.01), plain.with_conical_curve(8.0)] {
            link.preload = preload;
            let problem = loaded(link, 150.0);
            let time = |flow: f64| problem.network().costs().cost(0, &[flow]);
            let width = 150.0 / STEPS as f64;
            let integral: f64 = (0..STEPS).map(|k| width * time((k as f64 + 0.5) * width)).sum();
            assert_all_close(&[equilibrium(&problem).objective().unwrap()], &[integral], 1e-6);
            let slope = (time(150.01) - time(149.99)) / 0.02;
            assert_all_close(solved(&optimum(&problem)).tolls().unwrap(), &[150.0 * slope], 1e-6);
        }
    }
}

#[test]
fn a_conical_link_is_widened_as_far_as_a_scan_finds_best() {
    let link = |added: f64| Link::new(1, 2, 100.0 + added, 3.0).with_conical_curve(4.0);
    let objective =
        |added: f64| solved(&equilibrium(&loaded(link(added), 150.0))).total_time() + 2.0 * added;
    let least = (0..600).map(|k| objective(0.5 * f64::from(k))).fold(f64::INFINITY, f64::min);
    let measure = Measure::new(0, Lever::Capacity, 300.0).with_investment(2.0, 1.0);
    let problem = design::Problem::new(loaded(link(0.0), 150.0), vec![measure]).unwrap();
    let best = design::solve(&problem, &Default::default(), &Control::new()).unwrap();
    assert!(best.status() == Status::Optimal && best.bound().unwrap() <= least);
    assert_all_close(&[best.objective().unwrap()], &[least], 1e-5);
}
