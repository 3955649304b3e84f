//! The file of a variational inequality.

use crate::Names;
use crate::domain::DomainText;
use crate::fields::Fields;
use crate::formulas::{self, Formulas};
use crate::operator::{Compiled, OperatorText, read_sense};
use crate::source::{Error, Fault, Source};
use crate::value::Value;
use ndarray::Array1;
use pcmp_expr::Scope;
use vip_model::{Affine, Problem, Sense};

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
    sense: Sense,
    pub(crate) domain: DomainText,
    start: Option<Array1<f64>>,
}

impl<'a> ViFile<'a> {
    pub(crate) fn read(source: &'a Source, root: &Value) -> Result<Self, Fault> {
        let fields = Fields::new(root, &KEYS)?;
        let names = Names::read(source, &fields, MAX_VARIABLES)?;
        let scope = formulas::scope(source.text(), &fields, names.variables())?;
        let (mut formulas, n) = (Formulas::new(source.text(), &scope), names.variables().len());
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
            sense: read_sense(&fields)?,
            domain,
            start,
        })
    }

    /// The problem, with its expressions compiled and its constraints found convex.
    pub fn problem(&self) -> Result<Problem, Error> {
        self.check().map_err(|fault| self.names.source.locate(fault))
    }

    fn check(&self) -> Result<Problem, Fault> {
        let fault = |error: &dyn std::fmt::Display| Fault::new(self.operator_offset, error);
        let domain = self.domain.check()?;
        let problem = match &self.operator {
            OperatorText::Expressions(list) => Problem::new(
                Compiled::new(&self.scope, list).map_err(|error| fault(&error))?,
                domain,
            ),
            OperatorText::Matrix(m, q) => {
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
