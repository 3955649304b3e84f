//! A problem's KKT system in the form that `pcmp_check` takes.

use crate::{Kkt, Operator, Problem, Sense};
use pcmp_model::Interval;
use pcmp_model::functions::Stacked;
use pcmp_model::pcmp_check::{Block, Complementarity, Conditions, Entries};
use std::ops::Neg;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(super) struct System<'a> {
    operator: Signed<'a>,
    constraints: Stacked,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl<'a> System<'a> {
    pub(super) fn new(problem: &'a Problem, kkt: &Kkt) -> Self {
        Self {
            operator: Signed { problem, evaluations: AtomicU64::new(0) },
            constraints: kkt.constraints(),
            lower: kkt.bounds().lower.to_vec(),
            upper: kkt.bounds().upper.to_vec(),
        }
    }

    pub(super) fn checked(&self) -> Complementarity<'_> {
        let n_variables = self.operator.n_outputs();
        let blocks = vec![Block { own: 0..n_variables, constraints: &self.constraints }];
        Complementarity {
            conditions: Conditions { operator: &self.operator, n_variables, blocks },
            lower: &self.lower,
            upper: &self.upper,
        }
    }

    /// How often the checks have evaluated the operator in floating point.
    pub(super) fn evaluations(&self) -> u64 {
        self.operator.evaluations.load(Relaxed)
    }
}

/// The problem's operator in the `>=` sense.
struct Signed<'a> {
    problem: &'a Problem,
    evaluations: AtomicU64,
}

impl Signed<'_> {
    fn signed<T: Neg<Output = T>>(&self, value: T) -> T {
        match self.problem.sense() {
            Sense::AtLeast => value,
            Sense::AtMost => -value,
        }
    }
}

impl Operator for Signed<'_> {
    fn n_outputs(&self) -> usize {
        self.problem.dimension()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        self.evaluations.fetch_add(1, Relaxed);
        self.problem.operator().values(x).into_iter().map(|value| self.signed(value)).collect()
    }

    fn degree(&self, output: usize) -> Option<usize> {
        self.problem.operator().degree(output)
    }

    fn has_degree(&self, degree: usize) -> bool {
        self.problem.operator().has_degree(degree)
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        let ranges = self.problem.operator().value_ranges(x)?;
        Some(ranges.into_iter().map(|range| self.signed(range)).collect())
    }

    fn derivative_ranges(&self, x: &[Interval]) -> Option<Entries<Interval>> {
        let entries = self.problem.operator().derivative_ranges(x)?;
        Some(entries.into_iter().map(|(i, j, range)| (i, j, self.signed(range))).collect())
    }
}
