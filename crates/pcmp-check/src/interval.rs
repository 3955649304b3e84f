//! Interval arithmetic, rounded outward. An operation that is exact in floating point is not widened.

use crate::sum::exact_sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The range of a function on a box: it holds the value at each point where the function is defined.
///
/// An end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
    /// Whether the function is known to be defined and continuous on the whole box.
    pub is_continuous: bool,
}

impl Interval {
    /// Exactly zero.
    pub const ZERO: Self = Self::point(0.0);

    /// Any number, or none: the range of a function that may be undefined.
    pub const UNKNOWN: Self =
        Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY, is_continuous: false };

    /// The numbers from `lower` to `upper`; [`UNKNOWN`](Self::UNKNOWN) if there are none.
    pub const fn new(lower: f64, upper: f64) -> Self {
        if lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY {
            Self { lower, upper, is_continuous: true }
        } else {
            Self::UNKNOWN
        }
    }

    /// The single number `value`.
    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// `center` give or take `radius`.
    pub fn around(center: f64, radius: f64) -> Self {
        Self::point(center) + Self::new(-radius, radius)
    }

    /// The same range, which counts as continuous only if it did before and `condition` holds.
    pub fn continuous_if(self, condition: bool) -> Self {
        Self { is_continuous: self.is_continuous && condition, ..self }
    }

    /// Whether both ends are finite.
    pub fn is_finite(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    /// The one number that it holds, if the function is defined and has no other value.
    pub fn as_point(self) -> Option<f64> {
        (self.lower == self.upper && self.is_continuous).then_some(self.lower)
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

    /// The largest absolute value in it.
    pub fn magnitude(self) -> f64 {
        self.upper.max(-self.lower)
    }

    /// For the range of a sum at a point: about the size of its terms, or 0 if it is undefined. Terms that
    /// cancel show in the width, which is about ε times their size.
    pub(crate) fn size_of_terms(self) -> f64 {
        if self.is_finite() { self.magnitude() + self.width() / f64::EPSILON } else { 0.0 }
    }

    /// The common part, if there is one.
    pub fn meet(self, other: Self) -> Option<Self> {
        let (lower, upper) = (self.lower.max(other.lower), self.upper.min(other.upper));
        (lower <= upper).then_some(Self { lower, upper, ..self }.continuous_if(other.is_continuous))
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        let (lower, upper) = (self.lower.min(other.lower), self.upper.max(other.upper));
        Self { lower, upper, ..self }.continuous_if(other.is_continuous)
    }

    /// The range of the real number whose nearest double is `value`.
    pub(crate) fn rounded(value: f64, is_exact: bool) -> Self {
        if is_exact { Self::point(value) } else { Self::new(value.next_down(), value.next_up()) }
    }

    /// The hull of `operation` at the four corners, for one that is monotone in each argument.
    pub(crate) fn at_corners(self, other: Self, operation: impl Fn(f64, f64) -> Self) -> Self {
        let along = |a: f64| match other.lower == other.upper {
            true => operation(a, other.lower),
            false => operation(a, other.lower).hull(operation(a, other.upper)),
        };
        let range = match self.lower == self.upper {
            true => along(self.lower),
            false => along(self.lower).hull(along(self.upper)),
        };
        range.continuous_if(self.is_continuous && other.is_continuous)
    }
}

/// The double nearest to `a * b`, and its error (Dekker, 1971). The error is exact unless a factor is
/// above 1e300, where it is not finite, or the product is so small that the error underflows.
#[inline]
pub fn exact_product(a: f64, b: f64) -> (f64, f64) {
    // Each half has 26 bits, so that products of halves are exact.
    let halves = |value: f64| {
        let spread = value * ((1 << 27) + 1) as f64;
        let high = spread - (spread - value);
        (high, value - high)
    };
    let ((a_high, a_low), (b_high, b_low)) = (halves(a), halves(b));
    let product = a * b;
    (product, (a_high * b_high - product) + a_high * b_low + a_low * b_high + a_low * b_low)
}

/// Whether `a * b` is exactly `product`. Where the error could underflow, the answer is no.
#[inline]
pub(crate) fn is_exact_product(a: f64, b: f64, product: f64) -> bool {
    let least = f64::MIN_POSITIVE / (f64::EPSILON * f64::EPSILON);
    product.abs() >= least && exact_product(a, b) == (product, 0.0)
}

/// A lower bound on `a + b`: the sum itself, unless it was rounded up.
#[inline]
fn sum_down(a: f64, b: f64) -> f64 {
    let (sum, error) = exact_sum(a, b);
    if error >= 0.0 { sum } else { sum.next_down() }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(sum_down(self.lower, other.lower), -sum_down(-self.upper, -other.upper))
            .continuous_if(self.is_continuous && other.is_continuous)
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { lower: -self.upper, upper: -self.lower, ..self }
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        // An infinite end is not attained, so its product with zero is zero.
        self.at_corners(other, |a, b| match a == 0.0 || b == 0.0 {
            true => Self::ZERO,
            false => Self::rounded(a * b, is_exact_product(a, b, a * b)),
        })
    }
}

impl Div for Interval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if other.contains(0.0) {
            return Self::UNKNOWN;
        }
        self.at_corners(other, |a, b| match a == 0.0 || b.is_infinite() {
            true => Self::ZERO,
            false => Self::rounded(a / b, is_exact_product(a / b, b, a)),
        })
    }
}
