//! Good points: each step maximizes the piece's tangent plane over the domain.

use super::Worker;
use super::oracle::Effort;
use crate::bounds::{Best, Ranges};

/// Vertices take a few steps; a curved boundary takes dozens.
const MAX_STEPS: usize = 100;

/// A step that gains less has arrived.
pub(super) const LEAST_GAIN: f64 = 1e-12;

/// The root climbs from up to this many points, until that has taken about a millisecond.
const MAX_STARTS: usize = 32;
const START_WORK: u64 = 6_000_000;

impl Worker<'_> {
    /// Climbs from `z`, which need not be feasible.
    pub(super) fn ascend(&mut self, mut z: Vec<f64>, best: &mut Best) {
        let function = &self.model.function;
        let mut value = f64::NEG_INFINITY;
        for _ in (0..MAX_STEPS).take_while(|_| self.run.interruption().is_none()) {
            self.work += 3 * function.cost();
            let slopes = function.tangent(&z).1.to_vec();
            self.whole.maximize(&slopes, &Ranges::default(), f64::NEG_INFINITY, Effort::Exact);
            match self.whole.offer(best) {
                Some(next) if next - LEAST_GAIN * best.size(next) > value => value = next,
                _ => break,
            }
            z.clone_from(&self.whole.point);
        }
    }

    /// Climbs from the middle of the box, and from seeded corners of it.
    pub(super) fn climb_from_many(&mut self, best: &mut Best) {
        let variables = &self.model.variables;
        let spent = |worker: &Self| worker.work + worker.whole.work();
        let limit = spent(self) + START_WORK;
        self.ascend((0..variables.len()).map(|j| variables.middle(j)).collect(), best);
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..MAX_STARTS.min(2 * variables.len()) {
            if spent(self) > limit {
                break;
            }
            let end =
                |j: usize| if random.bool() { variables.upper[j] } else { variables.lower[j] };
            self.ascend((0..variables.len()).map(end).collect(), best);
        }
    }
}
