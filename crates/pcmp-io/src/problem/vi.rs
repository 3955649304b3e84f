//! The file of a variational inequality.

use super::constraints;
use super::formulas::{self, Formulas};
use super::mpec::Game;
use super::names::Names;
use super::operator::{OperatorText, compile, read_sense};
use super::original::Original;
use crate::model::domain::DomainBuilder;
use crate::model::{Model, Prices};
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
    pub(super) operator: Stated,
    operator_offset: usize,
    sense: Sense,
    pub(crate) start: Option<Array1<f64>>,
    /// See [`square_parts`](Self::square_parts).
    simpler_bounds: Vec<Bounds>,
    game: Option<Box<Game>>,
}

/// The operator.
pub(super) enum Stated {
    Text(OperatorText),
    Compiled(Arc<dyn Operator>),
}

impl fmt::Debug for Stated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(f),
            Self::Compiled(_) => f.write_str("Compiled"),
        }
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
            operator: Stated::Text(operator),
            operator_offset,
            sense: read_sense(&fields)?,
            start,
            simpler_bounds: Vec::new(),
            game: None,
        })
    }

    /// The players' first-order conditions. The `model` has the constraints that need no multiplier among the variables.
    pub(super) fn of_game(
        names: Names<'a>,
        model: Model,
        operator: Tape,
        start: Option<Array1<f64>>,
        game: Game,
    ) -> Self {
        Self {
            names,
            model: Box::new(model),
            operator: Stated::Compiled(Arc::new(operator)),
            operator_offset: 0,
            sense: Sense::AtLeast,
            start,
            simpler_bounds: Vec::new(),
            game: Some(Box::new(game)),
        }
    }

    /// The same inequality over more variables.
    pub(super) fn restated(
        &self,
        names: Names<'a>,
        model: Model,
        operator: Arc<dyn Operator>,
        start: Option<Array1<f64>>,
    ) -> Self {
        let (model, operator) = (Box::new(model), Stated::Compiled(operator));
        Self { names, model, operator, start, simpler_bounds: Vec::new(), game: None, ..*self }
    }

    /// Its players, if it is a game.
    #[doc(hidden)]
    pub fn game(&self) -> Option<&Game> {
        self.game.as_deref()
    }

    pub(super) fn has_prices(&self) -> bool {
        self.game().map_or(!self.model.named.is_empty(), Game::has_prices)
    }

    /// The shadow prices at the problem's point `x`, where the model's rows have these `multipliers`.
    pub(crate) fn prices(&self, x: &[f64], multipliers: &[f64]) -> Prices {
        match self.game() {
            Some(game) => game.prices(x, multipliers),
            // Where `sense` is `<=`, the operator gives gains, not costs.
            None => self
                .model
                .prices(&multipliers.iter().map(|y| -self.sense.sign() * y).collect::<Vec<_>>()),
        }
    }

    /// The model of a .nl file without an objective.
    pub(super) fn of_model(source: &'a Source, mut model: Model) -> Result<Self, Fault> {
        let square = square::restate(&mut model)?;
        let Renumbered { variables, scope, postsolve } = square.renumbered;
        Ok(Self {
            names: Names::of(source, &variables)
                .with_original(Original::new(Arc::new(model), postsolve)),
            model: Box::new(Model { variables, scope, ..Model::default() }),
            operator: Stated::Text(OperatorText::Expressions(square.operator)),
            operator_offset: 0,
            sense: Sense::AtLeast,
            start: square.start,
            simpler_bounds: square.simpler,
            game: None,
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
        self.operator = Stated::Compiled(operator);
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
        let problem = match &self.operator {
            Stated::Compiled(operator) => Problem::from_shared(operator.clone(), domain),
            Stated::Text(OperatorText::Expressions(list)) => Problem::from_shared(
                compile(&self.model.scope, list).map_err(|error| fault(&error))?,
                domain,
            ),
            Stated::Text(OperatorText::Matrix(m, q)) => {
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
        let Stated::Text(OperatorText::Expressions(list)) = &self.operator else {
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
