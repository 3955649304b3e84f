//! All that a search on a map asks about: the region, the obstacles and the rules.

use super::index::{Found, Index};
use super::obstacles::Obstacles;
use super::zones::Zone;
use crate::geometry::plane::Point;
use crate::geometry::sphere::Vector;
use crate::region::Area;
use crate::region::polygons::Polygons;

#[derive(Clone, Copy)]
pub(crate) struct Terrain<'a> {
    pub(crate) area: &'a Area,
    pub(crate) obstacles: &'a Obstacles,
    /// The region's boundary if the circle stays inside, and otherwise nothing.
    pub(crate) walls: &'a Index,
    pub(crate) zones: &'a [Zone],
}

impl<'a> Terrain<'a> {
    /// The sets of polygons in which no place may lie.
    pub(crate) fn barred(self) -> impl Iterator<Item = &'a Polygons> {
        let solids =
            self.zones.iter().filter(|zone| !zone.attracts).map(|zone| &zone.features.solids);
        solids.filter(|set| !set.rings.is_empty())
    }

    /// The sets of polygons whose edges are [fences](super::fences).
    pub(crate) fn fenced(self) -> impl Iterator<Item = &'a Polygons> {
        let own = self.area.polygons().into_iter().chain([&self.obstacles.solids]);
        own.filter(|set| !set.rings.is_empty()).chain(self.barred())
    }

    /// Whether `at` lies outside the region's polygons, or in barred ones.
    pub(crate) fn is_off_limits(self, at: Point) -> bool {
        self.area.polygons().is_some_and(|region| !region.holds(at))
            || self.barred().any(|set| set.holds(at))
    }

    /// Whether a rule's distance alone rules out all points within `reach` of `center`.
    pub(crate) fn rules_out(self, center: Point, reach: f64) -> bool {
        self.zones.iter().any(|zone| zone.violation(center) > reach + zone.tolerance)
    }

    /// The obstacle's or wall's item that limits the clearance at `p`.
    pub(crate) fn nearest(self, p: Vector) -> Option<Found<'a>> {
        let both = [self.walls, &self.obstacles.index].map(|index| index.nearest(p));
        both.into_iter().flatten().min_by(|a, b| a.value.total_cmp(&b.value))
    }
}
