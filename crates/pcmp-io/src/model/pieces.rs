//! A model's objective as pieces to maximize.

use super::Function;
use super::declared::Confined;
use super::domain::{Built, DomainBuilder};
use super::parts::{Form, Format, Goal, Model};
use crate::source::Fault;
use pcmp_expr::{Expander, Extreme, Part};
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
pub(crate) fn build(
    model: &Model,
    restates_cones: bool,
) -> Result<(Vec<(usize, Piece)>, Built), Fault> {
    let curved = model.rows.iter().filter(|row| row.body.constant().is_none());
    let n_curved: usize = curved.map(|row| row.range().sides().count()).sum();
    let n = model.variables.len();
    check_size(model.pieces.len() + n_curved, n, 0)?;
    let (pieces, built) =
        build_with(model, &DomainBuilder::taking_nonconvex(model, restates_cones))?;
    // Cones serve only to make a problem convex. Otherwise quadratics have the better bounds.
    let is_convex = built.nonconvex.is_empty() && pieces.iter().all(|own| own.1.is_convex());
    if built.has_cones && !is_convex { build(model, false) } else { Ok((pieces, built)) }
}

fn build_with(
    model: &Model,
    builder: &DomainBuilder,
) -> Result<(Vec<(usize, Piece)>, Built), Fault> {
    let n = model.variables.len();
    let mut expander = Expander::new(&model.scope);
    let sign = model.sign();
    let mut quadratic = |goal: &Goal| match &goal.form {
        Form::Distance { center, weight, constant, offset } => {
            let piece = match sign * weight >= 0.0 {
                true => Piece::squared_distance(center.clone(), sign * weight, sign * constant),
                false => Piece::squared_distance(center.clone(), -sign * weight, -sign * constant)
                    .and_then(|own| own.negated()),
            };
            Some(piece.map_err(|error| Fault::new(*offset, error)))
        }
        Form::Function(function) => {
            let mut polynomial = function.expanded(&mut expander).ok()?;
            if sign < 0.0 {
                *polynomial.to_mut() = -std::mem::take(polynomial.to_mut());
            }
            Some(
                of_polynomial(model, &polynomial, builder)
                    .map_err(|error| Fault::new(function.offset, error)),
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
    let (function, wanted) = match model.is_maximization {
        true => (function.clone(), "convex"),
        false => (function.clone().negated(), "concave"),
    };
    let piece = |part: Part| part.into_piece(model.variables.len());
    let pieces: Result<_, _> = match built.parts(model, &function, Extreme::Least, wanted) {
        Ok(parts) => parts.into_iter().map(piece).collect(),
        Err(fault) => {
            let negatives = built
                .parts(model, &function.clone().negated(), Extreme::Greatest, wanted)
                .or(Err(fault))?;
            negatives.into_iter().map(|part| piece(part)?.negated()).collect()
        }
    };
    pieces.map_err(|error| Fault::new(function.offset, error))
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

/// The piece of a polynomial to maximize. It is convex if it misses that only by rounding noise.
fn of_polynomial(
    model: &Model,
    polynomial: &Polynomial,
    domain: &DomainBuilder,
) -> Result<Piece, ModelError> {
    let piece = Piece::indefinite(model.variables.len(), polynomial)?;
    let mended =
        (!piece.is_convex()).then(|| Piece::despite_noise(polynomial, domain.enclosure()?));
    Ok(mended.flatten().unwrap_or(piece))
}
