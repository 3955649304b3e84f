//! The lengths against which the error of a point is measured.

use crate::model::parts::{Demand, Model, Range};
use ndarray::Array1;
use pcmp_model::pcmp_check::Function;
use pcmp_model::scaled::Balance;

/// A solver's point is off by this share of its size from rounding alone: 64 rounding units, as the
/// check of `optimal` allows a row.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// A slack below this share of its row's terms may be the point's error, and is no measure of the model.
/// It has lost three quarters of its digits.
const LEAST_EXTENT: f64 = 1e-12;

pub(super) struct Scale {
    /// For each variable, its value or the unit that balances the model's numbers, whichever is larger.
    pub(super) sizes: Array1<f64>,
    /// The distance to the farthest limit as a share of the sizes, and at most 1. Where the origin is
    /// remote, this takes it out of the sizes again.
    extent: f64,
}

impl Scale {
    /// The `functions` are the model's rows and then its objective.
    pub(super) fn of(model: &Model, functions: &dyn Function, x: &[f64]) -> Self {
        let units = units(model, functions);
        let sizes: Array1<f64> = x.iter().zip(units).map(|(x, unit)| x.abs().max(unit)).collect();
        let mut terms = vec![0.0; functions.n_outputs()];
        functions
            .derivatives(x)
            .unwrap_or_default()
            .into_iter()
            .for_each(|(i, j, slope)| terms[i] += slope.abs() * sizes[j]);
        let rows = model.rows.iter().zip(functions.values(x)).zip(terms);
        let rows = rows.map(|((row, value), terms)| farthest(limits(row.demand), value) / terms);
        let bounds = (0..x.len()).map(|j| farthest(model.variables[j].bounds, x[j]) / sizes[j]);
        let extent = rows.chain(bounds).filter(|share| share.is_finite()).fold(0.0, f64::max);
        Self { sizes, extent: if extent > LEAST_EXTENT { extent.min(1.0) } else { 1.0 } }
    }

    /// For each variable, its rounding error plus `share` of the model's extent.
    pub(super) fn errors(&self, share: f64) -> Array1<f64> {
        (ROUNDING + share * self.extent) * &self.sizes
    }
}

/// The model's numbers are taken as written, at the point within the bounds that is nearest to zero. At a
/// solution, or at a start that was one, many are rounding noise.
fn units(model: &Model, functions: &dyn Function) -> Array1<f64> {
    let base: Vec<f64> = model.variables.iter().map(|own| own.bounds.nearest(0.0)).collect();
    let mut slopes = vec![Vec::new(); functions.n_outputs()];
    functions
        .derivatives(&base)
        .unwrap_or_default()
        .into_iter()
        .for_each(|(i, j, slope)| slopes[i].push((j, slope)));
    let rows = model.rows.iter().zip(functions.values(&base));
    let constants = rows.map(|(row, value)| farthest(limits(row.demand), value)).chain([0.0]);
    let mut balance = Balance::new(base.len());
    slopes
        .into_iter()
        .zip(constants)
        .for_each(|(own, constant)| balance.add_equation(own, constant));
    for (j, variable) in model.variables.iter().enumerate() {
        balance.add_hint(j, farthest(variable.bounds, base[j]));
    }
    balance.units().unwrap_or_else(|| Array1::ones(base.len()))
}

fn limits(demand: Demand) -> Range {
    match demand {
        Demand::Within(range) => range,
        Demand::Complements { .. } => Range::point(0.0),
    }
}

/// The distance from `value` to the farthest finite end of `range`, or 0 if there is none.
fn farthest(range: Range, value: f64) -> f64 {
    let ends = [range.lower, range.upper].into_iter().filter(|end| end.is_finite());
    ends.map(|end| (end - value).abs()).fold(0.0, f64::max)
}
