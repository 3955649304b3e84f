//! A file's text, and errors that point into it.

mod unpack;

pub use unpack::MAX_FILE_BYTES;
pub(crate) use unpack::{Binary, Shapefile, begins_as_nl};

use encoding_rs::{Encoding, UTF_8};
use std::fmt;
use std::io::Read;
use std::path::Path;
use unpack::{Content, read_limited};

/// Characters shown on either side of a fault.
const CONTEXT: usize = 60;

const NOT_TEXT: &str = "this is a binary format that pcmp does not read. Save a table as CSV or .xlsx, \
    convert a map with `ogr2ogr out.geojson FILE`, and unpack archives other than gzip and zip. \
    If it is UTF-16 without a byte-order mark, give --encoding utf-16le";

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
    pub(crate) fn of_file(path: &Path, cause: impl fmt::Display) -> Self {
        Self { file: path.display().to_string(), place: None, message: cause.to_string() }
    }

    /// The file at fault, by the name that it was given.
    pub fn file(&self) -> &str {
        &self.file
    }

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
        let file = printable(&self.file);
        let message = printable(&self.message);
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
    /// Its name within an archive, or without `.gz`.
    inner_name: String,
    /// Empty if the file is binary.
    text: String,
    binary: Option<Binary>,
    given: Option<&'static Encoding>,
    /// The .col and .row files of a .nl file.
    name_files: [Option<String>; 2],
}

impl Source {
    /// Reads the file at `path`, and those beside it if it is a shapefile or a .nl file; see [`decode`](Self::decode).
    pub fn open(path: &Path, encoding: Option<&str>) -> Result<Self, Error> {
        let name = path.display().to_string();
        let file = std::fs::File::open(path).map_err(|error| unreadable(&name, &error))?;
        let mut source = Self::read(&name, file, encoding)?;
        if let Some(Binary::Shapefile(shapefile)) = &mut source.binary
            && unpack::has_extension(&name, "shp")
        {
            let sibling = |extension: &str| {
                let paths = [extension.to_owned(), extension.to_uppercase()]
                    .map(|own| path.with_extension(own));
                let Some(path) = paths.iter().find(|path| path.exists()) else { return Ok(None) };
                let bytes = std::fs::File::open(path)
                    .map_err(|error| error.to_string())
                    .and_then(read_limited);
                bytes.map(Some).map_err(|cause| format!("its .{extension} file: {cause}"))
            };
            shapefile.complete(sibling).map_err(|cause| unreadable(&name, &cause))?;
        }
        source.with_name_files(path)
    }

    /// Adds the .col and .row files beside `path`, where there are any, if that is a .nl file.
    pub fn with_name_files(mut self, path: &Path) -> Result<Self, Error> {
        let is_gzipped = unpack::has_extension(&path.to_string_lossy(), "gz");
        let path = if is_gzipped { path.with_extension("") } else { path.to_owned() };
        if unpack::has_extension(&path.to_string_lossy(), "nl") {
            for (text, extension) in self.name_files.iter_mut().zip(["col", "row"]) {
                let path = Some(path.with_extension(extension)).filter(|path| path.is_file());
                let encoding = self.given.map(Encoding::name);
                *text =
                    path.map(|path| Self::open(&path, encoding)).transpose()?.map(|file| file.text);
            }
        }
        Ok(self)
    }

    /// Reads up to [`MAX_FILE_BYTES`] from `reader`; see [`decode`](Self::decode).
    pub fn read(name: &str, reader: impl Read, encoding: Option<&str>) -> Result<Self, Error> {
        let bytes = read_limited(reader).map_err(|cause| unreadable(name, &cause))?;
        Self::decode(name, &bytes, encoding)
    }

