//! A model's objective as convex pieces to maximize.

use super::Function;
use super::declared::Confined;
use super::domain::{Built, DomainBuilder};
use super::parts::{Form, Format, Goal, Model};
use crate::rounded::Rounded;
use crate::source::Fault;
use pcmp_expr::{Expander, Extreme};
use pcmp_model::scaled::Bounds;
use pcmp_model::{MAX_DENSE_ENTRIES, ModelError, Piece, Polynomial};
use std::sync::Arc;

/// Each piece and each quadratic constraint takes a dense vector.
pub(crate) fn check_size(
    n_functions: usize,
    n_variables: usize,
    offset: usize,
) -> Result<(), Fault> {
    if n_functions * n_variables <= MAX_DENSE_ENTRIES {
        return Ok(());
    }
    let message =
        format!("pieces and quadratic constraints times variables exceed {MAX_DENSE_ENTRIES}");
    Err(Fault::new(offset, message))
}

/// The pieces of `model`, and its domain. Those of an objective to minimize are negated. Each piece comes with the position
/// of its goal, since a goal that is a `min` gives several.
pub(crate) fn build(model: &Model) -> Result<(Vec<(usize, Piece)>, Built), Fault> {
    let curved = model.rows.iter().filter(|row| row.body.constant().is_none());
    let n_curved: usize = curved.map(|row| row.range().sides().count()).sum();
    let n = model.variables.len();
    check_size(model.pieces.len() + n_curved, n, 0)?;
    let builder = DomainBuilder::new(model);
    let mut expander = Expander::new(&model.scope);
    let sign = model.sign();
    let mut quadratic = |goal: &Goal| match &goal.form {
        Form::Distance { center, weight, constant, offset } => Some(
            Piece::squared_distance(center.clone(), sign * weight, sign * constant)
                .map_err(|error| Fault::new(*offset, explain(&error, sign))),
        ),
        Form::Function(function) => {
            let mut polynomial = function.expanded(&mut expander).ok()?;
            if sign < 0.0 {
                *polynomial.to_mut() = -std::mem::take(polynomial.to_mut());
            }
            Some(
                of_polynomial(model, &polynomial, &builder)
                    .map_err(|message| Fault::new(function.offset, message)),
            )
        }
        Form::Declared(_) => None,
    };
    let cited =
        |(i, goal)| quadratic(goal).transpose().map_err(|fault| fault.within(cite(model, i)));
    let quadratics: Vec<Option<Piece>> =
        model.pieces.iter().enumerate().map(cited).collect::<Result<_, _>>()?;

    // The others need the domain's bounds.
    let mut built = builder.build()?;
    let mut pieces = Vec::new();
    for (i, (goal, quadratic)) in model.pieces.iter().zip(quadratics).enumerate() {
        match (&goal.form, quadratic) {
            (Form::Function(function), None) => {
                let own = of_expression(model, function, &mut built)
                    .map_err(|fault| fault.within(cite(model, i)))?;
                pieces.extend(own.into_iter().map(|piece| (i, piece)));
                check_size(pieces.len(), n, function.offset)?;
            }
            (Form::Declared(function), _) => {
                let confined =
                    Confined { function: function.clone(), bounds: Bounds::of(&built.domain) };
                pieces.push((i, Piece::declared(n, Arc::new(confined))));
            }
            (_, quadratic) => pieces.extend(quadratic.map(|piece| (i, piece))),
        }
    }
    Ok((pieces, built))
}

fn of_expression(
    model: &Model,
    function: &Function,
    built: &mut Built,
) -> Result<Vec<Piece>, Fault> {
    let parts = match model.is_maximization {
        true => built.parts(model, function, Extreme::Least, "convex"),
        false => built.parts(model, &function.clone().negated(), Extreme::Least, "concave"),
    };
    let pieces = parts?.into_iter().map(|part| part.into_piece(model.variables.len()));
    pieces.collect::<Result<_, _>>().map_err(|error| Fault::new(function.offset, error))
}

/// What a message calls piece `i`.
pub(crate) fn cite(model: &Model, i: usize) -> String {
    let label = model.pieces.get(i).and_then(|goal| goal.label.as_ref());
    match (model.format, label) {
        (Format::Keys, _) if model.lists_pieces => format!("piece {}", i + 1),
        (Format::Nl, Some(name)) => format!("the piece of constraint `{name}`"),
        (Format::Nl, None) => "the objective".into(),
        _ if model.is_maximization => "`maximize`".into(),
        _ => "`minimize`".into(),
    }
}

/// The piece of a polynomial to maximize, which may miss convexity by rounding noise.
fn of_polynomial(
    model: &Model,
    polynomial: &Polynomial,
    domain: &DomainBuilder,
) -> Result<Piece, String> {
    let n = model.variables.len();
    let despite_noise = || {
        let bounds = domain.enclosure()?;
        Piece::nearly_convex(polynomial, bounds.lower.view(), bounds.upper.view()).ok()
    };
    let piece = Piece::from_polynomial(n, polynomial);
    piece.or_else(|error| despite_noise().ok_or(error)).map_err(|error| {
        let is_indefinite = matches!(error, ModelError::NotConvex { .. })
            && Piece::from_polynomial(n, &-polynomial.clone()).is_err();
        explain(&error, model.sign()) + if is_indefinite { "; it is indefinite" } else { "" }
    })
}

fn explain(error: &ModelError, sign: f64) -> String {
    match error {
        ModelError::NotConvex { eigenvalue } if sign < 0.0 => {
            format!("not concave: its Hessian has the eigenvalue {}", Rounded::new(-eigenvalue, 6))
        }
        _ => error.to_string(),
    }
}
