//! Fixed variables, such as the parameters of JuMP.

use super::work::{MAX_ROUNDS, Work};
use crate::model::{Model, Role, Row};
use pcmp_model::Polynomial;
use std::collections::BTreeMap;

/// Puts the values of fixed variables into the terms that are not linear, and tells whether there were any.
/// The variables stay in the model, and so do the linear rows that fix them.
pub(super) fn substitute(work: &mut Work) -> bool {
    let bounds = work.model.variables.iter().map(|variable| variable.bounds).enumerate();
    let mut values: BTreeMap<usize, f64> =
        bounds.filter(|own| own.1.is_point()).map(|(j, bounds)| (j, bounds.lower)).collect();
    let mut has_changed = false;
    for round in 0..MAX_ROUNDS {
        let n_known = values.len();
        add_solved_values(&work.model, &mut values);
        if values.is_empty() || (round > 0 && values.len() == n_known) {
            break;
        }
        let is_fixed = |j: usize| values.contains_key(&j);
        let has_fixed_factor =
            |own: &Polynomial| own.quadratic_terms().any(|(i, j, _)| is_fixed(i) || is_fixed(j));
        work.model.to_mut().scope.fix(values.iter().map(|(&j, &value)| (j, value)));
        has_changed |= work.expand();
        if work.model.functions().any(|own| has_fixed_factor(&own.polynomial)) {
            let constants = values.iter().map(|(&j, &value)| (j, Polynomial::constant(value)));
            has_changed |=
                work.substitute(&constants.collect(), |_, own| has_fixed_factor(&own.polynomial));
        }
    }
    if has_changed {
        work.has_rounded = true;
        work.defer_constant_rows();
    }
    has_changed
}

/// Adds the value of each variable that is the only unknown of a linear equality.
fn add_solved_values(model: &Model, values: &mut BTreeMap<usize, f64>) {
    for row in model.rows.iter().filter(|row| row.range().is_point() && row.role == Role::Required)
    {
        values.extend(solve(row, values).filter(|solved| solved.1.is_finite()));
    }
}

fn solve(row: &Row, values: &BTreeMap<usize, f64>) -> Option<(usize, f64)> {
    let mut rest = row.range().lower - row.body.constant()?;
    let mut unknown = None;
    for (j, slope) in row.body.polynomial.linear_terms() {
        match values.get(&j) {
            Some(value) => rest -= slope * value,
            None => unknown.replace((j, slope)).is_none().then_some(())?,
        }
    }
    unknown.map(|(j, slope)| (j, rest / slope))
}
