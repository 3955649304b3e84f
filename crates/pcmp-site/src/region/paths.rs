//! What a list of longitudes and latitudes means: which way its long edges run, and whether it
//! goes around a pole.

use super::boxes::BoxTree;
use super::polygons::has_area;
use crate::geometry::plane::{self, Point, Rectangle};
use crate::geometry::sphere::unwrapped;
use crate::{LongEdges, Space};
use geo::{LineString, Polygon};
use std::ops::ControlFlow;

/// Files miss 180 and 90 degrees by rounding, and by the precision at which they were written.
const ALMOST: f64 = 1e-6;

/// Natural Earth and others cut Antarctica along a parallel just short of the pole, where some
/// projections break down. This is about a kilometre.
const NEAR_POLE: f64 = 0.01;

/// A line or a ring whose edges are all straight in its coordinates, which may continue past 180.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    /// No point equals the one before it, and a ring ends where it begins.
    pub(crate) points: Vec<Point>,
    /// The ends of an edge that could be meant either way round.
    pub(crate) doubt: Option<[Point; 2]>,
    /// The edges whose ends were written over 180 degrees apart, as they run in this path.
    long_edges: Vec<[Point; 2]>,
    /// How often it goes around the Earth's axis, eastwards.
    turns: f64,
}

impl Path {
    pub(crate) fn line(line: &LineString, space: Space, rule: LongEdges) -> Self {
        Self::new(line, false, space, rule)
    }

    /// The outer ring and then the holes. A ring around a pole is closed through that pole.
    pub(crate) fn rings(polygon: &Polygon, space: Space, rule: LongEdges) -> Vec<Self> {
        let rings = [polygon.exterior()].into_iter().chain(polygon.interiors());
        let mut rings: Vec<Self> = rings.map(|ring| Self::new(ring, true, space, rule)).collect();
        if rings.iter().filter(|ring| ring.turns != 0.0).count() > 1 {
            rings.iter_mut().filter(|ring| ring.turns != 0.0).for_each(Self::move_onto_near_pole);
        }
        let heights: Vec<f64> =
            rings.iter().filter(|ring| ring.turns != 0.0).map(Self::mean_height).collect();
        // One such ring holds the smaller side, and two hold the band between them.
        let pole = match heights[..] {
            [] => return rings,
            [outer, hole, ..] if rings[0].turns != 0.0 => 90f64.copysign(hole - outer),
            [height, ..] => 90f64.copysign(height),
        };
        rings.iter_mut().filter(|ring| ring.turns != 0.0).for_each(|ring| ring.close_through(pole));
        rings
    }

    fn new(line: &LineString, is_ring: bool, space: Space, rule: LongEdges) -> Self {
        let mut points: Vec<Point> = line.coords().map(|c| [c.x, c.y]).collect();
        if space == Space::Sphere {
            points.iter_mut().for_each(|point| point[1] = point[1].clamp(-90.0, 90.0));
        }
        if space == Space::Sphere && is_ring {
            [-90.0, 90.0].into_iter().for_each(|pole| move_cut_to(pole, &mut points));
        }
        points.dedup();
        let straight = Self { points, doubt: None, long_edges: Vec::new(), turns: 0.0 };
        let is_plain = space == Space::Flat || rule == LongEdges::Straight;
        if is_plain || (0..straight.n_edges()).all(|k| straight.span(k) <= 180.0) {
            return straight;
        }

        let mut short = straight.followed(|k| straight.can_be_short(k, is_ring));
        if !is_ring {
            short.turns = 0.0;
        }
        let is_parallel = straight.points.iter().all(|point| point[1] == straight.points[0][1]);
        if rule == LongEdges::Short || (is_ring && is_parallel) {
            return short;
        }
        let is_closed = short.turns == 0.0 || straight.may_circle_a_pole(short.turns);
        let is_open = |&k: &usize| straight.is_long(k) && !straight.spans_map(k);
        let Some(k) = (0..straight.n_edges()).find(is_open) else {
            return if is_closed { short } else { straight };
        };
        let mut long = straight.followed(|_| false);
        let are_valid = match is_ring {
            true => (is_closed && short.is_valid_ring(), long.is_valid_ring()),
            false => (true, !straight.jumps_at_the_seam()),
        };
        match are_valid {
            (true, false) => return short,
            (false, true) => {}
            _ => long.doubt = Some([straight.points[k], straight.points[k + 1]]),
        }
        long
    }

    fn n_edges(&self) -> usize {
        self.points.len().saturating_sub(1)
    }

    /// The degrees of longitude between the ends of edge `k`, as written.
    fn span(&self, k: usize) -> f64 {
        (self.points[k + 1][0] - self.points[k][0]).abs()
    }

    fn spans_map(&self, k: usize) -> bool {
        (self.span(k) - 360.0).abs() <= ALMOST
    }

    fn is_long(&self, k: usize) -> bool {
        self.span(k) > 180.0 && !is_at_pole(self.points[k], self.points[k + 1])
    }

