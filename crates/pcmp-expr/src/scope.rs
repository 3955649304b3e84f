//! The names that expressions may use.

use crate::expression::Op;
use crate::lexer::is_name;
use crate::parser::Parser;
use crate::{Comparison, Error, Expression};
use std::collections::BTreeMap;

/// Variables, numbered in the order given, and named subexpressions.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub(crate) names: BTreeMap<String, Op>,
    pub(crate) definitions: Vec<(String, Expression)>,
    /// The variables that have only one value.
    pub(crate) fixed: BTreeMap<usize, f64>,
}

impl Scope {
    /// A scope with these variables. They must differ; one called `pi` hides the constant.
    pub fn new(variables: impl IntoIterator<Item = impl Into<String>>) -> Result<Self, Error> {
        let mut scope = Self::default();
        for (j, name) in variables.into_iter().enumerate() {
            scope.declare(name.into(), Op::Variable(j))?;
        }
        Ok(scope)
    }

    fn declare(&mut self, name: String, op: Op) -> Result<(), Error> {
        if name.trim().is_empty() {
            return Err(Error::new(0, "a name is empty"));
        }
        if self.names.contains_key(&name) {
            return Err(Error::new(0, format!("the name `{}` is used twice", name.escape_debug())));
        }
        self.names.insert(name, op);
        Ok(())
    }

    /// Adds `(name, text)` definitions, which may mention each other in any order. An error comes
    /// with the position of the definition at fault, and leaves the scope as it was.
    pub fn define(&mut self, definitions: &[(&str, &str)]) -> Result<(), (usize, Error)> {
        let mut next = self.clone();
        let first = self.definitions.len();
        for (k, &(name, _)) in definitions.iter().enumerate() {
            if !is_name(name) {
                let message = "a name starts with a letter, and has only letters, digits and `_`";
                return Err((k, Error::new(0, message)));
            }
            next.declare(name.to_owned(), Op::Definition(first + k)).map_err(|error| (k, error))?;
        }
        for (k, &(name, text)) in definitions.iter().enumerate() {
            let expression = next.parse(text).map_err(|error| (k, error))?;
            next.definitions.push((name.to_owned(), expression));
        }
        let mut is_done = vec![false; next.definitions.len()];
        let all = first..next.definitions.len();
        next.in_dependency_order(all, &mut is_done).map_err(|(k, error)| (k - first, error))?;
        *self = next;
        Ok(())
    }

    /// Declares that each of these variables has only the one value. A [`Tape`](crate::Tape) then treats it as
    /// that number, and so does an [`Expander`](crate::Expander) wherever it is not a linear term.
    pub fn fix(&mut self, values: impl IntoIterator<Item = (usize, f64)>) {
        self.fixed.extend(values);
    }

    /// Parses an expression.
    pub fn parse(&self, text: &str) -> Result<Expression, Error> {
        Parser::new(self, text)?.expression()
    }

    /// Parses `a <= b`, `a >= b`, `a == b` or a chain of these.
    pub fn parse_constraint(&self, text: &str) -> Result<Vec<Comparison>, Error> {
        Parser::new(self, text)?.constraint()
    }

    pub(crate) fn lookup(&self, name: &str) -> Option<Op> {
        self.names.get(name).copied().or((name == "pi").then_some(Op::Number(std::f64::consts::PI)))
    }

    /// The name of the variable at `position`, if the scope has names.
    pub(crate) fn name_of(&self, position: usize) -> Option<&str> {
        self.names
            .iter()
            .find(|entry| *entry.1 == Op::Variable(position))
            .map(|entry| entry.0.as_str())
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.keys().map(String::as_str).chain(["pi"])
    }

    /// The definitions that `roots` need and that are not done yet, each after those it mentions.
    /// Marks them as done. Fails, naming a definition, if one needs itself.
    pub(crate) fn in_dependency_order(
        &self,
        roots: impl IntoIterator<Item = usize>,
        is_done: &mut [bool],
    ) -> Result<Vec<usize>, (usize, Error)> {
        let mut order = Vec::new();
        let mut on_path = std::collections::BTreeSet::new();
        let mut stack: Vec<(usize, bool)> = roots.into_iter().map(|k| (k, false)).collect();
        while let Some((k, is_expanded)) = stack.pop() {
            if is_expanded {
                is_done[k] = true;
                on_path.remove(&k);
                order.push(k);
            } else if !is_done[k] {
                on_path.insert(k);
                stack.push((k, true));
                for (next, offset) in self.definitions[k].1.definitions() {
                    if on_path.contains(&next) {
                        let message =
                            format!("`{}` is defined by itself", self.definitions[next].0);
                        return Err((k, Error::new(offset, message)));
                    }
                    stack.push((next, false));
                }
            }
        }
        Ok(order)
    }
}
