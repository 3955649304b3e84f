//! Functions as the user gave them.

use super::hessian::{self, check_convex};
use crate::MAX_VARIABLES;
use crate::arithmetic::times;
use crate::composite::Composite;
use crate::error::ModelError;
use crate::functions::Converted;
use crate::problem::polynomial::{self, Monomial, Polynomial, Term, ZERO};
use ndarray::{Array1, ArrayView1, ArrayView2, aview1};
use pcmp_check::{Entries, Function};
use std::fmt;
use std::sync::Arc;
use twofloat::TwoFloat;

/// One piece of the objective, or the left side of a constraint `g(x) <= 0`. It is convex, unless it was made by
/// [`indefinite`](Self::indefinite) or [`negated`](Self::negated).
///
/// It keeps the form it was given in, so far-off coordinates cost no digits.
#[derive(Clone, Debug)]
pub struct Piece {
    pub(crate) form: Form,
    pub(super) is_convex: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Distance {
        center: Box<[f64]>,
        weight: f64,
        offset: f64,
    },
    /// Where the terms `given` were only nearly convex, they give the values, and the `terms` are convex.
    Terms {
        dimension: usize,
        terms: Box<[Term]>,
        given: Option<Box<[Term]>>,
    },
    General {
        dimension: usize,
        oracle: Given,
    },
    Composite {
        dimension: usize,
        composite: Arc<Composite>,
        given: Given,
    },
}

/// A function as the user gave it, which the checks evaluate.
#[derive(Clone)]
pub(crate) struct Given(pub(crate) Arc<dyn Function>);

impl fmt::Debug for Given {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Given")
    }
}

/// A closure that returns a value and a subgradient.
struct Closure<F>(F);

impl<F: Fn(ArrayView1<f64>) -> (f64, Array1<f64>) + Send + Sync> Function for Closure<F> {
    fn n_outputs(&self) -> usize {
        1
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        vec![self.0(aview1(x)).0]
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        Some(
            self.0(aview1(x))
                .1
                .into_iter()
                .take(x.len())
                .enumerate()
                .map(|(j, slope)| (0, j, slope))
                .collect(),
        )
    }
}

impl Piece {
    /// How far below zero an eigenvalue may lie, once the Hessian is scaled to a unit diagonal.
    /// It lets a semidefinite matrix through that was printed with ten digits.
    pub const CONVEXITY_TOLERANCE: f64 = hessian::CONVEXITY_TOLERANCE;

    /// `weight * |x - center|^2 + offset`.
    pub fn squared_distance(
        center: Array1<f64>,
        weight: f64,
        offset: f64,
    ) -> Result<Self, ModelError> {
        ModelError::check_numbers("center", &center)?;
        ModelError::check_numbers("weight", &[weight])?;
        ModelError::check_numbers("offset", &[offset])?;
        if weight < 0.0 {
            return Err(ModelError::NotConvex { eigenvalue: 2.0 * weight });
        }
        Ok(Self::of_convex(Form::Distance { center: into_box(center), weight, offset }))
    }

    /// `linear'x + constant`.
    pub fn affine(linear: ArrayView1<f64>, constant: f64) -> Result<Self, ModelError> {
        Self::from_terms(linear.len(), polynomial::dense_terms(None, linear, constant)?)
    }

    /// `1/2 x'Qx + linear'x + constant`, where only the symmetric part of `Q = hessian` counts.
    pub fn quadratic(
        hessian: ArrayView2<f64>,
        linear: ArrayView1<f64>,
        constant: f64,
    ) -> Result<Self, ModelError> {
        Self::from_terms(linear.len(), polynomial::dense_terms(Some(hessian), linear, constant)?)
    }

    /// A convex polynomial over `dimension` variables.
    pub fn from_polynomial(dimension: usize, polynomial: &Polynomial) -> Result<Self, ModelError> {
        Self::from_terms(dimension, polynomial.checked_terms(dimension)?)
    }

