//! The LP of one box: rows from the domain and the pieces, and the bound from its multipliers.

mod basis;
mod inequality;
mod simplex;

pub(crate) use basis::{Basis, Source};
pub(crate) use inequality::{Allowed, Inequality, allowed};
pub(crate) use simplex::End;

use crate::estimators::{Cell, Constraints, Functions, Products};
use crate::simd::{self, Kernels, greater, lesser, reset, vectorized};
use pcmp_model::{Piece, Run};
use simplex::Simplex;

/// Pivots between two looks at the clock.
const PIVOTS_PER_CHECK: usize = 100;

/// A pivot on more entries than this takes a millisecond, so the clock is read so many times as often.
const LARGE_LP: usize = 1_000_000;
const LARGE_LP_CHECKS: usize = 20;

/// This share of a row's right side counts toward its size, so that a nearly flat row is not scaled
/// up without limit.
const RHS_SHARE: f64 = 1e-3;

/// A row of zeros must not be divided by zero, and the square of its factor must stay finite.
const LEAST_ROW_SIZE: f64 = 1e-150;

/// The simplex tolerates 1e-12 of a row's size. A row this many margins large is thus tolerated one
/// margin.
const SIZE_PER_MARGIN: f64 = 1e12;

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
    /// The positions of the piece rows among the active ones, and the secant errors of each.
    piece_positions: Vec<usize>,
    secant_errors: Vec<f64>,
}

/// Scales a row whose slopes have this `size`, so that they add up to at most 1.
#[inline(always)]
fn row_factor(size: f64, rhs: f64, margin: f64) -> f64 {
    1.0 / (size + RHS_SHARE * rhs.abs() + margin + LEAST_ROW_SIZE)
}

impl Relaxation {
    /// Begins an LP on the box `[lower, upper]`.
    pub(crate) fn begin(&mut self, lower: &[f64], upper: &[f64], reference: f64) {
        self.cell.cover(lower, upper);
        self.reference = reference;
        self.lp.clear(lower.len());
        self.origins.clear();
        self.slopes.resize(simd::width(lower.len()), 0.0);
        self.tightest = (0, f64::INFINITY);
    }

    /// Adds `objective <= height + slopes'z` for the row being built; `height` includes `margin`.
    pub(crate) fn push_piece(&mut self, i: u32, height: f64, margin: f64) {
        let slopes = std::mem::take(&mut self.slopes);
        let kernels = Kernels::portable(slopes.len());
        self.push_plane(kernels, i, &slopes, kernels.absolute_sum(&slopes), height, margin);
        self.slopes = slopes;
    }

