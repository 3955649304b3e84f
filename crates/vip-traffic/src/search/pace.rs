//! How hard a round works, from how the gap has fallen so far.

/// A round is idle unless it brings the gap below this share of the last such record.
const PROGRESS: f64 = 0.9;

/// After this many idle rounds in a row, the sweeps are taken to circle.
const PATIENCE: usize = 3;

/// After this many, the search gives up.
const MAX_IDLE: usize = 30;

/// A gap below this may be all rounding, which no method mends.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The options of a VI at first, which takes about as long as a round's sweeps on a large network, and
/// at most, where its dense factors take 12 MB. It doubles with each `PATIENCE` idle rounds.
const FIRST_BLOCK: usize = 300;
const LARGEST_BLOCK: usize = 1200;

/// Above each gap, the share of the excess that sweeps may leave. While many routes are still to be
/// found, a fine balance of the known ones is wasted.
const SHARES: [(f64, f64); 2] = [(1e-3, 0.1), (1e-6, 0.02)];
const LAST_SHARE: f64 = 0.002;

pub(super) struct Pace {
    gap: f64,
    record: f64,
    n_idle: usize,
    has_circled: bool,
}

impl Pace {
    pub(super) fn new() -> Self {
        Self { gap: f64::INFINITY, record: f64::INFINITY, n_idle: 0, has_circled: false }
    }

    pub(super) fn note(&mut self, gap: f64) {
        self.gap = gap;
        if gap < PROGRESS * self.record {
            (self.record, self.n_idle) = (gap, 0);
        } else {
            self.n_idle += 1;
        }
        self.has_circled |= self.n_idle >= PATIENCE;
    }

    pub(super) fn is_hopeless(&self) -> bool {
        self.n_idle >= if self.is_at_rounding() { PATIENCE } else { MAX_IDLE }
    }

    pub(super) fn is_at_rounding(&self) -> bool {
        self.record <= ROUNDING
    }

    /// From then on, each round ends with a VI, and no route is forgotten. As routes are finitely many,
    /// that leads to an equilibrium if each VI holds them all and is solved.
    pub(super) fn has_circled(&self) -> bool {
        self.has_circled
    }

    pub(super) fn block_size(&self) -> usize {
        (FIRST_BLOCK << (self.n_idle / PATIENCE)).min(LARGEST_BLOCK)
    }

    pub(super) fn share_to_leave(&self) -> f64 {
        SHARES.iter().find(|(above, _)| self.gap > *above).map_or(LAST_SHARE, |row| row.1)
    }
}
