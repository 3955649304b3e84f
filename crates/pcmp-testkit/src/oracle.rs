//! Optima by exhaustion.

use crate::Spec;
use ndarray::{Array1, Array2};
use pcmp_model::linalg;

/// The best points of the first grid, around each of which finer grids are laid.
const N_SEEDS: usize = 4;

impl Spec {
    /// A feasible point and its value, from a grid over the finite box and ever finer grids about
    /// the best points. For up to three variables.
    pub fn brute_force(&self) -> (Array1<f64>, f64) {
        let center = 0.5 * (&self.lower + &self.upper);
        let radius = 0.5 * (&self.upper - &self.lower);
        let steps = [1000, 30, 10][center.len() - 1];
        let zoom = |seed: (Array1<f64>, f64)| {
            (0..30).fold(seed, |best, level| {
                let radius = &radius * (2.0 * 0.6_f64.powi(level) / f64::from(steps));
                self.grid(&best.0, &radius, 3).swap_remove(0)
            })
        };
        let tops = self.grid(&center, &radius, steps).into_iter().take(N_SEEDS).map(zoom);
        tops.max_by(|a, b| a.1.total_cmp(&b.1)).expect("a grid point is feasible")
    }

    /// The best vertex and its value, which for one piece on a polytope is the optimum. It tries each
    /// choice of as many rows as there are variables between their bounds.
    pub fn best_vertex(&self) -> (Array1<f64>, f64) {
        let n = self.lower.len();
        let subsets = |count: usize| {
            (0..1_u32 << count)
                .map(move |bits| (0..count).filter(|k| bits >> k & 1 == 1).collect::<Vec<_>>())
        };
        let mut best = (Array1::zeros(n), f64::NEG_INFINITY);
        for rows in subsets(self.rows.len()) {
            for inner in subsets(n).filter(|inner| inner.len() == rows.len()) {
                for at_upper in subsets(n).filter(|upper| !upper.iter().any(|j| inner.contains(j)))
                {
                    let mut x = self.lower.clone();
                    at_upper.iter().for_each(|&j| x[j] = self.upper[j]);
                    let matrix = Array2::from_shape_fn([rows.len(); 2], |(i, k)| {
                        self.rows[rows[i]].0[inner[k]]
                    });
                    let slacks: Array1<f64> =
                        rows.iter().map(|&i| self.rows[i].1 - self.rows[i].0.dot(&x)).collect();
                    let steps =
                        linalg::least_squares(matrix.view(), slacks.view()).unwrap_or_default();
                    inner.iter().zip(steps).for_each(|(&j, step)| x[j] += step);
                    if self.contains(x.view(), 1e-13) && self.value(x.view()) > best.1 {
                        best = (x.clone(), self.value(x.view()));
                    }
                }
            }
        }
        best
    }

    /// The feasible points of a grid with `steps` to each side of `center`, the best first.
    fn grid(
        &self,
        center: &Array1<f64>,
        radius: &Array1<f64>,
        steps: i32,
    ) -> Vec<(Array1<f64>, f64)> {
        let side = 2 * steps + 1;
        let point = |index: i32| {
            Array1::from_shape_fn(center.len(), |j| {
                let step = index / side.pow(j as u32) % side - steps;
                (center[j] + radius[j] * f64::from(step) / f64::from(steps))
                    .clamp(self.lower[j], self.upper[j])
            })
        };
        let feasible =
            (0..side.pow(center.len() as u32)).map(point).filter(|x| self.contains(x.view(), 0.0));
        let mut points: Vec<_> =
            feasible.map(|x| (self.value(x.view()), x)).map(|(v, x)| (x, v)).collect();
        points.sort_by(|a, b| b.1.total_cmp(&a.1));
        points
    }
}
