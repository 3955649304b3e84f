//! Places from shapefiles.

use super::crs::Crs;
use super::features::{self, Collector, Properties};
use super::origin::System;
use super::{PlaceOptions, Places, rings};
use crate::source::{Error, Shapefile, Source};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use geo::{Coord, Geometry, LineString, MultiLineString, MultiPoint};
use serde_json::Value;
use shapefile::dbase::{self, FieldValue, encoding::EncodingRs};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};
use std::io::Cursor;

/// Where a `.shp` file states its length, in pairs of bytes.
const LENGTH_OFFSET: usize = 24;

/// Where a `.dbf` file names its language driver, and the two that stand for Windows-1252.
const DRIVER_OFFSET: usize = 29;
const WESTERN_DRIVERS: [u8; 2] = [0x03, 0x57];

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
    let projection = files.projection.as_ref().map(|bytes| UTF_8.decode(bytes).0);
    let crs = projection.filter(|text| !text.trim().is_empty()).map(|text| Crs::parse(&text));
    let crs = crs.transpose().map_err(|cause| source.error(cause))?;
    let system = System::declared_or(crs, System::Unknown);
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
    let encoding = encoding.or_else(|| code_page(files));
    let open = |bytes| Attributes::open(bytes, encoding.unwrap_or(UTF_8));
    let mut attributes = files.attributes.as_deref().map(open).transpose()?;
    let n_rows = attributes.as_ref().map(|table| table.file.num_records());
    let mut add = |k: usize, shape: Result<Shape, shapefile::Error>| -> Result<(), String> {
        let properties =
            attributes.as_mut().map_or(Ok(Some(Properties::new())), |table| table.row(k))?;
        let Some(properties) = properties else {
            collector.advance();
            return Ok(());
        };
        let name = features::name(&properties, options.name.as_deref()).unwrap_or_default();
        if encoding.is_none() && name.contains(char::REPLACEMENT_CHARACTER) {
            return Err(
                "its name is not UTF-8 text, and there is no .cpg file that says what it is: \
                name its code page, as in --encoding windows-1252"
                    .into(),
            );
        }
        collector.add_feature(geometry(shape.map_err(damaged)?)?, &properties, options)
    };
    // An edit in place moves a shape to the end of the file, where the library's iterator would stop.
    let shapes: Box<dyn Iterator<Item = _>> = match files.index {
        Some(_) => Box::new((0..).map_while(|k| reader.read_nth_shape(k))),
        None => Box::new(reader.iter_shapes()),
    };
    let mut n_shapes = 0;
    for shape in shapes {
        add(n_shapes, shape).map_err(|cause| format!("feature {}: {cause}", n_shapes + 1))?;
        n_shapes += 1;
    }
    match n_rows.filter(|&count| count != n_shapes) {
        Some(count) => {
            Err(damaged(format!("it has {n_shapes} shapes, but {count} rows in its .dbf file")))
        }
        None => Ok(()),
    }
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

/// The encoding that the `.cpg` file names, as `UTF-8` or as `1252`, or else the `.dbf` file's header.
fn code_page(files: &Shapefile) -> Option<&'static Encoding> {
    let Some(bytes) = &files.code_page else {
        let driver = files.attributes.as_ref()?.get(DRIVER_OFFSET)?;
        return WESTERN_DRIVERS.contains(driver).then_some(WINDOWS_1252);
    };
    let text = UTF_8.decode(bytes).0;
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
    fn open(bytes: &'a [u8], encoding: &'static Encoding) -> Result<Self, String> {
        let encoding = EncodingRs::from(encoding);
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
        Shape::Polygon(many) => polygons(many.rings())?,
        Shape::PolygonM(many) => polygons(many.rings())?,
        Shape::PolygonZ(many) => polygons(many.rings())?,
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

fn polygons(rings: &[PolygonRing<impl HasXY>]) -> Result<Geometry, String> {
    rings::polygons(rings.iter().map(|ring| line(ring.points())).collect()).map(Geometry::from)
}
