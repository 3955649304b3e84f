//! A search's path and history, for its picture and for the list of its iterates.

use crate::Settings;
use ndarray::Array1;
use pcmp_io::results::{Iterate, Iterates};
use pcmp_model::{Control, Progress};
use std::sync::{Mutex, PoisonError};

/// The history keeps a sample when the time has grown by this factor, or the best value moves.
const SAMPLE_SPACING: f64 = 1.01;

/// A picture has no room for more iterates.
const MAX_ITERATES: usize = 5_000;

/// The list of iterates holds this many numbers, which are about 200 MB of JSON.
const MAX_LISTED_NUMBERS: usize = 10_000_000;

#[derive(Default)]
pub(crate) struct Recording {
    /// The points of a search in two variables.
    pub(crate) path: Vec<Array1<f64>>,
    /// `[seconds, best, bound]`, with NaN for what is not known.
    pub(crate) history: Vec<[f64; 3]>,
    pub(crate) residuals: Vec<f64>,
    /// If they are asked for. They are in the solver's sense.
    pub(crate) iterates: Option<Iterates>,
    /// The best value of the last progress.
    best: Option<f64>,
}

impl Recording {
    /// Runs `solve` under `control`, and records its progress if the settings ask for that.
    pub(crate) fn of<T>(
        settings: &Settings,
        control: &Control,
        solve: impl FnOnce(&Control) -> T,
    ) -> (T, Self) {
        if !(settings.records || settings.lists_iterates) {
            return (solve(control), Self::default());
        }
        let iterates = settings.lists_iterates.then(Iterates::default);
        let recording = Mutex::new(Self { iterates, ..Self::default() });
        let callback = |now: &Progress| {
            recording.lock().unwrap_or_else(PoisonError::into_inner).note(now);
            control.notify(now)
        };
        let outcome = solve(&control.on_progress(&callback));
        (outcome, recording.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// A PCMP's search reports its best point again and again, so only a new one counts.
    fn list(&mut self, progress: &Progress) {
        let Progress { x, best, bound, residual, elapsed, .. } = *progress;
        let is_new = residual.is_some() || std::mem::replace(&mut self.best, best) != best;
        let (Some(iterates), Some(x), true) = (&mut self.iterates, x, is_new) else { return };
        if (iterates.listed.len() + 1) * (x.len() + 3) > MAX_LISTED_NUMBERS {
            iterates.n_omitted += 1;
            return;
        }
        iterates.listed.push(Iterate {
            x: x.to_vec(),
            objective: best,
            bound,
            residual,
            seconds: elapsed.as_secs_f64(),
        });
    }

    fn note(&mut self, progress: &Progress) {
        self.list(progress);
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
