//! A map on the plane or the sphere, as one point meets it.

use super::{Ground, Load, Metric, packing};
use crate::geometry::hull;
use crate::geometry::metric::Surface;
use crate::geometry::plane::{self, Point, Rectangle};
use crate::geometry::shape::Shape;
use crate::geometry::sphere::{self, Vector};
use crate::region::Kind;
use crate::search::index::{Found, Index, Item};
use crate::search::obstacles::edges;
use crate::search::terrain::Terrain;
use crate::{Problem, check};
use fastrand::Rng;
use pcmp_model::Run;

pub(crate) struct MapGround<'a> {
    pub(super) terrain: Terrain<'a>,
    pub(super) surface: Surface,
    /// A rectangle around the region.
    pub(super) extent: Rectangle,
    /// The region's edges. The nearest one to a point outside is on its boundary.
    edges: Index,
    /// The clearance of a radius of 1.
    pub(super) factor: f64,
    pub(super) tolerance: f64,
}

impl<'a> MapGround<'a> {
    /// `None` if the run is interrupted.
    pub(crate) fn new(problem: &Problem, terrain: Terrain<'a>, run: &Run) -> Option<Self> {
        let (area, surface) = (terrain.area, terrain.area.surface);
        let shapes: Vec<Shape> = match area.polygons() {
            Some(region) => {
                let all = region.rings.iter().flat_map(|ring| edges(&ring.points));
                all.flat_map(|(from, to)| Shape::edge(surface, from, to)).collect()
            }
            None => area.walls(run).continue_value()?,
        };
        let extent = match area.spherical_hull() {
            Some(_) => Rectangle::around(&area.outline(problem).concat()),
            None => Rectangle::around(&area.enclosure()),
        };
        let edges = Index::new(
            surface,
            shapes.into_iter().map(|shape| Item { shape, factor: 1.0 }).collect(),
            run,
        )?;
        let factor = 1.0 / problem.weight_of_places().sqrt();
        Some(Self { terrain, surface, extent, edges, factor, tolerance: check::rounding(area) })
    }

    /// The region, if it is a rectangle on the plane.
    pub(super) fn rectangle(&self) -> Option<Rectangle> {
        (matches!(self.terrain.area.kind, Kind::Box(_)) && !self.surface.is_sphere())
            .then_some(self.extent)
    }

    /// Whether there are neither obstacles nor rules.
    pub(super) fn is_empty(&self) -> bool {
        self.terrain.obstacles.index.items().is_empty() && self.terrain.zones.is_empty()
    }

    pub(super) fn is_inside(&self) -> bool {
        !self.terrain.walls.items().is_empty()
    }

    pub(super) fn is_globe(&self) -> bool {
        self.edges.items().is_empty()
    }

    /// The coordinates and the vector of a point.
    fn locate(&self, p: &[f64]) -> (Point, Vector) {
        match *p {
            [x, y, z] => (sphere::degrees([x, y, z]), [x, y, z]),
            _ => ([p[0], p[1]], [p[0], p[1], 0.0]),
        }
    }

    pub(super) fn point_at(&self, at: Point) -> Vec<f64> {
        self.surface.embed(at)[..self.metric().n].to_vec()
    }

    /// The nearest edge of the region, if the point lies outside it.
    fn way_back(&self, (at, p): (Point, Vector)) -> Option<Found<'_>> {
        let is_inside = match &self.terrain.area.kind {
            Kind::Box(rectangle) => {
                let place = Rectangle::at(at);
                self.surface
                    .turns(place, *rectangle)
                    .any(|shift| place.shifted(shift).meets(*rectangle))
            }
            Kind::Hull(corners) => {
                corners.len() > 2
                    && plane::sides(corners).all(|(from, to)| plane::side(from, to, at) >= 0)
            }
            Kind::SphericalHull(hull) => hull.holds(p),
            Kind::Polygons(region) => region.holds(at),
        };
        (!is_inside).then(|| self.edges.nearest(p)).flatten()
    }

    /// The direction at `p` that leads away from what was `found`, or with the `sign` -1 toward it.
    fn heading(&self, found: Found, p: Vector, sign: f64) -> Vector {
        self.surface.away(found.item.shape.nearest(p), p).map(|along| sign * along)
    }

    fn press_region(&self, (at, p): (Point, Vector), radius: f64, load: &mut Load) {
        let growth = f64::from(u8::from(self.is_inside()));
        if let Some(Rectangle { lower, upper }) = self.rectangle() {
            for j in 0..2 {
                load.add_along(growth * radius + lower[j] - at[j], growth, j, 1.0);
                load.add_along(growth * radius + at[j] - upper[j], growth, j, -1.0);
            }
        } else if let Some(edge) = self.way_back((at, p)) {
            load.add(growth * radius + edge.value, growth, self.heading(edge, p, -1.0));
        } else {
            self.terrain.walls.visit(p, radius, &mut |wall| {
                load.add(radius - wall.value, 1.0, self.heading(wall, p, 1.0))
            });
        }
    }
}

