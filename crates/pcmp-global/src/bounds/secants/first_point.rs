//! The first LP of a large problem, which alone can take long.
//!
//! On some patterns the simplex is many times slower than an interior-point method, and on others many
//! times faster. So it gets about as long as Clarabel would take, and Clarabel comes second.

use super::Worker;
use crate::bounds::planes::Piece;
use crate::bounds::{Best, Conic, Next, Restated, Verdict};
use pcmp_lp::simplex::End;
use pcmp_model::linalg::Sparse;

/// From this many entries on, the first point is reported before the root is searched further.
const LARGE: usize = 50_000;

/// Clarabel's work for each entry and each column if its factors stay sparse, and otherwise for each
/// multiplication of one factorization.
const ENTRY_WORK: u64 = 10_000;
const COLUMN_WORK: u64 = 60_000;
const FACTOR_WORK: f64 = 75.0;

impl Worker<'_> {
    pub(super) fn is_large(&self) -> bool {
        self.model.layout.program.matrix.n_entries() >= LARGE
    }

    /// Offers the maximum of the root's planes, and leaves the root open.
    pub(super) fn find_first_point(&mut self, best: &mut Best) -> Verdict {
        let super::Secants { pieces, layout } = self.model;
        let matrix = &layout.program.matrix;
        let root = &pieces.coordinates.root;
        let plane = |piece: &Piece, slopes: &mut Vec<f64>| piece.plane(root, slopes);
        let height = layout.set_planes(&mut self.lp, pieces, root, &mut self.slopes, plane);
        let least =
            ENTRY_WORK * matrix.n_entries() as u64 + COLUMN_WORK * matrix.n_structural() as u64;
        let is_unfinished = |end: End| end == End::Unfinished && self.run.interruption().is_none();
        let mut end = self.lp.solve(f64::NEG_INFINITY, least / 2, self.run);
        if is_unfinished(end) {
            end = self.lp.solve(
                f64::NEG_INFINITY,
                self.work_of_factors().min(layout.program.patience()),
                self.run,
            );
        }
        let mut bound = (height + self.lp.certify(layout.cost_size).bound).next_up();
        if end == End::Infeasible {
            return Verdict::CLOSED;
        } else if end == End::Optimal {
            self.lp.refine_point();
            best.offer(self.lp.x());
        } else if is_unfinished(end)
            && let Ok(conic) = Conic::new(best.scaled, Restated::new(best.scaled), self.run)
        {
            bound = bound.min(conic.offer_first_point(best, self.run));
        }
        Verdict { bound, next: Next::Retry(self.hint()) }
    }

    /// What the fill of its factors adds to Clarabel's work, if all their columns were equally long.
    fn work_of_factors(&self) -> u64 {
        let matrix = &self.model.layout.program.matrix;
        let size = matrix.n_columns();
        let mut pattern = Sparse::new(size);
        (0..size).for_each(|k| pattern.add(k, k, 1.0));
        for j in 0..matrix.n_structural() {
            matrix
                .column(j)
                .iter()
                .for_each(|&(i, _)| pattern.add(matrix.n_structural() + i as usize, j, 1.0));
        }
        let count = self.run.unless_interrupted(move || pattern.cholesky_size()).flatten();
        count.map_or(u64::MAX, |count| (FACTOR_WORK * (count as f64).powi(2) / size as f64) as u64)
    }
}
