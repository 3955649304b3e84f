//! The Karush-Kuhn-Tucker conditions of an equilibrium, over intervals.

use crate::{Entries, Function, Interval};
use std::ops::Range;

/// Constraints `g(x) <= 0` or `g(x) = 0`, and the variables that are chosen within them.
#[derive(Clone)]
#[expect(missing_debug_implementations, reason = "a function has nothing to show")]
pub struct Block<'a> {
    /// The positions of those variables.
    pub own: Range<usize>,
    /// The functions `g`.
    pub constraints: &'a dyn Function,
}

/// `H(w) = (F(x) + ∇g(x)'y, -g(x))` for `w = (x, y)`, where `y` are the multipliers of each block in
/// turn, and a block's gradients are taken by its own variables.
///
/// The operator `F` has one output for each of the last variables `x`. Any before them are parameters.
#[expect(missing_debug_implementations, reason = "a function has nothing to show")]
pub struct Conditions<'a> {
    /// `F`.
    pub operator: &'a dyn Function,
    /// The length of `x`.
    pub n_variables: usize,
    /// The constraints.
    pub blocks: Vec<Block<'a>>,
}

impl Conditions<'_> {
    /// The ranges of `H` on the box `w`, if all functions have ranges.
    pub fn value_ranges(&self, w: &[Interval]) -> Option<Vec<Interval>> {
        self.assemble(w, self.operator.value_ranges(&w[..self.n_variables])?)
    }

    /// The ranges of `H` at the point `w`. An operator without ranges is taken at its word.
    pub(crate) fn values(&self, w: &[f64]) -> Option<Vec<Interval>> {
        let (x, point) = (&w[..self.n_variables], points(w));
        let ranges = self.operator.value_ranges(&point[..x.len()]);
        self.assemble(&point, ranges.unwrap_or_else(|| points(&self.operator.values(x))))
    }

    fn assemble(&self, w: &[Interval], mut h: Vec<Interval>) -> Option<Vec<Interval>> {
        (h.len() == self.operator.n_outputs()).then_some(())?;
        let x = &w[..self.n_variables];
        let first = self.n_parameters();
        for Block { own, constraints } in &self.blocks {
            let multipliers = &w[first + h.len()..];
            for (k, j, slope) in constraints.derivative_ranges(x)? {
                if own.contains(&j) && multipliers[k] != Interval::ZERO {
                    h[j - first] = h[j - first] + multipliers[k] * slope;
                }
            }
            h.extend(constraints.value_ranges(x)?.into_iter().map(|value| -value));
        }
        Some(h)
    }

    /// The ranges of the Jacobian of `H` on the box `w`, if all functions have ranges.
    pub fn derivative_ranges(&self, w: &[Interval]) -> Option<Entries<Interval>> {
        let x = &w[..self.n_variables];
        let first = self.n_parameters();
        let mut entries = self.operator.derivative_ranges(x)?;
        let mut start = self.n_variables;
        for Block { own, constraints } in &self.blocks {
            for (k, j, slope) in constraints.derivative_ranges(x)? {
                entries.push((start + k - first, j, -slope));
                entries.extend(own.contains(&j).then(|| (j - first, start + k, slope)));
            }
            let end = start + constraints.n_outputs();
            if !constraints.has_degree(1) {
                let hessian = constraints.second_derivative_ranges(x, &w[start..end])?.into_iter();
                let own_rows = hessian.filter(|entry| own.contains(&entry.0));
                entries.extend(own_rows.map(|(i, j, entry)| (i - first, j, entry)));
            }
            start = end;
        }
        Some(entries)
    }

    /// Whether `H` is known to be affine.
    pub(crate) fn is_affine(&self) -> bool {
        self.operator.has_degree(1) && self.blocks.iter().all(|b| b.constraints.has_degree(1))
    }

    fn n_parameters(&self) -> usize {
        self.n_variables - self.operator.n_outputs()
    }
}

/// The box that holds the point `x` alone.
pub(crate) fn points(x: &[f64]) -> Vec<Interval> {
    x.iter().map(|&value| Interval::point(value)).collect()
}
