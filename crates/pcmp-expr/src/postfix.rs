//! Expressions from their operations, for formats that are not written as formulas.
//!
//! Some of the operations have no name in the language.

pub use crate::expression::{Binary, Op, Unary};

use crate::{Expression, Scope};
use std::collections::{BTreeMap, BTreeSet};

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

/// Makes each of these variables a definition of `scope`, with this name and expression. The other definitions then
/// mention that instead. It returns the operation that stands for each variable.
pub fn define_variables(
    scope: &mut Scope,
    definitions: impl IntoIterator<Item = (usize, String, Expression)>,
) -> BTreeMap<usize, Op> {
    let mut replacements = BTreeMap::new();
    for (j, name, expression) in definitions {
        replacements.insert(j, Op::Definition(scope.definitions.len()));
        scope.definitions.push((name, expression));
    }
    scope
        .definitions
        .iter_mut()
        .for_each(|definition| replace(&mut definition.1.ops, &replacements));
    replacements
}

/// Puts the `replacements` in the place of their variables.
pub fn replace(ops: &mut [(Op, usize)], replacements: &BTreeMap<usize, Op>) {
    for (op, _) in ops {
        if let Op::Variable(j) = op {
            *op = replacements.get(j).copied().unwrap_or(*op);
        }
    }
}

/// The variables that the `trees` depend on, themselves or through the definitions of `scope`.
pub fn all_variables<'a>(
    scope: &'a Scope,
    trees: impl IntoIterator<Item = &'a [(Op, usize)]>,
) -> BTreeSet<usize> {
    let (mut variables, mut seen) = (BTreeSet::new(), BTreeSet::new());
    let mut open: Vec<&[(Op, usize)]> = trees.into_iter().collect();
    while let Some(ops) = open.pop() {
        for &(op, _) in ops {
            match op {
                Op::Variable(j) => _ = variables.insert(j),
                Op::Definition(k) if seen.insert(k) => open.push(&scope.definitions[k].1.ops),
                _ => {}
            }
        }
    }
    variables
}
