//! From an expression to the convex pieces or constraints that it stands for.

mod branches;
mod composite;
mod refusal;

pub use branches::Extreme;

use crate::convexity::Analysis;
use crate::sum::Sum;
use crate::{Error, Expression, Scope, Tape};
use pcmp_model::{Domain, Interval, ModelError, Piece, Polynomial};
use refusal::Refusal;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A constraint that is not piecewise linear is split into this many, or into as many as it has operations. Each of them
/// costs more than a row does.
const MAX_CURVED_BRANCHES: usize = 32;

/// A convex function.
#[derive(Clone, Debug)]
pub enum Part {
    /// Its degree is two at most.
    Polynomial(Polynomial),
    /// Any other.
    General(Piece),
}

/// An expression as convex functions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parts {
    /// The expression is the least or the greatest of these.
    pub functions: Vec<Part>,
    /// It is defined where these are at most zero.
    pub conditions: Vec<Part>,
}

impl Part {
    /// The function as a piece over `dimension` variables.
    pub fn into_piece(self, dimension: usize) -> Result<Piece, ModelError> {
        match self {
            Self::Polynomial(polynomial) => Piece::from_polynomial(dimension, &polynomial),
            Self::General(piece) => Ok(piece),
        }
    }

    /// Adds the constraint that it is at most zero.
    pub fn add_to(self, domain: &mut Domain) -> Result<(), ModelError> {
        match self {
            Self::Polynomial(polynomial) => domain.add_polynomial(&polynomial),
            Self::General(piece) => domain.add_convex(piece),
        }
    }
}

impl Scope {
    /// The pieces of which `expression` is the least: one if it is convex, and several if it is a `min` of convex
    /// functions. Convexity must follow from its composition, within the bounds that `domain` has now.
    ///
    /// If a root or a logarithm is undefined somewhere within those bounds, the domain is cut to where it is defined.
    ///
    /// ```
    /// use pcmp_expr::Scope;
    /// use pcmp_model::{Domain, Problem, ndarray::array};
    ///
    /// let scope = Scope::new(["x", "y"])?;
    /// let mut domain = Domain::free(2);
    /// scope.constrain(&scope.parse("x^4 + y^4 - 1")?, &mut domain)?;
    /// let pieces = scope.pieces(&scope.parse("min(exp(x), abs(y))")?, &mut domain)?;
    /// assert_eq!(Problem::new(pieces, domain)?.value(array![0.0, -0.5].view()), 0.5);
    ///
    /// let error = scope.pieces(&scope.parse("exp(x) + sin(y)")?, &mut Domain::free(2)).unwrap_err();
    /// assert_eq!(error.offset(), 9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn pieces(
        &self,
        expression: &Expression,
        domain: &mut Domain,
    ) -> Result<Vec<Piece>, Error> {
        let functions = self.functions_within(expression, Extreme::Least, domain)?.into_iter();
        let pieces = functions.map(|part| part.into_piece(domain.dimension()));
        pieces.collect::<Result<_, _>>().map_err(unplaced)
    }

    /// Adds `expression <= 0` to `domain`, as [`pieces`](Self::pieces) would take it. One with a few `abs` and `max` of
    /// linear functions becomes linear rows.
    pub fn constrain(&self, expression: &Expression, domain: &mut Domain) -> Result<(), Error> {
        let mut functions =
            self.functions_within(expression, Extreme::Greatest, domain)?.into_iter();
        functions.try_for_each(|part| part.add_to(domain)).map_err(unplaced)
    }

    fn functions_within(
        &self,
        expression: &Expression,
        extreme: Extreme,
        domain: &mut Domain,
    ) -> Result<Vec<Part>, Error> {
        let name = |j: usize| self.name_of(j).map_or_else(|| format!("x{j}"), str::to_owned);
        let Parts { functions, conditions } =
            self.parts(expression, extreme, domain, "convex", &name)?;
        conditions.into_iter().try_for_each(|part| part.add_to(domain)).map_err(unplaced)?;
        Ok(functions)
    }

    /// The convex functions of which `expression` is the `extreme`, within the bounds of `domain`. A refusal says that it
    /// is not `wanted`, and calls variable `j` `name(j)`.
    #[doc(hidden)]
    pub fn parts(
        &self,
        expression: &Expression,
        extreme: Extreme,
        domain: &Domain,
        wanted: &str,
        name: &dyn Fn(usize) -> String,
    ) -> Result<Parts, Error> {
        let tape = Arc::new(Tape::new(self, std::slice::from_ref(expression))?);
        ModelError::check_length(
            "the domain",
            domain.dimension().max(tape.n_variables()),
            domain.dimension(),
        )
        .map_err(unplaced)?;
        let recognizer = Recognizer::new(tape, domain);
        recognizer
            .parts(extreme)
            .map_err(|refusal| refusal.into_error(&recognizer.tape, self, expression, wanted, name))
    }
}