impl Ground for MapGround<'_> {
    fn metric(&self) -> Metric {
        let is_sphere = self.surface.is_sphere();
        Metric {
            n: 2 + usize::from(is_sphere),
            is_sphere,
            unit: self.surface.unit(),
            tolerance: self.tolerance,
            resolution: self.surface.length_of(self.surface.resolution(self.extent.center())),
        }
    }

    fn point(&self, x: &[f64]) -> Vec<f64> {
        self.point_at(self.surface.local([x[0], x[1]]))
    }

    fn reported(&self, p: &[f64]) -> Vec<f64> {
        self.surface.reported(self.locate(p).0).to_vec()
    }

    fn room(&self, p: &[f64], is_listed: bool) -> Option<f64> {
        let (at, p) = self.locate(p);
        let is_outside =
            self.way_back((at, p)).is_some_and(|edge| edge.value > self.tolerance / 16.0);
        let mut zones = self.terrain.zones.iter();
        if is_outside
            || zones.any(|zone| {
                zone.violation(at) > zone.tolerance || (!is_listed && zone.may_enclose(at))
            })
        {
            return None;
        } else if self.terrain.obstacles.solids.holds(at) {
            return Some(0.0);
        }
        Some(self.terrain.nearest(p).map_or(f64::INFINITY, |found| found.value / self.factor))
    }

    fn press(&self, p: &[f64], radius: f64, load: &mut Load) {
        if self.is_globe() && self.is_empty() {
            return;
        }
        let (at, p) = self.locate(p);
        self.press_region((at, p), radius, load);
        if self.is_empty() {
            return;
        }
        let (obstacles, clearance) = (self.terrain.obstacles, self.factor * radius);
        let mut repel = |found: Found, sign: f64| {
            let factor = found.item.factor;
            load.add(
                (clearance - sign * found.value) / factor,
                self.factor / factor,
                self.heading(found, p, sign),
            );
        };
        match obstacles.solids.holds(at).then(|| obstacles.index.nearest(p)).flatten() {
            Some(way_out) => repel(way_out, -1.0),
            None => obstacles.index.visit(p, clearance, &mut |found| repel(found, 1.0)),
        }
        for zone in self.terrain.zones {
            let Some(nearest) = zone.nearest(at) else { continue };
            let least = zone.distance + 2.0 * zone.tolerance;
            if zone.attracts {
                let most = (zone.distance - 2.0 * zone.tolerance).max(0.0);
                load.add(nearest.value - most, 0.0, self.heading(nearest, p, -1.0));
            } else if nearest.value < 0.0 {
                load.add(least - nearest.value, 0.0, self.heading(nearest, p, -1.0));
            } else {
                zone.features.index.visit(p, least, &mut |found| {
                    load.add(least - found.value, 0.0, self.heading(found, p, 1.0))
                });
            }
        }
    }

    fn settle(&self, p: &mut [f64]) {
        let (at, vector) = self.locate(p);
        if let Some(edge) = self.way_back((at, vector)) {
            let foot = self
                .rectangle()
                .map_or_else(|| edge.item.shape.nearest(vector), |own| own.clamp(at));
            p.copy_from_slice(&self.point_at(foot));
        }
    }

    fn random_point(&self, random: &mut Rng) -> Vec<f64> {
        let Rectangle { lower, upper } = self.extent;
        let mut between = |low: f64, high: f64| low + random.f64() * (high - low);
        let x = between(lower[0], upper[0]);
        let y = match self.surface.is_sphere() {
            true => between(lower[1].to_radians().sin(), upper[1].to_radians().sin())
                .asin()
                .to_degrees(),
            false => between(lower[1], upper[1]),
        };
        self.point_at([x, y])
    }

    fn extent(&self) -> Option<[Vec<f64>; 2]> {
        (!self.surface.is_sphere())
            .then(|| [self.extent.lower.to_vec(), self.extent.upper.to_vec()])
    }

    fn packing_bound(&self, count: usize) -> f64 {
        let area = self.terrain.area;
        if self.surface.is_sphere() {
            return packing::on_sphere(count);
        }
        let corners = match area.polygons() {
            Some(region) => hull::corners(
                region.rings.iter().flat_map(|ring| ring.points.iter().copied()).collect(),
            ),
            None => area.enclosure(),
        };
        packing::in_polygon(&corners, count) + self.tolerance
    }

    fn cost(&self) -> u64 {
        let of_index = |index: &Index| {
            index.items().len().checked_ilog2().map_or(0, |depth| 8 + 3 * u64::from(depth))
        };
        let of_region = if self.rectangle().is_some() {
            0
        } else {
            of_index(&self.edges) + of_index(self.terrain.walls)
        };
        let of_zones: u64 =
            self.terrain.zones.iter().map(|zone| 2 * of_index(&zone.features.index)).sum();
        (2 + of_region + of_zones + of_index(&self.terrain.obstacles.index))
            * if self.surface.is_sphere() { 3 } else { 1 }
    }
}
