//! Bounds from multipliers. They hold for any nonnegative multipliers and under rounding, so
//! Clarabel need not be trusted.

use crate::proof::{Lagrangian, Linear};
use crate::tangents::Tangent;
use ndarray::{Array1, ArrayView1};
use pcmp_model::pcmp_check::Multipliers;
use pcmp_model::scaled::{Bounds, Frame, Halfspace, Region};
use pcmp_model::{Piece, Run};

/// Multipliers this small are taken for the interior-point method's noise.
const NOISE: f64 = 1e-8;

/// Nonnegative weights on a region's constraints, the curved ones linearized at `point`.
pub(crate) struct Certificate<'a> {
    pub(crate) region: &'a Region,
    pub(crate) point: Array1<f64>,
    pub(crate) rows: Vec<f64>,
    pub(crate) curved: Vec<f64>,
    /// The weights of those that are not quadratic are on their tangents.
    pub(crate) tangents: Vec<(f64, Tangent)>,
}

impl Certificate<'_> {
    /// The weighted sum of the constraints, which every point of the region meets.
    fn implied(&self) -> Halfspace {
        let region = self.region;
        let n = self.point.len();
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
        self.tangents.iter().for_each(|(weight, tangent)| add(*weight, &tangent.plane, 0.0));
        for (k, function) in
            region.curved().iter().enumerate().filter(|own| self.curved[own.0] > 0.0)
        {
            let margin = self.curved_margin(k);
            add(self.curved[k], &function.tangent_below(self.point.view(), 0.0), margin);
        }
        // Each entry of the sum is rounded once for each constraint, and a later product with the box
        // `n + 4` times. Each is at most ε/2 of `size`, so this is twice enough.
        let n_terms = self.rows.len() + self.curved.len() + self.tangents.len() + n + 4;
        sum.offset += n_terms as f64 * f64::EPSILON * size;
        sum
    }

    /// An upper bound on `direction'z` over the region.
    pub(crate) fn maximum(&self, direction: ArrayView1<f64>) -> f64 {
        let implied = self.implied();
        let rest = &direction - &implied.normal;
        // The part of the same errors that is relative to `direction` instead of the sum.
        let rounding = (rest.len() + 2) as f64 * f64::EPSILON * direction.mapv(f64::abs).sum();
        implied.offset + greatest(rest.view(), self.region.bounds()) + rounding
    }

    /// Whether no point of the region meets the constraints.
    pub(crate) fn cuts_off_region(&self) -> bool {
        let implied = self.implied();
        -greatest((-&implied.normal).view(), self.region.bounds()) > implied.offset
    }

    /// The domain's multipliers, if they show that no point of `bounds` meets the constraints. The bounds
    /// may be infinite, and are in the region's `frame`.
    pub(crate) fn contradiction(
        &self,
        frame: &Frame,
        bounds: &Bounds,
        run: &Run,
    ) -> Option<Multipliers> {
        let region = self.region;
        let mut lagrangian = Lagrangian::over(bounds);
        for (k, row) in region.rows().iter().enumerate().filter(|(k, _)| self.rows[*k] > NOISE) {
            let terms = row.normal.iter().copied().enumerate().filter(|term| term.1 != 0.0);
            let (error, source) = (region.row_margins()[k], region.row_sources()[k]);
            let row = Linear {
                terms: terms.collect(),
                limit: row.offset,
                error,
                is_equality: false,
                source,
            };
            lagrangian.add_row(row, self.rows[k]);
        }
        for (k, function) in region.curved().iter().enumerate() {
            if self.curved[k] * function.magnitude() > NOISE {
                let margin = self.curved_margin(k);
                lagrangian.add_curved(k, function, margin, self.curved[k], self.point.view());
            }
        }
        for (weight, tangent) in self.tangents.iter().filter(|tangent| tangent.0 > NOISE) {
            lagrangian.add_plane(tangent, *weight);
        }
        lagrangian.contradiction(frame, run)
    }

    /// What rounding, and a Hessian that is only nearly semidefinite, can add to a curved constraint.
    fn curved_margin(&self, k: usize) -> f64 {
        let function = &self.region.curved()[k];
        // A step across the box has entries up to 2, so half its curvature is at most 2 Σ Q_jj.
        let bend = function.coupling().map_or(0.0, |_| 2.0 * function.diagonal().sum());
        4.0 * self.region.curved_margins()[k] + Piece::CONVEXITY_TOLERANCE * bend
    }
}

fn greatest(direction: ArrayView1<f64>, bounds: &Bounds) -> f64 {
    let ends = bounds.lower.iter().zip(&bounds.upper);
    direction.iter().zip(ends).map(|(d, (lower, upper))| (d * lower).max(d * upper)).sum()
}
