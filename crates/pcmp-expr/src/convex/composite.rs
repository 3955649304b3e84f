//! From the steps of a tape to a [`Composite`], whose sums are flat and whose affine parts are multiplied out.

use super::Refusal;
use crate::Tape;
use crate::convexity::Analysis;
use crate::expression::{Binary, Unary};
use crate::steps::Step;
use crate::sum::Sum;
use pcmp_model::Polynomial;
use pcmp_model::composite::{Atom, Composite, Operation};
use std::collections::{BTreeMap, BTreeSet};

/// Two forms are multiples of each other if their coefficients agree to this share.
const SAME_RATIO: f64 = 4.0 * f64::EPSILON;

/// The composite of `sum`. The steps that must not be negative for it to be defined are added to `arguments`.
pub(super) fn build(
    tape: &Tape,
    analysis: &Analysis,
    sum: &Sum,
    arguments: &mut BTreeSet<u32>,
) -> Result<Composite, Refusal> {
    let mut calls: Vec<(u32, Call)> = Vec::new();
    let mut needed: BTreeSet<u32> = sum.terms.keys().copied().collect();
    while let Some(k) = needed.pop_last() {
        let call = Reader { tape, analysis, arguments }.call(k)?;
        needed.extend(call.sums().flat_map(|sum| sum.terms.keys()));
        calls.push((k, call));
    }
    let mut writer = Writer::default();
    for (k, call) in calls.into_iter().rev() {
        let node = writer.call(&call);
        writer.nodes.insert(k, node);
    }
    // The function's value must be the last node.
    writer.weighted(&sum.affine, writer.terms(sum));
    Ok(writer.composite)
}

/// What a nonlinear step computes.
enum Call {
    /// A factor times an operation on sums.
    Plain(f64, Operation, Vec<Sum>),
    /// A factor times the first sum over the second, which is not negative.
    Quotient(f64, [Sum; 2]),
    /// A factor times the sum of an affine function and the positive parts of others.
    Hinges(f64, Polynomial, Vec<Polynomial>),
}

impl Call {
    fn sums(&self) -> impl Iterator<Item = &Sum> {
        match self {
            Self::Plain(.., sums) => &sums[..],
            Self::Quotient(_, sums) => &sums[..],
            Self::Hinges(..) => &[],
        }
        .iter()
    }
}

struct Reader<'a> {
    tape: &'a Tape,
    analysis: &'a Analysis,
    arguments: &'a mut BTreeSet<u32>,
}

