//! Weighted sums that must cancel, and the small changes of the weights that make them.
//!
//! Multipliers, rays and points all come from Clarabel with errors near 1e-10 of their largest
//! entry, which depends on the units. Here each sum is held against its own terms instead.

use ndarray::Array1;
use pcmp_model::Run;
use pcmp_model::linalg::{Regularized, Sparse};

/// A sum this small beside its terms is zero for data that differ in their last digits.
pub(crate) const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// A sum this small beside its terms was meant to be zero.
const NEARLY: f64 = 1e-9;

/// A term this small beside its sum, or a weight that shrinks so much, was meant to be zero.
const NOISE: f64 = 1e-7;

/// Keeps sums that depend on each other from making the system singular.
const DAMPING: f64 = 1e-13;

/// Along a chain of `n` sums the condition number is about `n^2`, and the weights' errors grow with it. So the
/// second attempt on a large system cancels all sums below the first share. It also avoids the normal
/// equations, which square the condition number, and has the second number for the root of its damping.
const ROUGHLY: f64 = 1e-4;
const FINE_DAMPING: f64 = 1e-12;

const MAX_ROUNDS: usize = 10;

/// A weight, and its coefficient in each sum.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) weight: f64,
    /// The least and the greatest weight.
    pub(crate) range: (f64, f64),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    pub(crate) value: f64,
    /// The sum of the terms' sizes.
    pub(crate) size: f64,
}

impl Sum {
    pub(crate) fn add(&mut self, term: f64) {
        self.value += term;
        self.size += term.abs();
    }

    pub(crate) fn is_rounding(self) -> bool {
        self.value.abs() <= ROUNDING * self.size
    }
}

/// Whether the sum at a position may keep a value, and need not cancel.
pub(crate) type Allowance<'a> = &'a dyn Fn(usize, f64) -> bool;

#[derive(Clone, Debug)]
pub(crate) struct Combination {
    pub(crate) n_sums: usize,
    pub(crate) parts: Vec<Part>,
}

impl Combination {
    pub(crate) fn sums(&self) -> Vec<Sum> {
        let mut sums = vec![Sum::default(); self.n_sums];
        for part in self.parts.iter().filter(|part| part.weight != 0.0) {
            part.terms.iter().for_each(|&(j, entry)| sums[j].add(entry * part.weight));
        }
        sums
    }

    /// Nearby weights for which every sum is allowed, or zero up to rounding.
    pub(crate) fn cancelled(&self, is_allowed: Allowance, run: &Run) -> Option<Self> {
        let is_fine = |(j, sum): (usize, Sum)| sum.is_rounding() || is_allowed(j, sum.value);
        if self.sums().into_iter().enumerate().all(is_fine) {
            return Some(self.clone());
        }
        let cleaned = self.without_noise().and_then(|clean| clean.corrected(is_allowed, run));
        cleaned.or_else(|| self.clone().corrected(is_allowed, run))
    }

    /// With zero for the weights that hardly show in a sum that nearly cancels, if there are any.
    fn without_noise(&self) -> Option<Self> {
        let sums = self.sums();
        let mut clean = self.clone();
        let mut is_changed = false;
        for part in &mut clean.parts {
            let is_lost = |&(j, entry): &(usize, f64)| {
                sums[j].value.abs().max((entry * part.weight).abs()) < NOISE * sums[j].size
            };
            let may_vanish = part.range.0 <= 0.0 && part.range.1 >= 0.0;
            if part.weight != 0.0 && may_vanish && part.terms.iter().any(is_lost) {
                part.weight = 0.0;
                is_changed = true;
            }
        }
        is_changed.then_some(clean)
    }

    /// [`cancelled`](Self::cancelled), with no weight taken for noise.
    pub(crate) fn corrected(self, is_allowed: Allowance, run: &Run) -> Option<Self> {
        let second = (self.n_sums > super::QUICK_SIZE).then(|| self.clone());
        self.attempt(is_allowed, false, run).or_else(|| second?.attempt(is_allowed, true, run))
    }

