//! Where to split a box.

use super::{Findings, Worker};
use crate::inequality::Allowed;
use crate::node::{Node, Source};

/// Boxes this narrow are not split: rounding would swamp their bounds.
const LEAST_WIDTH: f64 = 1e-13;

/// A box with more pieces than this for each corner is crowded.
const CROWD: usize = 10;

impl Worker<'_> {
    /// Splits the variable that adds most to the relaxation's error at the LP's point.
    pub(super) fn split(&mut self, node: Node, found: &mut Findings) -> Option<[Node; 2]> {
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
        let is_above = self.x[j] > middle;
        let [low, high] = self.halves(node, j, (below, above));
        Some(if is_above { [low, high] } else { [high, low] })
    }

    /// The widest side of a box that holds so many pieces that halving it thins them out faster than
    /// an LP would. Pieces that halving does not thin out, such as repeated ones, get their LP.
    pub(super) fn crowded_side(&self, node: &Node) -> Option<usize> {
        let (n, count) = (self.model.dimension(), self.floors.len());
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
        let keeper =
            self.floors.iter().map(|entry| entry.1).fold(f64::INFINITY, f64::min).max(node.bound);
        self.floors.retain(|&(_, floor)| floor <= keeper);
        if self.floors.len() < node.pieces.len() {
            node.pieces = self.floors.iter().map(|entry| entry.0).collect();
        }
        let mut other = node.clone();
        (node.upper[j], other.lower[j]) = (below, above);
        [node, other]
    }
}
