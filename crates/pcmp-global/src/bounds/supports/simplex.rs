//! A domain that is a simplex, and the piece in the weights of its vertices.

use crate::bounds::slabs::slabs;
use crate::simd::{roundings_in_sum, sum_in_blocks};
use pcmp_model::scaled::SparseScaled;

/// A variable's other bound counts as implied if the simplex exceeds it by less than this share.
const IMPLIED: f64 = 1e-12;

/// At the point with the weights `x`, which are not negative and add up to 1, the piece is `x' matrix x`.
pub(super) struct Simplex {
    corner: Vec<f64>,
    /// Each vertex is the corner with one variable moved by so much. The corner itself has a move of zero.
    pub(super) moves: Vec<(usize, f64)>,
    pub(super) matrix: Vec<Vec<f64>>,
    /// By how much the piece may differ from that at a feasible point.
    pub(super) margin: f64,
}

impl Simplex {
    /// For one quadratic piece on a finite box, if one row cuts a corner off that box and is the only constraint.
    pub(super) fn of(scaled: &SparseScaled, max_size: usize) -> Option<Self> {
        let bounds = &scaled.bounds;
        let [slab] = &slabs(scaled)[..] else { return None };
        let n_free = (0..bounds.lower.len()).filter(|&j| bounds.lower[j] < bounds.upper[j]).count();
        let is_equality = slab.lower == slab.upper;
        let is_one_sided = slab.lower.is_infinite() || slab.upper.is_infinite();
        (slab.terms.len() == n_free && n_free <= max_size && (is_equality || is_one_sided))
            .then_some(())?;

        let cut_off = |(sign, limit): (f64, f64)| {
            let mut corner = bounds.lower.to_vec();
            slab.terms
                .iter()
                .filter(|term| sign * term.1 < 0.0)
                .for_each(|&(j, _)| corner[j] = bounds.upper[j]);
            let room = limit - slab.terms.iter().map(|&(j, a)| a * corner[j]).sum::<f64>();
            let moves: Vec<(usize, f64)> = slab.terms.iter().map(|&(j, a)| (j, room / a)).collect();
            let fits = |&(j, length): &(usize, f64)| {
                length.abs() <= (1.0 + IMPLIED) * (bounds.upper[j] - bounds.lower[j])
            };
            let size: f64 = slab.terms.iter().map(|term| term.1.abs()).sum();
            let error = slab.margin + (n_free + 2) as f64 * f64::EPSILON * (size + limit.abs());
            (sign * room > error && moves.iter().all(fits))
                .then(|| (corner, moves, error / room.abs()))
        };
        let (corner, mut moves, blur) =
            [(1.0, slab.upper), (-1.0, slab.lower)].into_iter().find_map(cut_off)?;
        if !is_equality {
            moves.push((moves[0].0, 0.0));
        }

        let piece = &scaled.pieces[0];
        let value = piece.constant
            + sum_in_blocks(&piece.linear, |&(j, a)| a * corner[j])
            + sum_in_blocks(&piece.quadratic, |&(i, j, a)| a * corner[i] * corner[j]);
        let gradient = piece.gradient(&corner);
        let slopes: Vec<f64> =
            moves.iter().map(|&(j, length)| 0.5 * gradient[j] * length).collect();
        let mut matrix: Vec<Vec<f64>> =
            slopes.iter().map(|a| slopes.iter().map(|b| value + a + b).collect()).collect();
        let mut places = vec![0; corner.len()];
        slab.terms.iter().enumerate().for_each(|(k, term)| places[term.0] = k);
        let mut steepest = slopes.iter().fold(0.0, |most, slope| slope.abs().max(most));
        for &(i, j, a) in &piece.quadratic {
            let [k, l] = [places[i], places[j]];
            let entry = 0.5 * a * moves[k].1 * moves[l].1;
            matrix[k][l] += entry;
            matrix[l][k] += entry;
            steepest = steepest.max(entry.abs());
        }
        // An entry takes the sum of all terms, and two slopes that are sums over the variables.
        let roundings = (roundings_in_sum(piece.quadratic.len() + n_free) + 2 * n_free + 16) as f64;
        // A feasible point's weights add up to 1 within the blur.
        let margin = roundings * f64::EPSILON * piece.magnitude() + 12.0 * blur * steepest;
        Some(Self { corner, moves, matrix, margin })
    }

    /// The variables at the point with these `(vertex, weight)` pairs.
    pub(super) fn point(&self, weights: &[(usize, f64)]) -> Vec<f64> {
        let mut z = self.corner.clone();
        weights.iter().for_each(|&(k, weight)| z[self.moves[k].0] += weight * self.moves[k].1);
        z
    }
}
