//! Errors that point into an expression's text.

/// What is wrong with an expression, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    offset: usize,
    message: String,
}

impl Error {
    pub(crate) fn new(offset: usize, message: impl Into<String>) -> Self {
        Self { offset, message: message.into() }
    }

    /// The place of the fault, in bytes from the start of the text.
    pub fn offset(&self) -> usize {
        self.offset
    }
}

/// The one of `known` that `name` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Edit distances are quadratic in the length.
    if name.len() > 100 {
        return None;
    }
    let name = name.to_lowercase();
    let allowed = 1 + name.chars().count() / 3;
    let candidates = known.into_iter().filter(|known| known.len() <= 200);
    let distances =
        candidates.map(|known| (strsim::osa_distance(&name, &known.to_lowercase()), known));
    distances.min_by_key(|entry| entry.0).filter(|entry| entry.0 <= allowed).map(|entry| entry.1)
}