    /// Whether the long edge `k` can be meant the short way.
    fn can_be_short(&self, k: usize, is_ring: bool) -> bool {
        // From 180 to -180 a path either goes on across the seam, or runs back over the whole map.
        let n = self.n_edges();
        let is_inner = is_ring || (k > 0 && k + 1 < n);
        let leads_across = |j: usize| ALMOST < self.span(j % n) && !self.spans_map(j % n);
        !self.spans_map(k) || (is_inner && (leads_across(k + n - 1) && leads_across(k + 1)))
    }

    /// Whether the ring has an area, and none of its long edges crosses another edge.
    fn is_valid_ring(&self) -> bool {
        let edges = BoxTree::new(self.points.windows(2).map(Rectangle::around).collect());
        let parts = |[from, to]: [Point; 2], [p, q]: [Point; 2]| {
            plane::side(from, to, p) * plane::side(from, to, q) < 0
        };
        let is_crossed = |&long: &[Point; 2]| {
            let found = edges.visit(Rectangle::around(&long), &mut |k| {
                let edge = [self.points[k], self.points[k + 1]];
                match parts(long, edge) && parts(edge, long) {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                }
            });
            found.is_break()
        };
        has_area(&self.points) && !self.long_edges.iter().any(is_crossed)
    }

    fn widest_short_step(&self) -> f64 {
        (0..self.n_edges()).map(|k| self.span(k)).filter(|&span| span <= 180.0).fold(0.0, f64::max)
    }

    /// Whether each long edge is a step like the others when taken the short way, and only then.
    fn jumps_at_the_seam(&self) -> bool {
        let usual = 2.0 * self.widest_short_step();
        let mut spans = (0..self.n_edges()).filter(|&k| self.is_long(k)).map(|k| self.span(k));
        spans.all(|span| 360.0 - span <= usual && span > usual)
    }

    /// The path on which the long edges that `is_short` picks take the short way.
    fn followed(&self, is_short: impl Fn(usize) -> bool) -> Self {
        let mut path =
            Self { points: vec![self.points[0]], doubt: None, long_edges: Vec::new(), turns: 0.0 };
        for (k, edge) in self.points.windows(2).enumerate() {
            let (from, to) = (edge[0], edge[1]);
            if self.is_long(k) && is_short(k) {
                path.turns += ((unwrapped(to[0], from[0]) - to[0]) / 360.0).round();
            }
            let end = [to[0] + 360.0 * path.turns, to[1]];
            if self.is_long(k) {
                path.long_edges.push([path.points[k], end]);
            }
            path.points.push(end);
        }
        path.points.dedup();
        path
    }

    /// A ring around a pole crosses the 180th meridian in a step like its others. A much wider
    /// step is rather the long side of a region that spans most of the map.
    fn may_circle_a_pole(&self, turns: f64) -> bool {
        let step_across = 360.0 - (0..self.n_edges()).map(|k| self.span(k)).fold(0.0, f64::max);
        turns.abs() == 1.0 && step_across <= 2.0 * self.widest_short_step()
    }

    /// Beside another ring around the Earth's axis, one that stays next to a pole is the cut there.
    fn move_onto_near_pole(&mut self) {
        if self.points.iter().all(|point| point[1].abs() >= 90.0 - NEAR_POLE) {
            self.points.iter_mut().for_each(|point| point[1] = 90f64.copysign(point[1]));
        }
    }

    /// The mean height above the equator's plane: positive if the smaller side is the northern one.
    fn mean_height(&self) -> f64 {
        let term = |edge: &[Point]| {
            (edge[1][0] - edge[0][0]) * edge[0][1].midpoint(edge[1][1]).to_radians().sin()
        };
        self.points.windows(2).map(term).sum::<f64>() / (360.0 * self.turns)
    }

    /// Closes the ring along the meridian of the vertex nearest to `pole`, which meets no edge.
    fn close_through(&mut self, pole: f64) {
        let distance = |k: usize| (self.points[k][1] - pole).abs();
        let start = (0..self.n_edges()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let start = start.unwrap_or(0);
        let shift = 360.0 * self.turns;
        let first = self.points[start];
        let mut points = self.points[start..].to_vec();
        points.extend(self.points[1..=start].iter().map(|&[x, y]| [x + shift, y]));
        points.extend([[first[0] + shift, pole], [first[0], pole], first]);
        points.dedup();
        self.points = points;
    }
}

/// Where a ring comes nearest to `pole` along a whole parallel close by, moves that to the pole.
fn move_cut_to(pole: f64, ring: &mut [Point]) {
    let distance = |point: &Point| (point[1] - pole).abs();
    let least = ring.iter().map(distance).fold(f64::INFINITY, f64::min);
    let is_on_cut = |point: &Point| distance(point) <= least + ALMOST;
    if least > NEAR_POLE || ring.iter().all(is_on_cut) {
        return;
    }
    let cut = ring.windows(2).filter(|edge| edge.iter().all(is_on_cut));
    let span: f64 = cut.map(|edge| edge[1][0] - edge[0][0]).sum();
    if span.abs() >= 360.0 - NEAR_POLE {
        ring.iter_mut().filter(|point| is_on_cut(point)).for_each(|point| point[1] = pole);
    }
}

/// Whether an edge lies at a pole, where it has no length.
pub(crate) fn is_at_pole(from: Point, to: Point) -> bool {
    from[1].abs() >= 90.0 - ALMOST && (to[1] - from[1]).abs() <= ALMOST
}
