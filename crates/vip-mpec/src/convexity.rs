//! Evidence that a follower's objective or constraint is not convex.

use crate::map::Entries;
use crate::{Map, Problem};
use ndarray::{Array1, Array2, ArrayView1, s};
use pcmp_model::MAX_DENSE_VARIABLES;
use pcmp_model::linalg::{self, Sparse};
use std::ops::Range;

/// The seeded chords on which constraints are tested.
const N_CHORDS: u64 = 120;

const N_SAMPLES: u64 = 60;

/// The seeded lines that are searched for a kink, and the cells of each.
const N_LINES: u64 = 12;
const N_CELLS: usize = 32;

/// The cell in which the slope grows least is halved this often.
const N_HALVINGS: usize = 30;

/// A fall of the slope by less than this share of its terms is rounding.
const NOISE: f64 = 1e-7;

/// The gradient of a follower's objective in its `own` variables.
#[derive(Clone, Debug)]
pub(crate) struct Gradient {
    pub(crate) map: Map,
    pub(crate) own: Range<usize>,
}

impl Problem {
    fn gradients(&self) -> Vec<Gradient> {
        let whole = || {
            vec![Gradient { map: self.operator.clone(), own: self.n_leader()..self.dimension() }]
        };
        self.gradients.clone().unwrap_or_else(whole)
    }

    /// The least eigenvalue of the operator's symmetric Jacobian in `y`, at `points` and at seeded
    /// others within the bounds; and the same with each variable in the unit that makes its largest
    /// curvature 1. For a follower that minimizes, a negative one shows that its objective is not convex.
    /// Of several followers, those that minimize count, each in its own variables, up to 2,000 of them.
    pub fn least_curvature(&self, points: &[ArrayView1<f64>]) -> Option<(f64, f64)> {
        let each = self.gradients().into_iter().filter_map(|own| own.least_curvature(self, points));
        each.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Whether that scaled eigenvalue is above `floor` at the seeded points. This is far quicker than finding it.
    #[doc(hidden)]
    pub fn curves_above(&self, floor: f64) -> bool {
        self.gradients().iter().all(|own| own.curves_above(self, floor))
    }

    /// A follower with one of its constraints that lies above a seeded chord in its own variables; or off it, if it comes
    /// after the inequalities. Each of the `followers` has its constraints, the number of its inequalities, and its variables.
    pub(crate) fn find_concave_constraint(
        &self,
        followers: &[(Map, usize, Range<usize>)],
    ) -> Option<(usize, usize)> {
        let curved: Vec<usize> =
            (0..followers.len()).filter(|&k| !followers[k].0.has_degree(1)).collect();
        (0..N_CHORDS).filter(|_| !curved.is_empty()).find_map(|seed| {
            let (from, other) = (self.sample(seed), self.sample(N_CHORDS + seed));
            let mut v = from.clone();
            curved.iter().find_map(|&follower| {
                let (constraints, n_inequalities, own) = &followers[follower];
                // Chords in few variables find a bend that the others would outweigh.
                let share = [1.0, 2.0 / own.len() as f64][seed as usize % 2];
                let mut random = fastrand::Rng::with_seed(seed);
                let moved: Vec<usize> = own.clone().filter(|_| random.f64() < share).collect();
                // The last value puts `v` back.
                let [b, middle, a] = [1.0, 0.5, 0.0].map(|way: f64| {
                    moved.iter().for_each(|&j| v[j] = (1.0 - way) * from[j] + way * other[j]);
                    constraints.value(v.view())
                });
                let (a, middle, b) = (a?, middle?, b?);
                let is_bent = |&k: &usize| {
                    let bulge = 2.0 * middle[k] - a[k] - b[k];
                    let bulge = if k < *n_inequalities { bulge } else { bulge.abs() };
                    bulge > NOISE * (a[k].abs() + middle[k].abs() + b[k].abs())
                };
                Some((follower, (0..a.len()).find(is_bent)?))
            })
        })
    }
}

impl Gradient {
    fn least_curvature(&self, problem: &Problem, points: &[ArrayView1<f64>]) -> Option<(f64, f64)> {
        (self.own.len() <= MAX_DENSE_VARIABLES).then_some(())?;
        let blocks = self.blocks(problem, points);
        let bends = self.largest_bends(&blocks);
        let least = |entries: &Entries| {
            let mut dense = Array2::zeros((self.own.len(), self.own.len()));
            entries.iter().for_each(|&(i, j, entry)| dense[[i, j]] += entry);
            Some(linalg::eigh(dense.view())?.0[0])
        };
        let mut worst: Option<(&Entries, f64)> = None;
        for block in &blocks {
            let scaled = scaled(block, &bends);
            if worst.is_none_or(|worst| !is_above(&scaled, bends.len(), worst.1)) {
                worst = Some((block, least(&scaled)?));
            }
        }
        let (block, scaled) = worst?;
        Some((least(block)?, scaled))
    }

