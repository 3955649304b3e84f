//! Evidence that a complementarity problem has a solution near a point.

mod exact;
mod krawczyk;
mod numerical;

pub use krawczyk::{Proposal, Role, SparseRows, Unproved};
pub use numerical::Observation;

use crate::conditions::points;
use crate::{Conditions, Interval};

/// Find `w` within the bounds such that `H_i(w) >= 0` unless `w_i` is at its upper bound, and
/// `H_i(w) <= 0` unless it is at its lower bound.
#[expect(missing_debug_implementations, reason = "a function has nothing to show")]
pub struct Complementarity<'a> {
    /// `H`, with one output for each entry of `w`.
    pub conditions: Conditions<'a>,
    /// The lower bounds.
    pub lower: &'a [f64],
    /// The upper bounds.
    pub upper: &'a [f64],
}

/// How much is known of a [`Root`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// An exact solution is proved to lie within the radii.
    Proved,
    /// The conditions hold up to the rounding of their data, and the radii are estimates.
    Numerical,
}

impl Evidence {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Numerical => "numerical",
        }
    }
}

/// A point next to a solution. Only the checks of a [`Complementarity`] problem make one.
#[derive(Clone, Debug)]
pub struct Root {
    point: Vec<f64>,
    radii: Vec<f64>,
    evidence: Evidence,
}

impl Root {
    /// The point that was checked.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// How far each of its entries may be from the solution's.
    pub fn radii(&self) -> &[f64] {
        &self.radii
    }

    /// The estimate for a smaller set that its first `n` entries lie in, up to what moves a solution by `distance`.
    pub fn on_smaller_set(mut self, n: usize, distance: f64) -> Self {
        self.point.truncate(n);
        let radii = self.radii.iter().take(n).map(|radius| radius + distance.abs()).collect();
        Self { point: self.point, radii, evidence: Evidence::Numerical }
    }

    /// Whether the radii are proved.
    pub fn evidence(&self) -> Evidence {
        self.evidence
    }
}

impl Complementarity<'_> {
    /// Proves that `w` itself is a solution. That succeeds where no operation at `w` is rounded, or
    /// where every entry is held at a bound.
    pub fn prove_at(&self, w: &[f64]) -> Option<Root> {
        let h = self.is_within_bounds(w).then(|| self.conditions.value_ranges(&points(w)))??;
        let holds = (0..w.len()).all(|i| self.violation(i, w[i], h[i]) == 0.0);
        holds.then(|| Root {
            point: w.to_vec(),
            radii: vec![0.0; w.len()],
            evidence: Evidence::Proved,
        })
    }

    fn is_within_bounds(&self, w: &[f64]) -> bool {
        let is_within = |i: usize| w[i].is_finite() && self.range(i).contains(w[i]);
        w.len() == self.lower.len() && (0..w.len()).all(is_within)
    }

    fn range(&self, i: usize) -> Interval {
        Interval { lower: self.lower[i], upper: self.upper[i], is_continuous: true }
    }

    /// The values that `H_i` may take where `w_i` has this `value`.
    fn allowed(&self, i: usize, value: f64) -> Interval {
        Interval::new(
            if value == self.upper[i] { f64::NEG_INFINITY } else { 0.0 },
            if value == self.lower[i] { f64::INFINITY } else { 0.0 },
        )
    }

    /// How far the range `h` of `H_i` reaches outside those values; infinite if `H_i` may be undefined.
    fn violation(&self, i: usize, value: f64, h: Interval) -> f64 {
        let allowed = self.allowed(i, value);
        let above = if allowed.upper == 0.0 { h.upper } else { 0.0 };
        let below = if allowed.lower == 0.0 { -h.lower } else { 0.0 };
        if h.is_continuous { above.max(below).max(0.0) } else { f64::INFINITY }
    }
}
