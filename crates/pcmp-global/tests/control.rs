//! Limits, progress, cancellation and threads.

use pcmp_global::{Settings, solve};
use pcmp_model::{Control, Progress, SolveError, Status, Stop};
use pcmp_testkit::Family;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

#[test]
fn the_result_is_the_same_at_any_thread_count() {
    for spec in [
        Family::Dispersion.generate(9, 150, 1),
        Family::Ellipsoids.generate(9, 20, 1),
        Family::Ball.generate(7, 90, 1),
    ] {
        let problem = spec.problem();
        let results = [1, 2, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let solution =
                pool.install(|| solve(&problem, &Settings::default(), &Control::new())).unwrap();
            assert_eq!(solution.status(), Status::Optimal);
            (solution.x().unwrap().to_vec(), solution.bound(), solution.nodes())
        });
        assert!(results[0] == results[1] && results[0] == results[2], "{results:?}");
    }
}

#[test]
fn a_stopped_search_keeps_its_point_and_a_valid_bound() {
    let spec = Family::Dispersion.generate(8, 100, 2);
    let optimum =
        spec.judge(&solve(&spec.problem(), &Settings::default(), &Control::new()).unwrap());
    let seen = Mutex::new(Vec::new());
    let watch = |progress: &Progress| {
        seen.lock().unwrap().push((progress.best, progress.bound));
        if progress.nodes >= 5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let solution =
        solve(&spec.problem(), &Settings::default(), &Control::new().on_progress(&watch)).unwrap();
    assert_eq!((solution.status(), solution.stop()), (Status::Feasible, Some(Stop::Cancelled)));
    assert!(spec.judge(&solution) <= optimum + 1e-9 && optimum <= solution.bound().unwrap());
    let seen = seen.into_inner().unwrap();
    assert!(seen.len() > 1 && seen.is_sorted_by(|a, b| a.0 <= b.0 && a.1 >= b.1));
}

#[test]
fn limits_that_have_passed_stop_at_once() {
    let (problem, flag) = (Family::Concave.generate(30, 15, 1).problem(), AtomicBool::new(true));
    for (control, stop) in [
        (Control::new().time_limit(Duration::ZERO), Stop::TimeLimit),
        (Control::new().cancel_on(&flag), Stop::Cancelled),
    ] {
        let solution = solve(&problem, &Settings::default(), &control).unwrap();
        assert_eq!(solution.stop(), Some(stop));
        assert!(
            solution.nodes() <= 1 && matches!(solution.status(), Status::Feasible | Status::Limit)
        );
    }
}

#[test]
fn a_bad_gap_is_refused() {
    for gap in [-1e-6, 1.0, f64::NAN] {
        let mut settings = Settings::default();
        settings.gap = gap;
        let outcome = solve(&Family::Ball.generate(2, 3, 1).problem(), &settings, &Control::new());
        assert!(matches!(outcome, Err(SolveError::Setting { name: "gap", .. })));
    }
}
