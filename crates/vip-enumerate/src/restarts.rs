//! Solutions from many starts, where no proof is at hand.

use crate::collection::Collection;
use crate::continuum;
use vip_model::{Candidate, Method};
use vip_newton::{Newton, Starts, follow_path};

/// The search ends after this many starts in a row give nothing new, or this many in all.
const PATIENCE: usize = 300;
const MAX_STARTS: usize = 5_000;

/// It also ends when its Jacobians have had this many rows in all.
const MAX_ROWS: u64 = 5_000_000;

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
        if found.is_some_and(|found| add(collection, found, &mut random)) {
            last_new = k;
        }
    }
    if collection.len() == 0
        && let Some(found) = starts.bracketed().find_map(|start| collection.converge(start))
    {
        add(collection, found, &mut random);
    }
}

/// Whether the list has grown by `found`.
fn add(collection: &mut Collection, found: Candidate, random: &mut fastrand::Rng) -> bool {
    let count = collection.len();
    if !collection.holds(&found) {
        let is_isolated = !continuum::runs_through(collection, &found, random);
        collection.insert(found, is_isolated);
    }
    collection.len() > count
}
