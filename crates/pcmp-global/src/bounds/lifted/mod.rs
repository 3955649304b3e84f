//! What the two semidefinite bounds share. Both replace a point `w` by a matrix `X` that stands for
//! `ww'`, in which quadratic functions are linear.

mod axes;
mod cloud;
mod lifting;

pub(super) use cloud::Cloud;
pub(super) use lifting::size_of_all;

use super::slabs::{Slab, slabs};
use super::{Coordinates, Ranges};
use lifting::Lifting;
use ndarray::{Array1, Array2, s};
use pcmp_model::scaled::{SparseScaled, exact_divisor};
use pcmp_model::{Side, linalg};

/// A row whose limits are this close is an equality.
const THIN: f64 = 1e-9;

pub(super) struct Lifted {
    /// All variables, then the rows that are no equalities, then principal directions.
    pub(super) coordinates: Coordinates,
    /// Those rows and directions, then the equalities.
    pub(super) slabs: Vec<Slab>,
    pub(super) lifting: Lifting,
    /// Each coordinate as a vector, and by how much a feasible point may miss a range of it.
    vectors: Vec<(Array1<f64>, f64)>,
}

impl Lifted {
    /// For a finite box, with at most `n_axes` principal directions.
    pub(super) fn new(scaled: &SparseScaled, n_axes: usize) -> Self {
        let bounds = &scaled.bounds;
        let n = bounds.lower.len();
        let all = slabs(scaled);
        let axes = axes::principal_directions(scaled, &all, n_axes);
        let (mut equalities, mut slabs): (Vec<Slab>, Vec<Slab>) =
            all.into_iter().partition(|slab| slab.upper - slab.lower <= THIN + slab.margin);
        slabs.extend(axes.into_iter().map(|terms| Slab {
            terms,
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            margin: 0.0,
        }));
        let lifting = Lifting::new(bounds, &equalities);

        let mut ranges: Vec<(f64, f64)> =
            (0..n).map(|j| (bounds.lower[j], bounds.upper[j])).collect();
        let mut vectors: Vec<_> = (0..n).map(|j| lifting.affine(&[(j, 1.0)])).collect();
        for slab in &slabs {
            ranges.push(slab.range(bounds));
            let (vector, error) = lifting.affine(&slab.terms);
            vectors.push((vector, error + slab.margin));
        }
        let directions = slabs.iter().map(|slab| slab.terms.clone()).collect();
        let coordinates = Coordinates {
            variables: (0..n).collect(),
            directions,
            root: ranges.into_iter().collect(),
        };
        slabs.append(&mut equalities);
        Self { coordinates, slabs, lifting, vectors }
    }

    /// By how much a feasible point may miss a range of coordinate `k`.
    pub(super) fn tolerance(&self, k: usize) -> f64 {
        self.vectors[k].1
    }

    /// The distance of coordinate `k` from one end of its range, as a vector. It is not negative at
    /// any feasible point of the box, exactly.
    pub(super) fn side(&self, ranges: &Ranges, k: usize, side: Side) -> Array1<f64> {
        let (vector, error) = &self.vectors[k];
        let end = if side == Side::Lower { ranges.lower[k] } else { ranges.upper[k] };
        let rounding = 2.0 * f64::EPSILON * (vector[0].abs() + end.abs());
        let mut distance = -side.sign() * vector;
        distance[0] = side.sign() * (end - vector[0]) + (error + rounding);
        distance
    }
}

/// A power of two near the matrix's norm.
pub(super) fn norm_divisor(form: &Array2<f64>) -> f64 {
    let largest = exact_divisor(form.iter().fold(0.0, |most, entry| entry.abs().max(most)));
    largest * exact_divisor(form.iter().map(|entry| (entry / largest).powi(2)).sum::<f64>().sqrt())
}

/// The part of a `form` that is convex in the variables. A relaxation gains by that alone, so it tells where to split.
pub(super) fn convex_part(form: &Array2<f64>) -> Array2<f64> {
    let mut part = Array2::zeros(form.dim());
    if let Some((values, vectors)) = linalg::eigh(form.slice(s![1.., 1..])) {
        part.slice_mut(s![1.., 1..])
            .assign(&(&vectors * values.mapv(|value| value.max(0.0))).dot(&vectors.t()));
    }
    part
}

pub(super) fn symmetric(matrix: &Array2<f64>) -> Array2<f64> {
    0.5 * (matrix + &matrix.t())
}

pub(super) fn inner(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    match (a.as_slice(), b.as_slice()) {
        (Some(a), Some(b)) => crate::simd::dot(a, b),
        _ => (a * b).sum(),
    }
}

/// How far below zero `w' matrix w` can be on `[-1, 1]^n` although the matrix has a Cholesky factor.
/// That is exact for entries that are off by `size * ε` of their diagonals' geometric mean.
pub(super) fn cholesky_margin(matrix: &Array2<f64>) -> f64 {
    (matrix.nrows() + 1) as f64 * f64::EPSILON * matrix.diag().sqrt().sum().powi(2)
}
