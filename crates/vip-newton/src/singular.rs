//! Newton's step where the Jacobian is singular.
//!
//! Damping solves `(J + εI) d = r`. At a Jordan block of size `k` for the eigenvalue 0, that step has
//! the length `ε^(1 - k)` even if `J d = r` has short solutions. Least squares finds the shortest.

use ndarray::Array1;
use pcmp_model::Run;
use pcmp_model::linalg::{Regularized, Sparse, max_norm};
use pcmp_model::scaled::exact_divisor;

/// A step solves its equations if it leaves this share of their right side: Newton's method then still
/// gains three digits a step.
const LEFTOVER: f64 = 1e-3;

/// Singular values of the scaled matrix below this count as zero. The root of the rounding unit balances
/// the bias `(FLAT / σ)^2` of the step against its rounding error `ε / FLAT`.
const FLAT: f64 = 1.5e-8;

/// The `damped` step, which solves `(matrix + diag(shifts)) d = rhs`, or else the shortest solution of
/// `matrix * d = rhs` if the damping has spoilt it.
///
/// A longer step never replaces the damped one, as it would follow a fading slope to a remote point.
pub(crate) fn repaired_step(
    damped: Option<Array1<f64>>,
    shifts: &Array1<f64>,
    matrix: impl FnOnce() -> Sparse,
    rhs: &Array1<f64>,
    run: &Run,
) -> Option<Array1<f64>> {
    if damped.as_ref().is_some_and(|step| is_negligible(shifts * step, rhs)) {
        return damped;
    }
    let longest = damped.as_ref().map_or(f64::INFINITY, |step| max_norm(step.view()));
    shortest_step(&matrix(), rhs, run).filter(|step| max_norm(step.view()) < longest).or(damped)
}

/// Whether a step that leaves the `residual` solves the equations with the right side `rhs`.
fn is_negligible(residual: Array1<f64>, rhs: &Array1<f64>) -> bool {
    max_norm(residual.view()) <= LEFTOVER * max_norm(rhs.view())
}

/// The shortest `d` with `matrix * d = rhs`, once rows and columns are scaled to largest entries of
/// about 1. `None` if the equations contradict each other.
fn shortest_step(matrix: &Sparse, rhs: &Array1<f64>, run: &Run) -> Option<Array1<f64>> {
    let rows = largest_entries(matrix, |i, _| i);
    let matrix = matrix.map(|i, _, entry| entry / rows[i]);
    let columns = largest_entries(&matrix, |_, j| j);
    let matrix = matrix.map(|_, j, entry| entry / columns[j]);
    let rhs = rhs / rows;
    let step = Regularized::new(&matrix, FLAT, run)?.solve(rhs.view())?;
    is_negligible(matrix.times(step.view()) - &rhs, &rhs).then(|| step / columns)
}

/// For each `line`, which is a row or a column, a power of two near its largest entry.
fn largest_entries(matrix: &Sparse, line: fn(usize, usize) -> usize) -> Array1<f64> {
    let mut largest = Array1::<f64>::zeros(matrix.size());
    for &(i, j, entry) in matrix.entries() {
        largest[line(i, j)] = largest[line(i, j)].max(entry.abs());
    }
    largest.mapv(exact_divisor)
}
