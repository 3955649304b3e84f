//! Directions that span the Hessians of one group of variables.

use super::Products;
use super::groups::Group;
use crate::bounds::eigen::{rotate, tangent};
use crate::simd::{add_multiple, dot};
use pcmp_model::MAX_DENSE_VARIABLES;
use pcmp_model::scaled::{Bounds, exact_divisor};
use std::ops::{Div, Mul, Sub};
use twofloat::TwoFloat;

/// What is left of a diagonal entry below this share of it counts as noise, such as that of printing
/// ten digits. On a box, its effect is bounded and added as an error.
const RANK_TOLERANCE: f64 = 1e-9;

/// An entry this small beside its diagonals is a zero that 32 digits of rounding have left.
const CANCELLED: f64 = 1e-26;

/// Up to this size, a single piece's group is restated at any rank, which makes it separable.
const SMALL_GROUP: usize = 64;

/// A larger group needs a rank of at most half its size, and at most this.
const MAX_RANK: usize = 100;

/// Rotations stop at this cosine between any two directions, or after so many sweeps.
const ORTHOGONAL: f64 = 1e-10;
const MAX_SWEEPS: usize = 30;

/// Adds `weight` times the terms to the symmetric matrix `M` of `z'Mz`.
pub(in crate::bounds) fn add_form(
    matrix: &mut [Vec<f64>],
    weight: f64,
    terms: &[(usize, usize, f64)],
) {
    for &(i, j, a) in terms {
        matrix[i][j] += 0.5 * weight * a;
        matrix[j][i] += 0.5 * weight * a;
    }
}

/// Directions that span the Hessians of a group.
pub(super) struct Basis {
    pub(super) rows: Vec<Vec<f64>>,
    /// As many variables, which alone can give the directions any values.
    pivots: Vec<usize>,
    /// For each direction, the step in those variables that raises it by 1 and no other.
    steps: Vec<Vec<f64>>,
}

impl Basis {
    /// `None` if the rank is too high to pay.
    pub(super) fn of(group: &Group, bounds: &Bounds) -> Option<Self> {
        let size = group.variables.len();
        let is_open =
            group.variables.iter().any(|&j| bounds.lower[j] < -1.0 || bounds.upper[j] > 1.0);
        let max_rank = match group.forms.len() {
            _ if size > MAX_DENSE_VARIABLES => return None,
            _ if is_open => MAX_RANK,
            1 if size <= SMALL_GROUP => size,
            _ => MAX_RANK.min(size / 2),
        };
        let mut sum = vec![vec![0.0; size]; size];
        for (_, terms) in &group.forms {
            let largest = terms.iter().fold(0.0, |most, term| term.2.abs().max(most));
            add_form(&mut sum, 1.0 / exact_divisor(largest), terms);
        }
        // Without a box, nothing but the rounding of the data may be dropped, and the directions need all
        // their digits to be level along the domain's rays.
        let tolerance =
            if is_open { 8.0 * f64::EPSILON * size.min(MAX_RANK) as f64 } else { RANK_TOLERANCE };
        let eliminate = if is_open { eliminate::<TwoFloat> } else { eliminate::<f64> };
        let (rows, pivots) = eliminate(&sum, tolerance, max_rank)?;
        let mut basis = Self::with_steps(rows, pivots);
        // Rotations would blur those digits.
        if !is_open {
            basis.rotate_to_principal_axes();
        }
        for (row, step) in basis.rows.iter_mut().zip(&mut basis.steps) {
            let divisor = exact_divisor(
                row.iter().map(|entry| entry.abs()).sum::<f64>() * (1.0 + RANK_TOLERANCE),
            );
            row.iter_mut().for_each(|entry| *entry /= divisor);
            step.iter_mut().for_each(|entry| *entry *= divisor);
        }
        Some(basis)
    }

    /// From `rows` that are triangular in the `pivots`.
    fn with_steps(rows: Vec<Vec<f64>>, pivots: Vec<usize>) -> Self {
        let step = |k: usize| {
            let mut step = vec![0.0; rows.len()];
            for a in (0..=k).rev() {
                let others: f64 = (a + 1..=k).map(|b| rows[a][pivots[b]] * step[b]).sum();
                step[a] = (f64::from(a == k) - others) / rows[a][pivots[a]];
            }
            step
        };
        let steps = (0..rows.len()).map(step).collect();
        Self { rows, pivots, steps }
    }

    /// Jacobi's rotations make the rows orthogonal, and leave `L'L` as it is.
    fn rotate_to_principal_axes(&mut self) {
        for _ in 0..MAX_SWEEPS {
            let mut is_done = true;
            for b in 1..self.rows.len() {
                for a in 0..b {
                    let [aa, bb, ab] =
                        [(a, a), (b, b), (a, b)].map(|(i, j)| dot(&self.rows[i], &self.rows[j]));
                    if ab.abs() > ORTHOGONAL * aa.sqrt() * bb.sqrt() {
                        is_done = false;
                        let tangent = tangent(aa, bb, ab);
                        for rows in [&mut self.rows, &mut self.steps] {
                            rotate(rows, a, b, tangent);
                        }
                    }
                }
            }
            if is_done {
                break;
            }
        }
    }

