//! The MPEC as a smooth program in `z = (w, slacks)`: `c(z) = 0` within bounds, and products to vanish.

use crate::Map;
use crate::map::Entries;
use crate::system::System;
use ndarray::{Array1, ArrayView1, aview1, s};
use pcmp_model::scaled::{Bounds, exact_divisor};

/// The largest slope of the objective, and of a constraint, is brought into these ranges.
const OBJECTIVE_SLOPES: (f64, f64) = (10.0, 100.0);
const CONSTRAINT_SLOPES: (f64, f64) = (1.0, 100.0);

/// A function is scaled up by no more than this, as it may only happen to be flat at the start.
const MAX_FACTOR: f64 = 1e4;

/// `sign * (z[variable] - bound) * z[slack]`, where both factors are at least zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Product {
    pub(super) variable: usize,
    pub(super) bound: f64,
    pub(super) sign: f64,
    pub(super) slack: usize,
}

/// `factor * (function - target)`, to which slacks are added.
#[derive(Clone, Copy)]
struct Row {
    factor: f64,
    target: f64,
}

pub(super) struct Program {
    objective: Map,
    objective_factor: f64,
    functions: Map,
    rows: Vec<Row>,
    /// The entries of the Jacobian in the slacks' columns.
    slacks: Entries,
    /// The length of `w`.
    pub(super) width: usize,
    pub(super) bounds: Bounds,
    pub(super) products: Vec<Product>,
}

impl Product {
    pub(super) fn distance(&self, z: &Array1<f64>) -> f64 {
        self.sign * (z[self.variable] - self.bound)
    }

    pub(super) fn value(&self, z: &Array1<f64>) -> f64 {
        self.distance(z) * z[self.slack]
    }
}

/// The bounds of all of `w`.
pub(super) fn bounds_of(system: &System) -> Bounds {
    let own = system.problem.bounds();
    let floors = (own.lower.len()..system.width()).map(|j| system.pair_bounds(j).0);
    let ceilings = floors.clone().map(|_| f64::INFINITY);
    Bounds {
        lower: own.lower.iter().copied().chain(floors).collect(),
        upper: own.upper.iter().copied().chain(ceilings).collect(),
    }
}

/// The leader's constraints as one map of `v`, and the range of each.
fn leader_functions(system: &System) -> (Map, Vec<(f64, f64)>) {
    let leader = &system.problem.leader;
    let rows = leader.domain.rows();
    let slopes = rows
        .iter()
        .enumerate()
        .flat_map(|(i, row)| row.terms().iter().map(move |&(j, a)| (i, j, a)));
    let linear = Map::sparse_affine(slopes.collect(), Array1::zeros(rows.len()));
    let curved = leader.domain.curved().iter().cloned().map(Map::of);
    let floors = leader.domain.curved().iter().map(|_| f64::NEG_INFINITY).chain(leader.floors());
    let ranges =
        rows.iter().map(|row| (row.lower(), row.upper())).chain(floors.map(|floor| (floor, 0.0)));
    (Map::stacked([linear].into_iter().chain(curved).chain([leader.functions()])), ranges.collect())
}

/// For each output, its largest slope at `w`.
fn largest_slopes(map: &Map, w: ArrayView1<f64>) -> Option<Vec<f64>> {
    let mut slopes = vec![0.0_f64; map.n_outputs()];
    map.slopes(w)?.into_iter().for_each(|(i, _, slope)| slopes[i] = slopes[i].max(slope.abs()));
    Some(slopes)
}

/// A power of two that brings `slope` into the range.
fn factor_for(slope: f64, (least, most): (f64, f64)) -> f64 {
    exact_divisor(slope.clamp(least, most) / slope).min(MAX_FACTOR)
}

/// The same for the objective. One that is flat at `w`, as a revenue is at zero, has the slope of its
/// curvature a unit away.
fn objective_factor(objective: &Map, w: ArrayView1<f64>) -> Option<f64> {
    let bends = objective.curvatures(w, aview1(&[1.0]))?;
    let bend = bends.iter().map(|entry| entry.2.abs()).fold(0.0, f64::max);
    let slope = largest_slopes(objective, w)?[0];
    Some(factor_for(slope.max(bend.min(OBJECTIVE_SLOPES.0)), OBJECTIVE_SLOPES))
}

