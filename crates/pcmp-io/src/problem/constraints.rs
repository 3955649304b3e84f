//! The keys `lower`, `upper` and `constraints`.

use super::formulas::Formulas;
use super::names::Names;
use crate::model::{Function, Model, Range};
use crate::source::Fault;
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use ndarray::Array1;
use pcmp_expr::Relation;
use pcmp_model::Polynomial;

/// The keys of a table that states the function `x'Qx / 2 + l'x + gamma`.
pub(super) const QUADRATIC_KEYS: [&str; 3] = ["Q", "l", "gamma"];

const ROW_KEYS: [&str; 3] = ["a", "lower", "upper"];

/// A model with these variables and rows, which has no objective and no scope yet.
pub(super) fn read(
    fields: &Fields,
    names: &Names,
    formulas: &mut Formulas,
) -> Result<Model, Fault> {
    let n = names.variables().len();
    let (lower, upper) = read_bounds(fields, n)?;
    let bounds = lower.into_iter().zip(upper).map(|(lower, upper)| Range { lower, upper });
    let mut model = Model { variables: names.declare(bounds), ..Model::default() };
    for (number, item) in
        (1..).zip(fields.optional("constraints", Value::list)?.unwrap_or_default())
    {
        let links = read_constraint(item, n, formulas)
            .map_err(|fault| fault.within(format!("constraint {number}")))?;
        links.into_iter().for_each(|(body, range)| model.add_row(format!("{number}"), body, range));
    }
    Ok(model)
}

/// The lists under `lower` and `upper`.
pub(super) fn read_bounds(fields: &Fields, n: usize) -> Result<(Array1<f64>, Array1<f64>), Fault> {
    let bounds = |key: &str, none: f64| {
        let read = |list: &Value| list.per_variable(n)?.iter().map(|end| end.bound(none)).collect();
        Ok(fields.optional(key, read)?.unwrap_or_else(|| Array1::from_elem(n, none)))
    };
    Ok((bounds("lower", f64::NEG_INFINITY)?, bounds("upper", f64::INFINITY)?))
}

fn read_constraint(
    item: &Value,
    n: usize,
    formulas: &mut Formulas,
) -> Result<Vec<(Function, Range)>, Fault> {
    match item.kind {
        Kind::Text(_) => (formulas.comparisons(item)?.into_iter())
            .map(|link| {
                let range = Range::point(0.0).keeping(link.relation == Relation::Equal, true);
                Ok((formulas.function(link.expression, item)?, range))
            })
            .collect(),
        Kind::Table(_) => Ok(vec![read_table(item, n)?]),
        _ => Err(item.expected("a comparison in quotes, or a table")),
    }
}

/// A constraint given as a table: `lower <= a'x <= upper`, or a quadratic function that is at most zero.
pub(super) fn read_table(item: &Value, n: usize) -> Result<(Function, Range), Fault> {
    if item.entries()?.iter().any(|entry| QUADRATIC_KEYS.contains(&entry.key.as_str())) {
        let body = read_quadratic(&Fields::new(item, &QUADRATIC_KEYS)?, n, item.offset)?;
        return Ok((body, Range::point(0.0).keeping(false, true)));
    }
    let fields = Fields::new(item, &ROW_KEYS)?;
    let end =
        |key: &str, none: f64| Ok(fields.optional(key, |end| end.bound(none))?.unwrap_or(none));
    let body = Function::linear(
        fields.required("a", |a| a.vector(n))?.into_iter().enumerate().filter(|term| term.1 != 0.0),
        item.offset,
    );
    Ok((
        body,
        Range { lower: end("lower", f64::NEG_INFINITY)?, upper: end("upper", f64::INFINITY)? },
    ))
}

pub(super) fn read_quadratic(fields: &Fields, n: usize, offset: usize) -> Result<Function, Fault> {
    let hessian = fields.optional("Q", |q| q.matrix(n, n))?;
    let linear = fields.optional("l", |l| l.vector(n))?.unwrap_or_else(|| Array1::zeros(n));
    let constant = fields.optional("gamma", Value::number)?.unwrap_or(0.0);
    let polynomial =
        Polynomial::quadratic(hessian.as_ref().map(|own| own.view()), linear.view(), constant);
    Ok(Function::of_polynomial(polynomial.map_err(|error| Fault::new(offset, error))?, offset))
}
