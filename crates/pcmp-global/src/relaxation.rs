//! The LP of one box: rows from the domain and the pieces, and the bound from its multipliers.

use crate::cell::Cell;
use crate::coupled::Products;
use crate::functions::Functions;
use crate::inequality::Inequality;
use crate::lanes::{self, Layout, greater, lesser, reset, vectorized};
use crate::model::Constraints;
use crate::node::{Basis, Source};
use crate::simplex::{End, Simplex};
use pcmp_model::{Piece, Run};

/// Pivots between two looks at the clock.
const PIVOTS_PER_CHECK: usize = 100;

/// What an LP row stands for, and how it was scaled.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) source: Source,
    pub(crate) factor: f64,
    /// The part of its right side that is margin for rounding, before scaling.
    margin: f64,
}

#[derive(Default)]
pub(crate) struct Relaxation {
    pub(crate) lp: Simplex,
    pub(crate) cell: Cell,
    /// The LP's `t` is the objective less this, which keeps the digits that matter.
    pub(crate) reference: f64,
    pub(crate) origins: Vec<Origin>,
    /// The slopes of the row being built, padded.
    pub(crate) slopes: Vec<f64>,
    /// The piece row with the least peak, and that peak.
    tightest: (usize, f64),
    warm_rows: Vec<usize>,
    /// The positions of the piece rows among the active ones, and the bends of each.
    bent: Vec<usize>,
    bends: Vec<f64>,
}

impl Relaxation {
    /// Begins an LP on the box `[lower, upper]`.
    pub(crate) fn begin(&mut self, lower: &[f64], upper: &[f64], reference: f64) {
        self.cell.cover(lower, upper);
        self.reference = reference;
        self.lp.clear(lower.len());
        self.origins.clear();
        self.slopes.resize(lanes::width(lower.len()), 0.0);
        self.tightest = (0, f64::INFINITY);
    }

    /// Adds `objective <= height + slopes'z` for the row being built; `height` includes `margin`.
    pub(crate) fn push_piece(&mut self, i: u32, height: f64, margin: f64) {
        let slopes = std::mem::take(&mut self.slopes);
        let layout = Layout::portable(slopes.len());
        self.push_plane(layout, i, &slopes, layout.absolute_sum(&slopes), height, margin);
        self.slopes = slopes;
    }

    /// Adds the tangent planes of `pieces` at the padded `point`, but for those that stay above another.
    pub(crate) fn push_tangents(&mut self, functions: &Functions, pieces: &[u32], point: &[f64]) {
        let mut scratch = std::mem::take(&mut self.slopes);
        vectorized(
            scratch.len(),
            #[inline(always)]
            |layout| {
                let slopes = &mut scratch[..layout.width];
                for &i in pieces {
                    let height = functions.tangent(layout, i as usize, &self.cell, point, slopes);
                    let reach = layout.absolute_sum(slopes);
                    if height - reach - self.reference <= self.tightest.1 {
                        self.push_plane(
                            layout,
                            i,
                            slopes,
                            reach,
                            height,
                            functions.margin(i as usize),
                        );
                    }
                }
            },
        );
        self.slopes = scratch;
        self.lp.work += pieces.len() as u64 * functions.cost();
    }

    /// The same for given `slopes`, whose absolute sum is `reach`.
    #[inline(always)]
    pub(crate) fn push_plane(
        &mut self,
        layout: Layout,
        i: u32,
        slopes: &[f64],
        reach: f64,
        height: f64,
        margin: f64,
    ) {
        let rhs = height - self.reference;
        if rhs + reach < self.tightest.1 {
            self.tightest = (self.origins.len(), rhs + reach);
        }
        let factor = 1.0 / (reach + 1e-3 * rhs.abs() + margin + 1e-150);
        self.lp.push(layout, slopes, -1.0, -rhs, -factor);
        self.origins.push(Origin { source: Source::Piece(i), factor, margin });
    }

