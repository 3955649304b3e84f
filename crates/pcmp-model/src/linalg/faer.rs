//! The factorizations in pure Rust.

use faer::linalg::solvers::{DenseSolveCore, Llt, PartialPivLu};
use faer::prelude::Solve;
use faer::{Mat, MatRef, Side};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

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

pub(super) struct Cholesky(Llt<f64>);

impl Cholesky {
    pub(super) fn new(matrix: ArrayView2<f64>) -> Option<Self> {
        let n = matrix.nrows();
        let entries = matrix.as_standard_layout();
        MatRef::from_row_major_slice(entries.as_slice()?, n, n).llt(Side::Lower).ok().map(Self)
    }

    pub(super) fn solve(&self, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
        Some(self.0.solve(faer::Col::from_fn(rhs.len(), |i| rhs[i])).iter().copied().collect())
    }

    pub(super) fn inverse(&self) -> Option<Array2<f64>> {
        Some(from_faer(self.0.inverse().as_ref()))
    }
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

pub(super) struct Lu(PartialPivLu<f64>);

impl Lu {
    pub(super) fn new(matrix: Array2<f64>) -> Option<Self> {
        let n = matrix.nrows();
        Some(Self(MatRef::from_row_major_slice(matrix.as_slice()?, n, n).partial_piv_lu()))
    }

    pub(super) fn solve(&self, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
        Some(self.0.solve(faer::Col::from_fn(rhs.len(), |i| rhs[i])).iter().copied().collect())
    }

    /// The sign of the determinant.
    pub(super) fn sign(&self) -> Option<f64> {
        let mut order = self.0.P().arrays().0.to_vec();
        let mut sign: f64 = (0..order.len()).map(|i| self.0.U()[(i, i)].signum()).product();
        for i in 0..order.len() {
            while order[i] != i {
                let place = order[i];
                order.swap(i, place);
                sign = -sign;
            }
        }
        Some(sign)
    }
}
