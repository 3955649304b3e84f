//! A dense dual simplex for the tree's LPs: maximize `t` with `z` in `[-1, 1]^n` and rows
//! `a'z + τt <= b`.
//!
//! It only proposes multipliers and points. Bounds are computed from the multipliers with margins
//! and points are checked, so nothing depends on its accuracy.
//!
//! At a vertex, `n + 1` quantities are held in *slots*: variables at a bound, and the slacks of
//! active rows. The tableau gives the other, *basic*, variables in terms of the slots, so a pivot
//! costs `n` times the number of active rows, however many rows there are.

use crate::simd::{self, Kernels, greater, reset, vectorized};

/// Rows are scaled to unit size, so this is a distance relative to the box.
const FEASIBILITY: f64 = 1e-12;

/// The least pivot, relative to the largest entry of its row.
const PIVOT: f64 = 1e-9;

/// The greatest tilt of the objective, in units of the fall that is asked for.
const MAX_TILT: f64 = 1e4;

/// A row of an inherited basis is kept only with a pivot this large. Dropping it costs a step at
/// most.
const WARM_PIVOT: f64 = 1e-5;

/// Added to every gain: the first relative to the largest, the second in case all are zero.
const TIE_BREAK: f64 = 1e-13;
const LEAST_GAIN: f64 = 1e-300;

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
        self.n = n;
        self.width = simd::width(n);
        self.rhs.clear();
    }

    /// Adds the row `factor * (slopes'z + t_slope * t) <= factor * rhs`, for padded `slopes`.
    #[inline(always)]
    pub(crate) fn push(
        &mut self,
        kernels: Kernels,
        slopes: &[f64],
        t_slope: f64,
        rhs: f64,
        factor: f64,
    ) {
        let start = self.rhs.len() * kernels.width;
        if self.rows.len() < start + kernels.width {
            self.grow();
        }
        let row = &mut self.rows[start..][..kernels.width];
        kernels.set_multiple(row, factor, slopes);
        row[self.n] = factor * t_slope;
        self.rhs.push(factor * rhs);
    }

    #[cold]
    fn grow(&mut self) {
        self.rows.resize((self.rhs.len() + 16) * self.width, 0.0);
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

    /// The active rows of the last solve, as `(row, multiplier)`. No multiplier is negative.
    pub(crate) fn multipliers(&self) -> &[(usize, f64)] {
        &self.multipliers
    }

    /// The basic variable at `position`, which may be `t`.
    pub(crate) fn basic(&self, position: usize) -> Option<usize> {
        self.basic.get(position).copied()
    }

    /// The basic `z`.
    pub(crate) fn basic_variables(&self) -> impl Iterator<Item = usize> {
        self.basic.iter().copied().filter(|&j| j < self.n)
    }

    /// At an optimum: a `θ` for which the bound on `t + θ side z_j` says most about the end `side`
    /// of the basic variable `j`, and how far `t` must fall to reach that end. It stops at `enough`.
    #[inline(always)]
    pub(crate) fn penalty(
        &mut self,
        kernels: Kernels,
        j: usize,
        side: f64,
        enough: f64,
    ) -> (f64, f64) {
        self.leaving[..kernels.width]
            .copy_from_slice(&self.tableau[j * kernels.width..][..kernels.width]);
        self.list_candidates(kernels, side);
        let mut distance = 1.0 - side * self.values[j];
        let mut tilt = 0.0;
        let mut fall = 0.0;
        // Where nothing can move the variable, any tilt is valid.
        let most = MAX_TILT * enough;
        while distance > 0.0 && fall <= enough {
            let (ratio, rate, slot) =
                self.next_candidate().unwrap_or((most, f64::INFINITY, self.n));
            fall += (ratio.min(most) - tilt) * distance;
            tilt = ratio.min(most);
            distance -=
                if matches!(self.slots[slot], Quantity::Variable(_)) { 2.0 * rate } else { 2.0 };
        }
        (tilt, fall)
    }

    /// The multipliers of the objective `t + tilt z_j`, in the order of the last optimum's own.
    #[inline(always)]
    pub(crate) fn tilted_multipliers(
        &self,
        j: usize,
        tilt: f64,
    ) -> impl Iterator<Item = (usize, f64)> {
        let gains = &self.tableau[self.n * self.width..];
        let rates = &self.tableau[j * self.width..];
        self.slots.iter().zip(gains.iter().zip(rates)).filter_map(move |(held, (gain, rate))| {
            match *held {
                Quantity::Slack(row) => Some((row, greater(-gain - tilt * rate, 0.0))),
                Quantity::Variable(_) => None,
            }
        })
    }

    /// Sets up a dual feasible basis: `first`, a row that bounds `t`, and as many as fit of
    /// `rows`, solved for `variables`.
    pub(crate) fn start(&mut self, first: usize, rows: &[usize], variables: &[u32]) {
        vectorized(
            self.width,
            #[inline(always)]
            |kernels| self.crash(kernels, first, rows, variables),
        );
    }

    #[inline(always)]
    fn crash(&mut self, kernels: Kernels, first: usize, rows: &[usize], variables: &[u32]) {
        self.tableau.resize((self.n + 1) * kernels.width, 0.0);
        self.limits.clone_from(&self.rhs);
        reset(&mut self.leaving, kernels.width);
        reset(&mut self.values, kernels.width);
        self.basic.clear();
        self.slots.clear();
        self.slots.extend((0..=self.n).map(Quantity::Variable));
        self.express_slack(kernels, first);
        self.pivot_to_zero(kernels, first, self.n);
        for &row in rows.iter().filter(|&&row| row != first) {
            self.express_slack(kernels, row);
            let free = variables.iter().map(|&j| j as usize);
            let free = free.filter(|&j| self.slots[j] == Quantity::Variable(j));
            let slot =
                free.max_by(|&a, &b| self.leaving[a].abs().total_cmp(&self.leaving[b].abs()));
            if let Some(slot) = slot.filter(|&slot| self.leaving[slot].abs() > WARM_PIVOT) {
                self.pivot_to_zero(kernels, row, slot);
            }
        }
        while self.release_negative_multiplier(kernels) {}
        for slot in 0..=self.n {
            if let Quantity::Variable(j) = self.slots[slot] {
                let end =
                    if self.tableau[self.n * kernels.width + slot] > 0.0 { 1.0 } else { -1.0 };
                self.shift(kernels, slot, end - self.values[j]);
                self.values[j] = end;
            }
        }
    }

    #[inline(always)]
    fn pivot_to_zero(&mut self, kernels: Kernels, row: usize, slot: usize) {
        let activity =
            kernels.dot(&self.rows[row * kernels.width..][..kernels.width], &self.values);
        self.shift(kernels, slot, (activity - self.rhs[row]) / self.leaving[slot]);
        self.exchange(kernels, Quantity::Slack(row), slot);
    }

    /// Takes the row with the most negative multiplier out of the basis, if there is one.
    fn release_negative_multiplier(&mut self, kernels: Kernels) -> bool {
        let gain = |slot: usize| self.tableau[self.n * kernels.width + slot];
        let wrong =
            (0..=self.n).filter(|&s| gain(s) > 0.0 && matches!(self.slots[s], Quantity::Slack(_)));
        let Some(slot) = wrong.max_by(|&a, &b| gain(a).total_cmp(&gain(b))) else { return false };
        let rate = |j: usize| self.tableau[j * kernels.width + slot].abs();
        let Some(j) = self.basic_variables().max_by(|&a, &b| rate(a).total_cmp(&rate(b))) else {
            return false;
        };
        self.leaving[..kernels.width]
            .copy_from_slice(&self.tableau[j * kernels.width..][..kernels.width]);
        self.exchange(kernels, Quantity::Variable(j), slot);
        true
    }

    /// Pivots until the vertex is feasible, `t` is below `cutoff`, or `max_pivots` are made.
    pub(crate) fn solve(&mut self, cutoff: f64, max_pivots: usize) -> End {
        self.limits.extend_from_slice(&self.rhs[self.limits.len()..]);
        vectorized(
            self.width,
            #[inline(always)]
            |kernels| self.iterate(kernels, cutoff, max_pivots),
        )
    }

    #[inline(always)]
    fn iterate(&mut self, kernels: Kernels, cutoff: f64, max_pivots: usize) -> End {
        let mut end = End::Unfinished;
        for _ in 0..max_pivots {
            if self.t() < cutoff {
                end = End::CutOff;
                break;
            }
            let Some((quantity, violation)) = self.most_violated(kernels) else {
                end = End::Optimal;
                break;
            };
            // The quantity has to move by `violation` in the direction `sign`.
            let sign = match quantity {
                Quantity::Slack(row) => {
                    self.express_slack(kernels, row);
                    1.0
                }
                Quantity::Variable(j) => {
                    self.leaving[..kernels.width]
                        .copy_from_slice(&self.tableau[j * kernels.width..][..kernels.width]);
                    -self.values[j].signum()
                }
            };
            if !self.enter(kernels, quantity, sign, violation) {
                self.collect_contradiction(quantity, sign);
                return End::Infeasible;
            }
        }
        self.multipliers.clear();
        for (quantity, gain) in self.slots.iter().zip(&self.tableau[self.n * kernels.width..]) {
            if let Quantity::Slack(row) = *quantity {
                self.multipliers.push((row, greater(-gain, 0.0)));
            }
        }
        end
    }

    #[inline(always)]
    fn most_violated(&mut self, kernels: Kernels) -> Option<(Quantity, f64)> {
        self.work += (self.rhs.len() * (self.n + 3)) as u64;
        let mut worst = (Quantity::Variable(self.n), FEASIBILITY);
        let values = &self.values[..kernels.width];
        for (row, (entries, limit)) in
            self.rows.chunks_exact(kernels.width).zip(&self.limits).enumerate()
        {
            let excess = kernels.dot(entries, values) - limit;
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
    fn express_slack(&mut self, kernels: Kernels, row: usize) {
        let entries = &self.rows[row * kernels.width..][..kernels.width];
        let leaving = &mut self.leaving[..kernels.width];
        for (to, quantity) in leaving.iter_mut().zip(&self.slots) {
            *to = match *quantity {
                Quantity::Variable(j) => -entries[j],
                Quantity::Slack(_) => 0.0,
            };
        }
        for &j in &self.basic {
            kernels.add_multiple(leaving, -entries[j], &self.tableau[j * kernels.width..]);
        }
    }

    /// Lists the slots that can move the leaving quantity in the direction `sign`.
    #[inline(always)]
    fn list_candidates(&mut self, kernels: Kernels, sign: f64) {
        let gains = &self.tableau[self.n * kernels.width..][..kernels.width];
        let least_rate = PIVOT * kernels.largest(&self.leaving);
        // Among ratios that tie at zero, this favours the largest pivot.
        let tie_break = TIE_BREAK * kernels.largest(gains) + LEAST_GAIN;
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
    }

    /// Takes the candidate of least ratio.
    #[inline(always)]
    fn next_candidate(&mut self) -> Option<(f64, f64, usize)> {
        let ratios = self.candidates.iter().map(|candidate| candidate.0).enumerate();
        let next = ratios.reduce(|a, b| if b.1 < a.1 { b } else { a })?.0;
        Some(self.candidates.swap_remove(next))
    }

    /// The ratio test, which flips variables to their other bound for as long as that is not
    /// enough. `false` if all slots together cannot remove the violation.
    #[inline(always)]
    fn enter(
        &mut self,
        kernels: Kernels,
        quantity: Quantity,
        sign: f64,
        mut violation: f64,
    ) -> bool {
        self.list_candidates(kernels, sign);
        while let Some((_, rate, slot)) = self.next_candidate() {
            match self.slots[slot] {
                Quantity::Variable(j) if violation - 2.0 * rate > FEASIBILITY => {
                    self.shift(kernels, slot, -2.0 * self.values[j]);
                    violation -= 2.0 * rate;
                }
                _ => {
                    self.shift(kernels, slot, sign * violation / self.leaving[slot]);
                    if let Quantity::Variable(j) = quantity {
                        self.values[j] = -sign;
                    }
                    self.exchange(kernels, quantity, slot);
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
    fn shift(&mut self, kernels: Kernels, slot: usize, step: f64) {
        for &j in &self.basic {
            self.values[j] += step * self.tableau[j * kernels.width + slot];
        }
        if let Quantity::Variable(j) = self.slots[slot] {
            self.values[j] += step;
        }
    }

    /// Puts `quantity`, as expressed in `leaving`, into `slot`.
    #[inline(always)]
    fn exchange(&mut self, kernels: Kernels, quantity: Quantity, slot: usize) {
        match quantity {
            Quantity::Variable(left) => self.basic.retain(|&j| j != left),
            Quantity::Slack(row) => self.limits[row] = f64::INFINITY,
        }
        // From here on, `leaving` gives the entering quantity in terms of the new slots.
        let leaving = &mut self.leaving[..kernels.width];
        let inverse = 1.0 / leaving[slot];
        leaving.iter_mut().for_each(|entry| *entry *= -inverse);
        leaving[slot] = inverse;
        for &j in &self.basic {
            let row = &mut self.tableau[j * kernels.width..][..kernels.width];
            let factor = std::mem::take(&mut row[slot]);
            kernels.add_multiple(row, factor, leaving);
        }
        match std::mem::replace(&mut self.slots[slot], quantity) {
            Quantity::Variable(j) => {
                self.tableau[j * kernels.width..][..kernels.width].copy_from_slice(leaving);
                self.basic.push(j);
            }
            Quantity::Slack(row) => self.limits[row] = self.rhs[row],
        }
        self.work += (2 * (self.basic.len() + 8) * kernels.width + 200) as u64;
    }
}

#[cfg(test)]
mod tests;
