//! The problem as it looks from one of its equilibria.
//!
//! Far from the origin, a variable's own unit is its distance from there, however little it can move. That would
//! loosen the gap, and cost the subproblems their digits.

use super::model::UNIT_SHARE;
use crate::problem::join;
use crate::system::System;
use crate::terms::dot;
use ndarray::Array1;
use pcmp_model::scaled::{Balance, exact_divisor};

/// A slack below this share of its terms is zero, and says nothing of their scale.
const ACTIVE: f64 = 1e-9;

/// A variable is far from the origin at this many times the distance that it can move.
const FAR: f64 = 128.0;

pub(super) struct Locality {
    /// The size below which the objective counts as zero: a share of its largest coefficient about the equilibrium,
    /// with each variable in the unit that the slacks there suggest.
    pub(super) unit: f64,
    /// The equilibrium's entries that are far from the origin, with zeros for the others, in the system's units.
    pub(super) origin: Array1<f64>,
}

/// `None` if the problem is not one for the proof.
pub(super) fn locality(system: &System) -> Option<Locality> {
    system.problem.is_affine().then_some(())?;
    let hessian = system.problem.constant_hessian(system.run)?;
    let problem = system.problem;
    let (n, width) = (problem.dimension(), system.width());
    let origin = Array1::zeros(width);
    let base = system.linearized_base(&origin)?;
    let implied = pcmp_lp::propagate(&base)?;
    let nearest = problem.bounds().clamp(system.v_of(&implied.clamp(origin.view())));
    let w = system
        .equilibrium(nearest.view(), None)
        .unwrap_or_else(|| join(nearest.view(), Array1::zeros(width - n).view()));

    let mut balance = Balance::new(width);
    let slack = |terms: &[(usize, f64)], limit: f64| {
        let size: f64 = terms.iter().map(|&(j, a)| (a * w[j]).abs()).sum();
        Some(limit - dot(terms, w.view()))
            .filter(|slack| slack.abs() > ACTIVE * size)
            .unwrap_or(0.0)
    };
    for pair in system.pairs(&origin)? {
        balance.add_equation(pair.terms.iter().copied(), slack(&pair.terms, -pair.offset));
    }
    for row in base.rows() {
        let slacks = row.sides().map(|(sign, limit)| slack(row.terms(), sign * limit).abs());
        balance.add_equation(row.terms().iter().copied(), slacks.fold(0.0, f64::max));
    }
    for (j, side) in implied.ends() {
        balance.add_hint(j, slack(&[(j, 1.0)], implied.end(j, side)));
    }
    let units = balance.units().unwrap_or_else(|| Array1::ones(width));
    let units = Array1::from_shape_fn(n, |j| units[j].min(implied.upper[j] - implied.lower[j]));

    let slopes = problem.gradient(system.v_of(&w))? * &units;
    let bends = hessian.indexed_iter().map(|((i, j), entry)| entry * units[i] * units[j]);
    let size = slopes.into_iter().chain(bends).map(f64::abs).fold(0.0, f64::max);
    // An entry with few digits is subtracted from the model's numbers without much rounding.
    let if_far = |j: usize| match exact_divisor(units[j]) {
        step if w[j].abs() > FAR * units[j] && units[j] > 0.0 => (w[j] / step).round() * step,
        _ => 0.0,
    };
    let unit = if size > 0.0 { UNIT_SHARE * size } else { f64::INFINITY };
    Some(Locality { unit, origin: Array1::from_shape_fn(n, if_far) })
}
