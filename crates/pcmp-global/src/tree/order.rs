//! The order in which boxes are examined.
//!
//! The boxes with the best bounds go to tasks, each of which dives for a fixed amount of work. A
//! fixed number of tasks is under way: the oldest one's findings are merged, and a new one starts.
//! Sizes depend on counted work alone, so the result does not depend on the threads.

use super::dive::Dive;
use super::frontier::Frontier;
use super::search::{Findings, Open, Record, Search, cutoff};
use pcmp_model::{Run, Solution};
use std::collections::VecDeque;

/// Enough to keep that many threads busy. It is fixed, since it decides the order of the search.
const TASKS_UNDER_WAY: usize = 32;

/// A task must outweigh its hand-over, and end within milliseconds to share its incumbent.
const TASK_WORK: std::ops::RangeInclusive<u64> = 300_000..=10_000_000;

/// A task gets this fraction of the work so far, so that a short search is not overshot.
const TASKS_PER_DOUBLING: u64 = 128;

pub struct Tree<'a, S: Search> {
    pub(super) model: &'a S,
    pub(super) run: &'a Run<'a>,
    pub(super) worker: S::Worker<'a>,
    open: Frontier<S::Node>,
    /// Room for the parts of one node.
    parts: Vec<S::Node>,
    pub found: Findings<S::Best>,
    pub(super) work: u64,
    /// No task starts once the work has reached this.
    work_limit: u64,
    /// A bound on the boxes that other parts of the search hold.
    elsewhere: f64,
    /// A gap at which the search ends with boxes open, and the size below which it is absolute.
    sufficient_gap: Option<(f64, f64)>,
}

/// What happens after each step: the first may improve the incumbent, and the second only looks.
pub struct Hooks<'h, T> {
    pub improve: &'h mut dyn FnMut(&mut T),
    pub observe: &'h mut dyn FnMut(&T),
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
    pub fn new(model: &'a S, best: S::Best, memory_limit: usize, run: &'a Run<'a>) -> Self {
        Self {
            model,
            run,
            worker: model.worker(run),
            open: Frontier::new(memory_limit),
            found: Findings::new(best),
            parts: Vec::new(),
            work: 0,
            work_limit: u64::MAX,
            elsewhere: f64::NEG_INFINITY,
            sufficient_gap: None,
        }
    }

    pub fn open(&mut self, node: S::Node) {
        self.open.push(node);
    }

    /// Lets the search end with boxes open, once it has done `work` in all.
    pub fn limit_work(&mut self, work: u64) {
        self.work_limit = work;
    }

    /// Lets the search end with boxes open, once its bound is within `gap * max(unit, |best|)`.
    pub(crate) fn end_within(&mut self, gap: Option<f64>, unit: f64) {
        self.sufficient_gap = gap.map(|gap| (gap, unit));
    }

    fn is_close_enough(&self) -> bool {
        let level = |(gap, unit): (f64, f64)| cutoff(self.found.best.value(), gap, unit);
        self.sufficient_gap.is_some_and(|gap| self.bound() <= level(gap))
    }

    /// Whether the limit on its work has ended the search.
    pub fn is_paused(&self) -> bool {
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
        let closed = self.found.stalled.max(self.model.cutoff(&self.found.best));
        SearchTotals { closed, nodes: self.found.nodes, work: self.work }
    }

    pub(crate) fn best(&self) -> &S::Best {
        &self.found.best
    }

    /// The boxes that may still hold a better point.
    pub(crate) fn open_nodes(&self) -> impl Iterator<Item = &S::Node> {
        let cutoff = self.model.cutoff(&self.found.best);
        self.open.nodes().filter(move |node| node.bound() > cutoff)
    }

    /// A proved bound on the optimum: minus infinity if the domain is proved empty.
    pub fn bound(&self) -> f64 {
        self.open.bound().max(self.totals().closed).max(self.elsewhere)
    }

    /// Examines boxes until none is open, the work is used up or the run is interrupted.
    pub fn search(&mut self, hooks: &mut Hooks<Self>) {
        // The root has no box beside it, so it needs no thread.
        let is_serial = |tree: &Self| tree.work < S::SERIAL_WORK || tree.found.nodes == 0;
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
        let before = self.found.best.value();
        let Some(node) = self.open.pop(self.model.cutoff(&self.found.best)) else { return false };
        let climb = self.found.nodes.is_multiple_of(S::CLIMB_PERIOD);
        let start = S::work(&self.worker);
        S::examine(&mut self.worker, node, climb, &mut self.found, &mut self.parts);
        self.parts.drain(..).for_each(|part| self.open.push(part));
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
                    && let Some(stack) = self.open.lend(model.cutoff(&self.found.best))
                {
                    let budget = (self.work / TASKS_PER_DOUBLING)
                        .clamp(*TASK_WORK.start(), *TASK_WORK.end())
                        .max(model.least_task_work());
                    let climb = count.is_multiple_of(TASKS_UNDER_WAY.min(S::CLIMB_PERIOD as usize));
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

    fn merge(&mut self, Dive { stack, found, work }: Dive<S>) {
        let before = self.found.best.value();
        // The task has closed nodes by its own cutoff.
        self.found.stalled =
            self.found.stalled.max(found.stalled).max(self.model.cutoff(&found.best));
        self.found.best.merge(found.best);
        self.found.nodes += found.nodes;
        self.open.take_back(stack);
        self.work += work;
        self.log_gain(before);
    }

    /// The solution with the tree's bound. `checked` is that of the incumbent, if there is one.
    pub(super) fn conclude(&self, checked: Option<Solution>, gap: f64) -> Solution {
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
        if self.found.best.value() > before {
            tracing::debug!(value = self.found.best.value(), nodes = self.found.nodes, "incumbent");
        }
    }
}
