//! The convex set over which a problem is posed.

use crate::arithmetic::{exact_divisor, largest_term};
use crate::bounds::Bounds;
use crate::error::ModelError;
use crate::{Piece, Polynomial};
use ndarray::{Array1, ArrayView1};

/// A row of one term becomes a bound, unless dividing by a coefficient below this would make it
/// huge.
const LEAST_COEFFICIENT: f64 = 1e-30;

/// A linear constraint `lower <= a'x <= upper`. A missing side is infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Row {
    /// The nonzero entries of `a`, by ascending variable.
    pub fn terms(&self) -> &[(usize, f64)] {
        &self.terms
    }

    /// The least value of `a'x`.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The greatest value of `a'x`.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    /// `a'x`.
    pub fn value(&self, x: ArrayView1<f64>) -> f64 {
        self.terms.iter().map(|&(j, a)| a * x[j]).sum()
    }

    /// Each finite side as `(sign, limit)`, meaning `sign * a'x <= limit`.
    pub fn sides(&self) -> impl Iterator<Item = (f64, f64)> {
        [(1.0, self.upper), (-1.0, -self.lower)].into_iter().filter(|side| side.1.is_finite())
    }
}

/// A convex set: variable bounds, linear rows and convex constraints.
///
/// It may be empty or unbounded; the solvers find that out.
#[derive(Clone, Debug)]
pub struct Domain {
    lower: Array1<f64>,
    upper: Array1<f64>,
    rows: Vec<Row>,
    pub(super) curved: Vec<Piece>,
}

impl Domain {
    /// The whole space of `dimension` variables.
    pub fn free(dimension: usize) -> Self {
        let everywhere = |value: f64| Array1::from_elem(dimension, value);
        let (lower, upper) = (everywhere(f64::NEG_INFINITY), everywhere(f64::INFINITY));
        Self { lower, upper, rows: Vec::new(), curved: Vec::new() }
    }

    /// The box `lower <= x <= upper`. A missing bound is infinite.
    pub fn boxed(lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, ModelError> {
        ModelError::check_length("upper", lower.len(), upper.len())?;
        for (&lower, &upper) in lower.iter().zip(&upper) {
            check_range(lower, upper)?;
        }
        Ok(Self { lower, upper, rows: Vec::new(), curved: Vec::new() })
    }

    /// Adds `lower <= coefficients'x <= upper`: an equality if the two agree.
    pub fn add_row(
        &mut self,
        coefficients: ArrayView1<f64>,
        lower: f64,
        upper: f64,
    ) -> Result<(), ModelError> {
        ModelError::check_length("the row", self.dimension(), coefficients.len())?;
        self.add_sparse_row(coefficients.iter().copied().enumerate(), lower, upper)
    }

    /// Like [`add_row`](Self::add_row), from `(variable, coefficient)` pairs. Repeats add up.
    pub fn add_sparse_row(
        &mut self,
        terms: impl IntoIterator<Item = (usize, f64)>,
        lower: f64,
        upper: f64,
    ) -> Result<(), ModelError> {
        check_range(lower, upper)?;
        let mut terms: Vec<(usize, f64)> = terms.into_iter().filter(|term| term.1 != 0.0).collect();
        ModelError::check_numbers("the row", terms.iter().map(|term| &term.1))?;
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|next, kept| {
            let repeated = next.0 == kept.0;
            kept.1 += if repeated { next.1 } else { 0.0 };
            repeated
        });
        terms.retain(|term| term.1 != 0.0);
        if let Some(&(last, _)) = terms.last().filter(|term| term.0 >= self.dimension()) {
            ModelError::check_length("the row", self.dimension(), last + 1)?;
        }
        let divides = |end: f64, a: f64| end.is_infinite() || (end / a).mul_add(a, -end) == 0.0;
        match terms[..] {
            // Where the division would round, the row stays one.
            [(j, a)] if divides(lower, a) && divides(upper, a) && a.abs() >= LEAST_COEFFICIENT => {
                let (from, to) = if a > 0.0 { (lower, upper) } else { (upper, lower) };
                self.narrow(j, from / a, to / a);
            }
            _ => self.rows.push(Row { terms, lower, upper }),
        }
        Ok(())
    }

