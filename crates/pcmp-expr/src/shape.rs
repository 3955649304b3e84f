//! Convexity by the rules of composition (Boyd and Vandenberghe, *Convex Optimization*, 3.2).
//!
//! The rules apply on a box. Variables whose range is a point are constants, and a function that is
//! undefined on part of the box counts as convex if it is so on a convex domain.

use crate::expression::{Binary, Unary};
use crate::steps::Step;
use pcmp_model::Interval;

/// What is known of one step of a tape.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shape {
    /// Its degree as a polynomial, or 3 for anything beyond two.
    pub(crate) degree: u8,
    pub(crate) is_convex: bool,
    pub(crate) is_concave: bool,
    /// Whether its logarithm is convex, as that of a sum of exponentials is.
    is_log_convex: bool,
    /// Whether it is a sum of squares of affine functions, so that its root is convex.
    is_sum_of_squares: bool,
    /// The variable and the slope, if it is affine in a single variable.
    line: Option<(u32, Interval)>,
    /// Pairs of a step and its exponent, if it is a constant times a product of powers of affine functions
    /// that are not negative.
    powers: Option<Vec<(u32, f64)>>,
}

/// The steps of a tape, with their ranges on the box and their values at one point of it.
pub(crate) struct Composition<'a> {
    pub(crate) steps: &'a [Step],
    pub(crate) ranges: &'a [Interval],
    pub(crate) values: &'a [Interval],
}

/// The signs of a function's first and second derivative on its argument's range: 1, -1, or 0 if unknown.
#[derive(Clone, Copy)]
struct Signs(i8, i8);

fn sign_of(range: Interval) -> i8 {
    i8::from(range.lower >= 0.0) - i8::from(range.upper <= 0.0 && range.lower < 0.0)
}

impl Shape {
    fn curved(sign: i8) -> Self {
        Self { degree: 3, is_convex: sign > 0, is_concave: sign < 0, ..Self::default() }
    }

    fn affine(degree: u8) -> Self {
        Self { degree, is_convex: true, is_concave: true, ..Self::default() }
    }

    /// Whether it is convex for a positive `sign`, or concave for a negative one.
    pub(crate) fn bends(&self, sign: i8) -> bool {
        self.degree <= 1 || (sign > 0 && self.is_convex) || (sign < 0 && self.is_concave)
    }

    fn times(&self, factor: Interval) -> Self {
        let sign = sign_of(factor);
        Self {
            degree: self.degree,
            is_convex: self.bends(sign),
            is_concave: self.bends(-sign),
            is_log_convex: self.is_log_convex && sign > 0,
            is_sum_of_squares: self.is_sum_of_squares && sign > 0,
            line: self.line.map(|(j, slope)| (j, slope * factor)),
            powers: self.powers.clone(),
        }
    }

    fn plus(&self, other: &Self) -> Self {
        let line = match (self.line, other.line) {
            (Some((j, a)), Some((k, b))) if j == k => Some((j, a + b)),
            (line, _) if other.degree == 0 => line,
            (_, line) if self.degree == 0 => line,
            _ => None,
        };
        Self {
            degree: self.degree.max(other.degree),
            is_convex: self.is_convex && other.is_convex,
            is_concave: self.is_concave && other.is_concave,
            is_log_convex: self.is_log_convex && other.is_log_convex,
            is_sum_of_squares: self.is_sum_of_squares && other.is_sum_of_squares,
            line,
            powers: None,
        }
    }

    /// `f(self)` bends as `f` does if `self` bends the same way where `f` rises, or the other way where it falls.
    fn within(&self, Signs(slope, curvature): Signs) -> Self {
        Self::curved(if self.bends(slope * curvature) { curvature } else { 0 })
    }
}

