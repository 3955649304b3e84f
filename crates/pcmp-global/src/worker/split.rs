//! Where to split a box.

use super::{Findings, Pruned, Worker};
use crate::node::{Incumbent, Node};
use crate::relaxation::{Allowed, Origin, Source};
use crate::simd::reset;
use crate::tolerances::{LEAST_WIDTH, LOW_PIECE_SHARE};
use pcmp_model::scaled::LARGEST_PLANE;

/// From this objective on, halving a box no longer brings its planes into range.
const NEARLY_TOO_LARGE: f64 = 1e-3 * LARGEST_PLANE;

/// A box with more pieces than this for each corner is crowded.
const CROWD: usize = 10;

/// From this many variables on, a box has more corners than a problem has pieces.
const TOO_MANY_FOR_CROWDS: usize = 16;

/// A secant is exact at its ends. This share of its squared width counts even there, so that every
/// variable is split in time.
const WIDTH_SHARE: f64 = 0.05;

/// A split lies this share of the way from the middle to the LP's point. Further would leave thin
/// halves.
const TOWARD_POINT: f64 = 0.1;

impl Worker<'_> {
    /// Splits the variable that adds most to the relaxation's error at the LP's point. The more
    /// promising half comes last. `None` if the box is too narrow to split.
    pub(super) fn split(&mut self, node: Node, found: &mut Findings) -> Option<[Node; 2]> {
        self.sum_secant_errors();
        let Some(j) = self.worst_variable(&node) else {
            found.stalled = found.stalled.max(node.bound);
            return None;
        };
        let middle = 0.5 * (node.lower[j] + node.upper[j]);
        let x = self.x[j].max(node.lower[j]).min(node.upper[j]);
        let at = middle + TOWARD_POINT * (x - middle);
        let cutoff = self.model.cutoff(found.best.value);
        let room = self.sum.room(cutoff - self.relaxation.reference);
        // Where the middle of the range is ruled out, neither half needs it.
        let (below, above) = match self.sum.allowed(j, room.max(0.0), &self.relaxation.cell) {
            Allowed::Outside(below, above) if node.lower[j] <= below && above <= node.upper[j] => {
                (below, above)
            }
            _ => (at, at),
        };
        let is_above = self.x[j] > middle;
        let [low, high] = self.halves(node, j, (below, above));
        Some(if is_above { [low, high] } else { [high, low] })
    }

    /// Sets `secant_errors` to those of the LP's rows, weighted by their multipliers.
    fn sum_secant_errors(&mut self) {
        let Self { relaxation, model, secant_errors, products, .. } = self;
        let (cell, pieces) = (&relaxation.cell, &model.pieces);
        secant_errors.clone_from(&self.sum.secant_errors);
        for &(row, multiplier) in
            relaxation.lp.multipliers().iter().filter(|entry| entry.1.is_finite())
        {
            let Origin { source, factor, .. } = relaxation.origins[row];
            let (functions, k) = match source {
                Source::Curved(k) => (&model.constraints.curved, k),
                // Those of a quadratic piece are in the sum.
                Source::Piece(i) if pieces.is_general(i as usize) => (pieces, i),
                _ => continue,
            };
            functions.add_errors(k as usize, cell, multiplier * factor, secant_errors, products);
        }
        let find_least = || pieces.least(&self.pieces, &self.x, f64::NEG_INFINITY).1;
        let least = self.low_piece.unwrap_or_else(find_least) as usize;
        pieces.add_errors(least, cell, LOW_PIECE_SHARE * self.sum.weight, secant_errors, products);
    }

    /// The variable whose secants err most at the LP's point; among equals, the widest.
    fn worst_variable(&self, node: &Node) -> Option<usize> {
        let width = |j: usize| node.upper[j] - node.lower[j];
        let error = |j: usize| {
            let x = self.x[j].max(node.lower[j]).min(node.upper[j]);
            let sag = (x - node.lower[j]) * (node.upper[j] - x) + WIDTH_SHARE * width(j).powi(2);
            self.secant_errors[j] * sag / self.relaxation.cell.radius[j].powi(2)
        };
        let candidates = (0..self.model.dimension()).filter(|&j| width(j) > LEAST_WIDTH);
        let scored = candidates.map(|j| (j, error(j), width(j)));
        scored.max_by(|a, b| a.1.total_cmp(&b.1).then(a.2.total_cmp(&b.2))).map(|worst| worst.0)
    }

    /// The widest side of a box that holds so many pieces that halving it thins them out faster than
    /// an LP would. Pieces that halving does not thin out, such as repeated ones, get their LP.
    pub(super) fn crowded_side(&self, node: &Node) -> Option<usize> {
        let n = self.model.dimension();
        let count = self.pieces.len();
        let width = |j: usize| node.upper[j] - node.lower[j];
        if n >= TOO_MANY_FOR_CROWDS || count <= CROWD << n {
            return None;
        }
        let j = (0..n).max_by(|&a, &b| width(a).total_cmp(&width(b)))?;
        let has_lost_a_tenth = 10 * count < 9 * node.pieces.len();
        (width(j) > 1.0 || (has_lost_a_tenth && width(j) > LEAST_WIDTH)).then_some(j)
    }

    /// The side to halve of a box on which no piece has a finite plane. Its centre is tried as a point. If the objective is
    /// beyond all planes there, or that side is too narrow, the box is given up.
    pub(super) fn side_without_planes(
        &mut self,
        node: &Node,
        found: &mut Findings,
    ) -> Result<usize, Pruned> {
        self.x.clone_from(&self.relaxation.cell.center);
        let value = self
            .model
            .make_feasible(&mut self.x)
            .then(|| self.model.value_above(found.best.value, &self.model.own, &self.x));
        if let Some(value) = value.flatten() {
            found.best = Incumbent::new(self.x.clone(), value);
        }
        let width = |j: usize| node.upper[j] - node.lower[j];
        let Self { secant_errors: errors, relaxation, products, model, .. } = self;
        reset(errors, node.width());
        self.pieces.iter().for_each(|&i| {
            model.pieces.add_errors(i as usize, &relaxation.cell, 1.0, errors, products)
        });
        let worst = (0..model.dimension())
            .max_by(|&a, &b| errors[a].total_cmp(&errors[b]).then(width(a).total_cmp(&width(b))));
        worst.filter(|&j| width(j) > LEAST_WIDTH && found.best.value < NEARLY_TOO_LARGE).ok_or_else(
            || {
                found.stalled = f64::INFINITY;
                Pruned
            },
        )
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
