//! The feasibility check in the user's units, and the last small step that satisfies it.

use crate::scaled::Frame;
use crate::{Domain, MAX_DENSE_VARIABLES, linalg};
use ndarray::{Array1, Array2, ArrayView1};

/// How far outside a constraint a point may lie: in the user's units, or relative to the
/// domain where that is smaller than 1.
const TOLERANCE: f64 = 1e-9;

/// Relative to each coordinate, what rounding of the data and of the point can explain.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// A constraint whose gradient vanishes on the boundary only halves its distance per step.
const MAX_STEPS: usize = 80;

/// A step is a dense least-squares problem, which takes about a second at this size.
const MAX_ENTRIES: usize = 2_000_000;

/// One side of a constraint, linearized at a point.
struct Excess {
    value: f64,
    gradient: Vec<(usize, f64)>,
    /// What rounding can add where the gradient vanishes.
    floor: f64,
}

impl Excess {
    fn is_tolerable(&self, x: ArrayView1<f64>, scale: ArrayView1<f64>) -> bool {
        let reach: f64 = self.gradient.iter().map(|&(j, g)| (g * scale[j].min(1.0)).powi(2)).sum();
        let size: f64 = self.gradient.iter().map(|&(j, g)| (g * x[j]).abs()).sum();
        self.value <= TOLERANCE * reach.sqrt() + ROUNDING * size + self.floor
    }
}

impl Domain {
    /// The sides that `wanted` picks by their position and value.
    fn excesses(
        &self,
        x: ArrayView1<f64>,
        wanted: impl Fn(usize, f64) -> bool,
    ) -> Vec<(usize, Excess)> {
        let mut found = Vec::new();
        let mut position = 0;
        for row in self.rows() {
            for (sign, limit) in row.sides() {
                let value = sign * row.value(x) - limit;
                if wanted(position, value) {
                    let gradient = row.terms().iter().map(|&(j, a)| (j, sign * a)).collect();
                    found.push((position, Excess { value, gradient, floor: 0.0 }));
                }
                position += 1;
            }
        }
        for (position, function) in (position..).zip(self.curved()) {
            let value = function.value(x);
            if wanted(position, value) {
                let local = function.in_frame(&Frame::at(x.to_owned()));
                let gradient = local.linear().iter().copied().enumerate().collect();
                let floor = local.diagonal().dot(&(&x * ROUNDING).pow2());
                found.push((position, Excess { value, gradient, floor }));
            }
        }
        found
    }

    pub(crate) fn accepts(&self, x: ArrayView1<f64>, scale: ArrayView1<f64>) -> bool {
        let (lower, upper) = (self.lower(), self.upper());
        (0..x.len()).all(|j| x[j].is_finite() && lower[j] <= x[j] && x[j] <= upper[j])
            && (self.excesses(x, |_, value| value > 0.0).iter())
                .all(|(_, excess)| excess.is_tolerable(x, scale))
    }

    /// A point next to the nearly feasible `x` that passes the check, by Gauss-Newton steps on
    /// the constraints found violated.
    pub(crate) fn repair(&self, mut x: Array1<f64>, frame: &Frame) -> Option<Array1<f64>> {
        let scale = frame.scale();
        let mut freedom = scale.to_owned();
        let mut held: Vec<usize> = Vec::new();
        for _ in 0..MAX_STEPS {
            for j in 0..x.len() {
                let inside = x[j].max(self.lower()[j]).min(self.upper()[j]);
                if inside != x[j] {
                    x[j] = inside;
                    freedom[j] = 0.0;
                }
            }
            if self.accepts(x.view(), scale) {
                return Some(x);
            }
            let excesses = self.excesses(x.view(), |k, value| value > 0.0 || held.contains(&k));
            held = excesses.iter().map(|entry| entry.0).collect();
            x += &(shortest_correction(&excesses, &freedom)? * &freedom);
        }
        None
    }
}

/// The shortest step, in units of `freedom`, that takes every excess to zero.
fn shortest_correction(excesses: &[(usize, Excess)], freedom: &Array1<f64>) -> Option<Array1<f64>> {
    if freedom.len() > MAX_DENSE_VARIABLES && excesses.len() * freedom.len() > MAX_ENTRIES {
        return None;
    }
    let mut matrix = Array2::<f64>::zeros((excesses.len(), freedom.len()));
    let mut targets = Array1::zeros(excesses.len());
    for (k, (_, excess)) in excesses.iter().enumerate() {
        let mut row = matrix.row_mut(k);
        excess.gradient.iter().for_each(|&(j, g)| row[j] = g * freedom[j]);
        let norm = linalg::norm(row.view());
        if norm > 0.0 {
            row /= norm;
            targets[k] = -excess.value / norm;
        }
    }
    linalg::least_squares(matrix.view(), targets.view())
}
