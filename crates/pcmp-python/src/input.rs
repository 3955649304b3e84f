//! The text of a problem or of places, and its faults as Python's exceptions.

use pcmp_io::{PcmpFile, ProblemFile, ReadOptions, Source};
use pcmp_run::Error;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::fmt::Display;

#[derive(FromPyObject)]
pub(crate) struct Text {
    /// `None` for text that the package wrote from the user's data.
    path: Option<String>,
    content: PyBackedBytes,
    encoding: Option<String>,
    definitions: Vec<(String, String)>,
    has_declared_pair_bounds: bool,
}

impl Text {
    /// The problem in this text's `source`.
    pub(crate) fn parse<'a>(&self, source: &'a Source) -> Result<ProblemFile<'a>, pcmp_io::Error> {
        let mut options = ReadOptions::default();
        options.definitions.clone_from(&self.definitions);
        options.pairs_have_declared_bounds = self.has_declared_pair_bounds;
        ProblemFile::parse_with(source, &options)
    }

    pub(crate) fn pcmp_file<'a>(&self, source: &'a Source) -> Result<PcmpFile<'a>, Error> {
        match self.parse(source)? {
            ProblemFile::Pcmp(file) => Ok(file),
            _ => Err(Error::Usage("this needs a piecewise convex problem".into())),
        }
    }

    pub(crate) fn source(&self) -> PyResult<Source> {
        self.source_called("data.json")
    }

    /// Errors call data that has no path by its `role`.
    pub(crate) fn source_called(&self, role: &str) -> PyResult<Source> {
        let name = self.path.as_deref().unwrap_or(role);
        // A shapefile has other files beside it.
        let source = match name.to_lowercase().ends_with(".shp") {
            true => Source::open(name.as_ref(), self.encoding.as_deref()),
            false => Source::read(name, &self.content[..], self.encoding.as_deref())
                .and_then(|source| source.with_name_files(name.as_ref())),
        };
        source.map_err(|error| self.refusal(error))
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

/// The flags that the readers' errors suggest with a value, and their keywords. Any other flag has its keyword's name.
const KEYWORDS: [(&str, &str); 19] = [
    ("--scale range", "scale='range'"),
    ("--scale none", "scale='none'"),
    ("--bounds or --region box", "bounds as the region, or region='box'"),
    ("--pair-bounds declared", "pair_bounds='declared'"),
    ("--plane", "sphere=False"),
    ("--sphere", "sphere=True"),
    ("--decimal ,", "decimal=','"),
    ("--decimal .", "decimal='.'"),
    ("--encoding windows-1252", "encoding='windows-1252'"),
    ("--encoding utf-16le", "encoding='utf-16le'"),
    ("--top-rows data", "top_rows='data'"),
    ("--top-rows skip", "top_rows='skip'"),
    ("--order lat,lon", "order='lat,lon'"),
    ("--order lon,lat", "order='lon,lat'"),
    ("--long-edges short", "long_edges='short'"),
    ("--long-edges straight", "long_edges='straight'"),
    ("--ignore-units", "ignore_units=True"),
    ("--skip-bad-rows", "skip_bad_rows=True"),
    ("--region hull", "region='hull'"),
];

pub(crate) fn refusal(cause: impl Display) -> PyErr {
    let in_python = |text: String, (flag, keyword): &(&str, &str)| text.replace(flag, keyword);
    let text = KEYWORDS.iter().fold(cause.to_string(), in_python);
    let mut parts = text.split("--");
    let mut message = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (name, rest) = part.split_at(
            part.find(|c: char| c != '-' && !c.is_ascii_lowercase()).unwrap_or(part.len()),
        );
        message += &match (message.is_empty() || message.ends_with([' ', '\'']))
            && name.starts_with(char::is_alphabetic)
        {
            true => format!("`{}`{rest}", name.replace('-', "_")),
            false => format!("--{part}"),
        };
    }
    PyValueError::new_err(message)
}
