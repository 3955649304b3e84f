//! Dense factorizations: through `ndarray-linalg` and OpenBLAS with the feature `lapack`, and
//! through `faer`, which needs no system library, without it.
//!
//! Input that is empty or not finite never reaches either: both mishandle it.

#[cfg_attr(feature = "lapack", path = "lapack.rs")]
#[cfg_attr(not(feature = "lapack"), path = "faer.rs")]
mod backend;
mod factors;
mod regularized;
mod shifted;
mod sparse;
mod unpivoted;

pub use factors::Factors;
pub use regularized::Regularized;
pub use shifted::Shifted;
pub use sparse::Sparse;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use std::fmt;

/// Singular values below this share of the largest count as zero.
const RANK_TOLERANCE: f64 = 1e-12;

/// Any factorization up to this size takes a few hundredths of a second at most.
pub(crate) const QUICK_SIZE: usize = 300;

/// For each of `n` variables, the first one that the `links` connect it to, directly or through others.
pub fn components(n: usize, links: impl IntoIterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut parents: Vec<usize> = (0..n).collect();
    for (i, j) in links {
        let [a, b] = [i, j].map(|mut k| {
            while parents[k] != k {
                parents[k] = parents[parents[k]];
                k = parents[k];
            }
            k
        });
        parents[a.max(b)] = a.min(b);
    }
    // A parent comes before its child.
    (0..n).for_each(|j| parents[j] = parents[parents[j]]);
    parents
}

/// The Euclidean norm.
pub fn norm(vector: ArrayView1<f64>) -> f64 {
    vector.dot(&vector).sqrt()
}

/// The largest absolute entry, or 0 if there is none.
pub fn max_norm(vector: ArrayView1<f64>) -> f64 {
    vector.iter().fold(0.0, |largest, entry| entry.abs().max(largest))
}

/// Ascending eigenvalues of a symmetric matrix, and its eigenvectors as columns.
pub fn eigh(matrix: ArrayView2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    (is_usable(matrix) && matrix.is_square()).then_some(())?;
    // From 128 rows on, faer loses digits unless the entries are of about unit size.
    let size =
        crate::arithmetic::exact_divisor(matrix.fold(0.0, |most, entry| entry.abs().max(most)));
    let (values, vectors) = backend::eigh((&matrix / size).view())?;
    Some((values * size, vectors))
}

/// Whether the Cholesky factorization of a symmetric matrix succeeds.
pub fn is_positive_definite(matrix: ArrayView2<f64>) -> bool {
    Cholesky::new(matrix).is_some()
}

/// The Cholesky factor of a symmetric positive definite matrix.
pub struct Cholesky {
    size: usize,
    factor: backend::Cholesky,
}

impl Cholesky {
    /// `None` unless the matrix [`is_positive_definite`].
    pub fn new(matrix: ArrayView2<f64>) -> Option<Self> {
        let factor =
            (is_usable(matrix) && matrix.is_square()).then(|| backend::Cholesky::new(matrix))??;
        Some(Self { size: matrix.nrows(), factor })
    }

    /// The `x` with `matrix * x = rhs`, if that is finite.
    pub fn solve(&self, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
        let x = (rhs.len() == self.size).then(|| self.factor.solve(rhs))??;
        x.iter().all(|entry| entry.is_finite()).then_some(x)
    }

    /// The matrix's inverse, if that is finite.
    pub fn inverse(&self) -> Option<Array2<f64>> {
        self.factor.inverse().filter(|inverse| is_usable(inverse.view()))
    }
}

impl fmt::Debug for Cholesky {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cholesky").field("size", &self.size).finish_non_exhaustive()
    }
}

/// The shortest `x` that minimizes `|matrix x - rhs|`, for any shape and rank.
pub fn least_squares(matrix: ArrayView2<f64>, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
    let (left, values, right) =
        (is_usable(matrix) && matrix.nrows() == rhs.len()).then(|| backend::thin_svd(matrix))??;
    let mut x = Array1::<f64>::zeros(matrix.ncols());
    for (k, &value) in values.iter().enumerate() {
        if value > RANK_TOLERANCE * values[0] {
            x.scaled_add(left.column(k).dot(&rhs) / value, &right.column(k));
        }
    }
    x.iter().all(|entry| entry.is_finite()).then_some(x)
}

/// The inverse of a square matrix, unless it is numerically singular.
pub fn inverse(matrix: ArrayView2<f64>) -> Option<Array2<f64>> {
    let (left, values, right) =
        (is_usable(matrix) && matrix.is_square()).then(|| backend::thin_svd(matrix))??;
    (values[values.len() - 1] > RANK_TOLERANCE * values[0]).then(|| (right / values).dot(&left.t()))
}

fn is_usable(matrix: ArrayView2<f64>) -> bool {
    !matrix.is_empty() && matrix.iter().all(|entry| entry.is_finite())
}
