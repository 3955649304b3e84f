//! From a checkpoint to a tree, and back.

use super::{Checkpoint, OpenBox};
use crate::Settings;
use crate::model::Model;
use crate::node::{Incumbent, Node};
use crate::presolve::presolve;
use crate::tree::Tree;
use ndarray::aview1;
use pcmp_model::scaled::{Bounds, Frame, Scaled};
use pcmp_model::{Control, Problem, Run, Solution, SolveError};
use std::ops::ControlFlow;
use std::time::Duration;

impl Checkpoint {
    /// Goes on with the search as [`solve`](crate::solve) does, and keeps what is left of it. Boxes
    /// that are lent out are searched too, which ends their loans. The problem's start, if it has
    /// one, is tried as a better point.
    ///
    /// # Errors
    /// If `problem` is another one, or the gap is narrower than one that was used before.
    pub fn resume(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        control: &Control,
    ) -> Result<Solution, SolveError> {
        self.resume_saving(problem, settings, control, Duration::MAX, |_| {})
    }

    /// Like [`resume`](Self::resume), and hands `save` the state after every `interval` of search.
    /// That does not change the search.
    pub fn resume_saving(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        control: &Control,
        interval: Duration,
        mut save: impl FnMut(&Self),
    ) -> Result<Solution, SolveError> {
        self.check(problem, settings.gap)?;
        self.recall_loans();
        let run = control.start();
        let (scaled, root) = match self.presolve(problem, &run)? {
            ControlFlow::Continue(presolved) => presolved,
            ControlFlow::Break(solution) => {
                self.boxes.retain(|_| solution.stop().is_some());
                return Ok(solution);
            }
        };
        // A finished proof keeps its own, narrower gap.
        if !self.boxes.is_empty() {
            self.gap = settings.gap;
        }
        let model = Model::new(problem, &scaled, root, self.gap, &run);
        let mut tree = Tree::new(&model, settings.memory_limit, &run);
        self.plant(&mut tree, &model);
        let mut saved_at = run.elapsed();
        tree.prove(&mut |tree| {
            if run.elapsed() - saved_at >= interval {
                self.record(tree, scaled.frame());
                save(self);
                self.boxes = Vec::new();
                saved_at = run.elapsed();
            }
        });
        self.record(&tree, scaled.frame());
        Ok(tree.into_solution(problem, settings.gap))
    }

    fn check(&self, problem: &Problem, gap: f64) -> Result<(), SolveError> {
        SolveError::require_fraction("gap", gap)?;
        if !self.belongs_to(problem) {
            return Err(SolveError::ForeignCheckpoint);
        } else if gap < self.gap {
            return Err(SolveError::NarrowerGap { least: self.gap });
        }
        Ok(())
    }

    fn presolve(
        &mut self,
        problem: &Problem,
        run: &Run,
    ) -> Result<ControlFlow<Solution, (Scaled, Bounds)>, SolveError> {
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
        let Incumbent { x, value, .. } = tree.best();
        if *value > self.best.value {
            self.best =
                Incumbent::new(frame.to_user(aview1(&x[..self.dimension])).to_vec(), *value);
        }
        let open_box = |node: &Node| {
            let own = Bounds { lower: node.lower.clone().into(), upper: node.upper.clone().into() };
            let Bounds { lower, upper } = frame.bounds_to_user(&own);
            OpenBox { corners: lower.into_iter().chain(upper).collect(), bound: node.bound }
        };
        self.totals = tree.totals();
        self.boxes = tree.open_nodes().map(open_box).collect();
        self.sort_boxes();
    }
}
