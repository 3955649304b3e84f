//! Interval arithmetic, rounded outward.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// A closed range that holds a real number.
///
/// An operation that is undefined somewhere on its arguments gives [`UNKNOWN`](Self::UNKNOWN), and
/// so does every operation on that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

impl Interval {
    /// Any number, or none.
    pub const UNKNOWN: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// The single number `value`.
    pub const fn point(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    /// `center` give or take `radius`.
    pub fn around(center: f64, radius: f64) -> Self {
        Self::point(center) + Self { lower: -radius, upper: radius }
    }

    /// The least interval that holds `values`, each of which may be off by `ulps` rounding units.
    pub fn spanning<const N: usize>(values: [f64; N], ulps: f64) -> Self {
        if !values.iter().all(|value| value.is_finite()) {
            return Self::UNKNOWN;
        }
        let (lower, upper) =
            values.iter().fold((values[0], values[0]), |(a, b), &v| (a.min(v), b.max(v)));
        let error = |value: f64| ulps * f64::EPSILON * value.abs();
        Self { lower: (lower - error(lower)).next_down(), upper: (upper + error(upper)).next_up() }
    }

    /// Whether both ends are finite.
    pub fn is_known(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    /// Whether `value` lies in it.
    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    /// The midpoint.
    pub fn middle(self) -> f64 {
        0.5 * (self.lower + self.upper)
    }

    /// The distance between the ends.
    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// The common part, if there is one.
    pub fn meet(self, other: Self) -> Option<Self> {
        let (lower, upper) = (self.lower.max(other.lower), self.upper.min(other.upper));
        (lower <= upper).then_some(Self { lower, upper })
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::spanning([self.lower + other.lower, self.upper + other.upper], 0.0)
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { lower: -self.upper, upper: -self.lower }
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let Self { lower: a, upper: b } = self;
        let Self { lower: c, upper: d } = other;
        Self::spanning([a * c, a * d, b * c, b * d], 0.0)
    }
}

impl Div for Interval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let Self { lower: a, upper: b } = self;
        let Self { lower: c, upper: d } = other;
        if other.contains(0.0) {
            Self::UNKNOWN
        } else {
            Self::spanning([a / c, a / d, b / c, b / d], 0.0)
        }
    }
}
