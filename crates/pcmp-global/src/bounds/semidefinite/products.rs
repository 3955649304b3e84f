//! The sides of a box, and which of their products enter the relaxation.

use super::Semidefinite;
use super::interior::{Iterate, Program};
use crate::bounds::Ranges;
use ndarray::{Array2, Axis, s};
use pcmp_model::scaled::exact_divisor;
use pcmp_model::{Side, linalg};

/// Two sides, the lesser first. Side 0 is the constant 1, and coordinate `k` has `2k + 1` for its
/// lower end and `2k + 2` for its upper.
pub(super) type Pair = (u32, u32);

/// A step's work grows with the cube of the products. With this many it takes some 5 ms.
const MAX_PAIRS: usize = 600;

/// With more sides than this, only the two of one coordinate are multiplied.
const MAX_CROSSED_SIDES: usize = 1_000;

/// Beside its sides' sizes, a product is violated below the first share, and slack above the second.
const VIOLATED: f64 = -1e-7;
const SLACK: f64 = 0.25;

/// A side's size is at least this share of its range.
const LEAST_SIZE: f64 = 1e-3;

/// The products that a round adds, for each variable.
const NEW_PAIRS: usize = 3;

pub(super) struct Sides {
    vectors: Array2<f64>,
    /// The greatest value of each.
    reaches: Vec<f64>,
}

pub(super) fn own_pair(coordinate: usize) -> Pair {
    (2 * coordinate as u32 + 1, 2 * coordinate as u32 + 2)
}

impl Sides {
    pub(super) fn new(model: &Semidefinite, ranges: &Ranges) -> Self {
        let mut vectors = Array2::zeros((2 * ranges.len() + 1, model.forms.objective.nrows()));
        let mut reaches = vec![1.0];
        vectors[[0, 0]] = 1.0;
        for (k, side) in (0..ranges.len()).flat_map(|k| [(k, Side::Lower), (k, Side::Upper)]) {
            let vector = model.lifted.side(ranges, k, side);
            let divisor = exact_divisor(linalg::norm(vector.slice(s![1..])));
            vectors.slice_mut(s![reaches.len(), ..vector.len()]).assign(&(vector / divisor));
            reaches.push(ranges.width(k) / divisor);
        }
        Self { vectors, reaches }
    }

    /// The relaxation with `pairs`, on the sides that they use.
    pub(super) fn program(&self, model: &Semidefinite, pairs: &[Pair]) -> Program {
        let mut used: Vec<usize> =
            pairs.iter().flat_map(|&(a, b)| [a as usize, b as usize]).chain([0]).collect();
        used.sort_unstable();
        used.dedup();
        let place = |side: u32| used.partition_point(|&own| own < side as usize);
        Program {
            objective: model.forms.objective.clone(),
            sides: self.vectors.select(Axis(0), &used),
            pairs: [(0, 0)].iter().chain(pairs).map(|&(a, b)| (place(a), place(b))).collect(),
            forms: model.forms.constraints.clone(),
            n_variables: model.lifted.lifting.size(),
        }
    }

    /// Drops the `pairs` that are slack at `iterate`, and adds those that it violates most. It returns
    /// the number of these.
    pub(super) fn revise(&self, pairs: &mut Vec<Pair>, iterate: &Iterate, work: &mut u64) -> usize {
        let (n_sides, size) = self.vectors.dim();
        let images = self.vectors.dot(&iterate.x);
        let value = |(a, b): Pair| images.row(a as usize).dot(&self.vectors.row(b as usize));
        let size_of_side =
            |a: usize| value((a as u32, a as u32)).max(0.0).sqrt() + LEAST_SIZE * self.reaches[a];
        let sizes: Vec<f64> = (0..n_sides).map(size_of_side).collect();
        let share = |pair: Pair| value(pair) / (sizes[pair.0 as usize] * sizes[pair.1 as usize]);

        pairs.retain(|&pair| share(pair) < SLACK);
        pairs.sort_unstable();
        let partners = |b: u32| match n_sides <= MAX_CROSSED_SIDES {
            true => 0..b,
            false if b.is_multiple_of(2) => b - 1..b,
            false => 0..0,
        };
        let mut violated: Vec<(f64, Pair)> = Vec::new();
        for pair in (1..n_sides as u32).flat_map(|b| partners(b).map(move |a| (a, b))) {
            *work += (2 * size + 40) as u64;
            let own = share(pair);
            if own < VIOLATED && pairs.binary_search(&pair).is_err() {
                // A coordinate's own product implies its sides, and flattens the objective.
                let is_own = pair.1.is_multiple_of(2) && pair.0 + 1 == pair.1;
                violated.push((if is_own { own - 1.0 } else { own }, pair));
            }
        }
        violated.sort_by(|a, b| a.0.total_cmp(&b.0));
        violated.truncate((NEW_PAIRS * size).min(MAX_PAIRS.saturating_sub(pairs.len())));
        pairs.extend(violated.iter().map(|entry| entry.1));
        violated.len()
    }
}
