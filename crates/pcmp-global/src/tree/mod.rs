//! The order in which boxes are examined.
//!
//! The boxes with the best bounds go to tasks, each of which dives for a fixed amount of work. A
//! fixed number of tasks is under way: the oldest one's findings are merged, and a new one starts.
//! Sizes depend on counted work alone, so the result does not depend on the threads.

mod dive;
mod frontier;
mod improve;

use crate::model::Model;
use crate::node::{Incumbent, Node};
use crate::relaxation::Basis;
use crate::simd::padded;
use crate::worker::{Findings, Worker};
use dive::Dive;
use frontier::Frontier;
use improve::Schedule;
use ndarray::{Array1, ArrayView1};
use pcmp_local::polish;
use pcmp_model::{Problem, Run, Solution};
use std::collections::VecDeque;

/// Until this much work is done, some five milliseconds, boxes are examined on the calling thread.
const SERIAL_WORK: u64 = 30_000_000;

/// Enough to keep that many threads busy. It is fixed, since it decides the order of the search.
const TASKS_UNDER_WAY: usize = 32;

/// A task must outweigh its hand-over, and end within milliseconds to share its incumbent.
const TASK_WORK: std::ops::RangeInclusive<u64> = 300_000..=10_000_000;

/// One box in this many is climbed from, however poor its point. More often does not pay.
const CLIMB_PERIOD: u64 = 128;

/// A task gets this fraction of the work so far, so that a short search is not overshot.
const TASKS_PER_DOUBLING: u64 = 128;

pub(crate) struct Tree<'a> {
    model: &'a Model<'a>,
    run: &'a Run<'a>,
    worker: Worker<'a>,
    open: Frontier,
    found: Findings,
    work: u64,
    /// A bound on the boxes that other parts of the search hold.
    elsewhere: f64,
    schedule: Schedule,
}

/// What a search has done, apart from its incumbent and its open boxes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SearchTotals {
    /// A bound on the boxes that are closed.
    pub(crate) closed: f64,
    pub(crate) nodes: u64,
    pub(crate) work: u64,
}

impl<'a> Tree<'a> {
    pub(crate) fn new(model: &'a Model<'a>, memory_limit: usize, run: &'a Run<'a>) -> Self {
        let found = Findings { best: Incumbent::NONE, stalled: f64::NEG_INFINITY, nodes: 0 };
        let worker = Worker::new(model, run);
        let open = Frontier::new(memory_limit);
        let elsewhere = f64::NEG_INFINITY;
        let schedule = Schedule::new(model, 0);
        Self { model, run, worker, open, found, work: 0, elsewhere, schedule }
    }

    pub(crate) fn open(&mut self, node: Node) {
        self.open.push(node);
    }

    /// Goes on from an earlier search, of which other parts may hold boxes up to `elsewhere`.
    pub(crate) fn inherit(&mut self, totals: SearchTotals, elsewhere: f64) {
        self.found.stalled = totals.closed;
        self.found.nodes = totals.nodes;
        self.work = totals.work;
        self.elsewhere = elsewhere;
        self.schedule = Schedule::new(self.model, totals.work);
    }

    pub(crate) fn totals(&self) -> SearchTotals {
        let closed = self.found.stalled.max(self.model.cutoff(self.found.best.value));
        SearchTotals { closed, nodes: self.found.nodes, work: self.work }
    }

    pub(crate) fn best(&self) -> &Incumbent {
        &self.found.best
    }

    /// The boxes that may still hold a better point.
    pub(crate) fn open_nodes(&self) -> impl Iterator<Item = &Node> {
        let cutoff = self.model.cutoff(self.found.best.value);
        self.open.nodes().filter(move |node| node.bound > cutoff)
    }

    /// A proved bound on the optimum: minus infinity if the domain is proved empty.
    fn bound(&self) -> f64 {
        self.open.bound().max(self.totals().closed).max(self.elsewhere)
    }

    /// Examines boxes until none is open or the run is interrupted.
    pub(crate) fn search(&mut self, between_steps: &mut dyn FnMut(&Self)) {
        if let Some(start) = self.model.scaled.start() {
            self.offer(start);
        }
        while self.work < SERIAL_WORK && self.examine_best() && self.review(between_steps) {}
        if self.work >= SERIAL_WORK {
            self.dive_in_parallel(between_steps);
        }
        tracing::info!(
            nodes = self.found.nodes,
            work = self.work,
            open = self.open.len(),
            "branch and bound ended"
        );
    }