    pub(crate) fn curves_above(&self, problem: &Problem, floor: f64) -> bool {
        let blocks = self.blocks(problem, &[]);
        let bends = self.largest_bends(&blocks);
        blocks.iter().all(|block| is_above(&scaled(block, &bends), bends.len(), floor))
    }

    /// The symmetric Jacobian in the own variables, at seeded points and at `points`.
    fn blocks(&self, problem: &Problem, points: &[ArrayView1<f64>]) -> Vec<Entries> {
        let n_samples = if self.map.has_degree(1) { 1 } else { N_SAMPLES };
        let given = points.iter().filter(|v| v.len() == problem.dimension()).map(|v| v.to_owned());
        let block = |v: Array1<f64>| {
            let slopes = self.map.slopes(v.view())?.into_iter();
            let own = slopes.filter(|entry| self.own.contains(&entry.1) && entry.2 != 0.0);
            let halves = own.map(|(i, j, slope)| (i, j - self.own.start, 0.5 * slope));
            Some(halves.flat_map(|(i, j, half)| [(i, j, half), (j, i, half)]).collect())
        };
        (0..n_samples).map(|seed| problem.sample(seed)).chain(given).filter_map(block).collect()
    }

    /// Each variable's largest curvature in size.
    fn largest_bends(&self, blocks: &[Entries]) -> Array1<f64> {
        let mut bends = Array1::<f64>::zeros(self.own.len());
        for &(i, _, half) in blocks.iter().flatten().filter(|entry| entry.0 == entry.1) {
            bends[i] = bends[i].max(2.0 * half.abs());
        }
        bends
    }

    /// A point at which the gradient falls along a seeded line, which that of a convex objective never does.
    /// This finds kinks too, where the Jacobian shows nothing.
    pub(crate) fn find_concave_kink(&self, problem: &Problem) -> Option<Array1<f64>> {
        if self.map.has_degree(1) {
            return None;
        }
        (0..N_LINES).find_map(|seed| {
            let from = problem.sample(N_SAMPLES + seed);
            let mut change = problem.sample(seed) - &from;
            change.slice_mut(s![..self.own.start]).fill(0.0);
            change.slice_mut(s![self.own.end..]).fill(0.0);
            self.find_fall(&from, &change)
        })
    }

    fn find_fall(&self, from: &Array1<f64>, change: &Array1<f64>) -> Option<Array1<f64>> {
        let point = |share: f64| from + &(share * change);
        // The share of the way, the slope along it there, and the size of that slope's terms.
        let slope = |share: f64| {
            let terms = self.map.value(point(share).view())? * change.slice(s![self.own.clone()]);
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
fn scaled(block: &Entries, bends: &Array1<f64>) -> Entries {
    let largest = block.iter().map(|entry| 2.0 * entry.2.abs()).fold(f64::MIN_POSITIVE, f64::max);
    let roots = bends.mapv(|bend| if bend > 0.0 { bend } else { largest }.sqrt());
    let mut scaled: Entries =
        block.iter().map(|&(i, j, entry)| (i, j, entry / (roots[i] * roots[j]))).collect();
    // A variable without curvature of its own has no unit, and must not be coupled to any other.
    let mut is_coupled = vec![false; bends.len()];
    block.iter().for_each(|entry| is_coupled[entry.0] = true);
    scaled.extend(
        (0..bends.len()).filter(|&i| bends[i] == 0.0 && is_coupled[i]).map(|i| (i, i, -1.0)),
    );
    scaled
}

/// Whether all eigenvalues of the symmetric matrix of this `size` exceed `floor`.
fn is_above(entries: &Entries, size: usize, floor: f64) -> bool {
    Sparse::from_entries(size, entries.clone())
        .is_some_and(|matrix| matrix.has_eigenvalues_above(floor))
}
