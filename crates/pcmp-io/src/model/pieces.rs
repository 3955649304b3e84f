//! A model's objective as convex pieces to maximize.

use super::domain::DomainBuilder;
use super::parts::{Form, Format, Goal, Model};
use crate::rounded::Rounded;
use crate::source::Fault;
use pcmp_expr::Expander;
use pcmp_model::{MAX_DENSE_ENTRIES, ModelError, Piece, Polynomial};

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

/// The pieces of `model`. Those of an objective to minimize are negated.
pub(crate) fn build(model: &Model, domain: &DomainBuilder) -> Result<Vec<Piece>, Fault> {
    let curved = model.rows.iter().filter(|row| row.body.polynomial.degree() == 2);
    let n_curved: usize = curved.map(|row| row.range().sides().count()).sum();
    check_size(model.pieces.len() + n_curved, model.variables.len(), 0)?;
    let mut expander = Expander::new(&model.scope);
    let sign = model.sign();
    let mut build_one = |goal: &Goal| match &goal.form {
        Form::Distance { center, weight, constant, offset } => {
            Piece::squared_distance(center.clone(), sign * weight, sign * constant)
                .map_err(|error| Fault::new(*offset, explain(&error, sign)))
        }
        Form::Function(function) => {
            let mut polynomial = function.expanded(&mut expander)?;
            if sign < 0.0 {
                *polynomial.to_mut() = -std::mem::take(polynomial.to_mut());
            }
            of_polynomial(model, &polynomial, domain)
                .map_err(|message| Fault::new(function.offset, message))
        }
    };
    let cited = |(i, goal)| build_one(goal).map_err(|fault| fault.within(cite(model, i)));
    model.pieces.iter().enumerate().map(cited).collect()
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
