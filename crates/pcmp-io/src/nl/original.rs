//! From a model's variables to those of the problem that is solved, and back.

use super::conditions::Conditions;
use super::model::{Function, Model, Range};
use crate::Names;
use crate::source::{Fault, Source};
use ndarray::{Array1, ArrayView1};
use pcmp_expr::{Expression, Scope, Tape};
use pcmp_model::scaled::Bounds;
use serde_json::{Value, json};

/// The order of the problem's variables.
#[derive(Debug)]
pub(super) struct Numbering {
    /// For each of them, its number in the [`Conditions`].
    order: Vec<usize>,
    /// The other way. That of a computed variable means nothing.
    positions: Vec<usize>,
}

/// The model behind a problem that came from a .nl file.
#[derive(Debug)]
pub struct Original {
    pub(super) model: Model,
    names: Vec<String>,
    numbering: Numbering,
    /// The variables that the problem lacks, and their values.
    pub(super) computed: (Vec<usize>, Tape),
}

pub(super) fn to_bounds(ranges: impl Iterator<Item = Range>) -> Bounds {
    let (lower, upper): (Vec<f64>, Vec<f64>) =
        ranges.map(|range| (range.lower, range.upper)).unzip();
    Bounds { lower: lower.into(), upper: upper.into() }
}

impl Numbering {
    pub(super) fn new(conditions: &Conditions, order: impl Iterator<Item = usize>) -> Self {
        let order: Vec<usize> = order.collect();
        let mut positions = vec![0; conditions.variables.len()];
        order.iter().enumerate().for_each(|(position, &j)| positions[j] = position);
        Self { order, positions }
    }

    pub(super) fn expression(&self, function: &Function) -> Expression {
        function.expression(&|j| self.positions[j])
    }

    pub(super) fn scope(&self, model: &Model) -> Scope {
        model.scope(&|j| self.positions[j])
    }

    /// The start within the declared bounds, if the file gives one or it `is_needed`.
    pub(super) fn start(&self, conditions: &Conditions, is_needed: bool) -> Option<Array1<f64>> {
        let variables = || self.order.iter().map(|&j| &conditions.variables[j]);
        (is_needed || variables().any(|variable| variable.start.is_some()))
            .then(|| variables().map(|variable| variable.first_value()).collect())
    }

    pub(super) fn into_names(
        self,
        source: &Source,
        model: Model,
        conditions: Conditions,
    ) -> Result<Names<'_>, Fault> {
        let variables = self.order.iter().map(|&j| &conditions.variables[j]);
        let mut names = Names::of(source, variables.map(|own| (own.name.clone(), own.offset)));
        let tape = model.tape(conditions.computed.iter().map(|computed| &computed.1))?;
        names.original = Some(Box::new(Original {
            names: model.variables.iter().map(|variable| variable.name.clone()).collect(),
            computed: (conditions.computed.iter().map(|computed| computed.0).collect(), tape),
            numbering: self,
            model,
        }));
        Ok(names)
    }
}

impl Original {
    /// The model, if these are the `names` of a .nl file.
    pub fn of<'a>(names: &'a Names) -> Option<&'a Self> {
        names.original.as_deref()
    }

    pub(crate) fn variables(&self) -> &[String] {
        &self.names
    }

    /// The JSON object `result`, with the constraints' names and `duals` added.
    pub fn with_duals(&self, result: &str, duals: Option<&[f64]>) -> String {
        let names: Vec<&str> = self.model.rows.iter().map(|row| row.name.as_str()).collect();
        let mut result: Value = result.parse().unwrap_or_default();
        result["constraints"] = json!(names);
        result["duals"] = json!(duals);
        result.to_string()
    }

    /// What was left out of the file, or may not be what the modeller meant.
    pub fn warnings(&self) -> &[String] {
        &self.model.warnings
    }

    /// Whether the problem's variable at `position` only carries a condition that is left over.
    pub(crate) fn is_helper(&self, position: usize) -> bool {
        self.numbering.order[position] >= self.names.len()
    }

    /// The model's variables at the problem's point `x`.
    pub(crate) fn point(&self, x: ArrayView1<f64>) -> Vec<f64> {
        // A bound that is a side condition holds only up to rounding.
        let variables = self.model.variables.iter().zip(&self.numbering.positions);
        let mut point: Vec<f64> =
            variables.map(|(variable, &k)| variable.bounds.nearest(x[k])).collect();
        let (computed, tape) = &self.computed;
        computed.iter().zip(tape.values(&point)).for_each(|(&j, value)| point[j] = value + 0.0);
        point
    }
}
