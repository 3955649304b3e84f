//! A dense dual simplex for the tree's LPs: maximize `t` with `z` in `[-1, 1]^n` and rows
//! `a'z + τt <= b`.
//!
//! It only proposes multipliers and points. Bounds are computed from the multipliers with margins
//! and points are checked, so nothing depends on its accuracy.
//!
//! At a vertex, `n + 1` quantities are held in *slots*: variables at a bound, and the slacks of
//! active rows. The tableau gives the other, *basic*, variables in terms of the slots, so a pivot
//! costs `n` times the number of active rows, however many rows there are.

use crate::lanes::{self, add_multiple, dot, largest, reset, set_multiple, vectorized};

/// Rows are scaled to unit size, so this is a distance relative to the box.
const FEASIBILITY: f64 = 1e-12;

/// The least pivot, relative to the largest entry of its row.
const PIVOT: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Quantity {
    Variable(usize),
    Slack(usize),
}

/// How [`Simplex::solve`] ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    Optimal,
    /// `t` fell below the cutoff.
    CutOff,
    /// The multipliers are those of a contradiction.
    Infeasible,
    /// The pivots ran out. The multipliers still give a bound.
    Unfinished,
}

#[derive(Default)]
pub(crate) struct Simplex {
    /// The number of `z`; variable `n` is `t`.
    n: usize,
    /// The padded length of all rows.
    width: usize,
    rows: Vec<f64>,
    rhs: Vec<f64>,
    /// `rhs`, but infinite for the active rows, which pricing must pass over.
    limits: Vec<f64>,
    /// One row for each variable, meaningful for the basic ones.
    tableau: Vec<f64>,
    slots: Vec<Quantity>,
    basic: Vec<usize>,
    values: Vec<f64>,
    /// The leaving quantity in terms of the slots.
    leaving: Vec<f64>,
    /// `(ratio, rate, slot)` of the slots that can enter.
    candidates: Vec<(f64, f64, usize)>,
    multipliers: Vec<(usize, f64)>,
    /// Multiplications so far, roughly.
    pub(crate) work: u64,
}

impl Simplex {
    /// Removes all rows.
    pub(crate) fn clear(&mut self, n: usize) {
        (self.n, self.width) = (n, lanes::width(n));
        self.rhs.clear();
    }

    /// Adds the row `factor * (slopes'z + t_slope * t) <= factor * rhs`.
    #[inline(always)]
    pub(crate) fn push(&mut self, slopes: &[f64], t_slope: f64, rhs: f64, factor: f64) {
        let start = self.rhs.len() * self.width;
        if self.rows.len() < start + self.width {
            self.rows.resize(start + 16 * self.width, 0.0);
        }
        set_multiple(&mut self.rows[start..], factor, slopes);
        self.rows[start + self.n] = factor * t_slope;
        self.rhs.push(factor * rhs);
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.rows[row * self.width..][..self.width]
    }

    pub(crate) fn rhs(&self, row: usize) -> f64 {
        self.rhs[row]
    }

    pub(crate) fn z(&self) -> &[f64] {
        &self.values[..self.n]
    }

    pub(crate) fn t(&self) -> f64 {
        self.values[self.n]
    }

    /// The positive multipliers of the last solve, as `(row, multiplier)`.
    pub(crate) fn multipliers(&self) -> &[(usize, f64)] {
        &self.multipliers
    }

    /// The basic `z`.
    pub(crate) fn basic_variables(&self) -> impl Iterator<Item = usize> {
        self.basic.iter().copied().filter(|&j| j < self.n)
    }

    /// Sets up a dual feasible basis: `first`, a row that bounds `t`, and as many as fit of
    /// `rows`, solved for `variables`.
    pub(crate) fn start(&mut self, first: usize, rows: &[usize], variables: &[u32]) {
        vectorized(
            #[inline(always)]
            || self.crash(first, rows, variables),
        );
    }

