//! Whether a solution is near a point.
//!
//! A small residual is no evidence where the operator is small or dies away, and a large one is no
//! fault where its terms are large. So Newton's corrections are followed from the point until each
//! condition holds up to the rounding of its own terms. Near a solution they shrink, if only
//! geometrically at a multiple root. In a tail they do not. No unit and no origin enters that.

mod correction;
mod dust;
mod noise;
mod tail;

pub(crate) use correction::{LeastSquares, term_sizes};

use crate::{Iterate, Search};
use correction::{Correction, Linearization};
use ndarray::{Array1, s};
use pcmp_model::linalg;

/// A sum this small beside its terms is zero up to rounding.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// A correction counts as shrinking below this share of the last, as it does at a root of order 16.
const SHRINKING: f64 = 0.94;

/// Above this share, convergence is slow enough for differences to need shorter steps.
const SLOW: f64 = 0.3;

/// The corrections that may fail to shrink, as when the active set changes.
const PATIENCE: usize = 4;

/// Enough to reach the rounding level at the slowest rate that counts.
const MAX_STEPS: usize = 600;

/// An entry that a step shrinks this much is on its way to zero.
const VANISHING: f64 = 1e-10;

/// A condition that vanishes with its terms is at most this many times their size, as `x^(1/8)` is.
/// More is a constant, which no long way here excuses.
const BEYOND_TERMS: f64 = 8.0;

/// A condition counts as having been at most this many times its first size.
const PEAK_GROWTH: f64 = 1e3;

/// Rounding may be this share of a condition's size at the start. See [`is_swamped`].
const SWAMPED: f64 = 1e-4;

/// An error below this share of the tolerance needs no last correction.
const WELL_WITHIN: f64 = 1e-4;

/// This many rounding levels away from a pole, the terms have fallen below the second share.
const POLE_STEP: f64 = 1e2;
const POLE_FALL: f64 = 0.1;

/// A point at which the conditions hold.
pub(crate) struct Near {
    pub(crate) at: Iterate,
    /// An estimate of the largest distance of a variable from the exact solution.
    pub(crate) distance: f64,
    /// For each variable, that distance together with what rounding may add.
    pub(crate) blur: Array1<f64>,
    /// Whether the conditions leave some direction free, to first order.
    pub(crate) is_singular: bool,
}

/// What the corrections so far have shown.
struct Trail {
    /// The longest correction of each entry.
    travel: Array1<f64>,
    /// The largest size that each condition has had near the first point.
    peaks: Array1<f64>,
    /// The most that each of those may be.
    ceilings: Array1<f64>,
    has_leapt: bool,
    last_step: Option<Array1<f64>>,
    /// The last correction's share of the one before.
    rate: f64,
}

/// The solution to which Newton's corrections lead from `at`, if they do.
pub(crate) fn solution(search: &Search, mut at: Iterate) -> Option<Near> {
    let zeros = Array1::zeros(at.w.len());
    let mut trail = Trail {
        travel: zeros.clone(),
        peaks: zeros.clone(),
        ceilings: zeros,
        has_leapt: false,
        last_step: None,
        rate: 0.0,
    };
    // The point with the shortest correction, that correction, and the travel until then.
    let mut nearest: Option<(Linearization, Correction, Array1<f64>)> = None;
    let mut n_stalls = 0;
    for _ in 0..MAX_STEPS {
        let mut here = trail.linearize(search, at);
        if let Some(swept) = dust::swept(&here).and_then(|w| search.iterate(w)) {
            here = trail.linearize(search, swept);
        }
        let correction = here.correction(search.run())?;
        trail.follow(&here.at.w, &correction.step);
        trail.has_leapt |= correction.is_leap;
        if here.is_all_at_rest() {
            return conclude(search, here, correction, trail.rate);
        }
        let next = search.iterate(moved(search, &here.at.w, &correction.step));
        let length = |step: &Array1<f64>| trail.length(&here.at.w, step);
        if nearest.as_ref().is_none_or(|known| length(&correction.step) <= length(&known.1.step)) {
            nearest = Some((here, correction, trail.travel.clone()));
        }
        n_stalls += usize::from(trail.rate > SHRINKING);
        match next {
            Some(next) if n_stalls < PATIENCE && search.run().interruption().is_none() => at = next,
            _ => break,
        }
    }
    let (here, correction, travel) = nearest?;
    let reach = noise::reach_of_root(search, &here, &correction.step, &travel)?;
    Some(near(search, here.at, &correction, reach))
}

