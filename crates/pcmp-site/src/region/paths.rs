//! What a list of longitudes and latitudes means: which way its long edges run, and whether it
//! goes around a pole.

use crate::geometry::plane::Point;
use crate::geometry::sphere::unwrapped;
use crate::{LongEdges, Space};
use geo::{LineString, Polygon};

/// A ring's edge this wide is taken the short way: few regions have one edge across three quarters
/// of the globe, and many straddle the 180th meridian.
const SHORT_FROM: f64 = 270.0;

/// From this width on, nobody means an edge the long way round unless it spans the whole map.
const SURELY_SHORT_FROM: f64 = 350.0;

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
    /// An edge that may have been meant the other way round.
    pub(crate) doubt: Option<LongEdge>,
    /// How often it goes around the Earth's axis, eastwards.
    turns: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LongEdge {
    pub(crate) from: Point,
    pub(crate) to: Point,
    pub(crate) is_short: bool,
}

impl Path {
    pub(crate) fn line(line: &LineString, space: Space, rule: LongEdges) -> Self {
        Self::new(line, false, space, rule)
    }

    /// The outer ring and then the holes. A ring around a pole is closed through that pole.
    pub(crate) fn rings(polygon: &Polygon, space: Space, rule: LongEdges) -> Vec<Self> {
        let rings = [polygon.exterior()].into_iter().chain(polygon.interiors());
        let mut rings: Vec<Self> = rings.map(|ring| Self::new(ring, true, space, rule)).collect();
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
        let straight = Self { points, doubt: None, turns: 0.0 };
        let is_plain = space == Space::Flat || rule == LongEdges::Straight;
        if is_plain || (0..straight.n_edges()).all(|k| straight.span(k) <= 180.0) {
            return straight;
        }

        let is_parallel = straight.points.iter().all(|point| point[1] == straight.points[0][1]);
        let prefers_short = rule == LongEdges::Short || !is_ring || is_parallel;
        let mut path = straight.followed(|k| straight.is_short(k, is_ring, prefers_short));
        if !is_ring {
            path.turns = 0.0;
        } else if path.turns != 0.0 && !prefers_short && !straight.may_circle_a_pole(path.turns) {
            path = straight.followed(|_| false);
        }
        path.doubt = path.doubt.filter(|_| rule == LongEdges::Auto && !(is_ring && is_parallel));
        path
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

    /// Whether the long edge `k` takes the short way.
    fn is_short(&self, k: usize, is_ring: bool, prefers_short: bool) -> bool {
        if !self.spans_map(k) {
            return prefers_short || self.span(k) >= SHORT_FROM;
        }
        // From 180 to -180 a path either goes on across the seam, or runs back over the whole map.
        let n = self.n_edges();
        let is_inner = is_ring || (k > 0 && k + 1 < n);
        let leads_across = |j: usize| ALMOST < self.span(j % n) && self.span(j % n) < 180.0;
        is_inner && leads_across(k + n - 1) && leads_across(k + 1)
    }

    /// The path on which the long edges that `is_short` picks take the short way.
    fn followed(&self, is_short: impl Fn(usize) -> bool) -> Self {
        let mut path = Self { points: vec![self.points[0]], doubt: None, turns: 0.0 };
        for (k, edge) in self.points.windows(2).enumerate() {
            let (from, to) = (edge[0], edge[1]);
            if self.span(k) > 180.0 && !is_at_pole(from, to) {
                let is_short = is_short(k);
                if is_short {
                    path.turns += ((unwrapped(to[0], from[0]) - to[0]) / 360.0).round();
                }
                let is_evident =
                    self.spans_map(k) || (is_short && self.span(k) >= SURELY_SHORT_FROM);
                path.doubt =
                    path.doubt.or((!is_evident).then_some(LongEdge { from, to, is_short }));
            }
            path.points.push([to[0] + 360.0 * path.turns, to[1]]);
        }
        path.points.dedup();
        path
    }

    /// A ring around a pole crosses the 180th meridian in a step like its others. A much wider
    /// step is rather the long side of a region that spans most of the map.
    fn may_circle_a_pole(&self, turns: f64) -> bool {
        let spans = || (0..self.n_edges()).map(|k| self.span(k));
        let widest_step = spans().filter(|&span| span <= 180.0).fold(0.0, f64::max);
        let step_across = 360.0 - spans().fold(0.0, f64::max);
        turns.abs() == 1.0 && step_across <= 2.0 * widest_step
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
