//! The order in which boxes are examined.
//!
//! The search goes in rounds. A round hands the boxes with the best bounds to tasks, each of which
//! dives for a fixed amount of work from the round's incumbent; their findings are merged in
//! order. Sizes depend on counted work alone, so the result does not depend on the threads.

use crate::frontier::Frontier;
use crate::lanes::padded;
use crate::model::Model;
use crate::node::{Basis, Incumbent, Node};
use crate::worker::{Findings, Worker};
use ndarray::{Array1, ArrayView1};
use pcmp_local::{LocalSearch, Point, polish};
use pcmp_model::{Problem, Run, Solution};
use rayon::prelude::*;

/// Until this much work is done, some five milliseconds, a round is one box on the calling thread.
const SERIAL_WORK: u64 = 30_000_000;
const TASKS_PER_ROUND: usize = 16;
const TASK_WORK: std::ops::RangeInclusive<u64> = 300_000..=10_000_000;

/// One box in this many is climbed from, however poor its point. More often does not pay.
const CLIMB_PERIOD: u64 = 128;

/// The work after which the report's search first runs, and the factor to its next run.
const FIRST_SEARCH: u64 = 300_000_000;
const SEARCH_SPACING: u64 = 8;

/// The share of the tree's work that the report's search may add.
const SEARCH_SHARE: f64 = 0.05;

/// On a curved domain, Clarabel first refines the incumbent after the work of this many subproblems.
const REFINEMENT_DELAY: f64 = 20.0;

pub(crate) struct Tree<'a> {
    model: &'a Model<'a>,
    run: &'a Run<'a>,
    worker: Worker<'a>,
    open: Frontier,
    found: Findings,
    work: u64,
    /// The incumbent's value when it was last refined.
    refined: f64,
    /// A bound on the boxes that other parts of the search hold.
    elsewhere: f64,
}

/// What a search has done, apart from its incumbent and its open boxes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Past {
    /// A bound on the boxes that are closed.
    pub(crate) closed: f64,
    pub(crate) nodes: u64,
    pub(crate) work: u64,
}

impl<'a> Tree<'a> {
    pub(crate) fn new(model: &'a Model<'a>, memory_limit: usize, run: &'a Run<'a>) -> Self {
        let found = Findings { best: Incumbent::NONE, stalled: f64::NEG_INFINITY, nodes: 0 };
        let (worker, open) = (Worker::new(model, run), Frontier::new(memory_limit));
        let [refined, elsewhere] = [f64::NEG_INFINITY; 2];
        Self { model, run, worker, open, found, work: 0, refined, elsewhere }
    }

    pub(crate) fn open(&mut self, node: Node) {
        self.open.push(node);
    }

    /// Goes on from an earlier search, of which other parts may hold boxes up to `elsewhere`.
    pub(crate) fn inherit(&mut self, past: Past, elsewhere: f64) {
        (self.found.stalled, self.found.nodes) = (past.closed, past.nodes);
        (self.work, self.elsewhere) = (past.work, elsewhere);
    }

    pub(crate) fn past(&self) -> Past {
        let closed = self.found.stalled.max(self.model.cutoff(self.found.best.value));
        Past { closed, nodes: self.found.nodes, work: self.work }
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
        self.open.bound().max(self.past().closed).max(self.elsewhere)
    }

    /// Examines boxes until none is open or the run is interrupted.
    pub(crate) fn search(&mut self, between_rounds: &mut dyn FnMut(&Self)) {
        if let Some(start) = self.model.scaled.start() {
            self.offer(start);
        }
        let mut next_search = FIRST_SEARCH;
        while next_search < self.work {
            next_search = next_search.saturating_mul(SEARCH_SPACING);
        }
        let mut next_refinement = (REFINEMENT_DELAY * self.subproblem_cost()) as u64;
        while self.round() {
            if self.model.needs_refinement() && self.work >= next_refinement && self.refine() {
                next_refinement = self.work.saturating_mul(4);
            }
            if self.work >= next_search && self.model.pieces.is_quadratic() {
                self.run_report_search();
                next_search = self.work.saturating_mul(SEARCH_SPACING);
            }
            let Findings { best, nodes, .. } = &self.found;
            self.run.report(
                self.model.scaled,
                self.model.view(&best.x),
                best.value,
                self.bound(),
                *nodes,
            );
            if self.run.interruption().is_some() {
                break;
            }
            between_rounds(self);
        }
        tracing::info!(
            nodes = self.found.nodes,
            work = self.work,
            open = self.open.len(),
            "branch and bound ended"
        );
    }

