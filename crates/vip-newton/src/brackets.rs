//! Starts that only the operator's signs lead to: nonlinear Gauss-Seidel, by bracketing and bisection.
//!
//! A sign is known where a value overflows or its slope underflows, and doubling steps reach
//! far. So this finds the region in which Newton's method can work.

use ndarray::Array1;
use std::cmp::Ordering;
use vip_model::Search;

/// Steps double from 1 up to `2^40`. Farther out, rounding leaves too little of the terms at the start
/// for the sign of an operator without ranges to mean anything.
const DOUBLINGS: i32 = 40;

/// These halvings take a bracket of length 1 to the rounding of a root as small as `2^-40`.
const HALVINGS: i32 = DOUBLINGS + f64::MANTISSA_DIGITS as i32;

/// Each sweep gives one start. Later ones carry a move on to the variables that depend on it.
const MAX_SWEEPS: usize = 8;

/// The sweeps end once they have computed this many components of the operator: about a second's work.
const MAX_COMPONENTS: usize = 5_000_000;

/// Up to this size, a condition that its own variable cannot meet tries the others.
const FEW_VARIABLES: usize = 16;

/// A value of one variable, and the sign of one condition there unless that is undefined.
#[derive(Clone, Copy)]
struct Probe {
    at: f64,
    sign: Option<Ordering>,
}

struct Sweeper<'a> {
    search: &'a Search<'a>,
    x: Array1<f64>,
    n_evaluations_left: usize,
}

/// The points after each sweep from `start`, for as long as they move.
pub(crate) fn sweeps(search: &Search, start: Array1<f64>) -> impl Iterator<Item = Array1<f64>> {
    let x = search.x_of(&search.kkt().extend(start.view())).to_owned();
    let mut sweeper = Sweeper { search, n_evaluations_left: MAX_COMPONENTS / x.len(), x };
    (0..MAX_SWEEPS).map_while(move |_| {
        let before = sweeper.x.clone();
        (0..before.len()).for_each(|i| sweeper.meet_condition(i));
        (sweeper.x != before).then(|| sweeper.x.clone())
    })
}

impl Sweeper<'_> {
    fn meet_condition(&mut self, i: usize) {
        let n = self.x.len();
        let others = (0..n).filter(|&j| j != i).take(if n <= FEW_VARIABLES { n } else { 0 });
        if let Some((j, root)) =
            [i].into_iter().chain(others).find_map(|j| Some((j, self.root(i, j)?)))
        {
            self.x[j] = root;
        }
    }

    /// A value of `x_j` at which `F_i` changes sign, or for `j = i` a bound that `F_i` presses it against.
    fn root(&mut self, i: usize, j: usize) -> Option<f64> {
        let bounds = self.search.kkt().bounds();
        let (lower, upper) = (bounds.lower[j], bounds.upper[j]);
        let first = self.probe(i, j, self.x[j])?;
        let holds = |Probe { at, sign }| match sign {
            Some(Ordering::Greater) => j == i && at == lower,
            Some(Ordering::Less) => j == i && at == upper,
            _ => false,
        };
        if first.sign == Some(Ordering::Equal) {
            return Some(first.at);
        }
        // An increasing operator has its root on the side that is searched first.
        let forward = if first.sign == Some(Ordering::Greater) { -1.0 } else { 1.0 };
        for direction in [forward, -forward] {
            let mut last = first;
            for k in 0..=DOUBLINGS {
                let at = (first.at + direction * 2.0_f64.powi(k)).clamp(lower, upper);
                if at != last.at {
                    let next = self.probe(i, j, at)?;
                    if let Some(root) = self.bisect(i, j, last, next) {
                        return Some(root);
                    }
                    // A zero may be a root, underflow or rounding. Only a sign beyond it can tell.
                    last = if next.sign == Some(Ordering::Equal) { last } else { next };
                }
            }
            if holds(last) {
                return Some(last.at);
            }
        }
        None
    }

    /// A change of sign between two probes. If `F_i` is undefined at one, the search approaches the edge
    /// of its domain. A zero is no change, since it may be underflow.
    fn bisect(&mut self, i: usize, j: usize, mut a: Probe, mut b: Probe) -> Option<f64> {
        if a.sign.is_none() {
            (a, b) = (b, a);
        }
        let sign = a.sign.filter(|sign| sign.is_ne())?;
        let is_unchanged = |probe: Probe| probe.sign.is_some_and(|own| own == sign || own.is_eq());
        if is_unchanged(b) {
            return None;
        }
        let mut has_changed = b.sign.is_some();
        for _ in 0..HALVINGS {
            let at = a.at.midpoint(b.at);
            if at == a.at || at == b.at {
                break;
            }
            let middle = self.probe(i, j, at)?;
            if is_unchanged(middle) {
                a = middle;
            } else {
                has_changed |= middle.sign.is_some();
                b = middle;
            }
        }
        has_changed.then_some(a.at)
    }

    /// `F_i` with `x_j` moved to `at`; `None` once the work or the time is spent.
    fn probe(&mut self, i: usize, j: usize, at: f64) -> Option<Probe> {
        self.n_evaluations_left = self.n_evaluations_left.checked_sub(1)?;
        self.search.run().interruption().is_none().then_some(())?;
        let before = std::mem::replace(&mut self.x[j], at);
        let sign = self.search.sign(i, self.x.view());
        self.x[j] = before;
        Some(Probe { at, sign })
    }
}
