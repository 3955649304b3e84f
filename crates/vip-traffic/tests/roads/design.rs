//! Tolls and capacities.

use crate::*;
use pcmp_model::{Progress, Stop};
use pcmp_testkit::{Random, assert_close};
use std::ops::ControlFlow;
use vip_traffic::design::{self, Lever, Measure};

fn designed(base: Problem, measures: Vec<Measure>) -> design::Solution {
    let problem = design::Problem::new(base, measures).unwrap();
    design::solve(&problem, &Default::default(), &Control::new()).unwrap()
}

/// A toll and a capacity on the two busiest links.
fn two_measures(roads: &Roads) -> Vec<Measure> {
    let flows = solved(&equilibrium(&problem_of(roads))).flows().to_vec();
    let mut links: Vec<usize> = (0..flows.len()).collect();
    links.sort_by(|&a, &b| flows[b].total_cmp(&flows[a]));
    let widened = links[1..].iter().find(|&&link| !roads.links[link].yields).unwrap();
    vec![
        Measure::new(links[0], Lever::Toll, 10.0),
        Measure::new(*widened, Lever::Capacity, 10.0).with_investment(0.7, 1.5),
    ]
}

/// The objective of those two measures, from a network that has them built in.
fn objective_at(roads: &Roads, measures: &[Measure], [toll, added]: [f64; 2]) -> f64 {
    let mut changed = roads.clone();
    changed.links[measures[1].link].capacity += added;
    let plain = problem_of(&changed);
    let mut links = plain.network().links().to_vec();
    links[measures[0].link].toll = toll;
    let mut rules = Rules::default();
    (rules.toll_factor, rules.yield_capacity) = (1.0, roads.yield_capacity);
    let trips: Vec<Trips> = plain.trips().collect();
    let solution =
        equilibrium(&Problem::new(Network::new(links, &rules).unwrap(), &trips).unwrap());
    let flows = solved(&solution).flows();
    let time: f64 = changed.times(flows).iter().zip(flows).map(|(time, flow)| time * flow).sum();
    time + 0.7 * added.powf(1.5)
}

#[test]
fn no_point_of_a_grid_beats_the_design_or_its_bound() {
    for seed in 0..30 {
        let roads = Roads::small(seed, seed % 3 == 0);
        let measures = two_measures(&roads);
        let solution = designed(problem_of(&roads), measures.clone());
        let (objective, amounts) = (solution.objective().unwrap(), solution.amounts().unwrap());
        assert_close(objective, objective_at(&roads, &measures, [amounts[0], amounts[1]]), 1e-8);
        assert_close(solution.baseline().unwrap(), objective_at(&roads, &measures, [0.0; 2]), 1e-8);

        let grid = (0..121).map(|k| [f64::from(k / 11), f64::from(k % 11)]);
        let least =
            grid.map(|at| objective_at(&roads, &measures, at)).fold(f64::INFINITY, f64::min);
        assert!(objective <= least * (1.0 + 1e-6), "{seed}: {objective} above {least}");
        assert!(solution.bound().unwrap() <= objective.min(least), "{seed}");
        assert_eq!(solution.status() == Status::Optimal, solution.gap().unwrap() <= 1e-6);
    }
}

#[test]
fn a_toll_undoes_braess_paradox_and_is_proved() {
    let solution = designed(braess(), vec![Measure::new(4, Lever::Toll, 1e6)]);
    assert_eq!(solution.status(), Status::Optimal);
    assert_close(solution.objective().unwrap(), 498.0, 1e-8);
    let toll = solution.amounts().unwrap()[0];
    assert!(toll >= 13.0 - 1e-6);
    assert_eq!(solution.traffic().unwrap().tolls().unwrap(), [0.0, 0.0, 0.0, 0.0, toll]);
}

#[test]
fn widening_braess_link_does_not_pay_and_stays_unproved() {
    let solution = designed(braess(), vec![Measure::new(4, Lever::Capacity, 100.0)]);
    assert_eq!((solution.status(), solution.amounts().unwrap()), (Status::Feasible, &[0.0][..]));
    assert_close(solution.objective().unwrap(), 552.0, 1e-9);
    assert_close(solution.bound().unwrap(), 498.0, 1e-9);
}

