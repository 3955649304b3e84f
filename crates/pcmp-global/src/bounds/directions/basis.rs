//! Directions that span the Hessians of one group of variables.

use super::Products;
use super::groups::Group;
use crate::simd::{add_multiple, dot};
use pcmp_model::MAX_DENSE_VARIABLES;
use pcmp_model::scaled::{Bounds, exact_divisor};

/// What is left of a diagonal entry below this share of it counts as noise, such as that of printing
/// ten digits. On a box, its effect is bounded and added as an error.
const RANK_TOLERANCE: f64 = 1e-9;

/// Up to this size, a single piece's group is restated at any rank, which makes it separable.
const SMALL_GROUP: usize = 64;

/// A larger group needs a rank of at most half its size, and at most this.
const MAX_RANK: usize = 100;

/// Rotations stop at this cosine between any two directions, or after so many sweeps.
const ORTHOGONAL: f64 = 1e-10;
const MAX_SWEEPS: usize = 30;

/// Adds `weight` times the terms to the symmetric matrix `M` of `z'Mz`.
pub(super) fn add_form(matrix: &mut [Vec<f64>], weight: f64, terms: &[(usize, usize, f64)]) {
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
            _ if is_open => size,
            1 if size <= SMALL_GROUP => size,
            _ => MAX_RANK.min(size / 2),
        };
        let mut sum = vec![vec![0.0; size]; size];
        for (_, terms) in &group.forms {
            let largest = terms.iter().fold(0.0, |most, term| term.2.abs().max(most));
            add_form(&mut sum, 1.0 / exact_divisor(largest), terms);
        }
        // Without a box, nothing but the rounding of the elimination itself may be dropped.
        let tolerance =
            if is_open { 8.0 * f64::EPSILON * size.min(MAX_RANK) as f64 } else { RANK_TOLERANCE };
        let mut basis = Self::by_cholesky(&sum, tolerance, max_rank)?;
        // Rotations would blur the directions that must be exactly level along the domain's rays.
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

    /// The rows `L` of `matrix = L'L`, with the largest pivots first.
    fn by_cholesky(matrix: &[Vec<f64>], tolerance: f64, max_rank: usize) -> Option<Self> {
        let mut left: Vec<f64> = (0..matrix.len()).map(|j| matrix[j][j]).collect();
        let mut rows: Vec<Vec<f64>> = Vec::new();
        let mut pivots = Vec::new();
        loop {
            let open = (0..left.len()).filter(|&j| left[j] > tolerance * matrix[j][j]);
            let Some(pivot) = open.max_by(|&a, &b| left[a].total_cmp(&left[b])) else { break };
            if rows.len() == max_rank {
                return None;
            }
            let mut row = matrix[pivot].clone();
            rows.iter().for_each(|earlier| add_multiple(&mut row, -earlier[pivot], earlier));
            pivots.iter().for_each(|&earlier: &usize| row[earlier] = 0.0);
            let root = left[pivot].sqrt();
            for (entry, left) in row.iter_mut().zip(&mut left) {
                *entry /= root;
                *left -= *entry * *entry;
            }
            left[pivot] = 0.0;
            rows.push(row);
            pivots.push(pivot);
        }
        let step = |k: usize| {
            let mut step = vec![0.0; rows.len()];
            for a in (0..=k).rev() {
                let others: f64 = (a + 1..=k).map(|b| rows[a][pivots[b]] * step[b]).sum();
                step[a] = (f64::from(a == k) - others) / rows[a][pivots[a]];
            }
            step
        };
        let steps = (0..rows.len()).map(step).collect();
        Some(Self { rows, pivots, steps })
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
                        let cotangent = (bb - aa) / (2.0 * ab);
                        let tangent = cotangent.signum()
                            / (cotangent.abs() + (1.0 + cotangent * cotangent).sqrt());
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

fn rotate(rows: &mut [Vec<f64>], a: usize, b: usize, tangent: f64) {
    let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
    let sine = cosine * tangent;
    let (before, after) = rows.split_at_mut(b);
    for (x, y) in before[a].iter_mut().zip(&mut after[0]) {
        (*x, *y) = (cosine * *x - sine * *y, sine * *x + cosine * *y);
    }
}
