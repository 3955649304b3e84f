//! Objectives that the follower's own conditions make convex.
//!
//! A pair's distance from its bound times its condition is zero at every equilibrium, so any multiple of it
//! may be added to the objective. With a toll `t` in the cost `My + q + t` of the flows `y`, the sum of these
//! products turns `-t'y` into `y'My + q'y`. In a market, the products of all pairs but the leader's own turn its
//! price times its quantity into a linear function. That is the strong duality of the follower's program.

use super::model::{Form, Model};
use crate::terms::dot;
use ndarray::Array2;
use pcmp_model::Run;
use pcmp_model::scaled::Quadratic;
use std::collections::{BTreeMap, VecDeque};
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
        for factors in [mixed, self.cancelling_factors()] {
            if !choices.contains(&factors) {
                choices.push(factors);
            }
        }
        choices
    }

    fn is_fixed(&self, j: usize) -> bool {
        self.base.lower()[j] == self.origin[j] && self.base.upper()[j] == self.origin[j]
    }

    /// The factors that cancel the terms which no convex function can have: those with a variable that has no square.
    ///
    /// The term `w_i w_j` is in two products at most, so the factors `f` must satisfy `f_i a_ij + f_j a_ji + H_ij = 0`.
    /// An equation with one unknown gives a first factor, and the others follow from it one by one.
    fn cancelling_factors(&self) -> Vec<f64> {
        let hessian = &self.objective.hessian;
        let mut slopes: BTreeMap<(usize, usize), f64> = BTreeMap::new();
        for pair in self.pairs.iter().filter(|pair| !self.is_fixed(pair.variable)) {
            for &(j, slope) in pair.terms.iter().filter(|term| !self.is_fixed(term.0)) {
                *slopes.entry((pair.variable, j)).or_default() += slope;
            }
        }
        let has_square = |j: usize| hessian[[j, j]] != 0.0 || slopes.contains_key(&(j, j));
        let must_cancel = |i: usize, j: usize| !(has_square(i) && has_square(j));
        let alone = slopes
            .iter()
            .filter(|&(&(i, j), _)| must_cancel(i, j) && !slopes.contains_key(&(j, i)));
        let mut open: VecDeque<(usize, f64)> =
            alone.map(|(&(i, j), slope)| (i, -hessian[[i, j]] / slope)).collect();
        let mut factors: Vec<Option<f64>> = vec![None; self.origin.len()];
        while let Some((i, factor)) = open.pop_front() {
            if factors[i].is_some() || !factor.is_finite() {
                continue;
            }
            factors[i] = Some(factor);
            for (&(_, j), slope) in slopes.range((i, 0)..(i + 1, 0)) {
                let mirrored = slopes.get(&(j, i)).filter(|_| must_cancel(i, j));
                open.extend(mirrored.map(|mirrored| {
                    (j, -factor * (slope / mirrored) - hessian[[i, j]] / mirrored)
                }));
            }
        }
        self.pairs.iter().map(|pair| factors[pair.variable].unwrap_or(0.0) + 0.0).collect()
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
        for j in (0..self.origin.len()).filter(|&j| self.is_fixed(j)) {
            form.hessian.row_mut(j).fill(0.0);
            form.hessian.column_mut(j).fill(0.0);
        }
        form
    }
}
