//! Each kind of subproblem against a closed form.

use ndarray::{Array1, array, aview1};
use pcmp_lp::{Outcome, Subproblem};
use pcmp_model::scaled::{Bounds, Halfspace, Scaled};
use pcmp_model::{Counter, linalg};
use pcmp_testkit::{Form, Spec};

/// Two large bowls over the unit disc, on a box that scaling leaves as it is.
fn disc() -> Scaled {
    let pieces = vec![Form::sphere(&[3.0, 4.0], 1e9, 0.0), Form::sphere(&[-3.0, 4.0], 1e9, 0.0)];
    let spec =
        Spec::boxed(pieces, &[-1.0; 2], &[1.0; 2]).with_curved(Form::sphere(&[0.0; 2], 1.0, -1.0));
    let problem = spec.problem();
    Scaled::new(&problem, &Bounds::of(problem.domain()))
}

fn assert_at(outcome: Outcome, expected: Array1<f64>) {
    let point = outcome.point().expect("a solution");
    assert!(linalg::max_norm((&point - &expected).view()) < 1e-4, "{point}, not {expected}");
}

#[test]
fn each_program_finds_its_optimum_and_is_counted() {
    let (scaled, counter) = (disc(), Counter::default());
    let (set, pieces) = (Subproblem::new(scaled.region(), &counter), scaled.pieces());
    assert_at(set.maximize(aview1(&[3e-12, -4e-12])), array![0.6, -0.8]);
    assert_at(set.minimize(&pieces[0]), array![0.6, 0.8]);
    assert_at(set.minimize_greatest(&[&pieces[0], &pieces[1]]), array![0.0, 1.0]);
    assert_at(set.project(aview1(&[-1.0, 1.0])), array![-1.0, 1.0] / 2f64.sqrt());
    let plane = |a: f64, b: f64| Halfspace { normal: array![a, b] * 1e7, offset: 1e12 };
    assert_at(
        set.maximize_least(&[plane(1.0, 0.0), plane(0.0, 1.0)]),
        array![-1.0, -1.0] / 2f64.sqrt(),
    );
    assert_eq!((counter.count().lps, counter.count().qps), (2, 3));
}

#[test]
fn cuts_narrow_the_set_and_can_empty_it() {
    let (scaled, counter) = (disc(), Counter::default());
    let set = Subproblem::new(scaled.region(), &counter);
    let beyond =
        |offset: f64| set.cut_by([Halfspace { normal: array![-2.0, 0.0], offset: -2.0 * offset }]);
    assert_at(beyond(0.6).maximize(aview1(&[0.0, 1.0])), array![0.6, 0.8]);
    for offset in [1.5, 1e15] {
        assert_eq!(beyond(offset).maximize(aview1(&[0.0, 1.0])), Outcome::Infeasible);
    }
    let depth = |offset: f64| beyond(offset).deepest_in_cuts().unwrap().1;
    assert!((depth(0.6) - 0.4).abs() < 1e-7);
    assert!(depth(1.0 + 1e-6) < 0.0);
}
