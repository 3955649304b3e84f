//! The operations that a tape is made of.

use crate::expression::{Binary, Op, Unary};
use crate::{Expression, Scope};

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

    pub(crate) fn push(&mut self, step: Step) -> u32 {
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

    pub(crate) fn compile(
        &mut self,
        expression: &Expression,
        scope: &Scope,
        definitions: &[u32],
    ) -> u32 {
        let mut stack: Vec<u32> = Vec::new();
        for &(op, _) in &expression.ops {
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
            stack.push(result);
        }
        stack.pop().unwrap_or_else(|| self.push(Step::Number(0)))
    }
}