    /// Any convex function, by a closure that returns its value and a subgradient.
    ///
    /// It must be finite on a box around the domain, with values right to 13 digits. Convexity
    /// cannot be checked, and the proof rests on it. Each box costs `2^n` values, so a problem with
    /// such a piece has at most [`MAX_GENERAL_VARIABLES`](crate::MAX_GENERAL_VARIABLES) variables.
    /// A function that can be written as an expression has neither limit: see `pcmp_expr::Scope::pieces`.
    pub fn convex(
        dimension: usize,
        evaluate: impl Fn(ArrayView1<f64>) -> (f64, Array1<f64>) + Send + Sync + 'static,
    ) -> Self {
        Self::declared(dimension, Arc::new(Closure(evaluate)))
    }

    /// Like [`convex`](Self::convex), for a function of one output whose values come cheaper than its derivatives.
    #[doc(hidden)]
    pub fn declared(dimension: usize, function: Arc<dyn Function>) -> Self {
        Self::of_convex(Form::General { dimension, oracle: Given(function) })
    }

    /// The function `given`, whose convexity on the domain's bounds was verified, and the same as a `composite`.
    #[doc(hidden)]
    pub fn composed(dimension: usize, composite: Composite, given: Arc<dyn Function>) -> Self {
        Self::of_convex(Form::Composite {
            dimension,
            composite: Arc::new(composite),
            given: Given(given),
        })
    }

    /// Whether it is a polynomial of degree two at most.
    pub fn is_quadratic(&self) -> bool {
        matches!(self.form, Form::Distance { .. } | Form::Terms { .. })
    }

    /// Whether its convexity rests on the word of whoever [made it](Self::convex).
    pub fn is_declared_convex(&self) -> bool {
        matches!(self.form, Form::General { .. })
    }

    /// Its composition, if it was made from an expression that is not quadratic.
    #[doc(hidden)]
    pub fn composite(&self) -> Option<&Composite> {
        let Form::Composite { composite, .. } = &self.form else { return None };
        Some(composite)
    }

    fn from_terms(dimension: usize, terms: Vec<Term>) -> Result<Self, ModelError> {
        if dimension > MAX_VARIABLES {
            return Err(ModelError::VariableCount(dimension));
        }
        check_convex(dimension, &terms)?;
        Ok(Self::of_convex(Form::Terms { dimension, terms: terms.into(), given: None }))
    }

    pub(super) fn of_convex(form: Form) -> Self {
        Self { form, is_convex: true }
    }

    /// The number of variables that are multiplied by another one.
    pub(crate) fn n_coupled(&self) -> usize {
        match &self.form {
            Form::Terms { dimension, terms, .. } => hessian::n_coupled(*dimension, terms),
            _ => 0,
        }
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        match &self.form {
            Form::Distance { center, .. } => center.len(),
            Form::Terms { dimension, .. }
            | Form::General { dimension, .. }
            | Form::Composite { dimension, .. } => *dimension,
        }
    }

    /// The value at `x`, correct to a few units in the last place.
    ///
    /// # Panics
    /// If `x` is shorter than [`dimension`](Self::dimension).
    pub fn value(&self, x: ArrayView1<f64>) -> f64 {
        match &self.form {
            Form::Distance { center, weight, offset } => {
                let square: f64 = center.iter().enumerate().map(|(j, c)| (x[j] - c).powi(2)).sum();
                let value = weight * square + offset;
                if 2.0 * value.abs() >= offset.abs() {
                    return value;
                }
                // The offset cancels leading digits.
                let differences = center.iter().zip(x).map(|(&c, &x)| TwoFloat::new_sub(x, c));
                let square = differences.fold(ZERO, |sum, d| sum + times(d + d.lo(), d.hi()));
                (times(square, *weight) + *offset).hi()
            }
            Form::Terms { terms, given, .. } => {
                polynomial::value(given.as_ref().unwrap_or(terms), x)
            }
            Form::General { oracle, .. } => defined(oracle.0.values(&x.to_vec())[0]),
            Form::Composite { composite, .. } => defined(composite.value(&composite.forms_at(x))),
        }
    }

