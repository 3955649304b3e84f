//! What the readers of one network share, and how their faults get their places.

use super::RoadOptions;
use super::ids::Ids;
use crate::source::Fault;
use crate::{Error, Source};

/// The warnings of one file.
pub(super) type Notes = Vec<Fault>;

/// A fault at a place, or of the file as a whole.
pub(super) enum Refusal {
    At(Fault),
    Whole(String),
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self::At(fault)
    }
}

impl Refusal {
    pub(super) fn in_file(self, source: &Source) -> Error {
        match self {
            Self::At(fault) => source.locate(fault),
            Self::Whole(cause) => source.error(cause),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Context {
    pub(super) options: RoadOptions,
    pub(super) ids: Ids,
    /// The warnings of the file at hand, and those of the files before it.
    pub(super) notes: Notes,
    pub(super) warnings: Vec<String>,
}

impl Context {
    pub(super) fn new(options: &RoadOptions) -> Self {
        Self {
            options: options.clone(),
            ids: Ids::default(),
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Runs a reader of `source`.
    pub(super) fn read<T, E: Into<Refusal>>(
        &mut self,
        source: &Source,
        read: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, Error> {
        if let Some(binary) = source.binary() {
            return Err(source.error(format!("this is {}: save its table as CSV", binary.kind())));
        }
        if source.is_blank() {
            return Err(source.error("the file is empty"));
        }
        let read = read(self).map_err(|refusal| refusal.into().in_file(source))?;
        let first_line = |note| source.locate(note).to_string().lines().take(1).collect::<String>();
        self.warnings.extend(self.notes.drain(..).map(first_line));
        Ok(read)
    }

    /// The same for a file that may be missing.
    pub(super) fn read_optional<T, E: Into<Refusal>>(
        &mut self,
        source: Option<&Source>,
        read: impl FnOnce(&Source, &mut Self) -> Result<T, E>,
    ) -> Result<Option<T>, Error> {
        source.map(|source| self.read(source, |context| read(source, context))).transpose()
    }
}
