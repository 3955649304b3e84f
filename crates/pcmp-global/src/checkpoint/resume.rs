//! Going on with a search.

use super::Checkpoint;
use super::job::{Job, Keeper};
use crate::{Settings, strategy};
use pcmp_model::{Control, Problem, Solution, SolveError};
use std::time::Duration;

impl Checkpoint {
    /// Goes on with the search as [`solve`](crate::solve) does, and keeps what is left of it. Boxes
    /// that are lent out are searched too, which ends their loans. The problem's start, if it has
    /// one, is tried as a better point. A gap that is wider than the first one ends the call earlier,
    /// and leaves the rest of the proof open.
    ///
    /// # Errors
    /// If `problem` is another one, or the gap is narrower than the first one.
    pub fn resume(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        control: &Control,
    ) -> Result<Solution, SolveError> {
        self.resume_saving(problem, settings, control, Duration::MAX, |_| {})
    }

    /// Like [`resume`](Self::resume), and hands `save` the state after every `interval` of search.
    /// That does not change the search.
    pub fn resume_saving(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        control: &Control,
        interval: Duration,
        mut save: impl FnMut(&Self),
    ) -> Result<Solution, SolveError> {
        self.check(problem, settings.gap)?;
        self.recall_loans();
        let run = control.start();
        let keeper = Some(Keeper { interval, saved_at: run.elapsed(), save: &mut save });
        strategy::search(self, &mut Job { problem, settings, run: &run, keeper, is_kept: true })
    }

    fn check(&self, problem: &Problem, gap: f64) -> Result<(), SolveError> {
        SolveError::require_fraction("gap", gap)?;
        if !self.belongs_to(problem) {
            return Err(SolveError::ForeignCheckpoint);
        } else if gap < self.gap {
            return Err(SolveError::NarrowerGap { least: self.gap });
        }
        Ok(())
    }
}
