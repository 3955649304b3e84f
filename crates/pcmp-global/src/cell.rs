//! A box as `x = center + radius * z`, with `z` in `[-1, 1]^n`.

use crate::lanes::{self, greater};

/// Its vectors are padded.
#[derive(Default)]
pub(crate) struct Cell {
    pub(crate) n: usize,
    pub(crate) center: Vec<f64>,
    pub(crate) radius: Vec<f64>,
    /// Where coupled functions take their tangent planes, as a `z` and as `x - center`.
    pub(crate) pivot: Vec<f64>,
    pub(crate) offset: Vec<f64>,
}

impl Cell {
    /// Covers `[lower, upper]`.
    pub(crate) fn cover(&mut self, lower: &[f64], upper: &[f64]) {
        if self.n != lower.len() {
            let [center, radius, pivot, offset] =
                [(); 4].map(|()| vec![0.0; lanes::width(lower.len())]);
            *self = Self { n: lower.len(), center, radius, pivot, offset };
        }
        for ((center, radius), (low, high)) in
            self.center.iter_mut().zip(&mut self.radius).zip(lower.iter().zip(upper))
        {
            *center = 0.5 * (low + high);
            *radius = greater(high - *center, *center - low) * (1.0 + 2.0 * f64::EPSILON);
        }
    }

    /// Puts the pivot at `x`.
    pub(crate) fn aim(&mut self, x: &[f64]) {
        for (j, x) in x[..self.n].iter().enumerate() {
            self.offset[j] = if self.radius[j] > 0.0 { x - self.center[j] } else { 0.0 };
            self.pivot[j] =
                if self.radius[j] > 0.0 { self.offset[j] / self.radius[j] } else { 0.0 };
        }
    }
}
