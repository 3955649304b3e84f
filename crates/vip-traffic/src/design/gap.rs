//! The gap of a design: what may still be saved, as a share of all that could be saved.
//!
//! Both are differences of objectives, so a constant that no measure changes is in neither.

use super::Problem;
use super::bound::Bound;
use super::evaluate::Candidate;
use super::objective::Objective;
use crate::routes::link_flows;

pub(super) struct Gap {
    pub(super) bound: Bound,
    /// `baseline - bound`. Where next to nothing can be saved, the least time that one link loses to delay
    /// takes its place. A link without delay counts with its whole time.
    size: f64,
}

impl Gap {
    pub(super) fn new(problem: &Problem, today: &Candidate, bound: Bound) -> Self {
        let roads = problem.widened(&today.amounts);
        let flows = link_flows(&today.assignment.routes, roads.roads.len());
        let lost_time = |link: usize| {
            let time = roads.time(link, &flows);
            let delay = time - roads.roads[link].free_time;
            flows[link] * if delay > 0.0 { delay } else { time }
        };
        let least = (0..flows.len()).map(lost_time).filter(|&time| time > 0.0).reduce(f64::min);
        let size = bound.room_below(&today.objective).max(least.unwrap_or(0.0));
        Self { bound, size }
    }

    /// The gap of a design with this `objective`.
    pub(super) fn of(&self, objective: &Objective) -> f64 {
        let room = self.bound.room_below(objective);
        // A baseline far above the objective must not loosen the gap.
        if room > 0.0 { room / self.size.min(objective.total()).max(room) } else { 0.0 }
    }
}