#[test]
fn one_road_gets_the_capacity_of_the_closed_form() {
    // 60 (2 + 3 * 60 / (1 + y)) + 12 y is least at 1 + y = 30.
    let base = linear(&[(1, 2, 2.0, 3.0)], &[Trips::new(1, 2, 60.0)]);
    let solution =
        designed(base, vec![Measure::new(0, Lever::Capacity, 1e9).with_investment(12.0, 1.0)]);
    assert_eq!(solution.status(), Status::Optimal);
    assert_close(solution.amounts().unwrap()[0], 29.0, 1e-7);
    assert_close(solution.investment().unwrap(), 348.0, 1e-7);
    assert_close(solution.bound().unwrap(), 828.0, 1e-10);
}

#[test]
fn tolls_on_all_links_reach_the_system_optimum() {
    for seed in 0..20 {
        let base = problem_of(&Roads::small(seed, false));
        let measures =
            (0..base.network().links().len()).map(|link| Measure::new(link, Lever::Toll, 1e9));
        let solution = designed(base.clone(), measures.collect());
        assert_eq!(solution.status(), Status::Optimal);
        assert_close(solution.objective().unwrap(), optimum(&base).objective().unwrap(), 1e-6);
    }
}

#[test]
fn a_design_does_not_depend_on_units_or_threads() {
    for seed in 0..10 {
        let roads = Roads::small(seed, false);
        let measures = two_measures(&roads);
        let [one, three] = [1, 3]
            .map(|count| on_threads(count, || designed(problem_of(&roads), measures.clone())));
        assert_eq!(one.amounts(), three.amounts());

        let mut random = Random::new(seed);
        let (vehicle, minute) = (random.unit(8.0), random.unit(8.0));
        let (mut moved, mut measures) = (roads.clone(), measures);
        for link in &mut moved.links {
            link.capacity *= vehicle;
            link.free_time *= minute;
        }
        moved.trips.iter_mut().for_each(|trips| trips.2 *= vehicle);
        measures[0].upper *= minute;
        measures[1].upper *= vehicle;
        measures[1].price *= minute / vehicle.sqrt();
        let other = designed(problem_of(&moved), measures);
        assert_eq!(other.status(), one.status());
        assert_close(
            other.objective().unwrap() / (vehicle * minute),
            one.objective().unwrap(),
            1e-6,
        );
    }
}

#[test]
fn a_stopped_design_keeps_a_checked_equilibrium() {
    let problem = design::Problem::new(braess(), vec![Measure::new(4, Lever::Toll, 5.0)]).unwrap();
    let stop = |_: &Progress| ControlFlow::Break(());
    let solution =
        design::solve(&problem, &Default::default(), &Control::new().on_progress(&stop)).unwrap();
    assert_eq!((solution.status(), solution.stop()), (Status::Feasible, Some(Stop::Cancelled)));
    assert!(solution.traffic().unwrap().gap().unwrap() <= 1e-12);

    let no_time = Control::new().time_limit(std::time::Duration::ZERO);
    assert_eq!(
        design::solve(&problem, &Default::default(), &no_time).unwrap().status(),
        Status::Limit
    );
}

#[test]
fn bad_measures_are_named() {
    let toll = Measure::new(0, Lever::Toll, 1.0);
    let mut crossed = Measure::new(1, Lever::Toll, 1.0);
    crossed.lower = 2.0;
    for (measure, cause) in [
        (toll, "listed twice"),
        (crossed, "above the upper"),
        (Measure::new(5, Lever::Toll, 1.0), "only 5"),
        (Measure::new(1, Lever::Toll, f64::INFINITY), "the upper bound is inf"),
        (Measure::new(1, Lever::Capacity, 1.0).with_investment(1.0, 0.5), "at least 1"),
    ] {
        let error = design::Problem::new(braess(), vec![toll, measure]).unwrap_err().to_string();
        assert!(error.starts_with("measures[1]: ") && error.contains(cause), "{error}");
    }
}