    /// Adds the tangent planes of `pieces` at the padded `point`, but for those that stay above another.
    pub(crate) fn push_tangents(&mut self, functions: &Functions, pieces: &[u32], point: &[f64]) {
        let mut scratch = std::mem::take(&mut self.slopes);
        vectorized(
            scratch.len(),
            #[inline(always)]
            |kernels| {
                let slopes = &mut scratch[..kernels.width];
                for &i in pieces {
                    let height = functions.tangent(kernels, i as usize, &self.cell, point, slopes);
                    let reach = kernels.absolute_sum(slopes);
                    if height - reach - self.reference <= self.tightest.1 {
                        self.push_plane(
                            kernels,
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
        kernels: Kernels,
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
        let factor = row_factor(reach, rhs, margin);
        self.lp.push(kernels, slopes, -1.0, -rhs, -factor);
        self.origins.push(Origin { source: Source::Piece(i), factor, margin });
    }

    /// Adds `slopes'z <= rhs + margin` unless the box implies it. An inexact row leaves the margin
    /// out, and is scaled so that the simplex tolerates as much.
    #[inline(always)]
    fn push_constraint(
        &mut self,
        kernels: Kernels,
        source: Source,
        rhs: f64,
        margin: f64,
        is_safe: bool,
    ) {
        let slopes = &self.slopes[..kernels.width];
        let reach = kernels.absolute_sum(slopes);
        if reach <= rhs {
            return;
        }
        let (rhs, size) =
            if is_safe { (rhs + margin, reach) } else { (rhs, reach + SIZE_PER_MARGIN * margin) };
        let factor = row_factor(size, rhs, margin);
        self.lp.push(kernels, slopes, 0.0, rhs, factor);
        self.origins.push(Origin { source, factor, margin });
    }

    /// Adds the linear rows, and the curved constraints' tangents at `point`. With `is_safe` they
    /// are widened so that no rounding cuts off a feasible point.
    pub(crate) fn push_domain(&mut self, constraints: &Constraints, point: &[f64], is_safe: bool) {
        let rows = constraints.region.rows();
        vectorized(
            self.slopes.len(),
            #[inline(always)]
            |kernels| {
                let normals = constraints.normals.chunks_exact(kernels.width);
                for (k, ((row, normal), &margin)) in
                    (0..).zip(rows.iter().zip(normals).zip(&constraints.margins))
                {
                    kernels.set_product(&mut self.slopes, normal, &self.cell.radius);
                    self.push_constraint(
                        kernels,
                        Source::Row(k),
                        row.offset - kernels.dot(normal, &self.cell.center),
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
        let kernels = Kernels::portable(self.slopes.len());
        let height = constraints.curved.tangent(kernels, k, &self.cell, point, &mut self.slopes);
        // Once for the constraint's own slack, and once for the rounding of its tangent.
        let mut margin = 2.0 * constraints.curved_slack(k);
        if constraints.curved.is_coupled(k) {
            // The Hessian may be this far from semidefinite.
            let span = |j: usize| (point[j] - self.cell.center[j]).abs() + self.cell.radius[j];
            let squares = constraints.region.curved()[k].diagonal().into_iter().enumerate();
            margin +=
                Piece::CONVEXITY_TOLERANCE * squares.map(|(j, q)| q * span(j).powi(2)).sum::<f64>();
        }
        self.push_constraint(kernels, Source::Curved(k as u32), -height, margin, is_safe);
        self.lp.work += constraints.curved.cost();
    }

    /// Adds tangents of the curved constraints that `x` violates by more than `share` of their
    /// variation on the box, and tells whether there were any.
    pub(crate) fn cut_curved(&mut self, constraints: &Constraints, x: &[f64], share: f64) -> bool {
        let n_rows = self.origins.len();
        let kernels = Kernels::portable(x.len());
        for k in 0..constraints.curved.len() {
            // A tangent is widened by two slacks, so it cuts off only what lies three outside.
            let excess =
                constraints.curved.value(kernels, k, x) - 3.0 * constraints.curved_slack(k);
            if excess > 0.0 {
                constraints.curved.tangent(kernels, k, &self.cell, x, &mut self.slopes);
                if excess > share * kernels.absolute_sum(&self.slopes) {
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
        simd::expect_work(self.lp.work);
        let is_large = self.origins.len() * self.slopes.len() > LARGE_LP;
        let haste = if is_large { LARGE_LP_CHECKS } else { 1 };
        // Some 200 pivots, and 20 for each variable. More means cycling.
        for _ in 0..haste * (2 + self.slopes.len() / 5) {
            let end = self.lp.solve(cutoff - self.reference, PIVOTS_PER_CHECK / haste);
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
        kernels: Kernels,
        multipliers: impl Iterator<Item = (usize, f64)>,
        end: End,
        sum: &mut Inequality,
    ) {
        let n = self.cell.n;
        reset(&mut sum.slopes, kernels.width);
        reset(&mut sum.secant_errors, kernels.width);
        let mut constant = 0.0;
        let mut margin = 0.0;
        let mut size = 0.0;
        for (row, multiplier) in multipliers {
            let origin = self.origins[row];
            let is_piece = matches!(origin.source, Source::Piece(_));
            if !multiplier.is_finite() || (end == End::Infeasible && is_piece) {
                continue;
            }
            kernels.add_multiple(&mut sum.slopes, -multiplier, self.lp.row(row));
            constant += multiplier * self.lp.rhs(row);
            margin += multiplier * origin.factor * origin.margin;
            // The slopes of a scaled row add up to at most 1.
            size += multiplier * (1.0 + self.lp.rhs(row).abs());
        }
        // With `m` rows, the slopes and the constant take `m` roundings and the weight `m` more. The
        // peak adds `n`, and the rows' scaling and the last division under 8. Each is at most ε/2 of
        // `size`, so this is twice enough.
        let rounding = (2 * self.lp.multipliers().len() + n + 8) as f64 * f64::EPSILON * size;
        sum.weight = 0.0 - std::mem::take(&mut sum.slopes[n]);
        sum.constant = constant + rounding;
        sum.margin = margin + rounding;
        sum.peak = sum.constant + kernels.absolute_sum(&sum.slopes);
    }

    /// Computes the secant errors of the active piece rows, for [`add_secant_errors`](Self::add_secant_errors).
    #[inline(always)]
    pub(crate) fn find_secant_errors(
        &mut self,
        kernels: Kernels,
        pieces: &Functions,
        scratch: &mut Vec<Products>,
    ) {
        self.piece_positions.clear();
        for (position, &(row, _)) in self.lp.multipliers().iter().enumerate() {
            if let Origin { source: Source::Piece(i), factor, .. } = self.origins[row] {
                let start = self.piece_positions.len() * kernels.width;
                self.secant_errors.resize(self.secant_errors.len().max(start + kernels.width), 0.0);
                self.piece_positions.push(position);
                let secant_errors = &mut self.secant_errors[start..][..kernels.width];
                secant_errors.fill(0.0);
                pieces.add_secant_errors(
                    kernels,
                    i as usize,
                    &self.cell,
                    factor,
                    secant_errors,
                    scratch,
                );
            }
        }
    }

    /// Adds to `sum` the secant errors of the active rows, with `multipliers` in the LP's order.
    #[inline(always)]
    pub(crate) fn add_secant_errors(
        &self,
        kernels: Kernels,
        multipliers: &[(usize, f64)],
        sum: &mut Inequality,
    ) {
        for (&position, secant_errors) in
            self.piece_positions.iter().zip(self.secant_errors.chunks_exact(kernels.width))
        {
            if multipliers[position].1.is_finite() {
                kernels.add_multiple(
                    &mut sum.secant_errors,
                    multipliers[position].1,
                    secant_errors,
                );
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
