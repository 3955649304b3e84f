//! Why an expression is not taken as convex, and where.

use crate::convexity::Analysis;
use crate::expression::{Binary, Unary};
use crate::steps::{Builder, Step};
use crate::sum::Sum;
use crate::{Error, Expression, Scope, Tape};
use pcmp_model::MAX_MAGNITUDE;

/// A message shows a subexpression down to this many levels.
const SHOWN_DEPTH: usize = 4;

/// Each names a step of the tape.
#[derive(Clone, Copy, Debug)]
pub(super) enum Refusal {
    /// It is convex where a concave term is needed, or the other way round.
    WrongBend(u32),
    UnknownBend(u32),
    Unsupported(u32),
    /// It stands under a root or a logarithm, or is a divisor.
    MayBeNegative(u32),
    Number(u32),
    DivisionByZero(u32),
}

impl Refusal {
    pub(super) fn check_numbers(tape: &Tape) -> Result<(), Self> {
        let check = |k: u32| match tape.steps[k as usize] {
            Step::Number(bits) if !(0.0..=MAX_MAGNITUDE).contains(&f64::from_bits(bits).abs()) => {
                Err(Self::Number(k))
            }
            Step::Binary(Binary::Divide, _, b) if tape.number(b) == Some(0.0) => {
                Err(Self::DivisionByZero(k))
            }
            _ => Ok(()),
        };
        // Constants that were folded leave steps that are not used.
        if (0..tape.n_steps() as u32).all(|k| check(k).is_ok()) {
            return Ok(());
        }
        tape.below([tape.first_root()]).into_iter().try_for_each(check)
    }

    /// The innermost step at which the rules of composition fail, in the first term of `sum` that is not convex.
    pub(super) fn of_sum(tape: &Tape, analysis: &Analysis, sum: &Sum) -> Self {
        let shape = |k: u32| &analysis.shapes[k as usize];
        let is_unknown = |&k: &u32| !shape(k).bends(1) && !shape(k).bends(-1);
        let mut terms = sum.terms.iter().map(|(&k, weight)| (k, weight.hi().signum() as i8));
        let mut k =
            terms.find(|&(k, sign)| !shape(k).bends(sign)).map_or(tape.first_root(), |term| term.0);
        if !is_unknown(&k) {
            return Self::WrongBend(k);
        }
        while let Some(inner) = tape.steps[k as usize].operands().map(|k| k as u32).find(is_unknown)
        {
            k = inner;
        }
        Self::UnknownBend(k)
    }

    /// The error for the `expression` of which `tape` was made, and which was to be `wanted`.
    pub(super) fn into_error(
        self,
        tape: &Tape,
        scope: &Scope,
        expression: &Expression,
        wanted: &str,
        name: &dyn Fn(usize) -> String,
    ) -> Error {
        let text = |k: u32| show(tape, k, SHOWN_DEPTH, name);
        let (k, message) = match self {
            Self::WrongBend(k) => {
                (k, format!("not {wanted}: the term with `{}` bends the other way", text(k)))
            }
            Self::UnknownBend(k) => (
                k,
                format!(
                    "not known to be {wanted}: no rule shows which way `{}` bends within the variables' bounds",
                    text(k)
                ),
            ),
            Self::Unsupported(k) => {
                (k, format!("there are no bounds for a function such as `{}`", text(k)))
            }
            Self::MayBeNegative(k) => (
                k,
                format!(
                    "`{}` may change sign within the variables' bounds, so its root, logarithm or inverse is not known to be {wanted}",
                    text(k)
                ),
            ),
            Self::Number(k) => (
                k,
                format!("this gives {}, not a finite number of at most {MAX_MAGNITUDE:e}", text(k)),
            ),
            Self::DivisionByZero(k) => (k, "division by zero".into()),
        };
        Error::new(place(tape, k, scope, expression), message)
    }
}

/// Where step `k` stands in the `expression`. For a step within a definition, that is where the definition is used.
fn place(tape: &Tape, k: u32, scope: &Scope, expression: &Expression) -> usize {
    let mut depends = vec![false; tape.n_steps()];
    for (position, step) in tape.steps.iter().enumerate().skip(k as usize) {
        depends[position] =
            position == k as usize || step.operands().any(|operand| depends[operand]);
    }
    let mut first = None;
    let note =
        |step: u32, offset: usize| first = first.or(depends[step as usize].then_some(offset));
    let compiled = Builder::default().compile_all(scope, std::slice::from_ref(expression), note);
    compiled.ok().and(first).unwrap_or(0)
}

fn show(tape: &Tape, k: u32, depth: usize, name: &dyn Fn(usize) -> String) -> String {
    let inner = |k: u32| show(tape, k, depth - 1, name);
    let is_sum =
        |k: u32| matches!(tape.steps[k as usize], Step::Binary(Binary::Add | Binary::Subtract, ..));
    let bracketed =
        |k: u32, is_needed: bool| if is_needed { format!("({})", inner(k)) } else { inner(k) };
    let factor = |k: u32| bracketed(k, is_sum(k));
    let atom = |k: u32| {
        bracketed(
            k,
            matches!(tape.steps[k as usize], Step::Binary(..) | Step::Unary(Unary::Negate, _)),
        )
    };
    match tape.steps[k as usize] {
        Step::Number(bits) => match f64::from_bits(bits) {
            value if value == 0.0 || (1e-4..1e9).contains(&value.abs()) => value.to_string(),
            value => format!("{value:e}"),
        },
        Step::Variable(j) => name(j as usize),
        _ if depth == 0 => "...".into(),
        Step::Unary(Unary::Negate, a) => format!("-{}", factor(a)),
        Step::Unary(op, a) => format!("{}({})", format!("{op:?}").to_lowercase(), inner(a)),
        Step::Binary(Binary::Add, a, b) => format!("{} + {}", inner(a), inner(b)),
        Step::Binary(Binary::Subtract, a, b) => format!("{} - {}", inner(a), factor(b)),
        Step::Binary(Binary::Multiply, a, b) => format!("{}*{}", factor(a), factor(b)),
        Step::Binary(Binary::Divide, a, b) => format!("{}/{}", factor(a), atom(b)),
        Step::Binary(Binary::Power, a, b) => format!("{}^{}", atom(a), atom(b)),
        Step::Binary(Binary::LogAddExp, _, b) => format!("log(... + exp({}))", inner(b)),
        Step::Binary(op, a, b) => {
            format!("{}({}, {})", format!("{op:?}").to_lowercase(), inner(a), inner(b))
        }
    }
}
