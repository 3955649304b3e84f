//! What a file's bytes hold: text, perhaps compressed, or one of the binary formats.

use flate2::read::MultiGzDecoder;
use std::borrow::Cow;
use std::io::{Cursor, Read};
use std::path::Path;
use zip::ZipArchive;

/// The largest file that is read, before and after unpacking.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// A gzipped archive has two layers. An archive can also be made to hold itself.
const MAX_LAYERS: usize = 3;

/// A workbook's XML is about four times the size of the same table as CSV.
const MAX_WORKBOOK_BYTES: u64 = 4 * MAX_FILE_BYTES;

/// A format that is not text.
#[derive(Clone, Debug)]
pub(crate) enum Binary {
    Shapefile(Shapefile),
    Workbook(Vec<u8>),
    Nl(Vec<u8>),
}

impl Binary {
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Shapefile(_) => "a shapefile",
            Self::Workbook(_) => "an Excel workbook",
            Self::Nl(_) => "a binary .nl file",
        }
    }
}

/// The `.shp` file and those beside it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shapefile {
    pub(crate) shapes: Vec<u8>,
    pub(crate) index: Option<Vec<u8>>,
    pub(crate) attributes: Option<Vec<u8>>,
    pub(crate) projection: Option<Vec<u8>>,
    pub(crate) code_page: Option<Vec<u8>>,
}

impl Shapefile {
    /// Adds the files that `sibling` finds by their extensions.
    pub(super) fn complete(
        &mut self,
        mut sibling: impl FnMut(&str) -> Result<Option<Vec<u8>>, String>,
    ) -> Result<(), String> {
        self.index = sibling("shx")?;
        self.attributes = sibling("dbf")?;
        self.projection = sibling("prj")?;
        self.code_page = sibling("cpg")?;
        Ok(())
    }
}

pub(super) enum Content<'a> {
    /// With the name that the text had before it was packed.
    Text(Cow<'a, [u8]>, String),
    Binary(Binary),
}

pub(super) fn unpack<'a>(name: &str, bytes: &'a [u8]) -> Result<Content<'a>, String> {
    let mut name = name.to_owned();
    let mut bytes = Cow::Borrowed(bytes);
    for _ in 0..=MAX_LAYERS {
        match bytes[..] {
            [0x1f, 0x8b, ..] => {
                let unpacked = read_limited(MultiGzDecoder::new(&bytes[..]));
                bytes = unpacked.map_err(|cause| format!("as gzip, {cause}"))?.into();
                if has_extension(&name, "gz") {
                    name.truncate(name.len() - ".gz".len());
                }
            }
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => match open_archive(&bytes)? {
                Content::Text(member, member_name) => (bytes, name) = (member, member_name),
                binary => return Ok(binary),
            },
            [0, 0, 0x27, 0x0a, ..] if !has_extension(&name, "shx") => {
                let shapefile = Shapefile { shapes: bytes.into_owned(), ..Shapefile::default() };
                return Ok(Content::Binary(Binary::Shapefile(shapefile)));
            }
            _ if begins_as_nl(&bytes, b'b')
                && (has_extension(&name, "nl") || bytes.contains(&0)) =>
            {
                return Ok(Content::Binary(Binary::Nl(bytes.into_owned())));
            }
            _ if has_extension(&name, "dbf") || has_extension(&name, "shx") => {
                return Err("it is a part of a shapefile; give the .shp file beside it".into());
            }
            _ => return Ok(Content::Text(bytes, name)),
        }
    }
    Err(format!("it is packed more than {MAX_LAYERS} times over"))
}

/// Whether `bytes` begin as a .nl file does: with the `letter` of its kind and its options, and then a line of counts.
pub(crate) fn begins_as_nl(bytes: &[u8], letter: u8) -> bool {
    let Some(rest) = bytes.strip_prefix(&[letter]) else { return false };
    let lines = rest.split(|&byte| byte == b'\n');
    let mut lines = lines.map(|line| line.split(|&byte| byte == b'#').next().unwrap_or_default());
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || b" \t\r.e+-".contains(byte);
    let has_counts = |line: &[u8]| {
        let words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        words.take_while(|word| word.iter().all(u8::is_ascii_digit)).count() >= 3
    };
    lines.next().is_some_and(|first| first.iter().all(is_numeric))
        && lines.next().is_some_and(has_counts)
}

pub(super) fn has_extension(name: &str, extension: &str) -> bool {
    Path::new(name).extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Reads up to [`MAX_FILE_BYTES`].
pub(super) fn read_limited(reader: impl Read) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20));
    }
    Ok(bytes)
}

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn damaged(error: impl std::fmt::Display) -> String {
    format!("as a zip archive or an Excel workbook, {error}")
}

/// A workbook, the archive's one shapefile, or its only file.
fn open_archive(bytes: &[u8]) -> Result<Content<'static>, String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = archive.file_names().map(|name| name.map(Cow::into_owned));
    let mut names = names.collect::<Result<Vec<String>, _>>().map_err(damaged)?;
    // Folders, and hidden files such as those that macOS adds.
    names.retain(|name| {
        let own_name = name.rsplit(['/', '\\']).next().unwrap_or_default();
        !(own_name.is_empty() || own_name.starts_with('.'))
    });
    if names.iter().any(|name| name.to_lowercase().ends_with("workbook.xml")) {
        check_unpacked_size(&mut archive)?;
        return Ok(Content::Binary(Binary::Workbook(bytes.to_vec())));
    }
    let mut member =
        |name: &str| read_limited(archive.by_name(name).map_err(damaged)?).map_err(damaged);
    let shapefiles: Vec<&str> =
        names.iter().map(String::as_str).filter(|name| has_extension(name, "shp")).collect();
    if let [only] = shapefiles[..] {
        let mut shapefile = Shapefile { shapes: member(only)?, ..Shapefile::default() };
        shapefile.complete(|extension| {
            let wanted = format!("{}{extension}", &only[..only.len() - "shp".len()]);
            names
                .iter()
                .find(|name| name.eq_ignore_ascii_case(&wanted))
                .map(|name| member(name))
                .transpose()
        })?;
        return Ok(Content::Binary(Binary::Shapefile(shapefile)));
    }
    match (&names[..], &shapefiles[..]) {
        ([only], _) => Ok(Content::Text(member(only)?.into(), only.clone())),
        (_, [first, second, ..]) => Err(format!(
            "it holds several shapefiles, such as {first} and {second}; unpack it and give one"
        )),
        _ => Err(format!(
            "it is a zip archive of {} files, but no shapefile and no .xlsx workbook; \
             unpack it and give one, or save it as CSV",
            names.len()
        )),
    }
}

/// Unpacks everything once, since the sizes that an archive states may be false.
fn check_unpacked_size(archive: &mut Archive) -> Result<(), String> {
    let mut room = MAX_WORKBOOK_BYTES;
    for k in 0..archive.len() {
        let mut member = archive.by_index(k).map_err(damaged)?.take(room + 1);
        let size = std::io::copy(&mut member, &mut std::io::sink()).map_err(damaged)?;
        let too_large =
            || format!("the workbook unpacks to more than {} MiB", MAX_WORKBOOK_BYTES >> 20);
        room = room.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}
