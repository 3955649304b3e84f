//! The coordinates in which the search works, and the lengths that they stand for.

use super::cell::{Cell, Line};
use super::plane::{self, Point, Rectangle};
use super::sphere::{self, Vector};
use crate::{EARTH_RADIUS, Space};

/// The plane about an origin near the region, or the unit sphere in degrees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Surface {
    pub(crate) space: Space,
    origin: Point,
}

impl Surface {
    /// The user's own coordinates.
    pub(crate) fn as_given(space: Space) -> Self {
        Self { space, origin: [0.0; 2] }
    }

    /// The origin is the point of `extent` nearest to the user's, so no coordinate in it grows,
    /// and those of a small plot far away lose nothing.
    pub(crate) fn near(space: Space, extent: Rectangle) -> Self {
        match space {
            Space::Flat => Self { space, origin: extent.clamp([0.0; 2]) },
            Space::Sphere => Self::as_given(space),
        }
    }

    pub(crate) fn is_sphere(self) -> bool {
        self.space == Space::Sphere
    }

    pub(crate) fn local(self, given: Point) -> Point {
        plane::minus(given, self.origin)
    }

    /// The user's coordinates. Longitudes may continue past 180.
    pub(crate) fn given(self, local: Point) -> Point {
        plane::plus(local, 1.0, self.origin)
    }

    /// The user's coordinates, with a longitude from -180 to 180.
    pub(crate) fn reported(self, local: Point) -> Point {
        let [x, y] = self.given(local);
        if self.is_sphere() && x.abs() > 180.0 { [sphere::unwrapped(x, 0.0), y] } else { [x, y] }
    }

    /// The spacing of the numbers in which the user's coordinates near `local` are written. A
    /// longitude may have come from any turn.
    pub(crate) fn resolution(self, local: Point) -> f64 {
        f64::EPSILON * if self.is_sphere() { 360.0 } else { plane::magnitude(self.given(local)) }
    }

    /// The most that a step of this size in the coordinates can move a point.
    pub(crate) fn length_of(self, step: f64) -> f64 {
        if self.is_sphere() { step.to_radians() } else { step }
    }

    /// The user's length of a unit of the surface.
    pub(crate) fn unit(self) -> f64 {
        if self.is_sphere() { EARTH_RADIUS } else { 1.0 }
    }

    /// The point in three dimensions. Straight distances there are at most those on the surface.
    pub(crate) fn embed(self, at: Point) -> Vector {
        if self.is_sphere() { sphere::vector(at) } else { [at[0], at[1], 0.0] }
    }

    /// The straight distance between points that are `distance` apart.
    pub(crate) fn chord(self, distance: f64) -> f64 {
        if self.is_sphere() { sphere::chord_of_angle(distance) } else { distance }
    }

    /// How far the points of a cell with this `extent` can lie from the mixtures of its corners' vectors.
    pub(crate) fn sag(self, extent: Rectangle) -> f64 {
        if self.is_sphere() { sphere::sag(extent.widths(), widest(extent)) } else { 0.0 }
    }

    /// The unit vector at `p` that points away from `foot` along the surface; zero if there is none.
    pub(crate) fn away(self, foot: Point, p: Vector) -> Vector {
        let offset = sphere::plus(p, -1.0, self.embed(foot));
        let outward = if self.is_sphere() { sphere::dot(offset, p) } else { 0.0 };
        sphere::unit(sphere::plus(offset, -outward, p)).unwrap_or([0.0; 3])
    }

    /// The point at `distance` from `foot` on the way to `at`, in the same turn of the globe as that.
    pub(crate) fn toward(self, foot: Point, at: Point, distance: f64) -> Point {
        let (start, back) = (self.embed(foot), self.away(at, self.embed(foot)));
        if !self.is_sphere() {
            return plane::plus(foot, -distance, [back[0], back[1]]);
        }
        let [x, y] =
            sphere::degrees(sphere::plus(start.map(|c| c * distance.cos()), -distance.sin(), back));
        [sphere::unwrapped(x, at[0]), y]
    }

    /// The line that halves the longer side of `extent`.
    pub(crate) fn halving_line(self, extent: Rectangle) -> Line {
        let (scales, [width, height]) = (self.scales(extent), extent.widths());
        let axis = usize::from(height * scales[1] > width * scales[0]);
        Line::across(axis, extent.center()[axis])
    }

    /// The most that a point of `cell` is away from `center`.
    pub(crate) fn reach(self, cell: &Cell, center: Point) -> f64 {
        let scales = self.scales(cell.extent());
        let square = |corner: &Point| {
            let step = [0, 1].map(|k| scales[k] * (corner[k] - center[k]));
            plane::dot(step, step)
        };
        let farthest = cell.corners().iter().map(square).fold(0.0, f64::max).sqrt();
        farthest * (1.0 + 8.0 * f64::EPSILON) + self.length_of(cell.noise())
    }

    /// The most that a unit of each coordinate can move a point of `extent`.
    pub(crate) fn scales(self, extent: Rectangle) -> Point {
        if self.is_sphere() { [widest(extent), 1.0].map(f64::to_radians) } else { [1.0; 2] }
    }

    /// The shifts of the first coordinate that leave a place where it is, and make `moved` overlap
    /// `fixed` in that coordinate.
    pub(crate) fn turns(self, moved: Rectangle, fixed: Rectangle) -> impl Iterator<Item = f64> {
        let turns = if self.is_sphere() {
            let first = ((fixed.lower[0] - moved.upper[0]) / 360.0).ceil();
            let last = ((fixed.upper[0] - moved.lower[0]) / 360.0).floor();
            first as i32..=last as i32
        } else {
            0..=0
        };
        turns.map(|turn| 360.0 * f64::from(turn))
    }
}

/// The greatest cosine of a latitude in `extent`.
pub(crate) fn widest(extent: Rectangle) -> f64 {
    extent.clamp([0.0; 2])[1].to_radians().cos()
}
