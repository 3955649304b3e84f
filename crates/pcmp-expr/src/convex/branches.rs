//! A sum with `min`, `max` or `abs` among its terms, as the least or the greatest of several sums.
//!
//! `|x| + |y|` is the greatest of `±x ± y`, and `min(f, g) + h` is the least of `f + h` and `g + h`.

use crate::Tape;
use crate::expression::{Binary, Unary};
use crate::steps::Step;
use crate::sum::Sum;
use twofloat::TwoFloat;

/// The branches multiply with each term. There are at most this many, or as many as the tape has steps.
const MAX_BRANCHES: usize = 1024;

/// Each branch gets a copy of the other terms. This many take about a second.
const MAX_COPIED_TERMS: usize = 10_000_000;

/// Which of several functions counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extreme {
    /// As for pieces.
    Least,
    /// As for constraints.
    Greatest,
}

/// The sums of which `sum` is the `extreme`. `None` if it has no branches, or too many.
pub(super) fn of(tape: &Tape, sum: &Sum, extreme: Extreme) -> Option<Vec<Sum>> {
    let size = 1 + sum.affine.n_terms() + sum.terms.len();
    let limit = MAX_BRANCHES.max(tape.n_steps()).min(MAX_COPIED_TERMS / size);
    let (mut done, mut open) = (Vec::new(), vec![sum.clone()]);
    while let Some(mut sum) = open.pop() {
        let mut forks = sum
            .terms
            .iter()
            .filter_map(|(&k, &weight)| Some((k, choices(tape, k, weight, extreme)?)));
        let Some((k, choices)) = forks.next() else {
            done.push(sum);
            continue;
        };
        let count = forks.fold(choices.len(), |count, fork| count.saturating_mul(fork.1.len()));
        (count.saturating_add(done.len() + open.len()) <= limit).then_some(())?;
        sum.terms.remove(&k);
        open.extend(choices.into_iter().rev().map(|(k, weight)| sum.clone().plus(tape, k, weight)));
    }
    (done.len() > 1).then_some(done)
}

/// The weighted steps of which `weight` times step `k` is the `extreme`.
fn choices(
    tape: &Tape,
    k: u32,
    weight: TwoFloat,
    extreme: Extreme,
) -> Option<Vec<(u32, TwoFloat)>> {
    let wants_maximum = (weight.hi() > 0.0) == (extreme == Extreme::Greatest);
    match (tape.steps[k as usize], wants_maximum) {
        (Step::Unary(Unary::Abs, a), true) => Some(vec![(a, weight), (a, -weight)]),
        (Step::Binary(Binary::Max, ..), true) | (Step::Binary(Binary::Min, ..), false) => {
            Some(tape.arguments(k).into_iter().map(|a| (a, weight)).collect())
        }
        _ => None,
    }
}
