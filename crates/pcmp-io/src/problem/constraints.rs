//! The keys `lower`, `upper` and `constraints`.

use super::formulas::Formulas;
use super::names::Names;
use crate::model::{Function, Model, Range};
use crate::source::Fault;
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use ndarray::Array1;
use pcmp_model::Polynomial;

/// The keys of a table that states the function `x'Qx / 2 + l'x + gamma`.
pub(super) const QUADRATIC_KEYS: [&str; 3] = ["Q", "l", "gamma"];

const ROW_KEYS: [&str; 3] = ["a", "lower", "upper"];

/// The key of a comparison in a table, beside which it can have a `name`.
const COMPARISON: &str = "comparison";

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
    for item in items(fields)? {
        let links = read_constraint(item.value, n, formulas).map_err(|fault| item.blame(fault))?;
        item.add_to(&mut model, links);
    }
    Ok(model)
}

/// One of the `constraints`.
pub(super) struct Item<'a> {
    /// It counts from 1.
    number: usize,
    pub(super) name: Option<&'a str>,
    /// A comparison in quotes, or a table of coefficients.
    pub(super) value: &'a Value,
}

/// The `constraints`, which are a list, or a table whose keys are their names.
pub(super) fn items<'a>(fields: &Fields<'a>) -> Result<Vec<Item<'a>>, Fault> {
    let read = |all: &'a Value| -> Result<Vec<Item<'a>>, Fault> {
        let Kind::Table(entries) = &all.kind else {
            return (1..)
                .zip(all.list()?)
                .map(|(number, own)| Item::new(number, None, own))
                .collect();
        };
        (1..)
            .zip(entries)
            .map(|(number, own)| Item::new(number, Some(&own.key), &own.value))
            .collect()
    };
    Ok(fields.optional("constraints", read)?.unwrap_or_default())
}

impl<'a> Item<'a> {
    fn new(number: usize, key: Option<&'a str>, mut value: &'a Value) -> Result<Self, Fault> {
        let entries = value.entries().unwrap_or_default();
        let own_name = entries.iter().find(|entry| entry.key == "name");
        let name = key.or_else(|| own_name?.value.text().ok());
        if entries.iter().any(|entry| entry.key == COMPARISON) {
            value = Fields::new(value, &[COMPARISON])?.required(COMPARISON, Ok)?;
        }
        Ok(Self { number, name, value })
    }

    /// Says that the `fault` is in this constraint.
    pub(super) fn blame(&self, fault: Fault) -> Fault {
        match self.name {
            Some(name) => fault.within(format!("constraint `{name}`")),
            None => fault.within(format!("constraint {}", self.number)),
        }
    }

    /// Adds its `links`, of which a chain has several, as rows.
    pub(super) fn add_to(&self, model: &mut Model, links: Vec<(Function, Range)>) {
        let first = model.rows.len();
        links
            .into_iter()
            .for_each(|(body, range)| model.add_row(self.number.to_string(), body, range));
        model.named.extend(self.name.map(|name| (name.to_owned(), first..model.rows.len())));
    }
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
            .map(|link| Ok((formulas.function(link.expression, item)?, Range::of(link.relation))))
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
    let fields = Fields::new(item, &[&ROW_KEYS[..], &[COMPARISON]].concat())?;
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