    /// Adds `slopes'z <= rhs + margin` unless the box implies it. An inexact row leaves the margin
    /// out, and is scaled so that the simplex tolerates as much.
    #[inline(always)]
    fn push_constraint(
        &mut self,
        layout: Layout,
        source: Source,
        rhs: f64,
        margin: f64,
        is_safe: bool,
    ) {
        let slopes = &self.slopes[..layout.width];
        let reach = layout.absolute_sum(slopes);
        if reach <= rhs {
            return;
        }
        let (rhs, size) =
            if is_safe { (rhs + margin, reach) } else { (rhs, reach + 1e12 * margin) };
        let factor = 1.0 / (size + 1e-3 * rhs.abs() + margin + 1e-150);
        self.lp.push(layout, slopes, 0.0, rhs, factor);
        self.origins.push(Origin { source, factor, margin });
    }

    /// Adds the linear rows, and the curved constraints' tangents at `point`. With `is_safe` they
    /// are widened so that no rounding cuts off a feasible point.
    pub(crate) fn push_domain(&mut self, constraints: &Constraints, point: &[f64], is_safe: bool) {
        let rows = constraints.region.rows();
        vectorized(
            self.slopes.len(),
            #[inline(always)]
            |layout| {
                let normals = constraints.normals.chunks_exact(layout.width);
                for (k, ((row, normal), &margin)) in
                    (0..).zip(rows.iter().zip(normals).zip(&constraints.margins))
                {
                    layout.set_product(&mut self.slopes, normal, &self.cell.radius);
                    self.push_constraint(
                        layout,
                        Source::Row(k),
                        row.offset - layout.dot(normal, &self.cell.center),
                        margin,
                        is_safe,
                    );
                }
            },
        );
        self.lp.work += (4 * rows.len() * self.cell.n) as u64;
        for k in 0..constraints.curved.len() {
            self.push_curved(constraints, k, point, is_safe);
        }
    }

    /// Adds the tangent of curved constraint `k` at `point`.
    pub(crate) fn push_curved(
        &mut self,
        constraints: &Constraints,
        k: usize,
        point: &[f64],
        is_safe: bool,
    ) {
        let layout = Layout::portable(self.slopes.len());
        let height = constraints.curved.tangent(layout, k, &self.cell, point, &mut self.slopes);
        let mut margin = 2.0 * constraints.curved_slack(k);
        if constraints.curved.is_coupled(k) {
            // The Hessian may be this far from semidefinite.
            let span = |j: usize| (point[j] - self.cell.center[j]).abs() + self.cell.radius[j];
            let squares = constraints.region.curved()[k].diagonal().into_iter().enumerate();
            margin +=
                Piece::CONVEXITY_TOLERANCE * squares.map(|(j, q)| q * span(j).powi(2)).sum::<f64>();
        }
        self.push_constraint(layout, Source::Curved(k as u32), -height, margin, is_safe);
        self.lp.work += constraints.curved.cost();
    }

    /// Adds tangents of the curved constraints that `x` violates by more than `share` of their
    /// variation on the box, and tells whether there were any.
    pub(crate) fn cut_curved(&mut self, constraints: &Constraints, x: &[f64], share: f64) -> bool {
        let (n_rows, layout) = (self.origins.len(), Layout::portable(x.len()));
        for k in 0..constraints.curved.len() {
            let excess = constraints.curved.value(layout, k, x) - 3.0 * constraints.curved_slack(k);
            if excess > 0.0 {
                constraints.curved.tangent(layout, k, &self.cell, x, &mut self.slopes);
                if excess > share * layout.absolute_sum(&self.slopes) {
                    self.push_curved(constraints, k, x, true);
                }
            }
        }
        self.origins.len() > n_rows
    }

    /// Starts the LP, which has a piece row, from what is left of `basis`.
    pub(crate) fn start(&mut self, basis: &Basis) {
        self.warm_rows.clear();
        let mut first = None;
        for source in &basis.rows {
            if let Ok(row) = self.origins.binary_search_by_key(source, |origin| origin.source) {
                self.warm_rows.push(row);
                first = first.or(matches!(source, Source::Piece(_)).then_some(row));
            }
        }
        self.lp.start(first.unwrap_or(self.tightest.0), &self.warm_rows, &basis.variables);
    }

    /// Solves, or stops once the objective cannot exceed `cutoff`.
    pub(crate) fn solve(&mut self, cutoff: f64, run: &Run) -> End {
        lanes::expect_work(self.lp.work);
        for _ in 0..2 + self.slopes.len() / 5 {
            let end = self.lp.solve(cutoff - self.reference, PIVOTS_PER_CHECK);
            if end != End::Unfinished || run.interruption().is_some() {
                return end;
            }
        }
        End::Unfinished
    }

