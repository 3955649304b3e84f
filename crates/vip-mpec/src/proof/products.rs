//! Objectives that the follower's own conditions make convex.
//!
//! A pair's distance from its bound times its condition is zero at every equilibrium, so any multiple of it
//! may be added to the objective. With a toll `t` in the cost `My + q + t` of the flows `y`, the sum of these
//! products turns `-t'y` into `y'My + q'y`.

use super::model::{Form, Model};
use crate::terms::dot;
use ndarray::Array2;
use pcmp_model::Run;
use pcmp_model::scaled::Quadratic;
use vip_model::Pair;

/// A sum this small beside its terms is zero.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Of the common factors that cancel a term of the objective, this many are tried.
const MAX_FACTORS: usize = 3;

/// Where the pair's product vanishes: at its one bound, or anywhere if its condition is an equation.
pub(super) fn zero_of(pair: &Pair, origin: f64) -> Option<f64> {
    match (pair.lower.is_finite(), pair.upper.is_finite()) {
        (true, false) => Some(pair.lower),
        (false, true) => Some(pair.upper),
        (false, false) => Some(origin),
        (true, true) => None,
    }
}

impl Model {
    /// The objective with such products added, if that can make it convex.
    pub(super) fn convex_equivalent(&self, run: &Run) -> Option<Quadratic> {
        let choices = self.choices().into_iter().take_while(|_| run.interruption().is_none());
        choices.map(|factors| self.with_products(&factors)).find_map(|form| form.into_convex(run))
    }

    /// Promising factors for the pairs' products. The first are all zero.
    pub(super) fn choices(&self) -> Vec<Vec<f64>> {
        let mut is_paired = vec![false; self.origin.len()];
        self.pairs.iter().for_each(|pair| is_paired[pair.variable] = true);
        // The factor that cancels the objective's largest term in the pair's variable and a leader's.
        let cancelling = |pair: &Pair| {
            let crossed = self.objective.hessian.row(pair.variable);
            let terms = pair.terms.iter().filter(|&&(j, _)| !is_paired[j] && crossed[j] != 0.0);
            let &(j, slope) =
                terms.max_by(|a, b| crossed[a.0].abs().total_cmp(&crossed[b.0].abs()))?;
            Some(-crossed[j] / slope)
        };
        let own: Vec<Option<f64>> = self.pairs.iter().map(cancelling).collect();
        let mut common = Vec::new();
        for factor in own.iter().zip(&self.weights).filter_map(|(&own, weight)| Some(own? / weight))
        {
            if common.len() < MAX_FACTORS && !common.contains(&factor) {
                common.push(factor);
            }
        }
        // A revenue is in the units of the follower's costs, whatever lies between them.
        common.extend((!common.contains(&1.0)).then_some(1.0));

        let mut choices = vec![vec![0.0; self.pairs.len()]];
        choices.extend(
            common.iter().map(|factor| self.weights.iter().map(|weight| factor * weight).collect()),
        );
        let mixed =
            own.iter().zip(&choices[1]).map(|(own, &common)| own.unwrap_or(common)).collect();
        if !choices.contains(&mixed) {
            choices.push(mixed);
        }
        choices
    }

    /// The objective plus each pair's product times its factor.
    pub(super) fn with_products(&self, factors: &[f64]) -> Form {
        let mut form = self.objective.clone();
        let mut sizes: Array2<f64> = form.hessian.abs();
        let mut linear_sizes = form.linear.abs();
        for (pair, &factor) in self.pairs.iter().zip(factors).filter(|(_, factor)| **factor != 0.0)
        {
            let own = pair.variable;
            let Some(zero) = zero_of(pair, self.origin[own]) else { continue };
            let distance = self.origin[own] - zero;
            let condition = pair.offset + dot(&pair.terms, self.origin.view());
            let mut add_linear = |j: usize, term: f64| {
                form.linear[j] += term;
                linear_sizes[j] += term.abs();
            };
            add_linear(own, factor * condition);
            for &(j, slope) in &pair.terms {
                add_linear(j, factor * distance * slope);
                for place in [[own, j], [j, own]] {
                    form.hessian[place] += factor * slope;
                    sizes[place] += (factor * slope).abs();
                }
            }
            form.constant += factor * distance * condition;
        }
        let cancel = |sum: &mut f64, size: &f64| {
            *sum = if sum.abs() <= ROUNDING * size { 0.0 } else { *sum }
        };
        form.hessian.zip_mut_with(&sizes, cancel);
        form.linear.zip_mut_with(&linear_sizes, cancel);
        form
    }
}
