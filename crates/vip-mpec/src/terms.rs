//! Sparse rows, and quadratic functions in another number of variables.

use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::Piece;
use pcmp_model::scaled::{Frame, Quadratic};

pub(crate) fn dot(terms: &[(usize, f64)], v: ArrayView1<f64>) -> f64 {
    terms.iter().map(|&(j, a)| a * v[j]).sum()
}

pub(crate) fn nonzeros(row: ArrayView1<f64>) -> Vec<(usize, f64)> {
    row.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect()
}

/// The same function over `n` variables, unless it depends on others.
pub(crate) fn resized(function: &Piece, n: usize) -> Option<Piece> {
    if function.dimension() == n {
        return Some(function.clone());
    }
    piece_of(&function.in_frame(&Frame::at(Array1::zeros(function.dimension()))), n)
}

/// The quadratic as a piece over `n` variables, unless it depends on others.
pub(crate) fn piece_of(local: &Quadratic, n: usize) -> Option<Piece> {
    let mut hessian = Array2::zeros((n, n));
    let mut linear = Array1::zeros(n);
    local
        .hessian_entries()
        .try_for_each(|(i, j, entry)| hessian.get_mut((i, j)).map(|to| *to = entry))?;
    nonzeros(local.linear())
        .into_iter()
        .try_for_each(|(j, slope)| linear.get_mut(j).map(|to| *to = slope))?;
    Piece::quadratic(hessian.view(), linear.view(), local.constant()).ok()
}
