//! Geometries in well-known text (WKT) or hexadecimal well-known binary (WKB), in a table's cell or as a
//! file of their own.

use super::crs::Declaration;
use super::features::{Collector, Properties};
use super::origin::System;
use super::{PlaceOptions, Places};
use crate::source::{Error, Fault, Source};
use geo::{Geometry, LineString, Polygon};
use geozero::wkb::{WkbDialect, process_wkb_type_geom};
use geozero::wkt::{WktDialect, WktWriter};
use std::io::Write;
use wkt::Wkt;

const KINDS: [&str; 12] = [
    "POINT",
    "LINESTRING",
    "POLYGON",
    "MULTIPOINT",
    "MULTILINESTRING",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
    "CIRCULARSTRING",
    "COMPOUNDCURVE",
    "CURVEPOLYGON",
    "MULTICURVE",
    "MULTISURFACE",
];

/// A collection of polygons is four deep. The parsers recurse, so a limit keeps their stacks small.
const MAX_DEPTH: usize = 32;

fn too_deep() -> String {
    format!("it is nested more than {MAX_DEPTH} deep")
}

fn strip<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    start.eq_ignore_ascii_case(word).then_some(rest.trim_start())
}

/// The code of PostGIS's prefix `SRID=4326;`, and the rest.
fn split_code(text: &str) -> (Option<&str>, &str) {
    match strip(text, "SRID=").and_then(|rest| rest.split_once(';')) {
        Some((code, rest)) => {
            (Some(code.trim()).filter(|code| !["0", "-1"].contains(code)), rest.trim_start())
        }
        None => (None, text),
    }
}

/// The geometry's kind, and what follows that and its dimension.
fn split_kind(text: &str) -> Option<(&'static str, &str)> {
    let (kind, rest) = KINDS.iter().find_map(|&kind| Some((kind, strip(text, kind)?)))?;
    Some((kind, ["ZM", "Z", "M"].iter().find_map(|mark| strip(rest, mark)).unwrap_or(rest)))
}

/// The dialect and the length of the hexadecimal WKB with which `text` begins. Its first byte gives the
/// byte order, and the next four the type, in which PostGIS sets high bits and ISO adds thousands.
fn binary(text: &str) -> Option<(WkbDialect, usize)> {
    /// An empty line has nine bytes.
    const SHORTEST: usize = 18;
    text.starts_with(['0', '\\']).then_some(())?;
    let digits = text.strip_prefix("\\x").or(text.strip_prefix("0x")).unwrap_or(text);
    let n_digits = digits.bytes().take_while(u8::is_ascii_hexdigit).count();
    let code = u32::from_str_radix(digits.get(2..10).filter(|_| n_digits >= SHORTEST)?, 16).ok()?;
    let code = match &digits[..2] {
        "00" => code,
        "01" => code.swap_bytes(),
        _ => return None,
    };
    let (flags, kind) = (code >> 29, code & 0x1fff_ffff);
    let dialect = if flags == 0 { WkbDialect::Wkb } else { WkbDialect::Ewkb };
    let is_whole = digits[n_digits..].chars().next().is_none_or(char::is_whitespace);
    let is_known = kind < 4000 && (1..=12).contains(&(kind % 1000));
    (is_whole && is_known).then_some((dialect, text.len() - digits.len() + n_digits))
}

/// Whether `text` begins with a geometry. A header such as `Point (name)` does not.
pub(super) fn begins(text: &str) -> bool {
    let as_text =
        split_kind(split_code(text).1).is_some_and(|(_, body)| match body.strip_prefix('(') {
            Some(inner) => {
                let inner = inner.trim_start();
                inner.starts_with(|c: char| c.is_ascii_digit() || "(+-.".contains(c))
                    || split_kind(inner).is_some()
            }
            None => strip(body, "EMPTY").is_some(),
        });
    as_text || binary(text).is_some()
}

/// The length of the geometry with which `text` begins.
fn length(text: &str) -> Result<usize, String> {
    if let Some((_, length)) = binary(text) {
        return Ok(length);
    }
    let plain = split_code(text).1;
    let body = split_kind(plain).map_or(plain, |parts| parts.1);
    let start = text.len() - body.len();
    if strip(body, "EMPTY").is_some() {
        return Ok(start + "EMPTY".len());
    } else if !body.starts_with('(') {
        return Err("it is no point, line or polygon in WKT or WKB".into());
    }
    let mut depth: usize = 0;
    for (k, byte) in body.bytes().enumerate() {
        match byte {
            b'(' if depth == MAX_DEPTH => return Err(too_deep()),
            b'(' => depth += 1,
            b')' if depth <= 1 => return Ok(start + k + 1),
            b')' => depth -= 1,
            _ => {}
        }
    }
    Err("a bracket is never closed; the text may be cut short".into())
}

/// Reads one geometry, and adds its system to the `declaration`.
pub(super) fn parse(text: &str, declaration: &mut Declaration) -> Result<Geometry, String> {
    match text[length(text)?..].trim().is_empty() {
        true => parse_whole(text, declaration),
        false => Err("there is more after the geometry".into()),
    }
}

