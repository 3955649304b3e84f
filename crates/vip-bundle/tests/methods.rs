//! The default method, iteration (5) and Algorithm 1.

use ndarray::{Array1, Array2, ArrayView1, array};
use pcmp_model::{Control, Domain, Piece, SolveError, Status, Stop};
use pcmp_testkit::{ViFamily, least_slope};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::Duration;
use vip_bundle::bundle::{self, Bundle, Ending, Variant};
use vip_bundle::{Settings, antimonotone, solve};
use vip_model::{Affine, Function, Problem, Search, Sense};

fn square() -> Domain {
    Domain::boxed(array![-1.0, -1.0], array![1.0, 1.0]).unwrap()
}

fn printed() -> bundle::Settings {
    let mut settings = bundle::Settings::default();
    settings.variant = Variant::Printed;
    settings
}

#[test]
fn the_default_method_solves_every_family_with_valid_multipliers() {
    for seed in 0..60 {
        let problem = ViFamily::ALL[seed % 6].generate(2 + seed % 17, seed % 7, seed as u64);
        let solution = solve(&problem, &Settings::default(), &Control::new()).unwrap();
        let (x, multipliers) = (solution.x().unwrap(), solution.multipliers().unwrap());
        assert!(
            solution.status() == Status::Solved && least_slope(&problem, x) >= -1e-7,
            "seed {seed}"
        );
        let mut balance = problem.value(x).unwrap() - &multipliers.bounds;
        for (row, &y) in problem.domain().rows().iter().zip(&multipliers.rows) {
            assert!(y >= -1e-9 && (y * (row.upper() - row.value(x))).abs() < 1e-7, "seed {seed}");
            row.terms().iter().for_each(|&(j, a)| balance[j] += y * a);
        }
        assert!(
            balance.abs().sum() < 1e-7 && (0..x.len()).all(|j| multipliers.bounds[j] * x[j] <= 0.0),
            "seed {seed}"
        );
    }
}

#[test]
fn a_curved_domain_is_solved() {
    let mut disc = Domain::free(2);
    disc.add_convex(Piece::squared_distance(array![0.0, 0.0], 1.0, -25.0).unwrap()).unwrap();
    let problem = Problem::new(Function::new(2, |_| array![3.0, -4.0]), disc).unwrap();
    let solution = solve(&problem, &Settings::default(), &Control::new()).unwrap();
    assert!((&solution.x().unwrap() - array![-3.0, 4.0]).abs().sum() < 1e-8);
    assert!((solution.multipliers().unwrap().curved[0] - 0.5).abs() < 1e-8);
}

#[test]
fn hopeless_empty_and_stopped_problems_say_so() {
    let status =
        |operator: fn(ArrayView1<f64>) -> Array1<f64>, domain: Domain, control: Control| {
            let solution = solve(
                &Problem::new(Function::new(2, operator), domain).unwrap(),
                &Settings::default(),
                &control,
            )
            .unwrap();
            assert!(solution.work().jacobians < 100_000);
            (solution.status(), solution.x().is_some(), solution.stop())
        };
    let rootless = |x: ArrayView1<f64>| x.pow2() + 1.0;
    assert_eq!(status(rootless, Domain::free(2), Control::new()), (Status::Failed, true, None));
    assert_eq!(
        status(|x| x.mapv(|_| f64::NAN), square(), Control::new()),
        (Status::Failed, false, None)
    );
    assert_eq!(
        status(rootless, Domain::free(2), Control::new().time_limit(Duration::ZERO)),
        (Status::Limit, true, Some(Stop::TimeLimit))
    );
    let mut empty = square();
    empty.add_row(array![1.0, 1.0].view(), 2.5, 3.0).unwrap();
    assert_eq!(status(rootless, empty, Control::new()), (Status::Infeasible, false, None));
}

#[test]
fn iteration_5_converges_to_a_vertex_for_a_symmetric_monotone_operator() {
    for seed in 0..20 {
        let problem = ViFamily::Symmetric.generate(3, 0, seed);
        let (solution, record) =
            antimonotone::solve(&problem, &Default::default(), &Control::new()).unwrap();
        assert!(
            solution.status() == Status::Solved
                && record.is_symmetric
                && record.deltas.iter().all(|&delta| delta >= 0.0)
        );
        // Lemmas 2.1 and 2.2.
        assert!(solution.x().unwrap().iter().all(|x| (x.abs() - 1.0).abs() < 1e-8));
    }
}

