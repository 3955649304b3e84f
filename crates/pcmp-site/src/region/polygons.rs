//! The union of polygons that may touch, overlap, repeat and cross themselves.
//!
//! A ring holds the points that it winds around, and a polygon those of its outer ring that none
//! of its holes holds. The union is never built: questions are put to the rings as they were given.

use super::boxes::{self, BoxTree};
use super::paths::Path;
use crate::LongEdges;
use crate::geometry::metric::Surface;
use crate::geometry::plane::{self, Point, Rectangle};
use crate::warning::{Subject, Warning};
use geo::Polygon;
use std::ops::ControlFlow;

/// Edges closer than this many times the spacing of their coordinates are taken to coincide. That
/// covers numbers which were computed, and then written with 15 digits.
const HAIRLINE: f64 = 64.0;

/// Within this many hairlines, edges touch. So a probe beside an edge that touches nothing stays
/// clear of all others.
const TOUCHING: f64 = 4.0;

#[derive(Clone, Debug)]
pub(crate) struct Ring {
    /// It ends where it begins.
    pub(crate) points: Vec<Point>,
    pub(crate) edges: BoxTree,
    pub(crate) subject: Subject,
    polygon: usize,
    is_hole: bool,
}

impl Ring {
    pub(crate) fn n_edges(&self) -> usize {
        self.points.len() - 1
    }

    pub(crate) fn edge(&self, k: usize) -> (Point, Point) {
        (self.points[k], self.points[k + 1])
    }

    fn winds_around(&self, at: Point) -> bool {
        let mut winding = 0;
        self.edges.partition(Rectangle::at(at), |range, extent, is_met| {
            if is_met {
                let edges = range.map(|k| self.edge(k));
                winding += edges.map(|(from, to)| plane::winding(from, to, at)).sum::<i32>();
            } else if extent.lower[0] > at[0] {
                // A chain wholly on the right counts as much as the edge between its ends.
                let is_above = |k: usize| i32::from(self.points[k][1] > at[1]);
                winding += is_above(range.end) - is_above(range.start);
            }
        });
        winding != 0
    }

    fn holds(&self, surface: Surface, at: Point) -> bool {
        let mut shifts = surface.turns(Rectangle::at(at), self.edges.extent());
        shifts.any(|shift| self.winds_around([at[0] + shift, at[1]]))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Polygons {
    pub(crate) surface: Surface,
    pub(crate) rings: Vec<Ring>,
    pub(crate) tree: BoxTree,
    /// What reading the rings left in doubt.
    pub(crate) warnings: Vec<Warning>,
}

impl Polygons {
    pub(crate) fn new<'a>(
        surface: Surface,
        rule: LongEdges,
        polygons: impl Iterator<Item = (Subject, &'a Polygon)>,
    ) -> Self {
        let mut rings: Vec<Ring> = Vec::new();
        let mut warnings = Vec::new();
        for (subject, polygon) in polygons {
            let outer = rings.len();
            for (k, path) in Path::rings(polygon, surface.space, rule).into_iter().enumerate() {
                let Some(&first) = path.points.first() else { continue };
                let points: Vec<Point> = path.points.iter().map(|&at| surface.local(at)).collect();
                let edges = points.windows(2).map(|edge| {
                    Rectangle::around(edge).widened(touching(surface, edge[0], edge[1]))
                });
                let edges = BoxTree::new(edges.collect());
                let mut ring = Ring { points, edges, subject, polygon: outer, is_hole: k > 0 };
                if ring.is_hole
                    && has_area(&ring.points)
                    && !enters(surface, &ring, rings.get(outer))
                {
                    warnings.push(Warning::stray_hole(subject, first));
                    ring.is_hole = false;
                    ring.polygon = rings.len();
                }
                rings.push(ring);
            }
        }
        rings.retain(|ring| has_area(&ring.points));
        boxes::arrange(&mut rings, &|ring| ring.edges.extent());
        let tree = BoxTree::new(rings.iter().map(|ring| ring.edges.extent()).collect());
        Self { surface, rings, tree, warnings }
    }

    /// Calls `found` on the rings whose boxes meet `window` once that is shifted, with the shift.
    pub(crate) fn visit_rings<T>(
        &self,
        window: Rectangle,
        found: &mut impl FnMut(usize, f64) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        let mut shifts = self.surface.turns(window, self.tree.extent());
        shifts
            .try_for_each(|shift| self.tree.visit(window.shifted(shift), &mut |k| found(k, shift)))
    }

    /// Calls `found` on the edges that may meet `window`, in its turn of the globe, until it breaks.
    pub(crate) fn visit_edges(
        &self,
        window: Rectangle,
        found: &mut impl FnMut(Point, Point) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.visit_rings(window, &mut |k, shift| {
            let ring = &self.rings[k];
            ring.edges.visit(window.shifted(shift), &mut |k| {
                let (from, to) = ring.edge(k);
                found([from[0] - shift, from[1]], [to[0] - shift, to[1]])
            })
        })
    }

    pub(crate) fn holds(&self, at: Point) -> bool {
        let mut around: Vec<(usize, bool)> = Vec::new();
        let _ = self.visit_rings::<()>(Rectangle::at(at), &mut |k, shift| {
            let ring = &self.rings[k];
            if ring.winds_around([at[0] + shift, at[1]]) {
                around.push((ring.polygon, ring.is_hole));
            }
            ControlFlow::Continue(())
        });
        around.iter().any(|&(polygon, is_hole)| !is_hole && !around.contains(&(polygon, true)))
    }

    /// Whether the union lies on both sides of an edge, at its point `at`.
    pub(crate) fn surrounds(&self, (from, to): (Point, Point), at: Point) -> bool {
        let normal = plane::left_normal(from, to);
        let step = touching(self.surface, from, to) / TOUCHING;
        [step, -step].into_iter().all(|step| self.holds(plane::plus(at, step, normal)))
    }
}

/// How near a point must be to an edge to touch it.
pub(crate) fn touching(surface: Surface, from: Point, to: Point) -> f64 {
    TOUCHING * HAIRLINE * surface.resolution(from).max(surface.resolution(to))
}

/// Whether the points do not all lie on one line.
pub(crate) fn has_area(points: &[Point]) -> bool {
    let Some((&first, rest)) = points.split_first() else { return false };
    let second = rest.iter().find(|&&point| point != first);
    second.is_some_and(|&second| rest.iter().any(|&point| plane::side(first, second, point) != 0))
}

/// Whether `hole` and its `outer` ring overlap, as far as the middles of their edges show.
fn enters(surface: Surface, hole: &Ring, outer: Option<&Ring>) -> bool {
    let is_within = |ring: &Ring, other: &Ring| {
        let mut middles = ring.points.windows(2).map(|edge| plane::between(edge[0], edge[1], 0.5));
        middles.any(|middle| other.holds(surface, middle))
    };
    outer.is_some_and(|outer| is_within(hole, outer) || is_within(outer, hole))
}
