//! The duals of a model's constraints at a point.
//!
//! No solver sees the constraints as the model states them, so the duals are found afresh. A point is
//! exact only up to some error in each variable. That error decides which limits bind and how far the
//! slopes may be off. It is taken as rounding first, and as more only if that gives no duals.

mod fit;
mod scale;
mod stationarity;

use super::parts::{Demand, Model};
use pcmp_model::Run;
use scale::Scale;
use stationarity::Stationarity;

/// The errors that are tried beyond rounding, as shares of the model's extent. The last is the root of the
/// usual gap, as a curved objective rises only with the square of the error.
const ERRORS: [f64; 6] = [0.0, 1e-10, 1e-8, 1e-6, 3e-5, 1e-3];

/// A limit binds only within this share, the usual gap: the objective rises in proportion to its slack.
const MAX_SLACK: f64 = 1e-6;

impl Model {
    /// The duals at the model's `point`, unless it is not stationary or `run` is interrupted.
    ///
    /// With an objective, a dual is its change for a unit of the constraint's limit. Without one, the dual
    /// of a pair is its variable, and the others are zero.
    pub(crate) fn duals(&self, point: &[f64], run: &Run) -> Option<Vec<f64>> {
        if !self.has_objective() || self.rows.is_empty() {
            let dual = |demand: Demand| match demand {
                Demand::Complements { variable, .. } => point[variable],
                Demand::Within(_) => 0.0,
            };
            return Some(self.rows.iter().map(|row| dual(row.demand)).collect());
        }
        let tape = self.tape(self.functions()).ok()?;
        let scale = Scale::of(self, &tape, point);
        let sense = if self.is_maximization { -1.0 } else { 1.0 };
        ERRORS.into_iter().take_while(|_| run.interruption().is_none()).find_map(|share| {
            let [errors, slacks] = [share, share.min(MAX_SLACK)].map(|share| scale.errors(share));
            let conditions = Stationarity::at(self, &tape, point, &errors, &slacks, sense);
            let multipliers = fit::multipliers(&conditions, &scale.sizes, run)?;
            let duals = multipliers.iter().map(|multiplier| sense * multiplier + 0.0);
            conditions.holds_for(&multipliers).then(|| duals.collect())
        })
    }
}
