//! From a checkpoint to the dense tree, and back.

use super::job::Job;
use super::{Checkpoint, OpenBox};
use crate::model::Model;
use crate::node::{Incumbent, Node};
use crate::presolve::presolve;
use crate::structured::Step;
use crate::tree::Tree;
use ndarray::aview1;
use pcmp_model::scaled::{Bounds, Frame, Scaled};
use pcmp_model::{Problem, Run, Solution, SolveError};
use std::ops::ControlFlow;

impl Checkpoint {
    /// Searches until the work reaches `patience`, and then as far as `extend` says. `None` if that ends
    /// it, with its state recorded.
    pub(crate) fn search_densely(
        &mut self,
        job: &mut Job,
        patience: u64,
        extend: impl FnOnce() -> u64,
    ) -> Result<Option<Solution>, SolveError> {
        let Job { problem, settings, run, is_kept, .. } = *job;
        let is_new = !is_kept && self.best.x.is_empty();
        let (scaled, root) =
            match if is_new { presolve(problem, run) } else { self.presolve(problem, run) }? {
                ControlFlow::Continue(presolved) => presolved,
                ControlFlow::Break(solution) => return Ok(Some(self.settle(solution))),
            };
        let model = Model::new(&scaled, root, self.adopt_gap(settings.gap), run);
        let mut tree = Tree::new(&model, Incumbent::NONE, settings.memory_limit, run);
        tree.end_within(self.wider_gap(settings.gap), scaled.unit());
        if is_new {
            tree.open(model.root_node());
        } else {
            self.plant(&mut tree, &model);
        }
        tree.limit_work(patience);
        tree.prove(
            problem,
            &mut |tree| job.save_if_due(self, |state| state.record(tree, scaled.frame())),
            extend,
        );
        let is_paused = tree.is_paused();
        if is_kept || is_paused {
            self.record(&tree, scaled.frame());
        }
        Ok((!is_paused).then(|| tree.into_solution(problem, settings.gap)))
    }

    fn presolve(&mut self, problem: &Problem, run: &Run) -> Step<(Scaled, Bounds)> {
        if let Some([enclosure, root]) = &self.presolved {
            let scaled = Scaled::new(problem, enclosure);
            let root = scaled.frame().bounds_to_scaled(root);
            let region = scaled.region().bounds();
            let [lower, upper] = [root.lower, root.upper].map(|corner| region.clamp(corner.view()));
            return Ok(ControlFlow::Continue((scaled, Bounds { lower, upper })));
        }
        let outcome = presolve(problem, run)?;
        // A presolve that was cut short leaves a loose box, which is not worth keeping.
        if let (ControlFlow::Continue((scaled, root)), None) = (&outcome, run.interruption()) {
            self.presolved =
                Some([scaled.enclosure().clone(), scaled.frame().bounds_to_user(root)]);
        }
        Ok(outcome)
    }

    /// Moves the boxes into `tree`.
    fn plant<'a>(&mut self, tree: &mut Tree<'a, Model<'a>>, model: &Model) {
        let frame = model.scaled.frame();
        let enclosure = model.scaled.enclosure();
        tree.inherit(self.totals, self.elsewhere());
        if !self.best.x.is_empty() {
            tree.offer(frame.to_scaled(aview1(&self.best.x)).view());
        }
        for open in std::mem::take(&mut self.boxes) {
            let [lower, upper] = [open.lower(), open.upper()].map(|end| enclosure.clamp(end));
            let own = frame.bounds_to_scaled(&Bounds { lower, upper });
            let [lower, upper] = [own.lower, own.upper].map(|end| model.root.clamp(end.view()));
            tree.open(model.node(&Bounds { lower, upper }, open.bound));
        }
    }

    fn record(&mut self, tree: &Tree<Model>, frame: &Frame) {
        self.record_point(tree.best(), frame);
        let open_box = |node: &Node| {
            let own = Bounds { lower: node.lower.clone().into(), upper: node.upper.clone().into() };
            let Bounds { lower, upper } = frame.bounds_to_user(&own);
            OpenBox::with_corners(lower.into_iter().chain(upper).collect(), node.bound)
        };
        self.totals = tree.totals();
        self.boxes = tree.open_nodes().map(open_box).collect();
        self.sort_boxes();
    }
}
