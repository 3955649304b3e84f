//! A model with an objective and pairs, as an MPEC.
//!
//! The file has no leader and follower. The paired variables are the follower's, and all the rest is the
//! leader's, which states the same program.

use super::conditions::{Conditions, Pair};
use super::model::{Function, Model, Range};
use super::original::{Numbering, to_bounds};
use crate::MpecFile;
use crate::problem::MpecParts;
use crate::source::{Fault, Source};
use pcmp_expr::Relation;

pub(super) fn file(source: &Source, model: Model) -> Result<MpecFile<'_>, Fault> {
    let mut conditions = Conditions::of(&model);
    // Each level needs a variable.
    if conditions.unpaired().is_empty() {
        conditions.add_helper("no leader".into(), Range::point(0.0), 0);
    }
    if conditions.pairs.is_empty() {
        let bounds = Range::point(0.0);
        let variable = conditions.add_helper("no follower".into(), bounds, 0);
        conditions.pairs.push(Pair { variable, bounds, body: Function::default(), row: 0 });
    }
    let leaders = conditions.unpaired();
    let order = || leaders.iter().copied().chain(conditions.pairs.iter().map(|pair| pair.variable));
    let numbering = Numbering::new(&conditions, order());

    let mut constraints = Vec::new();
    for own in &conditions.constraints {
        let Range { lower, upper } = own.range;
        let excess = |end: f64| end.is_finite().then(|| own.body.clone().minus(end));
        let sides = match own.range.is_point() {
            true => [excess(upper), None],
            false => [excess(upper), excess(lower).map(Function::negated)],
        };
        let relation = if own.range.is_point() { Relation::Equal } else { Relation::AtMost };
        constraints
            .extend(sides.iter().flatten().map(|side| (numbering.expression(side), relation)));
    }
    let unbounded = leaders.iter().map(|_| Range::ALL);
    let parts = MpecParts {
        scope: numbering.scope(&model),
        objective: numbering.expression(&model.objective),
        is_maximization: model.is_maximization,
        bounds: to_bounds(order().map(|j| conditions.variables[j].bounds)),
        constraints,
        operator: conditions.pairs.iter().map(|pair| numbering.expression(&pair.body)).collect(),
        follower_bounds: to_bounds(
            unbounded.chain(conditions.pairs.iter().map(|pair| pair.bounds)),
        ),
        start: numbering.start(&conditions, false),
    };
    MpecFile::of_parts(numbering.into_names(source, model, conditions)?, parts)
}
