//! The functions and their slopes, on numbers and on intervals.

use crate::expression::{Binary, Unary};
use pcmp_model::Interval;
use std::f64::consts::{FRAC_PI_2, LOG10_E, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// More than the error of the platform's elementary functions.
const ULPS: f64 = 4.0;

/// Far more than the few roundings, that of π included, in counting the periods up to a number.
const PHASE_ROUNDING: f64 = 1e-14;

pub(crate) trait Arithmetic:
    Copy
    + PartialEq
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    fn number(value: f64) -> Self;
    fn unary(op: Unary, a: Self) -> Self;
    fn binary(op: Binary, a: Self, b: Self) -> Self;
    /// 1 where `self` is positive and 0 where it is negative.
    fn step(self) -> Self;
    /// `self - 1`, exact for a whole exponent.
    fn decrement(self) -> Self;

    /// The slope of a result that changes only by jumps.
    fn jump(self) -> Self {
        Self::number(0.0)
    }

    fn unary_slope(op: Unary, a: Self, result: Self) -> Self {
        let one = Self::number(1.0);
        let two = Self::number(2.0);
        let square = |value: Self| Self::binary(Binary::Power, value, two);
        let inverse_root = |value: Self| one / Self::unary(Unary::Sqrt, value);
        match op {
            Unary::Negate => -one,
            Unary::Exp => result,
            Unary::Log => one / a,
            Unary::Sqrt => one / (two * result),
            Unary::Sin => Self::unary(Unary::Cos, a),
            Unary::Cos => -Self::unary(Unary::Sin, a),
            Unary::Tan => one + square(result),
            Unary::Atan => one / (one + square(a)),
            Unary::Tanh => one - square(result),
            Unary::Abs => two * a.step() - one,
            Unary::Step => Self::number(0.0),
            Unary::Log10 => Self::number(LOG10_E) / a,
            Unary::Sinh => Self::unary(Unary::Cosh, a),
            Unary::Cosh => Self::unary(Unary::Sinh, a),
            Unary::Asin => inverse_root(one - square(a)),
            Unary::Acos => -inverse_root(one - square(a)),
            Unary::Asinh => inverse_root(square(a) + one),
            Unary::Acosh => inverse_root(square(a) - one),
            Unary::Atanh => one / (one - square(a)),
            Unary::Floor | Unary::Ceil => result.jump(),
        }
    }

    fn binary_slopes(op: Binary, a: Self, b: Self, result: Self, b_varies: bool) -> [Self; 2] {
        let zero = Self::number(0.0);
        let one = Self::number(1.0);
        match op {
            Binary::Add => [one, one],
            Binary::Subtract => [one, -one],
            Binary::Multiply => [b, a],
            Binary::Divide => [one / b, -result / b],
            Binary::Power => [
                if b == zero { zero } else { b * Self::binary(Binary::Power, a, b.decrement()) },
                if b_varies && result != zero { result * Self::unary(Unary::Log, a) } else { zero },
            ],
            Binary::Min => [(b - a).step(), one - (b - a).step()],
            Binary::Max => [(a - b).step(), one - (a - b).step()],
            Binary::Atan2 => [b / (a * a + b * b), -a / (a * a + b * b)],
            Binary::Less | Binary::AtMost | Binary::Equal => [result.jump(); 2],
            Binary::When => [a.jump(), a],
        }
    }
}

impl Arithmetic for f64 {
    fn number(value: f64) -> Self {
        value
    }

    fn unary(op: Unary, a: Self) -> Self {
        op.apply(a)
    }

    fn binary(op: Binary, a: Self, b: Self) -> Self {
        op.apply(a, b)
    }

    fn step(self) -> Self {
        f64::from(self >= 0.0)
    }

    fn decrement(self) -> Self {
        self - 1.0
    }
}

impl Arithmetic for Interval {
    fn number(value: f64) -> Self {
        if value.is_finite() { Self::point(value) } else { Self::UNKNOWN }
    }

