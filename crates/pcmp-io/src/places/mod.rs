//! Places and regions from tables, GeoJSON and shapefiles.

mod crs;
mod features;
mod geojson;
mod join;
mod origin;
mod shapes;
mod table;
mod well_known;
mod workbook;

pub use join::{MapInput, RegionInput};

use crate::source::{Binary, Error, Source};
use geo::MultiPolygon;
use origin::{Origin, System};
use pcmp_site::{Obstacle, Shape, Space};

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
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// Whether rows that cannot be used are left out with a warning, rather than refused.
    pub skips_bad_rows: bool,
    /// Whether the file is a region, so that a table's column of geometries goes before its columns
    /// of coordinates.
    pub is_region: bool,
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
    origin: Origin,
    warnings: Vec<String>,
}

impl Places {
    /// Where the region's `k`-th feature stands in its file, from 0.
    pub(crate) fn feature_position(&self, k: usize) -> usize {
        self.features.get(k).map_or(k, |own| own.1 as usize)
    }

    /// The EPSG or Esri code of the projection that the coordinates are in.
    pub(crate) fn projection_code(&self) -> Option<u32> {
        self.origin.crs().filter(|_| self.space == Space::Flat)?.code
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
            origin: Origin::new("the array", system, &obstacles),
            obstacles,
            warnings: Vec::new(),
        }
    }

    /// Reads a table, a workbook, GeoJSON, well-known text or a shapefile, as its content says.
    /// The coordinates stay as they are; [`MapInput`] brings those of several files together.
    pub fn read(source: &Source, options: &PlaceOptions) -> Result<Self, Error> {
        let text = source.text().trim_start();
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
            None => match xml_kind(text) {
                Some(kind) => Err(source
                    .error(format!("this is {kind}; convert it with `ogr2ogr out.geojson FILE`"))),
                None => table::read(source, options).map_err(|fault| source.locate(fault)),
            },
        }
    }

    /// How distance is measured.
    pub fn space(&self) -> Space {
        self.space
    }

    /// Adds the places of another file.
    pub fn append(&mut self, mut other: Self) {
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

    /// What was left out, or had to be guessed. Tell the user.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().cloned().chain(self.origin.doubt(self.space)).collect()
    }

    /// Refuses balls about these places whose `radius`, or least own radius, is evidently in metres
    /// while the coordinates may be degrees.
    pub fn check_radius(&self, radius: Option<f64>) -> Result<(), Error> {
        let own =
            || self.obstacles.iter().map(|ball| ball.weight().sqrt()).fold(f64::INFINITY, f64::min);
        self.origin.check_radius(self.space, radius.unwrap_or_else(own))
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

fn xml_kind(text: &str) -> Option<&'static str> {
    /// The root element follows a declaration and perhaps a comment.
    const HEAD: usize = 2000;
    let head = &text[..text.floor_char_boundary(HEAD)];
    let kinds = [
        ("<kml", "KML"),
        ("<gpx", "GPX"),
        ("<osm", "OpenStreetMap XML"),
        ("<?xml", "GML or other XML"),
    ];
    kinds.into_iter().find(|kind| head.starts_with('<') && head.contains(kind.0)).map(|kind| kind.1)
}
