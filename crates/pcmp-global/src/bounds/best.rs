//! The incumbent, as a bound sees it.

use crate::node::Incumbent;
use crate::tolerances::FEASIBILITY;
use pcmp_local::Lagrangian;
use pcmp_model::Run;
use pcmp_model::scaled::{General, SparseQuadratic, SparseScaled};

/// The best point so far. It checks what it is offered, so a bound cannot slip a bad point in.
pub(crate) struct Best<'a> {
    pub(crate) scaled: &'a SparseScaled,
    pub(crate) gap: f64,
    /// The local method, if the problem is not convex.
    pub(crate) local: Option<&'a Lagrangian>,
    pub(crate) incumbent: &'a mut Incumbent,
}

impl Best<'_> {
    pub(crate) fn value(&self) -> f64 {
        self.incumbent.value
    }

    /// A box whose bound is at most this needs no search.
    pub(crate) fn cutoff(&self) -> f64 {
        crate::tree::cutoff(self.value(), self.gap, self.scaled.unit)
    }

    /// What tolerances on `value` are relative to.
    pub(crate) fn size(&self, value: f64) -> f64 {
        self.scaled.unit.max(value.abs())
    }

    /// Keeps the variables of `z`, put within their bounds, if that point is feasible and better.
    pub(crate) fn offer(&mut self, z: &[f64]) -> bool {
        let SparseScaled { bounds, pieces, .. } = self.scaled;
        let ranges = bounds.lower.iter().zip(&bounds.upper);
        let z: Vec<f64> =
            ranges.zip(z).map(|((&lower, &upper), z)| z.max(lower).min(upper)).collect();
        // Far outside the frame, large terms can cancel, and rounding must not make the point look better.
        let is_far = z.iter().any(|z| z.abs() > 1.0);
        let least = |piece: &SparseQuadratic| {
            piece.value(&z) - if is_far { rounding(piece, &z) } else { 0.0 }
        };
        let general = self.scaled.general.iter().map(|general| general.value(&z));
        let value = pieces.iter().map(least).chain(general).fold(f64::INFINITY, f64::min);
        let is_kept = value > self.value() && value.is_finite() && is_feasible(self.scaled, &z);
        if is_kept {
            *self.incumbent = Incumbent::new(z, value);
        }
        is_kept
    }

    /// Offers the local maximum near the variables of `z`, if the problem is not convex. It returns the work.
    pub(crate) fn climb(&mut self, z: &[f64], run: &Run) -> u64 {
        let mut work = 0;
        if let Some(peak) =
            self.local.and_then(|local| local.climb(z, self.value(), run, &mut work))
        {
            self.offer(&peak.z);
        }
        work
    }
}

/// About the error in the value of `piece` at `z`.
fn rounding(piece: &SparseQuadratic, z: &[f64]) -> f64 {
    let products = piece.quadratic.iter().map(|&(i, j, a)| a * z[i] * z[j]);
    let terms = piece.linear.iter().map(|&(j, a)| a * z[j]).chain(products);
    2.0 * f64::EPSILON * terms.map(f64::abs).sum::<f64>()
}

/// Whether `z` meets the constraints, but for the bounds.
pub(super) fn is_feasible(scaled: &SparseScaled, z: &[f64]) -> bool {
    let mut rows = scaled.rows.iter().zip(&scaled.row_margins);
    let mut curved = scaled.curved.iter().zip(&scaled.curved_margins);
    rows.all(|(row, margin)| {
        let value = row.value(ndarray::aview1(z));
        let excess = (row.lower() - value).max(value - row.upper()) - 4.0 * margin;
        // A variable without bounds can lie far outside the frame.
        let allows = |&(j, a): &(usize, f64)| excess <= FEASIBILITY * a.abs() * z[j].abs().max(1.0);
        excess <= 0.0 || row.terms().iter().any(allows)
    }) && curved.all(|(g, margin)| {
        // A convex set is reached from inside. One that is not convex may have no inside.
        let excess = g.value(z) - 8.0 * margin;
        excess <= 0.0 || (!scaled.is_convex && is_near(excess, &g.gradient(z)))
    }) && scaled.general_curved.iter().all(|g| meets(g, z))
}

fn meets(function: &General, z: &[f64]) -> bool {
    let excess = function.value(z);
    excess.is_finite() && (excess <= 0.0 || is_near(excess, &function.tangent(z).1.to_vec()))
}

/// Whether a step of the tolerance in one variable makes up for the `excess`.
fn is_near(excess: f64, gradient: &[f64]) -> bool {
    gradient.iter().any(|slope| excess <= FEASIBILITY * slope.abs())
}
