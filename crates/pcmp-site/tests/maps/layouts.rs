//! Layouts whose optima are known, and rules in their corner cases.

use crate::{DEGREE, assert_near, bounds, places, points, rectangle, run};
use pcmp_model::{Control, Status, Stop};
use pcmp_site::{
    Layout, Obstacle, Problem, Region, Rule, Settings, Space, solve, solve_in_turn, solve_together,
};
use pcmp_testkit::{Random, assert_close};
use std::time::Duration;

fn empty_box(lower: &[f64], upper: &[f64]) -> Problem {
    Problem::new(Space::Flat, Vec::new(), bounds(lower, upper)).unwrap()
}

fn together(problem: &Problem, count: usize) -> Layout {
    solve_together(problem, count, &Settings::default(), &Control::new()).unwrap()
}

#[track_caller]
fn assert_proved(problem: &Problem, count: usize, radius: f64) {
    let layout = together(problem, count);
    assert_eq!(
        (layout.whole().status(), layout.places().len()),
        (Status::Optimal, count),
        "{layout:?}"
    );
    assert_near(layout.whole(), radius);
    assert!(layout.whole().bound().unwrap() >= layout.whole().objective().unwrap());
}

#[test]
fn squares_have_their_published_optima_in_any_units() {
    let [two, three, six, thirteen] = [2.0, 3.0, 6.0, 13.0].map(f64::sqrt);
    let known = [
        (2, two),
        (3, six - two),
        (6, thirteen / 6.0),
        (7, 4.0 - 2.0 * three),
        (8, (six - two) / 2.0),
        (10, 0.421_279_544),
        (13, 0.366_096_008),
        (16, 1.0 / 3.0),
    ];
    for (count, radius) in known {
        let (origin, side) = [(0.0, 1.0), (5e6, 300.0), (-1.0, 1e-3)][count % 3];
        assert_proved(&empty_box(&[origin; 2], &[origin + side; 2]), count, radius * side);
    }
    // The proof is as tight far from the origin, where coordinates have only seven digits left.
    let remote = together(&empty_box(&[1e9; 2], &[1e9 + 1.0; 2]), 6);
    assert_close(remote.whole().bound().unwrap(), 13.0 / 36.0, 1e-6);
    // Circles that lie wholly in the square, and whose centres are a radius apart.
    assert_proved(&empty_box(&[0.0; 2], &[3.0; 2]).inside().unwrap(), 4, 1.0);
}

#[test]
fn segments_cubes_and_the_globe_have_theirs() {
    assert_proved(&empty_box(&[1.0], &[7.0]), 5, 1.5);
    assert_proved(&empty_box(&[0.0; 3], &[1.0; 3]), 5, 1.25_f64.sqrt());
    assert_proved(&empty_box(&[9.0; 3], &[11.0; 3]), 9, 3.0_f64.sqrt());
    assert_proved(&empty_box(&[0.0; 7], &[1.0; 7]), 2, 7.0_f64.sqrt());
    let globe = Problem::new(Space::Sphere, Vec::new(), Region::globe()).unwrap();
    assert_proved(&globe, 6, 90.0 * DEGREE);
    let diagonal =
        Problem::new(Space::Flat, places(&[[0.0, 0.0], [3.0, 4.0]]), Region::Hull).unwrap();
    assert_proved(&diagonal, 4, 1.0);
}

#[test]
fn a_spacing_is_met_without_slack_or_proved_impossible() {
    let town =
        Problem::new(Space::Flat, places(&[[5.0, 5.0]]), bounds(&[0.0; 2], &[10.0; 2])).unwrap();
    assert_proved(&town.clone().with_spacing(10.0).unwrap(), 4, 50.0_f64.sqrt());
    // Two of five places share a corner, at the ends of its longest chord.
    assert_proved(&town.clone().with_spacing(5.0).unwrap(), 5, (5.0 - 12.5_f64.sqrt()).hypot(5.0));
    let crowded = together(&town.with_spacing(6.01).unwrap(), 6);
    assert_eq!((crowded.whole().status(), crowded.places().len()), (Status::Infeasible, 0));
}