    #[inline(always)]
    fn crash(&mut self, first: usize, rows: &[usize], variables: &[u32]) {
        let width = self.width;
        self.tableau.resize((self.n + 1) * width, 0.0);
        self.limits.clone_from(&self.rhs);
        reset(&mut self.leaving, width);
        reset(&mut self.values, width);
        self.basic.clear();
        self.slots.clear();
        self.slots.extend((0..=self.n).map(Quantity::Variable));
        self.express_slack(first);
        self.pivot_to_zero(first, self.n);
        for &row in rows.iter().filter(|&&row| row != first) {
            self.express_slack(row);
            let free = variables.iter().map(|&j| j as usize);
            let free = free.filter(|&j| self.slots[j] == Quantity::Variable(j));
            let slot =
                free.max_by(|&a, &b| self.leaving[a].abs().total_cmp(&self.leaving[b].abs()));
            if let Some(slot) = slot.filter(|&slot| self.leaving[slot].abs() > 1e-5) {
                self.pivot_to_zero(row, slot);
            }
        }
        while self.release_negative_multiplier() {}
        for slot in 0..=self.n {
            if let Quantity::Variable(j) = self.slots[slot] {
                let end = if self.tableau[self.n * width + slot] > 0.0 { 1.0 } else { -1.0 };
                self.shift(slot, end - self.values[j]);
                self.values[j] = end;
            }
        }
    }

    #[inline(always)]
    fn pivot_to_zero(&mut self, row: usize, slot: usize) {
        let activity = dot(self.row(row), &self.values);
        self.shift(slot, (activity - self.rhs[row]) / self.leaving[slot]);
        self.exchange(Quantity::Slack(row), slot);
    }

    /// Takes the row with the most negative multiplier out of the basis, if there is one.
    fn release_negative_multiplier(&mut self) -> bool {
        let width = self.width;
        let gain = |slot: usize| self.tableau[self.n * width + slot];
        let wrong =
            (0..=self.n).filter(|&s| gain(s) > 0.0 && matches!(self.slots[s], Quantity::Slack(_)));
        let Some(slot) = wrong.max_by(|&a, &b| gain(a).total_cmp(&gain(b))) else { return false };
        let rate = |j: usize| self.tableau[j * width + slot].abs();
        let Some(j) = self.basic_variables().max_by(|&a, &b| rate(a).total_cmp(&rate(b))) else {
            return false;
        };
        self.leaving.copy_from_slice(&self.tableau[j * width..][..width]);
        self.exchange(Quantity::Variable(j), slot);
        true
    }

    /// Pivots until the vertex is feasible, `t` is below `cutoff`, or `max_pivots` are made.
    pub(crate) fn solve(&mut self, cutoff: f64, max_pivots: usize) -> End {
        self.limits.extend_from_slice(&self.rhs[self.limits.len()..]);
        vectorized(
            #[inline(always)]
            || self.iterate(cutoff, max_pivots),
        )
    }

    #[inline(always)]
    fn iterate(&mut self, cutoff: f64, max_pivots: usize) -> End {
        let width = self.width;
        let mut end = End::Unfinished;
        for _ in 0..max_pivots {
            if self.t() < cutoff {
                end = End::CutOff;
                break;
            }
            let Some((quantity, violation)) = self.most_violated() else {
                end = End::Optimal;
                break;
            };
            // The quantity has to move by `violation` in the direction `sign`.
            let sign = match quantity {
                Quantity::Slack(row) => {
                    self.express_slack(row);
                    1.0
                }
                Quantity::Variable(j) => {
                    self.leaving.copy_from_slice(&self.tableau[j * width..][..width]);
                    -self.values[j].signum()
                }
            };
            if !self.enter(quantity, sign, violation) {
                self.collect_contradiction(quantity, sign);
                return End::Infeasible;
            }
        }
        self.multipliers.clear();
        for (quantity, gain) in self.slots.iter().zip(&self.tableau[self.n * width..]) {
            if let (Quantity::Slack(row), true) = (*quantity, *gain < 0.0) {
                self.multipliers.push((row, -gain));
            }
        }
        end
    }

    #[inline(always)]
    fn most_violated(&mut self) -> Option<(Quantity, f64)> {
        self.work += (self.rhs.len() * (self.n + 3)) as u64;
        let mut worst = (Quantity::Variable(self.n), FEASIBILITY);
        for (row, (entries, limit)) in
            self.rows.chunks_exact(self.width).zip(&self.limits).enumerate()
        {
            let excess = dot(entries, &self.values) - limit;
            if excess > worst.1 {
                worst = (Quantity::Slack(row), excess);
            }
        }
        for j in self.basic_variables() {
            if self.values[j].abs() - 1.0 > worst.1 {
                worst = (Quantity::Variable(j), self.values[j].abs() - 1.0);
            }
        }
        (worst.1 > FEASIBILITY).then_some(worst)
    }

