//! Lengths on the plane and on the unit sphere.

use crate::sphere::{self, Vector, dot, length, plus};
use crate::{EARTH_RADIUS, Space};

pub(crate) type Point = [f64; 2];

/// An edge that is straight in degrees is cut into arcs this long, which stay within 5 cm of it.
const ARC_DEGREES: f64 = 0.02;

/// A rectangle of coordinates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub(crate) lower: Point,
    pub(crate) upper: Point,
}

impl Cell {
    pub(crate) const EMPTY: Self =
        Self { lower: [f64::INFINITY; 2], upper: [f64::NEG_INFINITY; 2] };

    pub(crate) fn with(self, at: Point) -> Self {
        Self {
            lower: [0, 1].map(|k| self.lower[k].min(at[k])),
            upper: [0, 1].map(|k| self.upper[k].max(at[k])),
        }
    }

    pub(crate) fn center(self) -> Point {
        [0, 1].map(|k| 0.5 * (self.lower[k] + self.upper[k]))
    }

    pub(crate) fn half_widths(self) -> Point {
        [0, 1].map(|k| 0.5 * (self.upper[k] - self.lower[k]))
    }

    pub(crate) fn meet(self, other: Self) -> Option<Self> {
        let (lower, upper) = (
            [0, 1].map(|k| self.lower[k].max(other.lower[k])),
            [0, 1].map(|k| self.upper[k].min(other.upper[k])),
        );
        (lower[0] <= upper[0] && lower[1] <= upper[1]).then_some(Self { lower, upper })
    }

    pub(crate) fn clamp(self, at: Point) -> Point {
        [0, 1].map(|k| at[k].max(self.lower[k]).min(self.upper[k]))
    }

    pub(crate) fn ring(self) -> Vec<Point> {
        vec![
            self.lower,
            [self.upper[0], self.lower[1]],
            self.upper,
            [self.lower[0], self.upper[1]],
            self.lower,
        ]
    }
}

impl Space {
    /// The user's length of a unit of the surface.
    pub(crate) fn unit(self) -> f64 {
        if self == Self::Sphere { EARTH_RADIUS } else { 1.0 }
    }

    /// The point in three dimensions. Straight distances there are at most those on the surface.
    pub(crate) fn embed(self, at: Point) -> Vector {
        if self == Self::Sphere { sphere::frame(at)[0] } else { [at[0], at[1], 0.0] }
    }

    pub(crate) fn distance(self, a: Vector, b: Vector) -> f64 {
        if self == Self::Sphere { sphere::angle(a, b) } else { length(plus(a, -1.0, b)) }
    }

    /// The point of the segment or arc from `a` to `b` that is nearest to `p`.
    pub(crate) fn nearest(self, a: Vector, b: Vector, p: Vector) -> Vector {
        let along = plus(b, -1.0, a);
        match self {
            _ if a == b => a,
            Self::Sphere => sphere::nearest_on_arc(a, b, p),
            Self::Flat => {
                plus(a, (dot(plus(p, -1.0, a), along) / dot(along, along)).clamp(0.0, 1.0), along)
            }
        }
    }

    /// The most that each coordinate can move a point of the cell away from its centre.
    pub(crate) fn reach(self, cell: Cell) -> Point {
        let [x, y] = cell.half_widths();
        match self {
            Self::Flat => [x, y],
            Self::Sphere => {
                [x.to_radians() * cell.clamp([0.0, 0.0])[1].to_radians().cos(), y.to_radians()]
            }
        }
    }

    /// The same line with each longitude within half a turn of the one before, unless an edge
    /// spans the whole map.
    pub(crate) fn continuous(self, mut line: Vec<Point>) -> Vec<Point> {
        let spans_map = line.windows(2).any(|edge| (edge[1][0] - edge[0][0]).abs() == 360.0);
        let (first, original) = (line.first().copied(), line.clone());
        for k in (1..line.len()).filter(|_| self == Self::Sphere && !spans_map) {
            line[k][0] = sphere::unwrapped(line[k][0], line[k - 1][0]);
        }
        // A ring that no longer closes meant its long edges as they stand.
        if first == original.last().copied() && first != line.last().copied() {
            original
        } else {
            line
        }
    }

    /// The segments or arcs that follow the edge from `from` to `to`.
    pub(crate) fn pieces(self, from: Point, to: Point) -> impl Iterator<Item = (Vector, Vector)> {
        let span = (to[0] - from[0]).abs().max((to[1] - from[1]).abs());
        let is_great_circle = from[0] == to[0] || (from[1] == 0.0 && to[1] == 0.0);
        let count = if self == Self::Flat {
            1.0
        } else {
            (span / if is_great_circle { 1.0 } else { ARC_DEGREES }).ceil().max(1.0)
        };
        let at = move |k: u32| {
            self.embed(if f64::from(k) == count {
                to
            } else {
                [0, 1].map(|j| from[j] + (to[j] - from[j]) * f64::from(k) / count)
            })
        };
        (0..count as u32).map(move |k| (at(k), at(k + 1)))
    }
}
