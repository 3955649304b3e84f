//! Variables that a row defines. Each is replaced by its definition, and its bounds then limit that.

use super::columns::Column;
use super::work::{MAX_ROUNDS, Work, range_of_rest};
use crate::model::domain::DomainBuilder;
use crate::model::{Demand, Range, Role, Row, ranges};
use pcmp_model::Polynomial;
use std::collections::{BTreeMap, BTreeSet};

/// Outputs are substituted if they depend on at most this many variables each. With more, the objective
/// has a low rank, and the search does best to branch on the outputs themselves.
const MAX_INPUTS_PER_OUTPUT: usize = 5;

/// The `variable` is defined by taking `row` at its `limit`.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub(super) row: usize,
    pub(super) variable: usize,
    pub(super) limit: f64,
}

/// Substitutes the variables that quadratic rows define, where those rows are not convex: `c = f(x)`, or
/// `c >= f(x)` if `c` is a cost that occurs in no other row.
pub(super) fn by_curved_rows(work: &mut Work) -> bool {
    repeat(work, |work, columns| {
        let domain = DomainBuilder::new(&work.model);
        let pivot = |(k, row): (usize, &Row)| {
            let (sign, limit) =
                row.range().sides().next().filter(|_| row.body.polynomial.degree() == 2)?;
            let is_defined = |&(j, slope): &(usize, f64)| {
                !columns[j].is_in_product
                    && (row.range().is_point() || is_cost(row, &columns[j], sign * slope))
            };
            let candidates =
                row.body.polynomial.linear_terms().filter(is_defined).map(|term| term.0);
            let variable = candidates.min_by_key(|&j| reluctance(work, columns, j))?;
            (row.role == Role::Required && !domain.is_convex(row)).then_some(Pivot {
                row: k,
                variable,
                limit,
            })
        };
        work.model.rows.iter().enumerate().filter_map(pivot).collect()
    })
}

/// Whether a variable occurs only in the one-sided `row`, which limits it in this `direction`, and the objective pushes it that way.
pub(super) fn is_cost(row: &Row, column: &Column, direction: f64) -> bool {
    row.range().sides().count() == 1
        && column.rows.len() == 1
        && !column.is_in_product
        && column.gains_toward(direction)
        && !column.gains_toward(-direction)
}

/// Substitutes the factors of products that a linear equality defines, and that occur in no other row. A unit
/// price `u = 10 - x / 20` is one: the cost `u x` is indefinite, but concave once `u` is replaced.
pub(super) fn by_own_equalities(work: &mut Work) -> bool {
    work.model.is_polynomial() && {
        let pivots = own_equalities(work, &Column::all(&work.model));
        substitute(work, &pivots)
    }
}

/// Substitutes a factor from each linear equality that has one. A quadratic function is then convex exactly if it
/// was convex on the solutions of those equalities.
pub(super) fn by_all_equalities(work: &mut Work) -> bool {
    repeat(work, |work, columns| {
        let pivot = |(k, row): (usize, &Row)| {
            let factors =
                row.body.polynomial.linear_terms().filter(|term| columns[term.0].is_in_product);
            let (variable, _) = factors.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
            Some(Pivot { row: k, variable, limit: row.range().lower })
        };
        linear_equalities(work).filter_map(pivot).collect()
    })
}

/// Substitutes outputs `y = G u` whose own bounds follow from those of `u`, so that their rows disappear.
pub(super) fn outputs(work: &mut Work) -> bool {
    let cell = work.cell();
    let is_unbound = |pivot: &Pivot| {
        let row = &work.model.rows[pivot.row];
        let mut rest = row.body.polynomial.clone();
        let slope = rest.remove_slope(pivot.variable);
        let allowed =
            range_of_rest(row.range(), slope, work.model.variables[pivot.variable].bounds);
        let values = ranges::range(&rest, &cell);
        allowed.lower <= values.lower && values.upper <= allowed.upper
    };
    let mut pivots = own_equalities(work, &Column::all(&work.model));
    pivots.retain(is_unbound);
    let mentioned: BTreeSet<usize> =
        pivots.iter().flat_map(|pivot| work.model.rows[pivot.row].body.variables()).collect();
    if mentioned.len() > (1 + MAX_INPUTS_PER_OUTPUT) * pivots.len() {
        return false;
    }
    // No row mentions the variable of another, so all are substituted or none.
    let rows: BTreeSet<usize> = pivots.iter().map(|pivot| pivot.row).collect();
    let has_changed = substitute_keeping_rows(work, &pivots);
    if has_changed {
        let mut positions = 0..;
        work.model.to_mut().rows.retain(|_| positions.next().is_some_and(|k| !rows.contains(&k)));
    }
    has_changed
}

