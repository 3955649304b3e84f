//! The files of one map, brought into one system of coordinates.

use super::Places;
use super::crs::{Kind, from_web_mercator};
use super::features::usual_coordinates;
use super::origin::{Origin, System, around};
use crate::source::Error;
use geo::{Coord, MapCoords, coord};
use ndarray::array;
use pcmp_model::scaled::Bounds;
use pcmp_site::{Obstacle, Region, Shape, Space};
use std::path::Path;

/// A region as the user gives it.
#[derive(Debug)]
#[non_exhaustive]
pub enum RegionInput {
    /// `hull`, `box` or `globe`.
    Named(String),
    /// A box, in the coordinates of the files.
    Bounds(Bounds),
    /// A file of polygons.
    File(Box<Places>),
}

/// All that the user gives of a map.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct MapInput {
    /// The obstacles of each file. The first names the coordinates.
    pub files: Vec<Places>,
    /// By default the hull.
    pub region: Option<RegionInput>,
    /// How distance is measured; by default as the files say.
    pub space: Option<Space>,
    /// Whether the whole circle is to stay in the region. A lone polygon is then the default region.
    pub keeps_inside: bool,
    /// Whether each feature is to have its own answer. Any polygons are then the default region.
    pub is_each: bool,
}

impl MapInput {
    /// The obstacles and the region in one system. Web Mercator becomes longitude and latitude,
    /// unless the space is to be flat. Files whose systems do not match are an error.
    pub fn join(mut self) -> Result<(Places, Region), Error> {
        self.find_default_region();
        let is_named = self.space.is_some();
        let region_file = match &mut self.region {
            Some(RegionInput::File(file)) => Some(&mut **file),
            _ => None,
        };
        let mut files: Vec<&mut Places> = self.files.iter_mut().chain(region_file).collect();
        let origins: Vec<Origin> = files.iter().map(|file| file.origin.clone()).collect();
        let mut warnings = compare(&origins, self.space)?;
        let space = self.space.unwrap_or_else(|| common_space(&origins));
        let is_converted = space == Space::Sphere && has(&origins, Kind::WebMercator);
        if is_converted {
            files.iter_mut().for_each(|file| convert(file));
        } else if space == Space::Sphere {
            origins.iter().try_for_each(require_degrees)?;
        }

        let first = files.first().map(|file| file.coordinates.clone());
        let is_unnamed = |names: &Vec<String>| {
            [Space::Flat, Space::Sphere].map(usual_coordinates).contains(names)
        };
        let are_outdated =
            |names: &Vec<String>| is_converted || (is_unnamed(names) && files[0].space != space);
        let first = first.filter(|names| !are_outdated(names));
        let coordinates = first.unwrap_or_else(|| match &self.region {
            Some(RegionInput::Bounds(bounds)) if bounds.lower.len() != 2 => {
                (1..=bounds.lower.len()).map(|k| format!("x{k}")).collect()
            }
            _ => usual_coordinates(space),
        });
        let mut files = self.files.into_iter();
        let mut places = files.next().unwrap_or_else(|| Places::new(space, Vec::new(), Vec::new()));
        files.for_each(|file| places.append(file));
        places.space = space;
        places.coordinates = coordinates;
        places.origin = common_origin(&origins, is_named).unwrap_or(places.origin);

        let region = match self.region {
            None => Region::Hull,
            Some(RegionInput::Named(name)) => {
                let refusal =
                    |cause: &dyn std::fmt::Display| Error::of_file(Path::new(&name), cause);
                let region = Region::named(&name, space).map_err(|error| refusal(&error))?;
                region
                    .ok_or_else(|| refusal(&"unknown region; the names are hull, box and globe"))?
            }
            Some(RegionInput::Bounds(bounds)) if is_converted => Region::Bounds(converted(bounds)),
            Some(RegionInput::Bounds(bounds)) => Region::Bounds(bounds),
            Some(RegionInput::File(mut file)) => {
                let features = file.take_polygons()?;
                places.features = std::mem::take(&mut file.features);
                places.append(*file);
                Region::Features(features)
            }
        };
        places.warnings.append(&mut warnings);
        Ok((places, region))
    }

    /// Nobody wants the largest circle between a polygon and its own hull.
    fn find_default_region(&mut self) {
        let is_wanted = self.region.is_none() && (self.keeps_inside || self.is_each);
        let Some(first) = self.files.first_mut().filter(|_| is_wanted) else { return };
        if !first.obstacles.iter().all(|obstacle| matches!(obstacle.shape(), Shape::Polygon(_))) {
            return;
        }
        let is_region = self.is_each || first.positions.first() == first.positions.last();
        let cause = match is_region {
            true => "its polygons are taken as the region, as if given with --region",
            false => {
                "its polygons are obstacles; for the largest circle inside them, give it with --region"
            }
        };
        first.warnings.push(first.origin.error(cause).to_string());
        if is_region {
            self.region = Some(RegionInput::File(Box::new(self.files.remove(0))));
        }
    }
}

