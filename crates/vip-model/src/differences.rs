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
    fn column(&mut self, j: usize, step: f64) -> Option<Array1<f64>> {
        let slopes = self.slopes(j, step)?;
        Some(match self.is_lost(&slopes, step) {
            true => self.lengthened(j, slopes, step),
            false => self.shortened(j, slopes, step),
        })
    }

    fn is_lost(&self, slopes: &Array1<f64>, step: f64) -> bool {
        self.changes(slopes, step).all(|change| change <= LOST)
    }

    /// The slopes from the first longer step that changes some component.
    fn lengthened(&mut self, j: usize, mut slopes: Array1<f64>, mut step: f64) -> Array1<f64> {
        for _ in 0..MAX_CHANGES {
            let Some(longer) =
                self.is_lost(&slopes, step).then(|| self.slopes(j, step * FACTOR)).flatten()
            else {
                break;
            };
            slopes = longer;
            step *= FACTOR;
        }
        slopes
    }

    /// Takes shorter steps for the components that bend. The others would only lose digits.
    fn shortened(&mut self, j: usize, mut slopes: Array1<f64>, mut step: f64) -> Array1<f64> {
        let mut bent: Vec<usize> = (0..slopes.len()).collect();
        for n_changes in 1..=MAX_CHANGES {
            bent = self.bent_among(bent, j, &slopes, step);
            step *= 1.0 / FACTOR;
            let Some(shorter) = (!bent.is_empty()).then(|| self.slopes(j, step)).flatten() else {
                break;
            };
            for &i in &bent {
                // A slope that shrinks with the step to the end is that of a flat point, as of x^2 at 0.
                let vanishes =
                    n_changes == MAX_CHANGES && FACTOR.sqrt() * shorter[i].abs() < slopes[i].abs();
                slopes[i] = if vanishes { 0.0 } else { shorter[i] };
            }
        }
        slopes
    }

    /// The change over `step` of each component that has one, beside its value.
    fn changes(&self, slopes: &Array1<f64>, step: f64) -> impl Iterator<Item = f64> {
        let changing = slopes.iter().zip(&self.here).filter(|pair| *pair.0 != 0.0);
        changing.map(move |(slope, value)| (slope * step / value).abs())
    }

    /// Those of `components` for which half the step gives another slope. That is tried only if the
    /// step seems long.
    fn bent_among(
        &mut self,
        mut components: Vec<usize>,
        j: usize,
        slopes: &Array1<f64>,
        step: f64,
    ) -> Vec<usize> {
        components.retain(|&i| (slopes[i] * step).abs() > LONG * self.here[i].abs());
        let seems_long = step > LONG * self.x[j].abs() && !components.is_empty();
        let Some(others) = seems_long.then(|| self.slopes(j, 0.5 * step)).flatten() else {
            return Vec::new();
        };
        components.retain(|&i| (slopes[i] - others[i]).abs() > LONG * slopes[i].abs());
        components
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
