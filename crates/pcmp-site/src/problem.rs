//! Obstacles and regions.

use crate::area::Area;
use geo::{CoordsIter, LineString, MultiPolygon, Polygon};
use ndarray::{Array1, array};
use pcmp_model::scaled::Bounds;
use pcmp_model::{MAX_VARIABLES, ModelError};

/// How distance is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    /// Euclidean, in any number of dimensions.
    Flat,
    /// Along great circles, in metres. Points are longitude and latitude in degrees, and the edges
    /// of lines and polygons are straight in those, as in GeoJSON.
    Sphere,
}

/// What an obstacle covers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// One point.
    Point(Box<[f64]>),
    /// A chain of segments, in two dimensions.
    Line(LineString),
    /// An area, in two dimensions.
    Polygon(Box<Polygon>),
}

/// Something to stay far from.
#[derive(Clone, Debug, PartialEq)]
pub struct Obstacle {
    pub(crate) shape: Shape,
    pub(crate) weight: f64,
}

impl Obstacle {
    /// A point.
    pub fn point(at: Array1<f64>) -> Self {
        Self { shape: Shape::Point(at.iter().copied().collect()), weight: 1.0 }
    }

    /// A line.
    pub fn line(line: LineString) -> Self {
        Self { shape: Shape::Line(line), weight: 1.0 }
    }

    /// A polygon, whose inside is at distance zero.
    pub fn polygon(polygon: Polygon) -> Self {
        Self { shape: Shape::Polygon(Box::new(polygon)), weight: 1.0 }
    }

    /// Divides the squared distance by `weight`, so a heavier obstacle is kept farther away.
    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// What it covers.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// Its weight.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// Its point or its vertices, in two dimensions.
    pub(crate) fn for_each_vertex(&self, mut visit: impl FnMut([f64; 2])) {
        match &self.shape {
            Shape::Point(at) => visit([at[0], at[1]]),
            Shape::Line(line) => line.coords().for_each(|c| visit([c.x, c.y])),
            Shape::Polygon(polygon) => polygon.coords_iter().for_each(|c| visit([c.x, c.y])),
        }
    }
}

/// Where the place may lie.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Region {
    /// The obstacles' convex hull. On the sphere it is the whole globe if no hemisphere holds them.
    Hull,
    /// The least box around the obstacles; on the sphere it may cross the 180th meridian.
    Box,
    /// A box. On the sphere, a first longitude above the second crosses the 180th meridian.
    Bounds(Bounds),
    /// Polygons, which may have holes, in two dimensions.
    Polygons(MultiPolygon),
}

impl Region {
    /// The whole sphere.
    pub fn globe() -> Self {
        Self::Bounds(Bounds { lower: array![-180.0, -90.0], upper: array![180.0, 90.0] })
    }

    /// The region called `hull`, `box` or `globe`, in any case; `None` for another name.
    pub fn named(name: &str, space: Space) -> Result<Option<Self>, Error> {
        Ok(match (name.to_lowercase().as_str(), space) {
            ("hull", _) => Some(Self::Hull),
            ("box", _) => Some(Self::Box),
            ("globe", Space::Sphere) => Some(Self::globe()),
            ("globe", _) => {
                return Err(Error::Region("`globe` needs longitudes and latitudes".into()));
            }
            _ => None,
        })
    }
}

/// Why a [`Problem`] could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An obstacle is malformed.
    #[error("obstacle {index}: {cause}")]
    Obstacle {
        /// Its position, from 0.
        index: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// The region is malformed, or does not fit the obstacles.
    #[error("the region: {0}")]
    Region(String),
    /// The whole circle cannot be kept inside.
    #[error("keeping the whole circle inside {0}")]
    Inside(&'static str),
}

/// The farthest place from some obstacles within a region.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) space: Space,
    pub(crate) dimension: usize,
    pub(crate) obstacles: Vec<Obstacle>,
    pub(crate) region: Region,
    /// The region as convex parts, in two dimensions.
    pub(crate) area: Option<Area>,
    pub(crate) is_inside: bool,
}

