//! The size below which the objective counts as zero in the gap.

use super::model::UNIT_SHARE;
use crate::problem::join;
use crate::system::{System, dot};
use ndarray::Array1;
use pcmp_model::scaled::Balance;

/// A slack below this share of its terms is zero, and says nothing of their scale.
const ACTIVE: f64 = 1e-9;

/// A share of the objective's largest coefficient about an equilibrium, with each variable in the unit that
/// the slacks there suggest. A variable's own unit would not do: far from the origin, that is its distance
/// from there, however little it can move.
pub(super) fn unit_near_equilibrium(system: &System) -> Option<f64> {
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
    let hessian = problem.constant_hessian(system.run)?;
    let bends = hessian.indexed_iter().map(|((i, j), entry)| entry * units[i] * units[j]);
    let size = slopes.into_iter().chain(bends).map(f64::abs).fold(0.0, f64::max);
    (size > 0.0).then_some(UNIT_SHARE * size)
}
