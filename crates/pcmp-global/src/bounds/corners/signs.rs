//! A box's corners as signs.

use super::Corners;
use crate::bounds::Ranges;
use crate::simd::dot;

/// The piece at the corners of a box: `constant + s'As`. Sign 0 is 1, and sign `i + 1` is that of
/// coordinate `free[i]`.
#[derive(Default)]
pub(super) struct Signs {
    pub(super) free: Vec<usize>,
    pub(super) constant: f64,
    /// `A` by rows, with a zero diagonal.
    entries: Vec<f64>,
}

impl Signs {
    pub(super) fn size(&self) -> usize {
        self.free.len() + 1
    }

    #[inline(always)]
    pub(super) fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.size()..][..self.size()]
    }

    /// Becomes the piece on `ranges`, and fixes there the coordinates whose best end is plain.
    pub(super) fn restate(&mut self, model: &Corners, ranges: &mut Ranges) {
        loop {
            crate::simd::widened(
                #[inline(always)]
                || self.fill(model, ranges),
            );
            let slopes = &self.row(0)[1..];
            // The opposite of a corner differs from it only by the linear terms.
            // A corner that loses less than the rise to another may still belong to the best face.
            let rise = model.inside.rise;
            let is_symmetric =
                rise == 0.0 && slopes.iter().filter(|&&slope| slope != 0.0).count() <= 1;
            let steepest =
                (0..slopes.len()).max_by(|&a, &b| slopes[a].abs().total_cmp(&slopes[b].abs()));
            let mut is_changed = false;
            for (i, (&k, slope)) in self.free.iter().zip(slopes).enumerate() {
                let mut others = self.row(i + 1)[1..].iter().scan(0.0, |sum, entry| {
                    *sum += entry.abs();
                    Some(*sum)
                });
                let is_plain = if is_symmetric {
                    Some(i) == steepest
                } else {
                    others.all(|sum| sum + 0.25 * rise <= slope.abs())
                };
                if is_plain {
                    let end = if *slope >= 0.0 { ranges.upper[k] } else { ranges.lower[k] };
                    ranges.narrow(k, (end, end));
                    is_changed = true;
                }
            }
            if !is_changed {
                return;
            }
        }
    }

    #[inline(always)]
    fn fill(&mut self, model: &Corners, ranges: &Ranges) {
        self.free.clear();
        self.free.extend((0..ranges.len()).filter(|&k| ranges.width(k) > 0.0));
        let center: Vec<f64> = (0..ranges.len()).map(|k| ranges.middle(k)).collect();
        let radii: Vec<f64> = self.free.iter().map(|&k| 0.5 * ranges.width(k)).collect();
        let mut pulls = vec![0.0; center.len()];
        for (row, &z) in model.matrix.iter().zip(&center).filter(|entry| *entry.1 != 0.0) {
            crate::simd::add_multiple(&mut pulls, z, row);
        }
        self.constant = model.constant + dot(&model.linear, &center) + dot(&pulls, &center);

        let size = self.size();
        self.entries.resize(size * size, 0.0);
        self.entries[0] = 0.0;
        for (i, (&k, radius)) in self.free.iter().zip(&radii).enumerate() {
            let slope = (0.5 * model.linear[k] + pulls[k]) * radius;
            self.entries[i + 1] = slope;
            let row = &mut self.entries[(i + 1) * size..][..size];
            row[0] = slope;
            let given = &model.matrix[k][..];
            for (entry, (&other, other_radius)) in
                row[1..].iter_mut().zip(self.free.iter().zip(&radii))
            {
                *entry = given[other] * (radius * other_radius);
            }
            self.constant += std::mem::take(&mut row[i + 1]);
        }
    }

    /// The coordinates of the corner with these signs, or with their opposites.
    pub(super) fn corner(&self, ranges: &Ranges, signs: &[f64]) -> Vec<f64> {
        let mut z = ranges.lower.clone();
        for (&k, _) in self.free.iter().zip(&signs[1..]).filter(|entry| entry.1 * signs[0] > 0.0) {
            z[k] = ranges.upper[k];
        }
        z
    }
}
