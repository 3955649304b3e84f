//! A model without an objective, as a variational inequality on a box.
//!
//! Each variable needs one function. Equalities go to the unpaired variables. Any condition that is left
//! over gets a helper variable that nothing depends on, so the solutions are exactly the model's.

use super::conditions::{Conditions, Constraint};
use super::determined;
use super::matching::{self, Slopes};
use super::numbering::{Numbering, Renumbered};
use crate::model::{Function, Model, Range, to_bounds};
use crate::source::Fault;
use ndarray::Array1;
use pcmp_expr::Expression;
use pcmp_model::scaled::Bounds;
use std::sync::Arc;

/// The inequality. Its box is that of its variables.
pub(crate) struct Square {
    pub(crate) renumbered: Renumbered,
    pub(crate) operator: Vec<Expression>,
    pub(crate) start: Option<Array1<f64>>,
    /// Boxes in which the helpers are zero, so that their conditions drop out.
    pub(crate) simpler: Vec<Bounds>,
}

/// One variable of the inequality.
struct Component {
    variable: usize,
    bounds: Range,
    body: Arc<Function>,
}

/// Restates the `model`, and adds to its warnings.
pub(crate) fn restate(model: &mut Model) -> Result<Square, Fault> {
    let mut conditions = Conditions::of(model);
    determined::warn_of_free_variables(model, &conditions)?;
    let mut components = match_equalities(model, &mut conditions)?;
    warn_of_plain_constraints(model, &conditions);
    let pairs = conditions.pairs.drain(..);
    components.extend(pairs.map(|pair| Component {
        variable: pair.variable,
        bounds: pair.bounds,
        body: pair.body,
    }));
    components.sort_by_key(|component| component.variable);
    let n_square = components.len();
    add_side_conditions(model, &mut conditions, &mut components);

    let square = |bounds: &dyn Fn(&Component) -> Range| {
        let helpers = components[n_square..].iter().map(|_| Range::point(0.0));
        to_bounds(components[..n_square].iter().map(bounds).chain(helpers))
    };
    let mut simpler = vec![
        square(&|component| component.bounds),
        square(&|component| conditions.variables[component.variable].bounds),
    ];
    let bounds = to_bounds(components.iter().map(|component| component.bounds));
    simpler.retain(|own| *own != bounds);
    simpler.dedup();

    let numbering =
        Numbering::new(&conditions, components.iter().map(|component| component.variable));
    let operator =
        components.iter().map(|component| numbering.expression(&component.body)).collect();
    let start = numbering.start(&conditions, !simpler.is_empty());
    let mut renumbered = numbering.finish(model, &conditions)?;
    renumbered
        .variables
        .iter_mut()
        .zip(&components)
        .for_each(|(own, component)| own.bounds = component.bounds);
    Ok(Square { renumbered, operator, start, simpler })
}

/// A component for each unpaired variable. The equalities that they take leave the `conditions`.
fn match_equalities(model: &Model, conditions: &mut Conditions) -> Result<Vec<Component>, Fault> {
    let (mut equalities, others): (Vec<_>, _) =
        conditions.constraints.drain(..).partition(|constraint| constraint.range.is_point());
    conditions.constraints = others;
    equalities.sort_by_key(|equality| equality.is_of_fixed_pair);
    let unpaired = conditions.unpaired();
    let is_free = |&j: &usize| !conditions.variables[j].bounds.is_point();
    let free: Vec<usize> = unpaired.iter().copied().filter(is_free).collect();
    let partners = match free.is_empty() || equalities.is_empty() {
        true => vec![None; equalities.len()],
        false => find_partners(model, conditions, &equalities, &free)?,
    };

    let mut bodies = vec![None; conditions.variables.len()];
    for (equality, partner) in equalities.into_iter().zip(partners) {
        let Some((j, sign)) = partner else {
            conditions.constraints.push(equality);
            continue;
        };
        let body = Arc::unwrap_or_clone(equality.body).minus(equality.range.lower);
        bodies[j] = Some(Arc::new(if sign > 0.0 { body } else { body.negated() }));
    }
    let component = |variable: usize| match bodies[variable].take() {
        Some(body) => Component { variable, bounds: Range::ALL, body },
        None => Component {
            variable,
            bounds: conditions.variables[variable].bounds,
            body: Arc::default(),
        },
    };
    Ok(unpaired.into_iter().map(component).collect())
}

