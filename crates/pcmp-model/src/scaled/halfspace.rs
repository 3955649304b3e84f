//! One side of a plane.

use crate::linalg;
use ndarray::{Array1, ArrayView1};

/// The set `normal'z <= offset`.
#[derive(Clone, Debug, PartialEq)]
pub struct Halfspace {
    /// Points out of the set.
    pub normal: Array1<f64>,
    /// The greatest value of `normal'z`.
    pub offset: f64,
}

impl Halfspace {
    /// `normal'z - offset`: positive outside.
    pub fn excess(&self, z: ArrayView1<f64>) -> f64 {
        self.normal.dot(&z) - self.offset
    }

    /// The closed half-space on the other side of the same plane.
    pub fn flipped(self) -> Self {
        Self { normal: -self.normal, offset: -self.offset }
    }

    /// The same set with a normal of length 1; `None` if the normal is zero.
    pub fn normalized(self) -> Option<Self> {
        let norm = linalg::norm(self.normal.view());
        (norm > 0.0).then(|| Self { normal: self.normal / norm, offset: self.offset / norm })
    }
}
