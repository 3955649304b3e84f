//! A region in two dimensions, in the form that the search asks its questions of.

mod boxes;
pub(crate) mod paths;
pub(crate) mod polygons;
pub(crate) mod walls;

use crate::geometry::hull::{self, SphericalHull};
use crate::geometry::metric::Surface;
use crate::geometry::plane::{self, Point, Rectangle};
use crate::geometry::shape::Shape;
use crate::geometry::sphere::{self, Vector};
use crate::warning::Subject;
use crate::{Problem, Region, Space};
use geo::{CoordsIter, LineString, Polygon};
use paths::{Path, is_at_pole};
use pcmp_model::Run;
use polygons::Polygons;
use std::ops::ControlFlow;
use walls::{Pace, Unfinished};

const GLOBE: Rectangle = Rectangle { lower: [-180.0, -90.0], upper: [180.0, 90.0] };

/// A great circle is drawn in steps of at most this many radians, which look smooth on a page.
const DRAWING_STEP: f64 = 0.01;

#[derive(Clone, Debug)]
pub(crate) struct Area {
    pub(crate) surface: Surface,
    pub(crate) kind: Kind,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Box(Rectangle),
    /// The corners of a hull on the plane, counterclockwise.
    Hull(Vec<Point>),
    SphericalHull(SphericalHull),
    Polygons(Polygons),
}

impl Area {
    pub(crate) fn new(problem: &Problem) -> Self {
        let space = problem.space;
        let vertices = || {
            let mut vertices = Vec::with_capacity(problem.obstacles.len());
            for obstacle in &problem.obstacles {
                obstacle.for_each_vertex(|at| vertices.push(at));
            }
            vertices
        };
        match (&problem.region, space) {
            (Region::Polygons(_) | Region::Features(_), _) => {
                let surface = surface_of_polygons(problem);
                Self::of_polygons(problem, surface, problem.region.polygons())
            }
            (Region::Bounds(bounds), _) => {
                let lower = [bounds.lower[0], bounds.lower[1]];
                let mut upper = [bounds.upper[0], bounds.upper[1]];
                if upper[0] < lower[0] {
                    upper[0] += 360.0 * ((lower[0] - upper[0]) / 360.0).ceil();
                }
                Self::of_box(space, Rectangle { lower, upper })
            }
            (Region::Box, Space::Flat) => Self::of_box(space, Rectangle::around(&vertices())),
            (Region::Box, Space::Sphere) => Self::of_box(space, narrowest_box(&vertices())),
            (Region::Hull, Space::Flat) => {
                let corners = hull::corners(vertices());
                let surface = Surface::near(space, Rectangle::around(&corners));
                let corners = corners.into_iter().map(|at| surface.local(at)).collect();
                Self { surface, kind: Kind::Hull(corners) }
            }
            (Region::Hull, Space::Sphere) => Self::of_spherical_hull(&vertices()),
        }
    }

    pub(crate) fn of_polygons<'a>(
        problem: &Problem,
        surface: Surface,
        polygons: impl Iterator<Item = (usize, &'a Polygon)>,
    ) -> Self {
        let polygons = polygons.map(|(k, polygon)| (Subject::Feature(k), polygon));
        Self { surface, kind: Kind::Polygons(Polygons::new(surface, problem.long_edges, polygons)) }
    }

    fn of_box(space: Space, given: Rectangle) -> Self {
        let surface = Surface::near(space, given);
        let [lower, upper] = [given.lower, given.upper].map(|at| surface.local(at));
        Self { surface, kind: Kind::Box(on_surface(surface, Rectangle { lower, upper })) }
    }

    fn of_spherical_hull(vertices: &[Point]) -> Self {
        let points: Vec<Vector> = vertices.iter().copied().map(sphere::vector).collect();
        match SphericalHull::new(&points) {
            None => Self::of_box(Space::Sphere, GLOBE),
            Some(hull) if hull.corners.len() == 1 => {
                Self::of_box(Space::Sphere, Rectangle::at(vertices[0]))
            }
            Some(hull) => {
                Self { surface: Surface::as_given(Space::Sphere), kind: Kind::SphericalHull(hull) }
            }
        }
    }

    pub(crate) fn polygons(&self) -> Option<&Polygons> {
        if let Kind::Polygons(polygons) = &self.kind { Some(polygons) } else { None }
    }

    pub(crate) fn spherical_hull(&self) -> Option<&SphericalHull> {
        if let Kind::SphericalHull(hull) = &self.kind { Some(hull) } else { None }
    }

    /// The corners of a convex polygon that holds the region; none if that is empty.
    pub(crate) fn enclosure(&self) -> Vec<Point> {
        match &self.kind {
            Kind::Box(rectangle) => rectangle.corners(),
            Kind::Hull(corners) => corners.clone(),
            Kind::SphericalHull(_) => GLOBE.corners(),
            Kind::Polygons(polygons) if polygons.rings.is_empty() => Vec::new(),
            Kind::Polygons(polygons) => {
                let points = polygons.rings.iter().flat_map(|ring| ring.points.iter().copied());
                on_surface(self.surface, points.fold(Rectangle::EMPTY, Rectangle::with)).corners()
            }
        }
    }

