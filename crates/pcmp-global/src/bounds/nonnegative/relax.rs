//! How long the relaxation of a box is worked on.

use super::Worker;
use super::splitting::Splitting;
use crate::bounds::{Best, Ranges};

/// Steps between exact ones, between looks at the bound, before the first ascents, and for one box.
const EXACT_PERIOD: usize = 8;
const CHECK_PERIOD: usize = 3 * EXACT_PERIOD;
const FIRST_CLIMB: usize = 4 * CHECK_PERIOD;
const MAX_STEPS: usize = 40 * CHECK_PERIOD;

/// A box will not close once the relaxation's value exceeds the cutoff by the first share of itself,
/// and its bound is within the second share of that excess.
const LEAST_EXCESS: f64 = 2e-4;
const SETTLED: f64 = 0.5;

impl Worker<'_> {
    /// Takes steps until the box closes or plainly will not, and returns its bound and that one's margin.
    pub(super) fn relax(
        &mut self,
        splitting: &mut Splitting,
        ranges: &Ranges,
        trace: f64,
        n_starts: usize,
        best: &mut Best,
    ) -> Option<(f64, f64)> {
        let model = self.model;
        let certified = |splitting: &Splitting, shortfall: f64| {
            let (bound, margin) = splitting.certify(shortfall, trace)?;
            Some(((model.offset + bound).next_up(), margin))
        };
        let mut has_climbed = false;
        for n_steps in 1.. {
            let is_last = n_steps >= MAX_STEPS || self.run.interruption().is_some();
            self.work += splitting.step(n_steps == 1 || n_steps % EXACT_PERIOD == 0 || is_last)?;
            if n_steps % CHECK_PERIOD != 0 && !is_last {
                continue;
            }
            let shortfall = splitting.shortfall()?;
            let estimate = model.offset + splitting.estimate(shortfall, trace);
            let value = model.offset + splitting.value();
            // A mean above the cutoff is infeasible, which more steps mend and a split does not.
            let at_mean = model.offset + splitting.value_at_mean();
            let is_settled = |best: &Best| {
                let excess = value - best.cutoff();
                excess > LEAST_EXCESS * best.size(value)
                    && (estimate - value).abs() < SETTLED * excess
                    && at_mean - best.cutoff() < SETTLED * excess
            };
            if estimate > best.cutoff()
                && (is_last || is_settled(best) || (!has_climbed && n_steps >= FIRST_CLIMB))
            {
                self.climb_from_cloud(splitting, ranges, n_starts, best);
                has_climbed = true;
            }
            if is_last || is_settled(best) {
                return certified(splitting, shortfall);
            } else if estimate <= best.cutoff()
                && let Some(closing) =
                    certified(splitting, shortfall).filter(|found| found.0 <= best.cutoff())
            {
                return Some(closing);
            }
            splitting.balance();
        }
        None
    }
}
