//! A sparse dual simplex for LPs that change a little between solves: maximize `c'x` with `Ax = 0`
//! and every column, slacks too, between finite bounds.
//!
//! With finite bounds, *any* multipliers `y` give a bound: put each column at the end that its
//! reduced cost `d = c - A'y` favours. So `y` is kept when costs, bounds or entries change, and the
//! bound only falls from there. A basic column whose reduced cost is not zero counts as fixed at its
//! favoured end, until a step has brought that cost to zero or the column has left the basis.

#![expect(missing_debug_implementations, reason = "its state is too large to show")]

mod active;
mod certificate;
mod factors;
mod lists;
mod matrix;
mod pivot;
mod ratio;
mod scattered;

pub use matrix::Matrix;
pub use pivot::End;
pub use ratio::Breakpoint;

use crate::vectors::{self, greater, greatest_on_box, widened};
use factors::Factors;
use scattered::Scattered;
use std::borrow::Cow;

const NONBASIC: u32 = u32::MAX;

/// The tree's units of work for one visit of an entry.
const VISIT_COST: u64 = 8;

/// A reduced cost this small beside the costs is zero.
const DUAL_TOLERANCE: f64 = 1e-13;

/// What does not change between solves.
pub struct Program {
    pub matrix: Matrix,
    /// The widest bounds, within `[-1, 1]` but for the slacks.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// For each row, by how much a feasible point may miss it.
    pub row_margins: Vec<f64>,
}

impl Program {
    /// The work of making a [`Simplex`] and loading a start.
    pub fn setup_work(&self) -> u64 {
        let matrix = &self.matrix;
        100 * (matrix.n_columns() + 5 * matrix.n_rows()) as u64 + 20 * matrix.n_entries() as u64
    }

    /// The work beyond which a solve is taken to cycle: that of many full steps for each row.
    pub fn patience(&self) -> u64 {
        const STEPS_PER_ROW: u64 = 60;
        let step = VISIT_COST * (self.matrix.n_entries() + self.matrix.n_columns()) as u64;
        STEPS_PER_ROW * (self.matrix.n_rows() as u64 + 10) * step
    }
}

/// A basis and multipliers to start from.
pub struct Start {
    basis: Box<[u32]>,
    multipliers: Box<[f64]>,
}

impl Start {
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.basis) + size_of_val(&*self.multipliers)
    }
}

#[derive(Clone)]
pub struct Simplex<'a> {
    matrix: Cow<'a, Matrix>,
    row_margins: &'a [f64],
    lower: Vec<f64>,
    upper: Vec<f64>,
    costs: Vec<f64>,
    dual_tolerance: f64,
    multipliers: Vec<f64>,
    reduced_costs: Vec<f64>,
    x: Vec<f64>,
    /// The way a column can move: 1 from its lower end, -1 from its upper, 0 if basic or fixed.
    freedom: Vec<f64>,
    basis: Vec<u32>,
    positions: Vec<u32>,
    /// For a basic column, about the squared length of its row of the inverse.
    weights: Vec<f64>,
    factors: Factors,
    /// Whether the factors, the reduced costs and `x` must be computed anew.
    is_stale: bool,
    /// The bound that the multipliers give, without margins.
    value: f64,
    /// The positions that may be infeasible.
    suspects: pivot::Suspects,
    /// What the moves of nonbasic columns have added to the rows, and the basics have yet to make up.
    moves: Scattered,
    inverse_row: Scattered,
    /// That row times the matrix.
    pivot_row: Scattered,
    pivot_column: Scattered,
    breakpoints: Vec<Breakpoint>,
    /// About the length of the longer steps so far.
    usual_step: f64,
    visits: usize,
    pub pivots: usize,
}

impl<'a> Simplex<'a> {
    /// With no costs yet; they will be of about `cost_size`.
    pub fn new(program: &'a Program, cost_size: f64) -> Self {
        let matrix = &program.matrix;
        let m = matrix.n_rows();
        let n = matrix.n_columns();
        vectors::expect_work(100 * matrix.n_entries() as u64);
        Self {
            matrix: Cow::Borrowed(matrix),
            row_margins: &program.row_margins,
            lower: program.lower.clone(),
            upper: program.upper.clone(),
            costs: vec![0.0; n],
            dual_tolerance: DUAL_TOLERANCE * cost_size,
            multipliers: vec![0.0; m],
            reduced_costs: vec![0.0; n],
            x: vec![0.0; n],
            freedom: vec![1.0; n],
            basis: (matrix.n_structural() as u32..n as u32).collect(),
            positions: vec![NONBASIC; n],
            weights: vec![1.0; n],
            factors: Factors::new(m),
            is_stale: true,
            value: 0.0,
            suspects: pivot::Suspects::new(m),
            moves: Scattered::new(m),
            inverse_row: Scattered::new(m),
            pivot_row: Scattered::new(n),
            pivot_column: Scattered::new(m),
            breakpoints: Vec::new(),
            usual_step: cost_size,
            visits: 4 * n,
            pivots: 0,
        }
    }

    pub fn work(&self) -> u64 {
        VISIT_COST * (self.visits + self.factors.work) as u64
    }

    /// Counts the owner's visits of entries as work too.
    pub fn charge(&mut self, visits: usize) {
        self.visits += visits;
    }

    /// Counts the work of `other` as its own.
    pub fn absorb_work(&mut self, other: &Simplex) {
        self.visits += other.visits + other.factors.work;
    }

