//! Where sweeps stall: the choices with the most excess as one variational inequality.
//!
//! Sweeps move one choice at a time. They crawl where choices must move together, and they circle where
//! costs depend much on other links. The general VI methods do neither.

use super::block::Block;
use super::pace::Pace;
use super::{Choices, Loads};
use pcmp_model::{Run, Status};
use std::sync::Arc;
use vip_model::{Operator, Problem, Solution};

/// Each round begins its VI elsewhere anyway, so a few further starts will do.
const RESTARTS: usize = 8;

/// Balances the choices with the most excess exactly, as many as the `pace` says, while the others keep
/// their flows. Where that fails, its best point is taken if it is any better.
pub(super) fn finish(
    choices: &mut Choices,
    loads: &mut Loads,
    excesses: &[f64],
    pace: &Pace,
    run: &Run,
) {
    let block =
        Arc::new(Block::new(choices, &busiest(choices, excesses, pace.block_size()), loads));
    let Some(solution) = solve(&block, pace, run) else { return };
    let status = solution.status();
    tracing::debug!(
        options = block.n_outputs(),
        status = status.name(),
        "the busiest choices as a VI"
    );
    let Some(found) = solution.x().map(|x| block.feasible(x)) else { return };
    if status == Status::Solved || block.excess(found.view()) < block.excess(block.start.view()) {
        block.apply(found.view(), choices, loads);
    }
}

fn busiest(choices: &Choices, excesses: &[f64], max_options: usize) -> Vec<usize> {
    let mut by_excess: Vec<usize> = (0..excesses.len()).collect();
    by_excess.sort_by(|&a, &b| excesses[b].total_cmp(&excesses[a]));
    let mut room = max_options;
    let mut chosen = Vec::new();
    for choice in by_excess {
        if let Some(left) = room.checked_sub(choices.options[choice].len()) {
            room = left;
            chosen.push(choice);
        }
    }
    chosen
}

fn solve(block: &Arc<Block>, pace: &Pace, run: &Run) -> Option<Solution> {
    let problem = Problem::from_shared(block.clone(), block.domain()?).ok()?;
    let problem = problem.with_start(block.start.clone()).ok()?;
    // The homotopy and restarts take longer, and so wait until the rounds circle.
    if pace.has_circled() {
        let mut settings = vip_bundle::Settings::default();
        settings.restarts = RESTARTS;
        vip_bundle::solve(&problem, &settings, &run.remaining()).ok()
    } else {
        vip_newton::interior(&problem, &Default::default(), &run.remaining()).ok()
    }
}
