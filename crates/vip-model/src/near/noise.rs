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

/// Within how many `step`s of `here` a root lies, if only noise keeps the conditions from holding.
pub(super) fn reach_of_root(
    search: &Search,
    here: &Linearization,
    step: &Array1<f64>,
) -> Option<f64> {
    solves_linearization(here, step).then_some(())?;
    let w = &here.at.w;
    let is_allowed = |w: &Array1<f64>| search.kkt().bounds().clamp(w.view()) == w;
    let along = |length: f64| Some(w + &(length * step)).filter(is_allowed);
    let points = (-REACH..=REACH).filter_map(|k| along(k.into()));
    let samples: Vec<Iterate> = points.map(|w| search.iterate(w)).collect::<Option<_>>()?;
    let values = |i: usize| samples.iter().map(|at| at.h[i]).collect::<Vec<f64>>();
    let unsatisfied: Vec<usize> = (0..w.len()).filter(|&i| !here.is_satisfied(i)).collect();
    let is_noise = |&i: &usize| passes_zero(&values(i)) || is_ragged(values(i), here.at.h[i]);
    unsatisfied.iter().all(is_noise).then_some(())?;
    // An operator that tends to zero can end in noise too, but it does not rise above that again.
    let exceeds_noise = |far: Iterate| {
        let is_clear = |&i: &usize| values(i).iter().all(|h| far.h[i].abs() > CLEAR * h.abs());
        unsatisfied.iter().any(is_clear)
    };
    let mut ends = [FAR, -FAR].into_iter().filter_map(along);
    ends.all(|w| search.iterate(w).is_some_and(exceeds_noise)).then_some(REACH.into())
}

/// Conditions that contradict each other can each pass zero along a step that trades one for another.
fn solves_linearization(here: &Linearization, step: &Array1<f64>) -> bool {
    let Iterate { w, h } = &here.at;
    let w = here.kkt.bounds().clamp((w + step).view());
    let predicted = Iterate { w, h: h + here.jacobian.times(step.view()) };
    let errors = here.kkt.errors(&predicted);
    let changes = term_sizes(&here.jacobian, step);
    (0..errors.len())
        .all(|i| errors[i] == 0.0 || predicted.h[i].abs() <= here.levels[i] + LEFTOVER * changes[i])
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
