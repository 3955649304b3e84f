//! What a file's bytes hold: text, perhaps compressed, or one of the binary formats.

use super::MAX_FILE_BYTES;
use crate::nl::begins_as_nl;
use flate2::read::MultiGzDecoder;
use std::borrow::Cow;
use std::io::{Cursor, Read};
use std::path::Path;
use zip::ZipArchive;

/// A gzipped archive has two layers. An archive can also be made to hold itself.
const MAX_LAYERS: usize = 3;

/// A workbook's XML is about four times the size of the same table as CSV.
const MAX_WORKBOOK_BYTES: u64 = 4 * MAX_FILE_BYTES;

const TO_GEOJSON: &str = "convert it with `ogr2ogr out.geojson FILE`";
const TO_CSV: &str = "save it as CSV";
const TO_XLSX: &str = "save it as .xlsx or CSV";
const UNPACK: &str = "unpack it first";
const PICTURE: &str = "give the places as CSV or GeoJSON";

/// The offset and the bytes by which a format is known, its name, and what to do with it.
const FOREIGN: [(usize, &[u8], &str, &str); 22] = [
    (0, b"SQLite format 3\0", "a GeoPackage or SQLite database", TO_GEOJSON),
    (0, b"fgb\x03", "a FlatGeobuf file", TO_GEOJSON),
    (11, b"\x09OSMHeader", "an OpenStreetMap PBF file", TO_GEOJSON),
    (5, b"\x09OSMHeader", "an OpenStreetMap PBF file", TO_GEOJSON),
    (0, b"PAR1\x15", "a Parquet file", "save it as CSV, or with `ogr2ogr out.geojson FILE`"),
    (0, b"ARROW1\0", "an Arrow or Feather file", TO_CSV),
    (0, b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook, or another Office file", TO_XLSX),
    (0, b"\x89HDF", "an HDF5 or NetCDF file", TO_CSV),
    (0, b"CDF\x01", "a NetCDF file", TO_CSV),
    (0, b"\x93NUMPY", "a NumPy array", "save it with `numpy.savetxt`"),
    (0, b"MATLAB 5.0 MAT", "a MATLAB file", "save it with `writematrix`"),
    (0, b"\x80\x04\x95", "a Python pickle", TO_CSV),
    (0, b"\x80\x05\x95", "a Python pickle", TO_CSV),
    (4, b"1AY&SY", "a bzip2 archive", UNPACK),
    (0, b"\xfd7zXZ\0", "an xz archive", UNPACK),
    (0, b"\x28\xb5\x2f\xfd", "a Zstandard archive", UNPACK),
    (0, b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (0, b"Rar!\x1a", "a RAR archive", UNPACK),
    (0, b"%PDF-", "a PDF document", PICTURE),
    (0, b"\x89PNG", "a PNG picture", PICTURE),
    (0, b"\xff\xd8\xff", "a JPEG picture", PICTURE),
    (0, b"II*\0", "a TIFF raster", "trace it with `gdal_polygonize FILE out.geojson`"),
];

/// A member by which an archive is known, its name, and what to do with it.
const FOREIGN_ARCHIVES: [(&str, &str, &str); 5] = [
    ("xl/workbook.bin", "a binary Excel workbook", TO_XLSX),
    ("content.xml", "an OpenDocument spreadsheet", TO_XLSX),
    ("word/document.xml", "a Word document", "save its table as CSV"),
    (".kml", "a KMZ file", TO_GEOJSON),
    (".gdbtable", "a file geodatabase", TO_GEOJSON),
];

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
            _ => return refuse_foreign(&name, &bytes).map(|()| Content::Text(bytes, name)),
        }
    }
    Err(format!("it is packed more than {MAX_LAYERS} times over"))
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

fn refuse_foreign(name: &str, bytes: &[u8]) -> Result<(), String> {
    let has =
        |offset: usize, mark: &[u8]| bytes.get(offset..).is_some_and(|rest| rest.starts_with(mark));
    if let Some((_, _, kind, advice)) = FOREIGN.iter().find(|format| has(format.0, format.1)) {
        Err(format!("it is {kind}; {advice}"))
    } else if has(257, b"ustar") && bytes[..257].contains(&0) {
        Err(format!("it is a tar archive; {UNPACK}"))
    } else if ["dbf", "shx"].iter().any(|extension| has_extension(name, extension)) {
        Err("it is a part of a shapefile; give the .shp file beside it".into())
    } else {
        Ok(())
    }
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
    // Folders, and what macOS adds.
    names.retain(|name| {
        !(name.ends_with('/') || name.starts_with("__MACOSX") || name.ends_with(".DS_Store"))
    });
    let holds = |ending: &str| names.iter().any(|name| name.to_lowercase().ends_with(ending));

    if holds("xl/workbook.xml") {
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
    if let Some((_, kind, advice)) = FOREIGN_ARCHIVES.iter().find(|format| holds(format.0)) {
        return Err(format!("it is {kind}; {advice}"));
    }
    match (&names[..], &shapefiles[..]) {
        ([only], _) => Ok(Content::Text(member(only)?.into(), only.clone())),
        (_, [first, second, ..]) => Err(format!(
            "it holds several shapefiles, such as {first} and {second}; unpack it and give one"
        )),
        _ => Err(format!("it is a zip archive of {} files; unpack it and give one", names.len())),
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
