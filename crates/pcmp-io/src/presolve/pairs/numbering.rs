//! From a model's variables to those of the problem that is solved.

use super::conditions::Conditions;
use crate::model::{Function, Model, Variable};
use crate::presolve::undo::{Postsolve, Undo};
use crate::source::Fault;
use ndarray::Array1;
use pcmp_expr::{Expression, Scope, postfix};

/// The order of the problem's variables.
#[derive(Debug)]
pub(super) struct Numbering {
    /// For each of them, its number in the [`Conditions`].
    order: Vec<usize>,
    /// The other way. That of a computed variable means nothing.
    positions: Vec<usize>,
}

/// The problem's variables, and the way back to the model's.
pub(crate) struct Renumbered {
    pub(crate) variables: Vec<Variable>,
    /// That of the problem's expressions, in which the fixed variables are numbers.
    pub(crate) scope: Scope,
    pub(crate) postsolve: Postsolve,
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

    /// The start within the declared bounds, if the file gives one or it `is_needed`.
    pub(super) fn start(&self, conditions: &Conditions, is_needed: bool) -> Option<Array1<f64>> {
        let variables = || self.order.iter().map(|&j| &conditions.variables[j]);
        (is_needed || variables().any(|variable| variable.start.is_some()))
            .then(|| variables().map(|variable| variable.first_value()).collect())
    }

    pub(super) fn finish(
        self,
        model: &Model,
        conditions: &Conditions,
    ) -> Result<Renumbered, Fault> {
        let variables: Vec<Variable> =
            self.order.iter().map(|&j| conditions.variables[j].clone()).collect();
        let renumber = |(name, ops): (&str, _)| {
            (name.to_owned(), postfix::expression(postfix::renumbered(ops, &|j| self.positions[j])))
        };
        let mut scope = postfix::scope(postfix::definitions(&model.scope).map(renumber).collect());
        let fixed = variables.iter().enumerate().filter(|own| own.1.bounds.is_point());
        scope.fix(fixed.map(|(position, variable)| (position, variable.bounds.lower)));

        let mut postsolve = Postsolve::default();
        postsolve.push(Undo::Evaluate {
            variables: conditions.computed.iter().map(|computed| computed.0).collect(),
            tape: model.tape(conditions.computed.iter().map(|computed| &*computed.1))?,
        });
        // A bound that became a side condition holds only up to rounding, until this step restores it.
        let bounds = model.variables.iter().map(|variable| variable.bounds).collect();
        postsolve.push(Undo::Renumber { kept: self.order, bounds });
        Ok(Renumbered { variables, scope, postsolve })
    }
}
