//! The directions in which the pieces bend most, beside the width of the domain.
//!
//! Once the constraints' multipliers have flattened the pieces, these few are all that is left to
//! branch on.

use crate::bounds::Terms;
use crate::bounds::eigen::eigenpairs;
use crate::bounds::shape::{Shape, add_hessian};
use crate::bounds::slabs::Slab;
use crate::simd::{add_multiple, dot};
use pcmp_model::scaled::{SparseScaled, exact_divisor};

/// Rough axes serve as well as exact ones.
const POWER_STEPS: usize = 12;

/// What is left of a vector below this share of its length is rounding.
const DEPENDENT: f64 = 1e-8;

/// At most `count` directions, whose entries add up to at most 1 in size.
pub(super) fn principal_directions(
    scaled: &SparseScaled,
    slabs: &[Slab],
    count: usize,
) -> Vec<Terms> {
    if count == 0 {
        return Vec::new();
    }
    let n = scaled.bounds.lower.len();
    let mut bend = vec![vec![0.0; n]; n];
    scaled
        .pieces
        .iter()
        .for_each(|piece| add_hessian(&mut bend, piece, piece.magnitude() - piece.constant.abs()));
    if !scaled.is_convex {
        // Where the pieces are concave, the bound is exact already.
        let mut convex = vec![vec![0.0; n]; n];
        for (value, vector) in eigenpairs(bend).into_iter().filter(|pair| pair.0 > 0.0) {
            convex
                .iter_mut()
                .zip(&vector)
                .for_each(|(row, entry)| add_multiple(row, value * entry, &vector));
        }
        bend = convex;
    }
    let Some(shape) = Shape::new(scaled, slabs) else { return Vec::new() };

    // With the shape `LL'`, they are `Lv` for the leading eigenvectors `v` of `L⁻¹ bend L⁻ᵀ`.
    let mut random = fastrand::Rng::with_seed(0);
    let mut vectors: Vec<Vec<f64>> =
        (0..count.min(n)).map(|_| (0..n).map(|_| random.f64() - 0.5).collect()).collect();
    for _ in 0..POWER_STEPS {
        let mut next: Vec<Vec<f64>> = Vec::new();
        for vector in vectors {
            let step = shape.solve_transposed(vector);
            let mut image = shape.solve(bend.iter().map(|row| dot(row, &step)).collect());
            let before = dot(&image, &image).sqrt();
            for earlier in &next {
                let overlap = dot(earlier, &image);
                add_multiple(&mut image, -overlap, earlier);
            }
            let length = dot(&image, &image).sqrt();
            if length > DEPENDENT * before {
                next.push(image.iter().map(|entry| entry / length).collect());
            }
        }
        vectors = next;
    }
    let direction = |vector: &Vec<f64>| {
        let entries = shape.times(vector);
        let divisor = exact_divisor(entries.iter().map(|entry| entry.abs()).sum());
        entries
            .iter()
            .map(|entry| entry / divisor)
            .enumerate()
            .filter(|term| term.1 != 0.0)
            .collect()
    };
    vectors.iter().map(direction).collect()
}
