//! Local maxima of a problem that is not piecewise convex.

use crate::lagrangian::{Hopping, Lagrangian, Peak};
use ndarray::aview1;
use pcmp_model::scaled::{Bounds, Frame, SparseScaled};
use pcmp_model::{Problem, Run, Solution};

/// The most hops of one search, and the work after which it ends if it has a point: about half a second.
const MAX_HOPS: usize = 200;
const MAX_WORK: u64 = 3_000_000_000;

/// Values within this share of each other count as equal.
const TIE: f64 = 1e-6;

/// The local maximum near the problem's start, or else the first that a random start leads to. The centre of the box does not
/// serve, since it is often a saddle point.
pub(crate) fn solve(problem: &Problem, run: &Run) -> Solution {
    search(problem, 0, run).unwrap_or_else(|| {
        Solution::unanswered(
            "the local search ran off without limit; give each variable bounds",
            run,
        )
    })
}

/// The best of many local maxima. `None` if the objective seems to be unbounded.
pub fn explore(problem: &Problem, run: &Run) -> Option<Solution> {
    search(problem, MAX_WORK, run)
}

fn search(problem: &Problem, budget: u64, run: &Run) -> Option<Solution> {
    let Some(bounds) = pcmp_lp::propagate(problem.domain()) else {
        return Some(pcmp_lp::infeasible(problem.domain(), run));
    };
    let scaled =
        SparseScaled::new(problem, Frame::around(&bounds.framing(problem.domain())), &bounds);
    let local = Lagrangian::new(&scaled);
    let start = problem.start().map(|start| scaled.frame.to_scaled(start).to_vec());
    let mut best: Option<Peak> =
        start.and_then(|z| local.climb(&z, f64::NEG_INFINITY, run, &mut 0));
    let is_open = |j: usize| (bounds.upper[j] - bounds.lower[j]).is_infinite();
    let is_remote = |peak: &Peak| {
        peak.z.iter().enumerate().any(|(j, z)| z.abs() > Bounds::REMOTE && is_open(j))
    };
    // A climb may also drift away on a plateau, which says nothing against the others.
    let rank = |peak: &Peak| {
        peak.value - if is_remote(peak) { TIE * scaled.unit.max(peak.value.abs()) } else { 0.0 }
    };
    let mut hopping = Hopping::new(&local, 0);
    for _ in (0..MAX_HOPS).take_while(|_| run.interruption().is_none()) {
        if best.is_some() && hopping.work() >= budget {
            break;
        }
        let is_better = |peak: &&Peak| best.as_ref().is_none_or(|best| rank(peak) > rank(best));
        best = hopping.hop(run).filter(is_better).cloned().or(best);
    }
    (!best.as_ref().is_some_and(is_remote)).then_some(())?;
    // The check takes the problem's start if there is no other point.
    let z = best.map(|peak| peak.z).unwrap_or_default();
    let solution = Solution::checked_in(problem, &scaled.frame, scaled.unit, aview1(&z), run);
    Some(if z.is_empty() && solution.x().is_none() {
        solution.explained_by("no local search ended at a feasible point")
    } else {
        solution
    })
}
