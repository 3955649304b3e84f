//! Residuals, gaps and classes against closed forms.

use ndarray::{Array1, Array2, ArrayView1, array};
use pcmp_model::{Domain, ModelError, Piece};
use vip_model::{Affine, Class, Function, Problem, Sense};

fn square() -> Domain {
    Domain::boxed(array![-1.0, -1.0], array![1.0, 1.0]).unwrap()
}

fn linear(matrix: Array2<f64>, domain: Domain) -> Problem {
    Problem::new(Affine::dense(matrix.view(), Array1::zeros(2)).unwrap(), domain).unwrap()
}

#[test]
fn projections_match_closed_forms() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut simplex = Domain::boxed(Array1::zeros(5), Array1::from_elem(5, f64::INFINITY)).unwrap();
    (1..3).for_each(|k| {
        simplex.add_row(Array1::from_elem(5, f64::from(k)).view(), k.into(), k.into()).unwrap()
    });
    let mut ball = Domain::free(5);
    ball.add_convex(Piece::squared_distance(Array1::zeros(5), 3.0, -12.0).unwrap()).unwrap();
    let project = |domain: &Domain, x: &Array1<f64>| {
        Problem::new(Function::new(5, |x| x.to_owned()), domain.clone())
            .unwrap()
            .project(x.view())
            .unwrap()
    };
    for _ in 0..100 {
        let x = Array1::from_shape_fn(5, |_| 6.0 * random.f64() - 3.0);
        let shift = (0..200).fold((-5.0, 5.0), |(low, high), _| {
            let middle = 0.5 * (low + high);
            if x.mapv(|x| f64::max(x - middle, 0.0)).sum() > 1.0 {
                (middle, high)
            } else {
                (low, middle)
            }
        });
        assert!(
            (project(&simplex, &x) - x.mapv(|x| f64::max(x - shift.0, 0.0))).abs().sum() < 1e-11
        );
        assert!((project(&ball, &x) - &x * (2.0 / x.dot(&x).sqrt()).min(1.0)).abs().sum() < 1e-11);
    }
}

#[test]
fn residual_and_gap_follow_the_sense() {
    let mut triangle = square();
    triangle.add_row(array![1.0, 1.0].view(), f64::NEG_INFINITY, 0.0).unwrap();
    let push = Problem::new(
        Affine::dense(Array2::zeros((2, 2)).view(), array![-1.0, -1.0]).unwrap(),
        triangle,
    )
    .unwrap();
    let z = array![0.25, -0.25];
    assert!(push.residual(z.view()).unwrap() < 1e-14 && push.gap(z.view()).unwrap().abs() < 1e-9);
    let pull = push.with_sense(Sense::AtMost);
    assert!(
        (pull.residual(z.view()).unwrap() - 1.0).abs() < 1e-12
            && (pull.gap(z.view()).unwrap() - 2.0).abs() < 1e-9
    );
    assert_eq!(linear(Array2::eye(2), Domain::free(2)).gap(z.view()), Some(f64::INFINITY));
}

#[test]
fn a_small_operator_is_not_lost_beside_a_large_point() {
    let mut half_plane = Domain::free(2);
    half_plane.add_row(array![1.0, 1.0].view(), 0.0, f64::INFINITY).unwrap();
    for domain in [Domain::free(2), half_plane] {
        let problem = Problem::new(Function::new(2, |_| array![1e-3, 0.0]), domain).unwrap();
        assert!(problem.residual(array![1e15, 1e15].view()).unwrap() >= 1e-3);
    }
}

#[test]
fn classes_are_exact_for_affine_operators_and_sampled_otherwise() {
    let class =
        |problem: Problem| problem.classify().map(|found| (found.class, found.is_exact)).unwrap();
    assert!(
        matches!(class(linear(array![[2.0, 5.0], [-5.0, 3.0]], square())), (Class::StronglyMonotone { modulus }, true) if (modulus - 2.0).abs() < 1e-12)
    );
    assert_eq!(class(linear(array![[0.0, 1.0], [-1.0, 0.0]], square())), (Class::Monotone, true));
    assert_eq!(class(linear(-Array2::<f64>::eye(2), Domain::free(2))), (Class::Antimonotone, true));
    let saddle = array![[2.0, 0.0], [0.0, -1.0]];
    assert_eq!(class(linear(saddle.clone(), square())), (Class::Nonmonotone, true));
    // Along the diagonal, which two inequalities force, the saddle rises.
    let mut diagonal = square();
    [1.0, -1.0].into_iter().for_each(|sign| {
        diagonal.add_row(array![sign, -sign].view(), f64::NEG_INFINITY, 0.0).unwrap()
    });
    assert!(matches!(class(linear(saddle, diagonal)).0, Class::StronglyMonotone { .. }));
    let cubic = Function::new(2, |x: ArrayView1<f64>| array![x[0].powi(3), x[1]]);
    assert_eq!(class(Problem::new(cubic, square()).unwrap()), (Class::StrictlyMonotone, false));
}

#[test]
fn malformed_problems_are_refused() {
    assert!(matches!(
        Problem::new(Function::new(3, |x| x.to_owned()), square()),
        Err(ModelError::Length { .. })
    ));
    assert!(matches!(
        Affine::dense(Array2::eye(2).view(), array![1.0, f64::NAN]),
        Err(ModelError::Number { .. })
    ));
    assert_eq!(
        Problem::new(Function::new(2, |_| array![1.0]), square())
            .unwrap()
            .value(array![0.0, 0.0].view()),
        None
    );
}
