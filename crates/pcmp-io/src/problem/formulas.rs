//! A file's names, and the expressions in its strings.

use crate::model::Function;
use crate::source::Fault;
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use pcmp_expr::{Comparison, Expander, Expression, Scope, postfix};
use pcmp_model::Polynomial;

/// The scope of `variables` and of the table under the key `definitions`.
pub(crate) fn scope(text: &str, fields: &Fields, variables: &[String]) -> Result<Scope, Fault> {
    let key = if fields.get("variables").is_some() { "variables" } else { "equilibrium" };
    let mut scope =
        fields.required(key, |value| Scope::new(variables).map_err(|error| value.fault(error)))?;
    let entries = fields.optional("definitions", Value::entries)?.unwrap_or_default();
    let within = |k: usize, fault: Fault| fault.within(format!("definition `{}`", entries[k].key));
    let bodies: Vec<String> = (entries.iter().enumerate())
        .map(|(k, entry)| formula(&entry.value).map_err(|fault| within(k, fault)))
        .collect::<Result<_, _>>()?;
    let pairs: Vec<(&str, &str)> = entries
        .iter()
        .zip(&bodies)
        .map(|(entry, body)| (entry.key.as_str(), body.as_str()))
        .collect();
    scope
        .define(&pairs)
        .map_err(|(k, error)| within(k, locate(text, &entries[k].value, &error)))?;
    Ok(scope)
}

/// The text of an expression, which may also be given as a plain number.
fn formula(value: &Value) -> Result<String, Fault> {
    match &value.kind {
        Kind::Text(text) => Ok(text.to_string()),
        Kind::Number(_) => Ok(format!("{:e}", value.number()?)),
        _ => Err(value.expected("an expression in quotes")),
    }
}

/// The place in the file of each offset within the string `value`. It is that of the whole string if escapes
/// make the file's text differ from it.
fn places(text: &str, value: &Value) -> impl Fn(usize) -> usize + use<> {
    let raw = &text[value.offset..];
    let body = raw.trim_start_matches(['"', '\'']).trim_start_matches(['\r', '\n']);
    let is_verbatim = value.text().is_ok_and(|own| body.starts_with(own));
    let (start, quotes) = (value.offset, raw.len() - body.len());
    move |offset| start + if is_verbatim { quotes + offset } else { 0 }
}

fn locate(text: &str, value: &Value, error: &pcmp_expr::Error) -> Fault {
    Fault::new(places(text, value)(error.offset()), error)
}

/// Reads the expressions of one file.
pub(crate) struct Formulas<'a> {
    text: &'a str,
    scope: &'a Scope,
    expander: Expander<'a>,
}

impl<'a> Formulas<'a> {
    pub(crate) fn new(text: &'a str, scope: &'a Scope) -> Self {
        Self { text, scope, expander: Expander::new(scope) }
    }

    pub(crate) fn expression(&self, value: &Value) -> Result<Expression, Fault> {
        self.scope.parse(&formula(value)?).map_err(|error| locate(self.text, value, &error))
    }

    /// The `expression` from the string `value`, multiplied out if it is quadratic.
    pub(crate) fn function(
        &mut self,
        expression: Expression,
        value: &Value,
    ) -> Result<Function, Fault> {
        match self.expander.expand(&expression) {
            Ok(polynomial) => Ok(Function::of_polynomial(polynomial, value.offset)),
            Err(error) if self.expander.is_exhausted() => Err(locate(self.text, value, &error)),
            Err(_) => Ok(self.tree(expression, value)),
        }
    }

    /// The `expression` from the string `value`, as it is written.
    pub(crate) fn tree(&self, expression: Expression, value: &Value) -> Function {
        let place = places(self.text, value);
        let ops = postfix::operations(expression).into_iter();
        Function::of_tree(ops.map(|(op, offset)| (op, place(offset))).collect(), value.offset)
    }

    pub(crate) fn comparisons(&self, value: &Value) -> Result<Vec<Comparison>, Fault> {
        self.scope.parse_constraint(value.text()?).map_err(|error| locate(self.text, value, &error))
    }

    /// The polynomial, if the expression is one of degree two at most.
    pub(crate) fn try_expand(&mut self, expression: &Expression) -> Option<Polynomial> {
        self.expander.expand(expression).ok()
    }
}