fn unplaced(error: ModelError) -> Error {
    Error::new(0, error.to_string())
}

/// The tape of one expression, and the box on which it is to be convex.
struct Recognizer {
    tape: Arc<Tape>,
    cell: Vec<Interval>,
    /// A point of the box.
    point: Vec<f64>,
    analysis: Analysis,
}

impl Recognizer {
    fn new(tape: Arc<Tape>, domain: &Domain) -> Self {
        // Bounds that cross are left to the solver, which proves the domain empty.
        let range = |(&a, &b): (&f64, &f64)| Interval::new(a.min(b), a.max(b));
        let cell: Vec<Interval> = domain.lower().iter().zip(domain.upper()).map(range).collect();
        let inner = |range: &Interval| match range.is_finite() {
            true => range.middle(),
            false => 0.0_f64.max(range.lower + 1.0).min(range.upper - 1.0),
        };
        let point: Vec<f64> = cell.iter().map(inner).collect();
        Self { analysis: tape.analyze(&cell, &point), tape, cell, point }
    }

    fn parts(&self, extreme: Extreme) -> Result<Parts, Refusal> {
        Refusal::check_numbers(&self.tape)?;
        let mut arguments = BTreeSet::new();
        let whole = Sum::of(&self.tape, self.tape.first_root(), 1.0);
        let functions = self.functions(&whole, true, extreme, &mut arguments)?;
        let mut conditions = Vec::new();
        for argument in arguments {
            let negative = Sum::of(&self.tape, argument, -1.0);
            let parts = self.functions(&negative, false, Extreme::Greatest, &mut BTreeSet::new());
            conditions.extend(parts.map_err(|_| Refusal::MayBeNegative(argument))?);
        }
        Ok(Parts { functions, conditions })
    }

    /// The branches of `sum`, or else the sum itself. The steps that must not be negative are added to `arguments`.
    fn functions(
        &self,
        sum: &Sum,
        is_root: bool,
        extreme: Extreme,
        arguments: &mut BTreeSet<u32>,
    ) -> Result<Vec<Part>, Refusal> {
        let is_worth_it = |branches: &Vec<Sum>| {
            extreme == Extreme::Least
                || branches.len() <= MAX_CURVED_BRANCHES.max(self.tape.n_steps())
                || branches.iter().all(|branch| branch.terms.is_empty())
        };
        let Some(branches) = branches::of(&self.tape, sum, extreme).filter(is_worth_it) else {
            return Ok(vec![self.part(sum, is_root, arguments)?]);
        };
        let parts: Result<Vec<Part>, Refusal> =
            branches.iter().map(|branch| self.part(branch, false, arguments)).collect();
        parts.or_else(|refusal| Ok(vec![self.part(sum, is_root, arguments).map_err(|_| refusal)?]))
    }

    fn part(
        &self,
        sum: &Sum,
        is_root: bool,
        arguments: &mut BTreeSet<u32>,
    ) -> Result<Part, Refusal> {
        let n = self.cell.len();
        let refusal = || Refusal::of_sum(&self.tape, &self.analysis, sum);
        if let Some(polynomial) = sum.expanded(&self.tape) {
            let is_convex =
                polynomial.degree() < 2 || Piece::from_polynomial(n, &polynomial).is_ok();
            return is_convex.then_some(Part::Polynomial(polynomial)).ok_or_else(refusal);
        }
        let given = match is_root {
            true => {
                self.tape.is_convex_by(&self.analysis, 1.0, &self.cell).then(|| self.tape.clone())
            }
            false => (sum.to_tape(&self.tape).ok())
                .filter(|own| own.is_convex(1.0, &self.cell, &self.point))
                .map(Arc::new),
        };
        let given = given.ok_or_else(refusal)?;
        let composite = composite::build(&self.tape, &self.analysis, sum, arguments)?;
        Ok(Part::General(Piece::composed(n, composite, given)))
    }
}
