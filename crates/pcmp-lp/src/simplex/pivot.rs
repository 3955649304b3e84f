//! The steps of the dual simplex.

use super::Breakpoint;
use super::{NONBASIC, Simplex};
use crate::vectors::{greater, lesser, widened};
use pcmp_model::Run;

/// Columns and rows are scaled to about 1, so this is a distance relative to the box.
const FEASIBILITY: f64 = 1e-12;

/// Violations that no step removes and no proof confirms are put up with, up to this size.
const MAX_TOLERATED: f64 = 1e-6;

/// The pivot is known from its row and its column. If they differ by this share, the factors are bad.
const PIVOT_MISMATCH: f64 = 1e-7;

/// Looking at all infeasible rows of a large LP would take longer than the step.
const MAX_PRICED: usize = 100;

/// After this many steps without gain, the reduced costs are moved apart by up to so many tolerances.
const STALLED_STEPS: usize = 60;
const PERTURBATION: f64 = 1e4;

/// Breakpoints are looked for within these multiples of the usual step, in turn. That is an average
/// which gives the last step this weight.
const STEP_GUESSES: [f64; 3] = [3.0, 30.0, 1e100];
const STEP_MEMORY: f64 = 0.2;

/// The work between looks at the clock: a fraction of a millisecond.
const WATCH_WORK: u64 = 2_000_000;

/// Weights that began as guesses can turn negative.
const LEAST_WEIGHT: f64 = 1e-2;

/// How [`Simplex::solve`] ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Optimal,
    /// The value fell below the cutoff.
    CutOff,
    /// It is proved that no point is within the rows' margins.
    Infeasible,
    /// The pivots or the time ran out. The multipliers still give a bound.
    Unfinished,
}

/// A set of positions, which is searched in turns.
#[derive(Clone)]
pub(super) struct Suspects {
    list: Vec<u32>,
    is_listed: Vec<bool>,
    next: usize,
}

impl Suspects {
    pub(super) fn new(n_rows: usize) -> Self {
        Self { list: Vec::new(), is_listed: vec![false; n_rows], next: 0 }
    }

    #[inline]
    pub(super) fn add(&mut self, position: usize) {
        if !std::mem::replace(&mut self.is_listed[position], true) {
            self.list.push(position as u32);
        }
    }
}

