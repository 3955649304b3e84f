//! Newton's method on the active set, until each condition holds up to the rounding of its terms.
//!
//! Near a solution the corrections shrink, if only geometrically at a multiple root. Where the operator
//! merely tends to zero, they do not.

use super::correction::{Correction, Linearization, ROUNDING, term_sizes};
use super::{degenerate, negligible};
use crate::{Iterate, Search};
use ndarray::Array1;

/// A correction counts as shrinking below this share of the last. At a root of order `m` the share is
/// `1 - 1/m`, so this admits orders up to 16.
const SHRINKING: f64 = 0.94;

/// Above this share, convergence is slow enough for differences to need shorter steps.
const SLOW: f64 = 0.3;

/// The corrections that may fail to shrink, as when the active set changes.
const PATIENCE: usize = 4;

/// The steps that are then tried for a degenerate solution.
const DEGENERATE_STEPS: usize = 3;

/// Enough to gain 16 digits at the rate [`SHRINKING`].
const MAX_STEPS: usize = 600;

/// A step that ends within this share of its length from a bound, or from zero, is taken to end there.
const LANDING: f64 = 1e-10;

/// Where the corrections stall, noise can be the cause only if they are at most this share of their
/// variable's size, which allows for a root of order four. With a residual above the tolerance, the second
/// share applies.
const SHORT: f64 = 1e-3;
const SHORT_ABOVE_TOLERANCE: f64 = 1e-9;

/// An error below this share of the tolerance needs no last correction.
const WELL_WITHIN: f64 = 1e-4;

/// Where Newton's method has ended.
pub(super) struct Polished<'a> {
    /// The best point: that of `here`, or one correction further.
    pub(super) at: Iterate,
    pub(super) here: Linearization<'a>,
    /// The correction at `here`.
    pub(super) last: Correction,
    /// If all conditions hold: the sum of the remaining corrections, as a multiple of the last.
    pub(super) remaining: Option<f64>,
    /// Whether all conditions hold, or the last correction is [`SHORT`].
    pub(super) has_short_step: bool,
}

/// The corrections so far.
struct History {
    /// The longest correction of each entry.
    longest: Array1<f64>,
    /// The same since the entry was last zero.
    longest_since_zero: Array1<f64>,
    last_step: Option<Array1<f64>>,
    /// The last correction's share of the one before.
    rate: f64,
}

/// Follows Newton's corrections from `at`. If they stall, the point with the shortest one is returned.
pub(super) fn polish<'a>(search: &'a Search, mut at: Iterate) -> Option<Polished<'a>> {
    let zeros = Array1::zeros(at.w.len());
    let mut history =
        History { longest: zeros.clone(), longest_since_zero: zeros, last_step: None, rate: 0.0 };
    let mut nearest: Option<(Linearization, Correction, bool)> = None;
    let mut n_stalls = 0;
    for _ in 0..MAX_STEPS {
        let here = history.linearize_cleared(search, at);
        let correction = here.correction(search.run())?;
        history.record(&here.at.w, &correction.step);
        if here.is_all_satisfied() {
            return Some(converged(search, here, correction, history.rate));
        }
        let next = history.advance(search, &here.at.w, &correction.step);
        let length = |step: &Array1<f64>| history.length(&here.at.w, step);
        if nearest.as_ref().is_none_or(|known| length(&correction.step) <= length(&known.1.step)) {
            let is_short = history.is_short(search, &here.at, &correction);
            nearest = Some((here, correction, is_short));
        }
        n_stalls += usize::from(history.rate > SHRINKING);
        search.run().interruption().is_none().then_some(())?;
        match next {
            Some(next) if n_stalls < PATIENCE => at = next,
            _ => break,
        }
    }
    let (here, last, has_short_step) = nearest?;
    if let Some(polished) = history.try_as_degenerate(search, &here, &last) {
        return Some(polished);
    }
    Some(Polished { at: here.at.clone(), here, last, remaining: None, has_short_step })
}

fn converged<'a>(
    search: &Search,
    here: Linearization<'a>,
    last: Correction,
    rate: f64,
) -> Polished<'a> {
    // The correction may yet gain the last digits, which matter where the terms are large.
    let error = search.kkt().error(&here.at);
    let is_worthwhile = !last.is_singular && error > WELL_WITHIN * search.tolerance();
    let next = is_worthwhile.then(|| search.iterate(moved(search, &here.at.w, &last.step)));
    let better = next.flatten().filter(|next| search.kkt().error(next) < error);
    let remaining = Some(if rate < SHRINKING { 1.0 / (1.0 - rate) } else { 1.0 });
    let at = better.unwrap_or_else(|| here.at.clone());
    Polished { at, here, last, remaining, has_short_step: true }
}

