//! The equalities of an MPEC that are part of its follower's optimality conditions.
//!
//! In KKT conditions, the balance of a market mentions exactly the variables whose conditions mention its price. The
//! same holds for a free variable and its equation of stationarity. The file does not pair them, but an equality is
//! the same as a pair without bounds. The follower is then whole, and its strong duality can be used.

use super::conditions::{Conditions, Constraint, Pair};
use crate::model::{Model, Range};
use crate::source::Fault;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Each round reaches one bus further from those that have a producer or a consumer.
const MAX_ROUNDS: usize = 30;

/// Of the variables that have the right pattern for an equality, this many are compared.
const MAX_CANDIDATES: usize = 100;

/// Slopes by paired variable.
type Profile = BTreeMap<usize, f64>;

/// Pairs each linear equality with the unpaired variable whose column mirrors its row, if there is one.
pub(super) fn pair_equalities(model: &Model, conditions: &mut Conditions) -> Result<(), Fault> {
    for _ in 0..MAX_ROUNDS {
        let is_open = |own: &Constraint| own.range.is_point() && own.body.constant().is_some();
        if !conditions.constraints.iter().any(is_open) {
            break;
        }
        let mut columns = vec![Profile::new(); conditions.variables.len()];
        let mut is_paired = vec![false; columns.len()];
        let slopes =
            conditions.first_slopes(model, conditions.pairs.iter().map(|pair| &pair.body))?;
        for (pair, slopes) in conditions.pairs.iter().zip(slopes) {
            is_paired[pair.variable] = true;
            slopes.into_iter().for_each(|(j, slope)| _ = columns[j].insert(pair.variable, slope));
        }
        let mut candidates: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        for j in conditions.unpaired() {
            if !(columns[j].is_empty() || conditions.variables[j].bounds.is_point()) {
                candidates.entry(columns[j].keys().copied().collect()).or_default().push(j);
            }
        }
        let Conditions { variables, pairs, constraints, .. } = conditions;
        let n_pairs = pairs.len();
        constraints.retain(|own| {
            let terms = own.body.polynomial.linear_terms().filter(|term| is_paired[term.0]);
            let row: Profile = terms.collect();
            let pattern: Vec<usize> = row.keys().copied().collect();
            let Some(candidates) = candidates.get_mut(&pattern).filter(|_| is_open(own)) else {
                return true;
            };
            // A price has no bounds, or else it is told from a leader's variable by the slopes.
            let rank = |&k: &usize| {
                let j = candidates[k];
                f64::from(variables[j].bounds == Range::ALL) + cosine(&row, &columns[j]).abs()
            };
            let best = (0..candidates.len().min(MAX_CANDIDATES))
                .max_by(|a, b| rank(a).total_cmp(&rank(b)));
            let Some(variable) = best.map(|k| candidates.swap_remove(k)) else { return true };
            // Opposite signs in the row and the column keep the follower monotone.
            let body = (*own.body).clone().minus(own.range.lower);
            let body = if cosine(&row, &columns[variable]) > 0.0 { body.negated() } else { body };
            pairs.push(Pair { variable, bounds: Range::ALL, body: Arc::new(body), row: own.row });
            false
        });
        if pairs.len() == n_pairs {
            break;
        }
    }
    Ok(())
}

/// Both have the same variables.
fn cosine(a: &Profile, b: &Profile) -> f64 {
    let dot =
        |a: &Profile, b: &Profile| a.values().zip(b.values()).map(|(a, b)| a * b).sum::<f64>();
    Some(dot(a, b) / dot(a, a).sqrt() / dot(b, b).sqrt())
        .filter(|own| own.is_finite())
        .unwrap_or(0.0)
}
