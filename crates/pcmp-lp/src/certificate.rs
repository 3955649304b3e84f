//! Bounds from multipliers. They hold for any nonnegative multipliers and under rounding, so
//! Clarabel need not be trusted.

use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::scaled::{Bounds, Halfspace, Region};
use pcmp_model::{Piece, linalg};

/// Multipliers and residuals this small are taken for the interior-point method's noise.
const NOISE: f64 = 1e-6;

/// Nonnegative weights on a region's constraints, the curved ones linearized at `point`.
pub(crate) struct Certificate<'a> {
    pub(crate) region: &'a Region,
    pub(crate) point: Array1<f64>,
    pub(crate) rows: Vec<f64>,
    pub(crate) curved: Vec<f64>,
}

impl Certificate<'_> {
    /// The weighted sum of the constraints, which every point of the region meets.
    fn implied(&self) -> Halfspace {
        let (region, n) = (self.region, self.point.len());
        let mut sum = Halfspace { normal: Array1::zeros(n), offset: 0.0 };
        let mut size = 0.0;
        let mut add = |weight: f64, row: &Halfspace, margin: f64| {
            sum.normal.scaled_add(weight, &row.normal);
            sum.offset += weight * (row.offset + margin);
            size += weight * (row.offset.abs() + row.normal.iter().map(|a| a.abs()).sum::<f64>());
        };
        for ((&weight, row), &margin) in
            self.rows.iter().zip(region.rows()).zip(region.row_margins())
        {
            add(weight, row, margin);
        }
        for (k, function) in region.curved().iter().enumerate() {
            let bend = function.coupling().map_or(0.0, |_| 2.0 * function.diagonal().sum());
            let margin = 4.0 * region.curved_margins()[k] + Piece::CONVEXITY_TOLERANCE * bend;
            add(self.curved[k], &function.tangent_below(self.point.view(), 0.0), margin);
        }
        let n_terms = self.rows.len() + self.curved.len() + n + 4;
        sum.offset += n_terms as f64 * f64::EPSILON * size;
        sum
    }

    /// An upper bound on `direction'z` over the region.
    pub(crate) fn maximum(&self, direction: ArrayView1<f64>) -> f64 {
        let implied = self.implied();
        let rest = &direction - &implied.normal;
        let rounding = (rest.len() + 2) as f64 * f64::EPSILON * direction.mapv(f64::abs).sum();
        implied.offset + greatest(rest.view(), self.region.bounds()) + rounding
    }

    /// Whether no point of `bounds`, which may reach beyond the region's box, meets the constraints.
    pub(crate) fn proves_empty(&self, bounds: &Bounds) -> bool {
        let implied = self.implied();
        -greatest((-&implied.normal).view(), bounds) > implied.offset
    }

    /// Whether a curved constraint has more than a negligible weight.
    pub(crate) fn is_curved(&self) -> bool {
        let mut pairs = self.curved.iter().zip(self.region.curved());
        pairs.any(|(weight, function)| weight * function.magnitude() > NOISE)
    }

    /// Keeps only the rows that matter, and adjusts their weights until the coefficients that
    /// nearly cancel do so to full precision.
    pub(crate) fn sharpen(&mut self) {
        self.curved.fill(0.0);
        self.rows.iter_mut().filter(|weight| **weight < NOISE).for_each(|weight| *weight = 0.0);
        let used: Vec<usize> = (0..self.rows.len()).filter(|&k| self.rows[k] > 0.0).collect();
        let mut terms = Array2::from_shape_fn((self.point.len(), used.len()), |(j, k)| {
            self.rows[used[k]] * self.region.rows()[used[k]].normal[j]
        });
        for mut row in terms.rows_mut() {
            let size = linalg::max_norm(row.view());
            let cancels = size > 0.0 && row.sum().abs() <= 1e2 * NOISE * size;
            row *= if cancels { 1.0 / size } else { 0.0 };
        }
        let residual = terms.sum_axis(ndarray::Axis(1));
        if let Some(changes) = linalg::least_squares(terms.view(), residual.view()) {
            for (&k, change) in used.iter().zip(changes) {
                self.rows[k] *= (1.0 - change).max(0.0);
            }
        }
    }
}

fn greatest(direction: ArrayView1<f64>, bounds: &Bounds) -> f64 {
    let ends = bounds.lower.iter().zip(&bounds.upper);
    direction.iter().zip(ends).map(|(d, (lower, upper))| (d * lower).max(d * upper)).sum()
}
