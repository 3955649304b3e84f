//! What the multipliers say of a point, and which branch they point to.

use super::face::Face;
use super::form::{Form, Products};
use ndarray::Array1;
use pcmp_model::linalg::max_norm;

/// A multiplier is zero below this share of the objective's largest slope, or of 1.
const ZERO: f64 = 1e-6;

/// Beyond this size of an unknown, a small slope adds up, and has to be smaller in proportion.
const LARGE: f64 = 1e3;

/// A factor of a product is zero below this.
const VANISHED: f64 = 1e-9;

/// The kinds of stationary point of an MPEC, from the weakest up (Scheel and Scholtes, 2000).
///
/// They differ only at *degenerate* pairs, whose variable is on its bound while its condition is zero. Each
/// has a multiplier for either side. The kind is that of the multipliers found; others may give a stronger one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Stationarity {
    /// Nothing is gained to first order while degenerate pairs stay so.
    Weak,
    /// In addition, no pair's multipliers have opposite signs.
    Clarke,
    /// In addition, no pair's multipliers are both negative.
    Mordukhovich,
    /// None is negative, so nothing is gained to first order on any branch.
    Strong,
}

impl Stationarity {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Weak => "weak",
            Self::Clarke => "clarke",
            Self::Mordukhovich => "mordukhovich",
            Self::Strong => "strong",
        }
    }

    fn of_pair(first: f64, second: f64) -> Self {
        match (first.min(second), first.max(second)) {
            (0.0.., _) => Self::Strong,
            (_, 0.0) => Self::Mordukhovich,
            (_, ..0.0) => Self::Clarke,
            _ => Self::Weak,
        }
    }
}

impl<'a> Face<'a> {
    /// The multipliers of the unknowns' bounds, with those that count as zero made so.
    fn bound_multipliers(&self) -> Option<Array1<f64>> {
        let slopes = self.form.slopes(&self.now.z)?;
        let zero = ZERO * max_norm(slopes.gradient.view()).max(1.0);
        let mut multipliers = slopes.reduced(&self.y);
        multipliers.zip_mut_with(&self.now.z, |slope, z| {
            if slope.abs() * (z.abs() / LARGE).max(1.0) <= zero {
                *slope = 0.0;
            }
        });
        Some(multipliers)
    }

    /// `None` if the point is not stationary.
    pub(super) fn stationarity(&self) -> Option<Stationarity> {
        let program = self.form.program;
        let z = &self.now.z;
        let multipliers = self.bound_multipliers()?;
        let mut is_held = vec![false; z.len()];
        let mut kind = Stationarity::Strong;
        for product in &program.products {
            let at_bound = product.distance(z) <= VANISHED;
            let is_zero = z[product.slack] <= VANISHED;
            is_held[product.variable] |= at_bound;
            is_held[product.slack] |= is_zero;
            if at_bound && is_zero {
                let own = product.sign * multipliers[product.variable];
                kind = kind.min(Stationarity::of_pair(own, multipliers[product.slack]));
            }
        }
        let is_at_rest = |j: usize| {
            let end = if multipliers[j] > 0.0 {
                program.bounds.lower[j]
            } else {
                program.bounds.upper[j]
            };
            is_held[j] || multipliers[j] == 0.0 || (z[j] - end).abs() <= VANISHED
        };
        (0..z.len()).all(is_at_rest).then_some(kind)
    }

    /// The branch through the point on which each degenerate pair frees the side that pulls away more.
    pub(super) fn best_branch(&self) -> Option<Form<'a>> {
        let program = self.form.program;
        let z = &self.now.z;
        let multipliers = self.bound_multipliers()?;
        let mut form = Form::new(program, Products::Decided);
        for product in &program.products {
            let frees_variable =
                product.sign * multipliers[product.variable] < multipliers[product.slack];
            match (product.distance(z) <= VANISHED, z[product.slack] <= VANISHED) {
                (false, _) => form.fix(product.slack, 0.0),
                (true, true) if frees_variable => form.fix(product.slack, 0.0),
                (true, _) => form.fix(product.variable, z[product.variable]),
            }
        }
        Some(form)
    }
}
