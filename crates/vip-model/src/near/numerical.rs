//! What the numerical check of a root needs to know, and the false roots that it cannot see.

use super::correction::{ROUNDING, term_sizes};
use super::flat::Flat;
use super::noise;
use super::polish::{Polished, moved};
use super::saturation::is_saturated;
use super::system::System;
use crate::Search;
use ndarray::Array1;
use pcmp_model::Interval;
use pcmp_model::pcmp_check::{Observation, Root};

/// At a simple pole, this many rounding levels of the point further away, the slope has fallen 10,000
/// times. A fall below the second share counts as one.
const POLE_STEP: f64 = 1e2;
const POLE_FALL: f64 = 0.1;

/// The numerical root at the `polished` point, if it is one. A singular point comes with its `flat` part.
pub(super) fn observe<'a>(
    search: &Search,
    system: &System,
    polished: &Polished,
    flat: &dyn Fn() -> Option<&'a Flat<'a>>,
) -> Option<Root> {
    let Polished { at, here, last, remaining, has_short_step } = polished;
    let (n_steps, is_noisy) = match remaining {
        Some(remaining) => (!is_beside_pole(search, polished)).then_some((*remaining, false))?,
        None => {
            let noise = has_short_step.then(|| noise::sample(search, here, &last.step))??;
            (noise.reach, noise.is_certain)
        }
    };
    let (w, radii) = (at.w.to_vec(), (n_steps * last.step.abs()).to_vec());
    let start = search.kkt().extend(search.first_x().view()).to_vec();
    let with_sizes = |sizes: Array1<f64>| {
        let seen = Observation {
            radii: &radii,
            slopes: here.jacobian.entries(),
            sizes: &sizes.to_vec(),
            start: &start,
            has_converged: remaining.is_some(),
            is_noisy,
        };
        system.checked().observe(&w, seen)
    };
    let operator = search.problem().operator();
    let has_ranges = || {
        let x: Vec<Interval> = search.x_of(&at.w).iter().copied().map(Interval::point).collect();
        operator.value_ranges(&x).is_some()
    };
    let root = match last.is_singular {
        false => with_sizes(at.w.clone()),
        // The constants alone often suffice, which saves a factorization.
        true => with_sizes(Array1::zeros(w.len())).or_else(|| {
            let flat = flat()?;
            with_sizes(flat.nearer.clone()).or_else(|| {
                // A callable is not evaluated outside its bounds.
                let clamped = search.kkt().bounds().clamp(flat.nearer.view());
                let is_defined = search.x_of(&clamped) == search.x_of(&flat.nearer) || has_ranges();
                (is_defined && flat.is_consistent(search)?).then(|| with_sizes(at.w.clone()))?
            })
        }),
    }?;
    let only_tends_to_zero = !operator.has_degree(1)
        && match has_ranges() {
            true => {
                is_saturated(search, &system.checked(), polished, flat().map(|flat| &flat.nearer))
            }
            false => search.dies_away(at),
        };
    (!only_tends_to_zero).then_some(root)
}

/// Within a few rounding units of a pole, the slope is so large that any value seems to be rounding.
fn is_beside_pole(search: &Search, polished: &Polished) -> bool {
    let Polished { here, last, .. } = polished;
    let errors = search.kkt().errors(&here.at);
    let is_large = |i: usize| errors[i].abs() > search.tolerance();
    if !(0..errors.len()).any(is_large) {
        return false;
    }
    let away = here.at.w.abs() * last.step.signum() * (POLE_STEP * ROUNDING);
    let aside = moved(search, &here.at.w, &away);
    let jacobian = search.kkt().jacobian(aside.view(), search.jacobian(search.x_of(&aside)));
    let sizes = term_sizes(&jacobian, &aside);
    (0..sizes.len()).any(|i| is_large(i) && sizes[i] < POLE_FALL * here.sizes[i])
}
