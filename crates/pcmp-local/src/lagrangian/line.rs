//! The minimum of the augmented Lagrangian along a step, with each function replaced by a parabola.
//!
//! Halving the step would end short of the constraint that blocks it, time after time. The minimum lies just beyond.

use super::Lagrangian;

/// The search ends where the slope is this share of that at the start, or after so many values.
const FLAT: f64 = 1e-2;
const MAX_VALUES: usize = 40;

/// The share of the step that is tried where a function is undefined at its end, and the most that is ever returned.
const RETREAT: f64 = 0.1;
const LONGEST: f64 = 0.9;

/// `constant + slope t + square t²`.
#[derive(Clone, Copy)]
pub(super) struct Parabola {
    constant: f64,
    slope: f64,
    square: f64,
}

impl Parabola {
    /// From its values at 0, 1/2 and 1.
    pub(super) fn through([first, middle, last]: [f64; 3]) -> Self {
        let square = 2.0 * ((last - middle) - (middle - first));
        Self { constant: first, slope: last - first - square, square }
    }

    /// Its value and two derivatives.
    fn at(&self, t: f64) -> [f64; 3] {
        [
            self.constant + (self.slope + self.square * t) * t,
            self.slope + 2.0 * self.square * t,
            2.0 * self.square,
        ]
    }
}

#[derive(Default)]
pub(super) struct Line {
    /// The constraints that may have a penalty on the step, by position, each shifted by its multiplier.
    penalized: Vec<(usize, Parabola)>,
    pub(super) work: u64,
}

impl Line {
    /// The share of the step at a local minimum. `along(k)` is constraint `k` on it, and last the objective.
    pub(super) fn minimize(
        &mut self,
        problem: &Lagrangian,
        along: impl Fn(usize) -> Parabola,
        multipliers: &[f64],
        penalty: f64,
    ) -> f64 {
        let Lagrangian { constraints, .. } = problem;
        self.penalized.clear();
        for (k, (constraint, multiplier)) in constraints.iter().zip(multipliers).enumerate() {
            let mut own = along(k);
            own.constant += multiplier / penalty;
            // A parabola lies within the hull of these three points.
            let controls =
                [0.0, 0.5 * own.slope, own.slope + own.square].map(|rise| own.constant + rise);
            self.penalized.extend(
                controls.iter().any(|&value| constraint.excess(value) != 0.0).then_some((k, own)),
            );
        }
        let objective = along(constraints.len());
        let mut work = 40 * constraints.len();
        let mut at = |t: f64| {
            let mut sums = objective.at(t);
            for (k, own) in &self.penalized {
                let [value, slope, bend] = own.at(t);
                let excess = constraints[*k].excess(value);
                let stiffness = if excess == 0.0 { 0.0 } else { slope * slope + excess * bend };
                let terms = [0.5 * excess * excess, excess * slope, stiffness];
                sums = [0, 1, 2].map(|order| sums[order] + penalty * terms[order]);
            }
            work += 20 * self.penalized.len();
            sums
        };
        let [mut lowest, first_slope, _] = at(0.0);
        let (mut left, mut right, mut t) = (0.0, 1.0, 1.0);
        for _ in 0..MAX_VALUES {
            let [value, slope, bend] = at(t);
            if !value.is_finite() {
                t = RETREAT;
                break;
            } else if value <= lowest && slope.abs() <= FLAT * first_slope.abs() {
                break;
            } else if value <= lowest && slope < 0.0 {
                (left, lowest) = (t, value);
            } else {
                right = t;
            }
            t = Some(t - slope / bend)
                .filter(|&next| left < next && next < right)
                .unwrap_or(0.5 * (left + right));
        }
        self.work += work as u64;
        t.min(LONGEST)
    }
}