#[test]
fn iteration_5_detects_the_cycle_of_a_rotation() {
    let rotation = Affine::dense(array![[0.0, -1.0], [1.0, 0.0]].view(), Array1::zeros(2)).unwrap();
    let problem = Problem::new(rotation, square())
        .unwrap()
        .with_sense(Sense::AtMost)
        .with_start(array![1.0, 1.0])
        .unwrap();
    let (solution, record) =
        antimonotone::solve(&problem, &Default::default(), &Control::new()).unwrap();
    assert_eq!(
        (solution.status(), record.cycle, record.is_symmetric),
        (Status::Failed, Some(4), false)
    );
    assert!(record.deltas.iter().all(|delta| (delta - 2.0).abs() < 1e-9));
}

#[test]
fn the_printed_model_values_fall_and_both_propositions_stop_it() {
    let mut endings = Vec::new();
    for seed in 0..60 {
        let (problem, run) =
            (ViFamily::ALL[seed % 6].generate(2, 1, seed as u64), Control::new().start());
        // No point meets this tolerance, so the algorithm's own tests decide.
        let mut settings = printed();
        settings.tolerance = 1e-300;
        let search = Search::new(&problem, settings.tolerance, &run).unwrap();
        let mut bundle = Bundle::new(&search, &settings).unwrap();
        let values: Vec<f64> =
            std::iter::from_fn(|| bundle.step()).take(20).map(|step| step.model_value).collect();
        assert!(
            values.is_sorted_by(|a, b| *b <= a + 1e-5 * (1.0 + a.abs())),
            "seed {seed}: {values:?}"
        );
        if bundle.ending() == Some(Ending::SinglePiece) {
            assert!(bundle.conclude().residual().unwrap() < 1e-7, "seed {seed}");
        }
        endings.extend(bundle.ending());
    }
    assert!(
        [Ending::Stationary, Ending::NoImprovement, Ending::SinglePiece]
            .iter()
            .all(|ending| endings.contains(ending)),
        "{endings:?}"
    );
}

#[test]
fn the_improved_bundle_solves_more_than_the_printed_one() {
    let n_solved = |settings: &bundle::Settings| {
        let problems = (0..40)
            .map(|seed| ViFamily::ALL[2 + seed % 4].generate(2 + seed % 2, seed % 3, seed as u64));
        problems
            .filter(|problem| {
                bundle::solve(problem, settings, &Control::new()).unwrap().status()
                    == Status::Solved
            })
            .count()
    };
    let (before, after) = (n_solved(&printed()), n_solved(&Default::default()));
    assert!(after >= 34 && after >= before + 8, "{before} {after}");
}

#[test]
fn the_reports_methods_need_a_compact_domain() {
    let problem = Problem::new(
        Affine::dense(Array2::eye(2).view(), array![1.0, 1.0]).unwrap(),
        Domain::free(2),
    )
    .unwrap();
    assert!(matches!(
        bundle::solve(&problem, &printed(), &Control::new()),
        Err(SolveError::NeedsBound { .. })
    ));
    assert!(matches!(
        antimonotone::solve(&problem, &Default::default(), &Control::new()),
        Err(SolveError::NeedsBound { .. })
    ));
}

#[test]
fn a_cancelled_solve_does_not_finish_its_differences() {
    static IS_CANCELLED: AtomicBool = AtomicBool::new(false);
    let calls = AtomicU32::new(0);
    let operator = Function::new(300, move |x: ArrayView1<f64>| {
        IS_CANCELLED.store(calls.fetch_add(1, Relaxed) >= 10, Relaxed);
        x.mapv(|x| x.powi(3) - 1.0)
    });
    let problem = Problem::new(operator, Domain::free(300)).unwrap();
    let control = Control::new().cancel_on(&IS_CANCELLED);
    let solution = solve(&problem, &Settings::default(), &control).unwrap();
    assert_eq!(solution.stop(), Some(Stop::Cancelled));
    assert!(solution.work().evaluations < 60, "{:?}", solution.work());
}

#[test]
fn a_bundle_ends_by_its_own_tolerance_and_not_by_its_searchs() {
    let problem = Problem::new(Function::new(2, |x| x.mapv(f64::exp) - 1.7), square()).unwrap();
    let count_steps = |own: f64, of_search: f64| {
        let run = Control::new().start();
        let search = Search::new(&problem, of_search, &run).unwrap();
        let mut settings = bundle::Settings::default();
        settings.tolerance = own;
        let mut bundle = Bundle::new(&search, &settings).unwrap();
        let count = std::iter::from_fn(|| bundle.step()).count();
        assert_eq!(bundle.conclude().status(), Status::Solved);
        count
    };
    assert!(count_steps(0.3, 1e-8) < count_steps(1e-8, 0.3));
}
