//! Open boxes and incumbents, as plain data.

use crate::relaxation::{Basis, Source};
use crate::tree::{ALLOCATION, Open, Record};
use std::sync::Arc;

/// A box that may still hold a better point. Its corners and bound are all that the proof needs;
/// the rest only saves work.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    /// No feasible point of the box is better.
    pub(crate) bound: f64,
    /// The pieces that can be the least in the box, ascending.
    pub(crate) pieces: Arc<[u32]>,
    /// Where the first tangent planes are taken; padded.
    pub(crate) tangent_point: Vec<f64>,
    pub(crate) basis: Basis,
}

impl Node {
    /// The length of the padded vectors.
    pub(crate) fn width(&self) -> usize {
        self.tangent_point.len()
    }

    /// Becomes a copy of `other` without allocating, where it has the room.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.lower.clone_from(&other.lower);
        self.upper.clone_from(&other.upper);
        self.tangent_point.clone_from(&other.tangent_point);
        self.basis.rows.clone_from(&other.basis.rows);
        self.basis.variables.clone_from(&other.basis.variables);
        self.bound = other.bound;
        self.pieces = other.pieces.clone();
    }
}

impl Open for Node {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn bytes(&self) -> usize {
        let basis =
            size_of::<Source>() * self.basis.rows.capacity() + 4 * self.basis.variables.capacity();
        size_of::<Self>()
            + 6 * ALLOCATION
            + 3 * size_of_val(&self.lower[..])
            + size_of_val(&*self.pieces)
            + basis
    }
}

/// The best feasible point known.
#[derive(Clone, Debug)]
pub(crate) struct Incumbent {
    /// Padded within the tree. Empty while there is none.
    pub(crate) x: Vec<f64>,
    pub(crate) value: f64,
    /// Whether an ascent over the whole domain has come to rest here.
    pub(crate) is_peak: bool,
}

impl Incumbent {
    pub(crate) const NONE: Self = Self { x: Vec::new(), value: f64::NEG_INFINITY, is_peak: false };

    pub(crate) fn new(x: Vec<f64>, value: f64) -> Self {
        Self { x, value, is_peak: false }
    }
}

/// What a part of a PCMP's search has found.
pub(crate) type Findings = crate::tree::Findings<Incumbent>;

impl Record for Incumbent {
    fn value(&self) -> f64 {
        self.value
    }
}
