//! The order in which boxes are examined.
//!
//! The boxes with the best bounds go to tasks, each of which dives for a fixed amount of work. A
//! fixed number of tasks is under way: the oldest one's findings are merged, and a new one starts.
//! Sizes depend on counted work alone, so the result does not depend on the threads.

mod dense;
mod dive;
mod frontier;
mod improve;
mod structured;

use crate::node::{Findings, Incumbent, Open, cutoff};
use dive::Dive;
use frontier::Frontier;
use pcmp_model::{Run, Solution};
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

/// What the tree needs of a way to examine boxes.
pub(crate) trait Search: Sync {
    type Node: Open;
    /// Scratch space for one thread.
    type Worker<'a>
    where
        Self: 'a;

    fn worker<'a>(&'a self, run: &'a Run) -> Self::Worker<'a>;

    /// Examines `node`, and returns the parts that stay open, the more promising one last.
    /// With `climb`, it looks for a better point even if the box shows no sign of one.
    fn examine(
        worker: &mut Self::Worker<'_>,
        node: Self::Node,
        climb: bool,
        found: &mut Findings,
    ) -> [Option<Self::Node>; 2];

    /// The worker's multiplications so far, roughly. They stand in for time, which would vary.
    fn work(worker: &Self::Worker<'_>) -> u64;

    /// The work that a task needs to outweigh making its worker.
    fn least_task_work(&self) -> u64 {
        0
    }

    /// Boxes whose bound is at most this need no search, given an incumbent of value `best`.
    fn cutoff(&self, best: f64) -> f64;

    /// The size below which the gap is absolute rather than relative.
    fn unit(&self) -> f64;

    /// Tells the progress callback.
    fn report(&self, run: &Run, found: &Findings, bound: f64);
}

pub(crate) struct Tree<'a, S: Search> {
    model: &'a S,
    run: &'a Run<'a>,
    worker: S::Worker<'a>,
    open: Frontier<S::Node>,
    found: Findings,
    work: u64,
    /// No task starts once the work has reached this.
    work_limit: u64,
    /// A bound on the boxes that other parts of the search hold.
    elsewhere: f64,
    /// A gap at which the search ends with boxes open. It is wider than the one that closes them.
    sufficient_gap: Option<f64>,
}

/// What happens after each step: the first may improve the incumbent, and the second only looks.
struct Hooks<'h, T> {
    improve: &'h mut dyn FnMut(&mut T),
    observe: &'h mut dyn FnMut(&T),
}

/// What a search has done, apart from its incumbent and its open boxes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SearchTotals {
    /// A bound on the boxes that are closed.
    pub(crate) closed: f64,
    pub(crate) nodes: u64,
    pub(crate) work: u64,
}

impl<'a, S: Search> Tree<'a, S> {
    pub(crate) fn new(model: &'a S, memory_limit: usize, run: &'a Run<'a>) -> Self {
        Self {
            model,
            run,
            worker: model.worker(run),
            open: Frontier::new(memory_limit),
            found: Findings::new(Incumbent::NONE),
            work: 0,
            work_limit: u64::MAX,
            elsewhere: f64::NEG_INFINITY,
            sufficient_gap: None,
        }
    }

    pub(crate) fn open(&mut self, node: S::Node) {
        self.open.push(node);
    }

    /// Lets the search end with boxes open, once it has done `work` in all.
    pub(crate) fn limit_work(&mut self, work: u64) {
        self.work_limit = work;
    }

    /// Lets the search end with boxes open, once its bound is within this `gap`.
    pub(crate) fn end_within(&mut self, gap: Option<f64>) {
        self.sufficient_gap = gap;
    }

    fn is_close_enough(&self) -> bool {
        let level = |gap: f64| cutoff(self.found.best.value, gap, self.model.unit());
        self.sufficient_gap.is_some_and(|gap| self.bound() <= level(gap))
    }

    /// Whether the limit on its work has ended the search.
    pub(crate) fn is_paused(&self) -> bool {
        self.work >= self.work_limit
            && !self.is_close_enough()
            && self.run.interruption().is_none()
            && self.open_nodes().next().is_some()
    }

    /// Goes on from an earlier search, of which other parts may hold boxes up to `elsewhere`.
    pub(crate) fn inherit(&mut self, totals: SearchTotals, elsewhere: f64) {
        self.found.stalled = totals.closed;
        self.found.nodes = totals.nodes;
        self.work = totals.work;
        self.elsewhere = elsewhere;
    }

