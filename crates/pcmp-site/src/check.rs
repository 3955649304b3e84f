//! The last check of a place on a map, by brute force on the obstacles and the region as given.

use crate::geometry::hull::HEIGHT_ROUNDING;
use crate::geometry::metric::Surface;
use crate::geometry::plane::{self, Point, Rectangle};
use crate::geometry::shape::Shape;
use crate::geometry::sphere::{self, Vector};
use crate::region::paths::{Path, is_at_pole};
use crate::region::polygons::{Polygons, touching};
use crate::region::{Area, Kind};
use crate::search::obstacles::edges;
use crate::{Obstacle, Problem, Region};
use geo::Polygon;
use std::f64::consts::PI;

/// Clearances within this share of the least count as attaining it.
const TIE: f64 = 1e-7;

/// A place on the region's boundary may be outside by this many times the spacing of the region's
/// coordinates: the search adds a rounding error with each cut towards it.
const OUTSIDE: f64 = 256.0;

/// An edge within the circle is probed at this share of the way to the circle. It is the golden
/// section, since the simple shares are where other edges tend to end.
const PROBE_SHARE: f64 = 0.381_966;

/// How far a place may be outside the region, in its coordinates.
fn slack(area: &Area) -> f64 {
    let extent = Rectangle::around(&area.enclosure());
    OUTSIDE * area.surface.resolution(extent.lower).max(area.surface.resolution(extent.upper))
}

/// How far a place that passes the check may be from the region, on the plane or the unit sphere.
pub(crate) fn tolerance(area: &Area) -> f64 {
    let of_hull = area.spherical_hull().map_or(0.0, |_| OUTSIDE * HEIGHT_ROUNDING);
    area.surface.length_of(slack(area)).max(of_hull)
}

/// What is true of a place. Lengths are those of the plane or the unit sphere.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    pub(crate) clearance: f64,
    pub(crate) radius: f64,
    /// The obstacles that attain the clearance, with their distances. `None` is the boundary.
    pub(crate) nearest: Vec<(Option<usize>, f64)>,
}

/// A place in the user's coordinates, and the problem that it is to answer.
pub(crate) struct Check<'a> {
    problem: &'a Problem,
    surface: Surface,
    at: Point,
    p: Vector,
}

impl<'a> Check<'a> {
    pub(crate) fn new(problem: &'a Problem, at: Point) -> Self {
        let surface = Surface::as_given(problem.space);
        Self { problem, surface, at, p: surface.embed(at) }
    }

    /// Whether the place lies in the region, up to rounding. `polygons` are the region's, if any.
    pub(crate) fn is_in_region(&self, area: &Area, polygons: &[&Polygon]) -> bool {
        let slack = || slack(area);
        match (&area.kind, &self.problem.region) {
            (Kind::Polygons(_), _) => {
                polygons.iter().any(|polygon| self.is_in_polygon(polygon, slack()))
            }
            (Kind::Hull(_), _) => self.is_among_obstacles(slack()),
            (Kind::SphericalHull(hull), _) => {
                sphere::dot(hull.pole, self.p) > 0.0
                    && self.is_among_obstacles(OUTSIDE * HEIGHT_ROUNDING)
            }
            (Kind::Box(_), Region::Bounds(bounds)) if !self.surface.is_sphere() => {
                (0..2).all(|k| {
                    (bounds.lower[k] - slack()..=bounds.upper[k] + slack()).contains(&self.at[k])
                })
            }
            (Kind::Box(rectangle), _) => {
                let place = Rectangle::at(area.surface.local(self.at)).widened(slack());
                self.surface
                    .turns(place, *rectangle)
                    .any(|shift| place.shifted(shift).meets(*rectangle))
            }
        }
    }

    /// Whether the polygon holds the place, or has an edge within `slack` of it.
    fn is_in_polygon(&self, polygon: &Polygon, slack: f64) -> bool {
        let rings = Path::rings(polygon, self.problem.space, self.problem.long_edges);
        let in_turns = |ring: &Path| {
            let shifts = self
                .surface
                .turns(Rectangle::at(self.at).widened(slack), Rectangle::around(&ring.points));
            shifts.map(|shift| [self.at[0] + shift, self.at[1]])
        };
        let holds = |ring: &&Path| {
            in_turns(ring).any(|at| {
                edges(&ring.points).map(|(from, to)| plane::winding(from, to, at)).sum::<i32>() != 0
            })
        };
        let touches = |ring: &Path| {
            in_turns(ring).any(|at| {
                edges(&ring.points).any(|(from, to)| plane::segment_distance(from, to, at) <= slack)
            })
        };
        // One ring alone is the outer one, or a hole outside it, which counts as a part.
        let is_inside = match rings.iter().filter(holds).collect::<Vec<_>>()[..] {
            [] => false,
            [_] => true,
            _ => !holds(&&rings[0]),
        };
        is_inside || (slack > 0.0 && rings.iter().any(touches))
    }