#[test]
fn no_place_lies_between_two_parks_or_between_a_park_and_the_boundary() {
    let parks = [rectangle([4.0, 0.0], [10.0, 5.0]), rectangle([4.0, 5.0], [10.0, 10.0])]
        .map(Obstacle::polygon);
    let problem =
        Problem::new(Space::Flat, places(&[[0.0, 5.0]]), bounds(&[0.0; 2], &[10.0; 2])).unwrap();
    let problem = problem.with_rule(Rule::Exclude(parks.to_vec())).unwrap();
    assert_near(&run(&problem), 4.0_f64.hypot(5.0));
    assert_proved(&problem, 2, 4.0_f64.hypot(5.0));

    let rest = Rule::Exclude(vec![Obstacle::polygon(rectangle([0.0, 0.0], [4.0, 10.0]))]);
    let full = problem.with_rule(rest).unwrap();
    assert_eq!(
        solve(&full, &Settings::default(), &Control::new()).unwrap().status(),
        Status::Infeasible
    );
    assert_eq!(together(&full, 3).whole().status(), Status::Infeasible);
}

#[test]
fn a_distance_of_zero_keeps_places_on_a_line() {
    let road = Obstacle::line(vec![[1.0, 1.0], [7.0, 9.0]].into());
    let problem =
        Problem::new(Space::Flat, places(&[[1.0, 1.0]]), bounds(&[0.0; 2], &[10.0; 2])).unwrap();
    let problem = problem.with_rule(Rule::Within(vec![road], 0.0)).unwrap();
    assert_near(&run(&problem), 10.0);
    assert_proved(&problem, 4, 2.5);
}

#[test]
fn rules_hold_in_a_cube() {
    let cube =
        Problem::new(Space::Flat, points(&[&[0.0; 3]]), bounds(&[0.0; 3], &[1.0; 3])).unwrap();
    let rule = |rule: Rule| cube.clone().with_rule(rule).unwrap();
    assert_near(&run(&rule(Rule::KeepAway(points(&[&[1.0; 3]]), 0.5))), 1.5);
    assert_near(
        &run(&rule(Rule::Within(points(&[&[0.1; 3], &[0.5; 3]]), 0.2))),
        0.75_f64.sqrt() + 0.2,
    );
    let barred = rule(Rule::KeepAway(points(&[&[0.5; 3]]), 0.9));
    assert_eq!(together(&barred, 2).whole().status(), Status::Infeasible);
}

#[test]
fn scaled_factors_give_the_layout_of_the_unit_square() {
    let design = empty_box(&[20.0, 1e5], &[80.0, 3e5]).scaled_by_range().unwrap();
    let layout = together(&design, 5);
    assert_near(layout.whole(), 0.5_f64.sqrt());
    let has = |x: [f64; 2]| {
        layout
            .places()
            .iter()
            .any(|site| (0..2).all(|j| (site.x().unwrap()[j] / x[j] - 1.0).abs() < 1e-9))
    };
    assert!(has([50.0, 2e5]) && has([20.0, 3e5]) && has([80.0, 1e5]), "{layout:?}");
}

#[test]
fn places_in_turn_are_those_of_separate_solves() {
    for (n, region) in [(2, Region::Hull), (3, Region::Box), (3, Region::Hull)] {
        let mut random = Random::new(n as u64);
        let mut obstacles: Vec<Obstacle> =
            (0..60).map(|_| Obstacle::point(random.point(n, 1.0))).collect();
        let mut problem = Problem::new(Space::Flat, obstacles.clone(), region.clone()).unwrap();
        for site in solve_in_turn(&mut problem, 20, &Settings::default(), &Control::new()).unwrap()
        {
            let alone = run(&Problem::new(Space::Flat, obstacles.clone(), region.clone()).unwrap());
            assert_eq!(site.status(), Status::Optimal);
            assert_close(site.objective().unwrap(), alone.objective().unwrap(), 2e-6);
            obstacles.push(Obstacle::point(site.x().unwrap().to_owned()));
        }
    }
}

#[test]
fn a_stopped_search_has_a_layout_and_a_valid_bound() {
    let control = Control::new().time_limit(Duration::ZERO);
    let layout =
        solve_together(&empty_box(&[0.0; 2], &[1.0; 2]), 49, &Settings::default(), &control)
            .unwrap();
    let whole = layout.whole();
    assert_eq!(
        (whole.status(), whole.stop(), layout.places().len()),
        (Status::Feasible, Some(Stop::TimeLimit), 49)
    );
    // A square grid has 49 points a sixth apart.
    assert!(whole.radius().unwrap() > 0.05 && whole.bound().unwrap().sqrt() > 1.0 / 6.0);
}
