//! The work on one box: bound it, shrink it, look for a better point in it, split it.

mod bound;
mod split;

use crate::ascent::{Slope, ascend};
use crate::inequality::Inequality;
use crate::model::Model;
use crate::node::{Incumbent, Node};
use crate::relaxation::Relaxation;
use crate::simplex::End;
use pcmp_model::Run;

/// A box is bounded again while shrinking leaves less than this share of its error, so many times.
const WORTH_ANOTHER_PASS: f64 = 0.7;
const MAX_PASSES: usize = 2;

/// What a piece of the search has found, to be merged into the tree.
pub(crate) struct Findings {
    pub(crate) best: Incumbent,
    /// The greatest bound of the boxes that rounding kept from closing.
    pub(crate) stalled: f64,
    pub(crate) nodes: u64,
}

/// Scratch space for one thread. No result depends on what it held before.
pub(crate) struct Worker<'a> {
    model: &'a Model<'a>,
    run: &'a Run<'a>,
    relaxation: Relaxation,
    ascent: Relaxation,
    sum: Inequality,
    /// The box's remaining pieces, each with a value that it stays above.
    floors: Vec<(u32, f64)>,
    /// The height and the reach of each one's plane, whose slopes are in `estimates`.
    heights: Vec<[f64; 2]>,
    estimates: Vec<f64>,
    bends: Vec<f64>,
    lift: Vec<f64>,
    x: Vec<f64>,
    trial: Vec<f64>,
}

impl<'a> Worker<'a> {
    pub(crate) fn new(model: &'a Model<'a>, run: &'a Run<'a>) -> Self {
        let (relaxation, ascent, sum, floors, heights) = Default::default();
        let [estimates, bends, lift, x, trial] = Default::default();
        Self {
            model,
            run,
            relaxation,
            ascent,
            sum,
            floors,
            heights,
            estimates,
            bends,
            lift,
            x,
            trial,
        }
    }

    /// Multiplications so far, roughly. It stands in for time where results must not vary.
    pub(crate) fn work(&self) -> u64 {
        self.relaxation.lp.work + self.ascent.lp.work
    }

    /// Examines `node`, and returns its halves if it stays open, the more promising one last.
    /// With `climb`, it ascends from the LP's point even if that is no better than the best.
    pub(crate) fn examine(
        &mut self,
        mut node: Node,
        mut climb: bool,
        found: &mut Findings,
    ) -> Option<[Node; 2]> {
        found.nodes += 1;
        self.floors.clear();
        self.floors.extend(node.pieces.iter().map(|&i| (i, f64::NEG_INFINITY)));
        for _ in 0..MAX_PASSES {
            let cutoff = self.model.cutoff(found.best.value);
            self.build(&mut node, cutoff, &found.best.x)?;
            if let Some(j) = self.crowded_side(&node).filter(|_| !climb) {
                let middle = 0.5 * (node.lower[j] + node.upper[j]);
                return Some(self.halves(node, j, (middle, middle)));
            }
            let end = self.relax(&mut node, cutoff)?;
            if end == End::Optimal {
                self.try_point(&node, std::mem::take(&mut climb), &mut found.best);
            }
            let cutoff = self.model.cutoff(found.best.value);
            if node.bound <= cutoff {
                return None;
            }
            if self.sum.weight > 0.0
                && node.bound <= found.best.value + 3.0 * self.sum.margin / self.sum.weight
            {
                found.stalled = found.stalled.max(node.bound);
                return None;
            }
            if self.shrink(&mut node, cutoff)? > WORTH_ANOTHER_PASS {
                break;
            }
        }
        self.split(node, found)
    }

    /// Ascends from the LP's point if it beats `best`, or if `climb` asks for it.
    fn try_point(&mut self, node: &Node, climb: bool, best: &mut Incumbent) {
        let model = self.model;
        let remaining = || self.floors.iter().map(|&(i, _)| i as usize);
        let floor = if climb { f64::NEG_INFINITY } else { best.value };
        self.trial.clone_from(&self.x);
        if (!model.is_curved() && model.value_above(floor, remaining(), &self.trial).is_none())
            || !model.make_feasible(&mut self.trial)
            || model.value_above(floor, remaining(), &self.trial).is_none()
        {
            return;
        }
        let n_pieces = model.scaled.pieces().len();
        let own: Vec<u32> = remaining().filter(|&i| i < n_pieces).map(|i| i as u32).collect();
        // With most pieces dropped, staying in the box is much cheaper.
        let top = if 2 * own.len() < n_pieces && !own.is_empty() && !model.is_curved() {
            let slope = Slope { lower: &node.lower, upper: &node.upper, pieces: &own };
            ascend(model, &slope, self.trial.clone(), &mut self.ascent, self.run)
        } else {
            self.ascend_everywhere(self.trial.clone())
        };
        if let Some(value) = model.value_above(best.value, 0..n_pieces, &top.x) {
            *best = Incumbent { x: top.x, value };
        }
    }

    /// Ascends from the feasible `x` over the whole domain.
    pub(crate) fn ascend_everywhere(&mut self, x: Vec<f64>) -> Incumbent {
        let model = self.model;
        let (lower, upper) = (model.root.lower.to_vec(), model.root.upper.to_vec());
        let all: Vec<u32> = (0..model.scaled.pieces().len() as u32).collect();
        let slope = Slope { lower: &lower, upper: &upper, pieces: &all };
        ascend(model, &slope, x, &mut self.ascent, self.run)
    }

    /// Cuts off what the LP's multipliers rule out. Returns the share of the relaxation's error
    /// that the smaller box keeps, or `None` if nothing is left.
    fn shrink(&mut self, node: &mut Node, cutoff: f64) -> Option<f64> {
        let cell = &self.relaxation.cell;
        let room = self.sum.room(cutoff - self.relaxation.reference);
        let (mut before, mut after) = (0.0, 0.0);
        for (j, &bend) in self.sum.bends[..cell.n].iter().enumerate() {
            if room.is_finite() && room >= 0.0 {
                self.sum.allowed(j, room, cell).narrow(&mut node.lower[j], &mut node.upper[j]);
            }
            if bend > 0.0 {
                before += bend;
                after += bend * (0.5 * (node.upper[j] - node.lower[j]) / cell.radius[j]).powi(2);
            }
        }
        is_inhabited(node).then(|| if before > 0.0 { after / before } else { 1.0 })
    }
}

fn is_inhabited(node: &Node) -> bool {
    node.lower.iter().zip(&node.upper).all(|(lower, upper)| lower <= upper)
}

#[cfg(test)]
mod tests;
