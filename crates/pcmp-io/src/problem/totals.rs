//! Long sums that many of an operator's components share, such as a market's total output.
//!
//! Through such a sum each component depends on every variable, so the Jacobian is dense. With a new variable `t` and the
//! condition `t - sum = 0` it is sparse, and Newton's steps are the same.

use super::ViFile;
use super::operator::OperatorText;
use super::vi::Stated;
use crate::model::{Function, Model, Range, Variable};
use pcmp_expr::postfix::{self, Op};
use pcmp_expr::{Expression, Tape};
use pcmp_model::pcmp_check::Function as _;
use std::convert::identity;
use std::sync::Arc;

/// A sum gets a variable if it may add this many entries to the Jacobian. Fewer are factorized in a tenth of a second.
const MANY_ENTRIES: usize = 500_000;

/// A shorter sum leaves the Jacobian sparse.
const MANY_TERMS: usize = 100;

impl ViFile<'_> {
    /// The same file with a further variable for each such sum among its definitions, if there is one. Results do not list those.
    #[doc(hidden)]
    pub fn with_totals(&self) -> Option<Self> {
        let Stated::Text(OperatorText::Expressions(components)) = &self.operator else {
            return None;
        };
        let uses_definition = |own: &&Expression| {
            postfix::operations((*own).clone()).iter().any(|op| matches!(op.0, Op::Definition(_)))
        };
        let is_long = |ops: &[(Op, usize)]| postfix::variables(ops).count() >= MANY_TERMS;
        let scope = &self.model.scope;
        (self.names().original().is_none()
            && postfix::definitions(scope).any(|own| is_long(own.1)))
        .then_some(())?;
        let n_users = components.iter().filter(uses_definition).count();

        let (mut names, mut model) = (self.names().clone(), Model::clone(&self.model));
        let (mut components, mut definitions, mut sums) =
            (components.clone(), Vec::new(), Vec::new());
        for (name, ops) in postfix::definitions(scope) {
            let mut body = postfix::expression(ops.to_vec());
            let is_linear = || {
                Tape::new(scope, std::slice::from_ref(&body)).is_ok_and(|tape| tape.has_degree(1))
            };
            if is_long(ops)
                && postfix::variables(ops).count() * n_users >= MANY_ENTRIES
                && is_linear()
            {
                let total = components.len();
                let mut condition = Function::of_tree(ops.to_vec(), 0).negated();
                condition.polynomial.add_term(1.0, [Some(total), None]);
                components.push(condition.expression(&identity));
                names.add_unlisted(name.to_owned(), 0);
                model.variables.push(Variable::nameless(Range::ALL));
                sums.push(std::mem::replace(
                    &mut body,
                    postfix::expression(vec![(Op::Variable(total), 0)]),
                ));
            }
            definitions.push((name.to_owned(), body));
        }
        (!sums.is_empty()).then_some(())?;
        let operator = Tape::new(&postfix::scope(definitions), &components).ok()?;
        let sums = Tape::new(scope, &sums).ok()?;
        let start = self
            .start
            .as_ref()
            .map(|start| start.iter().copied().chain(sums.values(&start.to_vec())).collect());
        Some(self.restated(names, model, Arc::new(operator), start))
    }
}
