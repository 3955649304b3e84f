//! The tree on a structured model.

use super::explore::{CONVEX_DELAY, Explorer};
use super::{Hooks, Search, Tree};
use crate::node::{Findings, Incumbent};
use crate::structured::{Branch, Structured, Worker};
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_model::{MAX_DENSE_VARIABLES, Problem, Run, Solution};

/// A task does at least this many times the work of setting it up.
const SETUPS_PER_TASK: u64 = 20;

impl Search for Structured {
    type Node = Branch;
    type Best = Incumbent;
    type Worker<'a> = Worker<'a>;

    fn worker<'a>(&'a self, run: &'a Run) -> Worker<'a> {
        Worker::new(self, run)
    }

    fn examine(
        worker: &mut Worker,
        node: Branch,
        climb: bool,
        found: &mut Findings,
        parts: &mut Vec<Branch>,
    ) {
        parts.extend(worker.examine(node, climb, found).into_iter().flatten());
    }

    fn work(worker: &Worker) -> u64 {
        worker.work()
    }

    fn least_task_work(&self) -> u64 {
        SETUPS_PER_TASK * self.bound.setup_work()
    }

    fn cutoff(&self, best: &Incumbent) -> f64 {
        super::cutoff(best.value, self.gap, self.scaled.unit)
    }

    fn report(&self, run: &Run, found: &Findings, bound: f64) {
        run.report_sparse(
            &self.scaled,
            aview1(&found.best.x),
            found.best.value,
            bound,
            found.nodes,
        );
    }
}

impl Tree<'_, Structured> {
    /// Tries the points that are known before the search.
    pub(crate) fn offer_starts(&mut self, problem: &Problem) {
        let frame = &self.model.scaled.frame;
        // A large LP takes a while, and doing nothing is often feasible.
        if problem.dimension() > MAX_DENSE_VARIABLES {
            let idle = frame.to_scaled(Array1::zeros(problem.dimension()).view());
            self.model.best(&mut self.found.best).offer(&idle.to_vec());
        }
        if let Some(start) = problem.start() {
            let z = frame.to_scaled(start);
            self.worker.climb_from(&z.to_vec(), &mut self.found.best);
        }
    }

    /// Searches, and lets `observe` look at the tree between steps.
    pub(crate) fn prove(&mut self, observe: &mut dyn FnMut(&Self)) {
        let Structured { scaled, local, .. } = self.model;
        let mut explorer = None;
        let mut improve = |tree: &mut Self| {
            let Some(local) =
                local.as_ref().filter(|_| !scaled.is_convex || tree.work >= CONVEX_DELAY)
            else {
                return;
            };
            let explorer = explorer.get_or_insert_with(|| Explorer::new(local, tree.work));
            while let Some(z) = explorer.find_better(
                tree.work,
                &tree.found.best,
                scaled.bounds.lower.len(),
                tree.run,
            ) {
                tree.model.best(&mut tree.found.best).offer(&z);
                if scaled.is_convex {
                    tree.worker.climb_from(&z, &mut tree.found.best);
                }
            }
        };
        if self.open_nodes().next().is_some() {
            improve(self);
        }
        self.search(&mut Hooks { improve: &mut improve, observe });
    }

    /// Takes over the user's point `x`, which an earlier search found feasible. The last check has its say.
    pub(crate) fn inherit_point(&mut self, x: ArrayView1<f64>) {
        let scaled = &self.model.scaled;
        let z = scaled.frame.to_scaled(x).to_vec();
        let value = scaled.value(&z);
        if value.is_finite() {
            self.found.best = Incumbent::new(z, value);
        }
    }

    /// The incumbent, checked in the user's units, with the bound.
    pub(crate) fn solution(&self, problem: &Problem, gap: f64) -> Solution {
        let z = Some(aview1(&self.found.best.x)).filter(|z| !z.is_empty());
        self.conclude(z.map(|z| self.checked(problem, z)), gap)
    }

    /// The check's own repair is dense, so a large problem's point may need a sparse one.
    fn checked(&self, problem: &Problem, z: ArrayView1<f64>) -> Solution {
        let scaled = &self.model.scaled;
        let check = |z: ArrayView1<f64>| {
            Solution::checked_in(problem, &scaled.frame, scaled.unit, z, self.run)
        };
        let solution = check(z);
        if solution.x().is_some() || z.len() <= MAX_DENSE_VARIABLES {
            return solution;
        }
        let unlimited = pcmp_model::Control::new().start();
        let settled = pcmp_lp::settle(problem.domain(), scaled.frame.to_user(z).view(), &unlimited);
        settled.map_or(solution, |x| check(scaled.frame.to_scaled(x.view()).view()))
    }
}
