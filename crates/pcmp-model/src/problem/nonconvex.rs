//! Pieces and constraints that are not convex.

use super::hessian;
use super::piece::{Form, Given, expanded_distance};
use super::polynomial::Term;
use crate::composite::{Composite, Operation};
use crate::functions::Converted;
use crate::{Domain, MAX_VARIABLES, ModelError, Piece, Polynomial, Problem};
use ndarray::ArrayView1;
use std::borrow::Cow;
use std::sync::Arc;

impl Piece {
    /// A polynomial over `dimension` variables, whose Hessian may have eigenvalues of either sign.
    pub fn indefinite(dimension: usize, polynomial: &Polynomial) -> Result<Self, ModelError> {
        if dimension > MAX_VARIABLES {
            return Err(ModelError::VariableCount(dimension));
        }
        Ok(Self::of_any_terms(dimension, polynomial.checked_terms(dimension)?))
    }

    fn of_any_terms(dimension: usize, terms: Vec<Term>) -> Self {
        let is_convex = hessian::is_convex(dimension, &terms);
        Self { form: Form::Terms { dimension, terms: terms.into(), given: None }, is_convex }
    }

    /// The function times -1. As a constraint, the negative of a convex function keeps the point out of a convex set.
    ///
    /// # Errors
    /// If it is a [closure](Self::convex).
    pub fn negated(&self) -> Result<Self, ModelError> {
        let dimension = self.dimension();
        let terms: Vec<Term> = match &self.form {
            Form::Distance { center, weight, offset } => {
                expanded_distance(center, -weight, -offset, |_| 1.0).terms().collect()
            }
            Form::Terms { terms, given, .. } => {
                given.as_ref().unwrap_or(terms).iter().map(|term| (term.0, -term.1)).collect()
            }
            Form::General { .. } => return Err(ModelError::NonconvexWithClosure),
            Form::Composite { composite, given, .. } => {
                let mut composite = Composite::clone(composite);
                composite.push(Operation::Sum(vec![-1.0]), vec![composite.nodes.len() - 1]);
                let given = Converted { given: given.0.clone(), units: None, factors: vec![-1.0] };
                let (composite, given) = (Arc::new(composite), Given(Arc::new(given)));
                // A composite function is convex or the negative of one.
                let is_convex = !self.is_convex;
                return Ok(Self {
                    form: Form::Composite { dimension, composite, given },
                    is_convex,
                });
            }
        };
        Ok(Self::of_any_terms(dimension, terms))
    }

    /// Whether it is known to be convex.
    pub fn is_convex(&self) -> bool {
        self.is_convex
    }

    /// The same function plus `constant`, if it is quadratic.
    #[doc(hidden)]
    pub fn plus(&self, constant: f64) -> Option<Self> {
        let Form::Terms { dimension, terms, given: None } = &self.form else { return None };
        let sum = Polynomial::of_terms(terms) + Polynomial::constant(constant);
        let form = Form::Terms { dimension: *dimension, terms: sum.terms().collect(), given: None };
        Some(Self { form, ..*self })
    }
}

impl Problem {
    /// Adds the constraint `function(x) <= 0`. If it is convex, it becomes part of the [`domain`](Self::domain). An equality
    /// takes two constraints, of which one is [negated](Piece::negated).
    pub fn with_constraint(mut self, function: Piece) -> Result<Self, ModelError> {
        if function.is_convex {
            self.domain.add_convex(function)?;
        } else {
            ModelError::check_length(
                "the constraint's point",
                self.dimension(),
                function.dimension(),
            )?;
            self.nonconvex.push(function);
            self.check_closures()?;
        }
        Ok(self)
    }

    /// The functions `g` of the constraints `g(x) <= 0` that are not convex.
    pub fn nonconvex_constraints(&self) -> &[Piece] {
        &self.nonconvex
    }

    /// Whether all pieces and constraints are convex, as the report's methods need.
    pub fn is_piecewise_convex(&self) -> bool {
        self.nonconvex.is_empty() && self.pieces.iter().all(Piece::is_convex)
    }

    /// Whether `x` meets all constraints, as [`Domain::contains`] has it.
    pub fn is_feasible(&self, x: ArrayView1<f64>) -> bool {
        self.feasible_set().contains(x)
    }

    /// A piecewise convex problem on the same domain, for the methods that find its box: itself, or one with a constant piece.
    #[doc(hidden)]
    pub fn convex_outline(&self) -> Cow<'_, Self> {
        if self.is_piecewise_convex() {
            return Cow::Borrowed(self);
        }
        let pieces = vec![Piece::of_any_terms(self.dimension(), Vec::new())];
        Cow::Owned(Self { pieces, domain: self.domain.clone(), nonconvex: Vec::new(), start: None })
    }

    /// Whether a piece or a constraint is a [closure](Piece::convex).
    #[doc(hidden)]
    pub fn has_closures(&self) -> bool {
        self.pieces.iter().chain(self.domain.curved()).any(Piece::is_declared_convex)
    }

    /// Only the tree for convex problems can bound a closure.
    pub(super) fn check_closures(&self) -> Result<(), ModelError> {
        (!self.has_closures() || self.is_piecewise_convex())
            .then_some(())
            .ok_or(ModelError::NonconvexWithClosure)
    }

    /// All constraints, for the check of a point. No solver may see this set, since it is not convex.
    pub(crate) fn feasible_set(&self) -> Cow<'_, Domain> {
        let mut set = Cow::Borrowed(&self.domain);
        self.nonconvex.iter().for_each(|function| set.to_mut().curved.push(function.clone()));
        set
    }
}
