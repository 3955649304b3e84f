//! The sparse LP of a box: the domain's rows, one row for each direction, and the pieces' planes.
//!
//! A single piece's plane is the objective. With several, a last column `t` is maximized, and each
//! plane is a row above it.

use crate::bounds::planes::{Piece, Pieces};
use crate::bounds::slabs::{CLEARANCE, slabs};
use crate::bounds::{Ranges, Terms};
use pcmp_lp::simplex::{Matrix, Program, Simplex};
use pcmp_model::scaled::{SparseScaled, exact_divisor};

/// The level and the slopes of a plane's row are each at most 1, so it stays within this.
const PLANE_REACH: f64 = 2.0 + CLEARANCE;

pub(super) struct Layout {
    pub(super) program: Program,
    /// The variables and the directions.
    pub(super) n_columns: usize,
    /// With several pieces: the value that `t = 1` stands for, and what each row was divided by.
    level_scale: f64,
    divisors: Vec<f64>,
    /// More than the sum of the costs' sizes.
    pub(super) cost_size: f64,
}

/// A row with the ends of its slack and its margin.
type Equation = (Terms, (f64, f64), f64);

impl Layout {
    pub(super) fn new(scaled: &SparseScaled, pieces: &Pieces) -> Self {
        let bounds = &scaled.bounds;
        let n = bounds.lower.len();
        let mut lower = bounds.lower.to_vec();
        let mut upper = bounds.upper.to_vec();
        let mut equations: Vec<Equation> = Vec::new();
        for slab in slabs(scaled) {
            let range = slab.range(bounds);
            equations.push((slab.terms, range, slab.margin));
        }
        let root = &pieces.coordinates.root;
        for (k, direction) in pieces.coordinates.directions.iter().enumerate() {
            let divisor =
                exact_divisor(direction.iter().fold(0.0, |most, term| term.1.abs().max(most)));
            let terms = direction.iter().copied().chain([(n + k, -1.0)]);
            equations.push((terms.map(|(j, a)| (j, a / divisor)).collect(), (0.0, 0.0), 0.0));
            let (from, to) = root.get(pieces.coordinates.variables.len() + k);
            lower.push(from);
            upper.push(to);
        }

        let n_columns = lower.len();
        let mut level_scale = 0.0;
        let mut divisors = Vec::new();
        if pieces.list.len() > 1 {
            let extreme = |sign: f64| {
                let end = |piece: &Piece| piece.constant + sign * (piece.steepness + piece.margin);
                pieces.list.iter().map(end).fold(f64::INFINITY, f64::min)
            };
            let (least, greatest) = (extreme(-1.0), extreme(1.0));
            level_scale = exact_divisor(least.abs().max(greatest.abs()));
            lower.push(least / level_scale);
            upper.push(greatest / level_scale);
            for piece in &pieces.list {
                let divisor = exact_divisor(level_scale.max(piece.steepness));
                equations.push((
                    plane_row(piece, pieces, (n_columns, level_scale), divisor),
                    (-PLANE_REACH, PLANE_REACH),
                    0.0,
                ));
                divisors.push(divisor);
            }
        }

        let n_structural = lower.len();
        lower.extend(equations.iter().map(|equation| equation.1.0));
        upper.extend(equations.iter().map(|equation| equation.1.1));
        let row_margins = equations.iter().map(|equation| equation.2).collect();
        let rows: Vec<Terms> = equations.into_iter().map(|equation| equation.0).collect();
        let program =
            Program { matrix: Matrix::new(n_structural, &rows), lower, upper, row_margins };
        let cost_size = if divisors.is_empty() { pieces.list[0].steepness } else { level_scale };
        Self { program, n_columns, level_scale, divisors, cost_size }
    }

    /// An LP on the root box, whose planes are yet to be set.
    pub(super) fn simplex(&self, pieces: &Pieces) -> Simplex<'_> {
        let Program { lower, upper, .. } = &self.program;
        let level = [(self.n_columns, self.level_scale)];
        let costs = if self.has_level() { &level[..] } else { &pieces.list[0].linear };
        let typical = self.cost_size / (costs.len() + pieces.columns.len()).max(1) as f64;
        let mut lp = Simplex::new(&self.program, if typical > 0.0 { typical } else { 1.0 });
        costs.iter().for_each(|&(j, cost)| lp.set_column(j, lower[j], upper[j], cost));
        lp
    }

    pub(super) fn has_level(&self) -> bool {
        !self.divisors.is_empty()
    }

    /// Gives `lp` the box, and the planes whose heights and slopes `plane` tells. It returns what is
    /// to be added to the LP's value.
    pub(super) fn set_planes(
        &self,
        lp: &mut Simplex,
        pieces: &Pieces,
        ranges: &Ranges,
        slopes: &mut Vec<f64>,
        plane: impl Fn(&Piece, &mut Vec<f64>) -> f64,
    ) -> f64 {
        lp.charge(pieces.list.iter().map(|piece| 3 * piece.cost()).sum());
        let columns = pieces.columns.iter().zip(ranges.lower.iter().zip(&ranges.upper));
        if !self.has_level() {
            let height = plane(&pieces.list[0], slopes);
            for ((&j, (&lower, &upper)), &slope) in columns.zip(&*slopes) {
                lp.set_column(j, lower, upper, slope);
            }
            return height;
        }
        columns.for_each(|(&j, (&lower, &upper))| lp.set_column(j, lower, upper, 0.0));
        for (p, (piece, divisor)) in pieces.list.iter().zip(&self.divisors).enumerate() {
            let limit = plane(piece, slopes) / divisor;
            let row = self.row_of_piece(p);
            lp.set_entries(
                row,
                pieces.columns.iter().zip(&*slopes).map(|(&j, slope)| (j, -slope / divisor)),
            );
            let slack = self.program.matrix.n_structural() + row;
            lp.set_column(slack, (limit - CLEARANCE).min(-PLANE_REACH), limit, 0.0);
        }
        0.0
    }

    fn row_of_piece(&self, p: usize) -> usize {
        self.program.matrix.n_rows() - self.divisors.len() + p
    }

    /// The share of piece `p` in the bound of the LP's multipliers.
    pub(super) fn weight(&self, lp: &Simplex, p: usize) -> f64 {
        self.divisors
            .get(p)
            .map_or(1.0, |divisor| lp.multipliers()[self.row_of_piece(p)].max(0.0) / divisor)
    }
}

/// The row `t - plane`, with room for a slope in each coordinate.
fn plane_row(piece: &Piece, pieces: &Pieces, level: (usize, f64), divisor: f64) -> Terms {
    let linear = piece.linear.iter().map(|&(j, a)| (j, -a));
    let terms = linear.chain(pieces.columns.iter().map(|&j| (j, 0.0))).chain([level]);
    let mut terms: Terms = terms.map(|(j, a)| (j, a / divisor)).collect();
    terms.sort_by_key(|term| term.0);
    terms.dedup_by_key(|term| term.0);
    terms
}
