//! The outer approximation, the subproblems of section 4.7, and the conditions of section 4.1.

use ndarray::{Array1, array};
use pcmp_clco::{
    CutPiece, LevelPoints, Objectives, Settings, Subproblems, check_point, solve, solve_with_cuts,
};
use pcmp_model::{Control, ModelError, Phase, SolveError};
use pcmp_testkit::{Family, Form, Random, Spec, report_examples};

fn strategies() -> [Settings; 4] {
    let strategy = |cut_piece, objectives, level_points| {
        let mut settings = Settings::default();
        (settings.cut_piece, settings.objectives, settings.level_points) =
            (cut_piece, objectives, level_points);
        settings.inclusion_exclusion.clear();
        settings
    };
    [
        strategy(CutPiece::Worst, Objectives::All, LevelPoints::Tangent),
        strategy(CutPiece::Worst, Objectives::Active, LevelPoints::Tangent),
        strategy(CutPiece::ClosestToActive, Objectives::Active, LevelPoints::Tangent),
        strategy(CutPiece::Worst, Objectives::Active, LevelPoints::Random),
    ]
}

#[test]
fn every_strategy_reaches_the_optimum_of_all_nine_examples() {
    for settings in strategies() {
        for example in report_examples() {
            let solution = solve(&example.spec.problem(), &settings, &Control::new()).unwrap();
            assert!(
                (example.spec.judge(&solution) - example.optimum).abs() < 1e-7,
                "{} {settings:?}",
                example.name
            );
        }
    }
}

#[test]
fn no_cut_removes_a_point_as_good_as_the_result() {
    // Flat domains and repeated rows make the cones degenerate.
    let (mut n_cuts, mut n_points) = (0, 0);
    for (seed, mut spec) in Family::samples(48, 3) {
        let (n, mut random) = (spec.lower.len(), Random::new(seed));
        spec.rows.extend(spec.rows.clone());
        spec = spec.with_row(&vec![1.0; n], n as f64 - 2.0 * f64::from(n > 2));
        let mut settings = strategies()[seed as usize % 4].clone();
        settings.outer_rounds = 4;
        let (solution, cuts) =
            solve_with_cuts(&spec.problem(), &settings, &Control::new()).unwrap();
        let level = spec.judge(&solution);
        let samples = (0..300).map(|_| random.point(n, 1.2).clamp(-1.0, 1.0));
        let known = [spec.brute_force().0, solution.x().unwrap().to_owned()];
        for x in samples
            .chain(known)
            .filter(|x| spec.contains(x.view(), 1e-9) && spec.value(x.view()) >= level - 1e-9)
        {
            assert!(cuts.iter().all(|cut| cut.excess(x.view()) <= 1e-6), "seed {seed}");
            n_points += 1;
        }
        n_cuts += cuts.len();
    }
    assert!(n_cuts > 200 && n_points >= 48, "{n_cuts} {n_points}");
}

#[test]
fn a_flat_domain_is_searched() {
    let spec = Family::Dispersion.generate(3, 8, 1).with_equality(&[1.0, 1.0, 1.0], 0.0);
    let (solution, cuts) =
        solve_with_cuts(&spec.problem(), &Settings::default(), &Control::new()).unwrap();
    assert!(!cuts.is_empty() && spec.judge(&solution) >= spec.value(Array1::zeros(3).view()));
}

#[test]
fn each_kind_of_subproblem_escapes_some_local_maximum() {
    for &kind in Subproblems::ALL {
        let mut settings = Settings::default();
        (settings.inner_pairs, settings.outer_rounds, settings.inclusion_exclusion) =
            (0, 0, vec![kind]);
        let escapes = |seed: u64| {
            let spec = Family::Dispersion.generate(2, 15, seed);
            let local =
                pcmp_local::solve(&spec.problem(), &settings.local, &Control::new()).unwrap();
            let solution = solve(&spec.problem(), &settings, &Control::new()).unwrap();
            solution.subproblems(Phase::InclusionExclusion).lps > 0
                && spec.judge(&solution) > spec.judge(&local) + 1e-6
        };
        assert!((0..20).any(escapes), "{kind:?}");
    }
}

#[test]
fn the_conditions_tell_a_local_maximum_from_the_global_one() {
    let check = |spec: &Spec, x: Array1<f64>| {
        check_point(&spec.problem(), x.view(), &Settings::default(), &Control::new())
    };
    let example = report_examples().pop().unwrap();
    // The best point of the report's tables.
    let corner = check(&example.spec, array![5.0, -3.0, 4.0]).unwrap();
    assert_eq!(
        (corner.is_feasible, corner.is_regular, &corner.active_pieces[..]),
        (true, true, &[3][..])
    );
    let (x, value) = corner.better.unwrap();
    assert!(value > corner.objective && example.spec.contains(x.view(), 1e-9));

    let circles = report_examples().swap_remove(0).spec;
    let top = check(&circles, array![-1.0833333, 2.8333333]).unwrap();
    assert_eq!((top.active_pieces, top.better), (vec![0, 1, 2], None));
    assert!(!check(&circles, array![0.0, -4.0]).unwrap().is_regular);
    assert!(!check(&circles, array![10.0, -6.0]).unwrap().is_feasible);
    assert!(matches!(
        check(&circles, array![0.0]),
        Err(SolveError::Model(ModelError::Length { .. }))
    ));
    assert!(check(&Spec::free(vec![Form::affine(&[1.0], 0.0)]), array![1.0]).unwrap().is_regular);
}
