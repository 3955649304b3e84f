//! The files of one map, brought into one system of coordinates.

use super::Places;
use super::agreement::common_space;
use super::crs::{Kind, from_web_mercator};
use super::features::usual_coordinates;
use super::origin::{Origin, System, fits_globe};
use crate::source::Error;
use crate::table::units::Unit;
use geo::{Coord, MapCoords, Rect};
use ndarray::{Array1, array};
use pcmp_model::scaled::Bounds;
use pcmp_site::{Obstacle, Region, Rule, Shape, Space};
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

/// A rule, with the file of its features.
#[derive(Debug)]
#[non_exhaustive]
pub enum RuleInput {
    /// Polygons in which no place may lie.
    Exclude(Places),
    /// Features to which no place may be nearer than the distance.
    KeepAway(Places, f64),
    /// Features of which one must be within the distance of each place.
    Within(Places, f64),
}

impl RuleInput {
    fn file(&mut self) -> &mut Places {
        match self {
            Self::Exclude(file) | Self::KeepAway(file, _) | Self::Within(file, _) => file,
        }
    }

    /// The rule, with its file's name. The file's warnings go to `places`.
    fn into_rule(mut self, places: &mut Places) -> (Rule, String) {
        let file = self.file();
        let (features, name) = (file.take_obstacles(), file.origin.file.clone());
        places.warnings.append(&mut file.warnings);
        let rule = match self {
            Self::Exclude(_) => Rule::Exclude(features),
            Self::KeepAway(_, distance) => Rule::KeepAway(features, distance),
            Self::Within(_, distance) => Rule::Within(features, distance),
        };
        (rule, name)
    }
}

/// All that the user gives of a map.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct MapInput {
    /// The obstacles of each file. The first names the coordinates.
    pub files: Vec<Places>,
    /// By default the hull, or a box around everything if there are candidates.
    pub region: Option<RegionInput>,
    /// The rules that each place must meet.
    pub rules: Vec<RuleInput>,
    /// The points among which places are chosen.
    pub candidates: Option<Places>,
    /// How distance is measured; by default as the files say.
    pub space: Option<Space>,
    /// Whether the whole circle is to stay in the region. A lone polygon is then the default region.
    pub keeps_inside: bool,
    /// Whether each feature is to have its own answer. Any polygons are then the default region.
    pub is_each: bool,
}

