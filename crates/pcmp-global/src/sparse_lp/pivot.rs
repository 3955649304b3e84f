//! The steps of the dual simplex.

use super::scattered::{Bits, DENSE_WORD};
use super::{NONBASIC, Simplex};
use crate::simd::{greater, lesser, widened};
use pcmp_model::Run;

/// Columns and rows are scaled to about 1, so this is a distance relative to the box.
const FEASIBILITY: f64 = 1e-12;

/// Violations that no step removes and no proof confirms are put up with, up to this size.
const MAX_TOLERATED: f64 = 1e-6;

/// Smaller entries of a row are taken for rounding noise.
const LEAST_RATE: f64 = 1e-10;

/// A pivot this small beside one that a shorter step offers is passed over.
const POOR_PIVOT: f64 = 1e-4;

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

/// How [`Simplex::solve`] ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    Optimal,
    /// The value fell below the cutoff.
    CutOff,
    /// It is proved that no point is within the rows' margins.
    Infeasible,
    /// The pivots or the time ran out. The multipliers still give a bound.
    Unfinished,
}

/// Where a step along a row changes the end that a column favours.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Breakpoint {
    /// The length of the step, which is also what it costs to move the row's column by one.
    pub(crate) ratio: f64,
    /// How far this column can move the row's column.
    pub(crate) reach: f64,
    rate: f64,
    column: usize,
}

impl Breakpoint {
    /// What stands for all breakpoints from `ratio` on.
    pub(crate) fn wall(ratio: f64) -> Self {
        Self { ratio, reach: f64::INFINITY, rate: 0.0, column: 0 }
    }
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
    pub(crate) fn solve(&mut self, cutoff: f64, budget: u64, run: &Run) -> End {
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
    pub(crate) fn compute_row(&mut self, j: usize) {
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

    /// The breakpoints below `longest` of the computed row, for bringing its column down by
    /// `distance`, or with `sign` -1 up. They ascend, and may end once they cover that distance.
    pub(crate) fn find_breakpoints(
        &mut self,
        sign: f64,
        distance: f64,
        mut longest: f64,
    ) -> &[Breakpoint] {
        self.breakpoints.clear();
        let Self {
            pivot_row,
            freedom,
            reduced_costs,
            lower,
            upper,
            breakpoints,
            dual_tolerance,
            visits,
            ..
        } = self;
        widened(
            #[inline(always)]
            || {
                for (start, marks, entries) in pivot_row.words() {
                    let freedom = &freedom[start..][..entries.len()];
                    let costs = &reduced_costs[start..][..entries.len()];
                    let rate = |k: usize| sign * entries[k] * freedom[k];
                    let price = |k: usize| greater(-costs[k] * freedom[k], 0.0);
                    // A mask first, since a branch for each entry would be mispredicted.
                    let bit = |k: usize| u64::from(price(k) < longest * rate(k)) << k;
                    let near = match marks.count_ones() as usize >= DENSE_WORD {
                        true => (0..entries.len()).fold(0, |near, k| near | bit(k)),
                        false => Bits(marks).fold(0, |near, k| near | bit(k)),
                    };
                    *visits += 10
                        + 2 * DENSE_WORD.min(marks.count_ones() as usize)
                        + 6 * near.count_ones() as usize;
                    for k in Bits(near).filter(|&k| rate(k) > LEAST_RATE) {
                        let column = start + k;
                        let reach = rate(k) * (upper[column] - lower[column]);
                        // No step goes far beyond a column that covers the distance alone.
                        let end = (price(k) + *dual_tolerance) / rate(k);
                        longest = lesser(longest, if reach >= distance { end } else { longest });
                        breakpoints.push(Breakpoint {
                            ratio: price(k) / rate(k),
                            reach,
                            rate: rate(k),
                            column,
                        });
                    }
                }
            },
        );
        self.breakpoints.retain(|point| point.ratio <= longest);
        keep_nearest(&mut self.breakpoints, distance);
        self.visits += 15 * self.breakpoints.len();
        &self.breakpoints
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

    /// The number of breakpoints that the step passes, and the one at which it ends.
    fn choose_entering(&self, mut distance: f64) -> Option<(usize, Breakpoint)> {
        let n_passed = self.breakpoints.iter().position(|point| {
            distance -= point.reach;
            distance <= 0.0
        })?;
        // Among those that tie within the tolerance, the largest pivot: the test of Harris.
        let mut entering = self.breakpoints[n_passed];
        let mut longest = f64::INFINITY;
        for point in &self.breakpoints[n_passed..] {
            if point.ratio > longest {
                break;
            }
            longest = longest.min(point.ratio + self.dual_tolerance / point.rate);
            if point.rate > entering.rate {
                entering = *point;
            }
        }
        let passed = &self.breakpoints[..n_passed];
        Some(match passed.iter().rposition(|point| POOR_PIVOT * point.rate > entering.rate) {
            Some(k) => (k, passed[k]),
            None => (n_passed, entering),
        })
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

/// Weights that began as guesses can turn negative.
const LEAST_WEIGHT: f64 = 1e-2;

/// So many breakpoints are sorted as they are.
const FEW_BREAKPOINTS: usize = 12;

/// Sorts `points`, less some far ones that are not needed to cover `distance`.
fn keep_nearest(points: &mut Vec<Breakpoint>, mut distance: f64) {
    let order = |a: &Breakpoint, b: &Breakpoint| {
        a.ratio.total_cmp(&b.ratio).then(b.rate.total_cmp(&a.rate))
    };
    let mut start = 0;
    let mut count = FEW_BREAKPOINTS;
    while start < points.len() && distance > 0.0 {
        let rest = &mut points[start..];
        let length = count.min(rest.len());
        if length < rest.len() {
            rest.select_nth_unstable_by(length, order);
        }
        rest[..length].sort_unstable_by(order);
        distance -= rest[..length].iter().map(|point| point.reach).sum::<f64>();
        start += length;
        count *= 4;
    }
    points.truncate(start.max(points.len().min(1)));
}
