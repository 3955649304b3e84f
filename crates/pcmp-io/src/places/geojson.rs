//! Places from GeoJSON. serde_json does the parsing, one feature at a time, so that a large file
//! needs little memory and a fault has a place.

use super::crs::Declaration;
use super::features::{Collector, Properties};
use super::origin::System;
use super::{PlaceOptions, Places};
use crate::source::{Error, Fault, Source};
use crate::syntax::json::{fault_in, offset_in, read as read_json};
use geo::{
    Coord, CoordsIter, Geometry, GeometryCollection, LineString, MapCoords, MultiLineString,
    MultiPoint, Polygon,
};
use pcmp_site::Space;
use serde::Deserialize;
use serde::de::{self, Deserializer, IgnoredAny, SeqAccess, Visitor};
use serde_json::{Value, value::RawValue};
use std::fmt;

/// A collection, a feature or a geometry. serde_json refuses them when nested 128 deep.
#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Object<'a> {
    #[serde(rename = "type")]
    kind: Option<String>,
    #[serde(borrow)]
    features: Option<Vec<&'a RawValue>>,
    geometry: Option<Box<Object<'a>>>,
    geometries: Option<Vec<Object<'a>>>,
    coordinates: Option<&'a RawValue>,
    properties: Option<Value>,
    id: Option<Value>,
    bbox: Option<Value>,
    /// `Some(Null)` says that no system can be assumed.
    #[serde(default, deserialize_with = "present")]
    crs: Option<Value>,
}

fn present<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Option<Value>, D::Error> {
    Value::deserialize(deserializer).map(Some)
}

impl Object<'_> {
    /// The western end of a `bbox` that crosses the 180th meridian: RFC 7946 puts it above the eastern.
    fn west_of_crossing(&self) -> Option<f64> {
        let ends = self.bbox.as_ref()?.as_array()?;
        let (west, east) = (ends.first()?.as_f64()?, ends.get(ends.len() / 2)?.as_f64()?);
        ((-180.0..0.0).contains(&east) && 0.0 < west && west <= 180.0).then_some(west)
    }
}

/// What may stand before each object of a sequence, as in RFC 8142.
pub(super) fn is_separator(c: char) -> bool {
    c.is_whitespace() || c == '\u{1e}'
}

/// The geometry of a table's cell.
pub(super) fn parse_geometry(
    text: &str,
    declaration: &mut Declaration,
) -> Result<Geometry, String> {
    let object: Object = read_json(text, text).map_err(|fault| fault.message)?;
    let shape = object.geometry.as_deref().unwrap_or(&object);
    declare(declaration, object.crs.as_ref().or(shape.crs.as_ref()))?;
    geometry(text, shape, 0).map_err(|fault| fault.message)
}

/// Takes note of a `crs` member, which the GeoJSON of 2008 has and GDAL still writes.
fn declare(declaration: &mut Declaration, member: Option<&Value>) -> Result<(), String> {
    let Some(member) = member.filter(|member| !member.is_null()) else { return Ok(()) };
    let details = ["name", "code", "href"].iter().find_map(|key| member["properties"].get(key));
    match details.unwrap_or(member) {
        Value::String(text) => declaration.add(text),
        other => declaration.add(&other.to_string()),
    }
}

/// Two numbers, after which a height or a measure may follow.
struct Position(Coord);

impl<'a> Deserialize<'a> for Position {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Coord::zero()))
    }
}

impl<'a> Visitor<'a> for Position {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a position of at least two numbers")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut numbers: A) -> Result<Self, A::Error> {
        let mut next =
            |k| numbers.next_element()?.ok_or_else(|| de::Error::invalid_length(k, &self));
        let at = Coord { x: next(0)?, y: next(1)? };
        while numbers.next_element::<IgnoredAny>()?.is_some() {}
        Ok(Self(at))
    }
}

struct Reader<'a> {
    text: &'a str,
    options: &'a PlaceOptions,
    collector: Collector,
    declaration: Declaration,
    /// What the coordinates are without a declaration.
    system: System,
}

pub(super) fn read(source: &Source, options: &PlaceOptions) -> Result<Places, Error> {
    if options.columns.is_some() {
        return Err(source.error("GeoJSON has no columns to choose"));
    }
    let mut reader = Reader {
        text: source.text(),
        options,
        collector: Collector::default(),
        declaration: Declaration::default(),
        system: System::UsuallyDegrees,
    };
    reader.add_all().map_err(|fault| source.locate(fault))?;
    let system = System::declared_or(reader.declaration.crs, reader.system);
    Ok(reader.collector.finish(source, system, None, options))
}

impl<'a> Reader<'a> {
    /// Adds one object, or a sequence of them.
    fn add_all(&mut self) -> Result<(), Fault> {
        let mut rest = self.text.trim_start_matches(is_separator);
        if !rest.starts_with('{') {
            return Err(Fault::new(0, "this is not GeoJSON: it is a list, not an object"));
        }
        loop {
            let mut objects = serde_json::Deserializer::from_str(rest).into_iter::<Object>();
            let Some(object) = objects.next() else { return Ok(()) };
            let object = object.map_err(|error| fault_in(self.text, rest, &error))?;
            self.add_root(object, offset_in(self.text, rest))?;
            rest = rest[objects.byte_offset()..].trim_start_matches(is_separator);
        }
    }

