//! The signs that every solution's conditions have.
//!
//! A variable without an upper bound cannot be pushed up, so its `H` is at least zero, and likewise
//! below. If these inequalities contradict each other, there is no solution. For a monotone affine problem
//! the converse holds too.

use crate::{Kkt, Pair, Problem, State};
use ndarray::Array1;
use pcmp_model::Domain;
use pcmp_model::linalg::Sparse;

/// The linear ones among those inequalities, over the variables and the multipliers. `None` if they
/// say no more than the problem's domain.
pub(crate) fn necessary_domain(problem: &Problem, kkt: &Kkt) -> Option<Domain> {
    let operator = problem.operator();
    let n = problem.dimension();
    let bounds = kkt.bounds();
    let is_open = |j: usize| bounds.lower[j].is_infinite() || bounds.upper[j].is_infinite();
    let is_affine = |j: usize| operator.degree(j).is_some_and(|degree| degree <= 1);
    let is_telling = (0..n).any(|j| is_open(j) && is_affine(j));
    (is_telling && problem.domain().curved().is_empty()).then_some(())?;

    // The other components may be undefined at the origin, and are not used.
    let origin = vec![0.0; n];
    let sign = problem.sense().sign();
    let value =
        Some(Array1::from(operator.values(&origin))).filter(|value| value.len() == n)? * sign;
    let slopes = Sparse::from_entries(n, operator.derivatives(&origin)?)?;
    let at = kkt.iterate(Array1::zeros(kkt.size()), value.view());
    let jacobian = kkt.jacobian(at.w.view(), slopes.map(|_, _, entry| sign * entry));
    let mut pairs: Vec<Pair> = (0..kkt.size())
        .map(|i| Pair {
            variable: i,
            lower: bounds.lower[i],
            upper: bounds.upper[i],
            terms: Vec::new(),
            offset: at.h[i],
        })
        .collect();
    jacobian.entries().iter().for_each(|&(i, j, entry)| pairs[i].terms.push((j, entry)));
    pairs.retain(|pair| pair.variable >= n || is_affine(pair.variable));
    let within_bounds = Domain::boxed(bounds.lower.clone(), bounds.upper.clone()).ok()?;
    Pair::restrict(&pairs, &vec![State::Open; pairs.len()], within_bounds)
}
