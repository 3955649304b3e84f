//! Boxes, and the ends of a variable's range.

use ndarray::{Array1, ArrayView1};
use std::fmt;

/// A box `lower <= x <= upper`.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    /// The lower corner.
    pub lower: Array1<f64>,
    /// The upper corner.
    pub upper: Array1<f64>,
}

impl Bounds {
    /// One end of variable `j`.
    pub fn end(&self, j: usize, side: Side) -> f64 {
        match side {
            Side::Lower => self.lower[j],
            Side::Upper => self.upper[j],
        }
    }

    /// Moves one end of variable `j` in to `value`, unless it is there already.
    pub fn narrow(&mut self, j: usize, side: Side, value: f64) {
        match side {
            Side::Lower => self.lower[j] = self.lower[j].max(value),
            Side::Upper => self.upper[j] = self.upper[j].min(value),
        }
    }

    /// Both ends of every variable.
    pub fn ends(&self) -> impl Iterator<Item = (usize, Side)> + use<> {
        (0..self.lower.len()).flat_map(|j| [(j, Side::Lower), (j, Side::Upper)])
    }

    /// Whether some lower bound exceeds its upper bound.
    pub fn is_empty(&self) -> bool {
        self.lower.iter().zip(&self.upper).any(|(lower, upper)| lower > upper)
    }

    /// The midpoint.
    pub fn center(&self) -> Array1<f64> {
        self.lower.iter().zip(&self.upper).map(|(lower, upper)| 0.5 * (lower + upper)).collect()
    }

    /// The point of the box nearest to `x`.
    pub fn clamp(&self, x: ArrayView1<f64>) -> Array1<f64> {
        Array1::from_shape_fn(x.len(), |j| x[j].max(self.lower[j]).min(self.upper[j]))
    }
}

/// One end of a variable's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The lower end.
    Lower,
    /// The upper end.
    Upper,
}

impl Side {
    /// The direction in which this end lies: -1 or 1.
    pub fn sign(self) -> f64 {
        match self {
            Self::Lower => -1.0,
            Self::Upper => 1.0,
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lower => "a lower bound",
            Self::Upper => "an upper bound",
        })
    }
}
