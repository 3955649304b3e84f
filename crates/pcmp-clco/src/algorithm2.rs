//! Algorithm 2: the loop of local search and escape.

use crate::Settings;
use crate::escape::{Escape, LocalMaximum};
use pcmp_local::{Climb, LocalSearch, Point};
use pcmp_model::Run;
use pcmp_model::scaled::{Halfspace, Scaled};

/// How [`Algorithm2`] ended, in scaled coordinates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ending {
    /// The best point.
    pub best: Point,
    /// The cuts that the escapes made there.
    pub cuts: Vec<Halfspace>,
}

/// The report's Algorithm 2: climb to a local maximum, escape from it, and climb again.
#[derive(Clone, Copy, Debug)]
pub struct Algorithm2<'a> {
    scaled: &'a Scaled,
    settings: &'a Settings,
    run: &'a Run<'a>,
    reports: bool,
}

impl<'a> Algorithm2<'a> {
    /// The search on `scaled`, which must be [tight](pcmp_lp::prepare_tightly) for the best results.
    pub fn new(scaled: &'a Scaled, settings: &'a Settings, run: &'a Run<'a>) -> Self {
        Self { scaled, settings, run, reports: false }
    }

    /// Sends each iterate to the progress callback.
    pub(crate) fn reporting(self) -> Self {
        Self { reports: true, ..self }
    }

    /// Searches from the feasible `start` until none of `escapes`, tried in order, finds a better
    /// point, or the run stops.
    pub fn improve(&self, mut start: Point, escapes: &[&dyn Escape]) -> Ending {
        let local = LocalSearch::new(self.scaled, &self.settings.local, self.run);
        loop {
            // Step 1.
            let climb = local.algorithm3(start);
            // Section 4.6: from a non-regular point, go straight to the inner approximation.
            let early = escapes.iter().filter(|escape| escape.helps_at_non_regular_points());
            if !climb.is_regular()
                && let Ok(better) = self.escape(climb.top(), early)
            {
                self.report(&local, &climb);
                start = better;
                continue;
            }
            let climb = local.finish(climb);
            self.report(&local, &climb);
            tracing::debug!(value = climb.top().value, "local maximum");
            // Steps 2 to 11.
            match self.escape(climb.top(), escapes.iter()) {
                Ok(better) => start = better,
                Err(ending) => return ending,
            }
        }
    }

    /// The first better point that one of `escapes` finds.
    fn escape<'e>(
        &self,
        from: &Point,
        escapes: impl Iterator<Item = &'e &'e dyn Escape>,
    ) -> Result<Point, Ending> {
        let mut at = LocalMaximum::new(self.scaled, from.clone(), self.settings, self.run);
        let mut cuts = Vec::new();
        for escape in escapes.take_while(|_| self.run.stop().is_none()) {
            let proposal = at.try_escape(*escape);
            if let Some(better) = proposal.point {
                return Ok(better);
            }
            cuts.extend(proposal.cuts);
        }
        Err(Ending { best: at.point, cuts })
    }

    fn report(&self, local: &LocalSearch, climb: &Climb) {
        if self.reports {
            climb.path().iter().for_each(|point| local.report(point));
        }
    }
}