impl Reader<'_> {
    fn sum(&self, k: u32, weight: f64) -> Sum {
        Sum::of(self.tape, k, weight)
    }

    fn call(&mut self, k: u32) -> Result<Call, Refusal> {
        let tape = self.tape;
        let all =
            |sign: f64| tape.arguments(k).into_iter().map(|a| Sum::of(tape, a, sign)).collect();
        Ok(match tape.steps[k as usize] {
            Step::Unary(op, a) => {
                let (factor, atom) = atom_of(op).ok_or(Refusal::Unsupported(k))?;
                self.apply(factor, atom, a)
            }
            Step::Binary(Binary::Max, ..) => greatest(1.0, all(1.0)),
            Step::Binary(Binary::Min, ..) => greatest(-1.0, all(-1.0)),
            Step::Binary(Binary::LogAddExp, ..) => Call::Plain(1.0, Operation::LogSumExp, all(1.0)),
            Step::Binary(Binary::Multiply, a, b) => self.product(a, b),
            Step::Binary(Binary::Divide, a, b) => {
                let sign = self.sign_of_divisor(b).ok_or(Refusal::MayBeNegative(b))?;
                match tape.number(a) {
                    Some(factor) => plain(sign * factor, Atom::Power(-1.0), self.sum(b, sign)),
                    None => Call::Quotient(sign, [self.sum(a, 1.0), self.sum(b, sign)]),
                }
            }
            Step::Binary(Binary::Power, a, b) => match (tape.number(a), tape.number(b)) {
                (_, Some(exponent)) if exponent < 0.0 && exponent.fract() == 0.0 => {
                    let sign = self.sign_of_divisor(a).ok_or(Refusal::MayBeNegative(a))?;
                    plain(sign.powf(exponent), Atom::Power(exponent), self.sum(a, sign))
                }
                (_, Some(exponent)) => self.apply(1.0, Atom::Power(exponent), a),
                (Some(base), _) if base > 0.0 => {
                    plain(1.0, Atom::Exp, self.sum(b, pxfm::f_log(base)))
                }
                _ => return Err(Refusal::Unsupported(k)),
            },
            _ => return Err(Refusal::Unsupported(k)),
        })
    }

    fn is_nonnegative(&self, k: u32) -> bool {
        self.analysis.ranges[k as usize].lower >= 0.0 || self.analysis.shapes[k as usize].root > 0.0
    }

    fn sign_of_divisor(&self, k: u32) -> Option<f64> {
        let is_nonpositive = self.analysis.ranges[k as usize].upper <= 0.0;
        self.is_nonnegative(k).then_some(1.0).or(is_nonpositive.then_some(-1.0))
    }

    fn apply(&mut self, factor: f64, atom: Atom, argument: u32) -> Call {
        if atom.needs_nonnegative() && !self.is_nonnegative(argument) {
            self.arguments.insert(argument);
        }
        plain(factor, atom, self.sum(argument, 1.0))
    }

    /// A square and `u log u` have far better lines than a product has.
    fn product(&mut self, a: u32, b: u32) -> Call {
        for (factor, other) in [(a, b), (b, a)] {
            let (atom, argument) = match self.tape.steps[other as usize] {
                Step::Unary(Unary::Log, argument) => (Atom::Entropy, argument),
                _ => (Atom::Power(2.0), other),
            };
            let is_same = (factor == argument).then_some(1.0);
            if let Some(ratio) =
                is_same.or_else(|| ratio(&self.sum(factor, 1.0), &self.sum(argument, 1.0)))
            {
                return self.apply(ratio, atom, argument);
            }
        }
        Call::Plain(1.0, Operation::Product, vec![self.sum(a, 1.0), self.sum(b, 1.0)])
    }
}

/// The function as a factor times an atom.
fn atom_of(op: Unary) -> Option<(f64, Atom)> {
    let atom = match op {
        Unary::Log10 => return Some((std::f64::consts::LOG10_E, Atom::Log)),
        Unary::Exp => Atom::Exp,
        Unary::Log => Atom::Log,
        Unary::Sqrt => Atom::Power(0.5),
        Unary::Abs => Atom::Abs,
        Unary::Cosh => Atom::Cosh,
        Unary::Sinh => Atom::Sinh,
        Unary::Tanh => Atom::Tanh,
        Unary::Atan => Atom::Atan,
        Unary::Asinh => Atom::Asinh,
        Unary::Sin => Atom::Sin,
        Unary::Cos => Atom::Cos,
        _ => return None,
    };
    Some((1.0, atom))
}

fn plain(factor: f64, atom: Atom, argument: Sum) -> Call {
    Call::Plain(factor, Operation::Apply(atom), vec![argument])
}

/// The `r` with `left = r * right`, if both are affine.
fn ratio(left: &Sum, right: &Sum) -> Option<f64> {
    let (left, right) = (left.as_affine()?, right.as_affine()?);
    let (j, slope) = right.linear_terms().next().filter(|_| left.n_terms() == right.n_terms())?;
    let ratio = Some(left.slope(j) / slope).filter(|ratio| ratio.is_normal())?;
    let agree = |own: f64, other: f64| (own - ratio * other).abs() <= SAME_RATIO * own.abs();
    let slopes_agree = right.linear_terms().all(|(j, slope)| agree(left.slope(j), slope));
    (slopes_agree && agree(left.constant_term(), right.constant_term())).then_some(ratio)
}