    /// The gradient at `x`.
    ///
    /// # Panics
    /// If `x` is shorter than [`dimension`](Self::dimension).
    pub fn gradient(&self, x: ArrayView1<f64>) -> Array1<f64> {
        match &self.form {
            Form::Distance { center, weight, .. } => {
                Array1::from_shape_fn(center.len(), |j| 2.0 * weight * (x[j] - center[j]))
            }
            Form::Terms { terms, .. } => polynomial::gradient(terms, x).into(),
            Form::General { dimension, oracle } => {
                let mut gradient = Array1::zeros(*dimension);
                let slopes = oracle.0.derivatives(&x.to_vec()).unwrap_or_default().into_iter();
                let is_usable =
                    |entry: &(usize, usize, f64)| entry.1 < *dimension && entry.2.is_finite();
                slopes.filter(is_usable).for_each(|(_, j, slope)| gradient[j] += slope);
                gradient
            }
            Form::Composite { composite, .. } => {
                composite.gradient(x).mapv(|slope| if slope.is_finite() { slope } else { 0.0 })
            }
        }
    }

    /// The same function of `z`, where `x = units * z`.
    ///
    /// # Panics
    /// If `units` is shorter than [`dimension`](Self::dimension).
    pub fn in_units(&self, units: ArrayView1<f64>) -> Self {
        let dimension = self.dimension();
        let convert = |&(monomial, coefficient): &Term| match monomial {
            Monomial::One => (monomial, coefficient),
            Monomial::Single(j) => (monomial, times(coefficient, units[j])),
            Monomial::Pair(i, j) => (monomial, times(coefficient, units[i] * units[j])),
        };
        let converted = |given: &Given| {
            let units = Some(units.iter().copied().take(dimension).collect());
            Given(Arc::new(Converted { given: given.0.clone(), units, factors: vec![1.0] }))
        };
        let form = match &self.form {
            Form::Terms { terms, given, .. } => Form::Terms {
                dimension,
                terms: terms.iter().map(convert).collect(),
                given: given.as_ref().map(|given| given.iter().map(convert).collect()),
            },
            Form::Distance { center, weight, offset } => {
                let sum = expanded_distance(center, *weight, *offset, |j| units[j]);
                Form::Terms { dimension, terms: sum.terms().collect(), given: None }
            }
            Form::General { oracle, .. } => Form::General { dimension, oracle: converted(oracle) },
            Form::Composite { composite, given, .. } => {
                let mut composite = Composite::clone(composite);
                composite.forms.iter_mut().flatten().for_each(|term| *term = convert(term));
                Form::Composite {
                    dimension,
                    composite: Arc::new(composite),
                    given: converted(given),
                }
            }
        };
        Self { form, ..*self }
    }
}

/// `weight * Σ (unit(j) x_j - center[j])² + offset`.
pub(super) fn expanded_distance(
    center: &[f64],
    weight: f64,
    offset: f64,
    unit: impl Fn(usize) -> f64,
) -> Polynomial {
    let mut sum = Polynomial::constant(offset);
    for (j, &at) in center.iter().enumerate() {
        let side = Polynomial::variable(j) * unit(j) - Polynomial::constant(at);
        sum = sum + side.checked_mul(&side).unwrap_or_default() * weight;
    }
    sum
}

/// An undefined value must not pass for a good one.
fn defined(value: f64) -> f64 {
    if value.is_nan() { f64::NEG_INFINITY } else { value }
}

/// Keeps the array's own memory where it can.
fn into_box(array: Array1<f64>) -> Box<[f64]> {
    if !array.is_standard_layout() {
        return array.iter().copied().collect();
    }
    let length = array.len();
    let (mut entries, offset) = array.into_raw_vec_and_offset();
    entries.drain(..offset.unwrap_or(0));
    entries.truncate(length);
    entries.into()
}
