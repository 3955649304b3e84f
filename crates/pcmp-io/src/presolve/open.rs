//! Variables that lack a bound. The searches need a box, and these steps close one where the domain is
//! unbounded only in directions that the objective does not favour.

use super::columns::Column;
use super::undo::Undo;
use super::work::Work;
use crate::model::domain::DomainBuilder;
use crate::model::{Function, Model, Range, ranges};
use pcmp_model::{Interval, MAX_MAGNITUDE, Polynomial};
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

/// Merges opposite columns, such as what is bought and what is sold.
///
/// If all rows and products contain `x` and `y` only as `z = x + λ y`, then `z` replaces `x`. The bounds of `x`
/// become a row, and `y` is left only there and in the objective's linear terms.
pub(super) fn merge_opposites(work: &mut Work) -> bool {
    let mut definitions = BTreeMap::new();
    let mut merges = Vec::new();
    for group in parallel_columns(&work.model) {
        let is_open = |&(j, factor): &(usize, f64), direction: f64| {
            work.model.variables[j].bounds.end(direction * factor).is_infinite()
        };
        let opposite = |rising: &(usize, f64)| {
            let falling = group.iter().find(|own| own.0 != rising.0 && is_open(own, -1.0))?;
            Some((rising.0, falling.0, falling.1 / rising.1))
        };
        let mut rising = group.iter().filter(|own| is_open(own, 1.0)).take(2);
        if let Some((variable, other, factor)) = rising.find_map(opposite) {
            definitions.insert(
                variable,
                Polynomial::variable(variable) - Polynomial::variable(other) * factor,
            );
            merges.push((variable, other, factor));
        }
    }
    if merges.is_empty() || !work.substitute(&definitions, |_, _| true) {
        return false;
    }
    let model = work.model.to_mut();
    for (variable, other, factor) in merges {
        let own = &mut model.variables[variable];
        let bounds = std::mem::replace(&mut own.bounds, Range::ALL);
        let (name, body) =
            (own.name.clone(), Function::linear([(variable, 1.0), (other, -factor)], own.offset));
        model.add_row(name, body, bounds);
        work.postsolve.push(Undo::Split { variable, bounds, other, factor });
    }
    true
}

/// The groups of open variables whose derivatives are multiples of each other, apart from the objective's linear
/// terms. Each variable comes with its first coefficient.
fn parallel_columns(model: &Model) -> impl Iterator<Item = Vec<(usize, f64)>> + use<> {
    let mut columns: Vec<Option<(f64, DefaultHasher)>> = vec![None; model.variables.len()];
    let mut add = |j: usize, place: (usize, Option<usize>), coefficient: f64| {
        if model.variables[j].bounds.sides().count() < 2 {
            let (first, hasher) =
                columns[j].get_or_insert_with(|| (coefficient, DefaultHasher::new()));
            (place, (coefficient / *first).to_bits()).hash(hasher);
        }
    };
    for (k, function) in model.functions().enumerate() {
        if k < model.rows.len() {
            function.polynomial.linear_terms().for_each(|(j, slope)| add(j, (k, None), slope));
        }
        for (i, j, coefficient) in function.polynomial.quadratic_terms() {
            add(i, (k, Some(j)), if i == j { 2.0 * coefficient } else { coefficient });
            if i != j {
                add(j, (k, Some(i)), coefficient);
            }
        }
    }
    // Columns that only share a hash would be merged in vain, but not wrongly: the substitution is exact.
    let hashed = columns
        .into_iter()
        .enumerate()
        .filter_map(|(j, own)| own.map(|own| (own.1.finish(), j, own.0)));
    let mut hashed: Vec<(u64, usize, f64)> = hashed.collect();
    hashed.sort_by_key(|own| (own.0, own.1));
    let groups = hashed.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
    let mut groups: Vec<Vec<(usize, f64)>> =
        groups.map(|group| group.iter().map(|own| (own.1, own.2)).collect()).collect();
    groups.sort_by_key(|group| group[0].0);
    groups.into_iter()
}

/// Takes out the slack variables: open ones without a cost that occur in one row, and in no product.
pub(super) fn remove_slacks(work: &mut Work) -> bool {
    let mut is_changed = vec![false; work.model.rows.len()];
    for (j, column) in Column::all(&work.model).iter().enumerate() {
        let bounds = work.model.variables[j].bounds;
        if let [(k, _)] = column.rows[..]
            && !(column.is_in_product || column.has_cost() || is_changed[k])
            && bounds.sides().count() < 2
        {
            work.remove_from_row(j, k);
            is_changed[k] = true;
        }
    }
    work.remove_free_rows();
    work.absorb_bounds();
    is_changed.contains(&true)
}

/// Bounds each open linear variable that the objective does not push outward.
///
/// Say that lowering `t` makes no piece worse. Then some optimum has `t` as low as its lower bound and its rows
/// allow, so `t` need not exceed the most that any of those can demand.
pub(super) fn add_bounds(work: &mut Work) -> bool {
    let cell = DomainBuilder::new(&work.model).cell();
    let mut sums: BTreeMap<(usize, bool), GreatestSum> = BTreeMap::new();
    let mut has_changed = false;
    for (j, column) in
        Column::all(&work.model).iter().enumerate().filter(|own| !own.1.is_in_product)
    {
        for direction in [1.0, -1.0] {
            let is_open = (Interval::point(direction) * cell[j]).upper == f64::INFINITY;
            if !is_open || column.gains_toward(direction) {
                continue;
            }
            let mut demand = |&(k, slope): &(usize, f64)| {
                // The side `sign * (slope * t + rest - limit) <= 0` pushes `t` in the direction.
                let (row, sign) = (&work.model.rows[k], -(slope * direction).signum());
                let limit = Some(row.range().end(sign)).filter(|limit| limit.is_finite())?;
                let sum = sums.entry((k, sign > 0.0));
                let sum =
                    sum.or_insert_with(|| GreatestSum::new(&row.body.polynomial, sign, &cell));
                let rest =
                    sum.without(Interval::point(sign) * ranges::linear_range(slope, cell[j]));
                Some(((rest - Interval::point(sign * limit)) / Interval::point(slope.abs())).upper)
            };
            let own = direction * work.model.variables[j].bounds.end(-direction);
            let most = column.rows.iter().filter_map(&mut demand).fold(own, f64::max);
            if most.abs() < MAX_MAGNITUDE {
                let bounds = &mut work.model.to_mut().variables[j].bounds;
                *(if direction > 0.0 { &mut bounds.upper } else { &mut bounds.lower }) =
                    direction * most;
                has_changed = true;
            }
        }
    }
    has_changed
}

/// The greatest value of `sign * polynomial` on a box, as the sum over its bounded terms and the number of others.
struct GreatestSum {
    finite: Interval,
    n_infinite: usize,
}

impl GreatestSum {
    fn new(polynomial: &Polynomial, sign: f64, cell: &[Interval]) -> Self {
        let mut sum = Self { finite: Interval::ZERO, n_infinite: 0 };
        for term in ranges::term_ranges(polynomial, cell) {
            match (Interval::point(sign) * term).upper {
                most if most.is_finite() => sum.finite = sum.finite + Interval::point(most),
                _ => sum.n_infinite += 1,
            }
        }
        sum
    }

    /// A range that holds the greatest value without the term whose range is `own`.
    fn without(&self, own: Interval) -> Interval {
        match (self.n_infinite, own.upper.is_finite()) {
            (0, _) => self.finite - Interval::point(own.upper),
            (1, false) => self.finite,
            _ => Range::ALL.interval(),
        }
    }
}
