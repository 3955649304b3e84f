//! A piece that is a program of the user's, which is called only within the variables' bounds.

use pcmp_model::pcmp_check::{Entries, Function};
use pcmp_model::scaled::Bounds;
use std::fmt;
use std::sync::Arc;

/// The step of a difference, as a share of the variable's range or size. It balances rounding and curvature.
const STEP: f64 = 1e-6;

/// A function of one output that its user has declared convex.
#[derive(Clone)]
pub(crate) struct Declared(pub(crate) Arc<dyn Function>);

impl fmt::Debug for Declared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Declared")
    }
}

/// The search's boxes are rounded outward, and a root must not see the -1e-17 that this can give.
pub(super) struct Confined {
    pub(super) function: Declared,
    pub(super) bounds: Bounds,
}

impl Confined {
    fn inside(&self, x: &[f64]) -> Vec<f64> {
        self.bounds.clamp(ndarray::aview1(x)).to_vec()
    }

    /// The central difference in variable `j`, which is one-sided at a bound.
    fn difference(&self, x: &[f64], j: usize) -> f64 {
        let (lower, upper) = (self.bounds.lower[j], self.bounds.upper[j]);
        let step = STEP * (upper - lower).min(x[j].abs().max(1.0));
        let ends = [(x[j] - step).max(lower), (x[j] + step).min(upper)];
        let [below, above] = ends.map(|end| {
            let mut moved = x.to_vec();
            moved[j] = end;
            self.function.0.values(&moved)[0]
        });
        (above - below) / (ends[1] - ends[0])
    }
}

impl Function for Confined {
    fn n_outputs(&self) -> usize {
        1
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        self.function.0.values(&self.inside(x))
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        let x = self.inside(x);
        let differences = || (0..x.len()).map(|j| (0, j, self.difference(&x, j))).collect();
        Some(self.function.0.derivatives(&x).unwrap_or_else(differences))
    }
}
