//! How hard a round works, from how the gap has fallen so far.

/// A round is idle unless it brings the gap or the excess below this share of its last such record. Far
/// from an equilibrium of steep costs, the excess falls by powers of ten while the gap stays near 1.
const PROGRESS: f64 = 0.9;

/// After this many idle rounds in a row, the sweeps are taken to circle.
const PATIENCE: usize = 3;

/// They count as circling until the gap has fallen to this share. Beyond that, keeping all routes would
/// only fill a large network's memory.
const ESCAPE: f64 = 1e-3;

/// After this many idle rounds, the search gives up.
const MAX_IDLE: usize = 30;

/// A gap below this may be all rounding, which no method mends.
pub(super) const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The options of a VI at first, which takes about as long as a round's sweeps on a large network, and
/// at most, where its dense factors take 12 MB. It doubles with each `PATIENCE` idle rounds.
const FIRST_BLOCK: usize = 300;
const LARGEST_BLOCK: usize = 1200;

/// Savings up to this many times what the last sweeps were allowed to leave bring no new route. Following
/// them would multiply the routes, and take a third more memory on a large network.
const NOISE: f64 = 2.0;

/// Above each gap, the share of the excess that sweeps may leave. While many routes are still to be
/// found, a fine balance of the known ones is wasted.
const SHARES: [(f64, f64); 2] = [(1e-3, 0.1), (1e-6, 0.02)];
const LAST_SHARE: f64 = 0.002;

pub(super) struct Pace {
    gap: f64,
    record_gap: f64,
    record_excess: f64,
    n_idle: usize,
    /// The record gap when the rounds began to circle.
    circled_at: Option<f64>,
}

impl Pace {
    pub(super) fn new() -> Self {
        let none = f64::INFINITY;
        Self { gap: none, record_gap: none, record_excess: none, n_idle: 0, circled_at: None }
    }

    pub(super) fn note(&mut self, gap: f64, excess: f64) {
        self.gap = gap;
        self.n_idle += 1;
        for (record, now) in [(&mut self.record_gap, gap), (&mut self.record_excess, excess)] {
            if now < PROGRESS * *record {
                (*record, self.n_idle) = (now, 0);
            }
        }
        self.circled_at = match self.circled_at {
            Some(then) => (self.record_gap >= ESCAPE * then).then_some(then),
            None => (self.n_idle >= PATIENCE).then_some(self.record_gap),
        };
    }

    pub(super) fn is_hopeless(&self) -> bool {
        self.n_idle >= if self.is_at_rounding() { PATIENCE } else { MAX_IDLE }
    }

    pub(super) fn is_at_rounding(&self) -> bool {
        self.record_gap <= ROUNDING
    }

    /// While this holds, each round ends with a VI, and no route is forgotten. As routes are finitely many,
    /// that leads to an equilibrium if each VI holds them all and is solved.
    pub(super) fn has_circled(&self) -> bool {
        self.circled_at.is_some()
    }

    pub(super) fn block_size(&self) -> usize {
        (FIRST_BLOCK << (self.n_idle / PATIENCE)).min(LARGEST_BLOCK)
    }

    /// The share of a pair's cost that a new route must save.
    pub(super) fn least_saving(&self) -> f64 {
        let is_selective = self.gap.is_finite() && !self.has_circled();
        if is_selective { NOISE * self.share_to_leave() * self.gap } else { 0.0 }
    }

    pub(super) fn share_to_leave(&self) -> f64 {
        SHARES.iter().find(|(above, _)| self.gap > *above).map_or(LAST_SHARE, |row| row.1)
    }
}
