//! The problem in the user's units.

mod domain;
mod fingerprint;
pub(crate) mod hessian;
mod nearly_convex;
mod nonconvex;
pub(crate) mod piece;
pub(crate) mod polynomial;
mod ranges;

pub use domain::{Domain, Row};
pub use piece::Piece;
pub use polynomial::Polynomial;

use crate::error::ModelError;
use crate::{MAX_GENERAL_VARIABLES, MAX_VARIABLES};
use ndarray::{Array1, ArrayView1};

/// Maximize the least of the pieces over the domain, or over its part that meets [further constraints](Self::with_constraint).
#[derive(Clone, Debug)]
pub struct Problem {
    pieces: Vec<Piece>,
    domain: Domain,
    nonconvex: Vec<Piece>,
    start: Option<Array1<f64>>,
}

impl Problem {
    /// Checks that there are pieces, and that they fit the domain.
    pub fn new(pieces: Vec<Piece>, domain: Domain) -> Result<Self, ModelError> {
        let expected = domain.dimension();
        if !(1..=MAX_VARIABLES).contains(&expected) {
            return Err(ModelError::VariableCount(expected));
        }
        if pieces.is_empty() {
            return Err(ModelError::NoPieces);
        }
        if let Some(index) = pieces.iter().position(|piece| piece.dimension() != expected) {
            let found = pieces[index].dimension();
            return Err(ModelError::PieceDimension { index, expected, found });
        }
        if expected > MAX_GENERAL_VARIABLES && pieces.iter().any(Piece::is_declared_convex) {
            return Err(ModelError::DeclaredConvex(expected));
        }
        let problem = Self { pieces, domain, nonconvex: Vec::new(), start: None };
        problem.check_closures().map(|()| problem)
    }

    /// Whether all pieces and constraints are quadratic or linear.
    pub fn is_quadratic(&self) -> bool {
        self.pieces.iter().chain(&self.nonconvex).all(Piece::is_quadratic)
            && self.domain.is_quadratic()
    }

    /// Sets where the search begins. A start outside the domain is moved into it.
    pub fn with_start(mut self, start: Array1<f64>) -> Result<Self, ModelError> {
        self.check_point("start", start.view())?;
        self.start = Some(start);
        Ok(self)
    }

    /// Checks that `x` is finite and has one entry per variable. Errors call it `what`.
    pub fn check_point(&self, what: &'static str, x: ArrayView1<f64>) -> Result<(), ModelError> {
        ModelError::check_length(what, self.dimension(), x.len())?;
        ModelError::check_numbers(what, x)
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.domain.dimension()
    }

    /// The pieces, in the order given.
    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// The set of the convex constraints.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The starting point, if one was set.
    pub fn start(&self) -> Option<ArrayView1<'_, f64>> {
        self.start.as_ref().map(|start| start.view())
    }

    /// The objective `F(x)`: the least of the pieces at `x`.
    ///
    /// # Panics
    /// If `x` is shorter than [`dimension`](Self::dimension).
    pub fn value(&self, x: ArrayView1<f64>) -> f64 {
        self.pieces.iter().map(|piece| piece.value(x)).fold(f64::INFINITY, f64::min)
    }
}
