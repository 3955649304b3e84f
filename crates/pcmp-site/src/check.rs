//! The last check of a place on a map, by brute force on the obstacles, the region and the rules as given.

use crate::geometry::hull::HEIGHT_ROUNDING;
use crate::geometry::metric::Surface;
use crate::geometry::plane::{self, Point, Rectangle};
use crate::geometry::shape::Shape;
use crate::geometry::sphere::{self, Vector};
use crate::region::paths::{Path, is_at_pole};
use crate::region::polygons::{Polygons, touching};
use crate::region::{Area, Kind};
use crate::search::obstacles::edges;
use crate::{Obstacle, Problem, Region, Rule};
use geo::Polygon;
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// Clearances within this share of the least count as attaining it.
pub(crate) const TIE: f64 = 1e-7;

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

/// A length that covers the rounding errors of a search in the `area`. On the plane, the search has an origin near
/// the region, so this may be far less than the [`tolerance`].
pub(crate) fn rounding(area: &Area) -> f64 {
    match area.surface.is_sphere() {
        true => tolerance(area),
        false => OUTSIDE * f64::EPSILON * Rectangle::around(&area.enclosure()).magnitude(),
    }
}

/// What a `rule` adds to that, on the plane or the unit sphere.
pub(crate) fn rounding_of(rule: &Rule, surface: Surface) -> f64 {
    let mut magnitude: f64 = 0.0;
    for feature in rule.features().iter().filter(|_| !surface.is_sphere()) {
        feature
            .for_each_vertex(|at| magnitude = magnitude.max(plane::magnitude(surface.local(at))));
    }
    32.0 * f64::EPSILON * (magnitude + rule.distance() / surface.unit())
}

/// The other places of a layout, in the order of their second coordinates.
#[derive(Debug)]
pub(crate) struct Others {
    by_height: BTreeMap<(i64, usize), Point>,
    /// The weight of each as an obstacle.
    pub(crate) weight: f64,
}

impl Others {
    pub(crate) fn new(problem: &Problem) -> Self {
        Self { by_height: BTreeMap::new(), weight: problem.weight_of_places() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.by_height.is_empty()
    }

    /// Adds the `k`-th place.
    pub(crate) fn insert(&mut self, k: usize, at: Point) {
        self.by_height.insert((Self::rank(at), k), at);
    }

    pub(crate) fn remove(&mut self, k: usize, at: Point) {
        self.by_height.remove(&(Self::rank(at), k));
    }

    /// An integer that grows with the second coordinate.
    fn rank(at: Point) -> i64 {
        let bits = at[1].abs().to_bits() as i64;
        if at[1] < 0.0 { -bits } else { bits }
    }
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

    /// Whether the place meets each rule, and keeps the spacing from the `others`.
    pub(crate) fn obeys_rules(&self, others: &Others) -> bool {
        let obeys = |rule: &Rule| {
            let area = self.problem.area();
            let (limit, tolerance) = (
                rule.distance() / self.surface.unit(),
                tolerance(area) + rounding_of(rule, area.surface),
            );
            let mut features = rule.features().iter();
            if rule.attracts() {
                return features
                    .any(|own| self.distance(own, limit + tolerance) <= limit + tolerance);
            }
            features.all(|own| match self.distance(own, limit) {
                0.0 => limit <= tolerance && self.distance_to_outline(own, tolerance) <= tolerance,
                distance => distance >= limit - tolerance,
            })
        };
        let keeps = |spacing: f64| {
            let least = spacing / self.surface.unit() - tolerance(self.problem.area());
            self.nearest_of(others).iter().all(|entry| entry.1 >= least)
        };
        self.problem.rules.iter().all(obeys)
            && (others.is_empty() || self.problem.spacing.is_none_or(keeps))
    }

    /// Some of the `others` with their distances, among them all that are nearest.
    fn nearest_of(&self, others: &Others) -> Vec<(usize, f64)> {
        let middle = (Others::rank(self.at), 0);
        let (mut above, mut below) =
            (others.by_height.range(middle..), others.by_height.range(..middle).rev());
        let (mut near, mut least) = (Vec::new(), f64::INFINITY);
        loop {
            let next = [above.next(), below.next()]
                .map(|own| own.filter(|own| !self.is_beyond(*own.1, *own.1, least)));
            if next == [None; 2] {
                return near;
            }
            for (&(_, k), &at) in next.into_iter().flatten() {
                if !self.surface.is_sphere() && (at[0] - self.at[0]).abs() > least * (1.0 + TIE) {
                    continue;
                }
                let distance = Shape::point(self.surface, at).distance(self.p);
                least = least.min(distance);
                near.extend((distance <= least * (1.0 + TIE)).then_some((k, distance)));
            }
        }
    }

    /// Measures the distances to all obstacles, and to the `others` unless they have a spacing. `wall` is the
    /// distance to the boundary, if the circle stays inside.
    pub(crate) fn measure(&self, wall: Option<f64>, others: &Others) -> Measured {
        let mut clearance = wall.unwrap_or(f64::INFINITY);
        let mut radius = clearance;
        let mut near: Vec<(Option<usize>, f64, f64)> = Vec::new();
        near.extend(wall.map(|distance| (None, distance, distance)));
        let places = self.problem.spacing.map_or_else(|| self.nearest_of(others), |_| Vec::new());
        for (k, distance) in places {
            let own = distance / others.weight.sqrt();
            (radius, clearance) = (radius.min(distance), clearance.min(own));
            near.push((Some(self.problem.obstacles.len() + k), distance, own));
        }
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
        match &obstacle.shape {
            crate::Shape::Polygon(polygon) if self.is_in_polygon(polygon, 0.0) => 0.0,
            _ => self.distance_to_outline(obstacle, limit),
        }
    }

    /// The same, where a polygon counts by its edges alone.
    fn distance_to_outline(&self, obstacle: &Obstacle, limit: f64) -> f64 {
        let paths = match &obstacle.shape {
            crate::Shape::Point(at) => {
                let at = [at[0], at[1]];
                return match self.is_beyond(at, at, limit) {
                    true => f64::INFINITY,
                    false => Shape::point(self.surface, at).distance(self.p),
                };
            }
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