/// `factor` times the greatest of the `sums`.
///
/// `max(a, b)` is `a + max(0, b - a)`, whose secant in `b - a` is exact at both ends. The same serves for any number of
/// lines in one variable, once those that are nowhere the greatest are left out.
fn greatest(factor: f64, sums: Vec<Sum>) -> Call {
    let lines: Option<Vec<&Polynomial>> = sums.iter().map(Sum::as_affine).collect();
    let chain = lines.and_then(|lines| match lines[..] {
        [first, second] => (first.degree() > 0 && second.degree() > 0).then_some(lines),
        _ => upper_envelope(lines),
    });
    match chain {
        Some(chain) => {
            let hinges = chain.windows(2).map(|pair| pair[1].clone() - pair[0].clone());
            Call::Hinges(factor, chain[0].clone(), hinges.collect())
        }
        None => Call::Plain(factor, Operation::Max, sums),
    }
}

/// Those of the `lines` that are the greatest somewhere, by rising slope. `None` unless all are in the same variable.
fn upper_envelope(mut lines: Vec<&Polynomial>) -> Option<Vec<&Polynomial>> {
    let mut variables = lines.iter().flat_map(|line| line.linear_terms().map(|term| term.0));
    let j = variables.next().filter(|&j| variables.all(|other| other == j))?;
    lines.sort_by(|a, b| {
        a.slope(j).total_cmp(&b.slope(j)).then(b.constant_term().total_cmp(&a.constant_term()))
    });
    lines.dedup_by_key(|line| line.slope(j));
    let crossing = |a: &Polynomial, b: &Polynomial| {
        let difference = b.clone() - a.clone();
        -difference.constant_term() / difference.slope(j)
    };
    let mut chain: Vec<&Polynomial> = Vec::new();
    for line in lines {
        while matches!(chain[..], [.., a, b] if crossing(b, line) <= crossing(a, b)) {
            chain.pop();
        }
        chain.push(line);
    }
    Some(chain)
}

#[derive(Default)]
struct Writer {
    composite: Composite,
    /// The node of each nonlinear step so far, and the factor on it.
    nodes: BTreeMap<u32, (usize, f64)>,
}

impl Writer {
    fn terms(&self, sum: &Sum) -> Vec<(usize, f64)> {
        sum.terms
            .iter()
            .map(|(k, weight)| (self.nodes[k].0, self.nodes[k].1 * weight.hi()))
            .collect()
    }

    /// A new node for `affine` plus the weighted nodes.
    fn weighted(&mut self, affine: &Polynomial, mut terms: Vec<(usize, f64)>) -> usize {
        if terms.is_empty() {
            return self.composite.push_form(affine);
        }
        terms.extend((affine.n_terms() > 0).then(|| (self.composite.push_form(affine), 1.0)));
        let (arguments, weights) = terms.into_iter().unzip();
        self.composite.push(Operation::Sum(weights), arguments)
    }

    fn sum(&mut self, sum: &Sum) -> usize {
        match self.terms(sum) {
            terms if matches!(terms[..], [(_, 1.0)]) && sum.affine.n_terms() == 0 => terms[0].0,
            terms => self.weighted(&sum.affine, terms),
        }
    }

    fn call(&mut self, call: &Call) -> (usize, f64) {
        let mut arguments: Vec<usize> = call.sums().map(|sum| self.sum(sum)).collect();
        match call {
            Call::Plain(factor, operation, _) => {
                (self.composite.push(operation.clone(), arguments), *factor)
            }
            Call::Quotient(factor, _) => {
                arguments[1] =
                    self.composite.push(Operation::Apply(Atom::Power(-1.0)), vec![arguments[1]]);
                (self.composite.push(Operation::Product, arguments), *factor)
            }
            Call::Hinges(factor, affine, hinges) => {
                let zero = self.composite.push_form(&Polynomial::default());
                let positive_part = |hinge: &Polynomial| {
                    let form = self.composite.push_form(hinge);
                    (self.composite.push(Operation::Max, vec![zero, form]), 1.0)
                };
                let terms = hinges.iter().map(positive_part).collect();
                (self.weighted(affine, terms), *factor)
            }
        }
    }
}
