//! A search's path and history, for its picture.

use crate::Settings;
use ndarray::Array1;
use pcmp_model::{Control, Progress};
use std::sync::{Mutex, PoisonError};

/// The history keeps a sample when the time has grown by this factor, or the best value moves.
const SAMPLE_SPACING: f64 = 1.01;

/// A picture has no room for more iterates.
const MAX_ITERATES: usize = 5_000;

#[derive(Default)]
pub(crate) struct Recording {
    /// The points of a search in two variables.
    pub(crate) path: Vec<Array1<f64>>,
    /// `[seconds, best, bound]`, with NaN for what is not known.
    pub(crate) history: Vec<[f64; 3]>,
    pub(crate) residuals: Vec<f64>,
}

impl Recording {
    /// Runs `solve` under `control`, and records its progress if the settings ask for that.
    pub(crate) fn of<T>(
        settings: &Settings,
        control: &Control,
        solve: impl FnOnce(&Control) -> T,
    ) -> (T, Self) {
        if !settings.records {
            return (solve(control), Self::default());
        }
        let recording = Mutex::new(Self::default());
        let callback = |now: &Progress| {
            recording.lock().unwrap_or_else(PoisonError::into_inner).note(now);
            control.notify(now)
        };
        let outcome = solve(&control.on_progress(&callback));
        (outcome, recording.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn note(&mut self, progress: &Progress) {
        let sample = [
            progress.elapsed.as_secs_f64(),
            progress.best.unwrap_or(f64::NAN),
            progress.bound.unwrap_or(f64::NAN),
        ];
        let last = self.history.last().unwrap_or(&[0.0, f64::NAN, f64::NAN]);
        let is_new =
            progress.residual.is_some() || progress.best.is_some_and(|best| best != last[1]);
        if self.residuals.len() < MAX_ITERATES && (is_new || sample[0] >= SAMPLE_SPACING * last[0])
        {
            self.history.push(sample);
            self.residuals.extend(progress.residual);
            self.path.extend(progress.x.filter(|x| is_new && x.len() == 2).map(|x| x.to_owned()));
        }
    }
}
