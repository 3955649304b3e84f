//! Expressions from their operations, for formats that are not written as formulas.
//!
//! Some of the operations have no name in the language.

pub use crate::expression::{Binary, Op, Unary};

use crate::{Expression, Scope};

/// The expression of `ops`, each with its place in the file.
pub fn expression(ops: Vec<(Op, usize)>) -> Expression {
    Expression { ops }
}

/// A scope in which `Op::Definition(k)` is the `k`-th of `definitions`. Their names serve messages only.
pub fn scope(definitions: Vec<(String, Expression)>) -> Scope {
    Scope { names: Default::default(), definitions }
}
