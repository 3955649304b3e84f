//! A file's text, and errors that point into it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::fmt;
use std::io::Read;
use std::path::Path;

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// Characters shown on either side of a fault.
const CONTEXT: usize = 60;

/// A fault in a file: shown as `file:line:column: cause`, above the text at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    file: String,
    place: Option<Place>,
    message: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Place {
    line: usize,
    column: usize,
    excerpt: String,
    caret: usize,
}

impl Error {
    /// The line at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.place.as_ref().map(|place| place.line)
    }

    /// The cause alone.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, message) = (printable(&self.file), printable(&self.message));
        let Some(Place { line, column, excerpt, caret }) = &self.place else {
            return write!(f, "{file}: {message}");
        };
        write!(f, "{file}:{line}:{column}: {message}\n  | {excerpt}\n  | {:caret$}^", "")
    }
}

impl std::error::Error for Error {}

/// `text` with control characters, which could drive a terminal, turned into spaces.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// A cause with its byte offset in the source's text.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub(crate) offset: usize,
    pub(crate) message: String,
}

impl Fault {
    pub(crate) fn new(offset: usize, message: impl fmt::Display) -> Self {
        Self { offset, message: message.to_string() }
    }

    /// Puts the name of the item at fault in front.
    pub(crate) fn within(self, item: impl fmt::Display) -> Self {
        Self { message: format!("{item}: {}", self.message), ..self }
    }
}

/// The decoded text of a file, with the name that errors call it by.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// Reads the file at `path`.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let file = std::fs::File::open(path).map_err(|error| unreadable(&name, &error))?;
        Self::read(&name, file)
    }

    /// Reads up to [`MAX_FILE_BYTES`] from `reader`.
    pub fn read(name: &str, reader: impl Read) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        let size = reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes);
        if size.map_err(|error| unreadable(name, &error))? as u64 > MAX_FILE_BYTES {
            return Err(unreadable(
                name,
                &format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20),
            ));
        }
        Self::from_bytes(name, &bytes)
    }

    /// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
            [1..=255, 0, ..] => (UTF_16LE, 0),
            [0, 1..=255, ..] => (UTF_16BE, 0),
            _ => (UTF_8, 0),
        });
        let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        let source = Self { name: name.to_owned(), text: text.into_owned() };
        match source.text.find(|c| c == '\0' || (is_malformed && c == char::REPLACEMENT_CHARACTER))
        {
            Some(offset) => {
                let message =
                    format!("this is not {} text: save the file as UTF-8", encoding.name());
                Err(source.locate(Fault::new(offset, message)))
            }
            None => Ok(source),
        }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn has_extension(&self, extension: &str) -> bool {
        Path::new(&self.name).extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    /// An error of the file as a whole.
    pub(crate) fn error(&self, message: impl fmt::Display) -> Error {
        Error { file: self.name.clone(), place: None, message: message.to_string() }
    }

    pub(crate) fn locate(&self, fault: Fault) -> Error {
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(fault.offset));
        let left = before.rsplit('\n').next().unwrap_or_default();
        let column = left.chars().count() + 1;
        let shown = left.chars().skip((column - 1).saturating_sub(CONTEXT));
        let right = after.chars().take_while(|c| !matches!(c, '\r' | '\n')).take(CONTEXT);
        let excerpt = printable(&shown.chain(right).collect::<String>());
        let (line, caret) = (before.matches('\n').count() + 1, (column - 1).min(CONTEXT));
        let place = Some(Place { line, column, excerpt, caret });
        Error { file: self.name.clone(), place, message: fault.message }
    }
}

fn unreadable(name: &str, cause: &dyn fmt::Display) -> Error {
    Error { file: name.to_owned(), place: None, message: format!("cannot read it: {cause}") }
}
