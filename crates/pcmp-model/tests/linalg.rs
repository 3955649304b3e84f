//! The factorizations, under either backend.

use ndarray::{Array1, Array2, array};
use pcmp_model::Control;
use pcmp_model::linalg::{
    Cholesky, Shifted, Sparse, eigh, inverse, is_positive_definite, least_squares, max_norm,
};

fn random_matrix(random: &mut fastrand::Rng, rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |_| random.f64() - 0.5)
}

#[test]
fn eigenpairs_ascend_and_multiply_back() {
    let mut random = fastrand::Rng::with_seed(1);
    for n in 1..12 {
        let half = random_matrix(&mut random, n, n);
        let matrix = &half + &half.t();
        let (values, vectors) = eigh(matrix.view()).unwrap();
        assert!(values.to_vec().is_sorted());
        let rebuilt = vectors.dot(&Array2::from_diag(&values)).dot(&vectors.t());
        assert!((rebuilt - &matrix).iter().all(|error| error.abs() < 1e-13));
        let shifted = |by: f64| &matrix + Array2::<f64>::eye(n) * (by - values[0]);
        assert!(is_positive_definite(shifted(1e-6).view()));
        assert!(!is_positive_definite(shifted(-1e-6).view()));
    }
}

#[test]
fn least_squares_meets_the_normal_equations_at_any_rank() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..100 {
        let [rows, columns, rank] = [(); 3].map(|()| random.usize(1..7));
        let matrix =
            random_matrix(&mut random, rows, rank).dot(&random_matrix(&mut random, rank, columns));
        let rhs = Array1::from_shape_fn(rows, |_| random.f64());
        let x = least_squares(matrix.view(), rhs.view()).unwrap();
        assert!(max_norm(matrix.t().dot(&(matrix.dot(&x) - rhs)).view()) < 1e-10);
    }
    let shortest =
        least_squares(array![[1.0, 1.0], [2.0, 2.0]].view(), array![2.0, 4.0].view()).unwrap();
    assert!(max_norm((shortest - 1.0).view()) < 1e-14);
}

#[test]
fn empty_and_undefined_matrices_are_refused() {
    for matrix in [Array2::zeros((0, 0)), array![[1.0, f64::NAN], [f64::NAN, 1.0]]] {
        assert!(eigh(matrix.view()).is_none());
        assert!(!is_positive_definite(matrix.view()));
        assert!(least_squares(matrix.view(), Array1::ones(matrix.nrows()).view()).is_none());
    }
}

#[test]
fn only_regular_matrices_are_inverted() {
    let error =
        inverse(array![[1.0, 2.0], [3.0, 4.0]].view()).unwrap() - array![[-2.0, 1.0], [1.5, -0.5]];
    assert!(error.iter().all(|error| error.abs() < 1e-13));
    assert!(inverse(array![[1.0, 2.0], [2.0, 4.0]].view()).is_none());
}

#[test]
fn lu_factors_solve_and_know_the_determinants_sign() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..50 {
        let (m, rhs) = (random_matrix(&mut random, 3, 3), array![1.0, 2.0, 3.0]);
        let minor = |j: usize| {
            m[[1, (j + 1) % 3]] * m[[2, (j + 2) % 3]] - m[[1, (j + 2) % 3]] * m[[2, (j + 1) % 3]]
        };
        let factors = Sparse::from_dense(m.view()).into_factors(&Control::new().start()).unwrap();
        let (x, sign) = (factors.solve(rhs.view()).unwrap(), factors.sign());
        assert_eq!(sign, Some((0..3).map(|j| m[[0, j]] * minor(j)).sum::<f64>().signum()));
        assert!(max_norm((m.dot(&x) - rhs).view()) < 1e-9);
    }
    let (mut ring, ones) = (Sparse::new(500), Array1::ones(500));
    assert!(ring.solve(ones.view()).is_none());
    (0..500).for_each(|i| {
        [(i, 1.0), (i, 2.0), ((i + 1) % 500, -1.0)]
            .into_iter()
            .for_each(|(j, entry)| ring.add(i, j, entry))
    });
    assert!(max_norm((ring.solve(ones.view()).unwrap() - 0.5).view()) < 1e-14);
}

