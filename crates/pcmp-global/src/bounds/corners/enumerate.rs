//! The corners at which a positive definite form is small, as Fincke and Pohst list lattice points.
//!
//! With `M = U'U` and a triangular `U`, `s'Ms` is a sum of squares, each in one more sign than the
//! last. A choice of the first signs is dropped once its squares exceed the room.

use super::Signs;
use crate::simd::{add_multiple, dot, widened};

#[derive(Default)]
pub(super) struct Factor {
    /// The signs in the order of elimination. They are chosen in reverse.
    order: Vec<usize>,
    /// For each sign, its column of `U` above the diagonal, in that order.
    columns: Vec<f64>,
    /// For each level, what the signs chosen so far add to the squares that are left.
    sums: Vec<f64>,
    pivots: Vec<f64>,
}

impl Factor {
    /// Factorizes `diag(diagonal) - A`, and tells whether that is positive definite. The least pivots
    /// go first, which leaves the large squares to the signs that are chosen first.
    pub(super) fn factorize(&mut self, signs: &Signs, diagonal: &[f64]) -> bool {
        let size = signs.size();
        let mut left = diagonal.to_vec();
        let mut open: Vec<usize> = (0..size).collect();
        self.order.clear();
        self.pivots.clear();
        self.columns.resize(size * size, 0.0);
        widened(
            #[inline(always)]
            || {
                for step in 0..size {
                    let least = (0..open.len())
                        .reduce(|a, b| if left[open[b]] < left[open[a]] { b } else { a });
                    let i = open.swap_remove(least.unwrap_or(0));
                    if left[i].is_nan() || left[i] <= 0.0 {
                        return false;
                    }
                    let pivot = left[i].sqrt();
                    let inverse = 1.0 / pivot;
                    for &j in &open {
                        let earlier =
                            dot(&self.columns[i * size..][..step], &self.columns[j * size..]);
                        let entry = (-signs.row(i)[j] - earlier) * inverse;
                        self.columns[j * size + step] = entry;
                        left[j] -= entry * entry;
                    }
                    self.order.push(i);
                    self.pivots.push(pivot);
                }
                true
            },
        )
    }

    /// Calls `visit` with each corner, up to its opposite, at which the form is at most the room.
    /// That returns the room from then on. It tells whether `budget` steps sufficed, and the steps.
    pub(super) fn enumerate(
        &mut self,
        mut room: f64,
        budget: u64,
        visit: &mut dyn FnMut(&[f64]) -> f64,
    ) -> (bool, u64) {
        let size = self.order.len();
        self.sums.clear();
        self.sums.resize(size * size, 0.0);
        let sums = &mut self.sums;
        let mut signs = vec![1.0; size];
        // The choices yet to try: a level, its sign, and the sum of the squares with it.
        let mut pending: Vec<(usize, f64, f64)> =
            vec![(size - 1, 1.0, self.pivots[size - 1].powi(2))];
        let mut n_steps = 0;
        let is_complete = widened(
            #[inline(always)]
            || {
                while let Some((mut level, mut sign, mut cost)) = pending.pop() {
                    while cost <= room {
                        n_steps += 1;
                        signs[self.order[level]] = sign;
                        if level == 0 {
                            room = visit(&signs);
                            n_steps += size as u64;
                            break;
                        }
                        let (below, here) = sums.split_at_mut(level * size);
                        let next = &mut below[(level - 1) * size..][..level];
                        next.copy_from_slice(&here[..level]);
                        add_multiple(next, sign, &self.columns[self.order[level] * size..]);
                        level -= 1;
                        let offset = next[level];
                        sign = -offset.signum();
                        let other = cost + (offset.abs() + self.pivots[level]).powi(2);
                        if other <= room {
                            pending.push((level, -sign, other));
                        }
                        cost += (offset.abs() - self.pivots[level]).powi(2);
                    }
                    if n_steps > budget {
                        return false;
                    }
                }
                true
            },
        );
        (is_complete, n_steps)
    }
}
