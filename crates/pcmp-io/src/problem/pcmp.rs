//! The file of a piecewise convex maximization problem.

use super::constraints::{self, QUADRATIC_KEYS, read_quadratic};
use super::formulas::{self, Formulas};
use super::names::Names;
use super::original::Original;
use crate::lp_mps;
use crate::model::{Declared, Form, Format, Goal, Model, Prices, Variable, pieces};
use crate::presolve::{Postsolve, Presolved};
use crate::source::{Error, Fault, Source};
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use ndarray::Array1;
use pcmp_model::pcmp_check::Function;
use pcmp_model::{MAX_VARIABLES, ModelError, Problem, Run};
use std::sync::Arc;

const KEYS: [&str; 10] = [
    "problem",
    "variables",
    "definitions",
    "pieces",
    "maximize",
    "minimize",
    "constraints",
    "lower",
    "upper",
    "start",
];

const DISTANCE_KEYS: [&str; 3] = ["center", "weight", "offset"];

/// A problem file that is well formed. [`problem`](Self::problem) checks its mathematics.
#[derive(Debug)]
pub struct PcmpFile<'a> {
    names: Names<'a>,
    pub(super) model: Arc<Model>,
    pub(super) start: Option<Array1<f64>>,
    warnings: Vec<String>,
}

impl<'a> PcmpFile<'a> {
    pub(super) fn read(source: &'a Source, root: &Value) -> Result<Self, Fault> {
        let fields = Fields::new(root, &KEYS)?;
        let names = Names::read(source, &fields, MAX_VARIABLES)?;
        let scope = formulas::scope(source.text(), &fields, names.variables())?;
        let mut formulas = Formulas::new(source.text(), &scope);
        let n = names.variables().len();

        let (goal, value) = fields.one_of(&["pieces", "maximize", "minimize"])?;
        let lists_pieces = goal == "pieces";
        let items = if lists_pieces {
            fields.required(goal, Value::list)?
        } else {
            std::slice::from_ref(value)
        };
        if items.is_empty() {
            return Err(value.fault(ModelError::NoPieces));
        }
        pieces::check_size(items.len(), n, value.offset)?;
        let mut model =
            Model { lists_pieces, is_maximization: goal != "minimize", ..Model::default() };
        for (i, item) in items.iter().enumerate() {
            let piece = read_piece(item, n, &mut formulas)
                .map_err(|fault| fault.within(pieces::cite(&model, i)))?;
            model.pieces.push(piece);
        }
        let Model { variables, rows, named, .. } =
            constraints::read(&fields, &names, &mut formulas)?;
        let start = fields.optional("start", |start| start.vector(n))?;
        let model = Arc::new(Model { variables, rows, named, scope, ..model });
        Ok(Self { names, model, start, warnings: Vec::new() })
    }

    /// The model of an LP, MPS or .nl file.
    pub(super) fn of_model(source: &'a Source, model: Arc<Model>) -> Self {
        let mut names = Names::of(source, &model.variables);
        let mut warnings = Vec::new();
        match model.format {
            Format::Nl => {
                names = names.with_original(Original::new(model.clone(), Postsolve::default()))
            }
            _ => {
                warnings.extend(model.warnings.iter().map(|cause| source.error(cause).to_string()))
            }
        }
        let has_start = model.variables.iter().any(|variable| variable.start.is_some());
        let start = has_start.then(|| model.variables.iter().map(Variable::first_value).collect());
        Self { names, model, start, warnings }
    }

    /// Puts a `function` of one output, which the caller declares convex, in the place of the piece at this `position`.
    ///
    /// # Panics
    /// If there is no such piece, or the file says `minimize`.
    #[doc(hidden)]
    pub fn set_piece(&mut self, position: usize, function: Arc<dyn Function>) {
        assert!(self.model.is_maximization, "a convex function can only be maximized");
        Arc::make_mut(&mut self.model).pieces[position].form = Form::Declared(Declared(function));
    }

    /// The problem with the way back to the file, once each function is found quadratic, convex or concave. A function
    /// to `minimize` becomes its negative.
    pub fn presolve(&self) -> Result<Presolved<'_>, Error> {
        Presolved::new(&self.model, self.start.as_ref()).map_err(|fault| self.locate(fault))
    }

    /// The problem of [`presolve`](Self::presolve) alone. It has the file's variables, but those that the
    /// presolve has substituted are fixed at zero.
    pub fn problem(&self) -> Result<Problem, Error> {
        self.presolve()?.into_problem().map_err(|fault| self.locate(fault))
    }

    fn locate(&self, fault: Fault) -> Error {
        self.names.source.locate(fault)
    }

    /// The problem as an LP file for other solvers, in epigraph form if it has several pieces.
    pub fn to_lp(&self) -> Result<String, Error> {
        let problem = Presolved::without_cones(&self.model)
            .and_then(Presolved::into_problem)
            .map_err(|fault| self.locate(fault))?;
        if !problem.is_quadratic() {
            return Err(self
                .names
                .source
                .error("an LP file can hold only linear and quadratic pieces and constraints"));
        }
        Ok(lp_mps::write::text(&problem, self.names.variables(), self.is_minimization()))
    }

    /// Whether it is a problem file that names some of its constraints.
    #[doc(hidden)]
    pub fn has_named_constraints(&self) -> bool {
        !self.model.named.is_empty()
    }

    /// The shadow prices at the file's point `x`, unless it is not stationary or `run` is interrupted.
    #[doc(hidden)]
    pub fn prices(&self, x: &[f64], run: &Run) -> Option<Prices> {
        Some(self.model.prices(&self.model.duals(x, run)?.rows))
    }

    /// What was left out of the file. Tell the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The names of the problem and its variables.
    pub fn names(&self) -> &Names<'a> {
        &self.names
    }

    /// Whether the file says `minimize`, so that its values are the negatives of the problem's.
    pub fn is_minimization(&self) -> bool {
        !self.model.is_maximization
    }
}

fn read_piece(item: &Value, n: usize, formulas: &mut Formulas) -> Result<Goal, Fault> {
    let Kind::Table(entries) = &item.kind else {
        let function = formulas.function(formulas.expression(item)?, item)?;
        return Ok(Goal::of(function, item.text().ok().map(str::to_owned)));
    };
    let fields = Fields::new(item, &[DISTANCE_KEYS, QUADRATIC_KEYS].concat())?;
    let first_of =
        |keys: [&str; 3]| entries.iter().find(|entry| keys.contains(&entry.key.as_str()));
    let number =
        |key: &str, default: f64| Ok(fields.optional(key, Value::number)?.unwrap_or(default));
    let form = match (first_of(DISTANCE_KEYS), first_of(QUADRATIC_KEYS)) {
        (Some(one), Some(other)) => {
            let message =
                format!("`{}` and `{}` belong to different forms of a piece", one.key, other.key);
            return Err(Fault::new(one.offset.max(other.offset), message));
        }
        (Some(_), None) => Form::Distance {
            center: fields.required("center", |center| center.vector(n))?,
            weight: number("weight", 1.0)?,
            constant: number("offset", 0.0)?,
            offset: item.offset,
        },
        (None, Some(_)) => Form::Function(Arc::new(read_quadratic(&fields, n, item.offset)?)),
        (None, None) => return Err(item.fault("a piece needs `center`, or `Q`, `l` or `gamma`")),
    };
    Ok(Goal { label: fields.optional("name", Value::text)?.map(str::to_owned), form })
}
