//! Sparse least squares with Tikhonov's regularization.

use super::{Factors, Sparse};
use crate::Run;
use ndarray::{Array1, ArrayView1, s};

/// Minimizes `|M x - rhs|^2 + |weight * x|^2`, for a matrix `M` of any rank.
///
/// It factorizes `[[-weight I, M], [M', weight I]]`, which stays sparse and does not square the
/// condition number as `M'M` would.
#[derive(Debug)]
pub struct Regularized(Factors);

impl Regularized {
    /// `None` if an entry is not finite, or the matrix is large and `run` is interrupted.
    pub fn new(matrix: &Sparse, weight: f64, run: &Run) -> Option<Self> {
        let n = matrix.size();
        let mut system = Sparse::new(2 * n);
        for &(i, j, entry) in matrix.entries() {
            system.add(i, n + j, entry);
            system.add(n + j, i, entry);
        }
        for i in 0..n {
            system.add(i, i, -weight);
            system.add(n + i, n + i, weight);
        }
        system.into_factors(run).map(Self)
    }

    /// The minimizer, if a finite one is found.
    pub fn solve(&self, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
        let n = rhs.len();
        let padded = Array1::from_shape_fn(2 * n, |i| if i < n { rhs[i] } else { 0.0 });
        Some(self.0.solve(padded.view())?.slice_move(s![n..]))
    }
}
