//! The steps for a model with expressions that are not quadratic.

use super::columns::Column;
use super::defined::{self, Pivot};
use super::work::{MAX_ROUNDS, Work};
use crate::model::domain::DomainBuilder;
use crate::model::{Format, Function, Model, Role, Row, Tree};
use pcmp_expr::Expander;
use pcmp_expr::postfix::{self, Binary, Op, Unary};
use pcmp_model::Polynomial;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Moves the linear terms of each expression in a problem file to its polynomial, where other formats have them. The other
/// steps can then see that `c == 40*a^0.6` defines `c`.
pub(super) fn separate_linear_terms(work: &mut Work) -> bool {
    if work.model.format != Format::Keys || work.model.functions().all(|own| own.tree.is_empty()) {
        return false;
    }
    let scope = work.model.scope.clone();
    let mut expander = Expander::new(&scope);
    for function in work.model.to_mut().functions_mut().filter(|own| !own.tree.is_empty()) {
        let mut separated = Function::of_polynomial(function.polynomial.clone(), function.offset);
        for (sign, term) in terms(&function.tree) {
            let mut term = Function::of_tree(term.to_vec(), function.offset);
            term = if sign < 0.0 { term.negated() } else { term };
            match term
                .expanded(&mut expander)
                .ok()
                .filter(|own| own.degree() < 2)
                .map(|own| own.into_owned())
            {
                Some(linear) => separated.polynomial = separated.polynomial + linear,
                None => separated.add_tree(term.tree),
            }
        }
        *function = Arc::new(separated);
    }
    true
}

/// The terms of the sum that `tree` is, each with its sign.
fn terms(tree: &Tree) -> Vec<(f64, &[(Op, usize)])> {
    // Where the operand that ends at each operation begins.
    let mut starts: Vec<usize> = Vec::with_capacity(tree.len());
    for (k, &(op, _)) in tree.iter().enumerate() {
        starts.push(match op {
            Op::Unary(_) => starts[k - 1],
            Op::Binary(_) => starts[starts[k - 1] - 1],
            _ => k,
        });
    }
    let (mut terms, mut open) = (Vec::new(), vec![(1.0, tree.len() - 1)]);
    while let Some((sign, end)) = open.pop() {
        match tree[end].0 {
            Op::Unary(Unary::Negate) => open.push((-sign, end - 1)),
            Op::Binary(Binary::Add) => open.extend([(sign, end - 1), (sign, starts[end - 1] - 1)]),
            Op::Binary(Binary::Subtract) => {
                open.extend([(-sign, end - 1), (sign, starts[end - 1] - 1)])
            }
            _ => terms.push((sign, &tree[starts[end]..=end])),
        }
    }
    terms
}

/// Substitutes the variables that nonlinear rows define, as [`defined::by_curved_rows`] does in a polynomial model. Each becomes
/// a named subexpression, so it may stand anywhere: `t = MIN(d, e)` with `d = x²` becomes `min(x², e)`.
pub(super) fn substitute_defined(work: &mut Work) -> bool {
    let round = |_: &usize| {
        let pivots = if work.model.has_written_pieces() && !work.model.is_polynomial() {
            pivots(work)
        } else {
            Vec::new()
        };
        substitute(work, &pivots)
    };
    (0..MAX_ROUNDS).take_while(round).count() > 0
}

/// Rows that define a variable each, none of which the others depend on.
fn pivots(work: &Work) -> Vec<Pivot> {
    let model = &*work.model;
    let (columns, domain) = (Column::all(model), DomainBuilder::new(model));
    let (mut defined, mut mentioned) = (BTreeSet::new(), BTreeSet::new());
    let pivot = |(k, row): (usize, &Row)| {
        let body = &row.body;
        let (sign, limit) = row
            .range()
            .sides()
            .next()
            .filter(|_| body.constant().is_none() && row.role == Role::Required)?;
        let mut variables = postfix::all_variables(&model.scope, [&body.tree[..]]);
        variables.extend(body.polynomial.quadratic_terms().flat_map(|(i, j, _)| [i, j]));
        let is_defined = |&(j, slope): &(usize, f64)| {
            !variables.contains(&j)
                && (row.range().is_point() || defined::is_cost(row, &columns[j], sign * slope))
        };
        let candidates = body.polynomial.linear_terms().filter(is_defined).map(|term| term.0);
        let variable = candidates.min_by_key(|&j| defined::reluctance(work, &columns, j))?;
        variables.extend(body.variables());
        if mentioned.contains(&variable)
            || !variables.is_disjoint(&defined)
            || (!row.range().is_point() && domain.is_convex(row))
        {
            return None;
        }
        defined.insert(variable);
        mentioned.extend(variables);
        Some(Pivot { row: k, variable, limit })
    };
    model.rows.iter().enumerate().filter_map(pivot).collect()
}

fn substitute(work: &mut Work, pivots: &[Pivot]) -> bool {
    if pivots.is_empty() {
        return false;
    }
    let definition = |&Pivot { row, variable, limit }: &Pivot| {
        let mut rest = Function::clone(&work.model.rows[row].body);
        let slope = rest.polynomial.remove_slope(variable);
        rest.polynomial = rest.polynomial - Polynomial::constant(limit);
        let offset = rest.offset;
        let mut tree = rest.into_tree();
        tree.extend([Op::Number(-slope), Op::Binary(Binary::Divide)].map(|op| (op, offset)));
        (variable, work.model.variables[variable].name.clone(), postfix::expression(tree))
    };
    let definitions: Vec<_> = pivots.iter().map(definition).collect();
    pivots.iter().for_each(|&pivot| defined::remove(work, pivot));
    let model: &mut Model = work.model.to_mut();
    let replacements = postfix::define_variables(&mut model.scope, definitions);
    for function in
        model.functions_mut().filter(|own| own.variables().any(|j| replacements.contains_key(&j)))
    {
        replace(Arc::make_mut(function), &replacements);
    }
    work.expand();
    work.remove_free_rows();
    work.defer_constant_rows();
    true
}

/// Moves the terms with these variables from the polynomial to the tree, and replaces the variables there.
fn replace(function: &mut Function, replacements: &BTreeMap<usize, Op>) {
    let is_replaced = |j: usize| replacements.contains_key(&j);
    let mut moved = Polynomial::default();
    if function.polynomial.quadratic_terms().any(|(i, j, _)| is_replaced(i) || is_replaced(j)) {
        moved = std::mem::take(&mut function.polynomial);
    }
    let linear: Vec<usize> =
        function.polynomial.linear_terms().map(|term| term.0).filter(|&j| is_replaced(j)).collect();
    linear
        .into_iter()
        .for_each(|j| moved.add_term(function.polynomial.remove_slope(j), [Some(j), None]));
    if moved.n_terms() > 0 {
        function.add_tree(Function::of_polynomial(moved, function.offset).into_tree());
    }
    postfix::replace(&mut function.tree, replacements);
}
