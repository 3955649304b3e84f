//! Places from GeoJSON. serde_json does the parsing, one feature at a time, so that a large file
//! needs little memory and a fault has a place.

use super::crs::Crs;
use super::features::{Collector, Properties};
use super::origin::System;
use super::{PlaceOptions, Places};
use crate::source::{Error, Fault, Source};
use crate::syntax::json::{offset_in, read as read_json};
use geo::{Coord, Geometry, GeometryCollection, LineString, MultiLineString, MultiPoint, Polygon};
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
    crs: Option<Value>,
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
    crs: Option<Crs>,
}

pub(super) fn read(source: &Source, options: &PlaceOptions) -> Result<Places, Error> {
    if options.columns.is_some() {
        return Err(source.error("GeoJSON has no columns to choose"));
    }
    let mut reader =
        Reader { text: source.text(), options, collector: Collector::default(), crs: None };
    reader.add_all().map_err(|fault| source.locate(fault))?;
    let system = reader.crs.map_or(System::UsuallyDegrees, System::Declared);
    Ok(reader.collector.finish(source, system, None, options))
}

impl<'a> Reader<'a> {
    fn add_all(&mut self) -> Result<(), Fault> {
        if !self.text.trim_start().starts_with('{') {
            return Err(Fault::new(0, "this is not GeoJSON: it is a list, not an object"));
        }
        let root: Object = read_json(self.text, self.text)?;
        let foreign =
            |kind| Fault::new(0, format!("{kind}; convert it with `ogr2ogr out.geojson FILE`"));
        match (root.kind.as_deref(), &root.features) {
            (Some("Topology"), _) => Err(foreign("this is TopoJSON")),
            (None, Some(_)) => Err(foreign("this has no `type`, and may be Esri JSON")),
            (None, None) => Err(Fault::new(0, "this is not GeoJSON: it has no `type`")),
            (Some("FeatureCollection"), None) => {
                Err(Fault::new(0, "this collection has no `features`"))
            }
            (Some("FeatureCollection"), Some(features)) => {
                self.declare(root.crs.as_ref(), 0)?;
                features.iter().try_for_each(|raw| {
                    let number = self.collector.number();
                    read_json(self.text, raw.get())
                        .and_then(|feature| self.add(feature, offset_in(self.text, raw.get())))
                        .map_err(|fault| fault.within(format!("feature {number}")))
                })
            }
            _ => self.add(root, 0),
        }
    }

    /// Adds a feature, or a geometry that stands for one.
    fn add(&mut self, mut object: Object<'a>, offset: usize) -> Result<(), Fault> {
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
        let geometry = shape.map(|shape| self.geometry(shape, offset)).transpose()?;
        self.collector
            .add_feature(geometry, &properties, self.options)
            .map_err(|cause| Fault::new(offset, cause))
    }

    /// Takes note of a `crs` member, which the GeoJSON of 2008 has and GDAL still writes.
    fn declare(&mut self, member: Option<&Value>, offset: usize) -> Result<(), Fault> {
        let Some(member) = member else { return Ok(()) };
        let details = ["name", "code", "href"].iter().find_map(|key| member["properties"].get(key));
        let text = match details.unwrap_or(member) {
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        match (Crs::parse(&text).map_err(|cause| Fault::new(offset, cause))?, &self.crs) {
            (Some(crs), Some(known)) if crs.is_same(known) == Some(false) => {
                let cause =
                    format!("its crs is {}, but that before it is {}", crs.name, known.name);
                return Err(Fault::new(offset, cause));
            }
            (Some(crs), _) => self.crs = Some(crs),
            (None, _) if self.collector.warnings.is_empty() => {
                self.collector
                    .warnings
                    .push(format!("the crs `{text:.80}` is not understood, and is ignored"));
            }
            (None, _) => {}
        }
        Ok(())
    }

    fn geometry(&self, object: &Object<'a>, offset: usize) -> Result<Geometry, Fault> {
        let kind = object.kind.as_deref().unwrap_or_default();
        if let ("GeometryCollection", Some(parts)) = (kind, &object.geometries) {
            let parts = parts.iter().map(|part| self.geometry(part, offset));
            return Ok(Geometry::GeometryCollection(parts.collect::<Result<_, _>>()?));
        }
        let missing = || Fault::new(offset, "its geometry has no `coordinates`");
        let list = object.coordinates.ok_or_else(missing)?.get();
        if list.starts_with('[') && list.bytes().all(|byte| b"[], \t\r\n".contains(&byte)) {
            return Ok(Geometry::GeometryCollection(GeometryCollection::default()));
        }
        let text = self.text;
        Ok(match kind {
            "Point" => Geometry::Point(read_json::<Position>(text, list)?.0.into()),
            "MultiPoint" => MultiPoint(line(read_json(text, list)?).into_points()).into(),
            "LineString" => line(read_json(text, list)?).into(),
            "MultiLineString" => {
                MultiLineString(read_json::<Vec<_>>(text, list)?.into_iter().map(line).collect())
                    .into()
            }
            "Polygon" => polygon(read_json(text, list)?).into(),
            "MultiPolygon" => Geometry::MultiPolygon(
                read_json::<Vec<_>>(text, list)?.into_iter().map(polygon).collect(),
            ),
            _ => {
                return Err(Fault::new(
                    offset,
                    format!("`{kind:.40}` is no type of GeoJSON geometry"),
                ));
            }
        })
    }
}

fn line(positions: Vec<Position>) -> LineString {
    positions.into_iter().map(|position| position.0).collect()
}

fn polygon(rings: Vec<Vec<Position>>) -> Polygon {
    let mut rings = rings.into_iter().map(line);
    Polygon::new(rings.next().unwrap_or_else(LineString::empty), rings.collect())
}