impl Simplex<'_> {
    /// Pivots until `x` is optimal, the value is below `cutoff`, or the work exceeds `budget`.
    pub fn solve(&mut self, cutoff: f64, budget: u64, run: &Run) -> End {
        let limit = self.work().saturating_add(budget);
        if self.is_stale {
            self.refresh();
        } else {
            self.make_up_for_moves();
        }
        let mut tolerance = FEASIBILITY;
        let mut stalled = 0;
        let mut watched = self.work();
        while self.value >= cutoff {
            let Some((j, violation)) = self.most_violated(tolerance) else { return End::Optimal };
            if self.work() > watched + WATCH_WORK {
                watched = self.work();
                if watched > limit || run.interruption().is_some() {
                    return End::Unfinished;
                }
            }
            let before = self.value;
            self.compute_row(j);
            if !self.step(j, violation, tolerance) {
                if self.row_is_contradiction() {
                    return End::Infeasible;
                } else if !self.factors.is_fresh() {
                    self.refactorize();
                } else if violation.abs() < MAX_TOLERATED {
                    tolerance = 2.0 * violation.abs();
                } else {
                    return End::Unfinished;
                }
            }
            stalled = if self.value < before - self.dual_tolerance { 0 } else { stalled + 1 };
            if stalled == STALLED_STEPS {
                self.perturb();
            }
            if self.factors.is_worn(self.matrix.n_entries()) {
                self.refactorize();
            }
        }
        End::CutOff
    }

    /// How far basic column `j` lies above where it may be; negative if below.
    #[inline]
    fn violation(&self, j: usize) -> f64 {
        let cost = self.reduced_costs[j];
        let lower = if cost > self.dual_tolerance { self.upper[j] } else { self.lower[j] };
        let upper = if cost < -self.dual_tolerance { self.lower[j] } else { self.upper[j] };
        self.x[j] - lesser(greater(self.x[j], lower), upper)
    }

    /// The basic column along whose row the value falls most steeply, and its violation.
    fn most_violated(&mut self, tolerance: f64) -> Option<(usize, f64)> {
        let mut best = None;
        let mut best_score = 0.0;
        let mut n_priced = 0;
        while n_priced < self.suspects.list.len().min(MAX_PRICED) {
            self.visits += 3;
            if self.suspects.next >= self.suspects.list.len() {
                self.suspects.next = 0;
            }
            let position = self.suspects.list[self.suspects.next] as usize;
            let j = self.basis[position] as usize;
            let violation = self.violation(j);
            if violation.abs() <= tolerance {
                self.suspects.is_listed[position] = false;
                self.suspects.list.swap_remove(self.suspects.next);
                continue;
            }
            if violation * violation > best_score * self.weights[j] || best.is_none() {
                best_score = violation * violation / self.weights[j];
                best = Some((j, violation));
            }
            self.suspects.next += 1;
            n_priced += 1;
        }
        best
    }

    /// Computes the row of the tableau for basic column `j`: an equation in which it has the entry 1.
    pub fn compute_row(&mut self, j: usize) {
        self.inverse_row.clear();
        self.inverse_row.set(self.positions[j] as usize, 1.0);
        self.factors.solve_transposed(&mut self.inverse_row);
        let mut squared_length = 0.0;
        widened(
            #[inline(always)]
            || {
                self.pivot_row.clear();
                self.inverse_row.for_each(
                    #[inline(always)]
                    |position, entry| {
                        if entry != 0.0 {
                            let i = self.factors.row_at(position);
                            self.visits += self.matrix.add_row(i, entry, &mut self.pivot_row);
                            squared_length += entry * entry;
                        }
                    },
                );
            },
        );
        self.weights[j] = squared_length;
        self.visits += 50 + self.x.len() / 16;
    }

    /// One step along the computed row of column `j`. `false` if all columns together cannot remove
    /// its `violation`, or the factors are bad.
    fn step(&mut self, j: usize, violation: f64, tolerance: f64) -> bool {
        let sign = violation.signum();
        // A column that is held at an end has a breakpoint of its own.
        let is_held = sign * self.reduced_costs[j] < -self.dual_tolerance;
        self.freedom[j] = if is_held { sign } else { 0.0 };
        let choice = STEP_GUESSES.into_iter().find_map(|factor| {
            self.find_breakpoints(sign, violation.abs(), factor * self.usual_step);
            self.choose_entering(violation.abs() - tolerance)
        });
        self.freedom[j] = 0.0;
        let Some((n_passed, entering)) = choice else { return false };
        let step = entering.ratio.min(STEP_GUESSES[0] * self.usual_step).max(self.dual_tolerance);
        self.usual_step += STEP_MEMORY * (step - self.usual_step);
        if entering.column != j && !self.compute_column(j, entering.column) {
            return false;
        }

        let mut ends_at_upper = (sign > 0.0) != is_held;
        self.value -= entering.ratio * violation.abs();
        for k in 0..n_passed {
            let Breakpoint { column, ratio, reach, .. } = self.breakpoints[k];
            self.value += (entering.ratio - ratio) * reach;
            if column == j {
                ends_at_upper = !ends_at_upper;
            } else {
                self.move_to_end(column, self.freedom[column] > 0.0);
            }
        }
        if n_passed > 0 {
            self.make_up_for_moves();
        }
        self.move_multipliers(-sign * entering.ratio);
        self.reduced_costs[entering.column] = 0.0;
        if entering.column != j {
            self.exchange(j, entering.column, ends_at_upper);
        }
        self.pivots += 1;
        true
    }

    /// Solves for the `entering` column, and tells whether its pivot can be used.
    fn compute_column(&mut self, leaving: usize, entering: usize) -> bool {
        self.pivot_column.clear();
        self.factors.add_column(1.0, self.matrix.column(entering), &mut self.pivot_column);
        self.factors.solve(&mut self.pivot_column);
        let pivot = self.pivot_column.get(self.positions[leaving] as usize);
        let mismatch = (pivot / self.pivot_row.get(entering) - 1.0).abs();
        mismatch <= if self.factors.is_fresh() { 0.5 } else { PIVOT_MISMATCH }
    }

    fn move_multipliers(&mut self, length: f64) {
        if length == 0.0 {
            return;
        }
        self.inverse_row.for_each(|position, entry| {
            self.multipliers[self.factors.row_at(position)] += length * entry;
        });
        self.visits += widened(
            #[inline(always)]
            || self.pivot_row.add_to(-length, &mut self.reduced_costs),
        );
    }

    fn exchange(&mut self, leaving: usize, entering: usize, ends_at_upper: bool) {
        let position = self.positions[leaving] as usize;
        let pivot = self.pivot_column.get(position);
        let before = self.x[leaving];
        let end = if ends_at_upper { self.upper[leaving] } else { self.lower[leaving] };
        let length = (before - end) / pivot;

        // The weights follow Forrest and Goldfarb's dual steepest edge.
        self.factors.solve(&mut self.inverse_row);
        let weight = self.weights[leaving];
        let inverse_pivot = 1.0 / pivot;
        self.visits += 4 * self.pivot_column.for_each(|k, entry| {
            let j = self.basis[k] as usize;
            self.x[j] -= length * entry;
            self.suspects.add(k);
            let share = entry * inverse_pivot;
            let changed =
                self.weights[j] + share * (share * weight - 2.0 * self.inverse_row.get(k));
            self.weights[j] = changed.max(LEAST_WEIGHT);
        });
        self.weights[entering] = (weight * inverse_pivot * inverse_pivot).max(LEAST_WEIGHT);

        self.x[entering] += length;
        self.freedom[entering] = 0.0;
        self.put_at_end(leaving, ends_at_upper);
        self.basis[position] = entering as u32;
        self.positions[entering] = position as u32;
        self.positions[leaving] = NONBASIC;
        self.factors.update(position, &self.pivot_column);
    }

    /// Breaks ties among the reduced costs. The next certificate computes them anew.
    fn perturb(&mut self) {
        let mut random = fastrand::Rng::with_seed(self.pivots as u64);
        let size = PERTURBATION * self.dual_tolerance;
        for (cost, freedom) in self.reduced_costs.iter_mut().zip(&self.freedom) {
            *cost -= freedom * size * random.f64();
        }
        self.visits += 3 * self.x.len();
    }
}
