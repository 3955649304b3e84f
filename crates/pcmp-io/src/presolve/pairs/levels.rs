//! A model with an objective and pairs, as an MPEC.
//!
//! The file has no leader and follower. The paired variables are the follower's, and all the rest is the
//! leader's, which states the same program.

use super::conditions::{Conditions, Pair};
use super::mirror;
use super::numbering::{Numbering, Renumbered};
use crate::model::{Function, Model, Range, to_bounds};
use crate::source::Fault;
use ndarray::Array1;
use pcmp_expr::{Expression, Relation};
use pcmp_model::scaled::Bounds;
use std::sync::Arc;

/// The MPEC. The leader's variables come first, and the bounds of all variables are its constraints.
pub(crate) struct Levels {
    pub(crate) renumbered: Renumbered,
    pub(crate) objective: Expression,
    /// The leader's, each with its relation to zero.
    pub(crate) constraints: Vec<(Expression, Relation)>,
    pub(crate) operator: Vec<Expression>,
    pub(crate) follower_bounds: Bounds,
    pub(crate) start: Option<Array1<f64>>,
}

pub(crate) fn restate(model: &Model, objective: &Function) -> Result<Levels, Fault> {
    let mut conditions = Conditions::of(model);
    mirror::pair_equalities(model, &mut conditions)?;
    // Each level needs a variable.
    if conditions.unpaired().is_empty() {
        conditions.add_helper("no leader".into(), Range::point(0.0), 0);
    }
    if conditions.pairs.is_empty() {
        let bounds = Range::point(0.0);
        let variable = conditions.add_helper("no follower".into(), bounds, 0);
        conditions.pairs.push(Pair { variable, bounds, body: Arc::default(), row: 0 });
    }
    let leaders = conditions.unpaired();
    let order = || leaders.iter().copied().chain(conditions.pairs.iter().map(|pair| pair.variable));
    let numbering = Numbering::new(&conditions, order());

    let mut constraints = Vec::new();
    for own in &conditions.constraints {
        let Range { lower, upper } = own.range;
        let excess = |end: f64| end.is_finite().then(|| Function::clone(&own.body).minus(end));
        let sides = match own.range.is_point() {
            true => [excess(upper), None],
            false => [excess(upper), excess(lower).map(Function::negated)],
        };
        let relation = if own.range.is_point() { Relation::Equal } else { Relation::AtMost };
        constraints
            .extend(sides.iter().flatten().map(|side| (numbering.expression(side), relation)));
    }
    let unbounded = leaders.iter().map(|_| Range::ALL);
    Ok(Levels {
        objective: numbering.expression(objective),
        constraints,
        operator: conditions.pairs.iter().map(|pair| numbering.expression(&pair.body)).collect(),
        follower_bounds: to_bounds(
            unbounded.chain(conditions.pairs.iter().map(|pair| pair.bounds)),
        ),
        start: numbering.start(&conditions, false),
        renumbered: numbering.finish(model, &conditions)?,
    })
}