    /// `false` if no box is left.
    fn round(&mut self) -> bool {
        let before = self.found.best.value;
        if self.work < SERIAL_WORK {
            let Some(node) = self.open.pop(self.model.cutoff(before)) else { return false };
            let (climb, start) =
                (self.found.nodes.is_multiple_of(CLIMB_PERIOD), self.worker.work());
            let halves = self.worker.examine(node, climb, &mut self.found);
            halves.into_iter().flatten().for_each(|half| self.open.push(half));
            self.work += self.worker.work() - start;
        } else if !self.parallel_round() {
            return false;
        }
        if self.found.best.value > before {
            tracing::debug!(value = self.found.best.value, nodes = self.found.nodes, "incumbent");
        }
        true
    }

    fn parallel_round(&mut self) -> bool {
        let stacks =
            self.open.take_dives(TASKS_PER_ROUND, self.model.cutoff(self.found.best.value));
        let budget = (self.work / 128).clamp(*TASK_WORK.start(), *TASK_WORK.end());
        let (model, run, best) = (self.model, self.run, &self.found.best);
        let results: Vec<_> = (stacks.into_par_iter().enumerate().with_max_len(1))
            .map(|(k, stack)| dive(model, run, stack, best.clone(), budget, k == 0))
            .collect();
        let is_active = !results.is_empty();
        for (found, open, work) in results {
            if found.best.value > self.found.best.value {
                self.found.best = found.best;
            }
            self.found.stalled = self.found.stalled.max(found.stalled);
            self.found.nodes += found.nodes;
            self.open.put_back(open);
            self.work += work;
        }
        is_active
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

    /// Some ten interior-point iterations, in the tree's units of work.
    fn subproblem_cost(&self) -> f64 {
        let scaled = self.model.scaled;
        let (n, n_rows) =
            (scaled.dimension() as f64, scaled.pieces().len() + scaled.region().rows().len());
        2e5 + 30.0 * n * n * (n + n_rows as f64)
    }

    /// The simplex only nears a curved boundary's maximum; conic steps and Newton's method reach
    /// it. `false` if the incumbent has had them already.
    fn refine(&mut self) -> bool {
        let (scaled, settings) = (self.model.scaled, pcmp_local::Settings::default());
        let best = &mut self.found.best;
        if best.value <= self.refined {
            return false;
        }
        let local = LocalSearch::new(scaled, &settings, self.run);
        let climb = local.ascend(local.evaluate(self.model.view(&best.x).to_owned()));
        let mut x =
            padded(self.model.root.clamp(polish(scaled, climb.top().z.view()).view()).view());
        if self.model.make_feasible(&mut x) && scaled.value(self.model.view(&x)) > best.value {
            let value = scaled.value(self.model.view(&x));
            *best = Incumbent::new(x, value);
        }
        self.refined = best.value;
        true
    }

    /// The report's search from the incumbent, for a small share of the work so far.
    fn run_report_search(&mut self) {
        let (scaled, settings) = (self.model.scaled, pcmp_clco::Settings::default());
        let allowed = SEARCH_SHARE * self.work as f64 / self.subproblem_cost();
        // One step of Algorithm 3 takes an LP for each piece.
        if allowed < 4.0 * scaled.pieces().len() as f64 {
            return;
        }
        self.run.allow_subproblems(Some(allowed as u64));
        let Incumbent { x, value, .. } = self.found.best.clone();
        let start = match x.is_empty() {
            true => LocalSearch::new(scaled, &settings.local, self.run).start(),
            false => Some(Point { z: self.model.view(&x).to_owned(), value }),
        };
        if let Some(start) = start {
            let best = pcmp_clco::improve(scaled, start, &settings, self.run, &|_| {}).best;
            tracing::debug!(before = value, after = best.value, "the report's search");
            self.offer(polish(scaled, best.z.view()).view());
        }
        self.run.allow_subproblems(None);
    }

    /// The incumbent, checked in the user's units, with the bound.
    pub(crate) fn into_solution(self, problem: &Problem, gap: f64) -> Solution {
        let (bound, nodes, scaled, run) =
            (self.bound(), self.found.nodes, self.model.scaled, self.run);
        let is_partial = self.elsewhere > self.past().closed;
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

/// One task: depth first from the top of `stack`. Returns its findings, the boxes left open, and its work.
fn dive(
    model: &Model,
    run: &Run,
    mut stack: Vec<Node>,
    best: Incumbent,
    budget: u64,
    mut climb: bool,
) -> (Findings, Vec<Node>, u64) {
    let mut worker = Worker::new(model, run);
    let mut found = Findings { best, stalled: f64::NEG_INFINITY, nodes: 0 };
    while worker.work() < budget && run.interruption().is_none() {
        let Some(node) = stack.pop() else { break };
        if node.bound > model.cutoff(found.best.value) {
            stack.extend(
                worker.examine(node, std::mem::take(&mut climb), &mut found).into_iter().flatten(),
            );
        }
    }
    (found, stack, worker.work())
}
