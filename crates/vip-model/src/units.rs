//! The same problem in units of its own, in which the methods' steps and starts make sense.

use crate::{Multipliers, Problem, Search};
use ndarray::{Array1, ArrayView1};
use pcmp_model::functions::Converted;
use pcmp_model::scaled::{Balance, Frame, exact_divisor, largest_term};
use pcmp_model::{Domain, Piece, linalg};
use std::sync::Arc;

/// An operator within this factor of 1 troubles no method.
const ORDINARY: f64 = 1e4;

/// A [`Problem`] over `z`, where `x = units * z`, with an operator of about unit size. All factors
/// are powers of two, so its solutions are exactly those of the given problem.
#[derive(Clone, Debug)]
pub struct Rescaled {
    problem: Problem,
    units: Array1<f64>,
    /// For each variable, the factor on its part of the inequality. Variables that share a
    /// constraint share it.
    weights: Array1<f64>,
}

#[doc(hidden)]
impl Search<'_> {
    /// The problem in the units that its constraints and its operator's first Jacobian suggest, unless
    /// the given ones serve as well.
    pub fn rescaled(&self) -> Option<Rescaled> {
        let problem = self.problem();
        let first = self.first_iterate()?;
        let n = problem.dimension();
        let x = self.x_of(&first.w);
        let jacobian = self.jacobian(x);
        let mut rows = vec![Vec::new(); n];
        jacobian.entries().iter().for_each(|&(i, j, entry)| rows[i].push((j, entry)));
        let linear_parts = jacobian.times(x);
        let constant = |i: usize| first.h[i].abs().max((first.h[i] - linear_parts[i]).abs());

        let mut balance = Balance::new(n);
        balance.add_domain(problem.domain());
        for (i, row) in rows.iter().enumerate() {
            balance.add_equation(row.iter().copied(), constant(i));
            balance.add_hint(i, problem.start().map_or(0.0, |start| start[i]));
        }
        let own_units = balance.units();
        let units = own_units.clone().unwrap_or_else(|| Array1::ones(n));
        let size = |i: usize| units[i] * largest_term(&rows[i], units.view()).max(constant(i));
        let weights = block_weights(problem.domain(), &Array1::from_shape_fn(n, size));
        let is_ordinary = |weight: &f64| (1.0 / ORDINARY..=ORDINARY).contains(weight);
        if own_units.is_none() && weights.iter().all(is_ordinary) {
            return None;
        }
        Rescaled::new(problem, units, weights)
    }
}

/// For each variable, about 1 over the geometric mean of `sizes` over all that constraints tie it to.
pub fn block_weights(domain: &Domain, sizes: &Array1<f64>) -> Array1<f64> {
    let rows = domain.rows().iter().map(|row| row.terms().iter().map(|term| term.0).collect());
    let ties = rows.chain(domain.curved().iter().map(variables_of));
    let links = ties.flat_map(|tied: Vec<usize>| (1..tied.len()).map(move |k| (tied[0], tied[k])));
    let leaders = linalg::components(sizes.len(), links);
    let mut logarithms = vec![(0.0, 0.0_f64); sizes.len()];
    for (j, size) in sizes.iter().enumerate().filter(|entry| entry.1.is_normal()) {
        let (sum, count) = &mut logarithms[leaders[j]];
        *sum += size.log2();
        *count += 1.0;
    }
    Array1::from_shape_fn(sizes.len(), |j| {
        let (sum, count) = logarithms[leaders[j]];
        1.0 / exact_divisor((sum / count.max(1.0)).exp2())
    })
}

pub(crate) fn variables_of(function: &Piece) -> Vec<usize> {
    let local = function.in_frame(&Frame::at(Array1::zeros(function.dimension())));
    let appears = |&j: &usize| match local.general() {
        Some(general) => general.mentions(j),
        None => local.linear()[j] != 0.0 || local.diagonal()[j] != 0.0,
    };
    (0..function.dimension()).filter(appears).collect()
}

impl Rescaled {
    fn new(given: &Problem, units: Array1<f64>, weights: Array1<f64>) -> Option<Self> {
        let operator = Arc::new(Converted {
            given: given.shared_operator(),
            units: Some(units.to_vec()),
            factors: (&weights * &units).to_vec(),
        });
        let mut problem =
            Problem::from_shared(operator, given.domain().in_units(units.view())).ok()?;
        if let Some(start) = given.start() {
            problem = problem.with_start(&start / &units).ok()?;
        }
        Some(Self { problem: problem.with_sense(given.sense()), units, weights })
    }

    /// The problem over `z`.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The unit of each variable.
    pub(crate) fn units(&self) -> ArrayView1<'_, f64> {
        self.units.view()
    }

    /// The multipliers of the `given` domain, for those of this problem.
    pub(crate) fn given_multipliers(&self, given: &Domain, own: &Multipliers) -> Multipliers {
        let rows = given.rows().iter().zip(self.problem.domain().rows()).zip(&own.rows);
        let rows = rows.map(|((row, converted), multiplier)| {
            let Some((&(j, before), &(_, after))) =
                row.terms().first().zip(converted.terms().first())
            else {
                return 0.0;
            };
            multiplier * after / (before * self.units[j] * self.weights[j])
        });
        let curved = given.curved().iter().zip(&own.curved).map(|(function, multiplier)| {
            variables_of(function).first().map_or(0.0, |&j| multiplier / self.weights[j])
        });
        Multipliers {
            bounds: &own.bounds / &(&self.weights * &self.units),
            rows: rows.collect(),
            curved: curved.collect(),
        }
    }
}