    /// The boundary. A seam of the map is none, and nor is a pole.
    pub(crate) fn walls(&self, run: &Run) -> ControlFlow<Unfinished, Vec<Shape>> {
        let edges = match &self.kind {
            Kind::Polygons(polygons) => walls::walls(polygons, run)?,
            Kind::SphericalHull(hull) => {
                let arcs =
                    plane::sides(&hull.corners).map(|ends| Shape::Arc(Box::new(ends.into())));
                return ControlFlow::Continue(arcs.collect());
            }
            Kind::Box(rectangle) if self.surface.is_sphere() => {
                let is_band = rectangle.widths()[0] >= 360.0;
                let is_wall = |&(from, to): &(Point, Point)| {
                    !(is_at_pole(from, to) || is_band && from[0] == to[0])
                };
                plane::sides(&rectangle.corners()).filter(is_wall).collect()
            }
            Kind::Box(_) | Kind::Hull(_) => plane::sides(&self.enclosure()).collect(),
        };
        let (mut shapes, mut pace) = (Vec::new(), Pace::new(run));
        for (from, to) in edges {
            pace.step()?;
            shapes.extend(Shape::edge(self.surface, from, to));
        }
        ControlFlow::Continue(shapes)
    }

    /// Closed rings in the user's coordinates, for drawing.
    pub(crate) fn outline(&self, problem: &Problem) -> Vec<Vec<Point>> {
        let rings = |polygon: &Polygon, rule| {
            Path::rings(polygon, problem.space, rule).into_iter().map(|ring| ring.points)
        };
        match &self.kind {
            Kind::Polygons(_) => {
                let polygons = problem.region.polygons();
                polygons.flat_map(|(_, polygon)| rings(polygon, problem.long_edges)).collect()
            }
            Kind::SphericalHull(hull) => {
                let points = plane::sides(&hull.corners).flat_map(|(from, to)| along_arc(from, to));
                let ring: LineString = points.map(sphere::degrees).collect();
                rings(&Polygon::new(ring, Vec::new()), crate::LongEdges::Short).collect()
            }
            Kind::Box(_) | Kind::Hull(_) => {
                let corners = self.enclosure();
                vec![
                    corners.iter().chain(&corners[..1]).map(|&at| self.surface.given(at)).collect(),
                ]
            }
        }
    }
}

/// The surface about the region's polygons.
pub(crate) fn surface_of_polygons(problem: &Problem) -> Surface {
    let vertices = problem.region.polygons().flat_map(|(_, polygon)| polygon.coords_iter());
    let extent = vertices.map(Into::into).fold(Rectangle::EMPTY, Rectangle::with);
    Surface::near(problem.space, extent)
}

/// The rectangle within the poles, and at most once around the globe.
fn on_surface(surface: Surface, mut rectangle: Rectangle) -> Rectangle {
    if surface.is_sphere() {
        rectangle.upper[0] = rectangle.upper[0].min((rectangle.lower[0] + 360.0).next_up());
        rectangle.lower[1] = rectangle.lower[1].clamp(-90.0, 90.0);
        rectangle.upper[1] = rectangle.upper[1].clamp(-90.0, 90.0);
    }
    rectangle
}

/// Points along an arc, without its end.
fn along_arc(from: Vector, to: Vector) -> impl Iterator<Item = Vector> {
    /// Even a short arc is curved on the map if it passes a pole.
    const LEAST_STEPS: f64 = 16.0;
    let angle = sphere::angle(from, to);
    let ahead = sphere::normal(from, to).map_or([0.0; 3], |normal| sphere::cross(normal, from));
    let n_steps = (angle / DRAWING_STEP).ceil().max(LEAST_STEPS);
    (0..n_steps as u32).map(move |k| {
        let (sin, cos) = (angle * f64::from(k) / n_steps).sin_cos();
        sphere::plus(from.map(|c| cos * c), sin, ahead)
    })
}

/// The box that leaves out the widest gap in longitude.
fn narrowest_box(vertices: &[Point]) -> Rectangle {
    let mut longitudes: Vec<f64> =
        vertices.iter().map(|at| sphere::unwrapped(at[0], 0.0)).collect();
    longitudes.sort_unstable_by(f64::total_cmp);
    let mut west = longitudes[0];
    let mut east = longitudes[longitudes.len() - 1];
    let mut widest_gap = west + 360.0 - east;
    for pair in longitudes.windows(2) {
        if pair[1] - pair[0] > widest_gap {
            widest_gap = pair[1] - pair[0];
            (west, east) = (pair[1], pair[0] + 360.0);
        }
    }
    let latitudes = Rectangle::around(vertices);
    Rectangle { lower: [west, latitudes.lower[1]], upper: [east, latitudes.upper[1]] }
}