fn linear_equalities<'a>(work: &'a Work) -> impl Iterator<Item = (usize, &'a Row)> {
    work.model.rows.iter().enumerate().filter(|(_, row)| {
        row.range().is_point() && row.role == Role::Required && row.body.polynomial.degree() == 1
    })
}

/// For each linear equality, a factor that occurs in no other row.
fn own_equalities(work: &Work, columns: &[Column]) -> Vec<Pivot> {
    let pivot = |(k, row): (usize, &Row)| {
        let is_own = |&j: &usize| columns[j].is_in_product && columns[j].rows.len() == 1;
        let variable =
            row.body.variables().filter(is_own).min_by_key(|&j| reluctance(work, columns, j))?;
        Some(Pivot { row: k, variable, limit: row.range().lower })
    };
    linear_equalities(work).filter_map(pivot).collect()
}

/// The variable that a modeller meant a row to define has few bounds and few other rows, and often a cost.
pub(super) fn reluctance(work: &Work, columns: &[Column], j: usize) -> (usize, usize, bool) {
    (work.model.variables[j].bounds.sides().count(), columns[j].rows.len(), !columns[j].has_cost())
}

/// Substitutes the pivots that `choose` finds, until it finds none. It tells whether there were any.
fn repeat(work: &mut Work, choose: impl Fn(&Work, &[Column]) -> Vec<Pivot>) -> bool {
    let is_polynomial = work.model.is_polynomial();
    let round = |_: &usize| {
        is_polynomial && {
            let pivots = choose(work, &Column::all(&work.model));
            substitute(work, &pivots)
        }
    };
    (0..MAX_ROUNDS).take_while(round).count() > 0
}

fn substitute(work: &mut Work, pivots: &[Pivot]) -> bool {
    let has_changed = substitute_keeping_rows(work, pivots);
    if has_changed {
        work.remove_free_rows();
        work.defer_constant_rows();
    }
    has_changed
}

/// Substitutes those of the `pivots` whose definitions do not mention each other, the shortest first.
fn substitute_keeping_rows(work: &mut Work, pivots: &[Pivot]) -> bool {
    let mut pivots = pivots.to_vec();
    pivots.sort_by_key(|pivot| work.model.rows[pivot.row].body.polynomial.n_terms());
    let mut definitions = BTreeMap::new();
    let mut mentioned = BTreeSet::new();
    pivots.retain(|&Pivot { row, variable, limit }| {
        let body = &work.model.rows[row].body;
        if mentioned.contains(&variable) || body.variables().any(|j| definitions.contains_key(&j)) {
            return false;
        }
        mentioned.extend(body.variables());
        let mut rest = body.polynomial.clone();
        let slope = rest.remove_slope(variable);
        definitions.insert(variable, (Polynomial::constant(limit) - rest) / slope);
        true
    });
    let rows: BTreeSet<usize> = pivots.iter().map(|pivot| pivot.row).collect();
    if pivots.is_empty() || !work.substitute(&definitions, |k, _| !rows.contains(&k)) {
        return false;
    }
    pivots.into_iter().for_each(|pivot| remove(work, pivot));
    true
}

/// Turns the defining row into the bounds of its variable.
pub(super) fn remove(work: &mut Work, Pivot { row: k, variable, limit }: Pivot) {
    let row = work.model.rows[k].clone();
    let bounds = work.model.variables[variable].bounds;
    let slope = row.body.polynomial.slope(variable);
    work.model.to_mut().rows[k].demand = Demand::Within(Range::point(limit));
    work.remove_from_row(variable, k);
    let rows = &mut work.model.to_mut().rows;
    if row.body.constant().is_none() {
        rows[k].role = Role::IfConvex;
    }
    if !row.range().is_point() {
        // With `c >= f(x)` and `c >= 0`, the cost is the greater of the two, and `f(x) >= 0` is no constraint.
        // Taking `f(x)` alone can only make the optimum look better.
        let Range { lower, upper } = row.range();
        let other = rows[k].range().keeping(lower.is_infinite(), upper.is_infinite());
        rows[k].demand = Demand::Within(range_of_rest(row.range(), slope, bounds));
        rows.push(Row { demand: Demand::Within(other), role: Role::LeftOut, ..rows[k].clone() });
    }
}
