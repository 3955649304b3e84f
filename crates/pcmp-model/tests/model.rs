//! Constructors, scaling and the final check.

use ndarray::{Array1, Array2, array, aview1};
use pcmp_model::scaled::{Bounds, Frame, Scaled};
use pcmp_model::{Control, Domain, ModelError, Piece, Polynomial, Problem, Solution, Status};

fn pure(hessian: Array2<f64>) -> Result<Piece, ModelError> {
    Piece::quadratic(hessian.view(), Array1::zeros(hessian.nrows()).view(), 0.0)
}

fn negative_eigenvalue(hessian: Array2<f64>) -> f64 {
    match pure(hessian) {
        Err(ModelError::NotConvex { eigenvalue }) => eigenvalue,
        other => panic!("{other:?}"),
    }
}

#[test]
fn convexity_is_judged_whatever_the_units() {
    assert!((negative_eigenvalue(array![[1.0, 3.0], [3.0, 1.0]]) + 2.0).abs() < 1e-14);
    assert_eq!(negative_eigenvalue(array![[1.0, 0.0], [0.0, -1e-14]]), -1e-14);
    assert!(negative_eigenvalue(array![[0.0, 1e-9], [1e-9, 1.0]]) <= 0.0);
    assert!(negative_eigenvalue(array![[1e8, 1.1], [1.1, 1e-8]]) < 0.0);
    assert!(pure(array![[1e8, 1.0], [1.0, 1e-8]]).is_ok());
    assert!(pure(array![[0.09, 0.21], [0.21, 0.49]]).is_ok());
    assert!(pure(array![[1.0, 5.0], [-5.0, 1.0]]).is_ok());
}

#[test]
fn malformed_input_is_refused() {
    let point = |n: usize| Piece::squared_distance(Array1::zeros(n), 1.0, 0.0).unwrap();
    let error = |pieces, n| Problem::new(pieces, Domain::free(n)).unwrap_err();
    assert_eq!(error(vec![], 1), ModelError::NoPieces);
    assert_eq!(error(vec![point(0)], 0), ModelError::VariableCount(0));
    assert_eq!(
        error(vec![point(2), point(3)], 2),
        ModelError::PieceDimension { index: 1, expected: 2, found: 3 }
    );
    assert!(matches!(Piece::affine(aview1(&[f64::NAN]), 0.0), Err(ModelError::Number { .. })));
    assert!(matches!(Domain::boxed(array![f64::NAN], array![1.0]), Err(ModelError::Number { .. })));
    assert!(matches!(
        Domain::free(2).add_row(aview1(&[1.0]), 0.0, 1.0),
        Err(ModelError::Length { .. })
    ));
    assert!(matches!(
        Domain::free(2).add_sparse_row([(2, 1.0)], 0.0, 1.0),
        Err(ModelError::Length { .. })
    ));
    assert!(matches!(
        Piece::from_polynomial(1, &Polynomial::variable(1)),
        Err(ModelError::Length { .. })
    ));
}

#[test]
fn a_far_off_polynomial_keeps_its_digits_in_a_frame() {
    let x = |j: usize, at: f64| Polynomial::variable(j) - Polynomial::constant(at);
    let wall = x(0, 151.2095) * 0.6 + x(1, -33.8686) * 0.8;
    let piece = Piece::from_polynomial(2, &wall.checked_mul(&wall).unwrap()).unwrap();
    let frame = Frame::around(&Bounds {
        lower: array![151.2093, -33.8688],
        upper: array![151.2097, -33.8684],
    });
    let z = array![0.5, 0.25];
    let point = frame.to_user(z.view());
    let expected = (0.6 * (point[0] - 151.2095) + 0.8 * (point[1] + 33.8686)).powi(2);
    assert!((piece.value(point.view()) / expected - 1.0).abs() < 1e-14);
    assert!((piece.in_frame(&frame).value(z.view()) / expected - 1.0).abs() < 1e-14);
}

#[test]
fn a_halfspace_holds_the_same_points_in_a_frame() {
    use pcmp_model::scaled::{Bounds, Halfspace};
    let frame = Frame::around(&Bounds { lower: array![10.0, -1.0], upper: array![26.0, 0.0] });
    let given = Halfspace { normal: array![1.0, -3.0], offset: 20.0 };
    let (scaled, x) = (frame.halfspace_to_scaled(&given), array![12.0, -0.25]);
    assert_eq!(scaled.excess(frame.to_scaled(x.view()).view()), given.excess(x.view()));
    assert_eq!(frame.halfspace_to_user(&scaled), given);
}

