//! The local method: descents from many starts.

use crate::check::Checked;
use crate::descent::{self, FAR, RESTARTS};
use crate::reduction::{self, Reduction};
use crate::relaxed::{self, Descent, Products, Way};
use crate::system::System;
use crate::{Method, Solution};
use ndarray::Array1;
use pcmp_model::linalg;
use rayon::prelude::*;

/// The barrier's first weight and the start's margin: those that Wächter and Biegler use, and wide ones,
/// which forget more of the start.
const NEAR: (f64, f64) = (0.1, 0.01);
const WIDE: (f64, f64) = (1.0, 0.3);

/// The ways to descend, each with whether it works in the problem's own units. Those suit a model in
/// mixed units, but can mislead on a curved one. All ways begin at the problem's start, and then the seeded
/// starts take them in turn.
const WAYS: [(Products, (f64, f64), bool); 5] = [
    (Products::Penalized(1.0), WIDE, true),
    (Products::Penalized(1.0), NEAR, false),
    (Products::Relaxed(1.0), NEAR, false),
    (Products::Relaxed(100.0), WIDE, true),
    (Products::Penalized(100.0), NEAR, true),
];

/// The iterations for one barrier problem: few, while other ways are waiting, and many for the descents
/// after those if there is still no point.
const PATIENCE: usize = 100;
const LONG_PATIENCE: usize = 400;

/// This many descents run at once. Their number does not depend on the threads, so neither does the result.
const BATCH: usize = 2;

/// Once two descents have ended at the best value, no other begins after this much work: a few milliseconds'.
const WORK_IF_CONFIRMED: u64 = 20_000;

/// Once there is a point, none begins after this much for each descent that found no point, and one more.
const WORK: u64 = 1_500_000;

/// The dense method in a trust region copes with kinks, and is affordable up to this many variables.
const MAX_TRUSTING_VARIABLES: usize = 40;

/// The best of the searches from the problem's start and from seeded ones.
pub(crate) fn solve(system: &System) -> Solution {
    let mut best = search(system, f64::INFINITY);
    if best.is_none()
        && let Some(base) = system.base(system.problem.dimension())
        && let Some(proof) = pcmp_lp::prove_empty(&base, system.run)
    {
        return Solution::infeasible(proof, system.run);
    }
    let is_stationary = best.as_ref().is_some_and(|best| best.stationarity.is_some());
    if !is_stationary {
        best = least(best.into_iter().chain(search_in_trust_regions(system)));
    }
    let is_far =
        best.as_ref().is_some_and(|best| linalg::max_norm(system.own(&best.v).view()) > FAR);
    let solution = Solution::new(best, Method::Local, system.run)
        .failing("no start led to a point that meets all constraints");
    if is_far { solution.noting("the objective seems to improve without limit") } else { solution }
}

fn seeded_start(system: &System, k: usize) -> Array1<f64> {
    system.problem.sample(system.settings.seed.wrapping_mul(1 << 20).wrapping_add(k as u64))
}

/// The best point of the sparse method, from the problem's start and seeded others. Only points
/// below `known` are reported as progress.
pub(crate) fn search(system: &System, known: f64) -> Option<Checked> {
    let n_descents = if system.problem.bounds().is_empty() {
        0
    } else {
        WAYS.len().saturating_add(system.settings.starts)
    };
    let mut best: Option<Checked> = None;
    let (mut total, mut n_failures, mut is_confirmed) = (0, 0, false);
    for first in (0..n_descents).step_by(BATCH) {
        let allowed = if is_confirmed { WORK_IF_CONFIRMED } else { (1 + n_failures) * WORK };
        if system.run.interruption().is_some() || (best.is_some() && total > allowed) {
            break;
        }
        let patience = if best.is_none() && first >= WAYS.len() { LONG_PATIENCE } else { PATIENCE };
        let batch = (first..n_descents.min(first + BATCH)).into_par_iter();
        for Descent { found, work } in
            batch.map(|k| descend_from(system, k, None, patience)).collect::<Vec<_>>()
        {
            total += work;
            n_failures += u64::from(found.is_none());
            if let Some((found, best)) = found.as_ref().zip(best.as_ref()) {
                is_confirmed =
                    found.ties_with(best) || (is_confirmed && best.objective < found.objective);
            }
            if let Some(found) =
                found.filter(|found| best.as_ref().is_none_or(|best| found.is_better_than(best)))
            {
                if found.objective < known {
                    system.run.report_values(
                        Some(found.v.view()),
                        found.objective,
                        f64::NAN,
                        1.0,
                        0,
                    );
                }
                best = Some(found);
            }
        }
    }
    // Where most starts lead nowhere, the one point that is known is the best start.
    let is_lone = !is_confirmed && 2 * n_failures > n_descents as u64;
    for k in (0..WAYS.len()).take_while(|_| is_lone && system.run.interruption().is_none()) {
        let Some(start) = best.as_ref().map(|best| best.v.clone()) else { break };
        best = least(best.into_iter().chain(descend_from(system, k, Some(start), PATIENCE).found));
    }
    best
}

/// The `k`-th descent, from its own start unless one is `given`.
fn descend_from(own: &System, k: usize, given: Option<Array1<f64>>, patience: usize) -> Descent {
    let (products, (barrier, margin), is_in_own_units) = WAYS[k % WAYS.len()];
    let system = own.given.filter(|_| !is_in_own_units).map_or(own, |(given, _)| given);
    let start = match (given, k.checked_sub(WAYS.len())) {
        (Some(v), _) => system.own(&v),
        (None, Some(seed)) => seeded_start(system, seed),
        (None, None) => system.problem.start.clone().unwrap_or_default(),
    };
    relaxed::descend(system, &start, Way { products, barrier, margin, patience })
}

/// The best point of the dense method, which starts from the reductions' points too, if the problem is
/// small.
pub(crate) fn search_in_trust_regions(system: &System) -> Option<Checked> {
    let is_small = system.problem.dimension() <= MAX_TRUSTING_VARIABLES;
    (is_small && system.run.interruption().is_none()).then_some(())?;
    let reduced = Reduction::ALL
        .iter()
        .filter_map(|&kind| reduction::estimate(system, kind, None, RESTARTS).ok());
    let starts: Vec<Array1<f64>> = (system.problem.start.iter().cloned())
        .chain(reduced.map(|estimate| estimate.x))
        .chain((0..system.settings.starts).map(|k| seeded_start(system, k)))
        .collect();
    let descend =
        |start| system.run.interruption().is_none().then(|| descent::descend(system, start))?;
    least(starts.par_iter().with_max_len(1).filter_map(descend).collect::<Vec<_>>())
}

fn least(points: impl IntoIterator<Item = Checked>) -> Option<Checked> {
    points.into_iter().reduce(|best, next| if next.is_better_than(&best) { next } else { best })
}