    #[inline(always)]
    fn express_slack(&mut self, row: usize) {
        let width = self.width;
        let entries = &self.rows[row * width..][..width];
        for (to, quantity) in self.leaving.iter_mut().zip(&self.slots) {
            *to = match *quantity {
                Quantity::Variable(j) => -entries[j],
                Quantity::Slack(_) => 0.0,
            };
        }
        for &j in &self.basic {
            add_multiple(&mut self.leaving, -entries[j], &self.tableau[j * width..]);
        }
    }

    /// The ratio test, which flips variables to their other bound for as long as that is not
    /// enough. `false` if all slots together cannot remove the violation.
    #[inline(always)]
    fn enter(&mut self, quantity: Quantity, sign: f64, mut violation: f64) -> bool {
        let width = self.width;
        let gains = &self.tableau[self.n * width..];
        let least_rate = PIVOT * largest(&self.leaving);
        // Among ratios that tie at zero, this favours the largest pivot.
        let tie_break = 1e-13 * largest(gains) + 1e-300;
        self.candidates.clear();
        for (slot, (held, gain)) in self.slots.iter().zip(gains).enumerate() {
            let direction = match *held {
                Quantity::Variable(j) => -self.values[j],
                Quantity::Slack(_) => 1.0,
            };
            let rate = sign * direction * self.leaving[slot];
            if rate > least_rate {
                self.candidates.push((
                    ((-gain * direction).max(0.0) + tie_break) / rate,
                    rate,
                    slot,
                ));
            }
        }
        while !self.candidates.is_empty() {
            let ratios = self.candidates.iter().map(|candidate| candidate.0).enumerate();
            let next = ratios.fold((0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a }).0;
            let (_, rate, slot) = self.candidates.swap_remove(next);
            match self.slots[slot] {
                Quantity::Variable(j) if violation - 2.0 * rate > FEASIBILITY => {
                    self.shift(slot, -2.0 * self.values[j]);
                    violation -= 2.0 * rate;
                }
                _ => {
                    self.shift(slot, sign * violation / self.leaving[slot]);
                    if let Quantity::Variable(j) = quantity {
                        self.values[j] = -sign;
                    }
                    self.exchange(quantity, slot);
                    return true;
                }
            }
        }
        false
    }

    fn collect_contradiction(&mut self, quantity: Quantity, sign: f64) {
        self.multipliers.clear();
        if let Quantity::Slack(row) = quantity {
            self.multipliers.push((row, 1.0));
        }
        for (held, rate) in self.slots.iter().zip(&self.leaving) {
            if let (Quantity::Slack(row), true) = (*held, sign * rate < 0.0) {
                self.multipliers.push((row, -sign * rate));
            }
        }
    }

    /// Moves the quantity in `slot` by `step`, and the basic variables with it.
    #[inline(always)]
    fn shift(&mut self, slot: usize, step: f64) {
        let width = self.width;
        for &j in &self.basic {
            self.values[j] += step * self.tableau[j * width + slot];
        }
        if let Quantity::Variable(j) = self.slots[slot] {
            self.values[j] += step;
        }
    }

    /// Puts `quantity`, as expressed in `leaving`, into `slot`.
    #[inline(always)]
    fn exchange(&mut self, quantity: Quantity, slot: usize) {
        let width = self.width;
        match quantity {
            Quantity::Variable(left) => self.basic.retain(|&j| j != left),
            Quantity::Slack(row) => self.limits[row] = f64::INFINITY,
        }
        // From here on, `leaving` gives the entering quantity in terms of the new slots.
        let inverse = 1.0 / self.leaving[slot];
        self.leaving.iter_mut().for_each(|entry| *entry *= -inverse);
        self.leaving[slot] = inverse;
        for &j in &self.basic {
            let row = &mut self.tableau[j * width..][..width];
            let factor = std::mem::take(&mut row[slot]);
            add_multiple(row, factor, &self.leaving);
        }
        match std::mem::replace(&mut self.slots[slot], quantity) {
            Quantity::Variable(j) => {
                set_multiple(&mut self.tableau[j * width..], 1.0, &self.leaving);
                self.basic.push(j);
            }
            Quantity::Slack(row) => self.limits[row] = self.rhs[row],
        }
        self.work += (2 * (self.basic.len() + 8) * width + 200) as u64;
    }
}
