//! The ranges of the elementary functions.
//!
//! Rust promises no accuracy for its own, so the values come from `pxfm`, which rounds to nearest.

use crate::Interval;
use crate::interval::is_exact_product;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

const ALL: Interval = Interval::new(f64::NEG_INFINITY, f64::INFINITY);
const NONNEGATIVE: Interval = Interval::new(0.0, f64::INFINITY);
const POSITIVE: Interval = Interval::new(0.0_f64.next_up(), f64::INFINITY);
const FROM_ONE: Interval = Interval::new(1.0, f64::INFINITY);
const UNIT: Interval = Interval::new(-1.0, 1.0);
const OPEN_UNIT: Interval = Interval::new((-1.0_f64).next_up(), 1.0_f64.next_down());

/// Defines the ranges of monotone functions, each by its value, its domain and its image.
macro_rules! monotone {
    ($($name:ident: $value:path, $domain:expr => $image:expr;)*) => {$(
        #[doc = concat!("The range of `", stringify!($name), "`.")]
        pub fn $name(self) -> Self {
            match self.meet($domain) == Some(self) {
                true => self.at_ends($value).within($image),
                false => Self::UNKNOWN,
            }
        }
    )*};
}

impl Interval {
    monotone! {
        exp: pxfm::f_exp, ALL => NONNEGATIVE;
        ln: pxfm::f_log, POSITIVE => ALL;
        log10: pxfm::f_log10, POSITIVE => ALL;
        atan: pxfm::f_atan, ALL => ALL;
        sinh: pxfm::f_sinh, ALL => ALL;
        tanh: pxfm::f_tanh, ALL => UNIT;
        asin: pxfm::f_asin, UNIT => ALL;
        acos: pxfm::f_acos, UNIT => NONNEGATIVE;
        asinh: pxfm::f_asinh, ALL => ALL;
        acosh: pxfm::f_acosh, FROM_ONE => NONNEGATIVE;
        atanh: pxfm::f_atanh, OPEN_UNIT => ALL;
    }

    /// The hull of `function` at both ends. Where these functions take 0 or 1 to 0 or 1, that is exact.
    fn at_ends(self, function: fn(f64) -> f64) -> Self {
        let is_trivial = |value: f64| value == 0.0 || value == 1.0;
        self.at_corners(Self::ZERO, |x, _| {
            let value = function(x);
            Self::rounded(value, is_trivial(x) && is_trivial(value))
        })
    }

    /// Without what outward rounding has added beyond the function's `image`.
    fn within(self, image: Self) -> Self {
        self.meet(image).unwrap_or(Self::UNKNOWN)
    }

    /// The range of the square root.
    pub fn sqrt(self) -> Self {
        self.at_corners(Self::ZERO, |x, _| {
            let root = x.sqrt();
            Self::rounded(root, x == 0.0 || is_exact_product(root, root, x))
        })
    }

    /// The range of the absolute value.
    pub fn abs(self) -> Self {
        Self { lower: self.lower.max(-self.upper).max(0.0), upper: self.magnitude(), ..self }
    }

    /// The range of the lesser of the two.
    pub fn min(self, other: Self) -> Self {
        Self { upper: self.upper.min(other.upper), ..self.hull(other) }
    }

    /// The range of the greater of the two.
    pub fn max(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), ..self.hull(other) }
    }

    /// The range of `cosh`.
    pub fn cosh(self) -> Self {
        self.abs().at_ends(pxfm::f_cosh).within(FROM_ONE)
    }

    /// The range of `sin`.
    pub fn sin(self) -> Self {
        self.wave(pxfm::f_sin, FRAC_PI_2)
    }

    /// The range of `cos`.
    pub fn cos(self) -> Self {
        self.wave(pxfm::f_cos, 0.0)
    }

    /// The range of a `function` with period 2π that is 1 at `crest`, and -1 half a period later.
    fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        let ends = self.at_ends(function).within(UNIT);
        let lower = if self.may_hold(crest + PI, TAU) { -1.0 } else { ends.lower };
        let upper = if self.may_hold(crest, TAU) { 1.0 } else { ends.upper };
        Self { lower, upper, ..self }
    }

    /// The range of `tan`.
    pub fn tan(self) -> Self {
        if self.may_hold(FRAC_PI_2, PI) { Self::UNKNOWN } else { self.at_ends(pxfm::f_tan) }
    }

    /// Whether `phase + k * period` may lie between the ends for a whole `k`. Both are rounded
    /// multiples of π.
    fn may_hold(self, phase: f64, period: f64) -> bool {
        let periods = (self - Self::rounded(phase, false)) / Self::rounded(period, false);
        self.lower < self.upper && periods.lower.ceil() <= periods.upper
    }

    /// The range of the angle of the point `(x, self)`.
    pub fn atan2(self, x: Self) -> Self {
        // The angle jumps across the negative x-axis, and is monotone in each argument elsewhere.
        if self.contains(0.0) && x.lower <= 0.0 {
            return Self::UNKNOWN;
        }
        self.at_corners(x, |y, x| Self::rounded(pxfm::f_atan2(y, x), y == 0.0))
    }

    /// The range of `self` to the power `exponent`. A negative base needs a whole exponent.
    pub fn pow(self, exponent: Self) -> Self {
        match exponent.as_point().filter(|&whole| whole == f64::from(whole as i16)) {
            Some(whole) if whole < 0.0 => Self::point(1.0) / self.whole_power(-whole as u32),
            Some(whole) => self.whole_power(whole as u32),
            None if self.lower > 0.0 || (self.lower == 0.0 && exponent.lower > 0.0) => {
                let corner = |base: f64, exponent: f64| {
                    let is_exact = base == 0.0 || base == 1.0 || exponent == 0.0;
                    Self::rounded(pxfm::f_pow(base, exponent), is_exact)
                };
                self.at_corners(exponent, corner).within(NONNEGATIVE)
            }
            None => Self::UNKNOWN,
        }
    }

    /// An odd power rises with the base, and an even one with its absolute value.
    fn whole_power(self, exponent: u32) -> Self {
        let (base, image) = if exponent % 2 == 1 { (self, ALL) } else { (self.abs(), NONNEGATIVE) };
        let by_squaring = |end: f64, _| {
            let end = Self::rounded(end, end.is_finite());
            let bits = (0..u32::BITS - exponent.leading_zeros()).rev();
            bits.fold(Self::point(1.0), |power, bit| match exponent >> bit & 1 {
                1 => power * power * end,
                _ => power * power,
            })
        };
        base.at_corners(Self::ZERO, by_squaring).within(image)
    }
}