#[test]
fn formula_15_gives_the_farthest_point_of_a_level_set() {
    let hessian = array![[3.0, 1.0], [1.0, 2.0]];
    let piece = Piece::quadratic(hessian.view(), aview1(&[1.0, -2.0]), -4.0).unwrap();
    let function = piece.in_frame(&Frame::at(array![0.0, 0.0]));
    let direction = array![2.0, -1.0];
    let top = function.principal_axes().farthest(direction.view(), 5.0).unwrap();
    let gradient = piece.gradient(top.view());
    assert!((piece.value(top.view()) - 5.0).abs() < 1e-13);
    assert!(gradient[0] > 0.0 && (gradient[0] + 2.0 * gradient[1]).abs() < 1e-13);
    assert!(function.principal_axes().farthest(direction.view(), -50.0).is_none());

    let strip =
        pure(array![[2.0, 0.0], [0.0, 0.0]]).unwrap().in_frame(&Frame::at(array![0.0, 0.0]));
    assert_eq!(strip.principal_axes().farthest(aview1(&[-1.0, 0.0]), 4.0), Some(array![-2.0, 0.0]));
    assert!(strip.principal_axes().farthest(direction.view(), 4.0).is_none());
}

#[test]
fn only_a_checked_point_with_a_closed_gap_is_optimal() {
    let mut domain = Domain::boxed(array![0.0, 0.0], array![2e6, 2e6]).unwrap();
    domain.add_row(aview1(&[1.0, 1.0]), f64::NEG_INFINITY, 2e6).unwrap();
    let problem =
        Problem::new(vec![Piece::affine(aview1(&[1.0, 1.0]), 0.0).unwrap()], domain.clone())
            .unwrap();
    let (scaled, run) = (Scaled::new(&problem, &Bounds::of(&domain)), Control::new().start());

    let solution = Solution::checked(&problem, &scaled, aview1(&[1e-9, 1e-9]), &run);
    assert!(solution.x().unwrap().sum() <= 2e6 + 1e-8);
    assert_eq!(solution.clone().with_bound(2e6 + 1.0, 1e-6, 1).status(), Status::Optimal);
    assert_eq!(solution.clone().with_bound(2e6 - 1.0, 1e-6, 1).status(), Status::Optimal);
    let beaten = solution.clone().with_bound(2e6 - 3.0, 1e-6, 1);
    assert_eq!((beaten.status(), beaten.bound(), beaten.x()), (Status::Failed, None, solution.x()));
    assert_eq!(solution.with_bound(2e6 + 3.0, 1e-6, 1).status(), Status::Feasible);

    domain.add_row(aview1(&[1.0, 1.0]), 2e6 + 1.0, f64::INFINITY).unwrap();
    let empty = Problem::new(problem.pieces().to_vec(), domain).unwrap();
    let refused =
        Solution::checked(&empty, &scaled, aview1(&[0.0, 0.0]), &run).with_bound(2e6, 1e-6, 1);
    assert_eq!((refused.status(), refused.x()), (Status::Failed, None));
}

#[test]
fn convexity_is_tested_sparsely_where_thousands_of_variables_are_coupled() {
    // Squared second differences are convex, though no diagonal entry dominates its row.
    let n = 5_000;
    let mut sum = Polynomial::default();
    for j in 0..n - 2 {
        let stencil = [(j, 1.0), (j + 1, -2.0), (j + 2, 1.0)];
        for ((i, a), (k, b)) in
            stencil.into_iter().flat_map(|left| stencil.map(|right| (left, right)))
        {
            sum.add_term(a * b, [Some(i), Some(k)]);
        }
    }
    let piece = Piece::from_polynomial(n, &sum).unwrap();
    let refusal = Domain::free(n).add_convex(piece).unwrap_err();
    assert!(matches!(refusal, ModelError::TooDense { found: 5_000, .. }));

    // Constants lie in the null space, so a shift of the diagonal is the least eigenvalue.
    (0..n).for_each(|j| sum.add_term(-0.125, [Some(j), Some(j)]));
    let Err(ModelError::NotConvex { eigenvalue }) = Piece::from_polynomial(n, &sum) else {
        panic!()
    };
    assert!((eigenvalue + 0.25).abs() < 1e-6, "{eigenvalue}");
}
