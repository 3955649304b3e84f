//! The factorizations through LAPACK.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, OwnedRepr};
use ndarray_linalg::{
    CholeskyFactorized, Determinant, EighInto, FactorizeCInto, FactorizeInto, InverseC, JobSvd,
    LUFactorized, SVDDCInto, Solve, SolveC, UPLO,
};

/// LAPACK needs contiguous storage, which a view may lack.
fn contiguous(matrix: ArrayView2<f64>) -> Array2<f64> {
    Array2::from_shape_fn(matrix.dim(), |index| matrix[index])
}

pub(super) fn eigh(matrix: ArrayView2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    contiguous(matrix).eigh_into(UPLO::Lower).ok()
}

pub(super) struct Cholesky(CholeskyFactorized<OwnedRepr<f64>>);

impl Cholesky {
    pub(super) fn new(matrix: ArrayView2<f64>) -> Option<Self> {
        contiguous(matrix).factorizec_into(UPLO::Lower).ok().map(Self)
    }

    pub(super) fn solve(&self, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
        self.0.solvec_into(rhs.iter().copied().collect::<Array1<f64>>()).ok()
    }

    pub(super) fn inverse(&self) -> Option<Array2<f64>> {
        self.0.invc().ok()
    }
}

/// `(U, s, V)` with `matrix = U diag(s) V'` and `s` descending.
pub(super) fn thin_svd(matrix: ArrayView2<f64>) -> Option<(Array2<f64>, Array1<f64>, Array2<f64>)> {
    let (left, values, right) = contiguous(matrix).svddc_into(JobSvd::Some).ok()?;
    Some((left?, values, right?.reversed_axes()))
}

pub(super) struct Lu(LUFactorized<OwnedRepr<f64>>);

impl Lu {
    pub(super) fn new(matrix: Array2<f64>) -> Option<Self> {
        matrix.factorize_into().ok().map(Self)
    }

    pub(super) fn solve(&self, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
        self.0.solve_into(rhs.iter().copied().collect::<Array1<f64>>()).ok()
    }

    /// The sign of the determinant.
    pub(super) fn sign(&self) -> Option<f64> {
        Some(self.0.sln_det().ok()?.0)
    }
}
