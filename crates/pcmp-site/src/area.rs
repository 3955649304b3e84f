//! A region in two dimensions, as convex parts.

use crate::sphere::{self, Vector, dot, plus};
use crate::surface::{Cell, Point};
use crate::{Obstacle, Region, Space};
use geo::{Area as _, ConvexHull, Coord, LineString, MultiPolygon, Polygon, TriangulateEarcut};

/// A place may lie this far outside a great circle of a hull: 6 micrometres on the Earth.
const OUTSIDE: f64 = 1e-12;

/// The points of `cell` with `normal'(x - through) <= 0` for each of `sides`.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) cell: Cell,
    /// `(normal, through)`.
    pub(crate) sides: Vec<(Point, Point)>,
}

impl Part {
    /// A convex polygon, counterclockwise and without its first vertex repeated; or a segment or a point.
    fn new(vertices: &[Point]) -> Self {
        let edges =
            vertices.iter().zip(vertices.iter().cycle().skip(1)).filter(|(from, to)| from != to);
        let sides = edges.map(|(&from, to)| ([to[1] - from[1], from[0] - to[0]], from)).collect();
        Self { cell: vertices.iter().copied().fold(Cell::EMPTY, Cell::with), sides }
    }

    /// The sides that `cell` reaches beyond; `None` if it lies wholly beyond one.
    pub(crate) fn sides_crossing(
        &self,
        cell: Cell,
    ) -> Option<impl Iterator<Item = &(Point, Point)>> {
        let (center, half) = (cell.center(), self.cell.meet(cell).map(|_| cell.half_widths())?);
        let range = move |&(normal, through): &(Point, Point)| {
            let term = |k: usize| {
                (
                    normal[k] * (center[k] - through[k]),
                    normal[k].abs() * (half[k] + 1e-15 * (center[k].abs() + through[k].abs())),
                )
            };
            (term(0).0 + term(1).0, term(0).1 + term(1).1)
        };
        let is_met = self.sides.iter().map(range).all(|(value, reach)| value <= reach);
        is_met.then(|| self.sides.iter().filter(move |side| range(side).0 > -range(side).1))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Area {
    pub(crate) parts: Vec<Part>,
    /// For a hull on the sphere: the normals with `normal'p >= 0` inside, and its corners.
    pub(crate) circles: Vec<Vector>,
    pub(crate) corners: Vec<Vector>,
    /// The boundary, in closed rings.
    pub(crate) rings: Vec<Vec<Point>>,
}

impl Area {
    pub(crate) fn new(
        space: Space,
        region: &Region,
        obstacles: &[Obstacle],
    ) -> Result<Self, String> {
        let vertices = || {
            let mut vertices = Vec::with_capacity(obstacles.len());
            obstacles.iter().for_each(|obstacle| obstacle.for_each_vertex(|at| vertices.push(at)));
            vertices
        };
        Ok(match (region, space) {
            (Region::Polygons(polygons), _) => Self::of_polygons(space, polygons)?,
            (Region::Bounds(bounds), _) => {
                let east =
                    bounds.upper[0] + if bounds.upper[0] < bounds.lower[0] { 360.0 } else { 0.0 };
                Self::of_cell(Cell {
                    lower: [bounds.lower[0], bounds.lower[1]],
                    upper: [east, bounds.upper[1]],
                })
            }
            (Region::Box, Space::Flat) => {
                Self::of_cell(vertices().into_iter().fold(Cell::EMPTY, Cell::with))
            }
            (Region::Box, Space::Sphere) => Self::of_cell(narrowest_cell(vertices())),
            (Region::Hull, Space::Flat) => {
                let mut ring = hull(vertices());
                let part = Part::new(&ring);
                ring.push(ring[0]);
                Self {
                    parts: vec![part],
                    circles: Vec::new(),
                    corners: Vec::new(),
                    rings: vec![ring],
                }
            }
            (Region::Hull, Space::Sphere) => {
                Self::of_spherical_hull(vertices().into_iter().map(|at| space.embed(at)).collect())
            }
        })
    }

    fn of_cell(cell: Cell) -> Self {
        Self {
            parts: vec![Part { cell, sides: Vec::new() }],
            circles: Vec::new(),
            corners: Vec::new(),
            rings: vec![cell.ring()],
        }
    }

    fn of_polygons(space: Space, polygons: &MultiPolygon) -> Result<Self, String> {
        let (mut parts, mut rings) = (Vec::new(), Vec::new());
        for (number, polygon) in (1..).zip(polygons) {
            let polygon = continuous(space, polygon);
            let triangles = if polygon.exterior().0.len() < 4 {
                Vec::new()
            } else {
                polygon.earcut_triangles()
            };
            let (covered, area) = (
                triangles.iter().map(|triangle| triangle.unsigned_area()).sum::<f64>(),
                polygon.unsigned_area(),
            );
            if area == 0.0 || (covered - area).abs() > 1e-7 * area {
                return Err(format!(
                    "polygon {number} has no area, crosses itself, or has a hole outside it"
                ));
            }
            for triangle in triangles.iter().filter(|triangle| triangle.signed_area() != 0.0) {
                let [a, b, c] = triangle.to_array().map(|c| [c.x, c.y]);
                parts.push(Part::new(&if triangle.signed_area() > 0.0 {
                    [a, b, c]
                } else {
                    [a, c, b]
                }));
            }
            rings.extend([polygon.exterior()].into_iter().chain(polygon.interiors()).map(points));
        }
        if parts.is_empty() {
            return Err("it has no polygon".into());
        }
        Ok(Self { parts, circles: Vec::new(), corners: Vec::new(), rings })
    }

    fn of_spherical_hull(points: Vec<Vector>) -> Self {
        let globe = Self::of_cell(Cell { lower: [-180.0, -90.0], upper: [180.0, 90.0] });
        let Some(pole) = hemisphere(&points) else { return globe };
        // The gnomonic projection takes great circles to lines.
        let [_, east, north] = sphere::frame(sphere::degrees(pole));
        let ring = hull(
            points.iter().map(|&p| [east, north].map(|axis| dot(p, axis) / dot(p, pole))).collect(),
        );
        let corners: Vec<Vector> = ring
            .iter()
            .filter_map(|at| sphere::unit(plus(plus(pole, at[0], east), at[1], north)))
            .collect();
        let edges = || corners.iter().copied().zip(corners.iter().copied().cycle().skip(1));
        let mut circles: Vec<Vector> =
            edges().filter_map(|(from, to)| sphere::normal(from, to)).collect();
        match corners[..] {
            [from, to] => circles.extend(
                sphere::normal(from, to)
                    .into_iter()
                    .flat_map(|n| [sphere::cross(n, from), sphere::cross(to, n)]),
            ),
            [only] => return Self::of_cell(Cell::EMPTY.with(sphere::degrees(only))),
            _ => {}
        }
        let along = |(from, to): (Vector, Vector)| {
            (0..=32).filter_map(move |k| {
                sphere::unit(plus(from, f64::from(k) / 32.0, plus(to, -1.0, from)))
            })
        };
        let outline =
            Space::Sphere.continuous(edges().flat_map(along).map(sphere::degrees).collect());
        Self { circles, corners, rings: vec![outline], ..globe }
    }

    /// The segments or arcs of the boundary. An edge that two rings share is none, and nor is a
    /// seam of the map.
    pub(crate) fn walls(&self, space: Space) -> Vec<(Vector, Vector)> {
        if !self.corners.is_empty() {
            return self
                .corners
                .iter()
                .copied()
                .zip(self.corners.iter().copied().cycle().skip(1))
                .collect();
        }
        let key = |at: Point| {
            [if space == Space::Sphere { at[0].rem_euclid(360.0) } else { at[0] }, at[1]]
                .map(|c| (c + 0.0).to_bits())
        };
        let edges =
            || self.rings.iter().flat_map(|ring| ring.windows(2)).map(|edge| (edge[0], edge[1]));
        let mut counts = std::collections::BTreeMap::new();
        let name = |(from, to): (Point, Point)| (key(from).min(key(to)), key(from).max(key(to)));
        edges().for_each(|edge| *counts.entry(name(edge)).or_insert(0) += 1);
        let is_pole = |(from, to): (Point, Point)| {
            space == Space::Sphere && from[1].abs() == 90.0 && to[1] == from[1]
        };
        let is_flat = self.parts.len() == 1 && space == Space::Flat;
        edges()
            .filter(|&edge| (counts[&name(edge)] == 1 || is_flat) && !is_pole(edge))
            .flat_map(|(from, to)| space.pieces(from, to))
            .collect()
    }

    /// `at` moved onto the hull on the sphere, if it lies just outside.
    pub(crate) fn enter(&self, at: Point) -> Option<Point> {
        if self.circles.is_empty() {
            return Some(at);
        }
        let p = Space::Sphere.embed(at);
        if self.circles.iter().all(|&normal| dot(normal, p) >= -OUTSIDE) {
            return Some(at);
        }
        let feet = self
            .walls(Space::Sphere)
            .into_iter()
            .map(|(from, to)| sphere::nearest_on_arc(from, to, p));
        feet.min_by(|&a, &b| sphere::angle(a, p).total_cmp(&sphere::angle(b, p)))
            .map(sphere::degrees)
    }
}

pub(crate) fn points(line: &LineString) -> Vec<Point> {
    line.coords().map(|c| [c.x, c.y]).collect()
}

/// The polygon without jumps at the 180th meridian, and with its holes in the same turn.
pub(crate) fn continuous(space: Space, polygon: &Polygon) -> Polygon {
    let exterior = space.continuous(points(polygon.exterior()));
    let middle = exterior.iter().copied().fold(Cell::EMPTY, Cell::with).center()[0];
    let hole = |ring: &LineString| {
        let ring = space.continuous(points(ring));
        let shift = ring
            .first()
            .filter(|_| space == Space::Sphere)
            .map_or(0.0, |first| sphere::unwrapped(first[0], middle) - first[0]);
        ring.into_iter().map(|[x, y]| [x + shift, y]).collect()
    };
    Polygon::new(exterior.into(), polygon.interiors().iter().map(hole).collect())
}

/// The convex hull's corners, counterclockwise.
fn hull(vertices: Vec<Point>) -> Vec<Point> {
    let mut ring = points(
        LineString(vertices.into_iter().map(Coord::from).collect()).convex_hull().exterior(),
    );
    ring.dedup();
    if ring.len() > 1 {
        ring.pop();
    }
    ring
}

/// The box that leaves out the widest gap in longitude.
fn narrowest_cell(vertices: Vec<Point>) -> Cell {
    let mut longitudes: Vec<f64> =
        vertices.iter().map(|at| sphere::unwrapped(at[0], 0.0)).collect();
    longitudes.sort_unstable_by(f64::total_cmp);
    let around = (longitudes[longitudes.len() - 1], longitudes[0] + 360.0);
    let gaps = longitudes.windows(2).map(|pair| (pair[0], pair[1]));
    let widest = gaps
        .fold(around, |widest, gap| if gap.1 - gap.0 > widest.1 - widest.0 { gap } else { widest });
    let (west, east) =
        if widest == around { (longitudes[0], around.0) } else { (widest.1, widest.0 + 360.0) };
    let latitudes = vertices.into_iter().fold(Cell::EMPTY, Cell::with);
    Cell { lower: [west, latitudes.lower[1]], upper: [east, latitudes.upper[1]] }
}

/// A pole whose open hemisphere holds all points, if there is one: the direction of the point of
/// their hull in space that is nearest to the origin, by Gilbert's steps.
fn hemisphere(points: &[Vector]) -> Option<Vector> {
    let mut nearest =
        points.iter().fold([0.0; 3], |sum, &p| plus(sum, 1.0 / points.len() as f64, p));
    for _ in 0..(200_000_000 / points.len()).clamp(200, 200_000) {
        let worst =
            points.iter().copied().min_by(|&a, &b| dot(a, nearest).total_cmp(&dot(b, nearest)))?;
        if dot(worst, nearest) > 0.25 * dot(nearest, nearest) {
            return sphere::unit(nearest);
        }
        let along = plus(worst, -1.0, nearest);
        nearest = plus(nearest, (-dot(nearest, along) / dot(along, along)).clamp(0.0, 1.0), along);
        (sphere::length(nearest) > 1e-6).then_some(())?;
    }
    None
}
