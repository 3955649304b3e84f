//! Places from shapefiles.

use super::crs::Crs;
use super::features::{Collector, Properties};
use super::origin::System;
use super::{PlaceOptions, Places};
use crate::source::{Error, Shapefile, Source};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use geo::{
    Area, BoundingRect, Contains, Coord, Geometry, Intersects, LineString, MultiLineString,
    MultiPoint, Polygon,
};
use serde_json::Value;
use shapefile::dbase::{self, FieldValue, encoding::EncodingRs};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};
use std::io::Cursor;

/// Where a `.shp` file states its length, in pairs of bytes.
const LENGTH_OFFSET: usize = 24;

pub(super) fn read(
    source: &Source,
    files: &Shapefile,
    options: &PlaceOptions,
) -> Result<Places, Error> {
    if options.columns.is_some() {
        return Err(source.error("a shapefile has no columns to choose"));
    }
    let mut collector = Collector::default();
    add_all(files, source.given_encoding(), options, &mut collector)
        .map_err(|cause| source.error(cause))?;
    let projection = files.projection.as_ref().map(|bytes| String::from_utf8_lossy(bytes));
    let crs =
        projection.as_deref().map(Crs::parse).transpose().map_err(|cause| source.error(cause))?;
    if matches!(crs, Some(None)) {
        collector.warnings.push("its .prj file is not understood, and is ignored".into());
    }
    let system = crs.flatten().map_or(System::UsuallyDegrees, System::Declared);
    Ok(collector.finish(source, system, None, options))
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the shapefile is damaged: {cause}")
}

fn add_all(
    files: &Shapefile,
    encoding: Option<&'static Encoding>,
    options: &PlaceOptions,
    collector: &mut Collector,
) -> Result<(), String> {
    [Some(&files.shapes), files.index.as_ref()]
        .into_iter()
        .flatten()
        .try_for_each(|file| check_length(file))?;
    let shapes = Cursor::new(&files.shapes);
    let reader = match &files.index {
        Some(index) => ShapeReader::with_shx(shapes, Cursor::new(index)),
        None => ShapeReader::new(shapes),
    };
    let mut reader = reader.map_err(damaged)?;
    let open = |bytes| Attributes::open(bytes, encoding.or_else(|| code_page(files)));
    let mut attributes = files.attributes.as_deref().map(open).transpose()?;
    for (k, shape) in reader.iter_shapes().enumerate() {
        let add = || -> Result<(), String> {
            let properties =
                attributes.as_mut().map_or(Ok(Some(Properties::new())), |table| table.row(k))?;
            let geometry = geometry(shape.map_err(damaged)?)?;
            match properties {
                Some(properties) => collector.add_feature(geometry, &properties, options)?,
                None => collector.advance(),
            }
            Ok(())
        };
        add().map_err(|cause| format!("feature {}: {cause}", k + 1))?;
    }
    Ok(())
}

/// The library trusts the length that a file states.
fn check_length(file: &[u8]) -> Result<(), String> {
    let stated = file
        .get(LENGTH_OFFSET..)
        .and_then(<[u8]>::first_chunk)
        .map(|&bytes| u32::from_be_bytes(bytes));
    match stated {
        Some(pairs) if 2 * u64::from(pairs) <= file.len() as u64 => Ok(()),
        _ => Err(damaged("it is shorter than its header says")),
    }
}

/// The encoding that the `.cpg` file names, as `UTF-8` or as `1252`.
fn code_page(files: &Shapefile) -> Option<&'static Encoding> {
    let text = String::from_utf8_lossy(files.code_page.as_ref()?);
    let label = match text.trim().trim_start_matches("ANSI ") {
        "65001" => "utf-8".into(),
        "932" => "shift_jis".into(),
        "936" => "gbk".into(),
        "949" => "euc-kr".into(),
        "950" => "big5".into(),
        number if number.starts_with("8859") => format!("iso{number}"),
        number if number.parse::<u16>().is_ok() => format!("windows-{number}"),
        name => name.into(),
    };
    Encoding::for_label(label.as_bytes())
}

/// The `.dbf` file.
struct Attributes<'a> {
    file: dbase::File<Cursor<&'a [u8]>>,
    names: Vec<String>,
}

impl<'a> Attributes<'a> {
    fn open(bytes: &'a [u8], encoding: Option<&'static Encoding>) -> Result<Self, String> {
        // The header is binary, so only the rows can show whether the text is UTF-8.
        let header_length = bytes
            .get(8..)
            .and_then(<[u8]>::first_chunk)
            .map_or(0, |&pair| u16::from_le_bytes(pair));
        let rows = bytes.get(usize::from(header_length)..).unwrap_or_default();
        let guess = || if std::str::from_utf8(rows).is_ok() { UTF_8 } else { WINDOWS_1252 };
        let encoding = EncodingRs::from(encoding.unwrap_or_else(guess));
        let file =
            dbase::File::open_with_encoding(Cursor::new(bytes), encoding).map_err(damaged)?;
        if file.fields().iter().map(|field| usize::from(field.length())).sum::<usize>()
            >= usize::from(u16::MAX)
        {
            return Err(damaged("the rows of its .dbf file are too long"));
        }
        let names = file.fields().iter().map(|field| field.name().to_owned()).collect();
        Ok(Self { file, names })
    }

