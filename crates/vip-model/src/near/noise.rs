//! Roots that the operator's own noise hides.
//!
//! The Jacobian does not show all terms: `exp(x) - 1` is noisy near 0, and a simulation everywhere.
//! The corrections then stop shrinking before the conditions seem to hold.

use super::correction::{LEFTOVER, Linearization, term_sizes};
use crate::{Iterate, Search};
use ndarray::Array1;

/// The values are sampled up to this many corrections to each side.
const REACH: i32 = 4;

/// This many corrections away they must stand clear of the noise, by the factor `CLEAR`.
const FAR: f64 = 100.0;
const CLEAR: f64 = 4.0;

/// The longest correction beside its variable's size, with a residual within the tolerance and
/// above it. The first allows for a root of order four.
const LONGEST: f64 = 1e-3;
const LONGEST_ABOVE_TOLERANCE: f64 = 1e-9;

/// Within how many `step`s of `here` a root lies, if only noise keeps the conditions from holding.
pub(super) fn reach_of_root(
    search: &Search,
    here: &Linearization,
    step: &Array1<f64>,
    travel: &Array1<f64>,
) -> Option<f64> {
    let kkt = search.kkt();
    let w = &here.at.w;
    let is_tolerable = kkt.error(&here.at) <= search.tolerance();
    let share = if is_tolerable { LONGEST } else { LONGEST_ABOVE_TOLERANCE };
    let start = search.first_x();
    let is_short = |j: usize| step[j].abs() <= share * (w[j].abs() + start[j].abs() + travel[j]);
    if !(0..start.len()).all(is_short) || search.run().interruption().is_some() {
        return None;
    }
    if !solves_linearization(here, step, is_tolerable) {
        return None;
    }
    let along = |length: f64| search.iterate(kkt.bounds().clamp((w + &(length * step)).view()));
    let samples: Vec<_> = (-REACH..=REACH).map(|k| along(k.into())).collect::<Option<_>>()?;
    let values = |i: usize| samples.iter().map(|at| at.h[i]).collect::<Vec<f64>>();
    let restless: Vec<usize> = (0..w.len()).filter(|&i| !here.is_at_rest(i)).collect();
    if !restless.iter().all(|&i| passes_zero(&values(i)) || is_ragged(values(i), here.at.h[i])) {
        return None;
    }
    // A tail can end in noise too, but it does not leave it again.
    let leaves_noise = |length: f64| {
        let is_blocked = kkt.bounds().clamp((w + &(length * step)).view()) != w + &(length * step);
        let stands_clear = |far: Iterate| {
            let is_clear = |&i: &usize| values(i).iter().all(|h| far.h[i].abs() > CLEAR * h.abs());
            restless.iter().any(is_clear)
        };
        is_blocked || along(length).is_some_and(stands_clear)
    };
    (leaves_noise(FAR) && leaves_noise(-FAR)).then_some(REACH.into())
}

/// Conditions that contradict each other can each pass zero along a step, which trades one for another.
/// If the residual `is_tolerable`, noise may decide which side of a pair holds.
fn solves_linearization(here: &Linearization, step: &Array1<f64>, is_tolerable: bool) -> bool {
    let Iterate { w, h } = &here.at;
    let w = here.kkt.bounds().clamp((w + step).view());
    let predicted = Iterate { w, h: h + here.jacobian.times(step.view()) };
    let errors = here.kkt.errors(&predicted);
    let changes = term_sizes(&here.jacobian, step);
    (0..errors.len()).all(|i| {
        errors[i] == 0.0
            || predicted.h[i].abs() <= here.levels[i] + LEFTOVER * changes[i]
            || (is_tolerable && here.is_held(i))
    })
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
