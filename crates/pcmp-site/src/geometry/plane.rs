//! Points, segments and rectangles in two coordinates, which may be longitude and latitude.

use geo::{Kernel, Orientation, kernels::RobustKernel};

pub(crate) type Point = [f64; 2];

pub(crate) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

/// `a + factor * b`.
pub(crate) fn plus(a: Point, factor: f64, b: Point) -> Point {
    [a[0] + factor * b[0], a[1] + factor * b[1]]
}

pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub(crate) fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

pub(crate) fn length(a: Point) -> f64 {
    dot(a, a).sqrt()
}

/// The larger coordinate's size, to which a point's rounding errors are proportional.
pub(crate) fn magnitude(a: Point) -> f64 {
    a[0].abs().max(a[1].abs())
}

/// The point at `share` of the way from `from` to `to`. It is reached from the nearer end, so that
/// a far end adds no rounding error.
pub(crate) fn between(from: Point, to: Point, share: f64) -> Point {
    if share <= 0.5 {
        plus(from, share, minus(to, from))
    } else {
        plus(to, 1.0 - share, minus(from, to))
    }
}

/// The unit vector that points to the left of the way from `from` to `to`.
pub(crate) fn left_normal(from: Point, to: Point) -> Point {
    let [x, y] = minus(to, from);
    let length = x.hypot(y);
    [-y / length, x / length]
}

/// 1 if `at` lies to the left of the way from `from` to `to`, -1 to its right, and 0 on its line.
/// The answer is exact.
pub(crate) fn side(from: Point, to: Point, at: Point) -> i32 {
    match RobustKernel::orient2d(from.into(), to.into(), at.into()) {
        Orientation::CounterClockwise => 1,
        Orientation::Clockwise => -1,
        Orientation::Collinear => 0,
    }
}

/// A segment's ends, the one nearer to `at` first.
pub(crate) fn nearer_first(from: Point, to: Point, at: Point) -> (Point, Point) {
    if magnitude(minus(from, at)) <= magnitude(minus(to, at)) { (from, to) } else { (to, from) }
}

/// The share of the way from `from` to `to` at which that segment is nearest to `at`.
pub(crate) fn nearest_share(from: Point, to: Point, at: Point) -> f64 {
    let along = minus(to, from);
    let square = dot(along, along);
    if square > 0.0 { (dot(minus(at, from), along) / square).clamp(0.0, 1.0) } else { 0.0 }
}

pub(crate) fn segment_distance(from: Point, to: Point, at: Point) -> f64 {
    let (near, far) = nearer_first(from, to, at);
    length(plus(minus(at, near), -nearest_share(near, far, at), minus(far, near)))
}

/// 1 if the edge passes upwards on the right of `at`, -1 if downwards, and otherwise 0. Summed over
/// a ring, this is how often it winds around `at`.
pub(crate) fn winding(from: Point, to: Point, at: Point) -> i32 {
    let direction = i32::from(to[1] > at[1]) - i32::from(from[1] > at[1]);
    if direction != 0 && side(from, to, at) == direction { direction } else { 0 }
}

/// A closed range in each coordinate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rectangle {
    pub(crate) lower: Point,
    pub(crate) upper: Point,
}

impl Rectangle {
    pub(crate) const EMPTY: Self =
        Self { lower: [f64::INFINITY; 2], upper: [f64::NEG_INFINITY; 2] };

    pub(crate) fn at(point: Point) -> Self {
        Self { lower: point, upper: point }
    }

    pub(crate) fn around(points: &[Point]) -> Self {
        points.iter().copied().fold(Self::EMPTY, Self::with)
    }

    pub(crate) fn with(self, point: Point) -> Self {
        self.join(Self::at(point))
    }

    pub(crate) fn join(self, other: Self) -> Self {
        Self {
            lower: [self.lower[0].min(other.lower[0]), self.lower[1].min(other.lower[1])],
            upper: [self.upper[0].max(other.upper[0]), self.upper[1].max(other.upper[1])],
        }
    }

    pub(crate) fn widened(self, margin: f64) -> Self {
        Self { lower: self.lower.map(|c| c - margin), upper: self.upper.map(|c| c + margin) }
    }

    /// The rectangle moved along the first coordinate.
    pub(crate) fn shifted(self, shift: f64) -> Self {
        Self {
            lower: [self.lower[0] + shift, self.lower[1]],
            upper: [self.upper[0] + shift, self.upper[1]],
        }
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        (self.lower[0] <= other.upper[0])
            & (other.lower[0] <= self.upper[0])
            & (self.lower[1] <= other.upper[1])
            & (other.lower[1] <= self.upper[1])
    }

    pub(crate) fn center(self) -> Point {
        between(self.lower, self.upper, 0.5)
    }

    pub(crate) fn widths(self) -> Point {
        minus(self.upper, self.lower)
    }

    pub(crate) fn magnitude(self) -> f64 {
        magnitude(self.lower).max(magnitude(self.upper))
    }

    pub(crate) fn clamp(self, at: Point) -> Point {
        [0, 1].map(|k| at[k].max(self.lower[k]).min(self.upper[k]))
    }

    /// The distinct corners, counterclockwise.
    pub(crate) fn corners(self) -> Vec<Point> {
        let Self { lower, upper } = self;
        let mut corners = vec![lower, [upper[0], lower[1]], upper, [lower[0], upper[1]]];
        drop_repeats(&mut corners);
        corners
    }
}

/// Removes each corner of a polygon that equals the one before it.
pub(crate) fn drop_repeats(corners: &mut Vec<Point>) {
    corners.dedup();
    if corners.len() > 1 && corners.first() == corners.last() {
        corners.pop();
    }
}

/// Each corner of a polygon with the next one.
pub(crate) fn sides<T: Copy>(corners: &[T]) -> impl Iterator<Item = (T, T)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}