fn has(origins: &[Origin], kind: Kind) -> bool {
    origins.iter().any(|origin| origin.kind() == Some(kind))
}

/// Refuses files that do not match, and returns warnings about those that may not.
fn compare(origins: &[Origin], space: Option<Space>) -> Result<Vec<String>, Error> {
    let mut warnings = Vec::new();
    for (k, first) in origins.iter().enumerate() {
        for second in &origins[k + 1..] {
            let both = format!(
                "it is in {}, but {} is in {}",
                first.describe(),
                second.file,
                second.describe()
            );
            let is_same = first.crs().zip(second.crs()).map_or(Some(true), |(a, b)| a.is_same(b));
            if is_same == Some(false) || excludes(first, second) || excludes(second, first) {
                return Err(first.error(format!("{both}: convert one, as with `ogr2ogr -t_srs`")));
            } else if space.is_none()
                && (speaks_against(first, second) || speaks_against(second, first))
            {
                return Err(
                    first.error(format!("{both}: convert one, or give --plane if they do match"))
                );
            } else if is_same.is_none() {
                warnings.push(
                    first.error(format!("{both}; they are taken to be the same")).to_string(),
                );
            }
        }
    }
    Ok(warnings)
}

/// Whether `stated` says that it is in degrees, and `other` cannot be.
fn excludes(stated: &Origin, other: &Origin) -> bool {
    let is_other = match other.kind() {
        Some(kind) => kind != Kind::Degrees,
        None => {
            matches!(other.system, System::Grid) || (other.extent.is_some() && !other.fits_globe())
        }
    };
    stated.kind() == Some(Kind::Degrees) && stated.fits_globe() && is_other
}

/// Whether `likely` seems to be in degrees, and `other` lies far beyond them.
fn speaks_against(likely: &Origin, other: &Origin) -> bool {
    let is_projected =
        other.kind().is_some_and(|kind| kind != Kind::Degrees) && !other.fits_globe();
    let is_grid = matches!(other.system, System::Grid) && other.is_far_from_globe();
    let is_small = likely.kind().is_none() && likely.fits_globe();
    (likely.may_be_degrees() && other.is_far_from_globe())
        || (is_small && (is_projected || is_grid))
}

/// What any file states goes before what the first suggests.
fn common_space(origins: &[Origin]) -> Space {
    let is_flat = |origin: &Origin| origin.kind().is_some() || !origin.fits_globe();
    if has(origins, Kind::Degrees) || has(origins, Kind::WebMercator) {
        Space::Sphere
    } else if origins.iter().any(is_flat) {
        Space::Flat
    } else {
        origins.first().map_or(Space::Flat, Origin::space)
    }
}

/// The origin that says most, over the extent of all.
fn common_origin(origins: &[Origin], is_space_named: bool) -> Option<Origin> {
    let rank = |origin: &&Origin| match origin.system {
        System::Declared(_) => 0,
        System::Degrees | System::Grid => 1,
        System::Unknown | System::UsuallyDegrees => 2,
        System::Numbers => 3,
    };
    let mut common = origins.iter().min_by_key(rank)?.clone();
    common.extent = origins.iter().filter_map(|origin| origin.extent).reduce(around);
    if is_space_named && common.crs().is_none() {
        common.system = System::Numbers;
    }
    Some(common)
}

fn require_degrees(origin: &Origin) -> Result<(), Error> {
    match origin.crs() {
        Some(crs) if crs.kind != Kind::Degrees => {
            Err(origin.error(format!("it is in {}, but a sphere needs degrees", origin.describe())))
        }
        Some(crs) if origin.extent.is_some() && !origin.fits_globe() => Err(origin.error(format!(
            "it declares degrees ({}), but has coordinates beyond them; for plane ones give --plane",
            crs.name
        ))),
        _ => Ok(()),
    }
}

/// Turns Web Mercator into longitude and latitude.
fn convert(file: &mut Places) {
    for obstacle in &mut file.obstacles {
        let converted = match obstacle.shape() {
            Shape::Point(at) if at.len() == 2 => {
                let Coord { x, y } = from_web_mercator(coord! { x: at[0], y: at[1] });
                Obstacle::point(array![x, y])
            }
            Shape::Line(line) => Obstacle::line(line.map_coords(from_web_mercator)),
            Shape::Polygon(polygon) => Obstacle::polygon(polygon.map_coords(from_web_mercator)),
            _ => continue,
        };
        *obstacle = converted.with_weight(obstacle.weight());
    }
}

/// Bounds in Web Mercator as degrees. Those that fit the globe are degrees already.
fn converted(bounds: Bounds) -> Bounds {
    let corners = [&bounds.lower, &bounds.upper];
    if corners.iter().any(|corner| corner.len() != 2) {
        return bounds;
    }
    let corners = corners.map(|corner| coord! { x: corner[0], y: corner[1] });
    if corners.into_iter().all(super::origin::is_on_globe) {
        return bounds;
    }
    let [lower, upper] = corners.map(from_web_mercator).map(|at| array![at.x, at.y]);
    Bounds { lower, upper }
}