impl Composition<'_> {
    /// The shape of each step.
    pub(crate) fn shapes(&self) -> Vec<Shape> {
        let mut shapes: Vec<Shape> = Vec::with_capacity(self.steps.len());
        for (k, (&step, &range)) in self.steps.iter().zip(self.ranges).enumerate() {
            let mut shape = match step {
                Step::Variable(j) if range.as_point().is_none() => {
                    Shape { line: Some((j, Interval::point(1.0))), ..Shape::affine(1) }
                }
                _ if step.operands().all(|operand| shapes[operand].degree == 0) => {
                    let is_positive = sign_of(range) > 0;
                    Shape {
                        is_log_convex: is_positive,
                        is_sum_of_squares: is_positive,
                        ..Shape::affine(0)
                    }
                }
                Step::Unary(op, a) => self.unary(op, a, &shapes),
                Step::Binary(op, a, b) => self.binary(op, a, b, &shapes),
                Step::Number(_) | Step::Variable(_) => Shape::default(),
            };
            if shape.degree == 1 {
                shape.powers = (sign_of(range) > 0).then(|| vec![(k as u32, 1.0)]);
            } else if let Some(powers) = &shape.powers {
                let sign = bend_of_powers(powers) * sign_of(self.values[k]);
                let is_nonzero = !self.values[k].contains(0.0);
                shape.is_convex |= is_nonzero && sign > 0;
                shape.is_concave |= is_nonzero && sign < 0;
            }
            shapes.push(shape);
        }
        shapes
    }

    fn unary(&self, op: Unary, a: u32, shapes: &[Shape]) -> Shape {
        let (inner, side) = (&shapes[a as usize], sign_of(self.ranges[a as usize]));
        match op {
            Unary::Negate => inner.times(Interval::point(-1.0)),
            Unary::Exp => Shape { is_log_convex: inner.is_convex, ..inner.within(Signs(1, 1)) },
            Unary::Log | Unary::Log10 if inner.is_log_convex => Shape::curved(1),
            // The logarithm of a product of powers is a weighted sum of logarithms.
            Unary::Log | Unary::Log10
                if inner
                    .powers
                    .as_ref()
                    .is_some_and(|all| all.iter().all(|power| power.1 >= 0.0)) =>
            {
                Shape::curved(-1)
            }
            Unary::Log | Unary::Log10 | Unary::Acosh => inner.within(Signs(1, -1)),
            Unary::Sqrt => self.power(a, 0.5, shapes),
            Unary::Abs | Unary::Cosh => inner.within(Signs(side, 1)),
            Unary::Sinh => inner.within(Signs(1, side)),
            Unary::Tanh | Unary::Atan | Unary::Asinh => inner.within(Signs(1, -side)),
            _ => Shape::curved(0),
        }
    }

    fn binary(&self, op: Binary, a: u32, b: u32, shapes: &[Shape]) -> Shape {
        let (left, right) = (&shapes[a as usize], &shapes[b as usize]);
        let (left_range, right_range) = (self.ranges[a as usize], self.ranges[b as usize]);
        match op {
            Binary::Add => left.plus(right),
            Binary::Subtract if right.degree == 0 => {
                let is_positive = sign_of(-right_range) > 0;
                left.plus(&Shape {
                    is_log_convex: is_positive,
                    is_sum_of_squares: is_positive,
                    ..Shape::affine(0)
                })
            }
            Binary::Subtract => left.plus(&right.times(Interval::point(-1.0))),
            Binary::Multiply if left.degree == 0 => right.times(left_range),
            Binary::Multiply if right.degree == 0 => left.times(right_range),
            Binary::Multiply if a == b => self.power(a, 2.0, shapes),
            Binary::Multiply => {
                let is_entropy = self.is_entropy(a, b, shapes) || self.is_entropy(b, a, shapes);
                let is_log_convex = left.is_log_convex && right.is_log_convex;
                Shape {
                    degree: (left.degree + right.degree).min(3),
                    is_log_convex,
                    powers: product(left, right, 1.0),
                    ..Shape::curved((is_entropy || is_log_convex).into())
                }
            }
            Binary::Divide if right.degree == 0 => left.times(Interval::point(1.0) / right_range),
            Binary::Divide if left.degree == 0 => self.power(b, -1.0, shapes).times(left_range),
            Binary::Divide => {
                // For lines, `a / b` is a constant minus `(a'b - ab') / (b' b)`.
                let factor = self.determinant(a, b, shapes).zip(right.line);
                let shape = factor.map_or(Shape::curved(0), |(determinant, (_, slope))| {
                    self.power(b, -1.0, shapes).times(-determinant / slope)
                });
                let Shape { is_convex, is_concave, .. } = shape;
                Shape {
                    is_convex,
                    is_concave,
                    powers: product(left, right, -1.0),
                    ..Shape::curved(0)
                }
            }
            // A computed exponent is known to a few rounding units, and no rule hinges on those.
            Binary::Power if right.degree == 0 => self.power(a, right_range.middle(), shapes),
            Binary::Power if left.degree == 0 => {
                let exponent = right.times(left_range.ln());
                Shape { is_log_convex: exponent.is_convex, ..exponent.within(Signs(1, 1)) }
            }
            Binary::Max => Shape::curved((left.is_convex && right.is_convex).into()),
            Binary::Min => Shape::curved(-i8::from(left.is_concave && right.is_concave)),
            _ => Shape::curved(0),
        }
    }

    fn power(&self, a: u32, exponent: f64, shapes: &[Shape]) -> Shape {
        let (base, range) = (&shapes[a as usize], self.ranges[a as usize]);
        if exponent == 1.0 {
            return base.clone();
        }
        let sign = |value: f64| sign_of(Interval::point(value));
        let if_positive = Signs(sign(exponent), sign(exponent * (exponent - 1.0)));
        let is_whole = exponent.fract() == 0.0;
        let is_even = exponent % 2.0 == 0.0;
        let signs = match sign_of(range) {
            1 => if_positive,
            -1 if is_even => Signs(-if_positive.0, if_positive.1),
            -1 if is_whole => Signs(if_positive.0, -if_positive.1),
            _ if is_even && exponent > 0.0 => Signs(0, 1),
            // The domain is where the base is not negative, which is convex for a concave base.
            _ if !is_whole && base.is_concave => if_positive,
            _ => Signs(0, 0),
        };
        let mut shape = base.within(signs);
        shape.is_convex |= base.is_sum_of_squares && exponent >= 0.5;
        if exponent == 2.0 && base.degree == 1 {
            (shape.degree, shape.is_sum_of_squares) = (2, true);
        }
        let raised =
            |all: &Vec<(u32, f64)>| all.iter().map(|&(k, own)| (k, own * exponent)).collect();
        let on_domain = (base.degree == 1 && !is_whole).then(|| vec![(a, exponent)]);
        Shape { powers: base.powers.as_ref().map(raised).or(on_domain), ..shape }
    }

    /// `a'b - ab'` for two affine functions of the same variable. It is the same at every point.
    fn determinant(&self, a: u32, b: u32, shapes: &[Shape]) -> Option<Interval> {
        let ((j, a_slope), (k, b_slope)) = (shapes[a as usize].line?, shapes[b as usize].line?);
        (j == k).then(|| a_slope * self.values[b as usize] - self.values[a as usize] * b_slope)
    }

    /// Whether the product of the steps is `u log(c u)` for an affine `u` and a positive `c`.
    fn is_entropy(&self, factor: u32, logarithm: u32, shapes: &[Shape]) -> bool {
        let Step::Unary(Unary::Log, argument) = self.steps[logarithm as usize] else {
            return false;
        };
        let is_multiple = || {
            self.determinant(factor, argument, shapes).is_some_and(|own| own.contains(0.0))
                && (self.values[factor as usize] * self.values[argument as usize]).lower > 0.0
        };
        shapes[factor as usize].degree == 1 && (factor == argument || is_multiple())
    }
}

/// The powers of `left * right^exponent`.
fn product(left: &Shape, right: &Shape, exponent: f64) -> Option<Vec<(u32, f64)>> {
    let mut powers = left.powers.clone()?;
    for &(k, own) in right.powers.as_ref()? {
        match powers.iter_mut().find(|power| power.0 == k) {
            Some(power) => power.1 += exponent * own,
            None => powers.push((k, exponent * own)),
        }
    }
    Some(powers)
}

/// A product of powers is concave if no exponent is negative and they add up to at most 1. It is convex if
/// none is positive, or if one is and they add up to at least 1.
fn bend_of_powers(powers: &[(u32, f64)]) -> i8 {
    let total: f64 = powers.iter().map(|power| power.1).sum();
    // Exponents such as 0.3 and 0.7 add up to 1 only as decimals.
    let rounding = f64::EPSILON * powers.iter().map(|power| power.1.abs()).sum::<f64>();
    match powers.iter().filter(|power| power.1 > 0.0).count() {
        0 => 1,
        1 if total >= 1.0 - rounding => 1,
        _ if total <= 1.0 + rounding && powers.iter().all(|power| power.1 >= 0.0) => -1,
        _ => 0,
    }
}
