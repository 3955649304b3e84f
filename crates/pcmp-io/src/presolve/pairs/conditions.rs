//! A model's rows as pairs and plain constraints, without what only the modelling system needed.
//!
//! Every step here keeps the solutions exactly.

use super::matching::Slopes;
use crate::model::{Demand, Function, Model, Range, Variable};
use crate::source::Fault;
use pcmp_expr::postfix;
use std::sync::Arc;

/// `body` is at least zero at the lower bound, at most zero at the upper, and zero between.
#[derive(Debug)]
pub(super) struct Pair {
    pub(super) variable: usize,
    /// The variable may have further bounds, which are plain constraints.
    pub(super) bounds: Range,
    pub(super) body: Arc<Function>,
    pub(super) row: usize,
}

#[derive(Debug)]
pub(super) struct Constraint {
    pub(super) body: Arc<Function>,
    pub(super) range: Range,
    pub(super) row: usize,
    /// Whether it is what is left of a pair whose variable is fixed. If that is a numeraire, the others
    /// imply it.
    pub(super) is_of_fixed_pair: bool,
}

#[derive(Debug)]
pub(super) struct Conditions {
    /// The model's, and then helpers.
    pub(super) variables: Vec<Variable>,
    /// No two have the same variable, and none a fixed one.
    pub(super) pairs: Vec<Pair>,
    pub(super) constraints: Vec<Constraint>,
    /// The variables that no condition mentions any more, each with its value.
    pub(super) computed: Vec<(usize, Arc<Function>)>,
}

impl Conditions {
    pub(super) fn of(model: &Model) -> Self {
        let variables = model.variables.clone();
        let mut conditions =
            Self { variables, pairs: Vec::new(), constraints: Vec::new(), computed: Vec::new() };
        for (row, given) in model.rows.iter().enumerate() {
            let body = given.body.clone();
            match given.demand {
                Demand::Within(Range::ALL) => {}
                Demand::Within(range) => {
                    conditions.constraints.push(Constraint {
                        body,
                        range,
                        row,
                        is_of_fixed_pair: false,
                    });
                }
                Demand::Complements { variable, at_lower, at_upper } => {
                    let bounds = model.variables[variable].bounds.keeping(at_lower, at_upper);
                    conditions.pairs.push(Pair { variable, bounds, body, row });
                }
            }
        }
        conditions.substitute_doubles(model);
        conditions.fix_variables();
        conditions.resolve_fixed_pairs();
        conditions.copy_repeated_variables();
        conditions
    }

    /// Adds a variable that the model does not have, and returns its number.
    pub(super) fn add_helper(&mut self, name: String, bounds: Range, offset: usize) -> usize {
        self.variables.push(Variable { name, offset, bounds, start: None });
        self.variables.len() - 1
    }

    /// The variables that are neither in a pair nor computed.
    pub(super) fn unpaired(&self) -> Vec<usize> {
        let mut is_taken = vec![false; self.variables.len()];
        self.pairs.iter().for_each(|pair| is_taken[pair.variable] = true);
        self.computed.iter().for_each(|&(j, _)| is_taken[j] = true);
        (0..is_taken.len()).filter(|&j| !is_taken[j]).collect()
    }

    /// The slopes of the `bodies` at the start, by every variable that they mention.
    pub(super) fn first_slopes<'a>(
        &self,
        model: &Model,
        bodies: impl Iterator<Item = &'a Arc<Function>>,
    ) -> Result<Vec<Slopes>, Fault> {
        let start: Vec<f64> = self.variables.iter().map(Variable::first_value).collect();
        let tape = model.tape(bodies.map(Arc::as_ref))?;
        let mut slopes = vec![Slopes::new(); tape.n_outputs()];
        for (i, j, slope) in tape.derivatives(&start) {
            slopes[i].push((j, if slope.is_nan() { 0.0 } else { slope }));
        }
        Ok(slopes)
    }

    /// Pyomo pairs a variable with a new free one, which an equality ties to the function that was meant.
    fn substitute_doubles(&mut self, model: &Model) {
        let mut n_uses = vec![0; self.variables.len()];
        let in_definitions =
            postfix::definitions(&model.scope).flat_map(|own| postfix::variables(own.1));
        let paired = self.pairs.iter().map(|pair| pair.variable);
        let uses =
            model.functions().flat_map(Function::variables).chain(in_definitions).chain(paired);
        uses.for_each(|j| n_uses[j] += 1);

        let mut pair_of = vec![None; self.variables.len()];
        for (k, pair) in self.pairs.iter().enumerate() {
            if let Some((j, 1.0, 0.0)) = pair.body.as_single_term()
                && n_uses[j] == 2
                && self.variables[j].bounds == Range::ALL
            {
                pair_of[j] = Some(k);
            }
        }
        self.constraints.retain(|constraint| {
            let mut units =
                constraint.body.polynomial.linear_terms().filter(|term| term.1.abs() == 1.0);
            let double = units.find_map(|(j, _)| Some((j, pair_of[j]?)));
            drop(units);
            let Some((j, k)) = double.filter(|_| constraint.range.is_point()) else { return true };
            let mut rest = Function::clone(&constraint.body).minus(constraint.range.lower);
            let sign = rest.polynomial.remove_slope(j);
            self.pairs[k].body = Arc::new(if sign > 0.0 { rest.negated() } else { rest });
            self.computed.push((j, self.pairs[k].body.clone()));
            false
        });
    }

    /// An equality in one variable fixes it. That is how Pyomo states a fixed variable of a pair.
    fn fix_variables(&mut self) {
        self.constraints.retain(|Constraint { body, range, .. }| {
            let Some((j, coefficient, constant)) = body.as_single_term() else {
                return true;
            };
            let value = (range.lower - constant) / coefficient;
            let bounds = &mut self.variables[j].bounds;
            let is_fixed = range.is_point()
                && value.is_finite()
                && bounds.lower <= value
                && value <= bounds.upper;
            if is_fixed {
                *bounds = Range::point(value);
            }
            !is_fixed
        });
    }

    fn resolve_fixed_pairs(&mut self) {
        let is_fixed = |pair: &mut Pair| self.variables[pair.variable].bounds.is_point();
        for Pair { variable, bounds, body, row } in self.pairs.extract_if(.., is_fixed) {
            let value = self.variables[variable].bounds.lower;
            let range = Range::point(0.0).keeping(value < bounds.upper, value > bounds.lower);
            if range != Range::ALL {
                self.constraints.push(Constraint { body, range, row, is_of_fixed_pair: true });
            }
        }
    }

    /// A variable's second pair gets a copy of it.
    fn copy_repeated_variables(&mut self) {
        let mut is_paired = vec![false; self.variables.len()];
        for pair in &mut self.pairs {
            if std::mem::replace(&mut is_paired[pair.variable], true) {
                let copy = self.variables.len();
                self.variables.push(self.variables[pair.variable].clone());
                let terms = [(copy, 1.0), (pair.variable, -1.0)];
                self.constraints.push(Constraint {
                    body: Arc::new(Function::linear(terms, pair.body.offset)),
                    range: Range::point(0.0),
                    row: pair.row,
                    is_of_fixed_pair: false,
                });
                pair.variable = copy;
            }
        }
    }
}
