//! The working copy of a model, and the edits that the steps share.

use super::undo::{Postsolve, Undo};
use crate::model::{Demand, Format, Function, Model, Range, Role, ranges};
use pcmp_expr::Expander;
use pcmp_model::{Interval, Polynomial};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The terms that all substitutions together may form, which takes about a second.
const MAX_TERMS: usize = 5_000_000;

/// How often a step is repeated while it changes the model.
pub(super) const MAX_ROUNDS: usize = 100;

#[derive(Clone, Debug)]
pub(super) struct Work<'a> {
    /// A variable that is taken out keeps its place, and is fixed at zero.
    pub(super) model: Cow<'a, Model>,
    pub(super) postsolve: Postsolve,
    /// Whether a substitution has changed the numbers of a row.
    pub(super) has_rounded: bool,
    /// The objective, as one to maximize, must reach this for an epigraph's variable to meet its bound.
    pub(super) floor: f64,
    /// Whether the pieces were the rows of an epigraph.
    pub(super) has_epigraph: bool,
    /// Whether a quadratic row that is a cone is restated with a norm.
    pub(super) restates_cones: bool,
    n_terms: usize,
}

impl<'a> Work<'a> {
    pub(super) fn new(given: &'a Model) -> Self {
        let mut work = Self {
            model: Cow::Borrowed(given),
            postsolve: Postsolve::default(),
            has_rounded: false,
            floor: f64::NEG_INFINITY,
            has_epigraph: false,
            restates_cones: true,
            n_terms: 0,
        };
        // A problem file's reader has multiplied out what it could.
        if given.format == Format::Nl {
            work.remove_free_rows();
            work.expand();
        }
        work
    }

    /// Multiplies out each tree that is a polynomial, and tells whether there was one.
    pub(super) fn expand(&mut self) -> bool {
        let scope = self.model.scope.clone();
        let mut expander = Expander::new(&scope);
        let mut has_changed = false;
        for function in self.model.to_mut().functions_mut().filter(|own| !own.tree.is_empty()) {
            if let Ok(polynomial) = function.expanded(&mut expander) {
                *function =
                    Arc::new(Function::of_polynomial(polynomial.into_owned(), function.offset));
                has_changed = true;
            }
        }
        has_changed
    }

    /// Replaces variables by their `definitions` in each function that `applies` to, and tells whether it did.
    /// It does nothing if that would form too many terms. No product may get a degree above two.
    pub(super) fn substitute(
        &mut self,
        definitions: &BTreeMap<usize, Polynomial>,
        applies: impl Fn(usize, &Function) -> bool,
    ) -> bool {
        let size = |j: usize| definitions.get(&j).map_or(1, Polynomial::n_terms);
        let is_changed = |k: usize, function: &Function| {
            applies(k, function) && function.variables().any(|j| definitions.contains_key(&j))
        };
        let mut changed = Vec::new();
        let mut n_terms = self.n_terms;
        for (k, function) in self.model.functions().enumerate() {
            changed.push(is_changed(k, function));
            if changed[k] {
                let linear = function.polynomial.linear_terms().map(|(j, _)| size(j));
                let products =
                    function.polynomial.quadratic_terms().map(|(i, j, _)| size(i) * size(j));
                n_terms = linear.chain(products).fold(n_terms, usize::saturating_add);
            }
        }
        if n_terms > MAX_TERMS {
            return false;
        }
        (self.n_terms, self.has_rounded) = (n_terms, true);
        for (function, _) in self.model.to_mut().functions_mut().zip(changed).filter(|own| own.1) {
            let polynomial = function.polynomial.substituted(|j| definitions.get(&j));
            let polynomial = polynomial.expect("only linear definitions go into products");
            *function = Arc::new(Function {
                polynomial,
                tree: function.tree.clone(),
                offset: function.offset,
            });
        }
        true
    }

    /// Takes `variable`, which no other function mentions, out of row `k`. The row then limits its other terms
    /// so that the variable can meet it within its bounds.
    pub(super) fn remove_from_row(&mut self, variable: usize, k: usize) {
        let model = self.model.to_mut();
        let row = &mut model.rows[k];
        let bounds = std::mem::replace(&mut model.variables[variable].bounds, Range::point(0.0));
        let rows = vec![(row.body.clone(), row.range())];
        let slope = row.body.polynomial.slope(variable);
        row.demand = Demand::Within(range_of_rest(row.range(), slope, bounds));
        Arc::make_mut(&mut row.body).polynomial.remove_slope(variable);
        self.postsolve.push(Undo::solve(model, variable, bounds, rows, 0.0));
        self.has_rounded = true;
    }

    pub(super) fn remove_free_rows(&mut self) {
        self.model.to_mut().rows.retain(|row| row.range() != Range::ALL);
    }

    /// Leaves the rows that substitutions have made constant to the last check, which knows their terms.
    pub(super) fn defer_constant_rows(&mut self) {
        for row in &mut self.model.to_mut().rows {
            if row.body.tree.is_empty() && row.body.polynomial.degree() == 0 {
                row.role = Role::LeftOut;
            }
        }
    }

    /// The variables' own bounds.
    pub(super) fn cell(&self) -> Vec<Interval> {
        self.model.variables.iter().map(|variable| variable.bounds.interval()).collect()
    }

    /// Turns each row with one variable into bounds, where the division is exact.
    pub(super) fn absorb_bounds(&mut self) {
        let Model { rows, variables, .. } = self.model.to_mut();
        rows.retain(|row| {
            let (Some((j, slope, constant)), Role::Required) =
                (row.body.as_single_term(), row.role)
            else {
                return true;
            };
            let ends = [-slope, slope].map(|direction| row.range().end(direction) - constant);
            let is_exact =
                |end: f64| end.is_infinite() || (end / slope).mul_add(slope, -end) == 0.0;
            let bounds = &mut variables[j].bounds;
            let narrow = Range {
                lower: bounds.lower.max(ends[0] / slope + 0.0),
                upper: bounds.upper.min(ends[1] / slope + 0.0),
            };
            let is_absorbed = ends.into_iter().all(is_exact) && narrow.lower <= narrow.upper;
            if is_absorbed {
                *bounds = narrow;
            }
            !is_absorbed
        });
    }

    /// Drops the variables that no function mentions, and numbers the others anew.
    pub(super) fn compact(&mut self) {
        let mut is_used = vec![false; self.model.variables.len()];
        self.model.functions().flat_map(Function::variables).for_each(|j| is_used[j] = true);
        // A problem needs one variable.
        is_used[0] |= !is_used.contains(&true);
        let kept: Vec<usize> = (0..is_used.len()).filter(|&j| is_used[j]).collect();
        if kept.len() == is_used.len() {
            return;
        }
        let model = self.model.to_mut();
        let mut positions = vec![0; is_used.len()];
        kept.iter().enumerate().for_each(|(position, &j)| positions[j] = position);
        for function in model.functions_mut() {
            let polynomial = function.polynomial.renumbered(|j| positions[j]);
            *function = Arc::new(Function::of_polynomial(polynomial, function.offset));
        }
        let bounds = model.variables.iter().map(|variable| variable.bounds).collect();
        model.variables = kept.iter().map(|&j| model.variables[j].clone()).collect();
        self.postsolve.push(Undo::Renumber { kept, bounds });
    }
}

/// The values of `rest` for which some `x` within `bounds` puts `rest + slope * x` within `range`, rounded outward.
pub(super) fn range_of_rest(range: Range, slope: f64, bounds: Range) -> Range {
    let rest = range.interval() - ranges::linear_range(slope, bounds.interval());
    Range { lower: rest.lower, upper: rest.upper }
}
