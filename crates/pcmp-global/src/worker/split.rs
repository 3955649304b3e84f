//! Where to split a box.

use super::{Findings, Worker};
use crate::node::Node;
use crate::relaxation::{Allowed, Origin, Source};
use crate::simd::Kernels;

/// Boxes this narrow are not split: rounding would swamp their bounds.
const LEAST_WIDTH: f64 = 1e-13;

/// A box with more pieces than this for each corner is crowded.
const CROWD: usize = 10;

impl Worker<'_> {
    /// Splits the variable that adds most to the relaxation's error at the LP's point.
    pub(super) fn split(&mut self, node: Node, found: &mut Findings) -> Option<[Node; 2]> {
        let (relaxation, n) = (&self.relaxation, self.model.dimension());
        let kernels = Kernels::portable(node.width());
        self.secant_errors.clone_from(&self.sum.secant_errors);
        for &(row, multiplier) in
            relaxation.lp.multipliers().iter().filter(|entry| entry.1.is_finite())
        {
            if let Origin { source: Source::Curved(k), factor, .. } = relaxation.origins[row] {
                let (curved, weight) = (&self.model.constraints.curved, multiplier * factor);
                curved.add_secant_errors(
                    kernels,
                    k as usize,
                    &relaxation.cell,
                    weight,
                    &mut self.secant_errors,
                    &mut self.products,
                );
            }
        }
        // A piece that is really too low there may have no multiplier, its row being too loose.
        let pieces = &self.model.pieces;
        let (least, weight) = (
            self.low_piece
                .unwrap_or_else(|| pieces.least(&self.pieces, &self.x, f64::NEG_INFINITY).1),
            0.3 * self.sum.weight,
        );
        pieces.add_secant_errors(
            kernels,
            least as usize,
            &relaxation.cell,
            weight,
            &mut self.secant_errors,
            &mut self.products,
        );
        if !pieces.is_quadratic() {
            for general in self.pieces.iter().filter_map(|&i| pieces.general(i as usize)) {
                general.add_secant_errors(
                    &relaxation.cell,
                    self.sum.weight,
                    &mut self.secant_errors,
                );
            }
        }
        let width = |j: usize| node.upper[j] - node.lower[j];
        let score = |j: usize| {
            let x = self.x[j].max(node.lower[j]).min(node.upper[j]);
            let error = (x - node.lower[j]) * (node.upper[j] - x) + 0.05 * width(j).powi(2);
            (self.secant_errors[j] * error / relaxation.cell.radius[j].powi(2), width(j))
        };
        let widest = (0..n).filter(|&j| width(j) > LEAST_WIDTH).map(|j| (score(j), j));
        let Some((_, j)) =
            widest.max_by(|a, b| a.0.0.total_cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)))
        else {
            found.stalled = found.stalled.max(node.bound);
            return None;
        };
        let middle = 0.5 * (node.lower[j] + node.upper[j]);
        let at = middle + 0.1 * (self.x[j].max(node.lower[j]).min(node.upper[j]) - middle);
        let cutoff = self.model.cutoff(found.best.value);
        let room = self.sum.room(cutoff - relaxation.reference);
        let (below, above) = match self.sum.allowed(j, room.max(0.0), &relaxation.cell) {
            Allowed::Outside(below, above) if node.lower[j] <= below && above <= node.upper[j] => {
                (below, above)
            }
            _ => (at, at),
        };
        let is_above = self.x[j] > middle;
        let [low, high] = self.halves(node, j, (below, above));
        Some(if is_above { [low, high] } else { [high, low] })
    }

    /// The widest side of a box that holds so many pieces that halving it thins them out faster than
    /// an LP would. Pieces that halving does not thin out, such as repeated ones, get their LP.
    pub(super) fn crowded_side(&self, node: &Node) -> Option<usize> {
        let (n, count) = (self.model.dimension(), self.pieces.len());
        let width = |j: usize| node.upper[j] - node.lower[j];
        let j = (0..if n < 16 && count > CROWD << n { n } else { 0 })
            .max_by(|&a, &b| width(a).total_cmp(&width(b)))?;
        (width(j) > 1.0 || (10 * count < 9 * node.pieces.len() && width(j) > LEAST_WIDTH))
            .then_some(j)
    }

    /// The parts of `node` where variable `j` is at most `below`, and at least `above`.
    pub(super) fn halves(
        &mut self,
        mut node: Node,
        j: usize,
        (below, above): (f64, f64),
    ) -> [Node; 2] {
        self.drop_pieces(&mut node);
        let mut other = match self.spare.pop() {
            Some(mut spare) => {
                spare.copy_from(&node);
                spare
            }
            None => node.clone(),
        };
        (node.upper[j], other.lower[j]) = (below, above);
        [node, other]
    }
}