    pub(crate) fn save_basis(&self, basis: &mut Basis) {
        basis.rows.clear();
        basis.rows.extend(self.lp.multipliers().iter().map(|&(row, _)| self.origins[row].source));
        basis.variables.clear();
        basis.variables.extend(self.lp.basic_variables().map(|j| j as u32));
    }

    /// The LP's point, padded and in the root's coordinates, within `[lower, upper]`.
    pub(crate) fn point(&self, lower: &[f64], upper: &[f64], x: &mut Vec<f64>) {
        x.resize(self.slopes.len(), 0.0);
        for (j, (x, &z)) in x.iter_mut().zip(self.lp.z()).enumerate() {
            let inside =
                lesser(greater(self.cell.center[j] + self.cell.radius[j] * z, lower[j]), upper[j]);
            *x = if z == 1.0 {
                upper[j]
            } else if z == -1.0 {
                lower[j]
            } else {
                inside
            };
        }
    }

    /// Sums the rows with `multipliers`. The sum is valid whatever these are, since its own
    /// rounding goes into its constant. For a contradiction, the piece rows are left out.
    #[inline(always)]
    pub(crate) fn combine(
        &self,
        layout: Layout,
        multipliers: impl Iterator<Item = (usize, f64)>,
        end: End,
        sum: &mut Inequality,
    ) {
        let n = self.cell.n;
        reset(&mut sum.slopes, layout.width);
        reset(&mut sum.bends, layout.width);
        let (mut constant, mut margin, mut size) = (0.0, 0.0, 0.0);
        for (row, multiplier) in multipliers {
            let origin = self.origins[row];
            let is_piece = matches!(origin.source, Source::Piece(_));
            if !multiplier.is_finite() || (end == End::Infeasible && is_piece) {
                continue;
            }
            layout.add_multiple(&mut sum.slopes, -multiplier, self.lp.row(row));
            constant += multiplier * self.lp.rhs(row);
            margin += multiplier * origin.factor * origin.margin;
            // The slopes of a scaled row add up to at most 1.
            size += multiplier * (1.0 + self.lp.rhs(row).abs());
        }
        let rounding = (2 * self.lp.multipliers().len() + n + 8) as f64 * f64::EPSILON * size;
        sum.weight = 0.0 - std::mem::take(&mut sum.slopes[n]);
        (sum.constant, sum.margin) = (constant + rounding, margin + rounding);
        sum.peak = sum.constant + layout.absolute_sum(&sum.slopes);
    }

    /// Computes the bends of the active piece rows, for [`add_bends`](Self::add_bends).
    #[inline(always)]
    pub(crate) fn find_bends(
        &mut self,
        layout: Layout,
        pieces: &Functions,
        scratch: &mut Vec<Products>,
    ) {
        self.bent.clear();
        for (position, &(row, _)) in self.lp.multipliers().iter().enumerate() {
            if let Origin { source: Source::Piece(i), factor, .. } = self.origins[row] {
                let start = self.bent.len() * layout.width;
                self.bends.resize(self.bends.len().max(start + layout.width), 0.0);
                self.bent.push(position);
                let bends = &mut self.bends[start..][..layout.width];
                bends.fill(0.0);
                pieces.add_bends(layout, i as usize, &self.cell, factor, bends, scratch);
            }
        }
    }

    /// Adds to `sum` the bends of the active rows, with `multipliers` in the LP's order.
    #[inline(always)]
    pub(crate) fn add_bends(
        &self,
        layout: Layout,
        multipliers: &[(usize, f64)],
        sum: &mut Inequality,
    ) {
        for (&position, bends) in self.bent.iter().zip(self.bends.chunks_exact(layout.width)) {
            if multipliers[position].1.is_finite() {
                layout.add_multiple(&mut sum.bends, multipliers[position].1, bends);
            }
        }
    }

    /// The bound on the objective that `sum` gives: minus infinity for a contradiction.
    pub(crate) fn bound(&self, sum: &Inequality) -> f64 {
        let peak = sum.peak;
        if sum.weight > 0.0 && peak.is_finite() {
            (self.reference + peak / sum.weight).next_up()
        } else if sum.weight == 0.0 && peak < 0.0 {
            f64::NEG_INFINITY
        } else {
            f64::INFINITY
        }
    }
}
