//! A diagonal matrix of small trace above a symmetric one.

use ndarray::{Array1, Array2, ArrayView2};
use pcmp_model::linalg;

/// A dozen sweeps at this rank come within a few percent of the least trace.
const SWEEPS: usize = 12;
const MAX_RANK: usize = 8;

/// The sweeps stop short of the optimum, so the pulls are raised by the first of these that
/// suffices.
const FACTORS: [f64; 5] = [1.002, 1.01, 1.03, 1.1, 1.3];

/// A Cholesky factor is exact for a matrix within `n² ε` of the diagonal: 2e-11 for 300 variables.
const CHOLESKY_ROUNDING: f64 = 1e-8;

/// A diagonal `E` with `E - matrix` positive semidefinite and nearly the least trace, for a
/// `matrix` with a zero diagonal.
///
/// The dual of that problem is the max-cut relaxation: maximize `<matrix, VV'>` over `V` with unit
/// rows. Updating one row at a time solves it (the mixing method of Wang, Chang and Kolter), and
/// the rows' pulls are then `E`. A Cholesky factorization has the last word.
pub(crate) fn least_diagonal_above(matrix: ArrayView2<f64>) -> Option<Array1<f64>> {
    let n = matrix.nrows();
    let mut random = fastrand::Rng::with_seed(0);
    let mut rows: Vec<[f64; MAX_RANK]> =
        (0..n).map(|_| std::array::from_fn(|_| random.f64() - 0.5)).collect();
    let mut pulls = Array1::zeros(n);
    for _ in 0..SWEEPS {
        for (j, entries) in matrix.rows().into_iter().enumerate() {
            let mut pull = [0.0; MAX_RANK];
            for (entry, row) in entries.iter().zip(&rows) {
                pull.iter_mut().zip(row).for_each(|(sum, v)| *sum += entry * v);
            }
            pulls[j] = pull.iter().map(|p| p * p).sum::<f64>().sqrt();
            if pulls[j] > 0.0 {
                rows[j] = pull.map(|p| p / pulls[j]);
            }
        }
    }
    let mut difference: Array2<f64> = -&matrix;
    FACTORS.into_iter().find_map(|factor| {
        difference.diag_mut().assign(&(&pulls * factor));
        linalg::is_positive_definite(difference.view())
            .then(|| &pulls * (factor * (1.0 + CHOLESKY_ROUNDING)))
    })
}
