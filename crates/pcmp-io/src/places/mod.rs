//! Places and regions from tables, GeoJSON and shapefiles.

mod agreement;
pub(crate) mod crs;
mod features;
mod geojson;
mod join;
mod notes;
pub(crate) mod origin;
mod rings;
mod shapes;
mod tabular;
mod well_known;
mod workbook;

pub use join::{MapInput, RegionInput, RuleInput};
pub use tabular::Axis;
pub(crate) use tabular::geometries::parse as parse_geometry;

use crate::source::{Binary, Error, Source};
use crate::table::{Answers, TopRows};
use geo::MultiPolygon;
use ndarray::Array1;
use notes::StatedUnit;
use origin::{Origin, System};
use pcmp_site::{Obstacle, Rule, Shape, Space};

/// What the user says about a file of places. Whatever is `None` is found from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlaceOptions {
    /// The coordinate columns, or the one column that holds both coordinates or a geometry.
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
    /// What the rows at the top of a table are, where they could be data or not.
    pub top_rows: Option<TopRows>,
    /// The axis that comes first where both share a cell, and the file does not say.
    pub first_axis: Option<Axis>,
    /// Whether numbers are taken as they are written, whatever unit or direction their header names.
    pub ignores_units: bool,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// Whether rows that cannot be used are left out with a warning, rather than refused.
    pub skips_bad_rows: bool,
    /// Whether the file is a region, so that a table's column of geometries goes before its columns
    /// of coordinates.
    pub is_region: bool,
    /// Whether the user's `columns` and `sheet` go to another file, so that no error suggests them.
    pub is_further_file: bool,
}

impl PlaceOptions {
    /// The options of a map's file at this `position`, from 0. Columns and sheets are named for the first.
    pub fn for_file(&self, position: usize) -> Self {
        match position {
            0 => self.clone(),
            _ => Self {
                columns: None,
                name: None,
                sheet: None,
                is_further_file: true,
                ..self.clone()
            },
        }
    }

    fn answers(&self) -> Answers {
        Answers { decimal: self.decimal, top_rows: self.top_rows }
    }

    /// How the user can choose between two parts of the file, for which there is a `flag`.
    fn way_to_choose(&self, flag: &str) -> String {
        match self.is_further_file {
            true => format!("keep only one in this file, as {flag} is for the first file"),
            false => format!("choose with {flag}"),
        }
    }
}

/// The obstacles of one or more files, with their names.
#[derive(Debug)]
pub struct Places {
    space: Space,
    coordinates: Vec<String>,
    obstacles: Vec<Obstacle>,
    /// Empty for a place that is known by its position alone.
    names: Vec<Box<str>>,
    /// For each obstacle, the position of its feature or row in its file, from 0.
    positions: Vec<u32>,
    /// The names and positions of the region's features.
    features: Vec<(Box<str>, u32)>,
    /// The rules and the candidates that [`MapInput`] gave with these places. Each rule has its file's name.
    rules: Vec<(Rule, String)>,
    candidates: Option<Vec<Array1<f64>>>,
    candidate_names: Vec<String>,
    origin: Origin,
    /// The unit of the radii, until they are converted.
    radius_unit: Option<StatedUnit>,
    warnings: Vec<String>,
}

impl Places {
    /// Where the region's `k`-th feature stands in its file, from 0.
    pub(crate) fn feature_position(&self, k: usize) -> usize {
        self.features.get(k).map_or(k, |own| own.1 as usize)
    }

    /// The name that GeoJSON gives to the projection that the coordinates are in.
    pub(crate) fn projection_name(&self) -> Option<String> {
        self.origin.crs().filter(|_| self.space == Space::Flat).map(crs::Crs::member_name)
    }

    /// Obstacles without names, over the given `coordinates`.
    pub fn new(space: Space, coordinates: Vec<String>, obstacles: Vec<Obstacle>) -> Self {
        let system = if space == Space::Sphere { System::Degrees } else { System::Numbers };
        Self {
            space,
            coordinates,
            names: vec!["".into(); obstacles.len()],
            positions: (0..obstacles.len() as u32).collect(),
            features: Vec::new(),
            rules: Vec::new(),
            candidates: None,
            candidate_names: Vec::new(),
            origin: Origin::new("the array", system, &obstacles),
            obstacles,
            radius_unit: None,
            warnings: Vec::new(),
        }
    }

