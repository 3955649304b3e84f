//! Expressions from their operations, for formats that are not written as formulas.
//!
//! Some of the operations have no name in the language.

pub use crate::expression::{Binary, Op, Unary};

use crate::{Expression, Scope};

/// The expression of `ops`, each with its place in the file.
pub fn expression(ops: Vec<(Op, usize)>) -> Expression {
    Expression { ops }
}

/// The operations of `expression`.
pub fn operations(expression: Expression) -> Vec<(Op, usize)> {
    expression.ops
}

/// The variables that `ops` mention, with repeats.
pub fn variables(ops: &[(Op, usize)]) -> impl Iterator<Item = usize> {
    ops.iter().filter_map(|&(op, _)| if let Op::Variable(j) = op { Some(j) } else { None })
}

/// `ops` with each variable `j` replaced by that at `position(j)`.
pub fn renumbered(ops: &[(Op, usize)], position: &impl Fn(usize) -> usize) -> Vec<(Op, usize)> {
    let renumber = |&(op, offset): &(Op, usize)| match op {
        Op::Variable(j) => (Op::Variable(position(j)), offset),
        _ => (op, offset),
    };
    ops.iter().map(renumber).collect()
}

/// A scope in which `Op::Definition(k)` is the `k`-th of `definitions`. Their names serve messages only.
pub fn scope(definitions: Vec<(String, Expression)>) -> Scope {
    Scope { definitions, ..Scope::default() }
}

/// The names and the operations of the definitions in `scope`.
pub fn definitions(scope: &Scope) -> impl Iterator<Item = (&str, &[(Op, usize)])> {
    scope.definitions.iter().map(|(name, expression)| (name.as_str(), &expression.ops[..]))
}
