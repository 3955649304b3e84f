//! Obstacles and regions.

use crate::Rule;
use crate::region::Area;
use crate::region::paths::Path;
use crate::region::polygons::has_area;
use crate::warning::place;
use geo::{CoordsIter, LineString, MultiPolygon, Polygon};
use ndarray::{Array1, array};
use pcmp_model::scaled::Bounds;
use pcmp_model::{MAX_DENSE_VARIABLES, ModelError};
use std::sync::OnceLock;

/// Files miss a pole by rounding errors of up to this many degrees.
const BEYOND_POLE: f64 = 1e-9;

/// The edges on a sphere may add up to this many degrees, each of which takes 150 bytes. All the
/// world's roads are about a seventh of it.
const MAX_TOTAL_DEGREES: f64 = 5e6;

/// How distance is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    /// Euclidean, in any number of dimensions.
    Flat,
    /// Along great circles, in metres. Points are longitude and latitude in degrees, and the edges
    /// of lines and polygons are straight in those, as in GeoJSON.
    Sphere,
}

/// Which way an edge runs on the sphere if its ends are more than 180 degrees of longitude apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LongEdges {
    /// The one way that gives a ring with an area whose long edges cross nothing. In a line, the short
    /// way if that is a step like its others. Otherwise the problem is refused.
    #[default]
    Auto,
    /// Across the 180th meridian, unless the edge spans the whole map.
    Short,
    /// Straight across the map, as the GeoJSON standard has it.
    Straight,
}

impl LongEdges {
    /// The rule called `auto`, `short` or `straight`.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "auto" => Some(Self::Auto),
            "short" => Some(Self::Short),
            "straight" => Some(Self::Straight),
            _ => None,
        }
    }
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

    /// Those of its point; none for a line or a polygon.
    pub(crate) fn coordinates(&self) -> &[f64] {
        if let Shape::Point(at) = &self.shape { at } else { &[] }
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
    /// The union of polygons, in two dimensions. They may have holes, touch and overlap, and a ring
    /// that crosses itself holds all that it encloses.
    Polygons(MultiPolygon),
    /// The same, in groups that [`solve_each`](crate::solve_each) answers one by one.
    Features(Vec<MultiPolygon>),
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

    /// The polygons of each feature; none for a hull or a box.
    pub(crate) fn features(&self) -> Vec<&[Polygon]> {
        match self {
            Self::Polygons(polygons) => polygons.0.chunks(1).collect(),
            Self::Features(features) => features.iter().map(|feature| &feature.0[..]).collect(),
            Self::Hull | Self::Box | Self::Bounds(_) => Vec::new(),
        }
    }

    /// Each polygon, with the position of its feature.
    pub(crate) fn polygons(&self) -> impl Iterator<Item = (usize, &Polygon)> {
        let features = self.features().into_iter().enumerate();
        features.flat_map(|(k, feature)| feature.iter().map(move |polygon| (k, polygon)))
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
    /// A rule, the spacing, the candidates or the scale are malformed.
    #[error("{0}")]
    Rule(String),
}

/// The farthest place from some obstacles within a region.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) space: Space,
    pub(crate) dimension: usize,
    pub(crate) obstacles: Vec<Obstacle>,
    pub(crate) region: Region,
    pub(crate) is_inside: bool,
    pub(crate) long_edges: LongEdges,
    pub(crate) rules: Vec<Rule>,
    pub(crate) spacing: Option<f64>,
    pub(crate) candidates: Option<Vec<Obstacle>>,
    /// The box whose sides count as 1, if distances are scaled.
    pub(crate) ranges: Option<Bounds>,
    /// The region in two dimensions, once it is needed.
    pub(crate) area: OnceLock<Area>,
    pub(crate) outline: OnceLock<Vec<Vec<[f64; 2]>>>,
}

