//! The LP of one box: rows from the domain and the pieces, and the bound from its multipliers.

use crate::functions::{Cell, Functions};
use crate::inequality::Inequality;
use crate::lanes::{self, absolute_sum, add_multiple, dot, reset, vectorized};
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

    /// How far the row being built varies from its height.
    #[inline(always)]
    fn reach(&self) -> f64 {
        absolute_sum(&self.slopes)
    }

    /// Adds `objective <= height + slopes'z` for the row being built; `height` includes `margin`.
    pub(crate) fn push_piece(&mut self, i: u32, height: f64, margin: f64) {
        let slopes = std::mem::take(&mut self.slopes);
        self.push_plane(i, &slopes, absolute_sum(&slopes), height, margin);
        self.slopes = slopes;
    }

    /// The same for given `slopes`, whose absolute sum is `reach`.
    #[inline(always)]
    pub(crate) fn push_plane(
        &mut self,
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
        self.lp.push(slopes, -1.0, -rhs, -factor);
        self.origins.push(Origin { source: Source::Piece(i), factor, margin });
    }

    /// Adds `slopes'z <= rhs + margin` unless the box implies it. An inexact row leaves the margin
    /// out, and is scaled so that the simplex tolerates as much.
    #[inline(always)]
    fn push_constraint(&mut self, source: Source, rhs: f64, margin: f64, is_safe: bool) {
        let reach = self.reach();
        if reach <= rhs {
            return;
        }
        let (rhs, size) =
            if is_safe { (rhs + margin, reach) } else { (rhs, reach + 1e12 * margin) };
        let factor = 1.0 / (size + 1e-3 * rhs.abs() + margin + 1e-150);
        self.lp.push(&self.slopes, 0.0, rhs, factor);
        self.origins.push(Origin { source, factor, margin });
    }

    /// Adds the linear rows, and the curved constraints' tangents at `point`. With `is_safe` they
    /// are widened so that no rounding cuts off a feasible point.
    pub(crate) fn push_domain(&mut self, constraints: &Constraints, point: &[f64], is_safe: bool) {
        let rows = constraints.region.rows();
        vectorized(
            #[inline(always)]
            || {
                let normals = constraints.normals.chunks_exact(self.slopes.len());
                for (k, ((row, normal), &margin)) in
                    (0..).zip(rows.iter().zip(normals).zip(&constraints.margins))
                {
                    lanes::set_product(&mut self.slopes, normal, &self.cell.radius);
                    self.push_constraint(
                        Source::Row(k),
                        row.offset - dot(normal, &self.cell.center),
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
        let height = constraints.curved.tangent(k, &self.cell, point, &mut self.slopes);
        let mut margin = 2.0 * constraints.curved_slack(k);
        if constraints.curved.is_coupled(k) {
            // The Hessian may be this far from semidefinite.
            let span = |j: usize| (point[j] - self.cell.center[j]).abs() + self.cell.radius[j];
            let squares = constraints.region.curved()[k].diagonal().into_iter().enumerate();
            margin +=
                Piece::CONVEXITY_TOLERANCE * squares.map(|(j, q)| q * span(j).powi(2)).sum::<f64>();
        }
        self.push_constraint(Source::Curved(k as u32), -height, margin, is_safe);
        self.lp.work += constraints.curved.cost(k);
    }

    /// Adds tangents of the curved constraints that `x` violates by more than `share` of their
    /// variation on the box, and tells whether there were any.
    pub(crate) fn cut_curved(&mut self, constraints: &Constraints, x: &[f64], share: f64) -> bool {
        let n_rows = self.origins.len();
        for k in 0..constraints.curved.len() {
            let excess = constraints.curved.value(k, x) - 3.0 * constraints.curved_slack(k);
            if excess > 0.0 {
                constraints.curved.tangent(k, &self.cell, x, &mut self.slopes);
                if excess > share * self.reach() {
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
            if let Some(row) = self.origins.iter().position(|origin| origin.source == *source) {
                self.warm_rows.push(row);
                first = first.or(matches!(source, Source::Piece(_)).then_some(row));
            }
        }
        self.lp.start(first.unwrap_or(self.tightest.0), &self.warm_rows, &basis.variables);
    }

    /// Solves, or stops once the objective cannot exceed `cutoff`.
    pub(crate) fn solve(&mut self, cutoff: f64, run: &Run) -> End {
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

    /// The LP's point in the root's coordinates, within `[lower, upper]`.
    pub(crate) fn point(&self, lower: &[f64], upper: &[f64], x: &mut Vec<f64>) {
        x.clear();
        x.extend(self.lp.z().iter().enumerate().map(|(j, &z)| match z {
            1.0 => upper[j],
            -1.0 => lower[j],
            _ => (self.cell.center[j] + self.cell.radius[j] * z).max(lower[j]).min(upper[j]),
        }));
    }

    /// Sums the rows with the LP's multipliers. The sum is valid whatever these are, since its own
    /// rounding goes into its constant. For a contradiction, the piece rows are left out.
    pub(crate) fn combine(&self, end: End, sum: &mut Inequality) {
        let n = self.cell.n;
        (sum.weight, sum.constant, sum.margin) = (0.0, 0.0, 0.0);
        reset(&mut sum.slopes, self.slopes.len());
        reset(&mut sum.bends, self.slopes.len());
        let mut size = 0.0;
        for &(row, multiplier) in self.lp.multipliers() {
            let origin = self.origins[row];
            let is_piece = matches!(origin.source, Source::Piece(_));
            if !multiplier.is_finite() || (end == End::Infeasible && is_piece) {
                continue;
            }
            add_multiple(&mut sum.slopes, -multiplier, self.lp.row(row));
            sum.constant += multiplier * self.lp.rhs(row);
            sum.margin += multiplier * origin.factor * origin.margin;
            // The slopes of a scaled row add up to at most 1.
            size += multiplier * (1.0 + self.lp.rhs(row).abs());
        }
        sum.weight -= std::mem::take(&mut sum.slopes[n]);
        let rounding = (2 * self.lp.multipliers().len() + n + 8) as f64 * f64::EPSILON * size;
        sum.constant += rounding;
        sum.margin += rounding;
    }

    /// Adds to `bends` those of the `functions` whose rows `select` picks, with their multipliers.
    pub(crate) fn add_bends(
        &self,
        functions: &Functions,
        select: impl Fn(Source) -> Option<u32>,
        bends: &mut [f64],
        lift: &mut Vec<f64>,
    ) {
        for &(row, multiplier) in self.lp.multipliers() {
            let Origin { source, factor, .. } = self.origins[row];
            if let Some(i) = select(source).filter(|_| multiplier.is_finite()) {
                functions.add_bends(i as usize, &self.cell, multiplier * factor, bends, lift);
            }
        }
    }

    /// The bound on the objective that `sum` gives: minus infinity for a contradiction.
    pub(crate) fn bound(&self, sum: &Inequality) -> f64 {
        let peak = sum.peak();
        if sum.weight > 0.0 && peak.is_finite() {
            (self.reference + peak / sum.weight).next_up()
        } else if sum.weight == 0.0 && peak < 0.0 {
            f64::NEG_INFINITY
        } else {
            f64::INFINITY
        }
    }
}
