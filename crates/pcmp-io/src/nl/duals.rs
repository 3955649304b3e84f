//! The duals of a model's constraints at a point.
//!
//! No solver sees the constraints as the model states them, so the duals are found afresh, as those of
//! the model linearized at the point. Each constraint keeps its slack, so nothing has to be called active.

use super::model::{Demand, Range};
use super::original::{Original, to_bounds};
use ndarray::{Array1, Axis};
use pcmp_model::Domain;
use pcmp_model::linalg::{Sparse, max_norm};
use pcmp_model::scaled::exact_divisor;
use vip_model::{Affine, Problem};

/// A slight pull toward the point keeps the linearized model bounded. It lets the gradient move the point
/// by this many times its size.
const REACH: f64 = 1e7;

/// A point has duals if the linearized model gains at most this share of the objective's terms: ten times
/// the usual gap.
const STATIONARY: f64 = 1e-5;

/// A pair's function is zero if it is below this share of its terms.
const VANISHES: f64 = 1e-9;

/// `slopes' (z - x) + slack >= 0`, or `= 0`, where `x` is the point.
struct Side {
    row: usize,
    /// The factor from the row to these slopes, of which the largest is about 1.
    factor: f64,
    slopes: Vec<(usize, f64)>,
    slack: f64,
    is_equality: bool,
}

/// Minimize `gradient' z` within the `sides` and the `bounds`.
struct Linearized<'a> {
    x: &'a [f64],
    value: f64,
    gradient: Array1<f64>,
    sides: Vec<Side>,
    bounds: Vec<Range>,
}

impl Original {
    /// The duals at the model's `point`, unless it is not stationary. `solve` is given a monotone problem.
    ///
    /// With an objective, a dual is its change for a unit of the constraint's limit. Without one, the dual
    /// of a pair is its variable, and the others are zero.
    pub fn duals(
        &self,
        point: &[f64],
        solve: impl FnOnce(&Problem) -> Option<Array1<f64>>,
    ) -> Option<Vec<f64>> {
        let model = &self.model;
        if !model.has_objective() || model.rows.is_empty() {
            let dual = |demand: Demand| match demand {
                Demand::Complements { variable, .. } => point[variable],
                Demand::Within(_) => 0.0,
            };
            return Some(model.rows.iter().map(|row| dual(row.demand)).collect());
        }
        let sense = if model.is_maximization { -1.0 } else { 1.0 };
        let linearized = self.linearize(point, sense)?;
        let mut duals = vec![0.0; model.rows.len()];
        for (side, multiplier) in linearized.sides.iter().zip(linearized.multipliers(solve)?) {
            duals[side.row] += sense * side.factor * multiplier;
        }
        Some(duals)
    }

    fn linearize<'a>(&self, x: &'a [f64], sense: f64) -> Option<Linearized<'a>> {
        let model = &self.model;
        let functions = model.rows.iter().map(|row| &row.body).chain([&model.objective]);
        let tape = model.tape(functions).ok()?;
        let mut values = tape.values(x);
        let mut slopes = vec![Vec::new(); tape.n_outputs()];
        tape.derivatives(x).into_iter().for_each(|(i, j, slope)| slopes[i].push((j, slope)));
        let mut linearized = Linearized {
            x,
            value: values.pop()?,
            gradient: Array1::zeros(x.len()),
            sides: Vec::new(),
            bounds: model.variables.iter().map(|variable| variable.bounds).collect(),
        };
        slopes.pop()?.into_iter().for_each(|(j, slope)| linearized.gradient[j] = sense * slope);
        for (row, (value, slopes)) in values.into_iter().zip(slopes).enumerate() {
            let range = match model.rows[row].demand {
                Demand::Within(range) => range,
                // Whichever side of a pair is at its limit stays there.
                Demand::Complements { variable, at_lower, at_upper } => {
                    let Range { lower, upper } =
                        model.variables[variable].bounds.keeping(at_lower, at_upper);
                    let is_held = [lower, upper].contains(&x[variable]);
                    if is_held {
                        linearized.bounds[variable] = Range::point(x[variable]);
                    }
                    let terms: f64 = slopes.iter().map(|&(j, slope)| (slope * x[j]).abs()).sum();
                    let is_zero = !is_held || value.abs() <= VANISHES * terms;
                    Range::point(0.0).keeping(is_zero, is_zero)
                }
            };
            linearized.add_row(row, value, range, &slopes);
        }
        Some(linearized)
    }
}

impl Linearized<'_> {
    fn add_row(&mut self, row: usize, value: f64, range: Range, slopes: &[(usize, f64)]) {
        let size = exact_divisor(slopes.iter().map(|term| term.1.abs()).fold(0.0, f64::max));
        let is_equality = range.is_point();
        let ends =
            [(range.lower, 1.0), (range.upper, -1.0)].into_iter().filter(|end| end.0.is_finite());
        for (end, sign) in ends.take(if is_equality { 1 } else { 2 }) {
            let factor = sign / size;
            let slack = if is_equality { 0.0 } else { (factor * (value - end)).max(0.0) };
            let slopes = slopes.iter().map(|&(j, slope)| (j, factor * slope)).collect();
            self.sides.push(Side { row, factor, slopes, slack, is_equality });
        }
    }

    /// Those of the sides, if the point is about optimal.
    fn multipliers(
        &self,
        solve: impl FnOnce(&Problem) -> Option<Array1<f64>>,
    ) -> Option<Array1<f64>> {
        let x = Array1::from(self.x.to_vec());
        let n = x.len();
        let length = exact_divisor(max_norm(x.view()));
        let pull = exact_divisor(max_norm(self.gradient.view()) / (REACH * length));
        let mut matrix = Sparse::new(n + self.sides.len());
        (0..n).for_each(|j| matrix.add(j, j, pull));
        let mut offset = (&self.gradient - pull * &x).to_vec();
        for (k, side) in (n..).zip(&self.sides) {
            for &(j, slope) in &side.slopes {
                matrix.add(j, k, -slope);
                matrix.add(k, j, slope);
            }
            offset
                .push(side.slack - side.slopes.iter().map(|&(j, slope)| slope * x[j]).sum::<f64>());
        }
        let signs =
            self.sides.iter().map(|side| Range::point(0.0).keeping(!side.is_equality, false));
        let bounds = to_bounds(self.bounds.iter().copied().chain(signs));
        let domain = Domain::boxed(bounds.lower, bounds.upper).ok()?;
        let found = solve(&Problem::new(Affine::new(matrix, offset.into()).ok()?, domain).ok()?)?;

        let (z, multipliers) = found.view().split_at(Axis(0), n);
        let gain = self.gradient.dot(&(&x - &z));
        let terms = self.value.abs() + length * max_norm(self.gradient.view());
        (gain <= STATIONARY * terms).then(|| multipliers.to_owned())
    }
}
