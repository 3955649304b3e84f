//! Who follows a solve: the progress line, and the recording for a picture.

use crate::output::OutputFile;
use crate::progress::ProgressLine;
use crate::runtime;
use anyhow::Result;
use ndarray::Array1;
use pcmp_model::{Control, Progress};
use std::ops::ControlFlow;
use std::path::Path;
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

pub(crate) struct Watcher {
    is_logging: bool,
    plot: Option<OutputFile>,
    recording: Mutex<Recording>,
}

impl Watcher {
    pub(crate) fn new(plot: Option<&Path>, is_logging: bool) -> Result<Self> {
        Ok(Self {
            is_logging,
            plot: plot.map(OutputFile::new).transpose()?,
            recording: Mutex::default(),
        })
    }

    /// Runs `solve` under `control`, with a progress callback if anyone is watching.
    pub(crate) fn watch<T>(
        &self,
        control: Control,
        is_negated: bool,
        solve: impl FnOnce(&Control) -> T,
    ) -> T {
        let line = ProgressLine::new(is_negated).filter(|_| !self.is_logging);
        let callback = |now: &Progress| {
            line.iter().for_each(|line| line.show(now));
            if self.plot.is_some() {
                self.recording.lock().unwrap_or_else(PoisonError::into_inner).note(now);
            }
            ControlFlow::Continue(())
        };
        solve(&if line.is_some() || self.plot.is_some() {
            control.on_progress(&callback)
        } else {
            control
        })
    }

    /// Writes the picture, if one was asked for. `draw` gives `None` if it has no point to show.
    pub(crate) fn draw(self, draw: impl FnOnce(Recording) -> Option<String>) -> Result<()> {
        let Some(plot) = self.plot else { return Ok(()) };
        match draw(self.recording.into_inner().unwrap_or_else(PoisonError::into_inner)) {
            Some(svg) => plot.write(svg.as_bytes())?,
            None => runtime::warn("there is no point to draw, so no picture was written"),
        }
        Ok(())
    }
}
