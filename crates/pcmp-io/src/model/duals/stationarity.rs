//! The conditions on the multipliers at a point, and their check.
//!
//! With the objective `f` to be minimized and the rows `c`, they are `∇f - Σ y_i ∇c_i = z`. A multiplier
//! `y_i` of a row or `z_j` of a variable may be positive only at a lower limit, and negative only at an
//! upper one. Whichever side of a pair is at its limit is held there, so its multiplier has any sign.

use crate::model::parts::{Demand, Model, Range};
use ndarray::Array1;
use pcmp_model::Interval;
use pcmp_model::pcmp_check::Function;
use std::collections::BTreeMap;

/// Each variable's equation must hold to this share of its own terms.
const TOLERANCE: f64 = 1e-9;

/// A derivative at the point, and how far the point's error can change it.
#[derive(Clone, Copy, Default)]
pub(super) struct Slope {
    pub(super) value: f64,
    pub(super) error: f64,
}

/// `gradient - Σ y_i slope_i` must lie in `signs`.
pub(super) struct Equation {
    pub(super) gradient: Slope,
    /// By row, for the rows that bind.
    pub(super) slopes: Vec<(usize, Slope)>,
    pub(super) signs: Range,
}

pub(super) struct Stationarity {
    /// For each row, the values that its multiplier may take.
    pub(super) signs: Vec<Range>,
    /// One for each variable.
    pub(super) equations: Vec<Equation>,
}

impl Stationarity {
    /// The conditions at `x`, whose entries may be off by `errors`. A limit binds if moving them by `slacks`
    /// can reach it. The `functions` are the model's rows and then its objective, which `sense` turns into one
    /// to minimize.
    pub(super) fn at(
        model: &Model,
        functions: &dyn Function,
        x: &[f64],
        errors: &Array1<f64>,
        slacks: &Array1<f64>,
        sense: f64,
    ) -> Self {
        let slopes = slopes(functions, x, errors);
        let mut margins = vec![0.0; functions.n_outputs()];
        for (&(i, j), slope) in slopes.iter().filter(|entry| entry.1.value.is_finite()) {
            margins[i] += (slope.value.abs() + slope.error) * slacks[j];
        }
        let equation = |j: usize| Equation {
            gradient: Slope::default(),
            slopes: Vec::new(),
            signs: signs_within(model.variables[j].bounds, x[j], slacks[j]),
        };
        let mut equations: Vec<Equation> = (0..x.len()).map(equation).collect();
        let rows = model.rows.iter().zip(functions.values(x)).zip(margins);
        let signs = rows.map(|((row, value), margin)| match row.demand {
            Demand::Within(range) => signs_within(range, value, margin),
            Demand::Complements { variable: j, at_lower, at_upper } => {
                let bounds = model.variables[j].bounds.keeping(at_lower, at_upper);
                let is_held = !signs_within(bounds, x[j], slacks[j]).is_point();
                if is_held {
                    equations[j].signs = Range::ALL;
                }
                if is_held && value.abs() > margin { Range::point(0.0) } else { Range::ALL }
            }
        });
        let signs: Vec<Range> = signs.collect();
        for ((i, j), slope) in slopes {
            match signs.get(i) {
                None => equations[j].gradient = Slope { value: sense * slope.value, ..slope },
                Some(own) if !own.is_point() => equations[j].slopes.push((i, slope)),
                Some(_) => {}
            }
        }
        Self { signs, equations }
    }

    /// The variables' multipliers `z` that go with those of the rows.
    pub(super) fn of_bounds(&self, multipliers: &[f64]) -> impl Iterator<Item = f64> {
        self.equations.iter().map(|Equation { gradient, slopes, signs }| {
            let used = slopes.iter().filter(|own| multipliers[own.0] != 0.0);
            let sum =
                used.fold(gradient.value, |sum, &(i, slope)| sum - multipliers[i] * slope.value);
            if sum.is_finite() { signs.nearest(sum) } else { 0.0 }
        })
    }

    /// Whether the rows' `multipliers` meet all conditions.
    pub(super) fn holds_for(&self, multipliers: &[f64]) -> bool {
        let is_met = |equation: &Equation| {
            let used = equation.slopes.iter().filter(|own| multipliers[own.0] != 0.0);
            let terms = used.map(|&(i, slope)| (-multipliers[i], slope));
            let (mut sum, mut allowed) = (0.0, 0.0);
            for (factor, Slope { value, error }) in terms.chain([(1.0, equation.gradient)]) {
                sum += factor * value;
                allowed += factor.abs() * (TOLERANCE * value.abs() + error);
            }
            let is_signed = equation.signs.nearest(sum) == sum;
            equation.signs == Range::ALL || is_signed || (sum.is_finite() && sum.abs() <= allowed)
        };
        self.signs.iter().zip(multipliers).all(|(signs, &y)| y.is_finite() && signs.nearest(y) == y)
            && self.equations.iter().all(is_met)
    }
}

/// The multipliers that the `limits` may have at a `value` that is known up to `margin`.
fn signs_within(limits: Range, value: f64, margin: f64) -> Range {
    let is_off_upper = !limits.is_point() && limits.upper - value > margin;
    let is_off_lower = !limits.is_point() && value - limits.lower > margin;
    Range::point(0.0).keeping(is_off_upper, is_off_lower)
}

/// The derivatives by function and variable. One that is zero within its error is taken as zero.
///
/// The error is the part of a derivative's range that grows with the box around `x`. A jump at a kink
/// is none, as the slopes by different variables cannot take their sides independently.
fn slopes(
    functions: &dyn Function,
    x: &[f64],
    errors: &Array1<f64>,
) -> BTreeMap<(usize, usize), Slope> {
    let [small, middle, large] = [1.0, 2.0, 3.0].map(|factor| {
        let around = x.iter().zip(errors).map(|(&x, error)| Interval::around(x, factor * error));
        let ranges = functions
            .derivative_ranges(&around.collect::<Vec<_>>())
            .unwrap_or_default()
            .into_iter();
        summed(ranges.map(|(i, j, range)| (i, j, range.width())))
    });
    let slope = |((i, j), value): ((usize, usize), f64)| {
        let [a, b, c] =
            [&small, &middle, &large].map(|widths| *widths.get(&(i, j)).unwrap_or(&0.0));
        let error = if c.is_finite() { (b - a).min(c - b).max(0.0) } else { 0.0 };
        let slope = match value.abs() <= error {
            true => Slope { value: 0.0, error },
            false => Slope { value, error },
        };
        ((i, j), slope)
    };
    summed(functions.derivatives(x).unwrap_or_default()).into_iter().map(slope).collect()
}

/// The entries of a sparse matrix by their positions, which may be repeated.
fn summed(entries: impl IntoIterator<Item = (usize, usize, f64)>) -> BTreeMap<(usize, usize), f64> {
    let mut sums = BTreeMap::new();
    entries.into_iter().for_each(|(i, j, entry)| *sums.entry((i, j)).or_default() += entry);
    sums
}
