//! Huge costs that cannot change an answer. The same network without them is the oracle.

use crate::*;
use pcmp_testkit::{Random, assert_close};
use vip_traffic::design::{self, Lever, Measure};

/// Above the nodes of every generated network.
const FAR: u64 = 1000;

/// `plain`, with links of a placeholder capacity, time or toll after its own. They lie apart from it, or
/// before or after some of its trips, alone or in twos.
fn with_placeholders(plain: &Problem, seed: u64) -> Problem {
    let mut random = Random::new(seed);
    let mut links = plain.network().links().to_vec();
    let mut trips: Vec<Trips> = plain.trips().collect();
    let size = 10f64.powf(random.between(2.0, 7.0));
    let mut add = |from: u64, to: u64, count: f64| {
        let narrow = Link::new(from, to, count / size, 1.0);
        let mut tolled = Link::new(from, to, count, 1.0);
        tolled.toll = size.powi(4);
        match seed / 3 % 4 {
            0 => links.push(narrow),
            1 => links.extend([narrow, Link::new(from, to, 1.3 * count / size, 2.0)]),
            2 => links.push(Link::new(from, to, count, size.powi(4))),
            _ => links.push(tolled),
        }
    };
    for (own, far) in trips.iter_mut().zip(FAR..).step_by(2) {
        match seed % 3 {
            0 => add(far, std::mem::replace(&mut own.origin, far), own.count),
            1 => add(std::mem::replace(&mut own.destination, far), far, own.count),
            _ => {}
        }
    }
    add(FAR - 2, FAR - 1, 20.0);
    trips.push(Trips::new(FAR - 2, FAR - 1, 20.0));
    let mut rules = Rules::default();
    rules.toll_factor = 1.0;
    Problem::new(Network::new(links, &rules).unwrap(), &trips).unwrap()
}

fn plain(seed: u64) -> Problem {
    let roads = if seed % 5 < 4 { Roads::small(seed, false) } else { Roads::city(4, 5, seed) };
    problem_of(&Roads { first_thru_node: 1, ..roads })
}

#[test]
fn placeholders_change_no_other_flow() {
    for seed in 0..240 {
        let plain = plain(seed);
        let hidden = with_placeholders(&plain, seed);
        for assign in [equilibrium, optimum] {
            let (expected, found) = (assign(&plain), assign(&hidden));
            let expected = solved(&expected).flows();
            assert_all_close(&solved(&found).flows()[..expected.len()], expected, 1e-5);
        }
    }
}

/// Every second pair gets a new origin with two narrow links: one to its old origin, and one straight to its
/// destination. The trips that take the first must spread as they would alone.
#[test]
fn a_choice_between_placeholders_hides_no_choice_behind_them() {
    for seed in 0..120 {
        let plain = plain(seed);
        let size = 10f64.powf(Random::new(seed).between(2.0, 4.0));
        let mut links = plain.network().links().to_vec();
        let n_plain = links.len();
        let mut trips: Vec<Trips> = plain.trips().collect();
        for (own, far) in trips.iter_mut().zip(FAR..).step_by(2) {
            let ends = [std::mem::replace(&mut own.origin, far), own.destination];
            links.extend(ends.map(|end| Link::new(far, end, own.count / size, 1.0)));
        }
        let network = Network::new(links, &Rules::default()).unwrap();
        let found = equilibrium(&Problem::new(network, &trips).unwrap());
        let (flows, narrow) = solved(&found).flows().split_at(n_plain);

        let mut trips: Vec<Trips> = plain.trips().collect();
        for (own, &flow) in trips.iter_mut().step_by(2).zip(narrow.iter().step_by(2)) {
            own.count = flow;
        }
        let expected = equilibrium(&Problem::new(plain.network().clone(), &trips).unwrap());
        assert_all_close(flows, solved(&expected).flows(), 1e-5);
    }
}

#[test]
fn a_toll_on_each_of_two_roads_does_not_hide_their_split() {
    let mut road = Link::new(1, 2, 1000.0, 10.0);
    road.toll = 1e13;
    let mut rules = Rules::default();
    rules.toll_factor = 1.0;
    let network = Network::new(vec![road; 2], &rules).unwrap();
    let problem = Problem::new(network, &[Trips::new(1, 2, 2000.0)]).unwrap();
    let solution = vip_traffic::solve(&problem, &Settings::default(), &Control::new()).unwrap();
    assert_all_close(solved(&solution).flows(), &[1000.0; 2], 1e-3);
}