impl Problem {
    /// Checks the obstacles and the region. There may be no obstacles in polygons or bounds, if the circle is then to be
    /// kept [`inside`](Self::inside) them, or if several places are chosen [together](crate::solve_together).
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
            check_obstacle(obstacle, space, dimension)
                .map_err(|cause| Error::Obstacle { index, cause })?;
        }
        check_region(&region, space, dimension).map_err(Error::Region)?;
        if space == Space::Sphere {
            check_total_length(&obstacles, &region)?;
        }
        Ok(Self {
            space,
            dimension,
            obstacles,
            region,
            is_inside: false,
            long_edges: LongEdges::Auto,
            rules: Vec::new(),
            spacing: None,
            candidates: None,
            ranges: None,
            area: OnceLock::new(),
            outline: OnceLock::new(),
        })
    }

    /// Says which way long edges run on the sphere.
    pub fn with_long_edges(self, long_edges: LongEdges) -> Self {
        Self { long_edges, area: OnceLock::new(), outline: OnceLock::new(), ..self }
    }

    /// Refuses an edge that could be meant either way round the sphere, as the solvers do.
    pub fn check_long_edges(&self) -> Result<(), Error> {
        if self.space == Space::Flat || self.long_edges != LongEdges::Auto {
            return Ok(());
        }
        let doubt = |paths: Vec<Path>| {
            let [from, to] = paths.iter().find_map(|path| path.doubt)?.map(place);
            Some(format!(
                "the edge from {from} to {to} could cross the 180th meridian or the map: \
                 give --long-edges short or --long-edges straight"
            ))
        };
        let rings = |polygon: &Polygon| Path::rings(polygon, self.space, self.long_edges);
        if let Some(cause) = self.region.polygons().find_map(|own| doubt(rings(own.1))) {
            return Err(Error::Region(cause));
        }
        if let Some(cause) =
            self.rules.iter().flat_map(Rule::features).find_map(|own| doubt(self.paths_of(own)))
        {
            return Err(Error::Rule(cause));
        }
        let mut obstacles = self.obstacles.iter().enumerate();
        let found = obstacles.find_map(|(index, own)| Some((index, doubt(self.paths_of(own))?)));
        found.map_or(Ok(()), |(index, cause)| Err(Error::Obstacle { index, cause }))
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
        if self.dimension != 2 {
            return &[];
        }
        self.outline.get_or_init(|| self.area().outline(self))
    }

    /// The same rings for each polygon apart, the outer one first.
    pub fn outline_by_polygon(&self) -> Vec<&[Vec<[f64; 2]>]> {
        let mut rest = self.outline();
        let counts = self.region.polygons().map(|(_, polygon)| 1 + polygon.interiors().len());
        let mut groups: Vec<_> = counts.filter_map(|count| rest.split_off(..count)).collect();
        groups.extend((!rest.is_empty()).then_some(rest));
        groups
    }

    /// The line or the rings of an obstacle as this problem reads them; none for a point. Their
    /// edges are straight in the coordinates, and longitudes continue past 180.
    pub fn paths(&self, obstacle: &Obstacle) -> Vec<Vec<[f64; 2]>> {
        self.paths_of(obstacle).into_iter().map(|path| path.points).collect()
    }

    fn paths_of(&self, obstacle: &Obstacle) -> Vec<Path> {
        match &obstacle.shape {
            Shape::Point(_) => Vec::new(),
            Shape::Line(line) => vec![Path::line(line, self.space, self.long_edges)],
            Shape::Polygon(polygon) => Path::rings(polygon, self.space, self.long_edges),
        }
    }

    pub(crate) fn area(&self) -> &Area {
        self.area.get_or_init(|| Area::new(self))
    }
}

fn check_vertex(at: &[f64], space: Space) -> Result<(), String> {
    ModelError::check_numbers("a coordinate", at).map_err(|error| error.to_string())?;
    match *at {
        [_, latitude] if space == Space::Sphere && latitude.abs() > 90.0 + BEYOND_POLE => {
            Err(format!("the latitude {latitude} is beyond a pole"))
        }
        [longitude, _] if space == Space::Sphere && longitude.abs() > 360.0 => {
            Err(format!("the longitude {longitude} is out of range"))
        }
        _ => Ok(()),
    }
}

pub(crate) fn check_obstacle(
    obstacle: &Obstacle,
    space: Space,
    dimension: usize,
) -> Result<(), String> {
    if !(1e-60..=1e60).contains(&obstacle.weight) {
        return Err(format!("its weight is {}, but must be positive", obstacle.weight));
    }
    let own = if let Shape::Point(at) = &obstacle.shape { at.len() } else { 2 };
    if own != dimension || !(1..=MAX_DENSE_VARIABLES).contains(&own) {
        return Err(format!(
            "it has {own} coordinates, expected {}",
            dimension.clamp(1, MAX_DENSE_VARIABLES)
        ));
    }
    if let Shape::Point(at) = &obstacle.shape {
        return check_vertex(at, space);
    }
    let mut verdict = None;
    obstacle.for_each_vertex(|at| {
        if verdict.as_ref().is_none_or(Result::is_ok) {
            verdict = Some(check_vertex(&at, space));
        }
    });
    verdict.unwrap_or_else(|| Err("it has no vertices".into()))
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
        Region::Polygons(_) | Region::Features(_) if dimension != 2 => {
            Err(format!("polygons need two coordinates, not {dimension}"))
        }
        Region::Polygons(_) | Region::Features(_) => {
            let polygons = || region.polygons().map(|entry| entry.1);
            let mut vertices = polygons().flat_map(Polygon::coords_iter);
            vertices.try_for_each(|c| check_vertex(&[c.x, c.y], space))?;
            let encloses = |polygon: &Polygon| {
                let rings = Path::rings(polygon, space, LongEdges::Auto);
                rings.iter().any(|ring| has_area(&ring.points))
            };
            if polygons().any(encloses) {
                Ok(())
            } else {
                Err("it has no polygon with an area".into())
            }
        }
    }
}

pub(crate) fn check_total_length(obstacles: &[Obstacle], region: &Region) -> Result<(), Error> {
    let of_line = |line: &LineString| -> f64 {
        line.lines().map(|edge| edge.dx().abs().max(edge.dy().abs())).sum()
    };
    let of_polygon = |polygon: &Polygon| -> f64 {
        [polygon.exterior()].into_iter().chain(polygon.interiors()).map(of_line).sum()
    };
    let cause = || format!("the edges add up to more than {MAX_TOTAL_DEGREES} degrees");
    let mut total: f64 = region.polygons().map(|(_, polygon)| of_polygon(polygon)).sum();
    if total > MAX_TOTAL_DEGREES {
        return Err(Error::Region(cause()));
    }
    for (index, obstacle) in obstacles.iter().enumerate() {
        total += match &obstacle.shape {
            Shape::Point(_) => 0.0,
            Shape::Line(line) => of_line(line),
            Shape::Polygon(polygon) => of_polygon(polygon),
        };
        if total > MAX_TOTAL_DEGREES {
            return Err(Error::Obstacle { index, cause: cause() });
        }
    }
    Ok(())
}
