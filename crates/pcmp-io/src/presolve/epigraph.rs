//! Recognizing `maximize t` with `t <= f_i(x)`, which is how other solvers are given a PCMP.

use super::columns::Column;
use super::undo::Undo;
use super::work::Work;
use crate::model::{Function, Goal, Model, Range, Role, Row};
use pcmp_model::{MAX_DENSE_VARIABLES, Piece, Polynomial};

/// Each piece gets a copy of the rest of the objective. This many terms take about a gigabyte.
const MAX_COPIED_TERMS: usize = 20_000_000;

/// The model with a piece in place of each row of `t`, if it is in epigraph form.
pub(super) fn split<'a>(work: &Work<'a>) -> Option<Work<'a>> {
    let objective = work.model.objective().filter(|_| !work.model.lists_pieces)?;
    let (t, coefficient) = find(&work.model, objective)?;
    let rest = objective.polynomial.clone() - Polynomial::variable(t) * coefficient;
    let mut work = work.clone();
    let model = work.model.to_mut();
    let direction = model.sign() * coefficient;
    let bounds = std::mem::replace(&mut model.variables[t].bounds, Range::point(0.0));
    let rows: Vec<Row> =
        model.rows.extract_if(.., |row| row.body.polynomial.slope(t) != 0.0).collect();

    // The objective where `slope * t + others = limit`.
    let piece = |name: &String, body: &Function, limit: f64| {
        let slope = body.polynomial.slope(t);
        let others = body.polynomial.clone() - Polynomial::variable(t) * slope;
        let value = rest.clone() + (Polynomial::constant(limit) - others) * coefficient / slope;
        let mut function =
            Function { polynomial: value, tree: objective.tree.clone(), offset: body.offset };
        function.add_tree(
            Function::of_tree(body.tree.clone(), body.offset).times(-coefficient / slope).tree,
        );
        Goal::of(function, Some(name.clone()))
    };
    let of_row = |row: &Row| Some(piece(&row.name, &row.body, row.range().sides().next()?.1));
    model.pieces = rows.iter().filter_map(of_row).collect();
    if bounds.end(direction).is_finite() {
        let variable = &model.variables[t];
        let body = Function::linear([(t, 1.0)], variable.offset);
        model.pieces.push(piece(&variable.name, &body, bounds.end(direction)));
    }
    work.floor = model.sign() * (rest.constant_term() + coefficient * bounds.end(-direction));
    work.has_epigraph = true;
    let rows = rows.into_iter().map(|row| (row.body.clone(), row.range())).collect();
    work.postsolve.push(Undo::solve(&work.model, t, bounds, rows, direction * f64::INFINITY));
    Some(work)
}

/// The first variable of the `objective` that serves as `t`, and its coefficient there.
fn find(model: &Model, objective: &Function) -> Option<(usize, f64)> {
    let size = objective.polynomial.n_terms() + objective.tree.len();
    let is_alone = objective.as_single_term().is_some();
    let may_serve = |&(j, coefficient): &(usize, f64)| {
        is_alone || model.variables[j].bounds.end(-model.sign() * coefficient).is_infinite()
    };
    let candidates: Vec<(usize, f64)> =
        objective.polynomial.linear_terms().filter(may_serve).collect();
    if candidates.is_empty() {
        return None;
    }
    let columns = Column::all(model);
    let mut epigraphs = candidates.into_iter().filter(|&(j, coefficient)| {
        columns[j].rows.len() * size <= MAX_COPIED_TERMS
            && !columns[j].is_in_product
            && is_epigraph(model, j, &columns[j], model.sign() * coefficient)
    });
    let first = epigraphs.next()?;
    // With linear rows, pieces only serve to make the domain bounded, which the dense methods need. That
    // fails if another variable is just as open.
    let is_optional = !is_alone && has_linear_rows(model, &columns[first.0]);
    let is_futile = model.variables.len() > MAX_DENSE_VARIABLES || epigraphs.next().is_some();
    (!(is_optional && is_futile)).then_some(first)
}

fn has_linear_rows(model: &Model, column: &Column) -> bool {
    column.rows.iter().all(|&(k, _)| model.rows[k].body.constant().is_some())
}

/// Whether each row of variable `j` limits it in the `direction` that the objective pushes it, and the model
/// cannot be solved as it stands.
fn is_epigraph(model: &Model, j: usize, column: &Column, direction: f64) -> bool {
    let bounds = model.variables[j].bounds;
    let limits_it = |&(k, slope): &(usize, f64)| {
        let range = model.rows[k].range();
        let is_sole_equality =
            range.is_point() && column.rows.len() == 1 && bounds.end(direction).is_infinite();
        model.rows[k].role == Role::Required
            && range.end(slope * direction).is_finite()
            && (range.end(-slope * direction).is_infinite() || is_sole_equality)
    };
    let is_convex = |&(k, _): &(usize, f64)| {
        let row = &model.rows[k];
        row.body.tree.is_empty()
            && row.range().sides().all(|(sign, _)| {
                Piece::indefinite(model.variables.len(), &(row.body.polynomial.clone() * sign))
                    .is_ok_and(|own| own.is_convex())
            })
    };
    let is_needed = || {
        bounds.end(-direction).is_infinite() && has_linear_rows(model, column)
            || !column.rows.iter().all(is_convex)
    };
    !column.rows.is_empty() && column.rows.iter().all(limits_it) && is_needed()
}