impl MapInput {
    /// The obstacles and the region in one system, with radii in its unit. Web Mercator becomes longitude
    /// and latitude, unless the space is to be flat. It is an error if the files' systems do not match, or
    /// leave the space in doubt.
    pub fn join(mut self) -> Result<(Places, Region), Error> {
        self.find_default_region()?;
        let (region_file, bounds, is_globe) = match &mut self.region {
            Some(RegionInput::File(file)) => (Some(&mut **file), None, false),
            Some(RegionInput::Bounds(bounds)) => (None, extent_of(bounds), false),
            Some(RegionInput::Named(name)) => (None, None, name.eq_ignore_ascii_case("globe")),
            None => (None, None, false),
        };
        let mut files: Vec<&mut Places> = self
            .files
            .iter_mut()
            .chain(region_file)
            .chain(&mut self.candidates)
            .chain(self.rules.iter_mut().map(RuleInput::file))
            .collect();
        let origins: Vec<Origin> = files.iter().map(|file| file.origin.clone()).collect();
        let may_be_globe =
            |origin: &Origin| matches!(origin.system, System::Unknown | System::UsuallyDegrees);
        let implied = (is_globe && origins.iter().all(may_be_globe)).then_some(Space::Sphere);
        let space = common_space(&origins, bounds, self.space.or(implied))?;
        let is_converted = space == Space::Sphere
            && origins.iter().any(|origin| origin.kind() == Some(Kind::WebMercator));
        let unit = match space {
            Space::Sphere => Some(Unit::METRE),
            Space::Flat => origins.iter().find_map(plane_unit),
        };
        for file in &mut files {
            file.convert_radii(unit.as_ref())?;
            if space == Space::Sphere {
                file.drop_heights();
            }
            if is_converted {
                convert(file);
            }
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
        if let Some(declared) = origins.into_iter().find(|origin| origin.crs().is_some()) {
            places.origin = declared;
        }

        let rules = self.rules.into_iter().map(|rule| rule.into_rule(&mut places)).collect();
        places.rules = rules;
        if let Some(file) = self.candidates {
            places.add_candidates(file)?;
        }

        let region = match self.region {
            None if !self.keeps_inside => {
                places.around_candidates().map_or(Region::Hull, Region::Bounds)
            }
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
        Ok((places, region))
    }

    /// Nobody wants the largest circle between a polygon and its own hull.
    fn find_default_region(&mut self) -> Result<(), Error> {
        let is_wanted = self.region.is_none() && (self.keeps_inside || self.is_each);
        let Some(first) = self.files.first().filter(|_| is_wanted) else { return Ok(()) };
        if !first.obstacles.iter().all(|obstacle| matches!(obstacle.shape(), Shape::Polygon(_))) {
            return Ok(());
        } else if !self.is_each && first.positions.first() != first.positions.last() {
            return Err(first.origin.error(
                "its polygons could be the region or obstacles: give the file with --region for the \
                 largest circle inside them, or add --region hull for the largest between them",
            ));
        }
        self.region = Some(RegionInput::File(Box::new(self.files.remove(0))));
        Ok(())
    }
}

impl Places {
    /// Brings radii whose header names a unit to the `unit` of the map's lengths.
    fn convert_radii(&mut self, unit: Option<&Unit>) -> Result<(), Error> {
        let Some(stated) = self.radius_unit.take() else { return Ok(()) };
        let factor = stated.factor_to(unit).map_err(|cause| self.origin.error(cause))?;
        for ball in &mut self.obstacles {
            *ball = ball.clone().with_weight(ball.weight() * factor * factor);
        }
        Ok(())
    }

    fn add_candidates(&mut self, mut file: Self) -> Result<(), Error> {
        let point = |(k, candidate): (usize, &Obstacle)| match candidate.shape() {
            Shape::Point(at) => Ok(Array1::from(at.to_vec())),
            _ => Err(file.origin.error(format!(
                "{}: a candidate must be a point; give areas with --region",
                file.name(k)
            ))),
        };
        self.candidates =
            Some(file.obstacles.iter().enumerate().map(point).collect::<Result<_, _>>()?);
        self.candidate_names = (0..file.obstacles.len()).map(|k| file.name(k)).collect();
        self.warnings.append(&mut file.warnings);
        if self.obstacles.is_empty() && self.origin.crs().is_none() {
            self.origin = file.origin;
        }
        Ok(())
    }

    /// The least box around the candidates and the points, if there are candidates.
    fn around_candidates(&self) -> Option<Bounds> {
        let first = self.candidates.as_ref()?.first()?;
        let mut bounds = Bounds { lower: first.clone(), upper: first.clone() };
        let points = self.obstacles.iter().filter_map(|own| {
            if let Shape::Point(at) = own.shape() { Some(&at[..]) } else { None }
        });
        for at in self.candidates.iter().flatten().filter_map(|at| at.as_slice()).chain(points) {
            for (j, &x) in at.iter().enumerate().take(first.len()) {
                (bounds.lower[j], bounds.upper[j]) =
                    (bounds.lower[j].min(x), bounds.upper[j].max(x));
            }
        }
        Some(bounds)
    }

    /// Beside a longitude and a latitude, a third coordinate is a height.
    fn drop_heights(&mut self) {
        if self.coordinates.len() != 3 || matches!(self.origin.system, System::Numbers) {
            return;
        }
        self.coordinates.pop();
        for obstacle in &mut self.obstacles {
            if let Shape::Point(at) = obstacle.shape() {
                *obstacle = Obstacle::point(array![at[0], at[1]]).with_weight(obstacle.weight());
            }
        }
    }
}

/// The unit of a file's coordinates when they are taken as a plane.
fn plane_unit(origin: &Origin) -> Option<Unit> {
    origin.unit().or((origin.kind() == Some(Kind::Degrees)).then_some(Unit::Angle(1.0)))
}

fn extent_of(bounds: &Bounds) -> Option<Rect> {
    let corner = |ends: &Array1<f64>| Some(Coord { x: *ends.get(0)?, y: *ends.get(1)? });
    Some(Rect::new(corner(&bounds.lower)?, corner(&bounds.upper)?))
}

/// Turns Web Mercator into longitude and latitude.
fn convert(file: &mut Places) {
    for obstacle in &mut file.obstacles {
        let converted = match obstacle.shape() {
            Shape::Point(at) if at.len() == 2 => {
                let Coord { x, y } = from_web_mercator(Coord { x: at[0], y: at[1] });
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
    if bounds.lower.len() != 2 || extent_of(&bounds).is_none_or(fits_globe) {
        return bounds;
    }
    let corners = [&bounds.lower, &bounds.upper].map(|corner| Coord { x: corner[0], y: corner[1] });
    let [lower, upper] = corners.map(from_web_mercator).map(|at| array![at.x, at.y]);
    Bounds { lower, upper }
}
