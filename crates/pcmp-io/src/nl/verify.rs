//! The last check of an equilibrium, on the rows and pairs of the .nl file itself.
//!
//! The restated problem has the same solutions, and its solver has shown one to lie within a distance of its
//! point. So each of the file's own conditions must be able to hold within that distance.

use super::model::{Demand, Range, Row};
use super::original::Original;
use ndarray::ArrayView1;
use pcmp_model::Interval;
use pcmp_model::pcmp_check::DATA_ROUNDING;

/// The relative error that the solvers' own checks allow a point, twice.
const ROUNDING: f64 = 8.0 * DATA_ROUNDING;

impl Original {
    /// Why the problem's point `x` is not within `distance` of a solution of the model, if it is not.
    pub fn find_violation(&self, x: ArrayView1<f64>, distance: f64) -> Option<String> {
        let cell = self.ranges(x, |value| 2.0 * distance + ROUNDING * value.abs());
        let rows = &self.model.rows;
        let bodies = self.model.tape(rows.iter().map(|row| &row.body)).ok()?.value_ranges(&cell);
        let has_objective = self.model.has_objective();
        let is_violated = |(row, body): &(&Row, Interval)| {
            let allowed = match row.demand {
                // A leader's nonlinear constraint has a tolerance, and was checked as the file states it.
                Demand::Within(_) if has_objective && row.body.constant().is_none() => Range::ALL,
                Demand::Within(range) => range,
                Demand::Complements { variable, at_lower, at_upper } => {
                    let bounds = self.model.variables[variable].bounds.keeping(at_lower, at_upper);
                    let Interval { lower, upper, .. } = cell[variable];
                    Range::point(0.0).keeping(upper < bounds.upper, lower > bounds.lower)
                }
            };
            body.upper < allowed.lower || body.lower > allowed.upper
        };
        let (row, _) = rows.iter().zip(bodies).find(is_violated)?;
        Some(format!("the point that was found breaks the model's own row `{}`", row.name))
    }

    /// The `distance` of the problem's point `x` from a solution, with the variables that the problem lacks.
    pub(crate) fn distance(&self, x: ArrayView1<f64>, distance: f64) -> f64 {
        let (point, ranges) = (self.point(x), self.ranges(x, |_| distance));
        let computed =
            self.computed.0.iter().map(|&j| (ranges[j] - Interval::point(point[j])).magnitude());
        computed.filter(|own| own.is_finite()).fold(distance, f64::max)
    }

    /// The model's variables, with each that the problem has within its `radius` of the point `x`.
    fn ranges(&self, x: ArrayView1<f64>, radius: impl Fn(f64) -> f64) -> Vec<Interval> {
        let around = |value: f64| Interval::around(value, radius(value));
        let mut cell: Vec<Interval> = self.point(x).into_iter().map(around).collect();
        let (computed, tape) = &self.computed;
        computed.iter().zip(tape.value_ranges(&cell)).for_each(|(&j, range)| cell[j] = range);
        cell
    }
}
