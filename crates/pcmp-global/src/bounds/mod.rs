//! Bounds that use a problem's structure, each behind the same interface: [`Bound`].
//!
//! A bound chooses the *coordinates* on which to branch: some of the variables, then directions of
//! its own. A box is a range for each. Values are the user's, and points are in the frame of a
//! [`SparseScaled`](pcmp_model::scaled::SparseScaled).

mod best;
mod conic;
mod corners;
mod directions;
mod eigen;
mod faces;
mod forms;
mod lifted;
mod nonnegative;
mod planes;
mod polytope;
mod products;
mod secants;
mod semidefinite;
mod shape;
mod slabs;
mod supports;

pub(crate) use best::Best;
pub(crate) use conic::{Conic, ConvexProgram, Maximum, Obstacle};
pub(crate) use corners::Corners;
pub(crate) use directions::Restated;
pub(crate) use forms::Forms;
pub(crate) use nonnegative::Nonnegative;
pub(crate) use polytope::box_around;
pub(crate) use products::Products;
pub(crate) use secants::Secants;
pub(crate) use semidefinite::Semidefinite;
pub(crate) use shape::spread_on_domain;
pub(crate) use supports::Supports;

use crate::tolerances::{LEAST_WIDTH, STALLING_MARGINS};
use pcmp_model::Run;
use std::any::Any;
use std::sync::Arc;

/// A way to bound boxes. All threads share it.
pub(crate) trait Bound: Sync {
    fn coordinates(&self) -> &Coordinates;

    fn examiner<'a>(&'a self, run: &'a Run) -> Box<dyn Examiner + 'a>;

    /// The work of making an examiner and starting it on a box.
    fn setup_work(&self) -> u64 {
        0
    }
}

/// One thread's use of a [`Bound`].
pub(crate) trait Examiner {
    /// Bounds the box, offers points to `best`, and narrows the box to where one may still be better.
    fn examine(&mut self, task: Task, best: &mut Best) -> Verdict;

    /// Looks for a good point near `z`, which need not be feasible.
    fn climb_from(&mut self, z: &[f64], best: &mut Best);

    /// Multiplications so far, roughly: some six to the nanosecond.
    fn work(&self) -> u64;
}

/// What a bound branches on.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coordinates {
    /// The first coordinates, ascending.
    pub(crate) variables: Vec<usize>,
    /// The others, each a sum of `(variable, coefficient)` terms.
    pub(crate) directions: Vec<Terms>,
    pub(crate) root: Ranges,
}

impl Coordinates {
    /// Their values at the variables `z`.
    fn at(&self, z: &[f64]) -> Vec<f64> {
        let sums = self.directions.iter().map(|terms| terms.iter().map(|&(j, a)| a * z[j]).sum());
        self.variables.iter().map(|&j| z[j]).chain(sums).collect()
    }

    /// Whether there are a few directions, which still have the ranges that the variables' bounds
    /// give them. Those say little, so they are worth two LPs each.
    fn has_wide_directions(&self, ranges: &Ranges) -> bool {
        const MAX_NARROWED: usize = 64;
        (1..=MAX_NARROWED).contains(&self.directions.len())
            && (self.variables.len()..ranges.len()).all(|k| ranges.get(k) == self.root.get(k))
    }
}

pub(crate) type Terms = Vec<(usize, f64)>;

/// A range for each coordinate.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Ranges {
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

impl Ranges {
    pub(crate) fn len(&self) -> usize {
        self.lower.len()
    }

    pub(crate) fn get(&self, k: usize) -> (f64, f64) {
        (self.lower[k], self.upper[k])
    }

    pub(crate) fn width(&self, k: usize) -> f64 {
        self.upper[k] - self.lower[k]
    }

    pub(crate) fn middle(&self, k: usize) -> f64 {
        0.5 * (self.lower[k] + self.upper[k])
    }

    pub(crate) fn narrow(&mut self, k: usize, (lower, upper): (f64, f64)) {
        self.lower[k] = self.lower[k].max(lower);
        self.upper[k] = self.upper[k].min(upper);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.lower.iter().zip(&self.upper).any(|(lower, upper)| lower > upper)
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.lower.clone_from(&other.lower);
        self.upper.clone_from(&other.upper);
    }
}

impl FromIterator<(f64, f64)> for Ranges {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(ranges: I) -> Self {
        let (lower, upper) = ranges.into_iter().unzip();
        Self { lower, upper }
    }
}

/// One box to examine.
pub(crate) struct Task<'a> {
    pub(crate) ranges: &'a mut Ranges,
    /// What the box's parent left; none for the root, and for a box from a checkpoint.
    pub(crate) hint: Option<&'a Hint>,
    /// Whether to look for a better point even if the box shows no sign of one.
    pub(crate) climb: bool,
}

/// Data of a bound's own that only saves work.
#[derive(Clone)]
pub(crate) struct Hint {
    data: Arc<dyn Any + Send + Sync>,
    pub(crate) bytes: usize,
}

impl Hint {
    fn new(data: impl Any + Send + Sync, bytes: usize) -> Self {
        Self { data: Arc::new(data), bytes }
    }

    fn get<T: Any>(&self) -> Option<&T> {
        self.data.downcast_ref()
    }

    fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.data, &other.data)
    }
}

/// What is known of a box.
pub(crate) struct Verdict {
    /// Unless the box holds no point above the cutoff, its best is at most this.
    pub(crate) bound: f64,
    pub(crate) next: Next,
}

impl Verdict {
    /// The box holds no point above the cutoff.
    const CLOSED: Self = Self { bound: f64::NEG_INFINITY, next: Next::Drop };
}

pub(crate) enum Next {
    /// The box is closed, or splitting it cannot help.
    Drop,
    /// It is to be examined again, as when the run was interrupted. Without a hint, it keeps its own.
    Retry(Option<Hint>),
    Split(Split),
}

/// If the box holds a point above the cutoff, one of its best has the coordinate at most `below` or
/// at least `above`.
pub(crate) struct Split {
    pub(crate) coordinate: usize,
    pub(crate) below: f64,
    pub(crate) above: f64,
    pub(crate) is_above_better: bool,
    pub(crate) hint: Option<Hint>,
}

#[cfg(test)]
mod tests;
