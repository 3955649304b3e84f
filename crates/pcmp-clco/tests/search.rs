//! The report's search as a whole.

use pcmp_clco::{Settings, solve};
use pcmp_model::{Control, Phase, Progress, Status, Stop};
use pcmp_testkit::{Family, Form, Spec, report_examples};
use std::ops::ControlFlow;

#[test]
fn the_plane_examples_reach_their_optimum() {
    for example in report_examples().iter().filter(|example| example.spec.lower.len() == 2) {
        let solution =
            solve(&example.spec.problem(), &Settings::default(), &Control::new()).unwrap();
        assert_eq!((solution.status(), solution.bound()), (Status::Feasible, None));
        assert!((example.spec.judge(&solution) - example.optimum).abs() < 1e-7, "{}", example.name);
        assert!(solution.subproblems(Phase::Graph).qps > 0);
    }
}

#[test]
fn the_result_is_never_below_the_local_search() {
    let mut n_better = 0;
    for (seed, spec) in Family::samples(40, 2) {
        let start = spec.lower.mapv(|_| 0.0);
        let (problem, settings) = (spec.problem().with_start(start).unwrap(), Settings::default());
        let local =
            spec.judge(&pcmp_local::solve(&problem, &settings.local, &Control::new()).unwrap());
        let full = spec.judge(&solve(&problem, &settings, &Control::new()).unwrap());
        assert!(full >= local - 1e-9, "seed {seed}");
        n_better += usize::from(full > local + 1e-6);
    }
    assert!(n_better > 0);
}

#[test]
fn an_empty_domain_is_infeasible() {
    let spec = Spec::boxed(vec![Form::sphere(&[0.0; 2], 1.0, 0.0)], &[0.0; 2], &[1.0; 2])
        .with_row(&[1.0, 1.0], 1.0)
        .with_row(&[-1.0, -1.0], -1.000_001);
    let solution = solve(&spec.problem(), &Settings::default(), &Control::new()).unwrap();
    assert_eq!(solution.status(), Status::Infeasible);
}

#[test]
fn cancelling_keeps_the_best_point() {
    let spec = Family::Dispersion.generate(2, 20, 1);
    let stop = |_: &Progress| ControlFlow::Break(());
    let solution =
        solve(&spec.problem(), &Settings::default(), &Control::new().on_progress(&stop)).unwrap();
    spec.judge(&solution);
    assert_eq!(solution.stop(), Some(Stop::Cancelled));
}
