//! A function that is not quadratic, in a frame.

use super::Frame;
use crate::Piece;
use crate::composite::{Composite, Envelope, Plane, Range};
use ndarray::{Array1, aview1};
use pcmp_check::{Entries, Function};
use std::sync::OnceLock;

/// The relative error that a closure's values may have.
pub const CLOSURE_ACCURACY: f64 = 1e-13;

/// No plane is steeper or higher than this, so that the squares of its numbers are finite.
pub const LARGEST_PLANE: f64 = 1e140;

/// A ray that stays in a level set for this many times the frame's size is taken to stay for good.
const FARTHEST_EXIT: f64 = 1e6;

/// These take a step to its last digits.
const BISECTIONS: usize = 60;

/// One form of a composite function, as `constant + Σ a z_j` over its `(j, a)` terms.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AffineForm {
    /// Ascending, and none is zero.
    pub terms: Vec<(usize, f64)>,
    /// The value at the frame's origin.
    pub constant: f64,
    /// The greatest size of the value on `[-1, 1]^n`.
    pub reach: f64,
    /// More than the rounding error of a value there.
    pub error: f64,
}

impl AffineForm {
    /// A value that only rounding keeps from zero is zero, since a root would magnify the difference.
    fn value(&self, z: &[f64]) -> f64 {
        let value = self.constant + self.terms.iter().map(|&(j, a)| a * z[j]).sum::<f64>();
        if value.abs() <= self.error { 0.0 } else { value }
    }

    /// A range that holds its values on the box `center ± radius`.
    pub fn range(&self, center: &[f64], radius: &[f64]) -> Range {
        let (mut middle, mut reach) = (self.constant, self.error);
        for &(j, a) in &self.terms {
            middle += a * center[j];
            reach += a.abs() * radius[j];
        }
        (middle - reach, middle + reach)
    }
}

/// A [`Piece`] that is not quadratic, as a function of a frame's coordinates `z`.
#[derive(Debug)]
pub struct General {
    piece: Piece,
    frame: Frame,
    /// A closure has none.
    forms: Vec<AffineForm>,
    variation: OnceLock<f64>,
}

impl General {
    pub(super) fn new(piece: &Piece, frame: &Frame) -> Self {
        let in_frame = |composite: &Composite| {
            let form = |(k, constant): (usize, f64)| {
                let terms = composite.terms(k).map(|(j, a)| (j, a * frame.scale()[j]));
                let terms: Vec<(usize, f64)> = terms.filter(|term| term.1 != 0.0).collect();
                let reach = terms.iter().fold(constant.abs(), |sum, term| sum + term.1.abs());
                // A coefficient, its product and each addition are off by ε/2 of the reach, so this is twice enough.
                let error = (terms.len() + 3) as f64 * f64::EPSILON * reach;
                AffineForm { terms, constant, reach, error }
            };
            composite.forms_at(frame.origin()).into_iter().enumerate().map(form).collect()
        };
        let forms = piece.composite().map(in_frame).unwrap_or_default();
        Self { piece: piece.clone(), frame: frame.clone(), forms, variation: OnceLock::new() }
    }

    /// The frame.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// Whether it is convex. Otherwise it is concave, and its tangents lie above it.
    pub fn is_convex(&self) -> bool {
        self.piece.is_convex()
    }

    /// Its composition, unless it is a closure.
    pub fn composite(&self) -> Option<&Composite> {
        self.piece.composite()
    }

    /// The forms of that composition.
    pub fn forms(&self) -> &[AffineForm] {
        &self.forms
    }

    /// Whether the function may depend on coordinate `j`.
    pub fn mentions(&self, j: usize) -> bool {
        let has_it = |form: &AffineForm| form.terms.binary_search_by_key(&j, |term| term.0).is_ok();
        self.composite().is_none() || self.forms.iter().any(has_it)
    }

    /// The forms' values at `z`.
    pub fn forms_at(&self, z: &[f64]) -> Vec<f64> {
        self.forms.iter().map(|form| form.value(z)).collect()
    }

    /// Roughly the multiplications of one value.
    pub fn cost(&self) -> u64 {
        const NODE_COST: usize = 50;
        let n_terms: usize = self.forms.iter().map(|form| form.terms.len()).sum();
        (4 * n_terms + NODE_COST * self.composite().map_or(self.dimension(), Composite::size))
            as u64
    }

    fn dimension(&self) -> usize {
        self.piece.dimension()
    }

    /// The value at `z`. One that overflows is the greatest double, and one that is undefined is minus infinity.
    pub fn value(&self, z: &[f64]) -> f64 {
        match self.composite() {
            Some(composite) => composite.value(&self.forms_at(z)).max(f64::NEG_INFINITY),
            None => self.piece.value(self.frame.to_user(aview1(z)).view()),
        }
        .min(f64::MAX)
    }