/// The same for a `text` that has just the [`length`] of its geometry.
fn parse_whole(text: &str, declaration: &mut Declaration) -> Result<Geometry, String> {
    if let Some((dialect, length)) = binary(text) {
        return parse(&to_text(&text[..length], dialect)?, declaration);
    }
    let (code, plain) = split_code(text);
    code.map(|code| declaration.add(code)).transpose()?;
    parse_tagged(plain, None)
}

/// The `wkt` crate knows neither the types that may hold arcs, nor heights that are not announced. So
/// those types are taken apart here, and each part goes to it under its true dimension. A part without a
/// kind of its own is of the `implied` one.
fn parse_tagged(text: &str, implied: Option<&'static str>) -> Result<Geometry, String> {
    let (kind, body) = split_kind(text)
        .or(implied.map(|kind| (kind, text)))
        .ok_or("invalid WKT: a geometry lacks its type")?;
    let lines = || -> Result<Vec<LineString>, String> {
        let line =
            |part: Geometry| part.try_into().map_err(|_| "invalid WKT: expected a line".into());
        parts(body, Some("LINESTRING"))?.into_iter().map(line).collect()
    };
    let collection = |implied| Ok(Geometry::GeometryCollection(parts(body, implied)?.into()));
    match kind {
        "CIRCULARSTRING" => {
            Err("it has arcs; make edges of them with `ogr2ogr -nlt CONVERT_TO_LINEAR`".into())
        }
        "COMPOUNDCURVE" => Ok(lines()?.into_iter().flatten().collect::<LineString>().into()),
        "CURVEPOLYGON" => {
            let mut rings = lines()?.into_iter();
            Ok(Polygon::new(rings.next().unwrap_or_else(LineString::empty), rings.collect()).into())
        }
        "MULTICURVE" => collection(Some("LINESTRING")),
        "MULTISURFACE" => collection(Some("POLYGON")),
        "GEOMETRYCOLLECTION" => collection(None),
        _ => {
            let first = body.trim_start_matches(|c: char| c == '(' || c.is_whitespace());
            let n_numbers =
                first.split([',', ')']).next().unwrap_or_default().split_whitespace().count();
            let dimension = ["Z", "ZM"].get(n_numbers.wrapping_sub(3)).unwrap_or(&"");
            let parsed = match dimension.is_empty() && implied.is_none() {
                true => text.parse::<Wkt<f64>>(),
                false => format!("{kind} {dimension} {body}").parse(),
            };
            let parsed = parsed.map_err(|error| format!("invalid WKT: {error}"))?;
            Geometry::try_from(parsed).map_err(|error| format!("invalid WKT: {error}"))
        }
    }
}

/// The geometries in a `list` in brackets.
fn parts(list: &str, implied: Option<&'static str>) -> Result<Vec<Geometry>, String> {
    let mut parts = Vec::new();
    let mut rest = list;
    while let Some(next) = rest.strip_prefix(if parts.is_empty() { '(' } else { ',' }) {
        let (part, after) = next.trim_start().split_at(length(next.trim_start())?);
        parts.push(parse_tagged(part, implied)?);
        rest = after.trim_start();
    }
    match rest.trim_end() == ")" || parts.is_empty() {
        true => Ok(parts),
        false => Err("invalid WKT: a comma is missing between two parts".into()),
    }
}

/// WKT as it is written, which ends with an error where it is nested too deep.
#[derive(Default)]
struct ShallowText {
    bytes: Vec<u8>,
    depth: usize,
}

impl Write for ShallowText {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let count = |bracket: u8| bytes.iter().filter(|&&byte| byte == bracket).count();
        self.depth = (self.depth + count(b'(')).saturating_sub(count(b')'));
        if self.depth > MAX_DEPTH {
            return Err(std::io::Error::other(too_deep()));
        }
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Hexadecimal WKB as WKT, with all digits.
fn to_text(digits: &str, dialect: WkbDialect) -> Result<String, String> {
    let invalid = |error: &dyn std::fmt::Display| format!("invalid WKB, or cut short: {error}");
    let digits = digits.rsplit('x').next().unwrap_or(digits);
    let bytes = hex::decode(digits).map_err(|error| invalid(&error))?;
    let (mut rest, mut text) = (&bytes[..], ShallowText::default());
    let mut writer = WktWriter::with_opts(&mut text, WktDialect::Ewkt, Default::default(), None);
    process_wkb_type_geom(&mut rest, &mut writer, dialect).map_err(|error| invalid(&error))?;
    if !rest.is_empty() {
        return Err("there is more after the geometry".into());
    }
    String::from_utf8(text.bytes).map_err(|error| invalid(&error))
}

/// A file of geometries, one after the other.
pub(super) fn read(source: &Source, options: &PlaceOptions) -> Result<Places, Error> {
    let mut declaration = Declaration::default();
    let mut collector = Collector::default();
    let mut rest = source.text().trim_start();
    while !rest.is_empty() {
        let locate = |cause| source.locate(Fault::new(source.text().len() - rest.len(), cause));
        let (text, after) = rest.split_at(length(rest).map_err(locate)?);
        let geometry = parse_whole(text, &mut declaration).map_err(locate)?;
        collector.add_feature(Some(geometry), &Properties::new(), options).map_err(locate)?;
        rest = after.trim_start();
    }
    let system = System::declared_or(declaration.crs, System::Unknown);
    Ok(collector.finish(source, system, None, options))
}
