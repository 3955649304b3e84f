//! Recognizing `maximize t` with `t <= f_i(x)`, which is how other solvers are given a PCMP.

use super::{Constraint, Model, Variable};
use pcmp_model::{MAX_DENSE_VARIABLES, Piece, Polynomial};

/// Each piece gets a copy of the rest of the objective. This many terms take about a gigabyte.
const MAX_COPIED_TERMS: usize = 20_000_000;

/// The variable `t` that the pieces took the place of. It stays in the problem, fixed at zero.
#[derive(Debug)]
pub(crate) struct Epigraph {
    pub(crate) variable: usize,
    /// The objective is `rest + coefficient * t`.
    pub(crate) coefficient: f64,
    pub(crate) rest: Polynomial,
    /// The objective, as one to maximize, must reach this for `t` to meet its other bound.
    pub(crate) floor: f64,
}

/// Takes the pieces out of `model`, in the sense of its objective and each with the row that it
/// came from, if it is in epigraph form.
pub(crate) fn split(model: &mut Model) -> Option<(Epigraph, Vec<Constraint>)> {
    let sense = if model.is_maximization { 1.0 } else { -1.0 };
    let (t, coefficient) = find(model, sense)?;
    let rest = model.objective.clone() - Polynomial::variable(t) * coefficient;
    let variable = &mut model.variables[t];
    let (toward, away) = ends(variable, sense * coefficient);
    (variable.lower, variable.upper) = (0.0, 0.0);
    let cap = Constraint {
        name: variable.name.clone(),
        offset: variable.offset,
        function: Polynomial::variable(t),
        lower: toward,
        upper: toward,
    };
    let (mut pieces, others): (Vec<_>, _) = std::mem::take(&mut model.constraints)
        .into_iter()
        .partition(|row| slope(&row.function, t) != 0.0);
    model.constraints = others;
    pieces.extend(toward.is_finite().then_some(cap));
    for row in &mut pieces {
        let a = slope(&row.function, t);
        let limit = if row.upper.is_finite() { row.upper } else { row.lower };
        let without = std::mem::take(&mut row.function) - Polynomial::variable(t) * a;
        row.function = rest.clone() + (Polynomial::constant(limit) - without) * coefficient / a;
    }
    let floor = sense * (rest.constant_term() + coefficient * away);
    Some((Epigraph { variable: t, coefficient, rest, floor }, pieces))
}

fn slope(function: &Polynomial, j: usize) -> f64 {
    function.linear_terms().find(|term| term.0 == j).map_or(0.0, |term| term.1)
}

/// The variable's bound in `direction`, and its other one.
fn ends(variable: &Variable, direction: f64) -> (f64, f64) {
    if direction > 0.0 {
        (variable.upper, variable.lower)
    } else {
        (variable.lower, variable.upper)
    }
}

/// The first variable of the objective that serves as `t`, and its coefficient there.
fn find(model: &Model, sense: f64) -> Option<(usize, f64)> {
    let is_alone = model.objective.degree() == 1 && model.objective.linear_terms().count() == 1;
    let may_serve = |&(j, coefficient): &(usize, f64)| {
        is_alone || ends(&model.variables[j], sense * coefficient).1.is_infinite()
    };
    let candidates: Vec<(usize, f64)> = model.objective.linear_terms().filter(may_serve).collect();
    if candidates.is_empty() {
        return None;
    }
    let mut columns = vec![Vec::new(); model.variables.len()];
    for row in &model.constraints {
        row.function.linear_terms().for_each(|(j, slope)| columns[j].push((row, slope)));
    }
    let mut is_linear = vec![true; model.variables.len()];
    for function in model.constraints.iter().map(|row| &row.function).chain([&model.objective]) {
        for (i, j, _) in function.quadratic_terms() {
            is_linear[i] = false;
            is_linear[j] = false;
        }
    }
    let mut epigraphs = candidates.into_iter().filter(|&(j, coefficient)| {
        let fits = columns[j].len() * model.objective.n_terms() <= MAX_COPIED_TERMS;
        fits && is_linear[j]
            && is_epigraph(model, &model.variables[j], &columns[j], sense * coefficient)
    });
    let first = epigraphs.next()?;
    // With linear rows, pieces only serve to make the domain bounded, which the dense methods need. That
    // fails if another variable is just as open.
    let is_optional =
        !is_alone && columns[first.0].iter().all(|(row, _)| row.function.degree() < 2);
    let is_futile = model.variables.len() > MAX_DENSE_VARIABLES || epigraphs.next().is_some();
    (!(is_optional && is_futile)).then_some(first)
}

/// Whether each of the variable's `rows`, given with its slope there, limits it in the `direction`
/// that the objective pushes it, and the model cannot be solved as it stands.
fn is_epigraph(
    model: &Model,
    variable: &Variable,
    rows: &[(&Constraint, f64)],
    direction: f64,
) -> bool {
    let (toward, away) = ends(variable, direction);
    let limits_it = |&(row, slope): &(&Constraint, f64)| {
        let (ahead, behind) =
            if slope * direction > 0.0 { (row.upper, row.lower) } else { (row.lower, row.upper) };
        ahead.is_finite()
            && (behind.is_infinite()
                || (ahead == behind && rows.len() == 1 && toward.is_infinite()))
    };
    let is_convex = |(row, _): &(&Constraint, f64)| {
        let sides =
            [(row.upper, 1.0), (row.lower, -1.0)].into_iter().filter(|side| side.0.is_finite());
        sides.into_iter().all(|(_, sign)| {
            Piece::from_polynomial(model.variables.len(), &(row.function.clone() * sign)).is_ok()
        })
    };
    let is_needed = || {
        away.is_infinite() && rows.iter().all(|(row, _)| row.function.degree() < 2)
            || !rows.iter().all(is_convex)
    };
    !rows.is_empty() && rows.iter().all(limits_it) && is_needed()
}