    /// Adds the `plane`'s slopes by the coordinates to `slopes`. It returns its value at `z = 0`, and its margin on
    /// `[-1, 1]^n`.
    pub fn substitute(&self, plane: &Plane, slopes: &mut [f64]) -> (f64, f64) {
        let (mut constant, mut margin) = (plane.constant, plane.margin);
        let rounding = self.composite().map_or(0.0, Composite::rounding);
        for (form, &weight) in self.forms.iter().zip(&plane.weights) {
            if weight != 0.0 && form.reach > 0.0 {
                form.terms.iter().for_each(|&(j, a)| slopes[j] += weight * a);
                constant += weight * form.constant;
                margin += weight.abs() * (form.error + rounding * form.reach);
            }
        }
        (constant, margin)
    }

    /// A plane below the function on `[-1, 1]^n` that touches it at `z`, as its value at `z = 0` and its slopes. Where
    /// the tangent is too steep, it is a plane that comes close.
    pub fn tangent(&self, z: &[f64]) -> (f64, Array1<f64>) {
        let n = self.dimension();
        let is_usable = |(constant, slopes): &(f64, Array1<f64>)| {
            slopes.iter().fold(constant.abs(), |sum, slope| sum + slope.abs()) < LARGEST_PLANE
        };
        let found = match self.composite() {
            Some(composite) => {
                let forms = self.forms_at(z);
                let below = |plane: Plane, sign: f64| {
                    let mut slopes = vec![0.0; n];
                    let (constant, margin) = self.substitute(&plane, &mut slopes);
                    Some((sign * constant - margin, sign * Array1::from(slopes))).filter(is_usable)
                };
                below(composite.tangent(&forms), 1.0).or_else(|| {
                    let mut envelope = Envelope::new(composite);
                    let (center, radius) = (vec![0.0; n], vec![1.0; n]);
                    envelope.enclose(|k| self.forms[k].range(&center, &radius));
                    below(envelope.plane(-1.0, &forms), -1.0)
                })
            }
            None => {
                let x = self.frame.to_user(aview1(z));
                let (value, gradient) = (self.piece.value(x.view()), self.piece.gradient(x.view()));
                let size = value.abs() + gradient.abs().dot(&self.frame.scale());
                let margin = CLOSURE_ACCURACY * size + f64::EPSILON * gradient.abs().dot(&x.abs());
                let slopes = gradient * self.frame.scale();
                Some((value - slopes.dot(&aview1(z)) - margin, slopes)).filter(is_usable)
            }
        };
        found.unwrap_or_else(|| (-LARGEST_PLANE, Array1::zeros(n)))
    }

    /// The finite entries of the Hessian at `z`. A closure has none.
    pub fn hessian(&self, z: &[f64]) -> Entries {
        let (x, scale) = (self.frame.to_user(aview1(z)).to_vec(), self.frame.scale());
        let entries = self.piece.second_derivatives(&x, &[1.0]).unwrap_or_default().into_iter();
        let scaled = entries.map(|(i, j, entry)| (i, j, entry * scale[i] * scale[j]));
        scaled.filter(|entry| entry.2.is_finite()).collect()
    }

    /// See [`Quadratic::exit_step`](super::Quadratic::exit_step).
    pub(super) fn exit_step(&self, from: &[f64], direction: &[f64], level: f64) -> f64 {
        let level = level.max(self.value(from));
        let is_within = |step: f64| {
            let z: Vec<f64> = from.iter().zip(direction).map(|(z, d)| z + step * d).collect();
            self.value(&z) <= level
        };
        let length = direction.iter().fold(0.0, |most, entry| entry.abs().max(most));
        let (mut inside, mut outside) = (0.0, 1.0);
        while is_within(outside) {
            if length == 0.0 || outside * length > FARTHEST_EXIT {
                return f64::INFINITY;
            }
            (inside, outside) = (outside, 4.0 * outside);
        }
        for _ in 0..BISECTIONS {
            let middle = inside.midpoint(outside);
            *(if is_within(middle) { &mut inside } else { &mut outside }) = middle;
        }
        inside
    }

    /// About how far the value moves on `[-1, 1]^n`: by its slopes at the origin, and by its bend along a few lines.
    ///
    /// Each line counts with its flatter half. The other half of an exponential would swamp all that matters.
    pub fn variation(&self) -> f64 {
        *self.variation.get_or_init(|| {
            let n = self.dimension();
            let (constant, slopes) = self.tangent(&vec![0.0; n]);
            // Regular lines can all miss the difference of two variables, so the last is irregular.
            let entry = |period: usize, j: usize| match period {
                0 => 2.0 * ((j + 1) as f64 * std::f64::consts::GOLDEN_RATIO).fract() - 1.0,
                _ if j.is_multiple_of(period) => 1.0,
                _ => -1.0,
            };
            let bends = [1, 2, 3, 0].map(|period: usize| {
                [0.5, -0.5].map(|step: f64| {
                    let z = Array1::from_shape_fn(n, |j| step * entry(period, j));
                    4.0 * (self.value(&z.to_vec()) - constant - slopes.dot(&z)).abs()
                })
            });
            let most = |pick: fn(f64, f64) -> f64| {
                bends.iter().fold(0.0, |most, &[first, second]| pick(first, second).max(most))
            };
            let variation = slopes.abs().sum() + most(f64::min);
            if variation > 0.0 { variation } else { most(f64::max) }.min(LARGEST_PLANE)
        })
    }
}
