//! The text of a problem or of places, and its faults as Python's exceptions.

use pcmp_io::{PcmpFile, ProblemFile, Source};
use pcmp_run::Error;
use pyo3::exceptions::{PyUnicodeWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::ffi::CString;
use std::fmt::Display;

#[derive(FromPyObject)]
pub(crate) struct Text {
    /// `None` for text that the package wrote from the user's data.
    path: Option<String>,
    content: PyBackedBytes,
    encoding: Option<String>,
}

impl Text {
    pub(crate) fn source(&self, py: Python<'_>) -> PyResult<Source> {
        self.source_called(py, "data.json")
    }

    /// Errors call data that has no path by its `role`.
    pub(crate) fn source_called(&self, py: Python<'_>, role: &str) -> PyResult<Source> {
        let name = self.path.as_deref().unwrap_or(role);
        // A shapefile has other files beside it.
        let source = match name.to_lowercase().ends_with(".shp") {
            true => Source::open(name.as_ref(), self.encoding.as_deref()),
            false => Source::read(name, &self.content[..], self.encoding.as_deref())
                .and_then(|source| source.with_name_files(name.as_ref())),
        };
        let source = source.map_err(|error| self.refusal(error))?;
        if let Some(guess) = source.guessed_encoding() {
            let message = format!(
                "{name} is not UTF-8, and was read as {guess}; give `encoding` if that is wrong"
            );
            PyErr::warn(py, &py.get_type::<PyUnicodeWarning>(), &CString::new(message)?, 2)?;
        }
        Ok(source)
    }

    /// A place in text that the user never saw would only confuse.
    pub(crate) fn refusal(&self, error: impl Into<Error>) -> PyErr {
        match error.into() {
            Error::File(error) if self.path.is_none() && error.line().is_some() => {
                refusal(error.message())
            }
            error => refusal(error),
        }
    }
}

pub(crate) fn refusal(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub(crate) fn pcmp_file(source: &Source) -> Result<PcmpFile<'_>, Error> {
    match ProblemFile::parse(source)? {
        ProblemFile::Pcmp(file) => Ok(file),
        _ => Err(Error::Usage("this needs a piecewise convex problem".into())),
    }
}
