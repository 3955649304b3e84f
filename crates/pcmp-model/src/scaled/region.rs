//! The domain in scaled coordinates.

use super::{Bounds, Frame, Halfspace, Quadratic};
use crate::arithmetic::{power_of_two_above, times};
use crate::{Domain, Piece, Row, linalg};
use ndarray::{Array1, ArrayView1};
use twofloat::TwoFloat;

/// A [`Domain`] within a finite box, in a [`Frame`]. An equality is two opposite rows.
#[derive(Clone, Debug)]
pub struct Region {
    bounds: Bounds,
    rows: Vec<Halfspace>,
    row_margins: Vec<f64>,
    row_sources: Vec<(usize, f64)>,
    curved: Vec<Quadratic>,
    curved_margins: Vec<f64>,
}

impl Region {
    /// The part of `domain` in the user's box `bounds`. Rows that the box implies are left out.
    pub fn new(domain: &Domain, frame: &Frame, bounds: &Bounds) -> Self {
        let bounds = frame.bounds_to_scaled(bounds);
        let mut rows = Vec::new();
        let mut row_margins = Vec::new();
        let mut row_sources = Vec::new();
        for (k, row) in domain.rows().iter().enumerate() {
            for (sign, limit) in row.sides() {
                let (halfspace, margin, divisor) = scale_row(row, sign, limit, frame);
                let terms = halfspace.normal.iter().zip(bounds.lower.iter().zip(&bounds.upper));
                let greatest: f64 = terms.map(|(a, (low, high))| (a * low).max(a * high)).sum();
                if greatest > halfspace.offset {
                    rows.push(halfspace);
                    row_margins.push(margin);
                    row_sources.push((k, sign / divisor));
                }
            }
        }
        let curved: Vec<Quadratic> = domain.curved().iter().map(|g| g.in_frame(frame)).collect();
        let pairs = domain.curved().iter().zip(&curved);
        let curved_margins = pairs.map(|(g, scaled)| curved_margin(g, scaled, frame)).collect();
        Self { bounds, rows, row_margins, row_sources, curved, curved_margins }
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.bounds.lower.len()
    }

    /// The box, within `[-1, 1]^n`.
    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    /// The linear constraints, with normals of about unit length.
    pub fn rows(&self) -> &[Halfspace] {
        &self.rows
    }

    /// For each row, the excess that rounding of the user's data and of the scaling can explain.
    pub fn row_margins(&self) -> &[f64] {
        &self.row_margins
    }

    /// For each row, the position of the domain's row that it comes from, and the factor on that.
    pub fn row_sources(&self) -> &[(usize, f64)] {
        &self.row_sources
    }

    /// The functions `g` of the constraints `g(z) <= 0`.
    pub fn curved(&self) -> &[Quadratic] {
        &self.curved
    }

    /// Like [`row_margins`](Self::row_margins), for the curved constraints.
    pub fn curved_margins(&self) -> &[f64] {
        &self.curved_margins
    }

    /// The largest excess of `z` over a constraint, beyond its margin, on the scale of the box.
    /// It is 0 inside.
    pub fn violation(&self, z: ArrayView1<f64>) -> f64 {
        let outside = linalg::max_norm((self.bounds.clamp(z) - z).view());
        let rows = self.rows.iter().zip(&self.row_margins).map(|(row, m)| row.excess(z) - m);
        let curved = (self.curved.iter().zip(&self.curved_margins)).map(|(g, margin)| {
            match g.value(z) - margin {
                // Such a function may be far steeper elsewhere.
                excess if excess > 0.0 && g.general().is_some() => {
                    excess / g.gradient(z).abs().sum()
                }
                excess => excess / g.variation().max(f64::MIN_POSITIVE),
            }
        });
        rows.chain(curved).fold(outside, f64::max)
    }
}

/// `sign * a'x <= limit` in the frame, with its margin and what it was divided by. Only the offset is rounded.
fn scale_row(row: &Row, sign: f64, limit: f64, frame: &Frame) -> (Halfspace, f64, f64) {
    let (origin, scale) = (frame.origin(), frame.scale());
    let mut normal = Array1::zeros(origin.len());
    let mut offset = TwoFloat::from(limit);
    let mut size = 0.0;
    for &(j, a) in row.terms() {
        normal[j] = sign * a * scale[j];
        offset -= times((sign * a).into(), origin[j]);
        size += a.abs() * (origin[j].abs() + scale[j]);
    }
    // The user's coefficients, limit and point were each rounded to ε/2, and the offset once more
    // here. Where the row binds, all are relative to `size`, so this is twice enough.
    let margin = 4.0 * f64::EPSILON * size;
    let length = linalg::norm(normal.view());
    let divisor = power_of_two_above(if length > 0.0 { length } else { offset.hi() });
    let divisor = divisor.max(f64::MIN_POSITIVE);
    (
        Halfspace { normal: normal / divisor, offset: offset.hi() / divisor },
        margin / divisor,
        divisor,
    )
}

/// Rounding the user's point, or the centre in the data, by ε/2 moves the value by half of `ε data`.
/// Evaluating the scaled function takes `n + 8` roundings of ε/2. Both are doubled.
///
/// The tangents of a function that is not quadratic have margins of their own.
fn curved_margin(function: &Piece, scaled: &Quadratic, frame: &Frame) -> f64 {
    if !function.is_quadratic() {
        return 0.0;
    }
    let (origin, scale) = (frame.origin(), frame.scale());
    let gradient = function.gradient(origin);
    let bend = |j: usize| if scale[j] > 0.0 { scaled.diagonal()[j] / scale[j] } else { 0.0 };
    let data: f64 =
        (0..origin.len()).map(|j| (gradient[j].abs() + bend(j)) * origin[j].abs()).sum();
    f64::EPSILON * (data + (origin.len() + 8) as f64 * scaled.magnitude())
}
