//! Boxes, emptiness and unboundedness.

use ndarray::{Array1, array};
use pcmp_lp::{Prepared, prepare, prepare_tightly};
use pcmp_model::scaled::Bounds;
use pcmp_model::{Control, Domain, Piece, Problem, Side, SolveError, Status};
use pcmp_testkit::{Form, Random, Spec};

fn tight_box(spec: &Spec) -> Bounds {
    match prepare_tightly(&spec.problem(), &Control::new().start()) {
        Ok(Prepared::Ready(scaled)) => scaled.frame().bounds_to_user(scaled.region().bounds()),
        other => panic!("{other:?} for {spec:?}"),
    }
}

fn verdict(spec: &Spec) -> Result<Option<Status>, SolveError> {
    Ok(match prepare(&spec.problem(), &Control::new().start())? {
        Prepared::Ready(_) => None,
        Prepared::Settled(solution) => Some(solution.status()),
    })
}

fn plane(pieces: &[Form]) -> Spec {
    Spec::free(if pieces.is_empty() {
        vec![Form::sphere(&[0.0; 2], 1.0, 0.0)]
    } else {
        pieces.to_vec()
    })
}

fn diamond() -> Spec {
    [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]]
        .iter()
        .fold(plane(&[]), |spec, a| spec.with_row(a, 1.0))
}

fn tilted_ellipse() -> Form {
    // x^2 + xy + y^2 <= 3/4 reaches exactly 1 along each axis.
    Form { hessian: array![[2.0, 1.0], [1.0, 2.0]], ..Form::sphere(&[0.0; 2], 1.0, -0.75) }
}

#[test]
fn the_box_holds_the_domain_and_is_tight_at_any_place_and_size() {
    let mut random = Random::new(1);
    for round in 0..60 {
        let size = 10f64.powf(random.between(-5.0, 7.0));
        let shift = random.point(2, size * 10f64.powi(round % 8));
        let mut spec =
            if round % 2 == 0 { diamond() } else { plane(&[]).with_curved(tilted_ellipse()) };
        if round % 3 == 0 {
            spec = spec.with_row(&[1.0, 2.0], 1e10);
        }
        let bounds = tight_box(&spec.moved(&shift, &Array1::from_elem(2, size), 1.0));
        for reach in (&bounds.upper - &shift).into_iter().chain(&shift - &bounds.lower) {
            assert!(
                (1.0 - 1e-8..1.001).contains(&(reach / size)),
                "round {round}: {}",
                reach / size
            );
        }
    }
}

#[test]
fn huge_bounds_give_way_to_the_rows() {
    let spec = Spec { lower: array![-1e20, -1e9], upper: array![1e20, 1e9], ..diamond() };
    let bounds = tight_box(&spec);
    assert!((bounds.upper - bounds.lower).iter().all(|width| (2.0..2.01).contains(width)));
}

#[test]
fn empty_domains_are_found_without_bounds() {
    let strip =
        |gap: f64| plane(&[]).with_row(&[1.0, 1.0], 1.0).with_row(&[-1.0, -1.0], -1.0 - gap);
    let far_ellipse = Form { center: array![5.0, 0.0], ..tilted_ellipse() };
    for spec in [
        strip(1.0),
        strip(1e-7),
        diamond().with_row(&[-1.0, -0.3], -1.001),
        plane(&[]).with_row(&[0.0, 0.0], -1.0),
        plane(&[]).with_curved(Form::sphere(&[1.0, 1.0], 1.0, 1e-3)),
        plane(&[]).with_curved(tilted_ellipse()).with_curved(far_ellipse),
    ] {
        assert_eq!(verdict(&spec), Ok(Some(Status::Infeasible)), "{spec:?}");
    }
}

#[test]
fn growth_along_a_ray_or_a_curve_is_unbounded() {
    let (x, y) = (Form::affine(&[1.0, 0.0], 0.0), Form::affine(&[0.0, 1.0], 0.0));
    let parabola =
        Form { linear: array![0.0, -1.0], ..Form::ellipsoid(&[0.0; 2], &[1.0, 0.0], 0.0) };
    for spec in [
        plane(&[]),
        plane(&[]).with_equality(&[0.3, -0.7], 5e6),
        plane(&[x.clone(), y]).with_row(&[1.0, -2.0], 0.0),
        plane(&[Form::ellipsoid(&[0.0; 2], &[0.0, 1.0], 0.0), x.clone()]),
        plane(&[x]).with_curved(parabola),
    ] {
        assert_eq!(verdict(&spec), Ok(Some(Status::Unbounded)), "{spec:?}");
    }
}

#[test]
fn a_bounded_objective_on_an_open_domain_names_the_variable() {
    let strip = |pieces: &[Form]| Spec::boxed(pieces.to_vec(), &[0.0, 0.0], &[1.0, f64::INFINITY]);
    let missing = Err(SolveError::NeedsBound { variable: 1, side: Side::Upper });
    assert_eq!(verdict(&strip(&[Form::ellipsoid(&[0.0; 2], &[1.0, 0.0], 0.0)])), missing);
    assert_eq!(
        verdict(&strip(&[Form::sphere(&[0.0; 2], 1.0, 0.0), Form::affine(&[0.0, -1.0], 9.0)])),
        missing
    );
}

#[test]
fn a_long_thin_wedge_is_not_taken_for_unbounded() {
    for angle in [1e-4, 1e-7, 1e-10] {
        let wedge = plane(&[])
            .with_row(&[-1.0, -1.0], 0.0)
            .with_row(&[1.0, -1.0], 1.0)
            .with_row(&[angle - 1.0, 1.0], 1.0);
        assert!(matches!(verdict(&wedge), Ok(None | Some(Status::Failed))), "{angle}");
    }
}

#[test]
fn a_faint_gain_along_a_ray_is_proved_and_none_is_not() {
    // Buying and selling one more unit keeps the balance, and gains `gain`.
    for (gain, is_unbounded) in [(1e-7, true), (0.0, false)] {
        let mut domain =
            Domain::boxed(array![0.0, 0.0, 0.0], array![1.0, f64::INFINITY, f64::INFINITY])
                .unwrap();
        domain.add_row(array![-4.0, 1.0, -1.0].view(), 0.0, 0.0).unwrap();
        let piece = Piece::affine(array![20.0, 3.0, gain - 3.0].view(), 0.0).unwrap();
        let problem = Problem::new(vec![piece], domain).unwrap();
        let proof = pcmp_lp::prove_unbounded(
            &problem,
            array![0.0, 0.0, 0.0].view(),
            &Control::new().start(),
        );
        assert_eq!(proof.is_some(), is_unbounded, "{gain}");
    }
}