    /// The terms of `z'Mz` in the directions. If it `is_alone` in its group, it has only squares.
    pub(super) fn express(&self, matrix: &[Vec<f64>], is_alone: bool) -> Products {
        let block: Vec<Vec<f64>> = self
            .pivots
            .iter()
            .map(|&i| self.pivots.iter().map(|&j| matrix[i][j]).collect())
            .collect();
        let mut terms = Vec::new();
        for (a, step) in self.steps.iter().enumerate() {
            let image: Vec<f64> = block.iter().map(|row| dot(row, step)).collect();
            terms.push((a, a, dot(&image, step).max(0.0)));
            for (b, other) in self.steps.iter().enumerate().skip(a + 1).filter(|_| !is_alone) {
                terms.push((a, b, 2.0 * dot(&image, other)));
            }
        }
        terms.retain(|term| term.2 != 0.0);
        terms
    }

    /// A bound on `z'Mz` less the `terms` on `[-1, 1]^n`.
    pub(super) fn error(&self, mut matrix: Vec<Vec<f64>>, terms: &[(usize, usize, f64)]) -> f64 {
        let mut images = vec![vec![0.0; matrix.len()]; self.rows.len()];
        for &(a, b, coefficient) in terms {
            add_multiple(&mut images[a], 0.5 * coefficient, &self.rows[b]);
            add_multiple(&mut images[b], 0.5 * coefficient, &self.rows[a]);
        }
        let mut error = 0.0;
        for (i, left) in matrix.iter_mut().enumerate() {
            self.rows
                .iter()
                .zip(&images)
                .for_each(|(row, image)| add_multiple(left, -row[i], image));
            error += left.iter().map(|entry| entry.abs()).sum::<f64>();
        }
        // An entry takes two sums over the directions, whose entries add up to 1 at most. The total's
        // own rounding is far below the last factor.
        let size: f64 = terms.iter().map(|term| term.2.abs()).sum();
        (error + (2 * self.rows.len() + 4) as f64 * f64::EPSILON * size) * (1.0 + RANK_TOLERANCE)
    }
}

/// The rows `L` of `matrix = L'L` in the arithmetic of `T`, and their pivots, the largest first.
fn eliminate<T>(
    matrix: &[Vec<f64>],
    tolerance: f64,
    max_rank: usize,
) -> Option<(Vec<Vec<f64>>, Vec<usize>)>
where
    T: Copy + From<f64> + Into<f64> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
{
    // The division of `twofloat` has only half its digits, and one step of Newton's method doubles them.
    let quotient = |a: T, b: T| a / b - (a / b * b - a) / b;
    let mut left: Vec<T> = (0..matrix.len()).map(|j| matrix[j][j].into()).collect();
    let mut rows: Vec<Vec<T>> = Vec::new();
    let mut pivots: Vec<usize> = Vec::new();
    loop {
        let open = left.iter().map(|&left| left.into()).enumerate();
        let open = open.filter(|&(j, left): &(usize, f64)| left > tolerance * matrix[j][j]);
        let Some((pivot, _)) = open.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        if rows.len() == max_rank {
            return None;
        }
        let mut row: Vec<T> = matrix[pivot].iter().map(|&entry| entry.into()).collect();
        for (earlier, &own) in rows.iter().zip(&pivots) {
            let factor = quotient(earlier[pivot], earlier[own]);
            row.iter_mut()
                .zip(earlier)
                .for_each(|(entry, &other)| *entry = *entry - factor * other);
        }
        pivots.iter().for_each(|&earlier| row[earlier] = 0.0.into());
        row[pivot] = left[pivot];
        left.iter_mut()
            .zip(&row)
            .for_each(|(left, &entry)| *left = *left - entry * quotient(entry, row[pivot]));
        left[pivot] = 0.0.into();
        rows.push(row);
        pivots.push(pivot);
    }
    let rounded = |(row, &pivot): (&Vec<T>, &usize)| {
        let root = row[pivot].into().sqrt();
        let noise = |j: usize| CANCELLED * matrix[j][j].sqrt() * matrix[pivot][pivot].sqrt();
        let entries = row.iter().map(|&entry| entry.into()).enumerate();
        entries
            .map(|(j, entry): (usize, f64)| if entry.abs() > noise(j) { entry / root } else { 0.0 })
            .collect()
    };
    Some((rows.iter().zip(&pivots).map(rounded).collect(), pivots))
}
