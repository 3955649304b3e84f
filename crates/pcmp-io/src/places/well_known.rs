//! Geometries in well-known text (WKT), in a table's cell or as a file of their own.

use super::crs::Crs;
use super::features::{Collector, Properties};
use super::origin::System;
use super::{PlaceOptions, Places};
use crate::source::{Error, Fault, Source};
use geo::Geometry;
use wkt::Wkt;

const KINDS: [&str; 7] = [
    "POINT",
    "LINESTRING",
    "POLYGON",
    "MULTIPOINT",
    "MULTILINESTRING",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
];

/// A collection of polygons is four deep. The parser recurses, so a limit keeps its stack small.
const MAX_DEPTH: usize = 32;

fn strip<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    start.eq_ignore_ascii_case(word).then_some(rest.trim_start())
}

/// The code of PostGIS's prefix `SRID=4326;`, and the rest.
fn split_code(text: &str) -> (Option<u32>, &str) {
    match strip(text, "SRID=").and_then(|rest| rest.split_once(';')) {
        Some((code, rest)) => {
            (code.trim().parse().ok().filter(|&code| code != 0), rest.trim_start())
        }
        None => (None, text),
    }
}

/// What follows the geometry's kind and dimension.
fn body(text: &str) -> Option<&str> {
    let rest = KINDS.iter().find_map(|kind| strip(split_code(text).1, kind))?;
    Some(["ZM", "Z", "M"].iter().find_map(|mark| strip(rest, mark)).unwrap_or(rest))
}

/// Whether `text` begins with a geometry. A header such as `Point (name)` does not.
pub(super) fn begins(text: &str) -> bool {
    body(text).is_some_and(|body| match body.strip_prefix('(') {
        Some(inner) => {
            let inner = inner.trim_start();
            inner.starts_with(|c: char| c.is_ascii_digit() || "(+-.".contains(c))
                || KINDS.iter().any(|kind| strip(inner, kind).is_some())
        }
        None => strip(body, "EMPTY").is_some(),
    })
}

/// The length of the geometry with which `text` begins.
fn length(text: &str) -> Result<usize, String> {
    let body = body(text).ok_or("it is no point, line or polygon in WKT")?;
    let start = text.len() - body.len();
    if strip(body, "EMPTY").is_some() {
        return Ok(start + "EMPTY".len());
    }
    let mut depth: usize = 0;
    for (k, byte) in body.bytes().enumerate() {
        match byte {
            b'(' if depth == MAX_DEPTH => {
                return Err(format!("it is nested more than {MAX_DEPTH} deep"));
            }
            b'(' => depth += 1,
            b')' if depth <= 1 => return Ok(start + k + 1),
            b')' => depth -= 1,
            _ => {}
        }
    }
    Err("a bracket is never closed; the text may be cut short".into())
}

/// Reads geometries, which must all be in one system.
#[derive(Default)]
pub(super) struct Reader {
    code: Option<u32>,
}

impl Reader {
    pub(super) fn parse(&mut self, text: &str) -> Result<Geometry, String> {
        if !text[length(text)?..].trim().is_empty() {
            return Err("there is more after the geometry".into());
        }
        let (code, plain) = split_code(text);
        if let Some((own, known)) = code.zip(self.code).filter(|codes| codes.0 != codes.1) {
            return Err(format!("its crs is EPSG:{own}, but that before it is EPSG:{known}"));
        }
        self.code = self.code.or(code);
        let parsed = plain.parse::<Wkt<f64>>().map_err(|error| format!("invalid WKT: {error}"))?;
        Geometry::try_from(parsed).map_err(|error| format!("invalid WKT: {error}"))
    }

    pub(super) fn system(&self) -> Result<System, String> {
        Ok(self
            .code
            .map(Crs::of_code)
            .transpose()?
            .map_or(System::UsuallyDegrees, System::Declared))
    }
}

/// A file of geometries, one after the other.
pub(super) fn read(source: &Source, options: &PlaceOptions) -> Result<Places, Error> {
    let mut reader = Reader::default();
    let mut collector = Collector::default();
    let mut rest = source.text().trim_start();
    while !rest.is_empty() {
        let locate = |cause| source.locate(Fault::new(source.text().len() - rest.len(), cause));
        let (text, after) = rest.split_at(length(rest).map_err(locate)?);
        let geometry = reader.parse(text).map_err(locate)?;
        collector.add_feature(Some(geometry), &Properties::new(), options).map_err(locate)?;
        rest = after.trim_start();
    }
    let system = reader.system().map_err(|cause| source.error(cause))?;
    Ok(collector.finish(source, system, None, options))
}