#[test]
fn a_trace_of_trips_has_its_own_equilibrium() {
    let links = [(1, 2, 1.0, 1e20), (1, 2, 2.0, 1e20), (3, 4, 1.0, 1.0)];
    let problem = linear(&links, &[Trips::new(1, 2, 3e-20), Trips::new(3, 4, 1.0)]);
    let solution = equilibrium(&problem);
    assert_close(solved(&solution).flows()[0] * 1e20, 2.0, 1e-9);
}

#[test]
fn placeholders_change_no_design() {
    for seed in 0..48 {
        let plain = plain(seed);
        let flows = solved(&equilibrium(&plain)).flows().to_vec();
        let busiest = (0..flows.len()).max_by(|&a, &b| flows[a].total_cmp(&flows[b])).unwrap();
        let measures = vec![
            Measure::new(busiest, Lever::Toll, 1e9),
            Measure::new(0, Lever::Capacity, 10.0).with_investment(0.7, 1.5),
        ];
        let [expected, found] = [plain.clone(), with_placeholders(&plain, seed)].map(|base| {
            let problem = design::Problem::new(base, measures.clone()).unwrap();
            let mut settings = design::Settings::default();
            settings.starts = 8;
            let solution = design::solve(&problem, &settings, &Control::new()).unwrap();
            let traffic = solution.traffic().unwrap();
            let times = (0..flows.len()).map(|k| traffic.flows()[k] * traffic.times()[k]);
            (solution.status(), times.sum::<f64>() + solution.investment().unwrap())
        });
        assert!(found.1 <= expected.1 * (1.0 + 1e-6), "{seed}: {found:?}, not {expected:?}");
        assert!(found.0 == expected.0 || found.0 == Status::Feasible, "{seed}");
    }
}

#[test]
fn pigous_toll_is_proved_beside_any_constant() {
    for (slope, origin) in [(1e4, 1), (1e4, 8), (1e30, 1), (1e30, 8)] {
        let links = [(1, 2, 10.0, 0.01), (1, 2, 20.0, 0.0), (8, 1, 1.0, slope)];
        let trips = [Trips::new(origin, 2, 1000.0), Trips::new(8, 1, 2000.0)];
        let measures = vec![Measure::new(0, Lever::Toll, 20.0), Measure::new(2, Lever::Toll, 20.0)];
        let problem = design::Problem::new(linear(&links, &trips), measures).unwrap();
        let solution = design::solve(&problem, &Default::default(), &Control::new()).unwrap();
        assert_eq!(solution.status(), Status::Optimal);
        assert_close(solution.amounts().unwrap()[0], 5.0, 1e-4);
    }
}

#[test]
fn a_placeholder_hides_no_saving_between_roads_without_delay() {
    let [mut quick, slow] =
        [10.0, 20.0].map(|time| Link::new(1, 2, 1.0, time).with_curve(0.0, 0.0));
    quick.toll = 11.0;
    let mut rules = Rules::default();
    rules.toll_factor = 1.0;
    let network = Network::new(vec![quick, slow, Link::new(8, 9, 1.0, 1.0)], &rules).unwrap();
    let base = Problem::new(network, &[Trips::new(1, 2, 1000.0), Trips::new(8, 9, 2000.0)]);
    let measures = vec![Measure::new(1, Lever::Toll, 20.0)];
    let problem = design::Problem::new(base.unwrap(), measures).unwrap();
    let solution = design::solve(&problem, &Default::default(), &Control::new()).unwrap();
    assert_eq!(solution.status(), Status::Optimal);
    assert_eq!(solution.traffic().unwrap().flows()[..2], [1000.0, 0.0]);
}

#[test]
fn a_design_with_nothing_to_save_is_optimal() {
    let base = linear(&[(1, 2, 3.0, 0.7), (1, 2, 3.0, 0.3)], &[Trips::new(1, 2, 11.0)]);
    let problem = design::Problem::new(base, vec![Measure::new(0, Lever::Toll, 20.0)]).unwrap();
    let solution = design::solve(&problem, &Default::default(), &Control::new()).unwrap();
    assert_eq!((solution.status(), solution.amounts().unwrap()), (Status::Optimal, &[0.0][..]));
}