#[test]
fn a_cholesky_factor_solves_and_inverts() {
    let factor = Cholesky::new(array![[4.0, 2.0], [2.0, 2.0]].view()).unwrap();
    let solution = factor.solve(array![8.0, 6.0].view()).unwrap();
    assert!((solution - array![1.0, 2.0]).abs().sum() < 1e-14);
    assert!((factor.inverse().unwrap() - array![[0.5, -0.5], [-0.5, 1.0]]).abs().sum() < 1e-14);
    assert_eq!(factor.solve(array![1.0].view()), None);
    assert!(Cholesky::new(array![[1.0, 2.0], [2.0, 1.0]].view()).is_none());
}

/// A grid with some far links and one full row and column. `mirror` gives each entry's mirror image.
fn linked_grid(
    random: &mut fastrand::Rng,
    side: usize,
    mirror: impl Fn(usize, usize, f64) -> f64,
) -> Sparse {
    let n = side * side;
    let mut matrix = Sparse::new(n);
    for i in 1..n {
        for j in [0, i - 1, i.saturating_sub(side), random.usize(..i)] {
            let entry = random.f64() - 0.5;
            matrix.add(i, j, entry);
            matrix.add(j, i, mirror(i, j, entry));
        }
    }
    matrix
}

#[test]
fn shifted_factors_solve_symmetric_skew_and_general_systems_of_any_size() {
    let mut random = fastrand::Rng::with_seed(7);
    let run = Control::new().start();
    let mirrors: [fn(usize, usize, f64) -> f64; 5] = [
        |_, _, entry| entry,
        |_, _, entry| -entry,
        |i, j, entry| if (i + j) % 2 == 0 { entry } else { -entry },
        |i, j, entry| entry * (1 + i % 7) as f64 / (1 + j % 7) as f64,
        |i, _, entry| (i % 3) as f64 * entry * entry,
    ];
    for side in [3, 12, 20, 35] {
        let mut shifted = Shifted::new(linked_grid(&mut random, side, mirrors[0]), &run).unwrap();
        for mirror in mirrors {
            let matrix = linked_grid(&mut random, side, mirror);
            shifted = shifted.followed_by(matrix.clone(), &run).unwrap();
            let x = Array1::from_shape_fn(matrix.size(), |_| random.f64());
            let diagonal = x.mapv(|_| 30.0 + random.f64());
            let rhs = matrix.times(x.view()) + &diagonal * &x;
            for form in [Some(shifted.clone()), shifted.with_row_swaps()].into_iter().flatten() {
                let found = form.factors(diagonal.view(), &run).unwrap().solve(rhs.view()).unwrap();
                assert!(max_norm((found - &x).view()) < 1e-10, "side {side}");
            }
        }
    }
}

#[test]
fn a_large_matrix_with_a_zero_diagonal_is_solved_to_full_precision() {
    let mut random = fastrand::Rng::with_seed(8);
    for side in [14, 20, 26] {
        let matrix = linked_grid(&mut random, side, |i, _, entry| 1.0 + (i % 3) as f64 * entry);
        let rhs = Array1::from_shape_fn(matrix.size(), |_| random.f64());
        let x = matrix.solve(rhs.view()).unwrap();
        let left = max_norm((matrix.times(x.view()) - rhs).view());
        assert!(left < 1e-11 * max_norm(x.view()), "side {side}: {left}");
    }
}

#[test]
fn ordered_factors_count_the_negative_eigenvalues() {
    let mut random = fastrand::Rng::with_seed(9);
    let run = Control::new().start();
    for side in [2, 5, 18] {
        let matrix = linked_grid(&mut random, side, |_, _, entry| entry);
        let diagonal = Array1::from_shape_fn(matrix.size(), |_| 4.0 * random.f64() - 1.0);
        let (values, _) = eigh((matrix.to_dense() + Array2::from_diag(&diagonal)).view()).unwrap();
        let factors =
            Shifted::ordered(matrix, &run).unwrap().factors(diagonal.view(), &run).unwrap();
        assert_eq!(
            factors.negative_eigenvalues(),
            Some(values.iter().filter(|&&value| value < 0.0).count())
        );
    }
}
