//! The duals of a model's constraints at a point.
//!
//! No solver sees the constraints as the model states them, so the duals are found afresh: the
//! objective's gradient is projected onto the directions that the active constraints allow.

use super::model::{Demand, Range};
use super::original::{Original, to_bounds};
use ndarray::{Array1, Axis};
use pcmp_model::Domain;
use pcmp_model::linalg::{Sparse, max_norm};
use pcmp_model::scaled::exact_divisor;
use vip_model::{Affine, Problem};

/// A limit is reached within the first share of the function's terms, plus the second share of what the
/// largest variable would make them.
const ACTIVE: f64 = 1e-7;
const ACTIVE_AT_ZERO: f64 = 1e-9;

/// A point has duals if they balance all but this share of the gradient. The gap of a proof is about the
/// square of that.
const STATIONARY: f64 = 1e-3;

/// The projection is found as this plus the direction, so that its conditions keep terms to be judged by.
const SHIFT: f64 = 1.0;

/// An active row, scaled to a largest slope of about 1.
struct Active {
    row: usize,
    factor: f64,
    slopes: Vec<(usize, f64)>,
    /// The values that its dual may take, in a minimization.
    signs: Range,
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
        if !model.has_objective() {
            let dual = |demand: Demand| match demand {
                Demand::Complements { variable, .. } => point[variable],
                Demand::Within(_) => 0.0,
            };
            return Some(model.rows.iter().map(|row| dual(row.demand)).collect());
        }
        let sense = if model.is_maximization { -1.0 } else { 1.0 };
        let (gradient, active, directions) = self.linearize(point)?;
        let found = project(sense * gradient, &active, directions, solve)?;
        let mut duals = vec![0.0; model.rows.len()];
        active.iter().zip(found).for_each(|(own, y)| duals[own.row] = sense * own.factor * y + 0.0);
        Some(duals)
    }

    /// The objective's gradient, the active rows, and for each variable the ways that it may move.
    fn linearize(&self, point: &[f64]) -> Option<(Array1<f64>, Vec<Active>, Vec<Range>)> {
        let model = &self.model;
        let tape =
            model.tape(model.rows.iter().map(|row| &row.body).chain([&model.objective])).ok()?;
        let mut slopes = vec![Vec::new(); tape.n_outputs()];
        tape.derivatives(point).into_iter().for_each(|(i, j, slope)| slopes[i].push((j, slope)));
        let mut gradient = Array1::zeros(point.len());
        slopes.pop()?.into_iter().for_each(|(j, slope)| gradient[j] = slope);

        let largest = max_norm(point.into());
        let reached = |value: f64, range: Range, slopes: &[(usize, f64)]| {
            let margin = |&(j, slope): &(usize, f64)| {
                slope.abs() * (ACTIVE * point[j].abs() + ACTIVE_AT_ZERO * largest)
            };
            let margin: f64 = slopes.iter().map(margin).sum();
            (
                value <= range.lower + margin || range.is_point(),
                value >= range.upper - margin || range.is_point(),
            )
        };
        let zero = Range::point(0.0);
        let mut directions = Vec::with_capacity(point.len());
        for (j, variable) in model.variables.iter().enumerate() {
            let (at_lower, at_upper) = reached(point[j], variable.bounds, &[(j, 1.0)]);
            directions.push(zero.keeping(at_lower, at_upper));
        }
        let mut active = Vec::new();
        for (row, (value, mut slopes)) in tape.values(point).into_iter().zip(slopes).enumerate() {
            let (at_lower, at_upper) = match model.rows[row].demand {
                Demand::Within(range) => reached(value, range, &slopes),
                // Whichever side of a pair is at its limit stays there.
                Demand::Complements { variable, at_lower, at_upper } => {
                    let bounds = model.variables[variable].bounds.keeping(at_lower, at_upper);
                    let is_held =
                        reached(point[variable], bounds, &[(variable, 1.0)]) != (false, false);
                    if is_held {
                        directions[variable] = zero;
                    }
                    let is_zero =
                        !is_held || reached(value.abs(), zero.keeping(true, false), &slopes).0;
                    (is_zero, is_zero)
                }
            };
            if at_lower || at_upper {
                let size = slopes.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
                let factor = 1.0 / exact_divisor(size);
                slopes.iter_mut().for_each(|term| term.1 *= factor);
                active.push(Active {
                    row,
                    factor,
                    slopes,
                    signs: zero.keeping(!at_upper, !at_lower),
                });
            }
        }
        Some((gradient, active, directions))
    }
}

/// The multipliers of the `active` rows in the projection of `-gradient`, if that is about zero.
fn project(
    gradient: Array1<f64>,
    active: &[Active],
    directions: Vec<Range>,
    solve: impl FnOnce(&Problem) -> Option<Array1<f64>>,
) -> Option<Array1<f64>> {
    let n = gradient.len();
    let size = exact_divisor(max_norm(gradient.view()));
    let mut units = gradient.abs() / size;
    for &(j, slope) in active.iter().flat_map(|own| &own.slopes) {
        units[j] = units[j].max(slope.abs());
    }
    units.mapv_inplace(exact_divisor);

    let mut matrix = Sparse::new(n + active.len());
    let mut offset = Array1::zeros(n + active.len());
    for j in 0..n {
        matrix.add(j, j, 1.0);
        offset[j] = gradient[j] / (size * units[j]) - SHIFT;
    }
    for (k, own) in (n..).zip(active) {
        for &(j, slope) in &own.slopes {
            matrix.add(j, k, -slope / units[j]);
            matrix.add(k, j, slope / units[j]);
            offset[k] -= SHIFT * slope / units[j];
        }
    }
    let shifted = |own: Range| Range { lower: own.lower + SHIFT, upper: own.upper + SHIFT };
    let bounds =
        to_bounds(directions.into_iter().map(shifted).chain(active.iter().map(|own| own.signs)));
    let domain = Domain::boxed(bounds.lower, bounds.upper).ok()?;
    let found = solve(&Problem::new(Affine::new(matrix, offset).ok()?, domain).ok()?)?;
    let (direction, multipliers) = found.view().split_at(Axis(0), n);
    (max_norm((&direction - SHIFT).view()) <= STATIONARY).then(|| size * &multipliers)
}
