//! A search with one of the [bounds](crate::bounds) that use the problem's structure.

mod branch;
mod choice;
mod enclosure;
mod nonconvex;
mod plan;

pub(crate) use branch::{Branch, Change};
pub(crate) use choice::{MILLISECOND, Method, TURN, first_patience, fits_dense_tree};
pub(crate) use enclosure::Enclosure;
pub(crate) use plan::{Plan, Step};

use crate::bounds::{Best, Bound, Examiner, Next, Ranges, Task};
use crate::node::{Findings, Incumbent};
use pcmp_local::Lagrangian;
use pcmp_model::Run;
use pcmp_model::scaled::SparseScaled;

/// What all workers read and none changes.
pub(crate) struct Structured {
    pub(crate) enclosure: Enclosure,
    pub(crate) scaled: SparseScaled,
    pub(crate) bound: Box<dyn Bound>,
    pub(crate) gap: f64,
    /// The local method, if the search hops between local maxima beside the tree.
    pub(crate) local: Option<Lagrangian>,
}

impl Structured {
    pub(crate) fn best<'a>(&'a self, incumbent: &'a mut Incumbent) -> Best<'a> {
        let local = self.local.as_ref().filter(|_| !self.scaled.is_convex);
        Best { scaled: &self.scaled, gap: self.gap, local, incumbent }
    }
}

/// Scratch space for one thread.
pub(crate) struct Worker<'a> {
    model: &'a Structured,
    examiner: Box<dyn Examiner + 'a>,
    before: Ranges,
    ranges: Ranges,
    work: u64,
}

/// The work of storing a box, and of each of its coordinates.
const BOX_WORK: u64 = 3_000;
const COORDINATE_WORK: u64 = 30;

impl<'a> Worker<'a> {
    pub(crate) fn new(model: &'a Structured, run: &'a Run) -> Self {
        let examiner = model.bound.examiner(run);
        Self { model, examiner, before: Ranges::default(), ranges: Ranges::default(), work: 0 }
    }

    pub(crate) fn work(&self) -> u64 {
        self.work + self.examiner.work()
    }

    /// Keeps `z` if it is feasible and better, and looks for a better point near it.
    pub(crate) fn climb_from(&mut self, z: &[f64], incumbent: &mut Incumbent) {
        let mut best = self.model.best(incumbent);
        best.offer(z);
        self.examiner.climb_from(z, &mut best);
    }

    /// The parts of `node` that stay open, the more promising one last.
    pub(crate) fn examine(
        &mut self,
        node: Branch,
        climb: bool,
        found: &mut Findings,
    ) -> [Option<Branch>; 2] {
        node.set_ranges(&self.model.bound.coordinates().root, &mut self.before);
        self.work += BOX_WORK + COORDINATE_WORK * self.before.len() as u64;
        if self.before.is_empty() {
            return [None, None];
        }
        self.ranges.copy_from(&self.before);
        let mut best = self.model.best(&mut found.best);
        let task = Task { ranges: &mut self.ranges, hint: node.hint.as_ref(), climb };
        let verdict = self.examiner.examine(task, &mut best);
        found.nodes += u64::from(!matches!(verdict.next, Next::Retry(_)));
        let bound = node.bound.min(verdict.bound);
        if bound <= best.cutoff() {
            return [None, None];
        }
        let mut node = node.narrowed(branch::changes(&self.before, &self.ranges));
        node.bound = bound;
        match verdict.next {
            Next::Drop => {
                found.stalled = found.stalled.max(bound);
                [None, None]
            }
            Next::Retry(hint) => {
                node.hint = hint.or(node.hint.take());
                [Some(node), None]
            }
            Next::Split(split) => {
                node.hint = split.hint;
                let sides = [(f64::NEG_INFINITY, split.below), (split.above, f64::INFINITY)];
                let [low, high] =
                    sides.map(|side| Some(node.half((split.coordinate as u32, side))));
                if split.is_above_better { [low, high] } else { [high, low] }
            }
        }
    }
}
