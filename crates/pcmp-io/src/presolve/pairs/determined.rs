//! Whether a model without an objective has enough conditions for its variables.

use super::conditions::Conditions;
use super::matching;
use crate::model::Model;
use crate::source::Fault;

/// A message names at most this many variables.
const MAX_NAMES: usize = 4;

/// Warns of unpaired variables that the equations and pairs leave free, as a forgotten equation does.
/// Only the pattern of the Jacobian counts, so the warning does not depend on units or on the start.
pub(super) fn warn_of_free_variables(
    model: &mut Model,
    conditions: &Conditions,
) -> Result<(), Fault> {
    let Conditions { variables, pairs, constraints, .. } = conditions;
    let unpaired = conditions.unpaired();
    let is_free = |&j: &usize| !variables[j].bounds.is_point();
    if !unpaired.iter().any(is_free) {
        return Ok(());
    }
    let equalities = constraints.iter().filter(|constraint| constraint.range.is_point());
    let bodies = pairs.iter().map(|pair| &pair.body).chain(equalities.map(|own| &own.body));
    let mut slopes = conditions.first_slopes(model, bodies)?;
    // A pair can also determine its variable by a bound. The infinite slope makes that its first choice.
    for (own, pair) in slopes.iter_mut().zip(pairs) {
        own.push((pair.variable, f64::INFINITY));
    }
    let paired = pairs.iter().map(|pair| pair.variable);
    let free: Vec<usize> = unpaired.iter().copied().filter(is_free).chain(paired).collect();
    let mut loose = matching::undetermined(&slopes, &free, variables.len());
    loose.retain(|j| unpaired.binary_search(j).is_ok());
    if loose.is_empty() {
        return Ok(());
    }

    let names = loose.iter().take(MAX_NAMES).map(|&j| format!("`{}`", variables[j].name));
    let mut names = names.collect::<Vec<_>>().join(", ");
    if loose.len() > MAX_NAMES {
        names += &format!(" and {} more", loose.len() - MAX_NAMES);
    }
    model.warnings.push(format!(
        "there are too few equations to determine {names}, so a solution may be one of many; \
         an equation or a pair may be missing"
    ));
    Ok(())
}
