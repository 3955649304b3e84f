//! The factors of a sparse matrix, of the kind that suits it.

use super::unpivoted::{Ordered, Unpivoted};
use super::{Sparse, backend};
use faer::prelude::Solve;
use ndarray::{Array1, ArrayView1};
use std::fmt;
use std::sync::Arc;

/// What stands in for a zero pivot, as a share of its row. The first hardly changes the matrix. The
/// second is the root of the rounding unit, which balances that change against the factors' growth.
const STAND_INS: [f64; 2] = [1e-13, 1e-8];

/// Factors without row swaps are kept if they solve a generic system to this share of its terms.
const STABLE: f64 = 1e-13;

/// About the error of factors with row swaps.
const REFINED: f64 = 16.0 * f64::EPSILON;

/// A solution that misses its equations by a larger share of their terms is none.
const INACCURATE: f64 = 1e-5;

/// The LU factors of a [`Sparse`] matrix.
pub struct Factors {
    pub(super) size: usize,
    pub(super) kind: Kind,
}

/// LAPACK has no sparse factors, so those are the same under either backend.
pub(super) enum Kind {
    Dense(backend::Lu),
    DenseDefinite(backend::Cholesky),
    Pivoted(Box<faer::sparse::linalg::solvers::Lu<usize, f64>>),
    /// With the error at which refinement ends.
    Unpivoted(Unpivoted, f64),
}

impl Factors {
    pub(super) fn of(matrix: &Sparse) -> Option<Self> {
        let size = matrix.size();
        if matrix.is_dense() {
            return Some(Self { size, kind: Kind::Dense(backend::Lu::new(matrix.to_dense())?) });
        }
        match stable_without_swaps(matrix) {
            Some(factors) => Some(Self { size, kind: Kind::Unpivoted(factors, REFINED) }),
            None => Self::pivoted(matrix),
        }
    }

    /// Sparse factors with row swaps.
    pub(super) fn pivoted(matrix: &Sparse) -> Option<Self> {
        let lu = matrix.to_columns()?.sp_lu().ok()?;
        Some(Self { size: matrix.size(), kind: Kind::Pivoted(Box::new(lu)) })
    }

    /// The `x` with `matrix * x = rhs`, if a finite one is found.
    pub fn solve(&self, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
        let x: Array1<f64> = match &self.kind {
            _ if rhs.len() != self.size => return None,
            Kind::Dense(lu) => lu.solve(rhs)?,
            Kind::DenseDefinite(cholesky) => cholesky.solve(rhs)?,
            Kind::Pivoted(lu) => {
                lu.solve(faer::Col::from_fn(self.size, |i| rhs[i])).iter().copied().collect()
            }
            Kind::Unpivoted(factors, wanted) => {
                let (x, error) = factors.solve(rhs.as_standard_layout().as_slice()?, *wanted)?;
                (error <= INACCURATE).then_some(x)?.into()
            }
        };
        x.iter().all(|entry| entry.is_finite()).then_some(x)
    }

    /// How many eigenvalues are negative, where the matrix is symmetric and its factors show that.
    pub fn negative_eigenvalues(&self) -> Option<usize> {
        match &self.kind {
            Kind::DenseDefinite(_) => Some(0),
            Kind::Unpivoted(factors, _) => factors.negative_pivots(),
            Kind::Dense(_) | Kind::Pivoted(_) => None,
        }
    }

    /// The sign of the determinant, where the factors are dense.
    pub fn sign(&self) -> Option<f64> {
        match &self.kind {
            Kind::Dense(lu) => lu.sign(),
            Kind::DenseDefinite(_) => Some(1.0),
            Kind::Pivoted(_) | Kind::Unpivoted(..) => None,
        }
    }
}

fn stable_without_swaps(matrix: &Sparse) -> Option<Unpivoted> {
    let ordered = Arc::new(Ordered::new(matrix, None)?);
    let generic: Vec<f64> = (0..matrix.size()).map(|i| ((i * i) as f64 + 0.5).sin()).collect();
    let is_stable = |factors: &Unpivoted| {
        factors.solve(&generic, STABLE).is_some_and(|(_, error)| error <= STABLE)
    };
    let n_tries = if ordered.has_pivot_below(STAND_INS[1]) { 2 } else { 1 };
    STAND_INS[..n_tries].iter().find_map(|&share| {
        ordered.clone().factorize(vec![0.0; matrix.size()], share).filter(is_stable)
    })
}

impl fmt::Debug for Factors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Factors").field("size", &self.size).finish_non_exhaustive()
    }
}
