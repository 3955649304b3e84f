//! The work on one box: bound it, shrink it, look for a better point in it, split it.

use crate::ascent::{Slope, ascend};
use crate::inequality::{Allowed, Inequality, allowed};
use crate::lanes::{absolute_sum, largest, reset, vectorized};
use crate::model::Model;
use crate::node::{Incumbent, Node, Source};
use crate::relaxation::Relaxation;
use crate::simplex::End;
use pcmp_model::Run;

/// A box is bounded again while shrinking leaves less than this share of its error, so many times.
const WORTH_ANOTHER_PASS: f64 = 0.7;
const MAX_PASSES: usize = 2;

/// Rounds of tangents to coupled pieces and curved constraints in one pass.
const CUT_ROUNDS: usize = 4;

/// How far each round moves the point of tangency toward the LP's point. Going all the way zigzags.
const PIVOT_STEP: f64 = 0.3;

/// Boxes this narrow are not split: rounding would swamp their bounds.
const LEAST_WIDTH: f64 = 1e-13;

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
            let end = self.relax(&mut node, self.model.cutoff(found.best.value), &found.best.x)?;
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

    /// Builds and solves the box's LP, and lowers its bound. `None` if that closes the box.
    fn relax(&mut self, node: &mut Node, cutoff: f64, best: &[f64]) -> Option<End> {
        let Model { pieces, constraints, .. } = self.model;
        for (j, pivot) in node.pivot.iter_mut().enumerate() {
            *pivot = pivot.max(node.lower[j]).min(node.upper[j]);
        }
        let reference = if cutoff.is_finite() { cutoff } else { 0.0 };
        self.relaxation.begin(&node.lower, &node.upper, reference);
        self.relaxation.push_domain(constraints, &node.pivot, true);
        // At the optimum, these tangents are the ones that the proof needs.
        for k in (0..constraints.curved.len()).filter(|_| !best.is_empty()) {
            self.relaxation.push_curved(constraints, k, best, true);
        }
        vectorized(
            #[inline(always)]
            || self.push_pieces(node, cutoff),
        )?;
        self.relaxation.start(&node.basis);
        let mut end = End::Unfinished;
        for round in 0..=CUT_ROUNDS {
            end = self.relaxation.solve(cutoff, self.run);
            self.relaxation.point(&node.lower, &node.upper, &mut self.x);
            if end != End::Optimal || round == CUT_ROUNDS || !self.cut(node, cutoff) {
                break;
            }
        }
        self.relaxation.combine(end, &mut self.sum);
        node.bound = node.bound.min(self.relaxation.bound(&self.sum));
        if node.bound <= cutoff {
            return None;
        }
        if end != End::Infeasible {
            let select = |source| if let Source::Piece(i) = source { Some(i) } else { None };
            self.relaxation.add_bends(pieces, select, &mut self.sum.bends, &mut self.lift);
            self.relaxation.save_basis(&mut node.basis);
        }
        Some(end)
    }

    /// Adds a row for each piece that can bind, drops the pieces that cannot be the least, and
    /// cuts off the parts of the box that one piece alone rules out. `None` if nothing is left.
    #[inline(always)]
    fn push_pieces(&mut self, node: &mut Node, cutoff: f64) -> Option<()> {
        let (pieces, n) = (&self.model.pieces, self.relaxation.slopes.len());
        let relaxation = &mut self.relaxation;
        self.heights.clear();
        self.estimates.resize(self.estimates.len().max(n * self.floors.len()), 0.0);
        let mut tightest = (0, f64::INFINITY);
        for (k, ((i, floor), slopes)) in
            self.floors.iter_mut().zip(self.estimates.chunks_exact_mut(n)).enumerate()
        {
            let i = *i as usize;
            let estimate =
                pieces.overestimate(i, &relaxation.cell, &node.pivot, slopes, &mut self.lift);
            let reach = absolute_sum(slopes);
            let peak = estimate.height + reach;
            if peak <= cutoff {
                return None;
            }
            if peak < tightest.1 {
                tightest = (k, peak);
            }
            *floor = estimate.least;
            self.heights.push([estimate.height, reach]);
            relaxation.lp.work += pieces.cost(i);
        }
        node.bound = node.bound.min(tightest.1);
        let rows = self.floors.iter_mut().zip(&self.heights).zip(self.estimates.chunks_exact(n));
        for (k, (((i, floor), &[height, reach]), slopes)) in rows.enumerate() {
            if k == tightest.0 {
                *floor = f64::NEG_INFINITY;
            } else if *floor > node.bound {
                continue;
            }
            if k == tightest.0 || height - reach < node.bound {
                relaxation.push_plane(*i, slopes, reach, height, pieces.margin(*i as usize));
            }
            let room = height + reach - cutoff;
            if 2.0 * reach > room && 2.0 * largest(slopes) > room {
                let cell = &relaxation.cell;
                reset(&mut self.bends, n);
                pieces.add_bends(*i as usize, cell, 1.0, &mut self.bends, &mut self.lift);
                for (j, (&slope, &bend)) in slopes[..cell.n].iter().zip(&self.bends).enumerate() {
                    allowed(slope, bend, room, cell.center[j], cell.radius[j])
                        .narrow(&mut node.lower[j], &mut node.upper[j]);
                }
            }
        }
        self.floors.retain(|&(_, floor)| floor <= node.bound);
        is_inhabited(node).then_some(())
    }

    /// Adds tangents where the LP's point is well above a coupled piece's concave estimate or
    /// outside a curved constraint, and tells whether it did.
    fn cut(&mut self, node: &mut Node, cutoff: f64) -> bool {
        let (pieces, relaxation) = (&self.model.pieces, &mut self.relaxation);
        let mut is_cut = relaxation.cut_curved(&self.model.constraints, &self.x, 1e-2);
        let (t, n_rows) = (relaxation.lp.t() + relaxation.reference, relaxation.origins.len());
        let needed = if cutoff.is_finite() { 0.1 * (t - cutoff) } else { 0.0 };
        node.pivot
            .iter_mut()
            .zip(&self.x)
            .for_each(|(pivot, x)| *pivot += PIVOT_STEP * (x - *pivot));
        for k in 0..relaxation.lp.multipliers().len() {
            let source = relaxation.origins[relaxation.lp.multipliers()[k].0].source;
            let Source::Piece(i) = source else { continue };
            let is_done = relaxation.origins[n_rows..].iter().any(|origin| origin.source == source);
            if is_done || !pieces.is_coupled(i as usize) {
                continue;
            }
            let Relaxation { cell, slopes, lp, .. } = relaxation;
            let height =
                pieces.overestimate(i as usize, cell, &node.pivot, slopes, &mut self.lift).height;
            lp.work += pieces.cost(i as usize);
            if height + slopes.iter().zip(lp.z()).map(|(slope, z)| slope * z).sum::<f64>()
                < t - needed
            {
                relaxation.push_piece(i, height, pieces.margin(i as usize));
                is_cut = true;
            }
        }
        is_cut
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

    /// Splits the variable that adds most to the relaxation's error at the LP's point.
    fn split(&mut self, mut node: Node, found: &mut Findings) -> Option<[Node; 2]> {
        let (relaxation, n) = (&self.relaxation, self.model.dimension());
        self.bends.clone_from(&self.sum.bends);
        let select = |source| if let Source::Curved(k) = source { Some(k) } else { None };
        relaxation.add_bends(
            &self.model.constraints.curved,
            select,
            &mut self.bends,
            &mut self.lift,
        );
        // The piece that is really the least there may have no multiplier, its row being too loose.
        let pieces = &self.model.pieces;
        let values = self.floors.iter().map(|&(i, _)| (pieces.value(i as usize, &self.x), i));
        if let Some((_, least)) = values.min_by(|a, b| a.0.total_cmp(&b.0)) {
            let weight = 0.3 * self.sum.weight;
            pieces.add_bends(
                least as usize,
                &relaxation.cell,
                weight,
                &mut self.bends,
                &mut self.lift,
            );
        }
        if !pieces.is_quadratic() {
            for general in self.floors.iter().filter_map(|&(i, _)| pieces.general(i as usize)) {
                general.add_bends(&relaxation.cell, self.sum.weight, &mut self.bends);
            }
        }
        let width = |j: usize| node.upper[j] - node.lower[j];
        let score = |j: usize| {
            let x = self.x[j].max(node.lower[j]).min(node.upper[j]);
            let error = (x - node.lower[j]) * (node.upper[j] - x) + 0.05 * width(j).powi(2);
            (self.bends[j] * error / relaxation.cell.radius[j].powi(2), width(j))
        };
        let widest = (0..n).filter(|&j| width(j) > LEAST_WIDTH).map(|j| (score(j), j));
        let Some((_, j)) =
            widest.max_by(|a, b| a.0.0.total_cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)))
        else {
            found.stalled = found.stalled.max(node.bound);
            return None;
        };
        let middle = 0.5 * (node.lower[j] + node.upper[j]);
        let at = middle + 0.3 * (self.x[j].max(node.lower[j]).min(node.upper[j]) - middle);
        let room = self.sum.room(self.model.cutoff(found.best.value) - relaxation.reference);
        let (below, above) = match self.sum.allowed(j, room.max(0.0), &relaxation.cell) {
            Allowed::Outside(below, above) if node.lower[j] <= below && above <= node.upper[j] => {
                (below, above)
            }
            _ => (at, at),
        };
        let keeper =
            self.floors.iter().map(|entry| entry.1).fold(f64::INFINITY, f64::min).max(node.bound);
        self.floors.retain(|&(_, floor)| floor <= keeper);
        if self.floors.len() < node.pieces.len() {
            node.pieces = self.floors.iter().map(|entry| entry.0).collect();
        }
        let mut other = node.clone();
        (node.upper[j], other.lower[j]) = (below, above);
        Some(if self.x[j] > middle { [node, other] } else { [other, node] })
    }
}

fn is_inhabited(node: &Node) -> bool {
    node.lower.iter().zip(&node.upper).all(|(lower, upper)| lower <= upper)
}

#[cfg(test)]
mod tests;
