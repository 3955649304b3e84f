//! Linear expressions that are written out, as programs write them.

use crate::Expression;
use crate::expression::{Binary, Op, Unary};

/// A number times a variable, or a number alone.
#[derive(Clone, Copy)]
struct Term {
    factor: f64,
    variable: Option<usize>,
}

impl Expression {
    /// The `(variable, coefficient)` terms and the constant, if the expression is a plain sum such as
    /// `2*x - y + 3`. Nothing is multiplied out, so the terms round as the expression does.
    pub fn as_linear(&self) -> Option<(Vec<(usize, f64)>, f64)> {
        let mut terms = Vec::new();
        let mut constants = Vec::new();
        let mut add = |term: Term| match term.variable {
            Some(j) => terms.push((j, term.factor)),
            None if term.factor != 0.0 => constants.push(term.factor),
            None => {}
        };
        // `None` stands for the sum of the terms that are added already.
        let mut stack: Vec<Option<Term>> = Vec::new();
        for &(op, _) in &self.ops {
            let result = match op {
                Op::Number(factor) => Some(Term { factor, variable: None }),
                Op::Variable(j) => Some(Term { factor: 1.0, variable: Some(j) }),
                Op::Unary(Unary::Negate) => Some(stack.pop()??.negated()),
                Op::Binary(Binary::Multiply) => Some(stack.pop()??.times(stack.pop()??)?),
                Op::Binary(op @ (Binary::Add | Binary::Subtract)) if stack.len() == 2 => {
                    let right = stack.pop()??;
                    stack.pop()?.into_iter().for_each(&mut add);
                    add(if op == Binary::Add { right } else { right.negated() });
                    None
                }
                _ => return None,
            };
            stack.push(result);
        }
        stack.pop()?.into_iter().for_each(add);
        (constants.len() <= 1).then(|| (terms, constants.pop().unwrap_or(0.0)))
    }
}

impl Term {
    fn negated(self) -> Self {
        Self { factor: -self.factor, ..self }
    }

    /// `None` for a product of two variables.
    fn times(self, other: Self) -> Option<Self> {
        let factor = self.factor * other.factor;
        (self.variable.is_none() || other.variable.is_none())
            .then_some(Self { factor, variable: self.variable.or(other.variable) })
    }
}