    fn add_root(&mut self, root: Object<'a>, offset: usize) -> Result<(), Fault> {
        let foreign = |kind| {
            Fault::new(offset, format!("{kind}; convert it with `ogr2ogr out.geojson FILE`"))
        };
        match (root.kind.as_deref(), &root.features) {
            (Some("Topology"), _) => Err(foreign("this is TopoJSON")),
            (None, Some(_)) => Err(foreign("this has no `type`, and may be Esri JSON")),
            (None, None) => Err(Fault::new(offset, "this is not GeoJSON: it has no `type`")),
            (Some("FeatureCollection"), None) => {
                Err(Fault::new(offset, "this collection has no `features`"))
            }
            (Some("FeatureCollection"), Some(features)) => {
                self.declare(root.crs.as_ref(), offset)?;
                features.iter().try_for_each(|raw| {
                    let number = self.collector.number();
                    read_json(self.text, raw.get())
                        .and_then(|feature| {
                            self.add(
                                feature,
                                offset_in(self.text, raw.get()),
                                root.west_of_crossing(),
                            )
                        })
                        .map_err(|fault| fault.within(format!("feature {number}")))
                })
            }
            _ => self.add(root, offset, None),
        }
    }

    /// Adds a feature, or a geometry that stands for one. `west` is that of its collection.
    fn add(
        &mut self,
        mut object: Object<'a>,
        offset: usize,
        west: Option<f64>,
    ) -> Result<(), Fault> {
        let is_feature = object.kind.as_deref().is_none_or(|kind| kind == "Feature");
        let mut properties = match object.properties.take() {
            Some(Value::Object(properties)) => properties,
            _ => Properties::new(),
        };
        // A table's rows often come with their positions as ids, which name nothing.
        let position = (self.collector.number() - 1).to_string();
        if let Some(id) = object.id.take().filter(|id| *id != position) {
            properties.entry("id").or_insert(id);
        }
        let shape = if is_feature { object.geometry.as_deref() } else { Some(&object) };
        self.declare(object.crs.as_ref().or(shape.and_then(|shape| shape.crs.as_ref())), offset)?;
        let mut geometry = shape.map(|shape| geometry(self.text, shape, offset)).transpose()?;
        let own_west = shape.and_then(Object::west_of_crossing).or(object.west_of_crossing());
        if let Some(west) = own_west.or(west).filter(|_| self.options.space != Some(Space::Flat)) {
            geometry = geometry.map(|own| continued_past_180(own, west));
        }
        self.collector
            .add_feature(geometry, &properties, self.options)
            .map_err(|cause| Fault::new(offset, cause))
    }

    fn declare(&mut self, member: Option<&Value>, offset: usize) -> Result<(), Fault> {
        if member.is_some_and(Value::is_null) {
            self.system = System::Unknown;
        }
        declare(&mut self.declaration, member).map_err(|cause| Fault::new(offset, cause))
    }
}

/// The geometry within a box that begins at `west` and crosses the 180th meridian, without a jump there.
fn continued_past_180(geometry: Geometry, west: f64) -> Geometry {
    let is_within = |at: Coord| at.x >= west || at.x <= 0.0;
    match geometry {
        Geometry::Point(_) | Geometry::MultiPoint(_) => geometry,
        _ if !geometry.coords_iter().all(is_within) => geometry,
        _ => geometry
            .map_coords(|at| Coord { x: if at.x < west { at.x + 360.0 } else { at.x }, ..at }),
    }
}

/// `object` is a part of `text`, at or after `offset`.
fn geometry(text: &str, object: &Object, offset: usize) -> Result<Geometry, Fault> {
    let kind = object.kind.as_deref().unwrap_or_default();
    if let ("GeometryCollection", Some(parts)) = (kind, &object.geometries) {
        let parts = parts.iter().map(|part| geometry(text, part, offset));
        return Ok(Geometry::GeometryCollection(parts.collect::<Result<_, _>>()?));
    }
    let missing = || Fault::new(offset, "its geometry has no `coordinates`");
    let list = object.coordinates.ok_or_else(missing)?.get();
    if list.starts_with('[') && list.bytes().all(|byte| b"[], \t\r\n".contains(&byte)) {
        return Ok(Geometry::GeometryCollection(GeometryCollection::default()));
    }
    Ok(match kind {
        "Point" => Geometry::Point(read_json::<Position>(text, list)?.0.into()),
        "MultiPoint" => MultiPoint(line(read_json(text, list)?).into_points()).into(),
        "LineString" => line(read_json(text, list)?).into(),
        "MultiLineString" => {
            MultiLineString(read_json::<Vec<_>>(text, list)?.into_iter().map(line).collect()).into()
        }
        "Polygon" => polygon(read_json(text, list)?).into(),
        "MultiPolygon" => Geometry::MultiPolygon(
            read_json::<Vec<_>>(text, list)?.into_iter().map(polygon).collect(),
        ),
        _ => {
            return Err(Fault::new(offset, format!("`{kind:.40}` is no type of GeoJSON geometry")));
        }
    })
}

fn line(positions: Vec<Position>) -> LineString {
    positions.into_iter().map(|position| position.0).collect()
}

fn polygon(rings: Vec<Vec<Position>>) -> Polygon {
    let mut rings = rings.into_iter().map(line);
    Polygon::new(rings.next().unwrap_or_else(LineString::empty), rings.collect())
}
