//! Units for the quantities and the prices of a saddle point problem.
//!
//! In the optimality conditions of a program, each quantity's condition mentions prices, and each price's mentions
//! quantities, with opposite signs. The matrix then stays the same if all prices get another unit together with the
//! quantities' conditions. So only the constants can tell those units, and a start must be large in both.

use super::scales::Scales;
use ndarray::ArrayView1;
use pcmp_model::linalg::{self, Sparse};
use pcmp_model::scaled::{Bounds, exact_divisor};

/// The logarithms of some positive numbers.
#[derive(Clone, Copy)]
struct Sizes {
    sum: f64,
    count: f64,
    largest: f64,
}

impl Sizes {
    const NONE: Self = Self { sum: 0.0, count: 0.0, largest: f64::NEG_INFINITY };

    fn add(&mut self, size: f64) {
        if size.is_normal() {
            let logarithm = size.abs().log2();
            *self = Self {
                sum: self.sum + logarithm,
                count: self.count + 1.0,
                largest: self.largest.max(logarithm),
            };
        }
    }

    /// Halfway between the geometric mean and the largest, as a power of two.
    fn unit(self) -> Option<f64> {
        (self.count > 0.0)
            .then(|| exact_divisor((0.5 * (self.sum / self.count + self.largest)).exp2()))
    }
}

impl Scales {
    /// Gives both sides of a saddle point problem the units in which they are about 1. `h` are the conditions' values.
    pub(super) fn balanced(
        mut self,
        jacobian: &Sparse,
        h: ArrayView1<f64>,
        bounds: &Bounds,
    ) -> Self {
        let n = h.len();
        // Unknown `i` is on the side `sides[i]`, and against the side `sides[n + i]`.
        let sides = linalg::components(
            2 * n,
            links(jacobian).into_iter().flat_map(|(i, j, is_opposite)| {
                if is_opposite { [(i, n + j), (n + i, j)] } else { [(i, j), (n + i, n + j)] }
            }),
        );
        let mut sizes = vec![Sizes::NONE; 2 * n];
        for i in (0..n).filter(|&i| bounds.lower[i] < bounds.upper[i]) {
            sizes[sides[i]].add((bounds.upper[i] - bounds.lower[i]) / self.columns[i]);
            sizes[sides[n + i]].add(h[i] * self.rows[i]);
        }
        let mut has_members = vec![false; 2 * n];
        sides[..n].iter().for_each(|&side| has_members[side] = true);
        for i in (0..n).filter(|&i| sides[i] != sides[n + i] && has_members[sides[n + i]]) {
            if let (Some(own), Some(other)) = (sizes[sides[i]].unit(), sizes[sides[n + i]].unit()) {
                self.columns[i] *= own;
                self.rows[i] /= other;
            }
        }
        self
    }
}

/// The pairs of unknowns that mention each other, with whether the two slopes have opposite signs.
fn links(jacobian: &Sparse) -> Vec<(usize, usize, bool)> {
    let off_diagonal = jacobian.entries().iter().filter(|entry| entry.0 != entry.1);
    let mut entries: Vec<_> =
        off_diagonal.map(|&(i, j, slope)| (i.min(j), i.max(j), i < j, slope > 0.0)).collect();
    entries.sort_unstable();
    let mirrored = entries
        .windows(2)
        .filter(|two| (two[0].0, two[0].1) == (two[1].0, two[1].1) && two[0].2 != two[1].2);
    mirrored.map(|two| (two[0].0, two[0].1, two[0].3 != two[1].3)).collect()
}
