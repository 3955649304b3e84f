//! A dense dual simplex for the tree's LPs: maximize `t` with `z` in `[-1, 1]^n` and rows
//! `a'z + τt <= b`.
//!
//! It only proposes multipliers and points. Bounds are computed from the multipliers with margins
//! and points are checked, so nothing depends on its accuracy.
//!
//! At a vertex, `n + 1` quantities are held in *slots*: variables at a bound, and the slacks of
//! active rows. The tableau gives the other, *basic*, variables in terms of the slots, so a pivot
//! costs `n` times the number of active rows, however many rows there are.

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
    /// The rows' coefficients by variable, `stride` apart, so that pricing vectorizes.
    columns: Vec<f64>,
    stride: usize,
    rhs: Vec<f64>,
    excess: Vec<f64>,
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
    /// Removes all rows, and makes room for about `n_rows`.
    pub(crate) fn clear(&mut self, n: usize, n_rows: usize) {
        self.n = n;
        self.rhs.clear();
        self.stride = n_rows + 8;
        if self.columns.len() < (n + 1) * self.stride {
            self.columns.resize((n + 1) * self.stride, 0.0);
        }
    }

    /// Adds the row `factor * (slopes'z + t_slope * t) <= factor * rhs`.
    pub(crate) fn push(&mut self, slopes: &[f64], t_slope: f64, rhs: f64, factor: f64) {
        let row = self.rhs.len();
        if row == self.stride {
            self.widen();
        }
        for (column, slope) in self.columns.chunks_exact_mut(self.stride).zip(slopes) {
            column[row] = factor * slope;
        }
        self.columns[self.n * self.stride + row] = factor * t_slope;
        self.rhs.push(factor * rhs);
    }

    fn widen(&mut self) {
        let old = self.stride;
        self.stride *= 2;
        self.columns.resize(self.columns.len().max((self.n + 1) * self.stride), 0.0);
        for j in (1..=self.n).rev() {
            self.columns.copy_within(j * old..(j + 1) * old, j * self.stride);
        }
    }

    pub(crate) fn entry(&self, row: usize, variable: usize) -> f64 {
        self.columns[variable * self.stride + row]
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
        let width = self.n + 1;
        self.tableau.resize(width * width, 0.0);
        self.leaving.resize(width, 0.0);
        self.values.clear();
        self.values.resize(width, 0.0);
        self.basic.clear();
        self.slots.clear();
        self.slots.extend((0..width).map(Quantity::Variable));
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
        for slot in 0..width {
            if let Quantity::Variable(j) = self.slots[slot] {
                let end = if self.tableau[self.n * width + slot] > 0.0 { 1.0 } else { -1.0 };
                self.shift(slot, end - self.values[j]);
                self.values[j] = end;
            }
        }
    }

    fn pivot_to_zero(&mut self, row: usize, slot: usize) {
        let activity: f64 = (0..=self.n).map(|j| self.entry(row, j) * self.values[j]).sum();
        self.shift(slot, (activity - self.rhs[row]) / self.leaving[slot]);
        self.exchange(Quantity::Slack(row), slot);
    }

    /// Takes the row with the most negative multiplier out of the basis, if there is one.
    fn release_negative_multiplier(&mut self) -> bool {
        let width = self.n + 1;
        let gain = |slot: usize| self.tableau[self.n * width + slot];
        let wrong =
            (0..width).filter(|&s| gain(s) > 0.0 && matches!(self.slots[s], Quantity::Slack(_)));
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
        let width = self.n + 1;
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

    fn most_violated(&mut self) -> Option<(Quantity, f64)> {
        self.excess.clear();
        self.excess.extend(self.rhs.iter().map(|rhs| -rhs));
        for (column, &value) in self.columns.chunks_exact(self.stride).zip(&self.values) {
            add_multiple(&mut self.excess, value, column);
        }
        self.work += (self.excess.len() * (self.n + 3)) as u64;
        for quantity in &self.slots {
            if let Quantity::Slack(row) = *quantity {
                self.excess[row] = 0.0;
            }
        }
        let mut worst = (Quantity::Variable(self.n), FEASIBILITY);
        for (row, &excess) in self.excess.iter().enumerate() {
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

    fn express_slack(&mut self, row: usize) {
        let width = self.n + 1;
        for (to, quantity) in self.leaving.iter_mut().zip(&self.slots) {
            *to = match *quantity {
                Quantity::Variable(j) => -self.columns[j * self.stride + row],
                Quantity::Slack(_) => 0.0,
            };
        }
        for &j in &self.basic {
            let entry = self.columns[j * self.stride + row];
            add_multiple(&mut self.leaving, -entry, &self.tableau[j * width..]);
        }
    }

    /// The ratio test, which flips variables to their other bound for as long as that is not
    /// enough. `false` if all slots together cannot remove the violation.
    fn enter(&mut self, quantity: Quantity, sign: f64, mut violation: f64) -> bool {
        let width = self.n + 1;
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
            let ratio = |k: usize| self.candidates[k].0;
            let next =
                (1..self.candidates.len()).fold(0, |a, b| if ratio(b) < ratio(a) { b } else { a });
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
    fn shift(&mut self, slot: usize, step: f64) {
        let width = self.n + 1;
        for &j in &self.basic {
            self.values[j] += step * self.tableau[j * width + slot];
        }
        if let Quantity::Variable(j) = self.slots[slot] {
            self.values[j] += step;
        }
    }

    /// Puts `quantity`, as expressed in `leaving`, into `slot`.
    fn exchange(&mut self, quantity: Quantity, slot: usize) {
        let width = self.n + 1;
        if let Quantity::Variable(left) = quantity {
            self.basic.retain(|&j| j != left);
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
        if let Quantity::Variable(j) = std::mem::replace(&mut self.slots[slot], quantity) {
            self.tableau[j * width..][..width].copy_from_slice(&self.leaving);
            self.basic.push(j);
        }
        self.work += (2 * (self.basic.len() + 8) * width + 200) as u64;
    }
}

/// `target += factor * source`, over the length of `target`.
pub(crate) fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    for (to, from) in target.iter_mut().zip(source) {
        *to += factor * from;
    }
}

fn largest(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |largest, value| if value.abs() > largest { value.abs() } else { largest })
}
