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

    /// The optimum of one piece on a polytope, convex or not. It tries the stationary point of each face, which is given by the
    /// rows that hold with equality and the variables at each bound.
    pub fn best_on_faces(&self) -> (Array1<f64>, f64) {
        let (n, piece) = (self.lower.len(), &self.pieces[0]);
        let mut best = (Array1::zeros(n), f64::NEG_INFINITY);
        for (states, bits) in (0..3_usize.pow(n as u32))
            .flat_map(|states| (0..1 << self.rows.len()).map(move |bits| (states, bits)))
        {
            let state = |j: usize| states / 3_usize.pow(j as u32) % 3;
            let mut x =
                Array1::from_shape_fn(
                    n,
                    |j| if state(j) == 1 { self.upper[j] } else { self.lower[j] },
                );
            let inner: Vec<usize> = (0..n).filter(|&j| state(j) == 2).collect();
            let rows: Vec<_> = self
                .rows
                .iter()
                .enumerate()
                .filter(|row| bits >> row.0 & 1 == 1)
                .map(|row| row.1)
                .collect();
            if rows.len() > inner.len() {
                continue;
            }
            let size = inner.len();
            let entry = |(a, b): (usize, usize)| match (a.min(b), a.max(b)) {
                (first, second) if second < size => piece.hessian[[inner[first], inner[second]]],
                (first, second) if first < size => rows[second - size].0[inner[first]],
                _ => 0.0,
            };
            let gradient = piece.hessian.dot(&(&x - &piece.center)) + &piece.linear;
            let right: Array1<f64> = inner
                .iter()
                .map(|&j| -gradient[j])
                .chain(rows.iter().map(|row| row.1 - row.0.dot(&x)))
                .collect();
            let steps = linalg::least_squares(
                Array2::from_shape_fn([right.len(); 2], entry).view(),
                right.view(),
            )
            .unwrap_or_default();
            inner.iter().zip(steps).for_each(|(&j, step)| x[j] += step);
            if self.contains(x.view(), 1e-13) && self.value(x.view()) > best.1 {
                best = (x.clone(), self.value(x.view()));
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
