//! Collects the features or rows of a file, whatever its format.

use super::notes::StatedUnit;
use super::origin::{Origin, System};
use super::tabular::headers::{NAMES, RADII};
use super::{PlaceOptions, Places};
use crate::source::Source;
use crate::table::spelling::simplified;
use crate::table::units;
use geo::{CoordsIter, Geometry, LineString, Polygon};
use ndarray::array;
use pcmp_site::{Obstacle, Space};
use serde_json::{Map, Value};

/// The most points, lines and polygons in one file. Each takes about 200 bytes.
pub(super) const MAX_OBSTACLES: usize = 10_000_000;

/// A feature's properties, or a shapefile's attributes.
pub(super) type Properties = Map<String, Value>;

/// Counts things of one kind that were left out, and remembers the first.
#[derive(Default)]
pub(super) struct Tally {
    count: usize,
    first: String,
}

impl Tally {
    pub(super) fn add(&mut self, which: impl FnOnce() -> String) {
        if self.count == 0 {
            self.first = which();
        }
        self.count += 1;
    }

    /// The warning about so many of `noun`, each of which is `kind`.
    fn warning(&self, noun: &str, kind: &str) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("left out 1 {noun} {kind}: {}", self.first)),
            count => Some(format!("left out {count} {noun}s {kind}; the first is {}", self.first)),
        }
    }
}

#[derive(Default)]
pub(super) struct Collector {
    obstacles: Vec<Obstacle>,
    names: Vec<Box<str>>,
    positions: Vec<u32>,
    position: u32,
    empty_geometries: Tally,
    empty_rings: Tally,
    has_properties: bool,
    has_names: bool,
    pub(super) bad_rows: Tally,
    /// The key or header of the radii.
    radius_key: Option<String>,
}

impl Collector {
    pub(super) fn len(&self) -> usize {
        self.obstacles.len()
    }

    /// The number of the feature that is being read, from 1.
    pub(super) fn number(&self) -> u32 {
        self.position + 1
    }

    /// Ends a feature or a row.
    pub(super) fn advance(&mut self) {
        self.position += 1;
    }

    pub(super) fn add(&mut self, obstacle: Obstacle, name: Box<str>) {
        self.obstacles.push(obstacle);
        self.names.push(name);
        self.positions.push(self.position);
    }

    /// Adds a feature of GeoJSON or a shapefile.
    pub(super) fn add_feature(
        &mut self,
        geometry: Option<Geometry>,
        properties: &Properties,
        options: &PlaceOptions,
    ) -> Result<(), String> {
        let name = name(properties, options.name.as_deref());
        self.has_properties |= !properties.is_empty();
        self.has_names |= name.is_some();
        let name = name.unwrap_or_else(|| format!("feature {}", self.number()));
        let is_empty = geometry.as_ref().is_none_or(|geometry| geometry.coords_count() == 0);
        let weight = if is_empty { 1.0 } else { self.weight(properties, options)? };
        self.add_geometry(geometry, &name, weight)?;
        self.advance();
        Ok(())
    }