    /// [`decode`](Self::decode) with no encoding given.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Self::decode(name, bytes, None)
    }

    /// Decodes by the byte-order mark, or else by `encoding`, or else as UTF-8. Gzip and zip are unpacked
    /// first. A shapefile or a workbook is kept for [`Places::read`](crate::Places::read), and a binary .nl
    /// file for its reader. Malformed text and any other binary format are errors.
    pub fn decode(name: &str, bytes: &[u8], encoding: Option<&str>) -> Result<Self, Error> {
        let label = |label: &str| {
            Encoding::for_label(label.as_bytes())
                .ok_or_else(|| unreadable(name, &format!("unknown encoding `{label}`")))
        };
        let given = encoding.map(label).transpose()?;
        match unpack::unpack(name, bytes).map_err(|cause| unreadable(name, &cause))? {
            Content::Text(bytes, inner_name) => {
                Ok(Self { inner_name, given, ..Self::decode_text(name, &bytes, given)? })
            }
            Content::Binary(binary) => Ok(Self {
                binary: Some(binary),
                given,
                ..Self::of_text(name.to_owned(), String::new())
            }),
        }
    }

    pub(crate) fn of_text(name: String, text: String) -> Self {
        Self {
            inner_name: name.clone(),
            name,
            text,
            binary: None,
            given: None,
            name_files: [None, None],
        }
    }

    fn decode_text(
        name: &str,
        bytes: &[u8],
        given: Option<&'static Encoding>,
    ) -> Result<Self, Error> {
        let (text, encoding, is_malformed) = given.unwrap_or(UTF_8).decode(bytes);
        let source = Self::of_text(name.to_owned(), text.into_owned());
        if source.text.contains('\0') {
            return Err(source.error(NOT_TEXT));
        }
        match is_malformed.then(|| source.text.find(char::REPLACEMENT_CHARACTER)).flatten() {
            Some(offset) => {
                let advice = "name its code page, as in --encoding windows-1252";
                let cause = format!("this is not {} text: {advice}", encoding.name());
                Err(source.locate(Fault::new(offset, cause)))
            }
            None => Ok(source),
        }
    }

    /// Whether it holds nothing but white space, as an unused standard input does.
    pub fn is_blank(&self) -> bool {
        self.binary.is_none() && self.text.trim().is_empty()
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn binary(&self) -> Option<&Binary> {
        self.binary.as_ref()
    }

    pub(crate) fn given_encoding(&self) -> Option<&'static Encoding> {
        self.given
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// What a .nl file's reader reads, whether it is text or binary.
    pub(crate) fn nl_bytes(&self) -> &[u8] {
        if let Some(Binary::Nl(bytes)) = &self.binary { bytes } else { self.text.as_bytes() }
    }

    pub(crate) fn name_files(&self) -> [Option<&str>; 2] {
        self.name_files.each_ref().map(Option::as_deref)
    }

    pub(crate) fn has_extension(&self, extension: &str) -> bool {
        unpack::has_extension(&self.inner_name, extension)
    }

    /// An error of the file as a whole.
    pub(crate) fn error(&self, message: impl fmt::Display) -> Error {
        Error { file: self.name.clone(), place: None, message: message.to_string() }
    }

    pub(crate) fn locate(&self, fault: Fault) -> Error {
        if let Some(Binary::Nl(_)) = self.binary {
            return self.error(format!("at byte {}: {}", fault.offset, fault.message));
        }
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(fault.offset));
        let left = before.rsplit(['\r', '\n']).next().unwrap_or_default();
        let column = left.chars().count() + 1;
        let shown = left.chars().skip((column - 1).saturating_sub(CONTEXT));
        let right = after.chars().take_while(|c| !matches!(c, '\r' | '\n')).take(CONTEXT);
        let excerpt = printable(&shown.chain(right).collect::<String>());
        let line = count_line_ends(before) + 1;
        let caret = (column - 1).min(CONTEXT);
        let place = Some(Place { line, column, excerpt, caret });
        Error { file: self.name.clone(), place, message: fault.message }
    }
}

/// How many lines end in `text`, with LF, CR LF or CR.
pub(crate) fn count_line_ends(text: &str) -> usize {
    let bytes = text.as_bytes();
    let next = bytes.iter().skip(1);
    let ends = bytes
        .iter()
        .zip(next)
        .filter(|&(&own, &next)| own == b'\n' || (own == b'\r' && next != b'\n'));
    ends.count() + usize::from(text.ends_with(['\r', '\n']))
}

fn unreadable(name: &str, cause: &dyn fmt::Display) -> Error {
    Error { file: name.to_owned(), place: None, message: format!("cannot read it: {cause}") }
}
