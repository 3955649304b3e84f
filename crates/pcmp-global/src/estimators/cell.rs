//! A box as `x = center + radius * z`, with `z` in `[-1, 1]^n`.

use crate::simd::{self, greater};

/// Its vectors are padded.
#[derive(Default)]
pub(crate) struct Cell {
    pub(crate) n: usize,
    pub(crate) center: Vec<f64>,
    pub(crate) radius: Vec<f64>,
    /// Where coupled functions take their tangent planes, as a `z` and as `x - center`.
    pub(crate) tangent_z: Vec<f64>,
    pub(crate) tangent_offset: Vec<f64>,
}

/// What is known of a function on a cell.
pub(crate) struct Estimate {
    /// The value at the centre of a plane above it.
    pub(crate) height: f64,
    /// It stays above this.
    pub(crate) least: f64,
    /// The part of the height that is margin for rounding.
    pub(crate) margin: f64,
}

impl Cell {
    /// Covers `[lower, upper]`.
    pub(crate) fn cover(&mut self, lower: &[f64], upper: &[f64]) {
        if self.n != lower.len() {
            let zeros = || vec![0.0; simd::width(lower.len())];
            *self = Self {
                n: lower.len(),
                center: zeros(),
                radius: zeros(),
                tangent_z: zeros(),
                tangent_offset: zeros(),
            };
        }
        for ((center, radius), (low, high)) in
            self.center.iter_mut().zip(&mut self.radius).zip(lower.iter().zip(upper))
        {
            *center = 0.5 * (low + high);
            // The difference and the product each lose at most ε/2, which 2ε more than restores.
            *radius = greater(high - *center, *center - low) * (1.0 + 2.0 * f64::EPSILON);
        }
    }

    /// Takes tangent planes at `x` from now on.
    pub(crate) fn set_tangent_point(&mut self, x: &[f64]) {
        for (j, x) in x[..self.n].iter().enumerate() {
            let is_free = self.radius[j] > 0.0;
            self.tangent_offset[j] = if is_free { x - self.center[j] } else { 0.0 };
            self.tangent_z[j] = if is_free { self.tangent_offset[j] / self.radius[j] } else { 0.0 };
        }
    }
}
