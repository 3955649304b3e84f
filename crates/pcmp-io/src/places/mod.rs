//! Places and regions from CSV and GeoJSON.

mod columns;
mod features;
mod numbers;
mod result;
mod table;

pub use features::read_region;
pub use result::{CoverResult, SiteResult};

use crate::source::{Error, Fault, Source};
use pcmp_site::{Obstacle, Space};

/// What the user says about a file of places. Whatever is `None` is found from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlaceOptions {
    /// The coordinate columns.
    pub columns: Option<Vec<String>>,
    /// The column or property of the names.
    pub name: Option<String>,
    /// The column or property whose values weigh the places.
    pub weight: Option<String>,
    /// Whether those values are radii, whose squares are the weights. They then need no `weight`
    /// if the file has a `radius` or an `r`.
    pub has_radii: bool,
    /// How distance is measured.
    pub space: Option<Space>,
    /// The decimal mark.
    pub decimal: Option<char>,
}

/// The obstacles of one or more files, with their names.
#[derive(Debug)]
pub struct Places {
    space: Space,
    coordinates: Vec<String>,
    obstacles: Vec<Obstacle>,
    /// Empty for a place that is known by its position alone.
    names: Vec<Box<str>>,
}

impl Places {
    /// Obstacles without names, over the given `coordinates`.
    pub fn new(space: Space, coordinates: Vec<String>, obstacles: Vec<Obstacle>) -> Self {
        Self { space, coordinates, names: vec!["".into(); obstacles.len()], obstacles }
    }

    /// Reads GeoJSON if the text begins with `{`, and CSV otherwise.
    pub fn read(source: &Source, options: &PlaceOptions) -> Result<Self, Error> {
        if source.text().trim_start().starts_with('{') {
            return features::read(source, options);
        }
        table::read(source.text(), options).map_err(|fault| source.locate(fault))
    }

    /// How distance is measured.
    pub fn space(&self) -> Space {
        self.space
    }

    /// Adds the places of another file.
    pub fn append(&mut self, mut other: Self) {
        self.obstacles.append(&mut other.obstacles);
        self.names.append(&mut other.names);
    }

    /// Hands over the obstacles. Their names stay.
    pub fn take_obstacles(&mut self) -> Vec<Obstacle> {
        std::mem::take(&mut self.obstacles)
    }

    /// The names of the coordinates; on the sphere, the longitude's comes first.
    pub fn coordinates(&self) -> &[String] {
        &self.coordinates
    }

    /// The name of obstacle `index`. Those past the files' own are the places found in turn.
    pub fn name(&self, index: usize) -> String {
        match self.names.get(index) {
            None => format!("place {}", index + 1 - self.names.len()),
            Some(name) if name.is_empty() => format!("point {index}"),
            Some(name) => name.to_string(),
        }
    }
}

fn to_weight(value: f64, options: &PlaceOptions) -> Result<f64, Fault> {
    if (1e-30..=1e30).contains(&value) {
        return Ok(if options.has_radii { value * value } else { value });
    }
    Err(Fault::new(
        0,
        format!(
            "a {} must be positive, not {value}",
            if options.has_radii { "radius" } else { "weight" }
        ),
    ))
}