impl Trail {
    fn linearize<'a>(&mut self, search: &'a Search, at: Iterate) -> Linearization<'a> {
        let reach = self.last_step.as_ref().filter(|_| self.rate > SLOW);
        let n_values = search.work().evaluations;
        let slopes = search.jacobian_within(search.x_of(&at.w), reach);
        let is_by_differences = search.work().evaluations > n_values;
        let jacobian = search.kkt().jacobian(at.w.view(), slopes);
        let sizes = term_sizes(&jacobian, &at.w);
        // At a root where all terms vanish, rounding is measured by what they were on the way.
        let mut earlier = term_sizes(&jacobian, &self.travel);
        earlier.zip_mut_with(&self.peaks, |size, &peak| *size = size.min(peak));
        self.note_sizes(&sizes + &at.h.abs());
        let mut faded = ROUNDING * earlier;
        faded.zip_mut_with(&sizes, |level, &size| *level = level.min(BEYOND_TERMS * size));
        let levels = (faded + ROUNDING * &sizes).mapv(|l| if l.is_finite() { l } else { 0.0 });
        Linearization { kkt: search.kkt(), at, jacobian, is_by_differences, sizes, levels }
    }

    /// Sizes far from the first point say nothing of the rounding near it.
    fn note_sizes(&mut self, sizes: Array1<f64>) {
        for (i, size) in sizes.into_iter().enumerate().filter(|_| !self.has_leapt) {
            if self.ceilings[i] == 0.0 {
                self.ceilings[i] = PEAK_GROWTH * size;
            }
            self.peaks[i] = self.peaks[i].max(size).min(self.ceilings[i]);
        }
    }

    fn follow(&mut self, w: &Array1<f64>, step: &Array1<f64>) {
        self.travel.zip_mut_with(step, |longest, step| *longest = longest.max(step.abs()));
        let before = self.last_step.as_ref().map(|last| self.length(w, last));
        self.rate = before.map_or(0.0, |before| match before > 0.0 {
            true => self.length(w, step) / before,
            false => 1.0,
        });
        self.last_step = Some(step.clone());
    }

    /// The largest entry of `step`, each beside its own variable's size and travel.
    fn length(&self, w: &Array1<f64>, step: &Array1<f64>) -> f64 {
        let moving = (0..w.len()).filter(|&j| step[j] != 0.0);
        moving.map(|j| step[j].abs() / (w[j].abs() + self.travel[j])).fold(0.0, f64::max)
    }
}

/// `w + step` within the bounds, and exactly on a bound or on zero where it all but is.
fn moved(search: &Search, w: &Array1<f64>, step: &Array1<f64>) -> Array1<f64> {
    let bounds = search.kkt().bounds();
    Array1::from_shape_fn(w.len(), |j| {
        let next = w[j] + step[j];
        let lower = bounds.lower[j];
        let upper = bounds.upper[j];
        let is_reached = |end: &f64| (next - end).abs() <= VANISHING * step[j].abs();
        [lower, upper, 0.0].into_iter().find(is_reached).unwrap_or(next).max(lower).min(upper)
    })
}

/// The solution at a point where all is at rest, unless rounding alone makes it seem so.
fn conclude(search: &Search, here: Linearization, last: Correction, rate: f64) -> Option<Near> {
    let error = search.kkt().error(&here.at);
    let is_false = (last.is_singular && is_swamped(search, &here))
        || (error > search.tolerance() && is_beside_pole(search, &here, &last.step));
    if is_false {
        return None;
    }
    // The correction may yet gain the last digits, which matter where the terms are large.
    let is_worthwhile = !last.is_singular && error > WELL_WITHIN * search.tolerance();
    let next = is_worthwhile.then(|| search.iterate(moved(search, &here.at.w, &last.step)));
    let at = next.flatten().filter(|next| search.kkt().error(next) < error).unwrap_or(here.at);
    let sum_of_steps = if rate < SHRINKING { 1.0 / (1.0 - rate) } else { 1.0 };
    Some(near(search, at, &last, sum_of_steps))
}

/// The solution is within `reach` corrections of `at`.
fn near(search: &Search, at: Iterate, last: &Correction, reach: f64) -> Near {
    let n = search.problem().dimension();
    let distances = reach * last.step.slice(s![..n]).abs();
    Near {
        at,
        distance: linalg::max_norm(distances.view()),
        blur: distances + last.blur.slice(s![..n]),
        is_singular: last.is_singular,
    }
}

/// Equations that contradict each other, as `x - y = 0` and `x - y = 1` do, hold up to rounding far
/// enough out. There, rounding is no longer small beside what the conditions were at the start.
fn is_swamped(search: &Search, here: &Linearization) -> bool {
    let Some(first) = search.first_iterate() else { return false };
    let sizes = term_sizes(&here.jacobian, &first.w) + first.h.abs();
    (0..sizes.len()).any(|i| {
        let is_in_doubt = here.at.h[i].abs() <= here.levels[i];
        is_in_doubt && sizes[i] > 0.0 && ROUNDING * here.sizes[i] > SWAMPED * sizes[i]
    })
}

/// Within a few rounding units of a pole, the slope makes any value seem small. It falls off at once.
fn is_beside_pole(search: &Search, here: &Linearization, step: &Array1<f64>) -> bool {
    let away = here.at.w.abs() * step.signum() * (POLE_STEP * ROUNDING);
    let aside = moved(search, &here.at.w, &away);
    let jacobian = search.kkt().jacobian(aside.view(), search.jacobian(search.x_of(&aside)));
    let sizes = term_sizes(&jacobian, &aside);
    let errors = search.kkt().errors(&here.at);
    (0..sizes.len())
        .any(|i| errors[i].abs() > search.tolerance() && sizes[i] < POLE_FALL * here.sizes[i])
}
