//! The tree on the dense model.

use super::explore::{CONVEX_DELAY, Explorer, gains_by_hopping};
use super::improve::Schedule;
use super::{Hooks, Search, Tree};
use crate::model::Model;
use crate::node::{Findings, Incumbent, Node};
use crate::relaxation::Basis;
use crate::simd::padded;
use crate::worker::Worker;
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_local::{Lagrangian, polish};
use pcmp_model::scaled::SparseScaled;
use pcmp_model::{Problem, Run, Solution};
use std::cell::LazyCell;

impl Search for Model<'_> {
    type Node = Node;
    type Best = Incumbent;
    type Worker<'a>
        = Worker<'a>
    where
        Self: 'a;

    fn worker<'a>(&'a self, run: &'a Run) -> Worker<'a> {
        Worker::new(self, run)
    }

    fn examine(
        worker: &mut Worker,
        node: Node,
        climb: bool,
        found: &mut Findings,
        parts: &mut Vec<Node>,
    ) {
        parts.extend(worker.examine(node, climb, found).into_iter().flatten());
    }

    fn work(worker: &Worker) -> u64 {
        worker.work()
    }

    fn cutoff(&self, best: &Incumbent) -> f64 {
        Model::cutoff(self, best.value)
    }

    fn report(&self, run: &Run, found: &Findings, bound: f64) {
        run.report(self.scaled, self.view(&found.best.x), found.best.value, bound, found.nodes);
    }
}

impl<'a> Tree<'a, Model<'a>> {
    /// Searches, and lets `observe` look at the tree between steps. At the limit on its work, it goes on
    /// to the one that `extend` gives.
    pub(crate) fn prove(
        &mut self,
        problem: &Problem,
        observe: &mut dyn FnMut(&Self),
        extend: impl FnOnce() -> u64,
    ) {
        if let Some(start) = self.model.scaled.start() {
            self.offer(start);
        }
        // A set without interior, such as `cosh(x) <= 1`, is the centre of its box.
        if !self.model.constraints.curved.is_quadratic() {
            self.offer(self.model.root.center().view());
        }
        let mut schedule = Schedule::new(self.model, self.work);
        let (scaled, hops) = (self.model.scaled, gains_by_hopping(problem));
        let local = LazyCell::new(|| {
            Lagrangian::new(&SparseScaled::new(problem, scaled.frame().clone(), scaled.enclosure()))
        });
        let mut explorer = None;
        let improve = &mut |tree: &mut Self| {
            tree.improve_if_due(&mut schedule);
            if hops && tree.work >= CONVEX_DELAY {
                let explorer = explorer.get_or_insert_with(|| Explorer::new(&local, tree.work));
                while let Some(z) =
                    explorer.find_better(tree.work, &tree.found.best, scaled.dimension(), tree.run)
                {
                    tree.offer(aview1(&z));
                }
            }
        };
        let mut hooks = Hooks { improve, observe };
        self.search(&mut hooks);
        if self.is_paused() {
            self.limit_work(extend());
            self.search(&mut hooks);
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
    pub(crate) fn into_solution(mut self, problem: &Problem, gap: f64) -> Solution {
        let point = self.polished_point();
        let checked =
            |z: Array1<f64>| Solution::checked(problem, self.model.scaled, z.view(), self.run);
        self.conclude(point.map(checked), gap)
    }

    /// The incumbent, as a local maximum to full precision.
    fn polished_point(&mut self) -> Option<Array1<f64>> {
        let best = &self.found.best;
        if best.x.is_empty() {
            None
        } else if self.model.is_curved() {
            Some(polish(self.model.scaled, self.model.view(&best.x)))
        } else if best.is_peak {
            Some(self.model.view(&best.x).to_owned())
        } else {
            let top = self.worker.ascend_everywhere(best.x.clone(), &Basis::default());
            Some(self.model.view(&top.x).to_owned())
        }
    }
}