impl Problem {
    /// Checks the obstacles and the region. There may be no obstacles if the circle is then to be
    /// kept [`inside`](Self::inside) polygons or bounds.
    pub fn new(space: Space, obstacles: Vec<Obstacle>, region: Region) -> Result<Self, Error> {
        let dimension = match (obstacles.first().map(|first| &first.shape), &region) {
            _ if space == Space::Sphere => 2,
            (Some(Shape::Point(at)), _) => at.len(),
            (None, Region::Bounds(bounds)) => bounds.lower.len(),
            (None, Region::Hull | Region::Box) => {
                return Err(Error::Region(
                    "a hull or a box needs points or other obstacles".into(),
                ));
            }
            _ => 2,
        };
        for (index, obstacle) in obstacles.iter().enumerate() {
            check(obstacle, space, dimension).map_err(|cause| Error::Obstacle { index, cause })?;
        }
        check_region(&region, space, dimension).map_err(Error::Region)?;
        let area = (dimension == 2)
            .then(|| Area::new(space, &region, &obstacles))
            .transpose()
            .map_err(Error::Region)?;
        Ok(Self { space, dimension, obstacles, region, area, is_inside: false })
    }

    /// Requires the whole circle to lie in the region, not only its centre.
    pub fn inside(self) -> Result<Self, Error> {
        if self.obstacles.iter().any(|obstacle| obstacle.weight != 1.0) {
            return Err(Error::Inside("has no meaning with weights"));
        } else if self.dimension > 2 && self.region == Region::Hull {
            return Err(Error::Inside("a hull works in up to two dimensions; give a box"));
        }
        Ok(Self { is_inside: true, ..self })
    }

    /// How distance is measured.
    pub fn space(&self) -> Space {
        self.space
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The obstacles, in the order given.
    pub fn obstacles(&self) -> &[Obstacle] {
        &self.obstacles
    }

    /// The rings around the region, for drawing it in two dimensions. Longitudes continue past 180.
    pub fn outline(&self) -> &[Vec<[f64; 2]>] {
        self.area.as_ref().map_or(&[], |area| &area.rings)
    }
}

fn check_vertex(at: &[f64], space: Space) -> Result<(), String> {
    ModelError::check_numbers("a coordinate", at).map_err(|error| error.to_string())?;
    match *at {
        [_, latitude] if space == Space::Sphere && latitude.abs() > 90.0 => {
            Err(format!("the latitude {latitude} is beyond a pole"))
        }
        [longitude, _] if space == Space::Sphere && longitude.abs() > 360.0 => {
            Err(format!("the longitude {longitude} is out of range"))
        }
        _ => Ok(()),
    }
}

fn check(obstacle: &Obstacle, space: Space, dimension: usize) -> Result<(), String> {
    if !(1e-60..=1e60).contains(&obstacle.weight) {
        return Err(format!("its weight is {}, but must be positive", obstacle.weight));
    }
    let own = if let Shape::Point(at) = &obstacle.shape { at.len() } else { 2 };
    if own != dimension || !(1..=MAX_VARIABLES).contains(&own) {
        return Err(format!(
            "it has {own} coordinates, expected {}",
            dimension.clamp(1, MAX_VARIABLES)
        ));
    }
    if let Shape::Point(at) = &obstacle.shape {
        return check_vertex(at, space);
    }
    let mut verdicts = Vec::new();
    obstacle.for_each_vertex(|at| verdicts.push(check_vertex(&at, space)));
    if verdicts.is_empty() {
        Err("it has no vertices".into())
    } else {
        verdicts.into_iter().collect()
    }
}

fn check_region(region: &Region, space: Space, dimension: usize) -> Result<(), String> {
    match region {
        Region::Hull | Region::Box => Ok(()),
        Region::Bounds(Bounds { lower, upper })
            if lower.len() != dimension || upper.len() != dimension =>
        {
            Err(format!("its bounds must have {dimension} coordinates"))
        }
        Region::Bounds(Bounds { lower, upper }) => {
            [lower, upper]
                .into_iter()
                .try_for_each(|corner| check_vertex(&corner.to_vec(), space))?;
            match (usize::from(space == Space::Sphere)..dimension).find(|&j| lower[j] > upper[j]) {
                Some(j) => Err(format!(
                    "the lower bound {} is above the upper bound {}",
                    lower[j], upper[j]
                )),
                None => Ok(()),
            }
        }
        Region::Polygons(_) if dimension != 2 => {
            Err(format!("polygons need two coordinates, not {dimension}"))
        }
        Region::Polygons(polygons) => {
            polygons.coords_iter().try_for_each(|c| check_vertex(&[c.x, c.y], space))
        }
    }
}
