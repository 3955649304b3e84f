//! Places and regions from GeoJSON.

use super::columns::{NAMES, RADII, simplified};
use super::{PlaceOptions, Places, to_weight};
use crate::source::{Error, Source};
use geo::{CoordsIter, Geometry, GeometryCollection, MultiPolygon};
use geojson::{Feature, GeoJson, JsonValue};
use ndarray::array;
use pcmp_site::{Obstacle, Space};

fn features(source: &Source) -> Result<Vec<Feature>, Error> {
    let tree: JsonValue =
        crate::json::read(source.text(), source.text()).map_err(|fault| source.locate(fault))?;
    Ok(
        match GeoJson::from_json_value(tree).map_err(|error| {
            source.error(format!("this is not GeoJSON: {:.200}", error.to_string()))
        })? {
            GeoJson::FeatureCollection(collection) => collection.features,
            GeoJson::Feature(feature) => vec![feature],
            GeoJson::Geometry(geometry) => vec![geometry.into()],
        },
    )
}

/// The feature's points, lines and polygons, one by one.
fn shapes(feature: &Feature) -> Result<Vec<Geometry>, String> {
    let geometry = feature.geometry.as_ref().ok_or("it has no geometry")?;
    let (mut stack, mut shapes) =
        (vec![Geometry::try_from(geometry).map_err(|error| error.to_string())?], Vec::new());
    while let Some(geometry) = stack.pop() {
        match geometry {
            Geometry::MultiPoint(many) => {
                stack.extend(many.0.into_iter().rev().map(Geometry::from))
            }
            Geometry::MultiLineString(many) => {
                stack.extend(many.0.into_iter().rev().map(Geometry::from))
            }
            Geometry::MultiPolygon(many) => {
                stack.extend(many.0.into_iter().rev().map(Geometry::from))
            }
            Geometry::GeometryCollection(GeometryCollection(many)) => {
                stack.extend(many.into_iter().rev())
            }
            single => shapes.push(single),
        }
    }
    if shapes.is_empty() || shapes.iter().any(|shape| shape.coords_count() == 0) {
        Err("its geometry is empty".into())
    } else {
        Ok(shapes)
    }
}

fn property<'a>(
    feature: &'a Feature,
    given: Option<&String>,
    usual: &[&str],
) -> Option<&'a JsonValue> {
    let named = |name: &str| {
        feature
            .properties_iter()
            .find(|(key, value)| simplified(key) == simplified(name) && !value.is_null())
            .map(|entry| entry.1)
    };
    given.map_or_else(
        || usual.iter().find_map(|name| named(name)),
        |name| feature.property(name).or_else(|| named(name)),
    )
}

fn weight(feature: &Feature, options: &PlaceOptions) -> Result<f64, String> {
    if options.weight.is_none() && !options.has_radii {
        return Ok(1.0);
    }
    let value = property(feature, options.weight.as_ref(), &RADII)
        .and_then(|value| value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()));
    let value = value.ok_or_else(|| {
        format!("it has no number `{}`", options.weight.as_deref().unwrap_or(RADII[0]))
    })?;
    to_weight(value, options).map_err(|fault| fault.message)
}

pub(super) fn read(source: &Source, options: &PlaceOptions) -> Result<Places, Error> {
    if options.columns.is_some() {
        return Err(source.error("GeoJSON has no columns to choose"));
    }
    let (mut obstacles, mut names, mut is_geographic) = (Vec::new(), Vec::new(), true);
    for (number, feature) in (1..).zip(features(source)?) {
        let fault = |cause: String| source.error(format!("feature {number}: {cause}"));
        let name = match property(&feature, options.name.as_ref(), &NAMES) {
            Some(JsonValue::String(name)) => name.clone(),
            name => name.map_or(format!("feature {number}"), JsonValue::to_string),
        };
        let weight = weight(&feature, options).map_err(fault)?;
        for shape in shapes(&feature).map_err(fault)? {
            is_geographic &= shape.coords_iter().all(|c| c.x.abs() <= 360.0 && c.y.abs() <= 90.0);
            let obstacle = match shape {
                Geometry::Point(point) => Obstacle::point(array![point.x(), point.y()]),
                Geometry::LineString(line) => Obstacle::line(line),
                Geometry::Polygon(polygon) => Obstacle::polygon(polygon),
                _ => return Err(fault("its kind of geometry is not supported".into())),
            };
            obstacles.push(obstacle.with_weight(weight));
            names.push(name.as_str().into());
        }
    }
    // The standard has longitudes and latitudes, but many files hold projected coordinates.
    let space = options.space.unwrap_or(if is_geographic { Space::Sphere } else { Space::Flat });
    let coordinates = if space == Space::Sphere { ["longitude", "latitude"] } else { ["x", "y"] };
    Ok(Places { space, coordinates: coordinates.map(str::to_owned).to_vec(), obstacles, names })
}

/// All polygons of a GeoJSON file. Its other shapes are an error.
pub fn read_region(source: &Source) -> Result<MultiPolygon, Error> {
    let mut polygons = Vec::new();
    for (number, feature) in (1..).zip(features(source)?) {
        let fault = |cause: String| source.error(format!("feature {number}: {cause}"));
        for shape in shapes(&feature).map_err(fault)? {
            let Geometry::Polygon(polygon) = shape else {
                return Err(fault(
                    "a region is made of polygons, but this is a point or a line".into(),
                ));
            };
            polygons.push(polygon);
        }
    }
    Ok(MultiPolygon(polygons))
}
