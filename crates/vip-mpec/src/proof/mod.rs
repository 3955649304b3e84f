//! The proved optimum, for a quadratic objective and everything else affine.

mod blocks;
mod directions;
mod incumbent;
mod model;
mod node;
mod polish;
mod products;
mod prover;
mod ray;
mod tree;
mod unit;

use crate::branch::Judge;
use crate::system::System;
use crate::{Method, Solution};
use incumbent::{Incumbent, PRUNING_SHARE};
use model::Model;
use pcmp_model::Status;
use std::cell::LazyCell;
use tree::Outcome;

/// Without a time limit, a proof ends after this much work: about half a minute's on one core.
const MAX_WORK: u64 = 20_000_000;

/// From this many pairs on, the local method runs before the first node, so that a limit finds a point.
const MANY_PAIRS: usize = 100;

/// `None` if the problem is not of this kind, or too large.
pub(crate) fn solve(system: &System) -> Option<Solution> {
    // A problem that keeps its units has no large numbers, so it lies near the origin.
    let largest_unit =
        LazyCell::new(|| system.given.and_then(|_| unit::unit_near_equilibrium(system)));
    let prove = |system: &System| {
        let (model, unit) = Model::of(system)?;
        prove(system, &model, largest_unit.map_or(unit, |largest| unit.min(largest)))
    };
    let first = prove(system)?;
    let is_open = |solution: &Solution| {
        matches!(solution.status(), Status::Feasible | Status::Failed | Status::Limit)
    };
    // Far from the origin, a variable's own unit is its distance from there, which can hide its range.
    let given = system.given.filter(|_| is_open(&first) && first.stop().is_none());
    Some(
        given
            .and_then(|(given, _)| prove(given))
            .filter(|second| !is_open(second))
            .unwrap_or(first),
    )
}

fn prove(system: &System, model: &Model, unit: f64) -> Option<Solution> {
    let run = system.run;
    let max_work = if run.has_time_limit() { u64::MAX } else { MAX_WORK };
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
        None => {
            model.is_searchable().then(|| tree::search(model, &mut incumbent, max_work, run))?
        }
    };
    Some(conclude(system, incumbent, outcome))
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
    let unit = incumbent.unit;
    let mut solution = Solution::new(incumbent.into_polished(), Method::Global, system.run);
    if outcome.is_out_of_work {
        solution = solution.out_of_work();
    }
    solution
        .with_bound(bound, unit, system.settings.gap, outcome.nodes)
        .failing("no point of the subproblems passed the check")
}
