//! A proof that is shared out among processes.

use crate::Answer;
use crate::input::{Text, refusal};
use crate::session::{Options, Session};
use pcmp_global::Checkpoint;
use pcmp_io::CheckpointFile;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(module = "pcmp._native")]
pub(crate) struct Search {
    checkpoint: Checkpoint,
    file: Option<CheckpointFile>,
}

#[pymethods]
impl Search {
    #[new]
    fn new(text: Text, path: Option<PathBuf>) -> PyResult<Self> {
        let source = text.source()?;
        let opened =
            text.pcmp_file(&source).and_then(|file| pcmp_run::open_search(&file, path.as_deref()));
        let (file, checkpoint) = opened.map_err(|error| text.refusal(error))?;
        Ok(Self { checkpoint, file })
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> PyResult<Self> {
        Ok(Self { checkpoint: Checkpoint::read(bytes).map_err(refusal)?, file: None })
    }

    fn to_bytes(&self) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        self.checkpoint.write(&mut bytes)?;
        Ok(bytes)
    }

    fn count_boxes(&self) -> usize {
        self.checkpoint.boxes().len()
    }

    /// The boxes at the positions `start..stop` by `step`, as a search of their own.
    fn lend(&mut self, start: usize, stop: usize, step: usize) -> Self {
        let mut chosen = (start..stop).step_by(step.max(1)).peekable();
        let mut positions = 0..;
        let checkpoint = self.checkpoint.lend(|_| {
            positions.next().is_some_and(|position| chosen.next_if_eq(&position).is_some())
        });
        Self { checkpoint, file: None }
    }

    fn take_back(&mut self, part: &[u8]) -> PyResult<()> {
        Checkpoint::read(part).and_then(|part| self.checkpoint.take_back(part)).map_err(refusal)
    }

    fn save(&self, py: Python<'_>) -> PyResult<()> {
        let outcome =
            py.detach(|| self.file.iter().try_for_each(|file| file.save(&self.checkpoint)));
        outcome.map_err(|error| PyOSError::new_err(error.to_string()))
    }

    #[pyo3(signature = (text, options, is_cancelled = false))]
    fn resume(
        &mut self,
        py: Python<'_>,
        text: Text,
        options: Options,
        is_cancelled: bool,
    ) -> PyResult<Answer> {
        let source = text.source()?;
        let session = Session::new(&options)?;
        if is_cancelled {
            session.failure.cancel();
        }
        let outcome = session.run(py, |settings, control| {
            pcmp_run::resume(&text.pcmp_file(&source)?, &mut self.checkpoint, settings, control)
        })?;
        outcome.map(Answer).map_err(|error| text.refusal(error))
    }
}