fn find_partners(
    model: &Model,
    conditions: &Conditions,
    equalities: &[Constraint],
    free: &[usize],
) -> Result<Vec<matching::Partner>, Fault> {
    let bodies = equalities.iter().map(|equality| &equality.body);
    let bodies = bodies.chain(conditions.pairs.iter().map(|pair| &pair.body));
    let mut slopes = conditions.first_slopes(model, bodies)?;
    let mut paired = vec![Slopes::new(); conditions.variables.len()];
    for (pair, own) in conditions.pairs.iter().zip(slopes.split_off(equalities.len())) {
        paired[pair.variable] = own;
    }
    let n_preferred = equalities.iter().filter(|equality| !equality.is_of_fixed_pair).count();
    Ok(matching::partners(&slopes, n_preferred, free, &paired))
}

/// Names the constraints that a modeller may expect to have a multiplier.
fn warn_of_plain_constraints(model: &mut Model, conditions: &Conditions) {
    let is_given = |own: &&Constraint| !own.range.is_point() && !own.is_of_fixed_pair;
    let inequalities = conditions.constraints.iter().filter(is_given);
    let inequalities: Vec<&String> = inequalities.map(|own| &model.rows[own.row].name).collect();
    let variables =
        conditions.pairs.iter().map(|pair| (&conditions.variables[pair.variable], pair.bounds));
    let bounded = variables.filter(|(variable, bounds)| variable.bounds != *bounds);
    let bounded: Vec<&String> = bounded.map(|(variable, _)| &variable.name).collect();
    let cure = "; --pair-bounds declared (the option pair_bounds=declared) puts them in their pairs, as PATH does";
    for (names, what, cure) in [
        (inequalities, "inequalities in no pair", ""),
        (bounded, "bounds that a variable's pair leaves out", cure),
    ] {
        if let Some(first) = names.first() {
            let count = names.len();
            model.warnings.push(format!(
                "{what} ({count}, first at `{first}`) must hold, but have no multipliers to hold them{cure}"
            ));
        }
    }
}

/// Adds a helper for each constraint that is left, and for each bound that is no component's.
fn add_side_conditions(
    model: &Model,
    conditions: &mut Conditions,
    components: &mut Vec<Component>,
) {
    let constraints = conditions.constraints.drain(..);
    let mut sides: Vec<_> =
        constraints.map(|own| (model.rows[own.row].name.clone(), own.body, own.range)).collect();
    for component in components.iter() {
        let variable = &conditions.variables[component.variable];
        let declared = variable.bounds;
        let range = declared.keeping(
            declared.lower > component.bounds.lower,
            declared.upper < component.bounds.upper,
        );
        if range != Range::ALL {
            let body = Arc::new(Function::linear([(component.variable, 1.0)], variable.offset));
            sides.push((format!("the bound of {}", variable.name), body, range));
        }
    }
    for (name, body, range) in sides {
        let zero = Range::point(0.0);
        let ends = match range.is_point() {
            true => vec![(range.lower, Range::ALL)],
            false => vec![
                (range.lower, zero.keeping(true, false)),
                (range.upper, zero.keeping(false, true)),
            ],
        };
        for (end, bounds) in ends.into_iter().filter(|end| end.0.is_finite()) {
            let variable = conditions.add_helper(name.clone(), bounds, body.offset);
            components.push(Component {
                variable,
                bounds,
                body: Arc::new(Function::clone(&body).minus(end)),
            });
        }
    }
}
