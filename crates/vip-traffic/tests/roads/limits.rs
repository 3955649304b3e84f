//! Solves that are stopped.

use crate::*;
use pcmp_model::{Progress, Stop};
use std::ops::ControlFlow;
use std::time::Duration;

#[test]
fn a_stopped_assignment_keeps_its_best_flows_and_their_true_gap() {
    let roads = Roads::city(10, 20, 1);
    let stop = |now: &Progress| match now.gap {
        Some(gap) if gap < 1e-3 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let control = Control::new().on_progress(&stop);
    let solution = vip_traffic::solve(&problem_of(&roads), &settings(GAP), &control).unwrap();
    assert_eq!((solution.status(), solution.stop()), (Status::Limit, Some(Stop::Cancelled)));
    let traffic = solution.traffic().unwrap();
    let gap = roads.gap(traffic.flows(), &roads.times(traffic.flows()));
    assert!(GAP < gap && gap < 1e-3 && (traffic.gap().unwrap() - gap).abs() < 1e-13);
}

#[test]
fn without_time_there_are_no_flows() {
    let control = Control::new().time_limit(Duration::ZERO);
    let solution = vip_traffic::solve(&braess(), &settings(GAP), &control).unwrap();
    assert_eq!((solution.status(), solution.stop()), (Status::Limit, Some(Stop::TimeLimit)));
    assert!(solution.traffic().is_none());
}

#[test]
fn a_gap_of_zero_ends_at_rounding() {
    for seed in 0..10 {
        let problem = problem_of(&Roads::city(7, 12, seed));
        let solution = vip_traffic::solve(&problem, &settings(0.0), &Control::new()).unwrap();
        let gap = solution.traffic().unwrap().gap().unwrap();
        assert!(gap < 2e-15 && solution.history().len() < 40, "{:?}", solution.history());
        assert_eq!(solution.status(), if gap == 0.0 { Status::Solved } else { Status::Failed });
    }
}

#[test]
fn a_gap_out_of_range_is_refused() {
    for gap in [-1.0, 1.0, f64::NAN] {
        assert!(vip_traffic::solve(&braess(), &settings(gap), &Control::new()).is_err());
    }
}
