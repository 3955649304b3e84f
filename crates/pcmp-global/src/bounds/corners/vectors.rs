//! The semidefinite relaxation, in which each sign becomes a unit vector.
//!
//! Turning one vector at a time toward its pull solves it: the mixing method of Wang, Chang and
//! Kolter. The pulls' lengths are then the diagonal of the bound. They only need to be roughly right,
//! so single precision serves.

use super::Signs;
use crate::simd::widened;
use std::array::from_fn;

/// The solutions' rank is about 4 for 60 variables, and grows slowly.
const RANK: usize = 8;

/// A vector turns this share beyond its pull, as in over-relaxation.
const MOMENTUM: f32 = 0.7;

type Vector = [f32; RANK];

/// That of sign 0, then one for each coordinate.
#[derive(Clone)]
pub(super) struct Vectors(Vec<Vector>);

impl Vectors {
    pub(super) fn random(n_coordinates: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(0);
        let vector = |_| normalized(from_fn(|_| random.f32() - 0.5)).0;
        Self((0..=n_coordinates).map(vector).collect())
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    fn of_sign(&self, signs: &Signs, i: usize) -> Vector {
        self.0[place(signs, i)]
    }

    /// Sweeps over the vectors of `signs`, and returns the lengths of their pulls.
    pub(super) fn improve(&mut self, signs: &Signs, n_sweeps: usize) -> Vec<f64> {
        let size = signs.size();
        let width = size.next_multiple_of(4);
        let largest = (0..size)
            .flat_map(|i| signs.row(i))
            .fold(f64::MIN_POSITIVE, |most, entry| crate::simd::greater(entry.abs(), most));
        let mut vectors = vec![[0.0; RANK]; width];
        let mut entries = vec![0.0; size * width];
        let mut lengths = vec![0.0; size];
        widened(
            #[inline(always)]
            || {
                let factor = 1.0 / largest;
                for (i, row) in entries.chunks_exact_mut(width).enumerate() {
                    row.iter_mut()
                        .zip(signs.row(i))
                        .for_each(|(to, from)| *to = (from * factor) as f32);
                    vectors[i] = self.of_sign(signs, i);
                }
                for sweep in 0..n_sweeps {
                    let momentum = if sweep + 1 == n_sweeps { 0.0 } else { MOMENTUM };
                    for (i, row) in entries.chunks_exact(width).enumerate() {
                        let (toward, length) = normalized(pull(row, &vectors));
                        lengths[i] = f64::from(length) * largest;
                        if length > 0.0 {
                            let old = vectors[i];
                            vectors[i] = normalized(from_fn(|l| {
                                toward[l] + momentum * (toward[l] - old[l])
                            }))
                            .0;
                        }
                    }
                }
            },
        );
        (0..size).for_each(|i| self.0[place(signs, i)] = vectors[i]);
        lengths
    }

    /// The signs of the vectors along that of sign `along`.
    pub(super) fn rounded(&self, signs: &Signs, along: usize) -> Vec<f64> {
        let normal = self.of_sign(signs, along % signs.size());
        (0..signs.size())
            .map(|i| f64::from(product(self.of_sign(signs, i), normal).signum()))
            .collect()
    }

    /// The sign that is pulled hardest and least decided, and whether it leans to 1.
    pub(super) fn least_decided(&self, signs: &Signs, pulls: &[f64]) -> (usize, bool) {
        let leaning = |i: usize| f64::from(product(self.of_sign(signs, i), self.0[0]));
        let score = |i: usize| pulls[i] * (1.0 - leaning(i).powi(2));
        let scores = (1..signs.size()).map(|i| (i, score(i)));
        let chosen = scores.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |best| best.0);
        (chosen, leaning(chosen) >= 0.0)
    }
}

fn place(signs: &Signs, i: usize) -> usize {
    if i == 0 { 0 } else { signs.free[i - 1] + 1 }
}

/// In four parts, so that no addition waits for the one before.
#[inline(always)]
fn pull(row: &[f32], vectors: &[Vector]) -> Vector {
    let mut sums = [[0.0; RANK]; 4];
    for (entries, vectors) in row.as_chunks::<4>().0.iter().zip(vectors.as_chunks::<4>().0) {
        for part in 0..4 {
            sums[part] = from_fn(|l| sums[part][l] + entries[part] * vectors[part][l]);
        }
    }
    from_fn(|l| (sums[0][l] + sums[1][l]) + (sums[2][l] + sums[3][l]))
}

#[inline(always)]
fn product(a: Vector, b: Vector) -> f32 {
    let halves: [f32; 4] = from_fn(|l| a[l] * b[l] + a[l + 4] * b[l + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3])
}

/// With its length, which is 0 for a vector too short to have a direction.
#[inline(always)]
fn normalized(vector: Vector) -> (Vector, f32) {
    let square = product(vector, vector);
    if square < f32::MIN_POSITIVE {
        return (vector, 0.0);
    }
    let length = square.sqrt();
    (vector.map(|entry| entry / length), length)
}
