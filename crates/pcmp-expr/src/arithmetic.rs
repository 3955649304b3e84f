//! The functions and their slopes, on numbers and on intervals.

use crate::expression::{Binary, Unary};
use pcmp_model::Interval;
use std::ops::{Add, Div, Mul, Neg, Sub};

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
            Unary::Log10 => one / (Self::unary(Unary::Log, Self::number(10.0)) * a),
            Unary::Sinh => Self::unary(Unary::Cosh, a),
            Unary::Cosh => Self::unary(Unary::Sinh, a),
            Unary::Asin => inverse_root(one - square(a)),
            Unary::Acos => -inverse_root(one - square(a)),
            Unary::Asinh => inverse_root(square(a) + one),
            Unary::Acosh => inverse_root(square(a) - one),
            Unary::Atanh => one / (one - square(a)),
            Unary::Logistic => result * Self::unary(Unary::Logistic, -a),
            Unary::Step | Unary::Floor | Unary::Ceil => Self::number(0.0),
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
                if b == zero { zero } else { b * Self::binary(Binary::Power, a, b - one) },
                if b_varies && result != zero { result * Self::unary(Unary::Log, a) } else { zero },
            ],
            Binary::SignedPower => {
                let size = Self::unary(Unary::Abs, a);
                [
                    b * Self::binary(Binary::Power, size, b - one),
                    if b_varies && result != zero {
                        result * Self::unary(Unary::Log, size)
                    } else {
                        zero
                    },
                ]
            }
            Binary::Min => [(b - a).step(), one - (b - a).step()],
            Binary::Max => [(a - b).step(), one - (a - b).step()],
            Binary::Atan2 => [b / (a * a + b * b), -a / (a * a + b * b)],
            Binary::Less | Binary::AtMost | Binary::Equal => [zero; 2],
            Binary::When => [zero, a],
            Binary::LogAddExp => [a - b, b - a].map(|lead| Self::unary(Unary::Logistic, lead)),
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
}

impl Arithmetic for Interval {
    fn number(value: f64) -> Self {
        Self::point(value)
    }

    fn unary(op: Unary, a: Self) -> Self {
        match op {
            Unary::Negate => -a,
            Unary::Exp => a.exp(),
            Unary::Log => a.ln(),
            Unary::Sqrt => a.sqrt(),
            Unary::Sin => a.sin(),
            Unary::Cos => a.cos(),
            Unary::Tan => a.tan(),
            Unary::Atan => a.atan(),
            Unary::Tanh => a.tanh(),
            Unary::Abs => a.abs(),
            Unary::Log10 => a.log10(),
            Unary::Sinh => a.sinh(),
            Unary::Cosh => a.cosh(),
            Unary::Asin => a.asin(),
            Unary::Acos => a.acos(),
            Unary::Asinh => a.asinh(),
            Unary::Acosh => a.acosh(),
            Unary::Atanh => a.atanh(),
            Unary::Logistic => Self::point(1.0) / (Self::point(1.0) + (-a).exp()),
            Unary::Step | Unary::Floor | Unary::Ceil => {
                stepwise(op.apply(a.lower), op.apply(a.upper), a)
            }
        }
    }

    fn binary(op: Binary, a: Self, b: Self) -> Self {
        match op {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            Binary::Power => a.pow(b),
            Binary::SignedPower if a.lower > 0.0 => a.pow(b),
            Binary::SignedPower if a.upper < 0.0 => -(-a).pow(b),
            Binary::SignedPower if b.lower > 0.0 => {
                a.max(Self::ZERO).pow(b) - (-a).max(Self::ZERO).pow(b)
            }
            Binary::SignedPower => Self::UNKNOWN,
            Binary::Min => a.min(b),
            Binary::Max => a.max(b),
            Binary::Atan2 => a.atan2(b),
            Binary::Less | Binary::AtMost => {
                stepwise(op.apply(a.upper, b.lower), op.apply(a.lower, b.upper), a.hull(b))
            }
            Binary::Equal => {
                let is_certain = a.hull(b).width() == 0.0;
                stepwise(is_certain.into(), a.meet(b).is_some().into(), a.hull(b))
            }
            Binary::LogAddExp => {
                // It rises in both arguments, and exceeds the greater by log 2 at most.
                let at = |a: f64, b: f64| {
                    let (high, low) = (Self::point(a.max(b)), Self::point(a.min(b)));
                    high + (Self::point(1.0) + (low - high).exp()).ln()
                };
                let lower = at(a.lower, b.lower).lower.max(a.lower).max(b.lower);
                Self::new(lower, at(a.upper, b.upper).upper).continuous_if(a.hull(b).is_continuous)
            }
            Binary::When => match a.as_point() {
                Some(0.0) => Self::ZERO,
                Some(_) => b,
                None => b.hull(Self::ZERO).continuous_if(false),
            },
        }
    }

    fn step(self) -> Self {
        // A kink on the edge of the box is not felt within it, unless the argument is zero throughout.
        match self.magnitude() == 0.0 {
            true => stepwise(0.0, 1.0, self),
            false => stepwise((self.lower >= 0.0).into(), (self.upper > 0.0).into(), self),
        }
    }
}

/// The range of a function that changes only by jumps, given that of its `arguments`.
fn stepwise(lower: f64, upper: f64, arguments: Interval) -> Interval {
    Interval::new(lower, upper).continuous_if(lower == upper && arguments.is_continuous)
}