    /// Whether the obstacles' vertices lie all around the place, if each may move by `slack`.
    fn is_among_obstacles(&self, slack: f64) -> bool {
        let [_, east, north] = sphere::frame(self.at);
        let offset = |vertex: Point| match self.surface.is_sphere() {
            true => {
                let chord = sphere::plus(sphere::vector(vertex), -1.0, self.p);
                [sphere::dot(chord, east), sphere::dot(chord, north)]
            }
            false => plane::minus(vertex, self.at),
        };
        // Bearings are measured from that of the first vertex.
        let mut first = None;
        let mut least: f64 = 0.0;
        let mut greatest: f64 = 0.0;
        self.problem.obstacles.iter().any(|obstacle| {
            obstacle.for_each_vertex(|vertex| {
                let offset = offset(vertex);
                let first = *first.get_or_insert(offset);
                let bearing = plane::cross(first, offset).atan2(plane::dot(first, offset));
                let distance = plane::length(offset);
                let leeway = if distance > slack { slack / distance } else { PI };
                least = least.min(bearing - leeway);
                greatest = greatest.max(bearing + leeway);
            });
            greatest - least >= PI
        })
    }

    /// Measures the distances to all obstacles. `wall` is the distance to the boundary, if the
    /// circle stays inside.
    pub(crate) fn measure(&self, wall: Option<f64>) -> Measured {
        let mut clearance = wall.unwrap_or(f64::INFINITY);
        let mut radius = clearance;
        let mut near: Vec<(Option<usize>, f64, f64)> = Vec::new();
        near.extend(wall.map(|distance| (None, distance, distance)));
        for (k, obstacle) in self.problem.obstacles.iter().enumerate() {
            let scale = obstacle.weight.sqrt();
            let limit = radius.max(scale * clearance * (1.0 + TIE));
            let distance = self.distance(obstacle, limit);
            if distance <= limit {
                radius = radius.min(distance);
                clearance = clearance.min(distance / scale);
                near.push((Some(k), distance, distance / scale));
            }
        }
        near.retain(|entry| entry.2 <= clearance * (1.0 + TIE));
        let nearest = near.into_iter().map(|(k, distance, _)| (k, distance)).collect();
        Measured { clearance, radius, nearest }
    }

    /// The distance to `obstacle`; or anything above `limit`, if it is above that.
    fn distance(&self, obstacle: &Obstacle, limit: f64) -> f64 {
        let paths = match &obstacle.shape {
            crate::Shape::Point(at) => {
                let at = [at[0], at[1]];
                return match self.is_beyond(at, at, limit) {
                    true => f64::INFINITY,
                    false => Shape::point(self.surface, at).distance(self.p),
                };
            }
            crate::Shape::Polygon(polygon) if self.is_in_polygon(polygon, 0.0) => return 0.0,
            _ => self.problem.paths(obstacle),
        };
        let edges = paths.iter().flat_map(|path| edges(path));
        edges.fold(f64::INFINITY, |least, (from, to)| {
            self.nearest_of_edge(from, to, limit.min(least))
                .map_or(least, |found| least.min(found.1))
        })
    }

    /// Whether the second coordinate alone keeps an edge farther away than `limit`.
    fn is_beyond(&self, from: Point, to: Point, limit: f64) -> bool {
        let apart = (from[1].min(to[1]) - self.at[1]).max(self.at[1] - from[1].max(to[1]));
        self.surface.length_of(apart) > limit * (1.0 + TIE)
    }

    /// The part of an edge that is nearest, with its distance, unless that is surely above `limit`.
    fn nearest_of_edge(&self, from: Point, to: Point, limit: f64) -> Option<(Shape, f64)> {
        if self.is_beyond(from, to, limit) {
            return None;
        }
        Shape::edge_near(self.surface, [from, to], self.p, limit)
            .filter(|shape| !shape.is_surely_beyond(self.p, limit))
            .map(|shape| {
                let distance = shape.distance(self.p);
                (shape, distance)
            })
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The distance to the region's boundary, which the search has as `claimed`. An edge that
    /// comes nearer must have the region on both its sides.
    pub(crate) fn wall_distance(
        &self,
        region: &Polygons,
        polygons: &[&Polygon],
        claimed: f64,
    ) -> f64 {
        let mut least = claimed;
        let paths =
            |polygon: &&Polygon| Path::rings(polygon, self.problem.space, self.problem.long_edges);
        for path in polygons
            .iter()
            .flat_map(paths)
            .filter(|path| crate::region::polygons::has_area(&path.points))
        {
            for (from, to) in edges(&path.points) {
                let Some((shape, distance)) = self.nearest_of_edge(from, to, least) else {
                    continue;
                };
                let reach = touching(self.surface, from, to);
                let room = (least - distance) / self.surface.length_of(1.0);
                let length = plane::length(plane::minus(to, from));
                if room.min(length) <= 4.0 * reach
                    || (self.surface.is_sphere() && is_at_pole(from, to))
                {
                    continue;
                }
                let share = plane::nearest_share(from, to, shape.nearest(self.p));
                let step = PROBE_SHARE * (room / length).min(1.0);
                let probe = plane::between(from, to, share + step.copysign(0.5 - share));
                let [from, to, probe] = [from, to, probe].map(|at| region.surface.local(at));
                if !region.surrounds((from, to), probe) {
                    least = distance;
                }
            }
        }
        least
    }
}
