//! Polynomials of degree two at most, with double-double coefficients.

use crate::arithmetic::times;
use crate::error::ModelError;
use ndarray::{ArrayView1, ArrayView2};
use std::collections::BTreeMap;
use std::ops::{Add, Div, Mul, Neg, Sub};
use twofloat::TwoFloat;

/// A product of at most two variables. A pair holds its smaller index first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Monomial {
    One,
    Single(usize),
    Pair(usize, usize),
}

impl Monomial {
    fn times(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::One, factor) | (factor, Self::One) => Some(factor),
            (Self::Single(i), Self::Single(j)) => Some(Self::Pair(i.min(j), i.max(j))),
            _ => None,
        }
    }

    fn factors(self) -> [Option<usize>; 2] {
        match self {
            Self::One => [None, None],
            Self::Single(j) => [Some(j), None],
            Self::Pair(i, j) => [Some(i), Some(j)],
        }
    }

    pub(crate) fn last_variable(self) -> Option<usize> {
        match self {
            Self::One => None,
            Self::Single(j) | Self::Pair(_, j) => Some(j),
        }
    }
}

pub(crate) type Term = (Monomial, TwoFloat);

pub(crate) const ZERO: TwoFloat = TwoFloat::from_f64(0.0);

/// A polynomial of degree two at most, from which a [`Piece`](crate::Piece) or a constraint is made.
///
/// Coefficients carry about 32 digits, so `(x - 5e6)^2` loses nothing by being multiplied out.
///
/// ```
/// use pcmp_model::{Piece, Polynomial};
///
/// let offset = Polynomial::variable(0) - Polynomial::constant(5_000_000.1);
/// let square = offset.checked_mul(&offset).expect("the degree is two");
/// let piece = Piece::from_polynomial(1, &square)?;
/// assert!((piece.value(ndarray::aview1(&[5_000_000.2])) - 0.01).abs() < 1e-9);
/// # Ok::<(), pcmp_model::ModelError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polynomial {
    /// No coefficient is zero.
    terms: BTreeMap<Monomial, TwoFloat>,
}

impl Polynomial {
    pub(super) fn of_terms(terms: &[Term]) -> Self {
        Self { terms: terms.iter().copied().collect() }
    }

    /// Its terms, if their numbers are in range and they have no more than `dimension` variables.
    pub(super) fn checked_terms(&self, dimension: usize) -> Result<Vec<Term>, ModelError> {
        for (monomial, coefficient) in self.terms() {
            ModelError::check_numbers("a coefficient", &[coefficient.hi()])?;
            if let Some(last) = monomial.last_variable().filter(|&last| last >= dimension) {
                ModelError::check_length("the polynomial's point", dimension, last + 1)?;
            }
        }
        Ok(self.terms().collect())
    }

    /// The constant `value`.
    pub fn constant(value: f64) -> Self {
        let mut result = Self::default();
        result.accumulate(Monomial::One, value.into());
        result
    }

    /// The variable at position `index`.
    pub fn variable(index: usize) -> Self {
        Self { terms: BTreeMap::from([(Monomial::Single(index), 1.0.into())]) }
    }

    /// `1/2 x'Qx + linear'x + constant`, where only the symmetric part of `Q = hessian` counts.
    pub fn quadratic(
        hessian: Option<ArrayView2<f64>>,
        linear: ArrayView1<f64>,
        constant: f64,
    ) -> Result<Self, ModelError> {
        Ok(Self { terms: dense_terms(hessian, linear, constant)?.into_iter().collect() })
    }

    /// Adds `coefficient * x_i * x_j` for the `factors` `[i, j]`, of which a missing one is 1. That
    /// is many times faster than building the term.
    pub fn add_term(&mut self, coefficient: f64, factors: [Option<usize>; 2]) {
        let monomial = match factors {
            [None, None] => Monomial::One,
            [Some(j), None] | [None, Some(j)] => Monomial::Single(j),
            [Some(i), Some(j)] => Monomial::Pair(i.min(j), i.max(j)),
        };
        self.accumulate(monomial, coefficient.into());
    }

    /// 0, 1 or 2.
    pub fn degree(&self) -> usize {
        match self.terms.last_key_value() {
            None | Some((Monomial::One, _)) => 0,
            Some((Monomial::Single(_), _)) => 1,
            Some((Monomial::Pair(..), _)) => 2,
        }
    }

    /// The number of nonzero coefficients.
    pub fn n_terms(&self) -> usize {
        self.terms.len()
    }

    /// The value at the origin.
    pub fn constant_term(&self) -> f64 {
        self.terms.get(&Monomial::One).map_or(0.0, TwoFloat::hi)
    }

    /// The coefficient of degree one of the variable at `index`.
    pub fn slope(&self, index: usize) -> f64 {
        self.terms.get(&Monomial::Single(index)).map_or(0.0, TwoFloat::hi)
    }

