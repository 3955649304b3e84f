//! The work on one box: bound it, shrink it, look for a better point in it, split it.

mod ascent;
mod bound;
mod estimate;
mod shrink;
mod split;

use crate::estimators::Products;
use crate::model::Model;
use crate::node::{Findings, Incumbent, Node};
use crate::relaxation::{Basis, End, Inequality, Relaxation};
use crate::tolerances::STALLING_MARGINS;
use ascent::{AscentRegion, ascend};
use pcmp_model::Run;

/// A box is bounded again while shrinking leaves less than this share of its error, so many times.
const WORTH_ANOTHER_PASS: f64 = 0.5;
const MAX_PASSES: usize = 4;

/// Closed boxes that are kept for their memory: about the depth of a dive.
const MAX_SPARE: usize = 64;

/// Scratch space for one thread. No result depends on what it held before.
pub(crate) struct Worker<'a> {
    model: &'a Model<'a>,
    run: &'a Run<'a>,
    relaxation: Relaxation,
    ascent: Relaxation,
    /// The sum of the LP's rows, and one with tilted multipliers.
    sum: Inequality,
    tilted: Inequality,
    multipliers: Vec<(usize, f64)>,
    /// The box's remaining pieces, and their planes, whose slopes are in `slopes`.
    pieces: Vec<u32>,
    planes: Vec<Plane>,
    slopes: Vec<f64>,
    secant_errors: Vec<f64>,
    products: Vec<Products>,
    x: Vec<f64>,
    trial: Vec<f64>,
    /// A piece that keeps the LP's point from being a better one.
    low_piece: Option<u32>,
    /// Closed boxes, whose memory new ones take over.
    spare: Vec<Node>,
}

/// A piece's overestimate on a box, and a value that the piece stays above.
#[derive(Clone, Copy, Default)]
struct Plane {
    /// The plane's value at the centre.
    height: f64,
    /// How far it rises and falls from there within the box.
    reach: f64,
    floor: f64,
    /// The part of the height that is margin for rounding.
    margin: f64,
}

/// The box holds no point that is better than the incumbent by more than the gap.
#[derive(Clone, Copy, Debug)]
struct Pruned;

/// What is to become of a box that stays open.
enum Verdict {
    /// It holds too many pieces for an LP to pay, or none that is small enough for one: halve this variable.
    Crowded(usize),
    Bounded,
}

impl<'a> Worker<'a> {
    pub(crate) fn new(model: &'a Model<'a>, run: &'a Run<'a>) -> Self {
        Self {
            model,
            run,
            relaxation: Relaxation::default(),
            ascent: Relaxation::default(),
            sum: Inequality::default(),
            tilted: Inequality::default(),
            multipliers: Vec::new(),
            pieces: Vec::new(),
            planes: Vec::new(),
            slopes: Vec::new(),
            secant_errors: Vec::new(),
            products: Vec::new(),
            x: Vec::new(),
            trial: Vec::new(),
            low_piece: None,
            spare: Vec::new(),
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
        climb: bool,
        found: &mut Findings,
    ) -> Option<[Node; 2]> {
        found.nodes += 1;
        match self.judge(&mut node, climb, found) {
            Ok(Verdict::Crowded(j)) => {
                let middle = 0.5 * (node.lower[j] + node.upper[j]);
                Some(self.halves(node, j, (middle, middle)))
            }
            Ok(Verdict::Bounded) => self.split(node, found),
            Err(Pruned) => {
                self.spare.truncate(MAX_SPARE);
                self.spare.push(node);
                None
            }
        }
    }

    /// Bounds and shrinks `node`.
    fn judge(
        &mut self,
        node: &mut Node,
        mut climb: bool,
        found: &mut Findings,
    ) -> Result<Verdict, Pruned> {
        self.pieces.clear();
        self.pieces.extend_from_slice(&node.pieces);
        for _ in 0..MAX_PASSES {
            let cutoff = self.model.cutoff(found.best.value);
            self.estimate(node, cutoff)?;
            if self.planes[..self.pieces.len()].iter().all(|plane| plane.height == f64::INFINITY) {
                return self.side_without_planes(node, found).map(Verdict::Crowded);
            }
            if let Some(j) = self.crowded_side(node).filter(|_| !climb) {
                return Ok(Verdict::Crowded(j));
            }
            let end = self.relax(node, cutoff, &found.best.x)?;
            self.low_piece = None;
            if end == End::Optimal {
                self.try_point(node, std::mem::take(&mut climb), &mut found.best);
            }
            let cutoff = self.model.cutoff(found.best.value);
            if node.bound <= cutoff {
                return Err(Pruned);
            }
            if self.sum.weight > 0.0
                && node.bound
                    <= found.best.value + STALLING_MARGINS * self.sum.margin / self.sum.weight
            {
                found.stalled = found.stalled.max(node.bound);
                return Err(Pruned);
            }
            if self.shrink(node, end, cutoff)? > WORTH_ANOTHER_PASS {
                break;
            }
        }
        Ok(Verdict::Bounded)
    }

    /// Ascends from the LP's point if it beats `best`, or if `climb` asks for it.
    fn try_point(&mut self, node: &Node, climb: bool, best: &mut Incumbent) {
        let model = self.model;
        let floor = if climb { f64::NEG_INFINITY } else { best.value };
        self.trial.clone_from(&self.x);
        let mut is_good = |x: &[f64]| {
            let (value, piece) = model.pieces.least(&self.pieces, x, floor);
            self.low_piece = Some(piece);
            value > floor
        };
        let is_worth_it = match model.is_curved() {
            true => model.make_feasible(&mut self.trial) && is_good(&self.trial),
            false => is_good(&self.trial) && model.make_feasible(&mut self.trial),
        };
        if !is_worth_it {
            return;
        }
        // With most pieces dropped, staying in the box is much cheaper.
        let is_local = 2 * self.pieces.len() < model.own.len() && !model.is_curved();
        let region = AscentRegion {
            lower: &node.lower,
            upper: &node.upper,
            pieces: &self.pieces,
            basis: &node.basis,
        };
        let top = match is_local {
            true => Incumbent {
                is_peak: false,
                ..ascend(model, &region, self.trial.clone(), &mut self.ascent, self.run)
            },
            false => self.ascend_everywhere(self.trial.clone(), &node.basis),
        };
        if let Some(value) = model.value_above(best.value, &model.own, &top.x) {
            *best = Incumbent { value, ..top };
        }
    }

    /// Ascends from the feasible `x` over the whole domain.
    pub(crate) fn ascend_everywhere(&mut self, x: Vec<f64>, basis: &Basis) -> Incumbent {
        let (lower, upper) = (self.model.root.lower.to_vec(), self.model.root.upper.to_vec());
        let region = AscentRegion { lower: &lower, upper: &upper, pieces: &self.model.own, basis };
        ascend(self.model, &region, x, &mut self.ascent, self.run)
    }
}

fn prune_if_empty(node: &Node) -> Result<(), Pruned> {
    let has_points = node.lower.iter().zip(&node.upper).all(|(lower, upper)| lower <= upper);
    if has_points { Ok(()) } else { Err(Pruned) }
}

#[cfg(test)]
mod tests;
