//! The functions of one argument.
//!
//! Their values come from `pxfm`, which rounds to nearest, and so are the same on every machine.

use super::{Range, product};
use crate::Interval;

/// A function of one argument `u`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "most are named for what they do")]
pub enum Atom {
    Exp,
    Log,
    /// `u` to this power. Unless that is a positive whole number, `u` must not be negative.
    Power(f64),
    Abs,
    /// `u log u`.
    Entropy,
    Cosh,
    Sinh,
    Tanh,
    Atan,
    Asinh,
    Sin,
    Cos,
}

impl Atom {
    /// Whether it is defined only from zero on.
    pub fn needs_nonnegative(self) -> bool {
        match self {
            Self::Log | Self::Entropy => true,
            Self::Power(exponent) => exponent < 0.0 || exponent.fract() != 0.0,
            _ => false,
        }
    }

    /// The point of its domain that is nearest to `u`.
    pub(super) fn confined(self, u: f64) -> f64 {
        if u <= 0.0 && self.needs_nonnegative() { 0.0 } else { u }
    }

    pub(crate) fn value(self, u: f64) -> f64 {
        let u = self.confined(u);
        match self {
            Self::Exp => pxfm::f_exp(u),
            Self::Log => pxfm::f_log(u),
            Self::Power(exponent) => power(u, exponent),
            Self::Abs => u.abs(),
            Self::Entropy => product(u, pxfm::f_log(u)),
            Self::Cosh => pxfm::f_cosh(u),
            Self::Sinh => pxfm::f_sinh(u),
            Self::Tanh => pxfm::f_tanh(u),
            Self::Atan => pxfm::f_atan(u),
            Self::Asinh => pxfm::f_asinh(u),
            Self::Sin => pxfm::f_sin(u),
            Self::Cos => pxfm::f_cos(u),
        }
    }

    pub(super) fn slope(self, u: f64) -> f64 {
        let u = self.confined(u);
        match self {
            Self::Exp => pxfm::f_exp(u),
            Self::Log => 1.0 / u,
            Self::Power(exponent) => exponent * power(u, exponent - 1.0),
            Self::Abs => f64::from(u > 0.0) - f64::from(u < 0.0),
            Self::Entropy => pxfm::f_log(u) + 1.0,
            Self::Cosh => pxfm::f_sinh(u),
            Self::Sinh => pxfm::f_cosh(u),
            Self::Tanh => power(pxfm::f_cosh(u), -2.0),
            Self::Atan => 1.0 / (1.0 + u * u),
            Self::Asinh => 1.0 / pxfm::f_hypot(1.0, u),
            Self::Sin => pxfm::f_cos(u),
            Self::Cos => -pxfm::f_sin(u),
        }
    }

    /// Where it is least, if it falls before that point and rises after it.
    pub(super) fn minimizer(self) -> Option<f64> {
        match self {
            Self::Abs | Self::Cosh => Some(0.0),
            Self::Power(exponent) if exponent > 0.0 && exponent % 2.0 == 0.0 => Some(0.0),
            Self::Entropy => Some(1.0 / std::f64::consts::E),
            _ => None,
        }
    }

    /// Its least and greatest value for these arguments, each rounded to nearest.
    pub(super) fn range(self, (lower, upper): Range) -> Range {
        if let Self::Sin | Self::Cos = self {
            let arguments = Interval::new(lower, upper);
            let range = if self == Self::Sin { arguments.sin() } else { arguments.cos() };
            return (range.lower, range.upper);
        }
        let (first, last) = (self.value(lower), self.value(upper));
        let inner = self.minimizer().filter(|&at| lower < at && at < upper);
        (inner.map_or(first.min(last), |at| self.value(at)), first.max(last))
    }

    /// 1 if it is convex for these arguments, -1 if it is concave, and otherwise 0.
    pub(super) fn bend(self, (lower, upper): Range) -> f64 {
        let sign = |(lower, upper): Range| match (lower >= 0.0, upper <= 0.0) {
            (true, _) => 1.0,
            (_, true) => -1.0,
            _ => 0.0,
        };
        match self {
            Self::Exp | Self::Abs | Self::Entropy | Self::Cosh => 1.0,
            Self::Log => -1.0,
            Self::Power(exponent) if exponent > 0.0 && exponent % 2.0 == 1.0 => {
                sign((lower, upper))
            }
            Self::Power(exponent) => (exponent * (exponent - 1.0)).signum(),
            Self::Sinh => sign((lower, upper)),
            Self::Tanh | Self::Atan | Self::Asinh => -sign((lower, upper)),
            Self::Sin | Self::Cos => -sign(self.range((lower, upper))),
        }
    }

    /// Where it has no [`bend`](Self::bend): how far its slope in the range can be from that at `at`.
    pub(super) fn slope_spread(self, (lower, upper): Range, at: f64) -> f64 {
        match self {
            Self::Sin | Self::Cos => (at - lower).max(upper - at).min(2.0),
            // The slope of each of the others is monotone on both sides of zero.
            _ => [lower, 0.0, upper]
                .map(|u| (self.slope(u) - self.slope(at)).abs())
                .into_iter()
                .fold(0.0, f64::max),
        }
    }

    /// An argument at which it has this `value`: the one that is not negative, if there are two. The value must be
    /// one that it takes, or a limit of such. `None` if there is no formula.
    pub(super) fn inverse(self, value: f64) -> Option<f64> {
        match self {
            Self::Exp => Some(pxfm::f_log(value.max(0.0))),
            Self::Log => Some(pxfm::f_exp(value)),
            Self::Power(exponent) if exponent > 0.0 && exponent % 2.0 == 1.0 => {
                Some(power(value.abs(), 1.0 / exponent).copysign(value))
            }
            Self::Power(exponent) => Some(power(value.max(0.0).abs(), 1.0 / exponent)),
            Self::Abs => Some(value),
            Self::Cosh => Some(pxfm::f_acosh(value.max(1.0))),
            _ => None,
        }
    }
}

/// The common exponents are several times faster by a few products, at an error of 2 ε or less.
fn power(base: f64, exponent: f64) -> f64 {
    match exponent {
        1.0 => base,
        2.0 => base * base,
        3.0 => base * base * base,
        4.0 => (base * base) * (base * base),
        0.5 => base.sqrt(),
        -0.5 => 1.0 / base.sqrt(),
        -1.0 => 1.0 / base,
        _ => pxfm::f_pow(base, exponent),
    }
}