    pub fn x(&self) -> &[f64] {
        &self.x
    }

    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    pub fn reduced_cost(&self, j: usize) -> f64 {
        self.reduced_costs[j]
    }

    pub fn is_basic(&self, j: usize) -> bool {
        self.positions[j] != NONBASIC
    }

    pub fn save(&self) -> Start {
        Start { basis: self.basis[..].into(), multipliers: self.multipliers[..].into() }
    }

    pub fn load(&mut self, start: &Start) {
        self.basis.copy_from_slice(&start.basis);
        self.multipliers.copy_from_slice(&start.multipliers);
        self.is_stale = true;
    }

    /// Changes entries that row `i` has, given as ascending `(column, entry)` pairs.
    pub fn set_entries(&mut self, i: usize, entries: impl Iterator<Item = (usize, f64)>) {
        self.visits += 4 * self.matrix.to_mut().set_entries(i, entries);
        self.is_stale = true;
    }

    #[inline]
    pub fn set_column(&mut self, j: usize, lower: f64, upper: f64, cost: f64) {
        if (lower, upper, cost) == (self.lower[j], self.upper[j], self.costs[j]) {
            return;
        }
        self.value -= self.best_term(j, self.reduced_costs[j]);
        self.reduced_costs[j] += cost - self.costs[j];
        self.lower[j] = lower;
        self.upper[j] = upper;
        self.costs[j] = cost;
        self.value += self.best_term(j, self.reduced_costs[j]);
        match self.positions[j] {
            _ if self.is_stale => {}
            NONBASIC => self.move_to_end(j, self.favours_upper(j)),
            position => self.suspects.add(position as usize),
        }
    }

    /// The most that column `j` can add with `reduced_cost`.
    #[inline]
    fn best_term(&self, j: usize, reduced_cost: f64) -> f64 {
        greater(reduced_cost * self.lower[j], reduced_cost * self.upper[j])
    }

    /// A column without a preference stays at its end.
    #[inline]
    fn favours_upper(&self, j: usize) -> bool {
        let cost = self.reduced_costs[j];
        cost > self.dual_tolerance || (cost >= -self.dual_tolerance && self.freedom[j] < 0.0)
    }

    #[inline]
    fn put_at_end(&mut self, j: usize, is_upper: bool) {
        let (end, freedom) = if is_upper { (self.upper[j], -1.0) } else { (self.lower[j], 1.0) };
        self.x[j] = end;
        self.freedom[j] = if self.lower[j] < self.upper[j] { freedom } else { 0.0 };
    }

    /// Like [`put_at_end`](Self::put_at_end), and notes the move for the basic columns.
    #[inline]
    fn move_to_end(&mut self, j: usize, is_upper: bool) {
        let before = self.x[j];
        self.put_at_end(j, is_upper);
        if self.x[j] != before {
            self.factors.add_column(self.x[j] - before, self.matrix.column(j), &mut self.moves);
            self.visits += 4 + self.matrix.column(j).len();
        }
    }

    /// Moves the basic columns so that the equations hold again.
    fn make_up_for_moves(&mut self) {
        self.factors.solve(&mut self.moves);
        self.moves.drain(|position, step| {
            self.x[self.basis[position] as usize] -= step;
            self.suspects.add(position);
        });
    }

    /// Takes out of `x` what rounding has added over many steps.
    pub fn refine_point(&mut self) {
        self.moves.clear();
        widened(
            #[inline(always)]
            || {
                for i in 0..self.basis.len() {
                    let (residual, work) = self.matrix.row_times(i, &self.x);
                    self.moves.set(self.factors.position_of_row(i), residual);
                    self.visits += 4 + work;
                }
            },
        );
        self.make_up_for_moves();
    }

    /// Also the value.
    fn compute_reduced_costs(&mut self) {
        self.reduced_costs.copy_from_slice(&self.costs);
        widened(
            #[inline(always)]
            || {
                for (i, &multiplier) in
                    self.multipliers.iter().enumerate().filter(|entry| *entry.1 != 0.0)
                {
                    self.visits +=
                        self.matrix.add_row_to_slice(i, -multiplier, &mut self.reduced_costs);
                }
                self.value = greatest_on_box(&self.reduced_costs, &self.lower, &self.upper);
            },
        );
    }

    /// Computes all that follows from the basis and the multipliers.
    fn refresh(&mut self) {
        self.compute_reduced_costs();
        self.positions.fill(NONBASIC);
        (0..self.x.len()).for_each(|j| self.put_at_end(j, self.favours_upper(j)));
        self.weights.fill(1.0);
        self.visits += 3 * self.x.len();
        self.is_stale = false;
        self.refactorize();
    }

    fn refactorize(&mut self) {
        let ordered = self.factors.factorize(&self.matrix, &self.basis);
        let before = std::mem::replace(&mut self.basis, ordered);
        before.iter().for_each(|&j| self.positions[j as usize] = NONBASIC);
        for (position, &j) in self.basis.iter().enumerate() {
            self.positions[j as usize] = position as u32;
            self.freedom[j as usize] = 0.0;
        }
        for j in before.into_iter().map(|j| j as usize) {
            if !self.is_basic(j) {
                self.put_at_end(j, self.favours_upper(j));
            }
        }
        self.refine_point();
    }
}

#[cfg(test)]
mod tests;