    pub(crate) fn totals(&self) -> SearchTotals {
        let closed = self.found.stalled.max(self.model.cutoff(self.found.best.value));
        SearchTotals { closed, nodes: self.found.nodes, work: self.work }
    }

    pub(crate) fn best(&self) -> &Incumbent {
        &self.found.best
    }

    /// The boxes that may still hold a better point.
    pub(crate) fn open_nodes(&self) -> impl Iterator<Item = &S::Node> {
        let cutoff = self.model.cutoff(self.found.best.value);
        self.open.nodes().filter(move |node| node.bound() > cutoff)
    }

    /// A proved bound on the optimum: minus infinity if the domain is proved empty.
    pub(crate) fn bound(&self) -> f64 {
        self.open.bound().max(self.totals().closed).max(self.elsewhere)
    }

    /// Examines boxes until none is open, the work is used up or the run is interrupted.
    fn search(&mut self, hooks: &mut Hooks<Self>) {
        // The root has no box beside it, so it needs no thread.
        let is_serial = |tree: &Self| tree.work < SERIAL_WORK || tree.found.nodes == 0;
        while is_serial(self) && self.has_work_left() && self.examine_best() && self.review(hooks) {
        }
        if !is_serial(self) && self.open.len() > 0 {
            self.dive_in_parallel(hooks);
        }
        tracing::info!(
            nodes = self.found.nodes,
            work = self.work,
            open = self.open.len(),
            "branch and bound ended"
        );
    }

    fn has_work_left(&self) -> bool {
        self.work < self.work_limit && !self.is_close_enough()
    }

    /// Improves the incumbent where that is due, and reports. `false` if the run is interrupted.
    fn review(&mut self, hooks: &mut Hooks<Self>) -> bool {
        (hooks.improve)(self);
        self.model.report(self.run, &self.found, self.bound());
        let goes_on = self.run.interruption().is_none();
        if goes_on {
            (hooks.observe)(self);
        }
        goes_on
    }

    /// `false` if no box is left.
    fn examine_best(&mut self) -> bool {
        let before = self.found.best.value;
        let Some(node) = self.open.pop(self.model.cutoff(before)) else { return false };
        let climb = self.found.nodes.is_multiple_of(CLIMB_PERIOD);
        let start = S::work(&self.worker);
        let halves = S::examine(&mut self.worker, node, climb, &mut self.found);
        halves.into_iter().flatten().for_each(|half| self.open.push(half));
        self.work += S::work(&self.worker) - start;
        self.log_gain(before);
        true
    }

    /// There is no barrier between tasks: threads that sleep at one can be slow to get a core back.
    fn dive_in_parallel(&mut self, hooks: &mut Hooks<Self>) {
        let model = self.model;
        let run = self.run;
        rayon::in_place_scope_fifo(|scope| {
            let mut tasks = VecDeque::new();
            let mut count = 0_usize;
            let mut goes_on = run.interruption().is_none();
            loop {
                while goes_on
                    && self.has_work_left()
                    && tasks.len() < TASKS_UNDER_WAY
                    && let Some(stack) = self.open.lend(model.cutoff(self.found.best.value))
                {
                    let budget = (self.work / TASKS_PER_DOUBLING)
                        .clamp(*TASK_WORK.start(), *TASK_WORK.end())
                        .max(model.least_task_work());
                    let climb = count.is_multiple_of(TASKS_UNDER_WAY);
                    let dive = Dive::new(stack, self.found.best.clone());
                    tasks.push_back(dive.spawn(scope, model, run, budget, climb));
                    count += 1;
                }
                let Some(dive) = tasks.pop_front().and_then(Dive::wait) else { break };
                self.merge(dive);
                goes_on = goes_on && self.review(hooks);
            }
        });
    }

    fn merge(&mut self, Dive { stack, found, work }: Dive<S::Node>) {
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

    /// The solution with the tree's bound. `checked` is that of the incumbent, if there is one.
    fn conclude(&self, checked: Option<Solution>, gap: f64) -> Solution {
        let bound = self.bound();
        let solution = checked.unwrap_or_else(|| {
            Solution::unanswered("the domain is too thin to tell whether it is empty", self.run)
        });
        let solution = solution.with_bound(bound, gap, self.found.nodes);
        if self.elsewhere > self.totals().closed {
            solution.explained_by("other parts of the search are open")
        } else {
            solution
        }
    }

    fn log_gain(&self, before: f64) {
        if self.found.best.value > before {
            tracing::debug!(value = self.found.best.value, nodes = self.found.nodes, "incumbent");
        }
    }
}