    /// Improves the incumbent where that is due, and reports. `false` if the run is interrupted.
    fn review(&mut self, between_steps: &mut dyn FnMut(&Self)) -> bool {
        self.improve_if_due();
        let Findings { best, nodes, .. } = &self.found;
        self.run.report(
            self.model.scaled,
            self.model.view(&best.x),
            best.value,
            self.bound(),
            *nodes,
        );
        let goes_on = self.run.interruption().is_none();
        if goes_on {
            between_steps(self);
        }
        goes_on
    }

    /// `false` if no box is left.
    fn examine_best(&mut self) -> bool {
        let before = self.found.best.value;
        let Some(node) = self.open.pop(self.model.cutoff(before)) else { return false };
        let climb = self.found.nodes.is_multiple_of(CLIMB_PERIOD);
        let start = self.worker.work();
        let halves = self.worker.examine(node, climb, &mut self.found);
        halves.into_iter().flatten().for_each(|half| self.open.push(half));
        self.work += self.worker.work() - start;
        self.log_gain(before);
        true
    }

    /// There is no barrier between tasks: threads that sleep at one can be slow to get a core back.
    fn dive_in_parallel(&mut self, between_steps: &mut dyn FnMut(&Self)) {
        let model = self.model;
        let run = self.run;
        rayon::in_place_scope_fifo(|scope| {
            let mut tasks = VecDeque::new();
            let mut count = 0_usize;
            let mut goes_on = run.interruption().is_none();
            loop {
                while goes_on
                    && tasks.len() < TASKS_UNDER_WAY
                    && let Some(stack) = self.open.lend(model.cutoff(self.found.best.value))
                {
                    let budget = (self.work / TASKS_PER_DOUBLING)
                        .clamp(*TASK_WORK.start(), *TASK_WORK.end());
                    let climb = count.is_multiple_of(TASKS_UNDER_WAY);
                    let dive = Dive::new(stack, self.found.best.clone());
                    tasks.push_back(dive.spawn(scope, model, run, budget, climb));
                    count += 1;
                }
                let Some(dive) = tasks.pop_front().and_then(Dive::wait) else { break };
                self.merge(dive);
                goes_on = goes_on && self.review(between_steps);
            }
        });
    }

    fn merge(&mut self, Dive { stack, found, work }: Dive) {
        let before = self.found.best.value;
        if found.best.value > before {
            self.found.best = found.best;
        }
        self.found.stalled = self.found.stalled.max(found.stalled);
        self.found.nodes += found.nodes;
        self.open.take_back(stack);
        self.work += work;
        self.log_gain(before);
    }

    fn log_gain(&self, before: f64) {
        if self.found.best.value > before {
            tracing::debug!(value = self.found.best.value, nodes = self.found.nodes, "incumbent");
        }
    }

    /// Ascends from `z`, and keeps the result if it is feasible and better.
    pub(crate) fn offer(&mut self, z: ArrayView1<f64>) {
        let mut x = padded(self.model.root.clamp(z).view());
        if self.model.make_feasible(&mut x) {
            let top = self.worker.ascend_everywhere(x, &Basis::default());
            if top.value > self.found.best.value {
                self.found.best = top;
            }
        }
    }

    /// The incumbent, checked in the user's units, with the bound.
    pub(crate) fn into_solution(self, problem: &Problem, gap: f64) -> Solution {
        let bound = self.bound();
        let nodes = self.found.nodes;
        let scaled = self.model.scaled;
        let run = self.run;
        let is_partial = self.elsewhere > self.totals().closed;
        let solution = match self.into_polished_point() {
            Some(z) => Solution::checked(problem, scaled, z.view(), run),
            None if bound == f64::NEG_INFINITY => Solution::infeasible(run),
            None => Solution::unanswered("the domain is too thin to tell whether it is empty", run),
        };
        let solution = solution.with_bound(bound, gap, nodes);
        if is_partial {
            solution.explained_by("other parts of the search are open")
        } else {
            solution
        }
    }

    /// The incumbent, as a local maximum to full precision.
    fn into_polished_point(mut self) -> Option<Array1<f64>> {
        if self.found.best.x.is_empty() {
            return None;
        }
        if self.model.needs_refinement() {
            return Some(polish(self.model.scaled, self.model.view(&self.found.best.x)));
        }
        let top = match self.found.best {
            best if best.is_peak => best,
            best => self.worker.ascend_everywhere(best.x, &Basis::default()),
        };
        Some(self.model.view(&top.x).to_owned())
    }
}
