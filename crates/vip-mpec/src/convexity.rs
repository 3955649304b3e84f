//! Evidence that a follower's operator is not monotone, and so its objective not convex.

use crate::Problem;
use ndarray::{Array1, Array2, ArrayView1, s};
use pcmp_model::linalg;

const N_SAMPLES: u64 = 60;

/// The seeded lines that are searched for a kink, and the cells of each.
const N_LINES: u64 = 12;
const N_CELLS: usize = 32;

/// The cell in which the slope grows least is halved this often.
const N_HALVINGS: usize = 30;

/// A fall of the slope by less than this share of its terms is rounding.
const NOISE: f64 = 1e-7;

impl Problem {
    /// The least eigenvalue of the operator's symmetric Jacobian in `y`, at `points` and at seeded
    /// others within the bounds; and the same with each variable in the unit that makes its largest
    /// curvature 1. For a follower that minimizes, a negative one shows that its objective is not convex.
    pub fn least_curvature(&self, points: &[ArrayView1<f64>]) -> Option<(f64, f64)> {
        let places = self.places(N_SAMPLES, points);
        let bends = self.largest_bends(&places);
        let mut worst: Option<(Array2<f64>, f64)> = None;
        for block in places.iter().filter_map(|v| self.symmetric_jacobian(v)) {
            let scaled = scaled(&block, &bends);
            if worst.as_ref().is_none_or(|worst| !is_above(&scaled, worst.1)) {
                worst = Some((block, linalg::eigh(scaled.view())?.0[0]));
            }
        }
        let (block, scaled) = worst?;
        Some((linalg::eigh(block.view())?.0[0], scaled))
    }

    /// Whether that scaled eigenvalue is above `floor` at `points`, or at the seeded ones if there are
    /// none. This is far quicker than finding it.
    #[doc(hidden)]
    pub fn curves_above(&self, floor: f64, points: &[ArrayView1<f64>]) -> bool {
        let places = self.places(if points.is_empty() { N_SAMPLES } else { 1 }, points);
        let bends = self.largest_bends(&places);
        let mut blocks = places.iter().filter_map(|v| self.symmetric_jacobian(v));
        blocks.all(|block| is_above(&scaled(&block, &bends), floor))
    }

    fn places(&self, n_samples: u64, points: &[ArrayView1<f64>]) -> Vec<Array1<f64>> {
        let n_samples = if self.operator.has_degree(1) { 1 } else { n_samples };
        let given = points.iter().filter(|v| v.len() == self.dimension()).map(|v| v.to_owned());
        (0..n_samples).map(|seed| self.sample(seed)).chain(given).collect()
    }

    fn symmetric_jacobian(&self, v: &Array1<f64>) -> Option<Array2<f64>> {
        let block = self.operator.jacobian(v.view())?.slice_move(s![.., self.n_leader()..]);
        Some(0.5 * (&block + &block.t()))
    }

    /// Each variable's largest curvature in size.
    fn largest_bends(&self, places: &[Array1<f64>]) -> Array1<f64> {
        let mut bends = Array1::<f64>::zeros(self.operator.n_outputs());
        for block in places.iter().filter_map(|v| self.symmetric_jacobian(v)) {
            bends.zip_mut_with(&block.diag(), |largest, bend| *largest = largest.max(bend.abs()));
        }
        bends
    }

    /// A point at which the operator falls along a line in `y`, which that of a convex objective never
    /// does. This finds kinks too, where the Jacobian shows nothing. The lines are seeded, or pass
    /// through `points`.
    #[doc(hidden)]
    pub fn find_concave_kink(&self, points: &[ArrayView1<f64>]) -> Option<Array1<f64>> {
        if self.operator.has_degree(1) {
            return None;
        }
        let given = points.iter().filter(|v| v.len() == self.dimension());
        let given = given.flat_map(|v| (0..N_LINES).map(|_| v.to_owned()));
        let beginnings = (0..N_LINES).map(|seed| self.sample(N_SAMPLES + seed)).chain(given);
        (0..).zip(beginnings).find_map(|(seed, from)| {
            let mut change = self.sample(seed) - &from;
            change.slice_mut(s![..self.n_leader()]).fill(0.0);
            self.find_fall(&from, &change)
        })
    }

    fn find_fall(&self, from: &Array1<f64>, change: &Array1<f64>) -> Option<Array1<f64>> {
        let point = |share: f64| from + &(share * change);
        // The share of the way, the slope along it there, and the size of that slope's terms.
        let slope = |share: f64| {
            let terms =
                self.operator.value(point(share).view())? * change.slice(s![self.n_leader()..]);
            Some((share, terms.sum(), terms.abs().sum()))
        };
        let grid: Vec<_> = (0..=N_CELLS).filter_map(|k| slope(k as f64 / N_CELLS as f64)).collect();
        let size = grid.iter().map(|at| at.2).fold(0.0, f64::max);
        let growth = |cell: &[(f64, f64, f64); 2]| cell[1].1 - cell[0].1;
        let cells = grid.windows(2).map(|pair| [pair[0], pair[1]]);
        let mut cell = cells.min_by(|a, b| growth(a).total_cmp(&growth(b)))?;
        for _ in 0..N_HALVINGS {
            let middle = slope(0.5 * (cell[0].0 + cell[1].0))?;
            if growth(&cell) < -NOISE * size {
                return Some(point(middle.0));
            }
            let halves = [[cell[0], middle], [middle, cell[1]]];
            cell = halves[usize::from(growth(&halves[1]) < growth(&halves[0]))];
        }
        None
    }
}

/// With each variable in the unit that makes its entry of `bends` 1.
fn scaled(block: &Array2<f64>, bends: &Array1<f64>) -> Array2<f64> {
    let largest = linalg::max_norm(block.flatten().view()).max(f64::MIN_POSITIVE);
    let roots = bends.mapv(|bend| if bend > 0.0 { bend } else { largest }.sqrt());
    let mut scaled =
        Array2::from_shape_fn(block.dim(), |(i, j)| block[[i, j]] / roots[i] / roots[j]);
    // A variable without curvature of its own has no unit, and must not be coupled to any other.
    for i in (0..bends.len()).filter(|&i| bends[i] == 0.0) {
        if block.row(i).iter().any(|&entry| entry != 0.0) {
            scaled[[i, i]] = -1.0;
        }
    }
    scaled
}

/// Whether all eigenvalues of the symmetric `matrix` exceed `floor`.
fn is_above(matrix: &Array2<f64>, floor: f64) -> bool {
    linalg::is_positive_definite((matrix - floor * Array2::eye(matrix.nrows())).view())
}
