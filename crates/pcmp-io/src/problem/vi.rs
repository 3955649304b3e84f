//! The file of a variational inequality.

use super::domain::DomainText;
use super::formulas::{self, Formulas};
use super::operator::{OperatorText, compile, read_sense};
use crate::Names;
use crate::source::{Error, Fault, Source};
use crate::syntax::fields::Fields;
use crate::syntax::value::Value;
use ndarray::Array1;
use pcmp_expr::{Expression, Scope};
use pcmp_model::ModelError;
use pcmp_model::scaled::Bounds;
use std::fmt;
use std::sync::Arc;
use vip_model::{Affine, Operator, Problem, Sense};

const KEYS: [&str; 9] = [
    "problem",
    "variables",
    "definitions",
    "operator",
    "sense",
    "constraints",
    "lower",
    "upper",
    "start",
];

const MAX_VARIABLES: usize = 1_000_000;

/// A variational inequality's file. [`problem`](Self::problem) checks its mathematics.
#[derive(Debug)]
pub struct ViFile<'a> {
    names: Names<'a>,
    scope: Scope,
    operator: OperatorText,
    operator_offset: usize,
    replacement: Option<Replacement>,
    sense: Sense,
    pub(crate) domain: DomainText,
    pub(crate) start: Option<Array1<f64>>,
    /// See [`square_parts`](crate::nl::square_parts).
    pub(crate) simpler_bounds: Vec<Bounds>,
}

struct Replacement(Arc<dyn Operator>);

impl fmt::Debug for Replacement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Replacement")
    }
}

impl<'a> ViFile<'a> {
    pub(crate) fn read(source: &'a Source, root: &Value) -> Result<Self, Fault> {
        let fields = Fields::new(root, &KEYS)?;
        let names = Names::read(source, &fields, MAX_VARIABLES)?;
        let scope = formulas::scope(source.text(), &fields, names.variables())?;
        let mut formulas = Formulas::new(source.text(), &scope);
        let n = names.variables().len();
        let (operator, operator_offset) = fields.required("operator", |value| {
            Ok((OperatorText::read(value, n, &[n], &formulas)?, value.offset))
        })?;
        let domain = DomainText::read(&fields, n, &mut formulas)?;
        let start = fields.optional("start", |start| start.vector(n))?;
        Ok(Self {
            names,
            scope,
            operator,
            operator_offset,
            replacement: None,
            sense: read_sense(&fields)?,
            domain,
            start,
            simpler_bounds: Vec::new(),
        })
    }

    pub(crate) fn on_box(
        names: Names<'a>,
        scope: Scope,
        operator: Vec<Expression>,
        bounds: Bounds,
        start: Option<Array1<f64>>,
        simpler_bounds: Vec<Bounds>,
    ) -> Self {
        Self {
            names,
            scope,
            operator: OperatorText::Expressions(operator),
            operator_offset: 0,
            replacement: None,
            sense: Sense::AtLeast,
            domain: DomainText::of_box(bounds),
            start,
            simpler_bounds,
        }
    }

    /// Puts `operator` in the place of the file's own.
    pub fn set_operator(&mut self, operator: Arc<dyn Operator>) {
        self.replacement = Some(Replacement(operator));
    }

    /// The problem, with its expressions compiled and its constraints found convex.
    pub fn problem(&self) -> Result<Problem, Error> {
        self.check().map_err(|fault| self.names.source.locate(fault))
    }

    fn check(&self) -> Result<Problem, Fault> {
        let fault = |error: &dyn fmt::Display| Fault::new(self.operator_offset, error);
        let domain = self.domain.check()?;
        if !domain.curved().is_empty() {
            ModelError::check_dense("a VI with a quadratic constraint", domain.dimension())
                .map_err(|error| fault(&error))?;
        }
        let problem = match (&self.replacement, &self.operator) {
            (Some(Replacement(operator)), _) => Problem::from_shared(operator.clone(), domain),
            (None, OperatorText::Expressions(list)) => Problem::from_shared(
                compile(&self.scope, list).map_err(|error| fault(&error))?,
                domain,
            ),
            (None, OperatorText::Matrix(m, q)) => {
                Affine::dense(m.view(), q.clone()).and_then(|affine| Problem::new(affine, domain))
            }
        };
        let problem =
            self.start.iter().fold(problem, |problem, start| problem?.with_start(start.clone()));
        Ok(problem.map_err(|error| fault(&error))?.with_sense(self.sense))
    }

    /// The names of the problem and its variables.
    pub fn names(&self) -> &Names<'a> {
        &self.names
    }
}