    /// Removes the term of degree one of the variable at `index`, and returns its coefficient.
    #[doc(hidden)]
    pub fn remove_slope(&mut self, index: usize) -> f64 {
        self.terms.remove(&Monomial::Single(index)).map_or(0.0, |coefficient| coefficient.hi())
    }

    /// The nonzero coefficients of degree one, by ascending variable.
    pub fn linear_terms(&self) -> impl Iterator<Item = (usize, f64)> {
        let low = self.terms().take_while(|term| !matches!(term.0, Monomial::Pair(..)));
        low.filter_map(|(monomial, coefficient)| match monomial {
            Monomial::Single(j) => Some((j, coefficient.hi())),
            _ => None,
        })
    }

    /// The nonzero coefficients of `x_i x_j` as `(i, j, coefficient)`, with `i <= j`, ascending.
    pub fn quadratic_terms(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.terms().filter_map(|(monomial, coefficient)| match monomial {
            Monomial::Pair(i, j) => Some((i, j, coefficient.hi())),
            _ => None,
        })
    }

    /// The value at `x`.
    ///
    /// # Panics
    /// If `x` lacks one of the variables.
    pub fn value(&self, x: ArrayView1<f64>) -> f64 {
        value(&self.terms().collect::<Vec<_>>(), x)
    }

    /// The value at `x` less `limit`. No digits are lost where the two nearly cancel.
    ///
    /// # Panics
    /// If `x` lacks one of the variables.
    #[doc(hidden)]
    pub fn excess(&self, x: ArrayView1<f64>, limit: f64) -> f64 {
        value(&self.terms().chain([(Monomial::One, (-limit).into())]).collect::<Vec<_>>(), x)
    }

    /// The same function with the variable `j` at `position(j)`. The positions must keep the variables' order.
    #[doc(hidden)]
    pub fn renumbered(&self, position: impl Fn(usize) -> usize) -> Self {
        let renumber = |(monomial, coefficient): Term| match monomial {
            Monomial::One => (monomial, coefficient),
            Monomial::Single(j) => (Monomial::Single(position(j)), coefficient),
            Monomial::Pair(i, j) => (Monomial::Pair(position(i), position(j)), coefficient),
        };
        Self { terms: self.terms().map(renumber).collect() }
    }

    /// The polynomial with each variable replaced by its `definition`, where it has one. It is `None` if that
    /// gives a degree above two.
    ///
    /// A coefficient that cancels up to the rounding of this arithmetic is zero. In a linear result, so is a slope
    /// that cancels up to the rounding of doubles: `0.3 x - 3 y` vanishes for `y = 0.1 x`.
    #[doc(hidden)]
    pub fn substituted<'a>(&self, definition: impl Fn(usize) -> Option<&'a Self>) -> Option<Self> {
        const CANCELLED: f64 = 4.0 * f64::EPSILON;
        const NOISE: f64 = 1024.0 * f64::EPSILON * f64::EPSILON;
        let factor = |j: Option<usize>| -> Vec<Term> {
            match j.and_then(&definition) {
                Some(own) => own.terms().collect(),
                None => vec![(j.map_or(Monomial::One, Monomial::Single), 1.0.into())],
            }
        };
        // Each coefficient, and the sum of the sizes of its parts.
        let mut sums: BTreeMap<Monomial, (TwoFloat, f64)> = BTreeMap::new();
        for (monomial, coefficient) in self.terms() {
            let [left, right] = monomial.factors().map(factor);
            for (&(left, a), &(right, b)) in
                left.iter().flat_map(|a| right.iter().map(move |b| (a, b)))
            {
                let part = coefficient * a * b;
                let sum = sums.entry(left.times(right)?).or_insert((ZERO, 0.0));
                *sum = (sum.0 + part, sum.1 + part.hi().abs());
            }
        }
        sums.retain(|_, (sum, size)| sum.hi().abs() > NOISE * *size);
        if sums.keys().all(|monomial| !matches!(monomial, Monomial::Pair(..))) {
            sums.retain(|&monomial, (sum, size)| {
                monomial == Monomial::One || sum.hi().abs() > CANCELLED * *size
            });
        }
        Some(Self { terms: sums.into_iter().map(|(monomial, sum)| (monomial, sum.0)).collect() })
    }

    /// The product, or `None` if its degree is above two.
    pub fn checked_mul(&self, other: &Self) -> Option<Self> {
        if self.degree() + other.degree() > 2 {
            return None;
        }
        if self == other {
            return Some(self.square());
        }
        let mut product = Self::default();
        for (left, a) in self.terms() {
            for (right, b) in other.terms() {
                product.accumulate(left.times(right)?, a * b);
            }
        }
        Some(product)
    }

    /// In the square of an affine function, each pair of terms gives a monomial of its own. So the
    /// map is built at once, which is several times as fast.
    fn square(&self) -> Self {
        let terms: Vec<Term> = self.terms().collect();
        let pairs = (0..terms.len()).flat_map(|i| (i..terms.len()).map(move |j| (i, j)));
        let products = pairs.filter_map(|(i, j)| {
            let [(left, a), (right, b)] = [terms[i], terms[j]];
            let coefficient = if i == j { ZERO + a * b } else { ZERO + a * b + b * a };
            Some((left.times(right)?, coefficient)).filter(|term| term.1.hi() != 0.0)
        });
        Self { terms: products.collect() }
    }

    pub(crate) fn terms(&self) -> impl Iterator<Item = Term> {
        self.terms.iter().map(|(&monomial, &coefficient)| (monomial, coefficient))
    }

    fn accumulate(&mut self, monomial: Monomial, coefficient: TwoFloat) {
        let sum = self.terms.entry(monomial).or_insert(ZERO);
        *sum += coefficient;
        if sum.hi() == 0.0 {
            self.terms.remove(&monomial);
        }
    }

    fn map(mut self, change: impl Fn(TwoFloat) -> TwoFloat) -> Self {
        self.terms.retain(|_, coefficient| {
            *coefficient = change(*coefficient);
            coefficient.hi() != 0.0
        });
        self
    }
}

