//! Solutions from many starts, where no proof is at hand.

use crate::collection::{Collection, distance};
use vip_model::{Candidate, Method};
use vip_newton::{Newton, Starts, follow_path};

/// The search ends after this many starts in a row give nothing new, or this many in all.
const PATIENCE: usize = 300;
const MAX_STARTS: usize = 5_000;

/// It also ends when its Jacobians have had this many rows in all.
const MAX_ROWS: u64 = 5_000_000;

/// A solution lies on a continuum if there are others at both of these distances.
const PROBES: [f64; 2] = [3e-2, 3e-3];
const PROBE_TRIES: usize = 8;

/// A neighbour lies between these multiples of the probe: neither the same solution, nor a distant
/// one.
const NEAREST: f64 = 0.05;
const FARTHEST: f64 = 5.0;

pub(crate) fn sample(collection: &mut Collection, seed: u64) {
    let search = collection.search;
    let mut starts = Starts::new(search, seed);
    let mut random = fastrand::Rng::with_seed(seed);
    let mut last_new = 0;
    let budget = search.work().jacobians + MAX_ROWS / search.kkt().size() as u64;
    for k in 0..MAX_STARTS {
        if k > last_new + PATIENCE
            || search.work().jacobians > budget
            || search.run().interruption().is_some()
        {
            break;
        }
        let Some(start) = (if k == 0 { starts.first() } else { starts.another() }) else {
            continue;
        };
        let newton = Newton::new(search, Method::Newton);
        let found = if k % 2 == 0 { newton } else { newton.unscaled() }.solve(start.clone());
        let found = found.or_else(|| (k % 5 == 0).then(|| follow_path(search, &start))?);
        if let Some(found) = found.filter(|found| !collection.holds(found)) {
            let count = collection.len();
            let is_isolated = !has_neighbours(collection, &found, &starts, &mut random);
            collection.insert(found, is_isolated);
            last_new = if collection.len() > count { k } else { last_new };
        }
    }
}

/// Whether Newton's method, started a little aside, ends about that far away, at a solution that has a
/// free direction.
fn has_neighbours(
    collection: &Collection,
    found: &Candidate,
    starts: &Starts,
    random: &mut fastrand::Rng,
) -> bool {
    PROBES.into_iter().all(|size| {
        (0..PROBE_TRIES).any(|_| {
            let aside = found.x.mapv(|x| x + size * (1.0 + x.abs()) * (2.0 * random.f64() - 1.0));
            let other = starts.defined_near(aside).and_then(|start| collection.converge(start));
            other.is_some_and(|other| {
                other.is_singular
                    && (NEAREST * size..FARTHEST * size)
                        .contains(&distance(found.x.view(), other.x.view()))
            })
        })
    })
}
