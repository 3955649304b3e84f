//! The file of a variational inequality.

use super::constraints;
use super::formulas::{self, Formulas};
use super::names::Names;
use super::operator::{OperatorText, compile, read_sense};
use super::original::Original;
use crate::model::Model;
use crate::model::domain::DomainBuilder;
use crate::presolve::pairs::{Renumbered, square};
use crate::source::{Error, Fault, Source};
use crate::syntax::fields::Fields;
use crate::syntax::value::Value;
use ndarray::Array1;
use pcmp_expr::Tape;
use pcmp_model::scaled::Bounds;
use pcmp_model::{Domain, MAX_VARIABLES, ModelError};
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

/// A variational inequality's file. [`problem`](Self::problem) checks its mathematics.
#[derive(Debug)]
pub struct ViFile<'a> {
    names: Names<'a>,
    /// Its variables and constraints.
    pub(crate) model: Box<Model>,
    operator: OperatorText,
    operator_offset: usize,
    replacement: Option<Replacement>,
    sense: Sense,
    pub(crate) start: Option<Array1<f64>>,
    /// See [`square_parts`](Self::square_parts).
    simpler_bounds: Vec<Bounds>,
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
        let mut scope = formulas::scope(source.text(), &fields, names.variables())?;
        let mut formulas = Formulas::new(source.text(), &scope);
        let n = names.variables().len();
        let (operator, operator_offset) = fields.required("operator", |value| {
            Ok((OperatorText::read(value, n, &[n], &formulas)?, value.offset))
        })?;
        let model = constraints::read(&fields, &names, &mut formulas)?;
        let fixed = model.variables.iter().enumerate().filter(|own| own.1.bounds.is_point());
        scope.fix(fixed.map(|(j, variable)| (j, variable.bounds.lower)));
        let start = fields.optional("start", |start| start.vector(n))?;
        Ok(Self {
            names,
            model: Box::new(Model { scope, ..model }),
            operator,
            operator_offset,
            replacement: None,
            sense: read_sense(&fields)?,
            start,
            simpler_bounds: Vec::new(),
        })
    }

    /// The model of a .nl file without an objective.
    pub(super) fn of_model(source: &'a Source, mut model: Model) -> Result<Self, Fault> {
        let square = square::restate(&mut model)?;
        let Renumbered { variables, scope, postsolve } = square.renumbered;
        Ok(Self {
            names: Names::of(source, &variables)
                .with_original(Original::new(Arc::new(model), postsolve)),
            model: Box::new(Model { variables, scope, ..Model::default() }),
            operator: OperatorText::Expressions(square.operator),
            operator_offset: 0,
            replacement: None,
            sense: Sense::AtLeast,
            start: square.start,
            simpler_bounds: square.simpler,
        })
    }

    /// Square parts of the file's `problem`, if it has side conditions. They are easier to solve, and their
    /// solutions are good starts.
    #[doc(hidden)]
    pub fn square_parts(&self, problem: &Problem) -> Vec<Problem> {
        let part = |bounds: &Bounds| {
            let domain = Domain::boxed(bounds.lower.clone(), bounds.upper.clone());
            problem.clone().with_domain(domain.ok()?).ok()
        };
        self.simpler_bounds.iter().filter_map(part).collect()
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
        let domain = DomainBuilder::new(&self.model).build()?.domain;
        if !domain.curved().is_empty() {
            ModelError::check_dense("a VI with a nonlinear constraint", domain.dimension())
                .map_err(|error| fault(&error))?;
        }
        let problem = match (&self.replacement, &self.operator) {
            (Some(Replacement(operator)), _) => Problem::from_shared(operator.clone(), domain),
            (None, OperatorText::Expressions(list)) => Problem::from_shared(
                compile(&self.model.scope, list).map_err(|error| fault(&error))?,
                domain,
            ),
            (None, OperatorText::Matrix(m, q)) => {
                Affine::dense(m.view(), q.clone()).and_then(|affine| Problem::new(affine, domain))
            }
        };
        let problem = problem.map_err(|error| fault(&error))?.with_sense(self.sense);
        match self.start.clone().or_else(|| self.shifted_start(&problem)) {
            Some(start) => problem.with_start(start).map_err(|error| fault(&error)),
            None => Ok(problem),
        }
    }

    /// The origin of the file's expressions, if the operator is defined there but not at zero. `exp(x + 1000)`
    /// overflows at every start near zero.
    fn shifted_start(&self, problem: &Problem) -> Option<Array1<f64>> {
        let (None, OperatorText::Expressions(list)) = (&self.replacement, &self.operator) else {
            return None;
        };
        let bounds = Bounds::of(problem.domain());
        let is_defined = |x: &Array1<f64>| problem.value(bounds.clamp(x.view()).view()).is_some();
        (!is_defined(&Array1::zeros(list.len()))).then_some(())?;
        let origin = Array1::from(Tape::new(&self.model.scope, list).ok()?.origin(list.len()));
        (ModelError::check_numbers("the start", &origin).is_ok() && is_defined(&origin))
            .then_some(origin)
    }

    /// The names of the problem and its variables.
    pub fn names(&self) -> &Names<'a> {
        &self.names
    }
}