    /// Adds `function(x) <= 0`. A sum of squares, other even powers or norms becomes the linear equations that it amounts to.
    pub fn add_convex(&mut self, function: Piece) -> Result<(), ModelError> {
        ModelError::check_length("the constraint's point", self.dimension(), function.dimension())?;
        if !function.is_convex() {
            return Err(ModelError::NonconvexDomain);
        } else if let Some(composite) =
            function.composite().filter(|own| own.is_zero_only_with_forms())
        {
            let constants = composite.forms_at(Array1::zeros(self.dimension()).view());
            let mut equations = constants.into_iter().enumerate();
            return equations
                .try_for_each(|(k, at)| self.add_sparse_row(composite.terms(k), -at, -at));
        } else if !function.is_quadratic() {
            ModelError::check_dense(
                "a problem with a constraint that is not quadratic",
                self.dimension(),
            )?;
            self.curved.push(function);
            return Ok(());
        }
        ModelError::check_dense("the products in a constraint", function.n_coupled())?;
        // Tangents could place a set without interior only to the square root of the rounding error.
        let Some(equations) = function.zero_set() else {
            self.curved.push(function);
            return Ok(());
        };
        equations.into_iter().try_for_each(|(normal, at)| self.add_sparse_row(normal, at, at))
    }

    /// Adds `polynomial(x) <= 0`, as a bound, a row or a convex quadratic constraint.
    pub fn add_polynomial(&mut self, polynomial: &Polynomial) -> Result<(), ModelError> {
        if polynomial.degree() == 2 {
            return self.add_convex(Piece::from_polynomial(self.dimension(), polynomial)?);
        }
        let limit = 0.0 - polynomial.constant_term();
        ModelError::check_numbers("the constant", &[limit])?;
        self.add_sparse_row(polynomial.linear_terms(), f64::NEG_INFINITY, limit)
    }

    fn narrow(&mut self, j: usize, lower: f64, upper: f64) {
        // Adding zero turns -0 into 0, which would otherwise show in results.
        self.lower[j] = self.lower[j].max(lower + 0.0);
        self.upper[j] = self.upper[j].min(upper + 0.0);
    }

    /// The same set over `z`, where `x = units * z`. Units that are powers of two change no digit.
    ///
    /// # Panics
    /// If `units` is shorter than [`dimension`](Self::dimension).
    pub fn in_units(&self, units: ArrayView1<f64>) -> Self {
        let convert = |row: &Row| {
            let divisor = exact_divisor(largest_term(&row.terms, units));
            let terms = row.terms.iter().map(|&(j, a)| (j, a * units[j] / divisor)).collect();
            Row { terms, lower: row.lower / divisor, upper: row.upper / divisor }
        };
        let divide = |ends: &Array1<f64>| Array1::from_shape_fn(ends.len(), |j| ends[j] / units[j]);
        Self {
            lower: divide(&self.lower),
            upper: divide(&self.upper),
            rows: self.rows.iter().map(convert).collect(),
            curved: self.curved.iter().map(|function| function.in_units(units)).collect(),
        }
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.lower.len()
    }

    /// The variables' lower bounds.
    pub fn lower(&self) -> ArrayView1<'_, f64> {
        self.lower.view()
    }

    /// The variables' upper bounds.
    pub fn upper(&self) -> ArrayView1<'_, f64> {
        self.upper.view()
    }

    /// The linear constraints that are not plain bounds.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The functions `g` of the constraints `g(x) <= 0`.
    pub fn curved(&self) -> &[Piece] {
        &self.curved
    }

    /// Whether all its constraints are quadratic or linear.
    pub fn is_quadratic(&self) -> bool {
        self.curved.iter().all(Piece::is_quadratic)
    }

    /// The larger set without the constraints that are not quadratic.
    #[doc(hidden)]
    pub fn quadratic_part(&self) -> Self {
        let mut part = self.clone();
        part.curved.retain(Piece::is_quadratic);
        part
    }

    /// Whether it has no constraints but bounds.
    pub fn is_box(&self) -> bool {
        self.rows.is_empty() && self.curved.is_empty()
    }

    /// Whether `x` meets the bounds exactly, and lies within a distance of 1e-9 (plus rounding)
    /// of every other constraint.
    pub fn contains(&self, x: ArrayView1<f64>) -> bool {
        self.admit(x, Array1::ones(x.len()).view()).is_some()
    }
}

fn check_range(lower: f64, upper: f64) -> Result<(), ModelError> {
    ModelError::check_numbers(
        "the lower bound",
        [&lower].into_iter().filter(|&&b| b != f64::NEG_INFINITY),
    )?;
    ModelError::check_numbers(
        "the upper bound",
        [&upper].into_iter().filter(|&&b| b != f64::INFINITY),
    )
}

impl Bounds {
    /// The domain's own variable bounds.
    pub fn of(domain: &Domain) -> Self {
        Self { lower: domain.lower().to_owned(), upper: domain.upper().to_owned() }
    }
}
