//! A step of a tape as an affine function plus a weighted sum of nonlinear steps.

use crate::expression::{Binary, Unary};
use crate::steps::{Builder, Step};
use crate::{Error, Tape};
use pcmp_model::Polynomial;
use std::collections::{BTreeMap, BTreeSet};
use twofloat::TwoFloat;

/// The most terms that are formed in multiplying out one sum. A dense square in 2,000 variables has as many.
const MAX_TERMS: usize = 4_100_000;

/// Weights carry about 32 digits, so that `(x - 5e6) / 3` loses nothing by being multiplied out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sum {
    pub(crate) affine: Polynomial,
    /// The weight of each nonlinear step. None is zero.
    pub(crate) terms: BTreeMap<u32, TwoFloat>,
}

impl Sum {
    /// `weight` times step `k`.
    pub(crate) fn of(tape: &Tape, k: u32, weight: f64) -> Self {
        Self::default().plus(tape, k, weight.into())
    }

    /// Adds `weight` times step `k`.
    pub(crate) fn plus(mut self, tape: &Tape, k: u32, weight: TwoFloat) -> Self {
        let mut open = BTreeMap::from([(k, weight)]);
        // A step comes after its operands, so its weight is complete when it is the last one left.
        while let Some((k, weight)) = open.pop_last() {
            let mut pass = |k: u32, weight: TwoFloat| *open.entry(k).or_default() += weight;
            match tape.steps[k as usize] {
                Step::Number(bits) => self.add_term(weight * f64::from_bits(bits), None),
                Step::Variable(j) => self.add_term(weight, Some(j as usize)),
                Step::Unary(Unary::Negate, a) => pass(a, -weight),
                Step::Binary(op @ (Binary::Add | Binary::Subtract), a, b) => {
                    pass(a, weight);
                    pass(b, if op == Binary::Add { weight } else { -weight });
                }
                step => match tape.as_multiple(step, weight) {
                    Some((a, weight)) => pass(a, weight),
                    None => *self.terms.entry(k).or_default() += weight,
                },
            }
        }
        self.terms.retain(|_, weight| weight.hi() != 0.0);
        self
    }

    fn add_term(&mut self, coefficient: TwoFloat, variable: Option<usize>) {
        for part in [coefficient.hi(), coefficient.lo()].into_iter().filter(|&part| part != 0.0) {
            self.affine.add_term(part, [variable, None]);
        }
    }

    /// The affine part, if that is all of it.
    pub(crate) fn as_affine(&self) -> Option<&Polynomial> {
        self.terms.is_empty().then_some(&self.affine)
    }

    /// The sum multiplied out, if its degree is two at most and it is not too large.
    pub(crate) fn expanded(&self, tape: &Tape) -> Option<Polynomial> {
        self.terms.keys().all(|&k| tape.degrees[k as usize] == 2).then_some(())?;
        let mut n_terms = 0;
        self.terms.iter().try_fold(self.affine.clone(), |sum, (&k, weight)| {
            let Step::Binary(op, a, b) = tape.steps[k as usize] else { return None };
            let factors = [a, if op == Binary::Power { a } else { b }];
            let [left, right] = factors.map(|k| Self::of(tape, k, 1.0).affine);
            n_terms += left.n_terms() * right.n_terms();
            (n_terms <= MAX_TERMS).then_some(())?;
            Some(sum + left.checked_mul(&right)? * weight.hi())
        })
    }

    /// A tape of the sum alone.
    pub(crate) fn to_tape(&self, tape: &Tape) -> Result<Tape, Error> {
        let mut builder = Builder::default();
        let mut copies: BTreeMap<u32, u32> = BTreeMap::new();
        for k in tape.below(self.terms.keys().copied()) {
            let copy = builder.push(match tape.steps[k as usize] {
                Step::Unary(op, a) => Step::Unary(op, copies[&a]),
                Step::Binary(op, a, b) => Step::Binary(op, copies[&a], copies[&b]),
                leaf => leaf,
            });
            copies.insert(k, copy);
        }
        let variable = |(j, slope): (usize, f64)| (builder.push(Step::Variable(j as u32)), slope);
        let mut terms: Vec<(u32, f64)> = self.affine.linear_terms().map(variable).collect();
        terms.extend(self.terms.iter().map(|(k, weight)| (copies[k], weight.hi())));
        let mut root = builder.push(Step::Number(self.affine.constant_term().to_bits()));
        for (k, weight) in terms {
            let factor = builder.push(Step::Number(weight.to_bits()));
            let term = builder.push(Step::Binary(Binary::Multiply, factor, k));
            root = builder.push(Step::Binary(Binary::Add, root, term));
        }
        Tape::finish(builder, vec![root])
    }
}

impl Tape {
    /// The value of step `k`, if it is a number.
    pub(crate) fn number(&self, k: u32) -> Option<f64> {
        let Step::Number(bits) = self.steps[k as usize] else { return None };
        Some(f64::from_bits(bits))
    }

    /// `weight` times `step` as a multiple of one of its operands, if it is one.
    fn as_multiple(&self, step: Step, weight: TwoFloat) -> Option<(u32, TwoFloat)> {
        let Step::Binary(op, a, b) = step else { return None };
        match (op, self.number(a), self.number(b)) {
            (Binary::Multiply, Some(factor), _) => Some((b, weight * factor)),
            (Binary::Multiply, _, Some(factor)) => Some((a, weight * factor)),
            (Binary::Divide, _, Some(divisor)) => Some((a, weight / divisor)),
            (Binary::Power, _, Some(1.0)) => Some((a, weight)),
            _ => None,
        }
    }

    /// The `roots` and all steps that they depend on.
    pub(crate) fn below(&self, roots: impl IntoIterator<Item = u32>) -> BTreeSet<u32> {
        let mut found = BTreeSet::new();
        let mut open: Vec<u32> = roots.into_iter().collect();
        while let Some(k) = open.pop() {
            if found.insert(k) {
                open.extend(self.steps[k as usize].operands().map(|k| k as u32));
            }
        }
        found
    }

    /// The operands of step `k`. Those of a chain such as `max(max(a, b), c)` are `a`, `b` and `c`.
    pub(crate) fn arguments(&self, k: u32) -> Vec<u32> {
        let step = self.steps[k as usize];
        let Step::Binary(op @ (Binary::Max | Binary::Min | Binary::LogAddExp), ..) = step else {
            return step.operands().map(|k| k as u32).collect();
        };
        let (mut arguments, mut seen, mut open) = (Vec::new(), BTreeSet::new(), vec![k]);
        while let Some(k) = open.pop() {
            match self.steps[k as usize] {
                // A link that is met again stays whole, or the chain could double in length again and again.
                Step::Binary(own, a, b) if own == op && seen.insert(k) => open.extend([b, a]),
                _ => arguments.push(k),
            }
        }
        arguments
    }
}
