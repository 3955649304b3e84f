//! The maxima that lie inside a face of the box, where the piece is concave along some variables.
//!
//! On `[-1, 1]^n`, let `-d_i` be the square's coefficient of variable `i`. Round a point inside a face to a random corner of
//! it with the same mean. That loses at most the sum of the face's `d_i` on average, so one corner does no worse. The *rise* is
//! the greatest such sum. It is enough to list the corners within the rise of the incumbent, and to solve the faces at each.

use super::Corners;
use crate::bounds::faces::{Candidate, Face};
use crate::bounds::{Best, Ranges};
use crate::simd::dot;

/// With a larger face, or more work in listing them, the piece is mostly concave, and other bounds suit it better.
const MAX_FACE: usize = 10;
const MAX_WORK: u64 = 600_000_000;

/// The variables along which the piece is concave.
pub(super) struct Inside {
    /// Their positions among the coordinates, and the widths of their ranges.
    places: Vec<usize>,
    widths: Vec<f64>,
    /// The negated matrix of the piece, for steps in units of those widths.
    matrix: Vec<Vec<f64>>,
    least_pivot: f64,
    pub(super) rise: f64,
}

impl Inside {
    /// For the piece `z' matrix z` plus linear terms on the box `root`. `None` if it has too many faces.
    pub(super) fn new(matrix: &[Vec<f64>], root: &Ranges) -> Option<Self> {
        let places: Vec<usize> =
            (0..root.len()).filter(|&k| matrix[k][k] < 0.0 && root.width(k) > 0.0).collect();
        let widths: Vec<f64> = places.iter().map(|&k| root.width(k)).collect();
        let row = |&k: &usize| {
            places.iter().map(|&l| -matrix[k][l] * root.width(k) * root.width(l)).collect()
        };
        let matrix: Vec<Vec<f64>> = places.iter().map(row).collect();
        // A Cholesky factor is exact for entries that are off by `size * ε` of the largest one on the diagonal.
        let largest = (0..places.len()).map(|i| matrix[i][i]).fold(0.0, f64::max);
        let least_pivot = MAX_FACE.pow(3) as f64 * f64::EPSILON * largest;
        let mut inside = Self { places, widths, matrix, least_pivot, rise: 0.0 };
        let mut face = inside.corner();
        let candidates = inside.candidates(&face, |_| 0.0);
        inside.rise =
            inside.greatest_rise(&mut face, &candidates)? * (1.0 + MAX_FACE as f64 * f64::EPSILON);
        Some(inside)
    }

    /// What the faces that count as flat, and the factors' rounding, can hide.
    pub(super) fn margin(&self) -> f64 {
        2.0 * self.places.len() as f64 * self.least_pivot
    }

    fn corner(&self) -> Face {
        Face::new(self.places.len(), self.least_pivot)
    }

    fn candidates(&self, corner: &Face, slope: impl Fn(usize) -> f64) -> Vec<Candidate> {
        let all = (0..self.places.len()).map(|index| Candidate {
            index,
            pivot: self.matrix[index][index],
            slope: slope(index),
        });
        all.filter(|own| corner.admits(own)).collect()
    }

    /// The most that some of the `candidates` can add to the sum of `face`.
    fn greatest_rise(&self, face: &mut Face, candidates: &[Candidate]) -> Option<f64> {
        let mut most: f64 = 0.0;
        for (k, &member) in candidates.iter().enumerate() {
            (face.len() < MAX_FACE && face.work < MAX_WORK).then_some(())?;
            let row = &self.matrix[member.index];
            let others = face.push(member, candidates[..k].iter().copied(), |j| row[j]);
            most = most.max(0.25 * row[member.index] + self.greatest_rise(face, &others)?);
            face.pop();
        }
        Some(most)
    }

    /// Offers the maxima of the faces at `corner` that beat `best`. It returns the greatest value among them, and its work.
    pub(super) fn search(&self, model: &Corners, corner: &[f64], best: &mut Best) -> (f64, u64) {
        if self.places.is_empty() {
            return (f64::NEG_INFINITY, 0);
        }
        let pulls: Vec<f64> = model.matrix.iter().map(|row| dot(row, corner)).collect();
        let value = model.constant + dot(&model.linear, corner) + dot(&pulls, corner);
        let slope = |i: usize| {
            (0.5 * model.linear[self.places[i]] + pulls[self.places[i]]) * self.widths[i]
        };
        let mut search = Search {
            inside: self,
            model,
            corner,
            value,
            face: self.corner(),
            reached: f64::NEG_INFINITY,
        };
        search.extend(self.candidates(&search.face, slope), best);
        (search.reached, search.face.work + 2 * corner.len().pow(2) as u64)
    }
}

/// The faces at one corner.
struct Search<'a> {
    inside: &'a Inside,
    model: &'a Corners,
    corner: &'a [f64],
    value: f64,
    face: Face,
    reached: f64,
}

impl Search<'_> {
    fn extend(&mut self, mut candidates: Vec<Candidate>, best: &mut Best) {
        // A face that gains more than the rise has its maximum outside the box, or has a better corner.
        let room = self.inside.rise + self.model.margin - self.face.gain();
        candidates.retain(|own| own.gain() <= room);
        while let Some(member) = candidates.pop() {
            let row = &self.inside.matrix[member.index];
            let others = self.face.push(member, candidates.iter().copied(), |j| row[j]);
            self.offer(best);
            self.extend(others, best);
            self.face.pop();
        }
    }

    fn offer(&mut self, best: &mut Best) {
        let value = self.value + self.face.gain();
        if value <= best.value() + self.model.margin {
            return;
        }
        let root = &self.model.coordinates.root;
        let mut z = self.corner.to_vec();
        for (i, step) in self.face.steps() {
            let k = self.inside.places[i];
            z[k] += step * self.inside.widths[i];
            if z[k] < root.lower[k] || z[k] > root.upper[k] {
                return;
            }
        }
        self.reached = self.reached.max(value);
        self.model.offer(z, best);
    }
}