    fn weight(&mut self, properties: &Properties, options: &PlaceOptions) -> Result<f64, String> {
        if options.weight.is_none() && !options.has_radii {
            return Ok(1.0);
        }
        let name = options.weight.as_deref();
        let missing = || format!("it has no number `{}`", name.unwrap_or(RADII[0]));
        let (key, value) = property(properties, name, &RADII).ok_or_else(missing)?;
        self.note_weight_key(key)?;
        let number = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok());
        to_weight(number.ok_or_else(missing)?, options)
    }

    /// Takes note of the header or key of the weights, which may name their unit.
    pub(super) fn note_weight_key(&mut self, key: &str) -> Result<(), String> {
        let known = self.radius_key.get_or_insert_with(|| key.to_owned());
        match known == key || units::split(known).1 == units::split(key).1 {
            true => Ok(()),
            false => {
                Err(format!("it has `{key:.40}`, but those before it `{known:.40}`: use one unit"))
            }
        }
    }

    /// Adds a geometry's points, lines and polygons, one by one.
    pub(super) fn add_geometry(
        &mut self,
        geometry: Option<Geometry>,
        name: &str,
        weight: f64,
    ) -> Result<(), String> {
        let Some(geometry) = geometry.filter(|geometry| geometry.coords_count() > 0) else {
            self.empty_geometries.add(|| name.to_owned());
            return Ok(());
        };
        if geometry.coords_iter().any(|at| !(at.x.is_finite() && at.y.is_finite())) {
            return Err("a coordinate is not a finite number".into());
        }
        let mut stack = vec![geometry];
        while let Some(geometry) = stack.pop() {
            if self.len() + stack.len() >= MAX_OBSTACLES {
                return Err(format!(
                    "a file may have at most {MAX_OBSTACLES} points, lines and polygons"
                ));
            }
            let obstacle = match geometry {
                _ if geometry.coords_count() == 0 => {
                    self.empty_geometries.add(|| format!("a part of {name}"));
                    None
                }
                Geometry::Point(point) => Some(Obstacle::point(array![point.x(), point.y()])),
                Geometry::LineString(line) => Some(Obstacle::line(line)),
                Geometry::Polygon(polygon) => {
                    Some(Obstacle::polygon(self.without_empty_holes(polygon, name)))
                }
                many => {
                    stack.extend(parts(many)?.into_iter().rev());
                    None
                }
            };
            if let Some(obstacle) = obstacle {
                self.add(obstacle.with_weight(weight), name.into());
            }
        }
        Ok(())
    }

    fn without_empty_holes(&mut self, polygon: Polygon, name: &str) -> Polygon {
        // A closed ring has its first corner twice.
        let has_corners = |ring: &LineString| ring.0.len() > 3;
        let (outer, mut holes) = polygon.into_inner();
        holes.retain(|hole| {
            if !has_corners(hole) {
                self.empty_rings.add(|| format!("a ring of {name}"));
            }
            has_corners(hole)
        });
        Polygon::new(outer, holes)
    }

    /// `coordinates` are their names, if the file has any.
    pub(super) fn finish(
        self,
        source: &Source,
        system: System,
        coordinates: Option<Vec<String>>,
        options: &PlaceOptions,
    ) -> Places {
        let origin = Origin::new(source.name(), system, &self.obstacles);
        let space = options.space.unwrap_or_else(|| origin.space());
        let radius_key = self.radius_key.filter(|_| options.has_radii && !options.ignores_units);
        let left_out = [
            self.bad_rows.warning("row", "that cannot be used"),
            self.empty_geometries.warning("feature", "with a null or empty geometry"),
            self.empty_rings.warning("hole", "with fewer than three corners"),
        ];
        let missing_name = options.name.as_ref().filter(|_| self.has_properties && !self.has_names);
        let numbered =
            missing_name.map(|name| format!("no feature has `{name}`, so they are numbered"));
        let warnings = left_out.into_iter().flatten().chain(numbered);
        Places {
            space,
            coordinates: coordinates.unwrap_or_else(|| usual_coordinates(space)),
            obstacles: self.obstacles,
            names: self.names,
            positions: self.positions,
            features: Vec::new(),
            rules: Vec::new(),
            candidates: None,
            candidate_names: Vec::new(),
            origin,
            radius_unit: radius_key.and_then(|key| StatedUnit::of(&key)),
            warnings: warnings.map(|cause| source.error(cause).to_string()).collect(),
        }
    }
}

pub(super) fn usual_coordinates(space: Space) -> Vec<String> {
    let names = if space == Space::Sphere { ["longitude", "latitude"] } else { ["x", "y"] };
    names.map(str::to_owned).to_vec()
}

fn parts(geometry: Geometry) -> Result<Vec<Geometry>, String> {
    Ok(match geometry {
        Geometry::MultiPoint(many) => many.into_iter().map(Geometry::from).collect(),
        Geometry::MultiLineString(many) => many.into_iter().map(Geometry::from).collect(),
        Geometry::MultiPolygon(many) => many.into_iter().map(Geometry::from).collect(),
        Geometry::GeometryCollection(many) => many.0,
        _ => return Err("its kind of geometry is not supported".into()),
    })
}

/// The key and value of the property that is `given`, or else of the first of the `usual` ones.
fn property<'a>(
    properties: &'a Properties,
    given: Option<&str>,
    usual: &[&str],
) -> Option<(&'a String, &'a Value)> {
    if let Some(exact) = given.and_then(|name| properties.get_key_value(name)) {
        return Some(exact).filter(|entry| !entry.1.is_null());
    }
    let given = given.map(simplified);
    let rank = |key: &str| match &given {
        Some(name) => (*name == simplified(key)).then_some(0),
        None => {
            let key = simplified(if usual == RADII { units::split(key).0 } else { key });
            usual.iter().position(|name| *name == key)
        }
    };
    let filled = properties.iter().filter(|entry| !entry.1.is_null());
    let ranked = filled.filter_map(|entry| Some((rank(entry.0)?, entry)));
    ranked.min_by_key(|ranked| ranked.0).map(|ranked| ranked.1)
}

pub(super) fn name(properties: &Properties, given: Option<&str>) -> Option<String> {
    let given = given.or(properties.get(NAMES[0]).filter(|name| !name.is_null()).map(|_| NAMES[0]));
    let like_a_name = || {
        let mut texts = properties.iter().filter(|entry| given.is_none() && entry.1.is_string());
        texts.find(|entry| simplified(entry.0).ends_with("name"))
    };
    Some(match property(properties, given, &NAMES).or_else(like_a_name)?.1 {
        Value::String(name) => name.clone(),
        other => other.to_string(),
    })
}

pub(super) fn to_weight(value: f64, options: &PlaceOptions) -> Result<f64, String> {
    if (1e-30..=1e30).contains(&value) {
        return Ok(if options.has_radii { value * value } else { value });
    }
    Err(format!(
        "a {} must be positive, not {value}",
        if options.has_radii { "radius" } else { "weight" }
    ))
}
