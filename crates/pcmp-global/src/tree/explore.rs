//! Hopping between local maxima beside the tree, for a share of its work.
//!
//! A tree that cannot finish sees too few of its boxes to find the best points of a layout or of a nonconvex set.

use crate::node::Incumbent;
use crate::structured::MILLISECOND;
use pcmp_local::{Hopping, Lagrangian, Peak};
use pcmp_model::{Problem, Run};

/// With fewer variables, a tree finds the best point of a piecewise convex problem itself. With more, one climb takes seconds.
const CONVEX_SIZES: std::ops::RangeInclusive<usize> = 8..=1_000;

/// Small piecewise convex problems are proved before this much work, and never hop.
pub(super) const CONVEX_DELAY: u64 = 10 * MILLISECOND;

/// Until there is a point, hops get this much work before the tree does any, and then as much as it does.
const FIRST_WORK: u64 = 20 * MILLISECOND;

/// From then on they get the first share of the tree's work, as long as they find better points, and the second for good.
const EAGER_SHARE: f64 = 0.4;
const LASTING_SHARE: f64 = 0.05;

/// They count as finding better points for this much work, and for so many times the work that the last one took. A point must
/// gain the last share to count.
const PERSISTENCE: u64 = 1_000 * MILLISECOND;
const PERSISTENCE_FACTOR: u64 = 3;
const NOTABLE_GAIN: f64 = 1e-6;

/// For a piecewise convex problem. Any other does.
pub(crate) fn gains_by_hopping(problem: &Problem) -> bool {
    let is_layout = problem.pieces().len() > 1 && CONVEX_SIZES.contains(&problem.dimension());
    is_layout && !problem.has_closures()
}

pub(super) struct Explorer<'a> {
    hopping: Hopping<'a>,
    /// The tree's work when this began, and its own at its last gain.
    start: u64,
    last_gain: u64,
    /// The value of the best point that it knows.
    known: f64,
}

impl<'a> Explorer<'a> {
    /// For a tree that has done `work`.
    pub(super) fn new(local: &'a Lagrangian, work: u64) -> Self {
        Self {
            hopping: Hopping::new(local, work),
            start: work,
            last_gain: 0,
            known: f64::NEG_INFINITY,
        }
    }

    fn allowance(&self, tree_work: u64) -> u64 {
        let work = (tree_work - self.start) as f64;
        if self.known == f64::NEG_INFINITY {
            return FIRST_WORK + work as u64;
        }
        let eager =
            ((EAGER_SHARE * work) as u64).min(PERSISTENCE + PERSISTENCE_FACTOR * self.last_gain);
        eager.max((LASTING_SHARE * work) as u64)
    }

    /// Hops while the tree's `work` pays for it, until a point beats `best`. The incumbent has `n` variables and padding.
    pub(super) fn find_better(
        &mut self,
        work: u64,
        best: &Incumbent,
        n: usize,
        run: &Run,
    ) -> Option<Vec<f64>> {
        // The first hop is from a random point. The tree's first point may be degenerate, with all of a layout in one place.
        if best.value > self.known && self.hopping.work() > 0 {
            self.hopping.adopt(Peak { z: best.x[..n].to_vec(), value: best.value });
        }
        self.known = best.value;
        while self.hopping.work() < self.allowance(work) && run.interruption().is_none() {
            if let Some(Peak { z, value }) =
                self.hopping.hop(run).filter(|peak| peak.value > best.value).cloned()
            {
                tracing::debug!(value, work = self.hopping.work(), "a hop found a better point");
                if value - best.value > NOTABLE_GAIN * value.abs() {
                    self.last_gain = self.hopping.work();
                }
                return Some(z);
            }
        }
        None
    }
}
