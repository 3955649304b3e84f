//! The feasibility check in the user's units, and the last small step that satisfies it.

use crate::{Domain, FEASIBILITY_TOLERANCE, MAX_DENSE_VARIABLES, linalg};
use ndarray::{Array1, Array2, ArrayView1};
use pcmp_check::{Constraint, DATA_ROUNDING, Feasible, Margins, Set};

/// A constraint whose gradient vanishes on the boundary only halves its distance per step.
const MAX_STEPS: usize = 80;

/// A step is a dense least-squares problem, which takes about a second at this size.
const MAX_ENTRIES: usize = 2_000_000;

/// One side of a constraint, linearized at a point.
struct Excess {
    value: f64,
    gradient: Vec<(usize, f64)>,
}

impl Domain {
    /// The domain in the form that the checks take.
    pub fn as_set(&self) -> Set<'_> {
        let rows = self.rows().iter().map(|row| pcmp_check::Row {
            terms: row.terms(),
            lower: row.lower(),
            upper: row.upper(),
        });
        Set {
            bounds: self
                .lower()
                .into_iter()
                .copied()
                .zip(self.upper().into_iter().copied())
                .collect(),
            rows: rows.collect(),
            constraints: (self.curved().iter())
                .map(
                    |g| {
                        if g.is_convex() {
                            Constraint::Convex(g)
                        } else {
                            Constraint::AtMostZero(g)
                        }
                    },
                )
                .collect(),
        }
    }

    /// Checks `x` with the tolerance for variables of this `scale`, and with the rounding of its own terms.
    pub(crate) fn admit(&self, x: ArrayView1<f64>, scale: ArrayView1<f64>) -> Option<Feasible> {
        let x = x.to_vec();
        let steps: Vec<f64> =
            scale.iter().map(|scale| FEASIBILITY_TOLERANCE * scale.min(1.0)).collect();
        self.as_set().admit(&x, Margins { steps: &steps, rounding: DATA_ROUNDING, sizes: &x })
    }

    /// Whether `x` passes only by the rounding of terms that are far larger than the data. Far enough from
    /// the origin, constraints that contradict each other do so too.
    pub fn needs_large_terms(&self, x: ArrayView1<f64>) -> bool {
        let set = self.as_set();
        let sizes: Vec<f64> = set.bounds.iter().map(|end| 0.0_f64.max(end.0).min(end.1)).collect();
        let steps = vec![FEASIBILITY_TOLERANCE; x.len()];
        set.admit(&x.to_vec(), Margins { steps: &steps, rounding: DATA_ROUNDING, sizes: &sizes })
            .is_none()
    }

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
                    found.push((position, Excess { value, gradient }));
                }
                position += 1;
            }
        }
        for (position, function) in (position..).zip(self.curved()) {
            let value = function.value(x);
            if wanted(position, value) {
                let gradient = function.gradient(x).into_iter().enumerate().collect();
                found.push((position, Excess { value, gradient }));
            }
        }
        found
    }

    /// A point next to the nearly feasible `x` that passes the check, by Gauss-Newton steps on
    /// the constraints found violated. The tolerance shrinks with a variable's `scale` below 1.
    pub fn repair(&self, mut x: Array1<f64>, scale: ArrayView1<f64>) -> Option<Feasible> {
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
            if let Some(feasible) = self.admit(x.view(), scale) {
                return Some(feasible);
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