impl Program {
    /// Scaled by the slopes at `w`, and with its `z` there. `None` if a function is undefined there.
    pub(super) fn at(system: &System, w: ArrayView1<f64>) -> Option<(Self, Array1<f64>)> {
        let n = system.problem.dimension();
        let objective = system.problem.objective.of_first(n);
        let (leader, ranges) = leader_functions(system);
        let functions = Map::stacked([leader.of_first(n), system.conditions.clone()]);
        let row_slopes = largest_slopes(&functions, w)?;
        let values = functions.value(w)?;

        let own = bounds_of(system);
        // Each unknown's bounds and value.
        let mut unknowns: Vec<[f64; 3]> =
            (0..w.len()).map(|j| [own.lower[j], own.upper[j], w[j]]).collect();
        let mut rows = Vec::new();
        let mut slacks = Entries::new();
        let mut products = Vec::new();
        for (i, slope) in row_slopes.into_iter().enumerate() {
            let factor = factor_for(slope, CONSTRAINT_SLOPES);
            let mut add_slack = |sign: f64, lower: f64, upper: f64| {
                slacks.push((i, unknowns.len(), -sign));
                unknowns.push([lower, upper, (sign * factor * values[i]).max(lower).min(upper)]);
                unknowns.len() - 1
            };
            let mut row = Row { factor, target: 0.0 };
            match ranges.get(i) {
                Some(&(lower, upper)) if lower == upper => row.target = lower,
                Some(&(lower, upper)) => drop(add_slack(1.0, factor * lower, factor * upper)),
                None => {
                    let variable = system.problem.n_leader() + i - ranges.len();
                    let (lower, upper) = system.pair_bounds(variable);
                    if lower == upper {
                        row.factor = 0.0;
                    }
                    for (bound, sign) in [(lower, 1.0), (upper, -1.0)] {
                        if bound.is_finite() && lower < upper {
                            let slack = add_slack(sign, 0.0, f64::INFINITY);
                            products.push(Product { variable, bound, sign, slack });
                        }
                    }
                }
            }
            rows.push(row);
        }
        let [lower, upper, z] = [0, 1, 2].map(|k| unknowns.iter().map(|own| own[k]).collect());
        let objective_factor = objective_factor(&objective, w)?;
        let bounds = Bounds { lower, upper };
        Some((
            Self {
                objective,
                objective_factor,
                functions,
                rows,
                slacks,
                width: w.len(),
                bounds,
                products,
            },
            z,
        ))
    }

    pub(super) fn n_rows(&self) -> usize {
        self.rows.len()
    }

    /// The objective and `c`, unless one is undefined.
    pub(super) fn values(&self, z: &Array1<f64>) -> Option<(f64, Vec<f64>)> {
        let w = z.slice(s![..self.width]);
        let values = self.functions.value(w)?.into_iter().zip(&self.rows);
        let mut c: Vec<f64> =
            values.map(|(value, row)| row.factor * (value - row.target)).collect();
        self.slacks.iter().for_each(|&(i, j, entry)| c[i] += entry * z[j]);
        Some((self.objective_factor * self.objective.value(w)?[0], c))
    }

    /// The objective's gradient, and the Jacobian of `c`.
    pub(super) fn slopes(&self, z: &Array1<f64>) -> Option<(Array1<f64>, Entries)> {
        let w = z.slice(s![..self.width]);
        let mut gradient = Array1::zeros(z.len());
        for (_, j, slope) in self.objective.slopes(w)? {
            gradient[j] += self.objective_factor * slope;
        }
        let mut jacobian = self.functions.slopes(w)?;
        jacobian.iter_mut().for_each(|entry| entry.2 *= self.rows[entry.0].factor);
        jacobian.extend(&self.slacks);
        Some((gradient, jacobian))
    }

    /// The Hessian of the objective plus `y'c`.
    pub(super) fn curvatures(&self, z: &Array1<f64>, y: &Array1<f64>) -> Option<Entries> {
        let w = z.slice(s![..self.width]);
        let weights: Array1<f64> = self.rows.iter().zip(y).map(|(row, y)| row.factor * y).collect();
        let mut entries = self.functions.curvatures(w, weights.view())?;
        entries.extend(self.objective.curvatures(w, aview1(&[self.objective_factor]))?);
        Some(entries)
    }
}
