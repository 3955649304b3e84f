//! The key `operator`.

use super::formulas::Formulas;
use crate::source::Fault;
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use ndarray::{Array1, Array2};
use pcmp_expr::{Expression, Scope, Tape};
use pcmp_model::linalg::Sparse;
use std::sync::Arc;
use vip_model::{Affine, Operator, Sense};

/// An operator as it was read.
#[derive(Debug)]
pub(crate) enum OperatorText {
    Expressions(Vec<Expression>),
    Matrix(Array2<f64>, Array1<f64>),
}

impl OperatorText {
    /// Reads an operator of `n` components. A matrix may have any of `widths` columns.
    pub(crate) fn read(
        value: &Value,
        n: usize,
        widths: &[usize],
        formulas: &Formulas,
    ) -> Result<Self, Fault> {
        if !matches!(value.kind, Kind::Table(_)) {
            let component = |(i, item): (usize, &Value)| {
                formulas
                    .expression(item)
                    .map_err(|fault| fault.within(format!("component {}", i + 1)))
            };
            return value
                .per_variable(n)?
                .iter()
                .enumerate()
                .map(component)
                .collect::<Result<_, _>>()
                .map(Self::Expressions);
        }
        let fields = Fields::new(value, &["M", "q"])?;
        let matrix = fields.required("M", |m| {
            let first = m.per_variable(n)?[0].list()?.len();
            m.matrix(n, if widths.contains(&first) { first } else { widths[0] })
        })?;
        Ok(Self::Matrix(
            matrix,
            fields.optional("q", |q| q.vector(n))?.unwrap_or_else(|| Array1::zeros(n)),
        ))
    }
}

/// The key `sense`.
pub(crate) fn read_sense(fields: &Fields) -> Result<Sense, Fault> {
    let sense = fields.optional("sense", |value| match value.text()?.trim() {
        ">=" | "≥" => Ok(Sense::AtLeast),
        "<=" | "≤" => Ok(Sense::AtMost),
        _ => Err(value.fault("expected \">=\" or \"<=\"")),
    });
    Ok(sense?.unwrap_or_default())
}

/// Expressions as an operator, with exact sparse derivatives and with ranges.
pub(crate) fn compile(
    scope: &Scope,
    expressions: &[Expression],
) -> Result<Arc<dyn Operator>, pcmp_expr::Error> {
    Ok(match written_out(expressions) {
        Some(affine) => Arc::new(affine),
        None => Arc::new(Tape::new(scope, expressions)?),
    })
}

/// Plain sums need no tape, which takes longer to make than a large linear problem takes to solve.
fn written_out(expressions: &[Expression]) -> Option<Affine> {
    let mut matrix = Sparse::new(expressions.len());
    let mut offset = Array1::zeros(expressions.len());
    for (i, expression) in expressions.iter().enumerate() {
        let (terms, constant) = expression.as_linear()?;
        terms.into_iter().for_each(|(j, entry)| matrix.add(i, j, entry));
        offset[i] = constant;
    }
    Affine::new(matrix, offset).ok()
}
