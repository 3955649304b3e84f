//! A file's text, and errors that point into it.

mod unpack;

pub(crate) use unpack::{Binary, Shapefile};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::fmt;
use std::io::Read;
use std::path::Path;
use unpack::{Content, read_limited};

/// The largest file that is read, before and after unpacking.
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
    guessed: Option<&'static str>,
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

    /// Decodes by the byte-order mark, or else by `encoding`, or else as UTF-8 or UTF-16. Other
    /// text gets the likeliest legacy code page, which [`guessed_encoding`](Self::guessed_encoding)
    /// then names. Gzip and zip are unpacked first. A shapefile or a workbook is kept for
    /// [`Places::read`](crate::Places::read), and a binary .nl file for its reader. Any other binary format is an error that names it.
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
            guessed: None,
            name_files: [None, None],
        }
    }

    fn decode_text(
        name: &str,
        bytes: &[u8],
        given: Option<&'static Encoding>,
    ) -> Result<Self, Error> {
        let marked = Encoding::for_bom(bytes).or(given.map(|given| (given, 0)));
        let (mut encoding, mark) = marked.unwrap_or(match bytes {
            [1..=255, 0, ..] => (UTF_16LE, 0),
            [0, 1..=255, ..] => (UTF_16BE, 0),
            _ => (UTF_8, 0),
        });
        let is_legacy = marked.is_none() && encoding == UTF_8 && is_legacy(bytes);
        if is_legacy {
            let mut detector = chardetng::EncodingDetector::new();
            detector.feed(bytes, true);
            encoding = detector.guess(None, false);
        }
        let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        // Old Macs end lines with a carriage return alone, and DOS ends files with Ctrl-Z.
        let text = if text.contains('\n') { text } else { text.replace('\r', "\n").into() };
        let source = Self {
            guessed: is_legacy.then(|| encoding.name()),
            ..Self::of_text(name.to_owned(), text.trim_end_matches('\u{1a}').to_owned())
        };
        match source.text.find(|c| c == '\0' || (is_malformed && c == char::REPLACEMENT_CHARACTER))
        {
            Some(offset) => Err(source.locate(Fault::new(
                offset,
                format!("this is binary, or not {} text: save the file as UTF-8", encoding.name()),
            ))),
            None => Ok(source),
        }
    }

    /// The code page that was guessed, if the file is not Unicode. Tell the user.
    pub fn guessed_encoding(&self) -> Option<&str> {
        self.guessed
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
        let left = before.rsplit('\n').next().unwrap_or_default();
        let column = left.chars().count() + 1;
        let shown = left.chars().skip((column - 1).saturating_sub(CONTEXT));
        let right = after.chars().take_while(|c| !matches!(c, '\r' | '\n')).take(CONTEXT);
        let excerpt = printable(&shown.chain(right).collect::<String>());
        let line = before.matches('\n').count() + 1;
        let caret = (column - 1).min(CONTEXT);
        let place = Some(Place { line, column, excerpt, caret });
        Error { file: self.name.clone(), place, message: fault.message }
    }
}

/// Whether the bytes are not UTF-8, nor UTF-8 with a few damaged places.
fn is_legacy(bytes: &[u8]) -> bool {
    if std::str::from_utf8(bytes).is_ok() {
        return false;
    }
    let chunks = bytes.utf8_chunks().map(|chunk| {
        (chunk.valid().chars().filter(|c| !c.is_ascii()).count(), chunk.invalid().len())
    });
    let (valid, invalid) = chunks.fold((0, 0), |sum, counts| (sum.0 + counts.0, sum.1 + counts.1));
    invalid > valid
}

fn unreadable(name: &str, cause: &dyn fmt::Display) -> Error {
    Error { file: name.to_owned(), place: None, message: format!("cannot read it: {cause}") }
}