impl Add for Polynomial {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (mut long, short) =
            if self.n_terms() >= other.n_terms() { (self, other) } else { (other, self) };
        for (monomial, coefficient) in short.terms {
            long.accumulate(monomial, coefficient);
        }
        long
    }
}

impl Neg for Polynomial {
    type Output = Self;

    fn neg(self) -> Self {
        self.map(Neg::neg)
    }
}

impl Sub for Polynomial {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul<f64> for Polynomial {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        self.map(|coefficient| coefficient * factor)
    }
}

impl Div<f64> for Polynomial {
    type Output = Self;

    fn div(self, divisor: f64) -> Self {
        self.map(|coefficient| coefficient / divisor)
    }
}

/// The nonzero terms of `1/2 x'Qx + linear'x + constant`, in ascending order.
pub(crate) fn dense_terms(
    hessian: Option<ArrayView2<f64>>,
    linear: ArrayView1<f64>,
    constant: f64,
) -> Result<Vec<Term>, ModelError> {
    let n = linear.len();
    if let Some(hessian) = hessian {
        ModelError::check_length("a column of Q", n, hessian.nrows())?;
        ModelError::check_length("a row of Q", n, hessian.ncols())?;
        ModelError::check_numbers("Q", hessian)?;
    }
    ModelError::check_numbers("the linear part", linear)?;
    ModelError::check_numbers("the constant", &[constant])?;
    let singles = linear.iter().enumerate().map(|(j, &value)| (Monomial::Single(j), value));
    let affine =
        [(Monomial::One, constant)].into_iter().chain(singles).filter(|term| term.1 != 0.0);
    let mut terms: Vec<Term> = affine.map(|(monomial, value)| (monomial, value.into())).collect();
    let Some(hessian) = hessian else { return Ok(terms) };
    for (i, j) in (0..n).flat_map(|i| (i..n).map(move |j| (i, j))) {
        let mirrored = if i == j { 0.0 } else { hessian[[j, i]] };
        if hessian[[i, j]] != -mirrored {
            terms.push((
                Monomial::Pair(i, j),
                TwoFloat::new_add(0.5 * hessian[[i, j]], 0.5 * mirrored),
            ));
        }
    }
    Ok(terms)
}

/// The sum of `terms` at `x`.
pub(crate) fn value(terms: &[Term], x: ArrayView1<f64>) -> f64 {
    let mut sum = ZERO;
    for &(monomial, coefficient) in terms {
        match monomial {
            Monomial::One => sum += coefficient,
            Monomial::Single(j) if x[j] != 0.0 => sum += times(coefficient, x[j]),
            Monomial::Pair(i, j) if x[i] != 0.0 && x[j] != 0.0 => {
                sum += times(times(coefficient, x[i]), x[j])
            }
            _ => {}
        }
    }
    sum.hi()
}

/// The gradient of the sum of `terms` at `x`.
pub(crate) fn gradient(terms: &[Term], x: ArrayView1<f64>) -> Vec<f64> {
    let mut sums = vec![ZERO; x.len()];
    for &(monomial, coefficient) in terms {
        match monomial {
            Monomial::Single(j) => sums[j] += coefficient,
            Monomial::Pair(i, j) if x[i] != 0.0 || x[j] != 0.0 => {
                sums[i] += times(coefficient, x[j]);
                sums[j] += times(coefficient, x[i]);
            }
            _ => {}
        }
    }
    sums.iter().map(TwoFloat::hi).collect()
}
