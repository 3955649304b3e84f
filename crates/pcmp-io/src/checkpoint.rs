//! The file that keeps a proof between runs.

use crate::{Error, OutputFile};
use pcmp_global::{Checkpoint, CheckpointError};
use pcmp_model::{Problem, SolveError};
use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

/// A file that holds a whole [`Checkpoint`] at all times, even if the process is killed.
#[derive(Clone, Debug)]
pub struct CheckpointFile(OutputFile);

impl CheckpointFile {
    /// The file at `path` and its search, which may be of any of the `forms` of a problem. If there is no
    /// such file, it is a new search of the first form.
    /// A damaged file, or that of another problem, is refused and left as it is.
    ///
    /// # Panics
    /// If there is no form.
    pub fn open(path: &Path, forms: &[&Problem]) -> Result<(Self, Checkpoint), Error> {
        let file = OutputFile::new(path)?;
        let target = file
            .path()
            .ok_or_else(|| Error::of_file(path, "a checkpoint must be a regular file"))?;
        let checkpoint = match File::open(target) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Checkpoint::new(forms[0])),
            opened => opened.map_err(CheckpointError::Io).and_then(Checkpoint::read),
        };
        match checkpoint.map_err(|error| Error::of_file(path, error))? {
            checkpoint if forms.iter().any(|form| checkpoint.belongs_to(form)) => {
                Ok((Self(file), checkpoint))
            }
            _ => Err(Error::of_file(path, SolveError::ForeignCheckpoint)),
        }
    }

    /// Replaces its content.
    pub fn save(&self, checkpoint: &Checkpoint) -> Result<(), Error> {
        self.0.write(|file| checkpoint.write(file))
    }
}
