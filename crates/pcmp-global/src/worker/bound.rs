//! The LP that bounds a box.

use super::{Worker, is_inhabited};
use crate::inequality::allowed;
use crate::lanes::{absolute_sum, largest, reset, vectorized};
use crate::node::{Node, Source};
use crate::relaxation::Relaxation;
use crate::simplex::End;

/// Rounds of tangents to coupled pieces and curved constraints in one pass.
const CUT_ROUNDS: usize = 2;

/// How far each round moves the point of tangency toward the LP's point. Going all the way zigzags.
const PIVOT_STEP: f64 = 0.3;

impl Worker<'_> {
    /// Builds the box's LP. `None` if one piece alone closes the box.
    pub(super) fn build(&mut self, node: &mut Node, cutoff: f64, best: &[f64]) -> Option<()> {
        let constraints = &self.model.constraints;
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
        )
    }

    /// Solves that LP, and lowers the box's bound. `None` if that closes the box.
    pub(super) fn relax(&mut self, node: &mut Node, cutoff: f64) -> Option<End> {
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
            self.relaxation.add_bends(
                &self.model.pieces,
                select,
                &mut self.sum.bends,
                &mut self.lift,
            );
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
        let needed = if cutoff.is_finite() { 0.3 * (t - cutoff) } else { 0.0 };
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
}
