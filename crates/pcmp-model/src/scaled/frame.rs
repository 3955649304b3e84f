//! The change of coordinates that takes a box into `[-1, 1]^n`.

use super::Halfspace;
use crate::Domain;
use crate::arithmetic::power_of_two_above;
use crate::bounds::Bounds;
use ndarray::{Array1, ArrayView1, Zip};
use twofloat::TwoFloat;

/// The map `x = origin + scale * z`. Each scale is a power of two, so scaling is exact, or 0 for
/// a fixed variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    origin: Array1<f64>,
    scale: Array1<f64>,
}

impl Frame {
    /// The frame in which the finite box `bounds` lies within `[-1, 1]^n`.
    pub fn around(bounds: &Bounds) -> Self {
        let origin = bounds.center();
        let reach = |j: usize| (bounds.upper[j] - origin[j]).max(origin[j] - bounds.lower[j]);
        let scale = (0..origin.len()).map(|j| power_of_two_above(reach(j))).collect();
        Self { origin, scale }
    }

    /// The frame that only moves the origin.
    pub fn at(origin: Array1<f64>) -> Self {
        Self { scale: Array1::ones(origin.len()), origin }
    }

    /// The user's point at `z = 0`.
    pub fn origin(&self) -> ArrayView1<'_, f64> {
        self.origin.view()
    }

    /// The user's length of a unit step in each coordinate.
    pub fn scale(&self) -> ArrayView1<'_, f64> {
        self.scale.view()
    }

    /// The user's point for `z`.
    pub fn to_user(&self, z: ArrayView1<f64>) -> Array1<f64> {
        Array1::from_shape_fn(z.len(), |j| self.origin[j] + self.scale[j] * z[j])
    }

    /// The scaled point for `x`.
    pub fn to_scaled(&self, x: ArrayView1<f64>) -> Array1<f64> {
        Array1::from_shape_fn(x.len(), |j| self.divide(j, x[j] - self.origin[j]))
    }

    fn divide(&self, j: usize, length: f64) -> f64 {
        if self.scale[j] == 0.0 { 0.0 } else { length / self.scale[j] }
    }

    /// The user's half-space for a scaled one.
    pub fn halfspace_to_user(&self, halfspace: &Halfspace) -> Halfspace {
        let normal =
            Array1::from_shape_fn(self.origin.len(), |j| self.divide(j, halfspace.normal[j]));
        Halfspace { offset: halfspace.offset + normal.dot(&self.origin), normal }
    }

    /// The scaled half-space for a user's one.
    pub fn halfspace_to_scaled(&self, halfspace: &Halfspace) -> Halfspace {
        let offset = halfspace.offset - halfspace.normal.dot(&self.origin);
        Halfspace { normal: &halfspace.normal * &self.scale, offset }
    }

    /// A user's box that holds the scaled box `bounds`.
    pub fn bounds_to_user(&self, bounds: &Bounds) -> Bounds {
        outward(bounds, |j, z| TwoFloat::new_add(self.origin[j], self.scale[j] * z))
    }

    /// A scaled box that holds the user's box `bounds`.
    pub fn bounds_to_scaled(&self, bounds: &Bounds) -> Bounds {
        outward(bounds, |j, x| TwoFloat::new_sub(self.divide(j, x), self.divide(j, self.origin[j])))
    }

    /// Like [`to_user`](Self::to_user), but a coordinate that only rounding keeps from one of the
    /// domain's bounds is put on it.
    pub(crate) fn to_user_snapped(&self, z: ArrayView1<f64>, domain: &Domain) -> Array1<f64> {
        let mut x = self.to_user(z);
        for ends in [domain.lower(), domain.upper()] {
            Zip::from(&mut x).and(ends).and(&self.scale).for_each(|x, &end, scale| {
                if (*x - end).abs() <= 8.0 * f64::EPSILON * scale {
                    *x = end;
                }
            });
        }
        x
    }
}

/// Maps both corners by the exact `map`, and rounds away from the box.
fn outward(bounds: &Bounds, map: impl Fn(usize, f64) -> TwoFloat) -> Bounds {
    let map = |j: usize, end: f64| if end.is_finite() { map(j, end) } else { end.into() };
    let down = |end: TwoFloat| if end.lo() < 0.0 { end.hi().next_down() } else { end.hi() };
    let n = bounds.lower.len();
    Bounds {
        lower: Array1::from_shape_fn(n, |j| down(map(j, bounds.lower[j]))),
        upper: Array1::from_shape_fn(n, |j| -down(-map(j, bounds.upper[j]))),
    }
}
