//! The constraints of an MPEC's leader or follower.

use crate::model::{Function, Model, Range, Variable};
use crate::problem::constraints::{items, read_bounds, read_table};
use crate::problem::formulas::Formulas;
use crate::source::Fault;
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use pcmp_expr::{Expression, Relation};
use pcmp_model::{Domain, MAX_DENSE_VARIABLES, ModelError, Polynomial};
use std::convert::identity;

/// Constraints as they were read: the convex ones that a `Domain` holds, and the others.
#[derive(Debug)]
pub(super) struct ConstraintText {
    pub(super) domain: Domain,
    pub(super) at_most_zero: Vec<Expression>,
    pub(super) zero: Vec<Expression>,
    /// All of them as the rows of a model, if any has a name.
    pub(super) priced: Option<Model>,
}

/// The variables of one table, among all.
pub(super) struct Level {
    pub(super) first: usize,
    pub(super) count: usize,
    /// Without the multipliers.
    pub(super) total: usize,
    /// With them.
    pub(super) width: usize,
    pub(super) is_follower: bool,
}

impl ConstraintText {
    pub(super) fn new(domain: Domain) -> Self {
        Self { domain, at_most_zero: Vec::new(), zero: Vec::new(), priced: None }
    }

    /// Adds a comparison with zero. Given as a `polynomial` too, it goes to the domain if it fits there.
    pub(super) fn add(
        &mut self,
        expression: Expression,
        relation: Relation,
        polynomial: Option<Polynomial>,
    ) -> Result<(), ModelError> {
        let is_equality = relation == Relation::Equal;
        match polynomial {
            Some(polynomial) if polynomial.degree() <= 1 => {
                let upper = -polynomial.constant_term();
                let lower = if is_equality { upper } else { f64::NEG_INFINITY };
                self.domain.add_sparse_row(polynomial.linear_terms(), lower, upper)?;
            }
            Some(polynomial)
                if !is_equality
                    && self.domain.dimension() <= MAX_DENSE_VARIABLES
                    && self.domain.add_polynomial(&polynomial).is_ok() => {}
            _ if is_equality => self.zero.push(expression),
            _ => self.at_most_zero.push(expression),
        }
        Ok(())
    }
}

pub(super) fn read_constraints(
    fields: &Fields,
    level: &Level,
    formulas: &mut Formulas,
) -> Result<ConstraintText, Fault> {
    let mut text = ConstraintText::new(Domain::free(level.width));
    let (lower, upper) = read_bounds(fields, level.count)?;
    for j in 0..level.count {
        text.domain
            .add_sparse_row([(level.first + j, 1.0)], lower[j], upper[j])
            .map_err(|error| fields.fault(error))?;
    }
    let items = items(fields)?;
    let mut model = Model::default();
    for item in &items {
        let links = add_constraint(&mut text, item.value, level, formulas);
        item.add_to(&mut model, links.map_err(|fault| item.blame(fault))?);
    }
    let bounds = lower.into_iter().zip(upper).map(|(lower, upper)| Range { lower, upper });
    model.variables = bounds.map(Variable::nameless).collect();
    Ok(ConstraintText { priced: Some(model).filter(|own| !own.named.is_empty()), ..text })
}

/// Returns the constraint's links.
fn add_constraint(
    text: &mut ConstraintText,
    item: &Value,
    level: &Level,
    formulas: &mut Formulas,
) -> Result<Vec<(Function, Range)>, Fault> {
    if let Kind::Table(entries) = &item.kind {
        // A row over the leader's variables alone may leave out the follower's.
        let is_short = !level.is_follower
            && entries.iter().any(|entry| {
                entry.key == "a" && entry.value.list().is_ok_and(|a| a.len() == level.count)
            });
        let (body, range) = read_table(item, if is_short { level.count } else { level.total })?;
        let added = match body.constant() {
            Some(constant) => text.domain.add_sparse_row(
                body.polynomial.linear_terms(),
                range.lower - constant,
                range.upper - constant,
            ),
            None => {
                let polynomial = Some(body.polynomial.clone()).filter(|_| !level.is_follower);
                text.add(body.expression(&identity), Relation::AtMost, polynomial)
            }
        };
        return added.map(|()| vec![(body, range)]).map_err(|error| item.fault(error));
    }
    let mut links = Vec::new();
    for link in formulas.comparisons(item)? {
        links.push((formulas.tree(link.expression.clone(), item), Range::of(link.relation)));
        let polynomial = formulas.try_expand(&link.expression);
        let polynomial = polynomial.filter(|own| own.degree() <= 1 || !level.is_follower);
        text.add(link.expression, link.relation, polynomial).map_err(|error| item.fault(error))?;
    }
    Ok(links)
}
