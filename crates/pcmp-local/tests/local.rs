//! The local search.

use ndarray::{Array1, array};
use pcmp_local::{LocalSearch, Settings, solve};
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::{Control, Phase, Solution, SolveError, Status};
use pcmp_testkit::{Family, Form, Random, Spec, report_examples};

fn from(spec: &Spec, start: Array1<f64>) -> Solution {
    solve(&spec.problem().with_start(start).unwrap(), &Settings::default(), &Control::new())
        .unwrap()
}

#[test]
fn the_search_never_descends_and_stays_feasible() {
    for (seed, spec) in Family::samples(60, 4) {
        let (settings, run) = (Settings::default(), Control::new().start());
        let Ok(Prepared::Ready(scaled)) = prepare_tightly(&spec.problem(), &run) else {
            panic!("{seed}")
        };
        let search = LocalSearch::new(&scaled, &settings, &run);
        let start = search.project(Random::new(seed).point(spec.lower.len(), 1.0).view()).unwrap();
        let mut previous = f64::NEG_INFINITY;
        for point in search.maximum(start).path() {
            let x = scaled.frame().to_user(point.z.view());
            assert!(spec.contains(x.clamp(-1.0, 1.0).view(), 1e-6), "seed {seed}");
            assert!(spec.value(x.view()) >= previous, "seed {seed}");
            previous = spec.value(x.view());
        }
    }
}

#[test]
fn no_point_nearby_is_better_than_the_result() {
    for (seed, spec) in Family::samples(60, 3) {
        let (n, mut random) = (spec.lower.len(), Random::new(seed));
        let solution = from(&spec, Array1::zeros(n));
        let value = spec.judge(&solution);
        assert_eq!(solution.status(), Status::Feasible);
        assert!(value >= spec.value(Array1::zeros(n).view()));
        for _ in 0..500 {
            let near = (random.point(n, 1e-4) + solution.x().unwrap()).clamp(-1.0, 1.0);
            assert!(
                !spec.contains(near.view(), 0.0) || spec.value(near.view()) <= value + 1e-11,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn stationary_points_that_are_no_maxima_are_left() {
    let example = report_examples().pop().unwrap();
    assert!(example.spec.judge(&from(&example.spec, array![5.0, -3.0, 0.0])) > 4.8);

    let bowl = Spec::boxed(vec![Form::sphere(&[0.0; 2], 1.0, 0.0)], &[-1.0; 2], &[1.0; 2]);
    assert_eq!(bowl.judge(&from(&bowl, array![0.0, 0.0])), 2.0);

    let oval = Spec::free(vec![Form::ellipsoid(&[0.0; 2], &[1.0, 2.0], 0.0)])
        .with_curved(Form::sphere(&[0.0; 2], 1.0, -1.0));
    assert!((oval.judge(&from(&oval, array![1.0, 0.0])) - 2.0).abs() < 1e-13);
}

#[test]
fn a_start_outside_the_domain_is_moved_in_and_the_result_is_exact() {
    let example = report_examples().swap_remove(0);
    assert!(
        (example.spec.judge(&from(&example.spec, array![-1.0, 2.0])) - 1709.0 / 144.0).abs()
            < 1e-13
    );
    example.spec.judge(&from(&example.spec, array![1e9, -1e9]));
}

#[test]
fn the_reports_start_costs_one_qp_a_piece() {
    let problem = report_examples()[0].spec.problem();
    let solution = solve(&problem, &Settings::default(), &Control::new()).unwrap();
    assert_eq!(solution.subproblems(Phase::Local).qps, 5);
    assert!((1..200).contains(&solution.subproblems(Phase::Local).lps));
}

#[test]
fn bad_resolutions_are_refused() {
    let mut settings = Settings::default();
    settings.finest = f64::NAN;
    let outcome = solve(&report_examples()[0].spec.problem(), &settings, &Control::new());
    assert!(matches!(outcome, Err(SolveError::Setting { name: "finest", .. })));
}
