//! From the path to an exact solution on its active bounds.

use super::sides::Direction;
use super::{Path, Point};
use crate::Newton;
use vip_model::{Candidate, Iterate, Method};

/// The active bounds are tried once the predictor can go this share of its way, and its point has the
/// second share of the start's error at most.
const FULL_STEP: f64 = 0.9;
const NEARLY_MET: f64 = 1e-6;

/// After a try that fails, the merit must fall by this factor before the next.
const RETRY_FACTOR: f64 = 3e-2;
const MAX_TRIES: usize = 4;

/// The tries of one path.
pub(super) struct Finish<'a> {
    path: &'a Path<'a>,
    first_error: f64,
    n_tries: usize,
    next_merit: f64,
    /// The best point that a predictor has led to, with its error.
    best: Option<(Iterate, f64)>,
}

impl<'a> Finish<'a> {
    pub(super) fn new(path: &'a Path<'a>, start: &Iterate) -> Self {
        let first_error = path.error(start);
        Self { path, first_error, n_tries: 0, next_merit: f64::INFINITY, best: None }
    }

    pub(super) fn has_given_up(&self) -> bool {
        self.n_tries == MAX_TRIES
    }

    /// The solution to which the `predictor` leads from `now`, if it is time to look and there is one.
    pub(super) fn try_at(&mut self, now: &Point, predictor: &Direction) -> Option<Candidate> {
        let is_time = now.merit() < self.next_merit && predictor.reach(&now.sides) >= FULL_STEP;
        let at = is_time.then(|| self.on_active_bounds(now, predictor))??;
        let error = self.path.error(&at);
        if self.best.as_ref().is_none_or(|best| error < best.1) {
            self.best = Some((at.clone(), error));
        }
        if error > NEARLY_MET * self.first_error {
            return None;
        }
        self.n_tries += 1;
        self.next_merit = RETRY_FACTOR * now.merit();
        tracing::debug!(error, "trying the active bounds");
        self.path.search.confirm(&at.w, Method::Interior)
    }

    /// The predictor's point, with the unknowns that it takes toward a bound on that bound.
    fn on_active_bounds(&self, now: &Point, predictor: &Direction) -> Option<Iterate> {
        let mut w = self.path.moved(now, predictor, 1.0);
        predictor.active_sides(&now.sides).for_each(|side| w[side.unknown] = side.bound);
        self.path.search.iterate(w)
    }

    /// A short run of Newton's method from the path's `last` point, or from a better one.
    pub(super) fn by_newton(self, last: Iterate) -> Option<Candidate> {
        let better = self.best.filter(|best| best.1 < self.path.error(&last));
        let start = better.map_or(last, |best| best.0);
        Newton::new(self.path.search, Method::Interior).impatient().solve(start)
    }
}