    fn unary(op: Unary, a: Self) -> Self {
        let ends = Self::spanning([op.apply(a.lower), op.apply(a.upper)], ULPS);
        match op {
            _ if !a.is_known() => Self::UNKNOWN,
            Unary::Negate => -a,
            Unary::Step => a.step(),
            Unary::Exp | Unary::Log | Unary::Sqrt | Unary::Atan | Unary::Tanh => ends,
            Unary::Log10 | Unary::Sinh | Unary::Asin | Unary::Acos => ends,
            Unary::Cosh if a.contains(0.0) && ends.is_known() => Self { lower: 1.0, ..ends },
            Unary::Cosh => ends,
            // The standard library computes these by formulas that lose many digits.
            Unary::Asinh | Unary::Acosh | Unary::Atanh => Self::UNKNOWN,
            Unary::Floor | Unary::Ceil => {
                Self { lower: op.apply(a.lower), upper: op.apply(a.upper) }
            }
            Unary::Abs => {
                Self { lower: a.lower.max(-a.upper).max(0.0), upper: a.upper.max(-a.lower) }
            }
            Unary::Tan if passes(a, FRAC_PI_2, PI) => Self::UNKNOWN,
            Unary::Tan => ends,
            Unary::Sin | Unary::Cos => {
                let crest = if op == Unary::Sin { FRAC_PI_2 } else { 0.0 };
                let lower = if passes(a, crest + PI, TAU) { -1.0 } else { ends.lower };
                Self { lower, upper: if passes(a, crest, TAU) { 1.0 } else { ends.upper } }
            }
        }
    }

    fn binary(op: Binary, a: Self, b: Self) -> Self {
        match op {
            Binary::When if a == Self::point(0.0) => a,
            _ if !a.is_known() || !b.is_known() => Self::UNKNOWN,
            Binary::When if a == Self::point(1.0) => b,
            Binary::When => Self { lower: b.lower.min(0.0), upper: b.upper.max(0.0) },
            Binary::Less | Binary::AtMost => {
                Self { lower: op.apply(a.upper, b.lower), upper: op.apply(a.lower, b.upper) }
            }
            Binary::Equal => Self {
                lower: f64::from(a == b && a.width() == 0.0),
                upper: f64::from(a.meet(b).is_some()),
            },
            Binary::Atan2 if b.lower > 0.0 => Self::unary(Unary::Atan, a / b),
            Binary::Atan2 => Self::UNKNOWN,
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            Binary::Min | Binary::Max => {
                Self { lower: op.apply(a.lower, b.lower), upper: op.apply(a.upper, b.upper) }
            }
            Binary::Power => {
                let is_whole = b.width() == 0.0 && b.lower.fract() == 0.0;
                if a.lower < 0.0 && !is_whole {
                    return Self::UNKNOWN;
                }
                // A power is monotone in each argument on either side of a zero base.
                let nearest = a.lower.max(0.0).min(a.upper);
                let corner =
                    |k: usize| [a.lower, nearest, a.upper][k / 2].powf([b.lower, b.upper][k % 2]);
                Self::spanning::<6>(std::array::from_fn(corner), ULPS)
            }
        }
    }

    fn step(self) -> Self {
        Self { lower: f64::from(self.lower > 0.0), upper: f64::from(self.upper >= 0.0) }
    }

    fn decrement(self) -> Self {
        let is_whole = self.width() == 0.0 && self.lower.fract() == 0.0;
        if is_whole { Self::point(self.lower - 1.0) } else { self - Self::point(1.0) }
    }

    fn jump(self) -> Self {
        if self.width() == 0.0 { Self::point(0.0) } else { Self::UNKNOWN }
    }
}

/// Whether `range` may hold `phase` plus a multiple of `period`.
fn passes(range: Interval, phase: f64, period: f64) -> bool {
    let slack = PHASE_ROUNDING * (1.0 + range.lower.abs() + range.upper.abs());
    ((range.lower - phase) / period - slack).ceil() <= (range.upper - phase) / period + slack
}