impl History {
    /// The converged point, if the corrections have stalled at `first` because the solution is degenerate.
    fn try_as_degenerate<'a>(
        &self,
        search: &'a Search,
        first: &Linearization,
        correction: &Correction,
    ) -> Option<Polished<'a>> {
        let bounds = search.kkt().bounds();
        bounds.ends().any(|(j, side)| bounds.end(j, side).is_finite()).then_some(())?;
        let lengths = correction.step.abs() + &correction.blur + self.last_step.as_ref()?.abs();
        let mut next = degenerate::step(first, &lengths, search.run())?;
        for _ in 0..DEGENERATE_STEPS {
            let here = self.linearize_cleared(search, search.iterate(next)?);
            if here.is_all_satisfied() {
                let last = here.correction(search.run())?;
                return Some(converged(search, here, last, 0.0));
            }
            next = degenerate::step(&here, &lengths, search.run())?;
        }
        None
    }

    fn linearize_cleared<'a>(&self, search: &'a Search, at: Iterate) -> Linearization<'a> {
        let here = self.linearize(search, at);
        let cleared = negligible::cleared(&here).and_then(|w| search.iterate(w));
        cleared.map_or(here, |cleared| self.linearize(search, cleared))
    }

    fn linearize<'a>(&self, search: &'a Search, at: Iterate) -> Linearization<'a> {
        let reach = self.last_step.as_ref().filter(|_| self.rate > SLOW);
        let n_values = search.work().evaluations;
        let slopes = search.jacobian_within(search.x_of(&at.w), reach);
        let is_by_differences = search.work().evaluations > n_values;
        let jacobian = search.kkt().jacobian(at.w.view(), slopes);
        let sizes = term_sizes(&jacobian, &at.w);
        let levels = sizes.mapv(|size| if size.is_finite() { ROUNDING * size } else { 0.0 });
        Linearization { kkt: search.kkt(), at, jacobian, is_by_differences, sizes, levels }
    }

    fn record(&mut self, w: &Array1<f64>, step: &Array1<f64>) {
        for (j, length) in step.iter().map(|step| step.abs()).enumerate() {
            self.longest[j] = self.longest[j].max(length);
            let before = if w[j] == 0.0 { 0.0 } else { self.longest_since_zero[j] };
            self.longest_since_zero[j] = before.max(length);
        }
        let before = self.last_step.as_ref().map(|last| self.length(w, last));
        self.rate = before.map_or(0.0, |before| match before > 0.0 {
            true => self.length(w, step) / before,
            false => 1.0,
        });
        self.last_step = Some(step.clone());
    }

    /// The next iterate. An entry that converges to zero slowly, as at a multiple root, never gets there.
    /// So it is set to zero once it is within the rounding of its earlier steps.
    fn advance(&self, search: &Search, w: &Array1<f64>, step: &Array1<f64>) -> Option<Iterate> {
        let next = moved(search, w, step);
        let has_vanished = |j: usize| next[j].abs() <= ROUNDING * self.longest_since_zero[j];
        let cleared =
            Array1::from_shape_fn(w.len(), |j| if has_vanished(j) { 0.0 } else { next[j] });
        search.iterate(search.kkt().bounds().clamp(cleared.view()))
    }

    /// The largest entry of `step`, each relative to its variable's size and longest correction.
    fn length(&self, w: &Array1<f64>, step: &Array1<f64>) -> f64 {
        let moving = (0..w.len()).filter(|&j| step[j] != 0.0);
        moving.map(|j| step[j].abs() / (w[j].abs() + self.longest[j])).fold(0.0, f64::max)
    }

    fn is_short(&self, search: &Search, at: &Iterate, correction: &Correction) -> bool {
        let is_tolerable = search.kkt().error(at) <= search.tolerance();
        let share = if is_tolerable { SHORT } else { SHORT_ABOVE_TOLERANCE };
        search.first_x().iter().enumerate().all(|(j, start)| {
            let size = at.w[j].abs() + start.abs() + self.longest[j];
            correction.step[j].abs() <= share * size + correction.blur[j]
        })
    }
}

/// `w + step` within the bounds, and exactly on a bound or on zero where it nearly is.
pub(super) fn moved(search: &Search, w: &Array1<f64>, step: &Array1<f64>) -> Array1<f64> {
    let bounds = search.kkt().bounds();
    Array1::from_shape_fn(w.len(), |j| {
        let next = w[j] + step[j];
        let lower = bounds.lower[j];
        let upper = bounds.upper[j];
        let is_reached = |end: &f64| (next - end).abs() <= LANDING * step[j].abs();
        [lower, upper, 0.0].into_iter().find(is_reached).unwrap_or(next).max(lower).min(upper)
    })
}
