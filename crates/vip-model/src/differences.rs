//! Jacobians by forward differences, with steps that suit each variable's own scale.

use crate::Problem;
use ndarray::{Array1, ArrayView1};
use pcmp_model::linalg::Sparse;

/// The usual step beside a variable's size: the square root of the rounding unit.
const USUAL: f64 = 1.5e-8;

/// The shortest step beside a variable's size.
const SHORTEST: f64 = 8.0 * f64::EPSILON;

/// A change this small beside the value has few digits left.
const LOST: f64 = 1e-12;

/// A step this long beside the variable's size, or a change this large beside the value, may reach
/// past where the operator is straight.
const LONG: f64 = 1e-3;

/// A step that proves unfit changes by this factor, up to `MAX_CHANGES` times.
const FACTOR: f64 = 1e4;
const MAX_CHANGES: usize = 3;

/// The share of a given reach that a step takes.
const REACH_SHARE: f64 = 1e-2;

struct Differences<'a> {
    problem: &'a Problem,
    x: Array1<f64>,
    here: Array1<f64>,
    n_values: u64,
}

/// The Jacobian at `x`, and the number of values that it took. Steps stay well within `reach`, where
/// that is given. Columns are left out once `goes_on` says no, as each can take long.
pub(crate) fn jacobian(
    problem: &Problem,
    x: ArrayView1<f64>,
    reach: Option<&Array1<f64>>,
    goes_on: &dyn Fn() -> bool,
) -> (Sparse, u64) {
    let mut jacobian = Sparse::new(x.len());
    let Some(here) = problem.value(x) else { return (jacobian, 1) };
    let mut differences = Differences { problem, x: x.to_owned(), here, n_values: 1 };
    for j in (0..x.len()).take_while(|_| goes_on()) {
        let width = problem.domain().upper()[j] - problem.domain().lower()[j];
        let usual = USUAL * x[j].abs().max(1.0).min(width);
        let shortest = SHORTEST * x[j].abs();
        let column = match reach.map(|reach| REACH_SHARE * reach[j].abs()) {
            _ if width == 0.0 => None,
            Some(short) if short > 0.0 && short < usual => {
                differences.slopes(j, short.max(shortest))
            }
            _ => differences.column(j, usual.max(shortest)),
        };
        column.into_iter().flatten().enumerate().for_each(|(i, slope)| jacobian.add(i, j, slope));
    }
    (jacobian, differences.n_values)
}

impl Differences<'_> {
    /// The slopes by variable `j`, from `step` or from one that fits better.
    fn column(&mut self, j: usize, mut step: f64) -> Option<Array1<f64>> {
        let mut slopes = self.slopes(j, step)?;
        let must_grow = self.changes(&slopes, step).all(|change| change <= LOST);
        for _ in 0..MAX_CHANGES {
            let is_fit = match must_grow {
                true => self.changes(&slopes, step).any(|change| change > LOST),
                false => !self.bends(j, &slopes, step),
            };
            step *= if must_grow { FACTOR } else { 1.0 / FACTOR };
            let Some(better) = (!is_fit).then(|| self.slopes(j, step)).flatten() else { break };
            slopes = better;
        }
        Some(slopes)
    }

    /// The change over `step` of each component that has one, beside its value.
    fn changes(&self, slopes: &Array1<f64>, step: f64) -> impl Iterator<Item = f64> {
        let changing = slopes.iter().zip(&self.here).filter(|pair| *pair.0 != 0.0);
        changing.map(move |(slope, value)| (slope * step / value).abs())
    }

    /// Whether half the step gives other slopes. That is tried only if the step seems long.
    fn bends(&mut self, j: usize, slopes: &Array1<f64>, step: f64) -> bool {
        let seems_long =
            step > LONG * self.x[j].abs() && self.changes(slopes, step).any(|change| change > LONG);
        let Some(others) = seems_long.then(|| self.slopes(j, 0.5 * step)).flatten() else {
            return false;
        };
        (0..slopes.len()).any(|i| {
            let is_large = (slopes[i] * step).abs() > LONG * self.here[i].abs();
            is_large && (slopes[i] - others[i]).abs() > LONG * slopes[i].abs()
        })
    }

    /// The differences to one side, within the bounds and where the operator is defined.
    fn slopes(&mut self, j: usize, step: f64) -> Option<Array1<f64>> {
        let at = self.x[j];
        let domain = self.problem.domain();
        let range = domain.lower()[j]..=domain.upper()[j];
        [at + step, at - step].into_iter().filter(|end| *end != at && range.contains(end)).find_map(
            |end| {
                self.x[j] = end;
                let there = self.problem.value(self.x.view());
                self.x[j] = at;
                self.n_values += 1;
                Some((there? - &self.here) / (end - at))
            },
        )
    }
}
