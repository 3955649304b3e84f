//! Roots that the operator's own noise hides.
//!
//! The Jacobian does not show all terms: `exp(x) - 1` is noisy near 0, and a simulation everywhere.
//! The corrections then stop shrinking before the conditions seem to hold.

use super::correction::{LEFTOVER, Linearization, term_sizes};
use crate::{Iterate, Search};
use ndarray::Array1;

/// The values are sampled up to this many corrections to each side.
const REACH: i32 = 4;

/// This many corrections away they must exceed the noise by the factor `CLEAR`.
const FAR: f64 = 100.0;
const CLEAR: f64 = 4.0;

/// What the samples along a step have shown.
pub(super) struct Noise {
    /// A root lies within this many steps.
    pub(super) reach: f64,
    /// Whether no bound was in their way. A bound can make a smooth function look ragged, and hide its growth.
    pub(super) is_certain: bool,
}

/// The noise around `here`, if only that keeps the conditions from holding.
pub(super) fn sample(search: &Search, here: &Linearization, step: &Array1<f64>) -> Option<Noise> {
    let w = &here.at.w;
    let unsolved = unsolved_by_step(here, step);
    // Noise may decide which side of a pair holds.
    unsolved.iter().all(|&i| here.is_held(i)).then_some(())?;
    let clamped = |length: f64| search.kkt().bounds().clamp((w + &(length * step)).view());
    let is_blocked = |length: f64| clamped(length) != w + &(length * step);
    let along = |length: f64| search.iterate(clamped(length));
    let samples: Vec<Iterate> = (-REACH..=REACH).map(|k| along(k.into())).collect::<Option<_>>()?;
    let values = |i: usize| samples.iter().map(|at| at.h[i]).collect::<Vec<f64>>();
    let unsatisfied: Vec<usize> = (0..w.len()).filter(|&i| !here.is_satisfied(i)).collect();
    let is_noise = |&i: &usize| passes_zero(&values(i)) || is_ragged(values(i), here.at.h[i]);
    unsatisfied.iter().all(is_noise).then_some(())?;
    // An operator that tends to zero can end in noise too, but it does not rise above that again.
    let exceeds_noise = |far: Iterate| {
        let is_clear = |&i: &usize| values(i).iter().all(|h| far.h[i].abs() > CLEAR * h.abs());
        unsatisfied.iter().any(is_clear)
    };
    let ends = [FAR, -FAR];
    let is_certain = unsolved.is_empty() && !ends.into_iter().any(is_blocked);
    (ends.into_iter().all(|length| is_blocked(length) || along(length).is_some_and(exceeds_noise)))
        .then_some(Noise { reach: REACH.into(), is_certain })
}

/// The linearized conditions that the step does not meet. Conditions that contradict each other can each pass
/// zero along a step that trades one for another.
fn unsolved_by_step(here: &Linearization, step: &Array1<f64>) -> Vec<usize> {
    let Iterate { w, h } = &here.at;
    let w = here.kkt.bounds().clamp((w + step).view());
    let predicted = Iterate { w, h: h + here.jacobian.times(step.view()) };
    let errors = here.kkt.errors(&predicted);
    let changes = term_sizes(&here.jacobian, step);
    let is_met = |i: usize| {
        errors[i] == 0.0 || predicted.h[i].abs() <= here.levels[i] + LEFTOVER * changes[i]
    };
    (0..errors.len()).filter(|&i| !is_met(i)).collect()
}

fn passes_zero(values: &[f64]) -> bool {
    values.iter().any(|&value| value <= 0.0) && values.iter().any(|&value| value >= 0.0)
}

/// Whether the fourth differences take both signs at the size of `level`. Those of a smooth function
/// are small, and those of noise alternate (Moré and Wild, 2011).
fn is_ragged(mut values: Vec<f64>, level: f64) -> bool {
    for _ in 0..4 {
        values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    }
    [1.0, -1.0].iter().all(|sign| values.iter().any(|value| sign * value >= level.abs()))
}
