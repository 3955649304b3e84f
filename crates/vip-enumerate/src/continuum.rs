//! Whether a solution of a nonlinear problem lies on a continuum.
//!
//! It does if other solutions accumulate at it. Probes only look for a first neighbour, at any distance.
//! The verdict compares differences of solutions with each other and with their errors, one variable at
//! a time, so it does not depend on units or origins.

use crate::collection::{Collection, are_same, reach};
use ndarray::{Array1, s};
use vip_model::Candidate;

/// The probes' lengths, as shares of `1 + |x|`, and the tries at each.
const PROBES: [f64; 4] = [3e-2, 3e-4, 3e-6, 3e-8];
const PROBE_TRIES: usize = 3;

/// Each approach starts at this share of the way from the solution to its last neighbour.
const APPROACH: f64 = 0.25;

/// The approaches end after the greater count. After the lesser, they also end at a neighbour so near that
/// the next could not be told from the solution.
const MIN_APPROACHES: i32 = 2;
const MAX_APPROACHES: i32 = 8;

/// Whether solutions that have a free direction accumulate at `found`.
pub(crate) fn runs_through(
    collection: &Collection,
    found: &Candidate,
    random: &mut fastrand::Rng,
) -> bool {
    let kkt = collection.search.kkt();
    let center = kkt.join(found.x.view(), &found.multipliers);
    let mut lengths = PROBES.into_iter().flat_map(|length| [length; PROBE_TRIES]);
    lengths.any(|length| {
        let mut step = Array1::zeros(center.len());
        let aside = found.x.mapv(|x| length * (1.0 + x.abs()) * (2.0 * random.f64() - 1.0));
        step.slice_mut(s![..aside.len()]).assign(&aside);
        // At an end of a continuum, only one of two opposite steps leads along it.
        [&center + &step, &center - &step].into_iter().any(|start| {
            neighbour(collection, found, start)
                .and_then(|first| approach(collection, found, &center, first))
                .unwrap_or(false)
        })
    })
}

/// The solution that Newton's method reaches from `start`, if it is not `found` and has a free direction.
fn neighbour(collection: &Collection, found: &Candidate, start: Array1<f64>) -> Option<Candidate> {
    let search = collection.search;
    let other = collection.converge(search.iterate(search.kkt().bounds().clamp(start.view()))?)?;
    (other.is_singular && !are_same(found, &other)).then_some(other)
}

/// Whether ever nearer starts lead from the neighbour `other` to ever nearer ones.
fn approach(
    collection: &Collection,
    found: &Candidate,
    center: &Array1<f64>,
    mut other: Candidate,
) -> Option<bool> {
    let gaps = |other: &Candidate| (&other.x - &found.x).abs();
    let is_within = |other: &Candidate, most: Array1<f64>| {
        gaps(other).iter().zip(most).all(|(&gap, most)| gap <= most)
    };
    let mut farthest = gaps(&other);
    for count in 1..=MAX_APPROACHES {
        let w = collection.search.kkt().join(other.x.view(), &other.multipliers);
        other = neighbour(collection, found, center + APPROACH * (w - center))?;
        farthest.zip_mut_with(&gaps(&other), |most, &gap| *most = most.max(gap));
        let errors = reach(found) + reach(&other);
        let is_last = count >= MIN_APPROACHES && is_within(&other, &errors / APPROACH.powi(2));
        if is_last || count == MAX_APPROACHES {
            // A curved continuum may lose a factor of two in each approach.
            return Some(is_within(&other, (2.0 * APPROACH).powi(count) * farthest + errors));
        }
    }
    None
}
