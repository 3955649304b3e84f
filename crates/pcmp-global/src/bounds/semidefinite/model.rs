//! The pieces and the curved constraints as matrices.

use crate::bounds::lifted::{Lifted, convex_part, norm_divisor, size_of_all};
use ndarray::{Array2, s};
use pcmp_model::scaled::{SparseScaled, exact_divisor};
use std::sync::Arc;

/// With several pieces, `X` has a last row and column for their level, between 0 and 1.
pub(super) struct Forms {
    /// The objective is at most `offset + scale * <objective, X>`.
    pub(super) objective: Arc<Array2<f64>>,
    pub(super) offset: f64,
    pub(super) scale: f64,
    /// The part of a piece that is margin.
    pub(super) error: f64,
    /// No point of the root box has a value below this.
    pub(super) floor: f64,
    /// What is not negative: each piece less the level if there are several, the curved constraints,
    /// and a ball around the root box.
    pub(super) constraints: Arc<[Array2<f64>]>,
    /// What the relaxation can overrate: in the objective, and in the first constraints.
    bends: Vec<Array2<f64>>,
}

impl Forms {
    pub(super) fn new(scaled: &SparseScaled, lifted: &Lifted) -> Self {
        let mut pieces: Vec<Array2<f64>> = Vec::new();
        let mut largest_error: f64 = 0.0;
        for piece in &scaled.pieces {
            let (mut form, error) = lifted.lifting.form(piece);
            form[[0, 0]] += error;
            pieces.push(form);
            largest_error = largest_error.max(error);
        }
        let floor = scaled.pieces.iter().map(|piece| -2.0 * piece.magnitude()).fold(0.0, f64::min);
        let size = lifted.lifting.size();
        let has_level = pieces.len() > 1;
        let padded = |form: &Array2<f64>| {
            let mut padded = Array2::zeros([size + usize::from(has_level); 2]);
            padded.slice_mut(s![..size, ..size]).assign(form);
            padded
        };

        let mut constraints = Vec::new();
        let mut objective = padded(&pieces[0]);
        let (offset, scale) = if has_level {
            let least = |sign: f64| {
                let end = |form: &Array2<f64>| {
                    form[[0, 0]] + sign * (size_of_all(form) - form[[0, 0]].abs())
                };
                pieces.iter().map(end).fold(f64::INFINITY, f64::min)
            };
            let offset = least(-2.0) - largest_error;
            let scale = exact_divisor(least(2.0) - offset);
            objective.fill(0.0);
            objective[[size, size]] = 1.0;
            for piece in &pieces {
                let mut form = padded(piece);
                form[[0, 0]] = (form[[0, 0]] - offset).next_up();
                form[[size, size]] = -scale;
                constraints.push(&form / norm_divisor(&form));
            }
            (offset, scale)
        } else {
            let offset = std::mem::take(&mut objective[[0, 0]]);
            let scale = norm_divisor(&objective);
            objective /= scale;
            (offset, scale)
        };
        let n_pieces = constraints.len();
        for (g, margin) in scaled.curved.iter().zip(&scaled.curved_margins) {
            let (mut form, error) = lifted.lifting.form(g);
            form[[0, 0]] -= error + margin;
            constraints.push(padded(&form) / -norm_divisor(&form));
        }
        let mut ball = -Array2::eye(size);
        ball[[0, 0]] = size as f64;
        constraints.push(padded(&ball));
        let bends = match scaled.is_convex {
            true => [&objective].into_iter().chain(&constraints[..n_pieces]).cloned().collect(),
            false => [&objective]
                .into_iter()
                .chain(&constraints[..constraints.len() - 1])
                .map(convex_part)
                .collect(),
        };
        let (objective, constraints) = (Arc::new(objective), constraints.into());
        Self { objective, offset, scale, error: largest_error, floor, constraints, bends }
    }

    /// The sum of the bends, weighted by the `multipliers`, which end with those of the constraints.
    pub(super) fn weighted_bend(&self, multipliers: &[f64]) -> Array2<f64> {
        let own = &multipliers[multipliers.len() - self.constraints.len()..];
        let mut sum = self.bends[0].clone();
        self.bends[1..].iter().zip(own).for_each(|(form, &y)| sum.scaled_add(y, form));
        sum
    }
}
