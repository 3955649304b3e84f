//! The LP that bounds a box.

use super::{Pruned, Worker};
use crate::node::Node;
use crate::relaxation::{End, Relaxation, Source};
use crate::simd::vectorized;

/// Rounds of tangents to coupled pieces and curved constraints in one pass.
const CUT_ROUNDS: usize = 2;

/// How far each round moves the point of tangency toward the LP's point. Going all the way zigzags.
const TANGENT_STEP: f64 = 0.3;

/// A point this far outside a curved constraint, beside its variation, earns a tangent.
const CUT_DEPTH: f64 = 1e-2;

/// A piece's new tangent is added if it takes this share off what keeps the box open.
const WORTHWHILE_CUT: f64 = 0.3;

impl Worker<'_> {
    /// Solves the LP of the box's planes, and lowers its bound.
    pub(super) fn relax(
        &mut self,
        node: &mut Node,
        cutoff: f64,
        best: &[f64],
    ) -> Result<End, Pruned> {
        self.build(node, cutoff, best);
        self.relaxation.start(&node.basis);
        let mut end = End::Unfinished;
        for round in 0..=CUT_ROUNDS {
            end = self.relaxation.solve(cutoff, self.run);
            self.relaxation.point(&node.lower, &node.upper, &mut self.x);
            if end != End::Optimal || round == CUT_ROUNDS || !self.cut(node, cutoff) {
                break;
            }
        }
        let Self { relaxation, sum, products, model, .. } = self;
        vectorized(
            node.width(),
            #[inline(always)]
            |kernels| {
                relaxation.combine(kernels, relaxation.lp.multipliers().iter().copied(), end, sum);
                node.bound = node.bound.min(relaxation.bound(sum));
                if node.bound > cutoff && end != End::Infeasible {
                    relaxation.find_secant_errors(kernels, &model.pieces, products);
                    relaxation.add_secant_errors(kernels, relaxation.lp.multipliers(), sum);
                }
            },
        );
        if node.bound > cutoff && end != End::Infeasible {
            relaxation.save_basis(&mut node.basis);
        }
        if node.bound > cutoff { Ok(end) } else { Err(Pruned) }
    }

    fn build(&mut self, node: &Node, cutoff: f64, best: &[f64]) {
        let constraints = &self.model.constraints;
        let relaxation = &mut self.relaxation;
        relaxation.push_domain(constraints, &node.tangent_point, true);
        // At the optimum, these tangents are the ones that the proof needs.
        for k in (0..constraints.curved.len()).filter(|_| !best.is_empty()) {
            relaxation.push_curved(constraints, k, best, true);
        }
        // A plane that stays above the cutoff cannot help to close the box.
        let limit = if cutoff.is_finite() { cutoff } else { node.bound };
        let mut least_peak = f64::INFINITY;
        vectorized(
            node.width(),
            #[inline(always)]
            |kernels| {
                for ((&i, plane), slopes) in self
                    .pieces
                    .iter()
                    .zip(&self.planes)
                    .zip(self.slopes.chunks_exact(kernels.width))
                {
                    let height = plane.height;
                    let reach = plane.reach;
                    if height - reach < limit || height + reach < least_peak {
                        least_peak = least_peak.min(height + reach);
                        relaxation.push_plane(kernels, i, slopes, reach, height, plane.margin);
                    }
                }
            },
        );
    }

    /// Adds tangents where the LP's point is well above a coupled piece's concave estimate or
    /// outside a curved constraint, and tells whether it did.
    fn cut(&mut self, node: &mut Node, cutoff: f64) -> bool {
        let pieces = &self.model.pieces;
        let relaxation = &mut self.relaxation;
        if !pieces.has_coupled() && !self.model.is_curved() {
            return false;
        }
        let mut is_cut = relaxation.cut_curved(&self.model.constraints, &self.x, CUT_DEPTH);
        let t = relaxation.lp.t() + relaxation.reference;
        let n_rows = relaxation.origins.len();
        let needed = if cutoff.is_finite() { WORTHWHILE_CUT * (t - cutoff) } else { 0.0 };
        node.tangent_point
            .iter_mut()
            .zip(&self.x)
            .for_each(|(at, x)| *at += TANGENT_STEP * (x - *at));
        relaxation.cell.set_tangent_point(&node.tangent_point);
        for k in 0..relaxation.lp.multipliers().len() {
            let source = relaxation.origins[relaxation.lp.multipliers()[k].0].source;
            let Source::Piece(i) = source else { continue };
            let is_done = relaxation.origins[n_rows..].iter().any(|origin| origin.source == source);
            if is_done || !pieces.is_coupled(i as usize) {
                continue;
            }
            let Relaxation { cell, slopes, lp, .. } = relaxation;
            let height = vectorized(
                slopes.len(),
                #[inline(always)]
                |kernels| {
                    pieces
                        .overestimate::<false>(
                            kernels,
                            i as usize,
                            cell,
                            &mut slopes[..kernels.width],
                            &mut self.products,
                        )
                        .height
                },
            );
            lp.work += pieces.cost();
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
