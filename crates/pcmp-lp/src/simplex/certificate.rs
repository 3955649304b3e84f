//! What the multipliers prove, with a margin for every rounding. Nothing else in the simplex needs
//! to be right.

use super::Simplex;
use crate::vectors::{self, greater};

/// A bound on `c'x` for all `x` within the bounds that meet the rows up to their margins.
#[derive(Clone, Copy, Debug)]
pub struct Certified {
    pub bound: f64,
    /// The part of the bound that is margin.
    pub margin: f64,
}

impl Simplex<'_> {
    /// A reduced cost has a term for each row, and the bound adds them up in blocks. Each operation
    /// is off by ε/2 of the terms' sizes at most, so this share of them is twice enough.
    fn rounding(&self) -> f64 {
        (self.matrix.longest_column() + vectors::roundings_in_sum(self.x.len()) + 8) as f64
            * f64::EPSILON
    }

    /// What a multiplier of 1 on row `i` adds to the margin. The row's terms are at most its size,
    /// since the columns lie in `[-1, 1]`.
    #[inline]
    fn margin_of_row(&self, i: usize, rounding: f64) -> f64 {
        let slack = self.matrix.n_structural() + i;
        let reach = greater(self.lower[slack].abs(), self.upper[slack].abs());
        self.row_margins[i] + rounding * (self.matrix.row_size(i) + reach)
    }

    /// The bound of the present multipliers, for costs whose sizes add up to at most `cost_size`.
    ///
    /// Afterwards `c'x` is also at most the bound less what each column loses by its reduced cost,
    /// away from its favoured end.
    pub fn certify(&mut self, cost_size: f64) -> Certified {
        self.compute_reduced_costs();
        let rounding = self.rounding();
        let rows = self.multipliers.iter().enumerate();
        let of_rows: f64 = rows.map(|(i, y)| y.abs() * self.margin_of_row(i, rounding)).sum();
        let margin = rounding * cost_size + of_rows;
        self.visits += self.x.len() / 2 + 3 * self.basis.len();
        let bound = self.value + margin;
        Certified { bound: if bound.is_nan() { f64::INFINITY } else { bound }, margin }
    }

    fn margin_of_computed_row(&self) -> f64 {
        let rounding = self.rounding();
        let mut margin = 0.0;
        self.inverse_row.for_each(|position, entry| {
            margin += entry.abs() * self.margin_of_row(self.factors.row_at(position), rounding);
        });
        margin
    }

    /// How much the greatest value of `costs'x` rises if `tilt` times the computed row is added to
    /// `costs`, rounded up.
    #[inline(always)]
    fn rise(&self, costs: impl Fn(usize) -> f64, tilt: f64) -> f64 {
        let mut rise = 0.0;
        let mut size = 0.0;
        let count = self.pivot_row.for_each(|j, entry| {
            let term = self.best_term(j, costs(j) + tilt * entry) - self.best_term(j, costs(j));
            rise += term;
            size += term.abs();
        });
        rise + count as f64 * f64::EPSILON * size
    }

    /// Whether the computed row, which is zero at a feasible point, keeps one sign within the bounds.
    pub(super) fn row_is_contradiction(&self) -> bool {
        let margin = self.margin_of_computed_row();
        self.rise(|_| 0.0, 1.0) < -margin || self.rise(|_| 0.0, -1.0) < -margin
    }

    /// After [`certify`](Self::certify): how much the bound rises at most if `tilt` times the
    /// computed row is added to the reduced costs, and the one that column `j` then has.
    pub fn tilted(&mut self, j: usize, tilt: f64) -> (f64, f64) {
        let rise = self.rise(|k| self.reduced_costs[k], tilt);
        self.visits +=
            self.pivot_row.words().map(|word| word.1.count_ones() as usize).sum::<usize>();
        let cost = self.reduced_costs[j] + tilt * self.pivot_row.get(j);
        (rise + tilt.abs() * self.margin_of_computed_row(), cost)
    }
}