    /// `None` if the row is marked as deleted.
    fn row(&mut self, k: usize) -> Result<Option<Properties>, String> {
        let mut record =
            self.file.record(k).ok_or_else(|| damaged("its .dbf file has too few rows"))?;
        if record.is_deleted().map_err(damaged)? {
            return Ok(None);
        }
        // A field that cannot be read matters only if it is asked for, and is then missed.
        let fields = self.names.iter().enumerate().filter_map(|(k, name)| {
            Some((name.clone(), to_json(record.read_field(dbase::FieldIndex(k)).ok()?)?))
        });
        Ok(Some(fields.collect()))
    }
}

fn to_json(field: FieldValue) -> Option<Value> {
    let number = match field {
        FieldValue::Character(text) => return text.map(Value::from),
        FieldValue::Numeric(number) => number?,
        // Through its digits, so that 0.1 stays 0.1.
        FieldValue::Float(number) => number?.to_string().parse().ok()?,
        FieldValue::Integer(number) => number.into(),
        FieldValue::Double(number) | FieldValue::Currency(number) => number,
        _ => return None,
    };
    let whole = number as i64;
    Some(if whole as f64 == number { whole.into() } else { number.into() })
}

fn geometry(shape: Shape) -> Result<Option<Geometry>, String> {
    Ok(Some(match shape {
        Shape::NullShape => return Ok(None),
        Shape::Point(at) => point(&at),
        Shape::PointM(at) => point(&at),
        Shape::PointZ(at) => point(&at),
        Shape::Multipoint(many) => points(many.points()),
        Shape::MultipointM(many) => points(many.points()),
        Shape::MultipointZ(many) => points(many.points()),
        Shape::Polyline(many) => lines(many.parts()),
        Shape::PolylineM(many) => lines(many.parts()),
        Shape::PolylineZ(many) => lines(many.parts()),
        Shape::Polygon(many) => polygons(many.rings()),
        Shape::PolygonM(many) => polygons(many.rings()),
        Shape::PolygonZ(many) => polygons(many.rings()),
        Shape::Multipatch(_) => return Err("it is a surface in space; export its footprint".into()),
    }))
}

fn point(at: &impl HasXY) -> Geometry {
    geo::Point::new(at.x(), at.y()).into()
}

fn line(points: &[impl HasXY]) -> LineString {
    points.iter().map(|at| Coord { x: at.x(), y: at.y() }).collect()
}

fn points(points: &[impl HasXY]) -> Geometry {
    MultiPoint(line(points).into_points()).into()
}

fn lines(parts: &[Vec<impl HasXY>]) -> Geometry {
    MultiLineString(parts.iter().map(|part| line(part)).collect()).into()
}

/// A shapefile lists rings in any order, and tells holes by their direction alone. Each goes to
/// the smallest outer ring around it; one in none was written the wrong way round.
fn polygons(rings: &[PolygonRing<impl HasXY>]) -> Geometry {
    let filled = |ring: &PolygonRing<_>| Polygon::new(line(ring.points()), Vec::new());
    let (outers, holes): (Vec<_>, Vec<_>) =
        rings.iter().partition(|ring| matches!(ring, PolygonRing::Outer(_)));
    let mut polygons: Vec<Polygon> = outers.into_iter().map(filled).collect();
    let sizes: Vec<_> =
        polygons.iter().map(|outer| (outer.bounding_rect(), outer.unsigned_area())).collect();
    let mut own_holes = vec![Vec::new(); polygons.len()];
    for hole in holes.into_iter().map(filled) {
        let extent = hole.bounding_rect();
        let area = hole.unsigned_area();
        let may_hold = |&k: &usize| {
            sizes[k].1 > area && sizes[k].0.zip(extent).is_some_and(|(a, b)| a.intersects(&b))
        };
        let holds = |&k: &usize| {
            hole.exterior()
                .lines()
                .any(|edge| polygons[k].contains(&((edge.start + edge.end) / 2.0)))
        };
        let around = (0..sizes.len()).filter(may_hold).filter(holds);
        match around.min_by(|&a, &b| sizes[a].1.total_cmp(&sizes[b].1)) {
            Some(k) => own_holes[k].push(hole.into_inner().0),
            None => polygons.push(hole),
        }
    }
    for (polygon, holes) in polygons.iter_mut().zip(own_holes) {
        holes.into_iter().for_each(|hole| polygon.interiors_push(hole));
    }
    Geometry::MultiPolygon(polygons.into())
}
