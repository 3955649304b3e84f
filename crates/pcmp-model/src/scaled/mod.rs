//! The problem as the solvers see it: centred, and scaled so that the domain lies in `[-1, 1]^n`.
//!
//! Points are in the coordinates of a [`Frame`], and values keep the user's units.
//! `pcmp_lp::prepare` finds the frame.

mod frame;
mod general;
mod halfspace;
mod principal_axes;
mod quadratic;
mod region;
pub(crate) mod repair;
mod restate;
mod sparse;
mod units;

pub use crate::bounds::Bounds;
pub use frame::Frame;
pub use halfspace::Halfspace;
pub use quadratic::Quadratic;
pub use region::Region;
#[doc(hidden)]
pub use {
    crate::arithmetic::{exact_divisor, largest_term},
    crate::problem::hessian::Coupling,
    general::{AffineForm, CLOSURE_ACCURACY, General, LARGEST_PLANE},
    principal_axes::PrincipalAxes,
    sparse::{SparseQuadratic, SparseScaled},
    units::Balance,
};

use crate::{Problem, Run};
use ndarray::{Array1, ArrayView1};

/// With a gap of 1e-6, this share of a piece's size leaves the bounds' rounding margins room.
const UNIT_SHARE: f64 = 1e-5;

/// With a gap of 1e-6, this share of `slope * coordinate` covers dozens of floating-point steps.
const RESOLUTION_SHARE: f64 = 1e-8;

/// A [`Problem`] in the frame of a box around its domain.
#[derive(Clone, Debug)]
pub struct Scaled {
    enclosure: Bounds,
    frame: Frame,
    region: Region,
    pieces: Vec<Quadratic>,
    start: Option<Array1<f64>>,
    unit: f64,
}

impl Scaled {
    /// Scales `problem` to the finite box `bounds`, which must hold its domain.
    pub fn new(problem: &Problem, bounds: &Bounds) -> Self {
        let frame = Frame::around(bounds);
        let region = Region::new(problem.domain(), &frame, bounds);
        let pieces: Vec<Quadratic> = problem.pieces().iter().map(|f| f.in_frame(&frame)).collect();
        let start = problem.start().map(|start| frame.to_scaled(start));
        let unit = unit_of(pieces.iter().map(|f| (f.magnitude(), resolution(f, &frame))));
        Self { enclosure: bounds.clone(), frame, region, pieces, start, unit }
    }

    /// The box that it was scaled to, in the user's units.
    pub fn enclosure(&self) -> &Bounds {
        &self.enclosure
    }

    /// The map between these coordinates and the user's.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// The domain.
    pub fn region(&self) -> &Region {
        &self.region
    }

    /// The pieces, in the problem's order.
    pub fn pieces(&self) -> &[Quadratic] {
        &self.pieces
    }

    /// The problem's start, which may lie outside the domain.
    pub fn start(&self) -> Option<ArrayView1<'_, f64>> {
        self.start.as_ref().map(|start| start.view())
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.region.dimension()
    }

    /// The objective at `z`.
    pub fn value(&self, z: ArrayView1<f64>) -> f64 {
        self.pieces.iter().map(|piece| piece.value(z)).fold(f64::INFINITY, f64::min)
    }

    /// The size below which the objective counts as zero, so that gaps are absolute there. It is
    /// at most 1, and scales with the problem's values where these are small.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// What tolerances on the objective `value` are relative to: `max(unit, |value|)`.
    pub fn size(&self, value: f64) -> f64 {
        self.unit.max(value.abs())
    }
}

/// From each piece's magnitude and resolution: 1e-5 of the smallest piece's size on the box; or, in
/// a box of a few floating-point steps, enough for a gap of 1e-6 to cover one step.
fn unit_of(pieces: impl Iterator<Item = (f64, f64)>) -> f64 {
    let size = |(magnitude, resolution): (f64, f64)| {
        (UNIT_SHARE * magnitude).max(RESOLUTION_SHARE * resolution)
    };
    pieces.map(size).filter(|&size| size > 0.0).fold(1.0, f64::min)
}

/// How much `f` changes if each of the user's coordinates changes by its own size.
fn resolution(f: &Quadratic, frame: &Frame) -> f64 {
    let origin = frame.origin();
    let scale = frame.scale();
    let free = (0..origin.len()).filter(|&j| scale[j] > 0.0);
    free.map(|j| (f.linear()[j].abs() + f.diagonal()[j]) * origin[j].abs() / scale[j]).sum()
}

impl Run<'_> {
    /// Tells the progress callback of the best point `z` of `scaled`, its `value`, and a `bound`.
    /// Infinite values stand for unknown ones.
    pub fn report(&self, scaled: &Scaled, z: ArrayView1<f64>, value: f64, bound: f64, nodes: u64) {
        if !self.is_watched() {
            return;
        }
        let x = value.is_finite().then(|| scaled.frame().to_user(z));
        self.report_values(x.as_ref().map(|x| x.view()), value, bound, scaled.size(value), nodes);
    }

    /// Like [`report`](Self::report), for a point of the sparse form.
    pub fn report_sparse(
        &self,
        scaled: &SparseScaled,
        z: ArrayView1<f64>,
        value: f64,
        bound: f64,
        nodes: u64,
    ) {
        if !self.is_watched() {
            return;
        }
        let x = value.is_finite().then(|| scaled.frame.to_user(z));
        let size = scaled.unit.max(value.abs());
        self.report_values(x.as_ref().map(|x| x.view()), value, bound, size, nodes);
    }
}
