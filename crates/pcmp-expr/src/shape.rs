//! Convexity by the rules of composition (Boyd and Vandenberghe, *Convex Optimization*, 3.2).
//!
//! The rules apply on a box. Variables whose range is a point are constants, and a function that is
//! undefined on part of the box counts as convex if it is so on a convex domain.

use crate::Tape;
use crate::expression::{Binary, Unary};
use crate::steps::Step;
use crate::sum::Sum;
use pcmp_model::{Interval, Piece, Polynomial};

/// What is known of one step of a tape.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shape {
    /// Its degree as a polynomial, or 3 for anything beyond two.
    pub(crate) degree: u8,
    pub(crate) is_convex: bool,
    pub(crate) is_concave: bool,
    /// Whether its logarithm is convex, as that of a sum of exponentials is.
    is_log_convex: bool,
    /// The greatest `p` for which it is known to be `g^p`, with a convex `g` that is not negative. It is 2 for a sum of
    /// squares, and 0 if nothing is known. A sum has the least of its terms', since a `p`-norm is convex.
    pub(crate) root: f64,
    /// The variable and the slope, if it is affine in a single variable.
    line: Option<(u32, Interval)>,
    /// Pairs of a step and its exponent, if it is a constant times a product of powers of affine functions
    /// that are not negative.
    powers: Option<Vec<(u32, f64)>>,
}

/// A tape, with its steps' ranges on the box and their values at one point of it.
pub(crate) struct Composition<'a> {
    pub(crate) tape: &'a Tape,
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

    fn constant(range: Interval) -> Self {
        let is_positive = sign_of(range) > 0;
        let root = if is_positive { f64::INFINITY } else { 0.0 };
        Self { is_log_convex: is_positive, root, ..Self::affine(0) }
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
            root: if sign > 0 { self.root } else { 0.0 },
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
            root: self.root.min(other.root),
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
        let mut shapes: Vec<Shape> = Vec::with_capacity(self.ranges.len());
        for (k, (&step, &range)) in self.tape.steps.iter().zip(self.ranges).enumerate() {
            let is_root =
                matches!(step, Step::Unary(Unary::Sqrt, _) | Step::Binary(Binary::Power, ..));
            for operand in step.operands().filter(|_| self.tape.degrees[k] > 2) {
                self.multiply_out(operand as u32, is_root, &mut shapes[operand]);
            }
            let mut shape = match step {
                Step::Variable(j) if range.as_point().is_none() => {
                    Shape { line: Some((j, Interval::point(1.0))), ..Shape::affine(1) }
                }
                _ if step.operands().all(|operand| shapes[operand].degree == 0) => {
                    Shape::constant(range)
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
            if shape.is_convex && sign_of(range) > 0 {
                shape.root = shape.root.max(1.0);
            }
            shapes.push(shape);
        }
        shapes
    }

    /// Learns from the Hessian what the composition of a quadratic step `k`, such as `x'Qx`, does not show. Under a
    /// root, it also matters whether the step is a sum of squares.
    fn multiply_out(&self, k: u32, is_under_root: bool, shape: &mut Shape) {
        let is_known =
            shape.is_concave || (shape.is_convex && (shape.root >= 2.0 || !is_under_root));
        if self.tape.degrees[k as usize] != 2 || is_known {
            return;
        }
        let Some(mut polynomial) = Sum::of(self.tape, k, 1.0).expanded(self.tape) else { return };
        let Some(n) = polynomial
            .quadratic_terms()
            .filter(|term| term.0 == term.1)
            .map(|term| term.1 + 1)
            .max()
        else {
            return;
        };
        let n = polynomial.linear_terms().map(|term| term.0 + 1).fold(n, usize::max);
        let is_convex =
            |n: usize, polynomial: &Polynomial| Piece::from_polynomial(n, polynomial).is_ok();
        shape.is_convex |= is_convex(n, &polynomial);
        shape.is_concave |= !shape.is_convex && is_convex(n, &-polynomial.clone());
        if shape.is_convex && is_under_root {
            // It is a sum of squares if it stays convex with one more variable in the place of the number 1.
            for (j, slope) in polynomial.clone().linear_terms() {
                polynomial.add_term(slope, [Some(j), Some(n)]);
            }
            polynomial.add_term(polynomial.constant_term(), [Some(n); 2]);
            if is_convex(n + 1, &polynomial) {
                shape.root = shape.root.max(2.0);
            }
        }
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
            Binary::Subtract if right.degree == 0 => left.plus(&Shape::constant(-right_range)),
            Binary::Subtract => left.plus(&right.times(Interval::point(-1.0))),
            Binary::Multiply if left.degree == 0 => right.times(left_range),
            Binary::Multiply if right.degree == 0 => left.times(right_range),
            Binary::Multiply if a == b => self.power(a, 2.0, shapes),
            Binary::Multiply => {
                let of_entropy = self.entropy(a, b, shapes).or_else(|| self.entropy(b, a, shapes));
                let is_log_convex = left.is_log_convex && right.is_log_convex;
                Shape {
                    degree: (left.degree + right.degree).min(3),
                    is_log_convex,
                    powers: product(left, right, 1.0),
                    ..Shape::curved(of_entropy.unwrap_or(is_log_convex.into()))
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
            // One argument that is the greater on the whole box makes the other one needless.
            Binary::Max | Binary::Min
                if left_range.hull(right_range).is_continuous
                    && (left_range.upper <= right_range.lower
                        || right_range.upper <= left_range.lower) =>
            {
                let is_left = (op == Binary::Min) == (left_range.upper <= right_range.lower);
                Shape { powers: None, ..if is_left { left } else { right }.clone() }
            }
            Binary::Max | Binary::LogAddExp => {
                Shape::curved((left.is_convex && right.is_convex).into())
            }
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
        // An even power of an affine function is that of its absolute value.
        let root = exponent * if is_even && base.degree == 1 { 1.0 } else { base.root };
        // The exponent 1/3 undoes a cube only up to its rounding.
        if root >= 1.0 - 4.0 * f64::EPSILON {
            (shape.is_convex, shape.root) = (true, root);
        }
        if exponent == 2.0 && base.degree == 1 {
            shape.degree = 2;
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

    /// The sign of `c`, if the product of the steps is `c u log(u)` for an affine `u`.
    fn entropy(&self, factor: u32, logarithm: u32, shapes: &[Shape]) -> Option<i8> {
        let Step::Unary(Unary::Log, argument) = self.tape.steps[logarithm as usize] else {
            return None;
        };
        let of_lines = || {
            self.determinant(factor, argument, shapes).filter(|own| own.contains(0.0))?;
            let ratio = shapes[factor as usize].line?.1 / shapes[argument as usize].line?.1;
            (!ratio.contains(0.0)).then(|| sign_of(ratio))
        };
        let is_same = factor == argument;
        let is_opposite = self.tape.steps[factor as usize] == Step::Unary(Unary::Negate, argument);
        (shapes[factor as usize].degree == 1).then_some(())?;
        is_same.then_some(1).or(is_opposite.then_some(-1)).or_else(of_lines)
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
