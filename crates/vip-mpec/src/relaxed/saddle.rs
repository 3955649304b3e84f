//! Newton's system `[H + D, J'; J, -d]`, made convex along the constraints.

use super::form::Form;
use crate::map::Entries;
use ndarray::{Array1, Axis, concatenate};
use pcmp_model::Run;
use pcmp_model::linalg::{Factors, Shifted, Sparse};

/// On both diagonals, this gives factors without row swaps their pivots. It also keeps the multipliers
/// finite where the constraints depend on each other, as an MPEC's do.
pub(super) const LEAST_DIAGONAL: f64 = 1e-8;

/// The first shift that is tried, its growth, and its fall from one system to the next (Wächter and
/// Biegler, 2006).
const FIRST_SHIFT: f64 = 1e-4;
const SHIFT_GROWTH: f64 = 8.0;
const SHIFT_FALL: f64 = 3.0;
const MAX_SHIFT: f64 = 1e20;

/// The factors of one descent's systems, which all keep one order.
pub(super) struct Saddle<'a> {
    run: &'a Run<'a>,
    matrix: Option<Shifted>,
    last_shift: f64,
    /// The entries of all matrices that were factorized.
    pub(super) work: u64,
}

/// One factorized system.
pub(super) struct Newton {
    factors: Factors,
    is_fixed: Vec<bool>,
}

/// The matrix and the right side of a system.
pub(super) struct Equations<'a> {
    pub(super) hessian: &'a Entries,
    pub(super) jacobian: &'a Entries,
    pub(super) diagonal: Array1<f64>,
    pub(super) dual_diagonal: f64,
    pub(super) gradient: &'a Array1<f64>,
    pub(super) c: &'a Array1<f64>,
}

/// The changes of the unknowns and of the multipliers.
pub(super) type Step = (Array1<f64>, Array1<f64>);

impl<'a> Saddle<'a> {
    pub(super) fn new(run: &'a Run<'a>) -> Self {
        Self { run, matrix: None, last_shift: 0.0, work: 0 }
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.run.interruption().is_some()
    }

    /// The step that cancels the gradient and `c`, with the least shift of `H` that makes it a minimum.
    pub(super) fn solve(&mut self, form: &Form, equations: &Equations) -> Option<(Newton, Step)> {
        let n = form.n_unknowns();
        let m = equations.c.len();
        let mut entries = Sparse::new(n + m);
        let lower = equations
            .hessian
            .iter()
            .copied()
            .filter(|entry| entry.0 >= entry.1 && !form.is_fixed(entry.0));
        let below = equations.jacobian.iter().map(|&(i, j, slope)| (n + i, j, slope));
        for (i, j, entry) in lower.chain(below).filter(|entry| !form.is_fixed(entry.1)) {
            entries.add(i, j, entry);
            entries.add(j, i, if i == j { 0.0 } else { entry });
        }
        let size = (entries.entries().len() + n + m) as u64;
        let matrix = match self.matrix.take() {
            Some(earlier) => earlier.followed_by(entries, self.run),
            None => Shifted::ordered(entries, self.run),
        };
        let matrix = self.matrix.insert(matrix?);

        let mut shift = 0.0;
        let mut dual_diagonal = equations.dual_diagonal;
        while shift <= MAX_SHIFT && self.run.interruption().is_none() {
            self.work += size;
            let diagonal = concatenate![
                Axis(0),
                &equations.diagonal + shift,
                Array1::from_elem(m, -dual_diagonal)
            ];
            let factors = matrix.factors(diagonal.view(), self.run);
            let n_negative = factors.as_ref().and_then(Factors::negative_eigenvalues);
            if let Some(factors) = factors.filter(|_| n_negative == Some(m)) {
                let newton =
                    Newton { factors, is_fixed: (0..n).map(|j| form.is_fixed(j)).collect() };
                if let Some(step) = newton.step(equations.gradient, equations.c) {
                    self.last_shift = if shift > 0.0 { shift } else { self.last_shift };
                    return Some((newton, step));
                }
            }
            // Only rounding explains too few negative pivots, or a solution that misses its equations.
            if n_negative.is_none_or(|count| count <= m) {
                dual_diagonal *= SHIFT_GROWTH;
            }
            shift = match (shift, self.last_shift) {
                (0.0, 0.0) => FIRST_SHIFT,
                (0.0, last) => (last / SHIFT_FALL).max(LEAST_DIAGONAL),
                _ => SHIFT_GROWTH * shift,
            };
        }
        None
    }
}

impl Newton {
    /// The step that cancels `gradient` and `c`.
    pub(super) fn step(&self, gradient: &Array1<f64>, c: &Array1<f64>) -> Option<Step> {
        let free = gradient
            .iter()
            .zip(&self.is_fixed)
            .map(|(&slope, &is_fixed)| if is_fixed { 0.0 } else { slope });
        let rhs: Array1<f64> = free.chain(c.iter().copied()).map(|entry| -entry).collect();
        let solution = self.factors.solve(rhs.view())?;
        let (unknowns, multipliers) = solution.view().split_at(Axis(0), gradient.len());
        Some((unknowns.to_owned(), multipliers.to_owned()))
    }
}