    fn attempt(mut self, is_allowed: Allowance, is_second: bool, run: &Run) -> Option<Self> {
        let mut must_cancel = vec![false; self.n_sums];
        for _ in 0..MAX_ROUNDS {
            let sums = self.sums();
            let mut is_done = true;
            for (j, sum) in sums.iter().enumerate() {
                let is_wrong = !(sum.is_rounding() || is_allowed(j, sum.value));
                let margin = if is_second { ROUGHLY } else { NEARLY } * sum.size;
                let is_at_risk =
                    sum.value.abs() <= margin && !(is_allowed(j, margin) && is_allowed(j, -margin));
                must_cancel[j] |= is_wrong || is_at_risk;
                is_done &= !is_wrong;
            }
            if is_done {
                return Some(self);
            }
            self.step(&sums, &must_cancel, is_second, run)?;
        }
        None
    }

    /// The least relative change of the weights that cancels the chosen sums.
    fn step(&mut self, sums: &[Sum], is_chosen: &[bool], is_second: bool, run: &Run) -> Option<()> {
        let mut positions = vec![None; self.n_sums];
        let mut targets = Vec::new();
        for j in (0..self.n_sums).filter(|&j| is_chosen[j] && sums[j].size > 0.0) {
            positions[j] = Some(targets.len());
            targets.push(-sums[j].value / sums[j].size);
        }
        let shares_of = |part: &Part| -> Vec<(usize, f64)> {
            let is_free = part.weight != 0.0 && part.range.0 < part.range.1;
            let share = |&(j, entry): &(usize, f64)| {
                Some((positions[j]?, entry * part.weight.abs() / sums[j].size))
            };
            if is_free { part.terms.iter().filter_map(share).collect() } else { Vec::new() }
        };
        let shares: Vec<_> = self.parts.iter().map(shares_of).collect();
        let changes = match is_second {
            true => finely_damped_changes(&shares, targets, run)?,
            false => {
                let factors = normal_matrix(&shares, targets.len(), run)?.into_factors(run)?;
                let pulls = factors.solve(Array1::from(targets).view())?;
                shares
                    .iter()
                    .map(|own| own.iter().map(|&(k, share)| share * pulls[k]).sum())
                    .collect()
            }
        };
        for (part, change) in self.parts.iter_mut().zip(changes) {
            let moved = part.weight + change * part.weight.abs();
            let moved = if moved.abs() < NOISE * part.weight.abs() { 0.0 } else { moved };
            part.weight = moved.max(part.range.0).min(part.range.1);
            if part.weight != moved {
                part.range = (part.weight, part.weight);
            }
        }
        Some(())
    }
}

/// The least `x` with `T x = targets`, for the matrix `T` that has these `columns`.
fn finely_damped_changes(
    columns: &[Vec<(usize, f64)>],
    mut targets: Vec<f64>,
    run: &Run,
) -> Option<Array1<f64>> {
    targets.resize(targets.len().max(columns.len()), 0.0);
    let entries = columns
        .iter()
        .enumerate()
        .flat_map(|(j, column)| column.iter().map(move |&(i, entry)| (i, j, entry)));
    let matrix = Sparse::from_entries(targets.len(), entries.collect())?;
    Regularized::new(&matrix, FINE_DAMPING, run)?.solve(Array1::from(targets).view())
}

/// `T T'` with damping, for the matrix `T` of `size` rows that has these `columns`.
fn normal_matrix(columns: &[Vec<(usize, f64)>], size: usize, run: &Run) -> Option<Sparse> {
    let mut rows = vec![Vec::new(); size];
    for column in columns {
        column.iter().for_each(|&(i, entry)| rows[i].push((column, entry)));
    }
    let mut matrix = Sparse::new(size);
    let mut products = vec![0.0; size];
    for (i, row) in rows.iter().enumerate() {
        if size > super::QUICK_SIZE && run.interruption().is_some() {
            return None;
        }
        for &(column, own) in row {
            column.iter().for_each(|&(k, entry)| products[k] += own * entry);
        }
        for &(k, _) in row.iter().flat_map(|(column, _)| column.iter()) {
            matrix.add(i, k, std::mem::take(&mut products[k]));
        }
        matrix.add(i, i, DAMPING);
    }
    Some(matrix)
}
