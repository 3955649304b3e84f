//! The operations that a tape is made of.

use crate::expression::{Binary, Op, Unary};
use crate::{Error, Expression, Scope};

/// A large model has millions of steps to look up.
#[expect(clippy::disallowed_types, reason = "it is never walked, so its order cannot show")]
type Known = std::collections::HashMap<Step, u32, foldhash::fast::RandomState>;

/// One operation on earlier steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    /// By its bits, so that steps can be compared.
    Number(u64),
    Variable(u32),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
}

impl Step {
    pub(crate) fn operands(self) -> impl Iterator<Item = usize> {
        let pair = match self {
            Self::Number(_) | Self::Variable(_) => [None, None],
            Self::Unary(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        pair.into_iter().flatten().map(|k| k as usize)
    }
}

/// A list of steps in which constants are folded, and no step appears twice.
#[derive(Default)]
pub(crate) struct Builder {
    pub(crate) steps: Vec<Step>,
    pub(crate) degrees: Vec<u8>,
    known: Known,
}

impl Builder {
    fn number(&self, k: u32) -> Option<f64> {
        if let Step::Number(bits) = self.steps[k as usize] {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    /// The logarithm of step `sum` by [`Binary::LogAddExp`], if that is a positive combination of exponentials.
    fn log_of_exponentials(&mut self, sum: u32) -> Option<u32> {
        // Each term's exponent, unless it is a number, and its weight.
        let mut terms: Vec<(Option<u32>, f64)> = Vec::new();
        let mut open = vec![(sum, 1.0)];
        while let Some((k, weight)) = open.pop() {
            match self.steps[k as usize] {
                // A sum that is used again and again could take exponentially long.
                _ if terms.len() > self.steps.len() => return None,
                Step::Number(bits) => terms.push((None, weight * f64::from_bits(bits))),
                Step::Unary(Unary::Exp, a) => terms.push((Some(a), weight)),
                Step::Binary(Binary::Add, a, b) => open.extend([(a, weight), (b, weight)]),
                Step::Binary(Binary::Divide, a, b) => open.push((a, weight / self.number(b)?)),
                Step::Binary(Binary::Multiply, a, b) => match self.number(a) {
                    Some(factor) => open.push((b, weight * factor)),
                    None => open.push((a, weight * self.number(b)?)),
                },
                _ => return None,
            }
        }
        terms.retain(|&term| term != (None, 0.0));
        (terms.len() > 1 && terms.iter().all(|term| term.1 > 0.0 && term.1.is_finite()))
            .then_some(())?;
        let mut result = None;
        for (exponent, weight) in terms.into_iter().rev() {
            let offset = self.push(Step::Number(weight.ln().to_bits()));
            let term = match exponent {
                Some(a) if weight != 1.0 => self.push(Step::Binary(Binary::Add, a, offset)),
                _ => exponent.unwrap_or(offset),
            };
            result = Some(
                result.map_or(term, |sum| self.push(Step::Binary(Binary::LogAddExp, sum, term))),
            );
        }
        result
    }

    pub(crate) fn push(&mut self, step: Step) -> u32 {
        if let Step::Unary(Unary::Log, sum) = step
            && let Some(k) =
                self.known.get(&step).copied().or_else(|| self.log_of_exponentials(sum))
        {
            self.known.insert(step, k);
            return k;
        }
        let degree = |k: u32| self.degrees[k as usize];
        let (folded, degree) = match step {
            Step::Number(_) => (None, 0),
            Step::Variable(_) => (None, 1),
            Step::Unary(op, a) => (
                self.number(a).map(|a| op.apply(a)),
                if op == Unary::Negate { degree(a) } else { 3 },
            ),
            Step::Binary(op, a, b) => {
                let degree = match (op, self.number(b)) {
                    (Binary::Add | Binary::Subtract, _) => degree(a).max(degree(b)),
                    (Binary::Multiply, _) => degree(a) + degree(b),
                    (Binary::Divide, Some(_)) | (Binary::Power, Some(1.0)) => degree(a),
                    (Binary::Power, Some(2.0)) => 2 * degree(a),
                    _ => 3,
                };
                // A term with a factor of zero is absent, even where its other factor is undefined.
                let value = match (op, self.number(a), self.number(b)) {
                    (_, Some(a), Some(b)) => Some(op.apply(a, b)),
                    (Binary::Multiply | Binary::Divide, Some(0.0), _)
                    | (Binary::Multiply, _, Some(0.0)) => Some(0.0),
                    (Binary::Power, _, Some(0.0)) => Some(1.0),
                    _ => None,
                };
                (value, degree.min(3))
            }
        };
        let (step, degree) =
            folded.map_or((step, degree), |value| (Step::Number(value.to_bits()), 0));
        *self.known.entry(step).or_insert_with(|| {
            self.steps.push(step);
            self.degrees.push(degree);
            self.steps.len() as u32 - 1
        })
    }

    /// Adds `expressions` and the definitions that they need, and returns their steps. `observe` is told the step and
    /// the place of each operation in the expressions.
    pub(crate) fn compile_all(
        &mut self,
        scope: &Scope,
        expressions: &[Expression],
        mut observe: impl FnMut(u32, usize),
    ) -> Result<Vec<u32>, Error> {
        let count = scope.definitions.len();
        let mut definitions = vec![0; count];
        let mut is_done = vec![false; count];
        let needed = expressions.iter().flat_map(Expression::definitions).map(|(k, _)| k);
        for k in scope.in_dependency_order(needed, &mut is_done).map_err(|fault| fault.1)? {
            definitions[k] = self.compile(&scope.definitions[k].1, scope, &definitions, |_, _| {});
        }
        Ok(expressions
            .iter()
            .map(|own| self.compile(own, scope, &definitions, &mut observe))
            .collect())
    }

    fn compile(
        &mut self,
        expression: &Expression,
        scope: &Scope,
        definitions: &[u32],
        mut observe: impl FnMut(u32, usize),
    ) -> u32 {
        let mut stack: Vec<u32> = Vec::new();
        for &(op, offset) in &expression.ops {
            let mut pop = || stack.pop().unwrap_or_default();
            let result = match op {
                Op::Number(value) => self.push(Step::Number(value.to_bits())),
                Op::Variable(j) => self.push(match scope.fixed.get(&j) {
                    Some(value) => Step::Number(value.to_bits()),
                    None => Step::Variable(j as u32),
                }),
                Op::Definition(k) => definitions[k],
                Op::Unary(op) => self.push(Step::Unary(op, pop())),
                Op::Binary(op) => {
                    let right = pop();
                    self.push(Step::Binary(op, pop(), right))
                }
            };
            observe(result, offset);
            stack.push(result);
        }
        stack.pop().unwrap_or_else(|| self.push(Step::Number(0)))
    }
}
