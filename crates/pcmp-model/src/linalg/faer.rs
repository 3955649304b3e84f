//! The factorizations in pure Rust.

use faer::{Mat, MatRef, Side};
use ndarray::{Array1, Array2, ArrayView2};

fn to_faer(matrix: ArrayView2<f64>) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[[i, j]])
}

fn from_faer(matrix: MatRef<f64>) -> Array2<f64> {
    Array2::from_shape_fn(matrix.shape(), |index| matrix[index])
}

pub(super) fn eigh(matrix: ArrayView2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    let eigen = to_faer(matrix).self_adjoint_eigen(Side::Lower).ok()?;
    Some((eigen.S().column_vector().iter().copied().collect(), from_faer(eigen.U())))
}

pub(super) fn has_cholesky(matrix: ArrayView2<f64>) -> bool {
    to_faer(matrix).llt(Side::Lower).is_ok()
}

/// `(U, s, V)` with `matrix = U diag(s) V'` and `s` descending.
pub(super) fn thin_svd(matrix: ArrayView2<f64>) -> Option<(Array2<f64>, Array1<f64>, Array2<f64>)> {
    let svd = to_faer(matrix).thin_svd().ok()?;
    Some((
        from_faer(svd.U()),
        svd.S().column_vector().iter().copied().collect(),
        from_faer(svd.V()),
    ))
}
