//! An ellipsoid of about the domain's shape, beside which a piece's curvature is judged.
//!
//! The arithmetic is our own, so that every machine finds the same directions with it.

use super::slabs::{Slab, range_on, slabs};
use crate::simd::{add_multiple, dot};
use pcmp_model::scaled::{SparseQuadratic, SparseScaled};

/// The lower triangle `L` of the ellipsoid's matrix `LL'`.
pub(super) struct Shape(Vec<Vec<f64>>);

impl Shape {
    /// `None` if rounding leaves no factor.
    pub(super) fn new(scaled: &SparseScaled, slabs: &[Slab]) -> Option<Self> {
        cholesky(matrix(scaled, slabs)).map(Self)
    }

    /// Over about how many directions `function` spreads its curvature on the ellipsoid: the
    /// square of the eigenvalues' sum over the sum of their squares.
    pub(super) fn spread(&self, function: &SparseQuadratic) -> f64 {
        let n = self.0.len();
        let mut bend = vec![vec![0.0; n]; n];
        add_hessian(&mut bend, function, function.magnitude());
        let half: Vec<Vec<f64>> = bend.into_iter().map(|row| self.solve(row)).collect();
        let whole: Vec<Vec<f64>> =
            (0..n).map(|j| self.solve(half.iter().map(|row| row[j]).collect())).collect();
        let trace: f64 = (0..n).map(|j| whole[j][j]).sum();
        trace * trace / whole.iter().map(|row| dot(row, row)).sum::<f64>()
    }

    /// `L x`.
    pub(super) fn times(&self, x: &[f64]) -> Vec<f64> {
        self.0.iter().enumerate().map(|(j, row)| dot(&row[..=j], x)).collect()
    }

    /// `L⁻¹ x`, whose length is how far the sum `x'z` reaches on the ellipsoid.
    pub(super) fn solve(&self, mut x: Vec<f64>) -> Vec<f64> {
        for (j, row) in self.0.iter().enumerate() {
            x[j] = (x[j] - dot(&x[..j], row)) / row[j];
        }
        x
    }

    /// `L⁻ᵀ x`.
    pub(super) fn solve_transposed(&self, mut x: Vec<f64>) -> Vec<f64> {
        for (j, row) in self.0.iter().enumerate().rev() {
            x[j] /= row[j];
            let own = x[j];
            add_multiple(&mut x[..j], -own, row);
        }
        x
    }
}

/// See [`Shape::spread`]. It is infinite if the domain has no shape.
pub(crate) fn spread_on_domain(scaled: &SparseScaled, function: &SparseQuadratic) -> f64 {
    Shape::new(scaled, &slabs(scaled)).map_or(f64::INFINITY, |shape| shape.spread(function))
}

/// The sum of the matrices of the constraints, each of which alone would be an ellipsoid.
fn matrix(scaled: &SparseScaled, slabs: &[Slab]) -> Vec<Vec<f64>> {
    let bounds = &scaled.bounds;
    let n = bounds.lower.len();
    let mut shape = vec![vec![0.0; n]; n];
    (0..n).for_each(|j| shape[j][j] = 1.0);
    for slab in slabs {
        let (least, greatest) = range_on(&slab.terms, bounds);
        let radius = 0.5 * (slab.upper.min(greatest) - slab.lower.max(least));
        let weight = radius.max(THINNEST * (greatest - least)).powi(-2);
        for &(i, a) in &slab.terms {
            slab.terms.iter().for_each(|&(j, b)| shape[i][j] += weight * a * b);
        }
    }
    for g in &scaled.curved[..scaled.n_convex_curved] {
        // A ball that fills the box has squares that add up to `n` times its depth.
        let depth = g.constant.abs().max(THINNEST * g.magnitude());
        add_hessian(&mut shape, g, depth / n as f64);
    }
    shape
}

/// A constraint counts as leaving at least this share of the box, so that the shape can be factorized.
const THINNEST: f64 = 1e-4;

pub(super) fn add_hessian(matrix: &mut [Vec<f64>], function: &SparseQuadratic, divisor: f64) {
    for &(i, j, a) in &function.quadratic {
        matrix[i][j] += 0.5 * a / divisor;
        matrix[j][i] += 0.5 * a / divisor;
    }
}

/// The factor `L`, in the lower triangle.
fn cholesky(mut matrix: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    for i in 0..matrix.len() {
        for j in 0..=i {
            let left = matrix[i][j] - dot(&matrix[i][..j], &matrix[j]);
            matrix[i][j] = if j < i {
                left / matrix[j][j]
            } else {
                Some(left.sqrt()).filter(|root| root.is_normal())?
            };
        }
    }
    Some(matrix)
}
