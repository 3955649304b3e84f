//! The proved optimum, for a quadratic objective and everything else affine.

mod blocks;
mod directions;
mod examine;
mod implied;
mod incumbent;
mod locality;
mod model;
mod node;
mod polish;
mod products;
mod prover;
mod ray;
mod semidefinite;
mod tree;

use crate::branch::Judge;
use crate::system::System;
use crate::units::Rescaled;
use crate::{Method, Solution};
use incumbent::Incumbent;
use locality::{Locality, locality};
use model::Model;
use pcmp_global::tree::PRUNING_SHARE;
use pcmp_model::Status;
use std::cmp::Ordering;
use tree::{Outcome, SharedJudge};

/// Without a time limit, a proof ends after this much work: about half a minute's on one core.
const MAX_WORK: u64 = 20_000_000;

/// Most small problems with an indefinite objective are proved within this much work.
const FIRST_TURN: u64 = 10_000;

/// From this many pairs on, the local method runs before the first node, so that a limit finds a point.
const MANY_PAIRS: usize = 100;

/// A problem that lies far from the origin gets this much work where it is, before it is translated.
const WORK_IF_FAR: u64 = 100_000;

/// `None` if the problem is not of this kind, or too large.
pub(crate) fn solve(system: &System) -> Option<Solution> {
    let run = system.run;
    let max_work = if run.has_time_limit() { u64::MAX } else { MAX_WORK };
    // A problem that keeps its units has no large numbers, so it lies near the origin.
    let Some((given, rescaled)) = system.given else {
        return prove(system, f64::INFINITY, max_work);
    };
    let Locality { unit, origin } = locality(system)?;
    let is_far = origin.iter().any(|&entry| entry != 0.0);
    let first = prove(system, unit, if is_far { WORK_IF_FAR } else { max_work })?;
    let is_open = |solution: &Solution| {
        matches!(solution.status(), Status::Feasible | Status::Failed | Status::Limit)
    };
    if !is_open(&first) || run.interruption().is_some() {
        return Some(first);
    }
    if !is_far {
        let second = first.stop().is_none().then(|| prove(given, unit, max_work)).flatten();
        return Some(second.filter(|second| !is_open(second)).unwrap_or(first));
    }
    // The translated numbers no longer show the rounding of the given ones, so a contradiction among them
    // counts for nothing, and neither does a bound that the first point beats.
    let translated = Rescaled::about(given.problem, &(origin * &rescaled.units), run);
    let second =
        translated.and_then(|translated| prove(&given.in_units(&translated), unit, max_work));
    let is_sound = |second: &Solution| {
        let beats_bound =
            first.objective().zip(second.bound()).is_some_and(|(value, bound)| value < bound);
        second.status() != Status::Infeasible && !beats_bound
    };
    let second = second.filter(is_sound);
    if second.as_ref().is_some_and(|second| !is_open(second)) {
        return second;
    }
    let may_go_on = first.stop().is_some() && run.interruption().is_none();
    let third = may_go_on.then(|| prove(system, unit, max_work)).flatten();
    let rank =
        |solution: &Solution| (is_open(solution), solution.objective().unwrap_or(f64::INFINITY));
    let all = third.into_iter().chain(second).chain([first]);
    all.min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal))
        .map(|best| best.at_end_of(run))
}

/// The gap's unit is at most `largest_unit`.
fn prove(system: &System, largest_unit: f64, max_work: u64) -> Option<Solution> {
    let run = system.run;
    let (model, unit) = Model::of(system)?;
    let (model, unit) = (&model, unit.min(largest_unit));
    let mut incumbent = Incumbent::new(system, model, unit);
    if let Some(w) = system.problem.start.as_ref().and_then(|start| incumbent.suggest(start)) {
        match model.program(run) {
            Some(program) => program.round(&w, &mut incumbent, &mut Default::default()),
            None => drop(incumbent.offer_point(&w)),
        }
    }
    let blocks = blocks::blocks(model);
    (blocks.is_some() || model.is_searchable()).then_some(())?;
    let largest = blocks.iter().flatten().map(Vec::len).max();
    if largest.unwrap_or(model.pairs.len()) >= MANY_PAIRS {
        incumbent.search_locally();
    }

    let slack = PRUNING_SHARE * system.settings.gap * unit;
    let by_blocks = blocks.and_then(|blocks| blocks::search(model, &blocks, slack, max_work, run));
    let by_blocks = by_blocks.and_then(|(point, outcome)| {
        if let Some(w) = point {
            incumbent.offer_point(&w);
        }
        // Unless they have used up a limit, the blocks must settle the matter.
        let is_settled = outcome.bound >= incumbent.cutoff() - 2.0 * slack;
        (is_settled || outcome.is_out_of_work || run.interruption().is_some()).then_some(outcome)
    });
    let outcome = match by_blocks {
        Some(outcome) => outcome,
        None if model.convex.is_some() => tree::search(model, &mut incumbent, max_work, run),
        None => model
            .is_searchable()
            .then(|| search_indefinite(system, model, &mut incumbent, max_work))?,
    };
    Some(conclude(system, incumbent, outcome))
}

/// The tree gets a short turn, then the semidefinite bound, and then the tree again unless that has settled the matter.
fn search_indefinite(
    system: &System,
    model: &Model,
    incumbent: &mut Incumbent,
    max_work: u64,
) -> Outcome {
    let run = system.run;
    let first = tree::search(model, incumbent, FIRST_TURN, run);
    if !first.is_out_of_work {
        return first;
    }
    let mut known = first;
    if let Some((point, outcome)) =
        semidefinite::search(model, system.settings.gap, max_work.min(MAX_WORK) / 2, run)
    {
        point.into_iter().for_each(|w| _ = incumbent.offer_point(&w));
        known = Outcome {
            bound: known.bound.max(outcome.bound),
            nodes: known.nodes + outcome.nodes,
            ..outcome
        };
    }
    if known.bound >= incumbent.cutoff() - 0.5 * incumbent.slack() || run.interruption().is_some() {
        return Outcome { is_out_of_work: false, ..known };
    }
    let last = tree::search(model, incumbent, max_work, run);
    Outcome { bound: known.bound.max(last.bound), nodes: known.nodes + last.nodes, ..last }
}

fn conclude(system: &System, mut incumbent: Incumbent, outcome: Outcome) -> Solution {
    if let Some(proof) = outcome.ray {
        return Solution::unbounded(proof, system.run);
    }
    // The tree has closed nodes by the cutoff as it is now. Later points have no say in the bound.
    let bound = outcome.bound.min(incumbent.cutoff());
    if outcome.bound < incumbent.cutoff() - incumbent.slack() {
        incumbent.search_locally();
        incumbent.search_densely();
    }
    let (unit, uncertainty) = (incumbent.unit, incumbent.uncertainty());
    let mut solution = Solution::new(incumbent.into_polished(), Method::Global, system.run);
    if outcome.is_out_of_work {
        solution = solution.out_of_work();
    }
    solution
        .with_bound(bound, unit, uncertainty, system.settings.gap, outcome.nodes)
        .failing("no point of the subproblems passed the check")
}
