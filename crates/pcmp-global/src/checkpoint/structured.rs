//! From a checkpoint to a structured search, and back.

use super::job::Job;
use super::open_box::Layout;
use super::{Checkpoint, OpenBox};
use crate::bounds::Coordinates;
use crate::node::Incumbent;
use crate::structured::{Branch, Change, Plan, Structured};
use crate::tree::Tree;
use ndarray::aview1;
use pcmp_model::scaled::Bounds;
use pcmp_model::{Solution, SolveError};
use std::ops::ControlFlow;
use std::sync::Arc;
use xxhash_rust::xxh3::Xxh3Default;

impl Checkpoint {
    /// Searches by `plan` until its work in all reaches `limit`. If boxes are then open, `next` decides: it ends the
    /// search with a solution of its own, or gives a new limit. It is told whether there is a point.
    pub(crate) fn search_with(
        &mut self,
        plan: Plan,
        job: &mut Job,
        limit: u64,
        next: impl FnOnce(&mut Self, &Job, bool) -> ControlFlow<Solution, u64>,
    ) -> Result<Solution, SolveError> {
        let Job { problem, settings, run, is_kept, .. } = *job;
        let is_quick = plan.method.is_quick();
        let model = match plan.set_up(problem, self.adopt_gap(settings.gap), run)? {
            ControlFlow::Continue(model) => model,
            ControlFlow::Break(solution) => return Ok(self.settle(solution)),
        };
        let directions = if is_kept { hash_of_directions(model.bound.coordinates()) } else { 0 };
        let own = Layout { enclosure: model.enclosure.clone(), directions };
        let layout =
            self.layout.take().filter(|stored| **stored == own).unwrap_or_else(|| Arc::new(own));
        self.layout = Some(layout.clone());

        let mut tree = Tree::new(&model, Incumbent::NONE, settings.memory_limit, run);
        tree.end_within(self.wider_gap(settings.gap), model.scaled.unit);
        self.totals.closed = self.totals.closed.max(model.enclosure.floor);
        tree.inherit(self.totals, self.elsewhere());
        if !self.best.x.is_empty() {
            tree.inherit_point(aview1(&self.best.x));
        }
        let boxes =
            std::mem::take(&mut self.boxes).into_iter().map(|open| open.in_layout(Some(&layout)));
        branches(boxes, &model, is_quick).into_iter().for_each(|branch| tree.open(branch));

        let record = |state: &mut Self, tree: &Tree<Structured>| {
            state.record_branches(tree, &model, &layout)
        };
        tree.limit_work(limit);
        tree.offer_starts(problem);
        tree.prove(&mut |tree| job.save_if_due(self, |state| record(state, tree)));
        if tree.is_paused() {
            match next(self, job, !tree.best().x.is_empty()) {
                ControlFlow::Break(solution) => return Ok(solution),
                ControlFlow::Continue(limit) => tree.limit_work(limit),
            }
            tree.prove(&mut |tree| job.save_if_due(self, |state| record(state, tree)));
        }
        self.record_point(tree.best(), &model.scaled.frame);
        if is_kept {
            record(self, &tree);
        }
        Ok(tree.solution(problem, settings.gap))
    }

    fn record_branches(
        &mut self,
        tree: &Tree<Structured>,
        model: &Structured,
        layout: &Arc<Layout>,
    ) {
        let Coordinates { variables, root, .. } = model.bound.coordinates();
        let number = |k: usize| {
            variables.get(k).copied().unwrap_or_else(|| self.dimension + k - variables.len())
        };
        let open_box = |branch: &Branch| {
            let changes = branch
                .differences(root)
                .into_iter()
                .map(|(k, range)| (number(k as usize) as u32, range));
            OpenBox::with_changes(layout.clone(), changes.collect(), branch.bound)
        };
        self.boxes = tree.open_nodes().map(open_box).collect();
        self.totals = tree.totals();
        self.record_point(tree.best(), &model.scaled.frame);
        self.sort_boxes();
    }
}

/// The `boxes` in the model's coordinates. Ranges of other variables are dropped, which only widens them.
///
/// The dense tree's boxes are kept if the model `is_quick` and branches on variables too. Otherwise each
/// would cost about as much as the whole, so the root takes their place, with their bound.
fn branches(
    boxes: impl Iterator<Item = OpenBox>,
    model: &Structured,
    is_quick: bool,
) -> Vec<Branch> {
    let Coordinates { variables, directions, root } = model.bound.coordinates();
    let n = model.scaled.bounds.lower.len();
    let in_coordinates = |&(number, range): &Change| {
        let k = match (number as usize).checked_sub(n) {
            Some(direction) => {
                (direction < directions.len()).then_some(variables.len() + direction)?
            }
            None => variables.binary_search(&(number as usize)).ok()?,
        };
        (range.0 > root.lower[k] || range.1 < root.upper[k]).then_some((k as u32, range))
    };
    let mut branches = Vec::new();
    let mut whole = f64::NEG_INFINITY;
    for open in boxes {
        let changes = match open.changes() {
            Some(changes) => changes.iter().filter_map(in_coordinates).collect(),
            None if !(is_quick && directions.is_empty()) => {
                whole = whole.max(open.bound);
                continue;
            }
            None => {
                let [lower, upper] =
                    [open.lower(), open.upper()].map(|end| model.enclosure.bounds.clamp(end));
                let Bounds { lower, upper } =
                    model.scaled.frame.bounds_to_scaled(&Bounds { lower, upper });
                variables
                    .iter()
                    .filter_map(|&j| in_coordinates(&(j as u32, (lower[j], upper[j]))))
                    .collect()
            }
        };
        branches.push(Branch::new(changes, open.bound));
    }
    branches.extend((whole > f64::NEG_INFINITY).then(|| Branch::new(Vec::new(), whole)));
    branches
}

fn hash_of_directions(coordinates: &Coordinates) -> u64 {
    let mut hasher = Xxh3Default::new();
    for terms in &coordinates.directions {
        hasher.update(&(terms.len() as u64).to_le_bytes());
        for &(j, entry) in terms {
            hasher.update(&(j as u64).to_le_bytes());
            hasher.update(&entry.to_le_bytes());
        }
    }
    hasher.digest()
}