    /// Reads a table, a workbook, GeoJSON, well-known text or a shapefile, as its content says.
    /// The coordinates stay as they are; [`MapInput`] brings those of several files together.
    pub fn read(source: &Source, options: &PlaceOptions) -> Result<Self, Error> {
        let text = source.text().trim_start_matches(geojson::is_separator);
        match source.binary() {
            Some(Binary::Shapefile(files)) => shapes::read(source, files, options),
            Some(Binary::Workbook(bytes)) => workbook::read(source, bytes, options),
            Some(Binary::Nl(_)) => {
                Err(source.error("this is a model for `pcmp solve`, not places"))
            }
            None if text.starts_with('{')
                || source.has_extension("geojson") && text.starts_with('[') =>
            {
                geojson::read(source, options)
            }
            None if well_known::begins(text) => well_known::read(source, options),
            None if text.starts_with("<?xml") || text.starts_with("<kml") => Err(source.error(
                "this is XML, such as KML, GPX or GML; convert it with `ogr2ogr out.geojson FILE`",
            )),
            None => tabular::read(source, options).map_err(|fault| source.locate(fault)),
        }
    }

    /// Reads a file of candidates or of a rule. It shares the `columns` of the map's first file, if it has them.
    pub fn read_further(source: &Source, first: &PlaceOptions) -> Result<Self, Error> {
        let own = first.for_file(1);
        let shared = first
            .columns
            .clone()
            .map(|columns| PlaceOptions { columns: Some(columns), ..own.clone() });
        match shared.map(|shared| Self::read(source, &shared)) {
            Some(Ok(places)) => Ok(places),
            Some(Err(error)) => Self::read(source, &own).map_err(|_| error),
            None => Self::read(source, &own),
        }
    }

    /// How distance is measured.
    pub fn space(&self) -> Space {
        self.space
    }

    /// Adds the places of another file.
    pub(crate) fn append(&mut self, mut other: Self) {
        self.obstacles.append(&mut other.obstacles);
        self.names.append(&mut other.names);
        self.positions.append(&mut other.positions);
        self.warnings.append(&mut other.warnings);
    }

    /// Hands over the obstacles. Their names stay.
    pub fn take_obstacles(&mut self) -> Vec<Obstacle> {
        self.positions = Vec::new();
        std::mem::take(&mut self.obstacles)
    }

    /// The rules that [`MapInput`] gave with these places, each with the name of its file.
    pub fn rules(&self) -> &[(Rule, String)] {
        &self.rules
    }

    /// Hands over the candidates that [`MapInput`] gave with these places. Their names stay.
    pub fn take_candidates(&mut self) -> Option<Vec<Array1<f64>>> {
        self.candidates.take()
    }

    /// The name of candidate `index`.
    pub(crate) fn candidate_name(&self, index: usize) -> Option<&str> {
        self.candidate_names.get(index).map(String::as_str)
    }

    /// Whether the coordinates may be factors in units of their own, since nothing says that they are a map's.
    pub fn may_be_factors(&self) -> bool {
        match self.origin.system {
            System::Numbers => true,
            System::Unknown => {
                self.space == Space::Flat
                    && !self.coordinates.first().is_some_and(|name| tabular::names_plane(name))
            }
            _ => false,
        }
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

    /// The name of feature `index` of the region that [`MapInput`] gave with these places.
    pub fn feature_name(&self, index: usize) -> String {
        self.features.get(index).map_or(format!("feature {}", index + 1), |own| own.0.to_string())
    }

    /// What was left out. Tell the user.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    /// The polygons of each feature, whose names and positions go to `features`.
    fn take_polygons(&mut self) -> Result<Vec<MultiPolygon>, Error> {
        let mut features = Vec::new();
        let mut start = 0;
        for positions in self.positions.chunk_by(|a, b| a == b) {
            let name = &self.names[start];
            let shapes = self.obstacles[start..][..positions.len()].iter().map(Obstacle::shape);
            let polygons: MultiPolygon = shapes
                .filter_map(|shape| {
                    if let Shape::Polygon(polygon) = shape {
                        Some((**polygon).clone())
                    } else {
                        None
                    }
                })
                .collect();
            if polygons.0.is_empty() {
                let cause = "a region is made of polygons, but this is a point or a line";
                return Err(self.origin.error(format!("{name}: {cause}")));
            } else if polygons.0.len() < positions.len() {
                let cause = "its points and lines are no part of the region";
                self.warnings.push(self.origin.error(format!("{name}: {cause}")).to_string());
            }
            self.features.push((name.clone(), positions[0]));
            features.push(polygons);
            start += positions.len();
        }
        self.obstacles.clear();
        self.names.clear();
        self.positions.clear();
        Ok(features)
    }
}

/// All polygons of a file, in its own coordinates. A feature without any is an error.
pub fn read_region(source: &Source) -> Result<MultiPolygon, Error> {
    let options = PlaceOptions { is_region: true, ..PlaceOptions::default() };
    Ok(Places::read(source, &options)?.take_polygons()?.into_iter().flatten().collect())
}
