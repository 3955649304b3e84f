//! Where edges meet: the crossings of a ring with itself, and the boundary of a union.

use super::paths::is_at_pole;
use super::polygons::{Polygons, Ring, touching};
use crate::geometry::plane::{self, Point, Rectangle};
use crate::warning::Warning;
use pcmp_model::Run;
use std::ops::ControlFlow::{self, Break, Continue};

/// Each place where edges meet takes 16 bytes. Real maps have a few for each vertex, and a ring of
/// shuffled vertices would have billions.
pub(crate) const MAX_MEETINGS: usize = 50_000_000;

/// Steps between two looks at the clock.
const STEPS_PER_CHECK: usize = 1024;

/// Why the boundary was not found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unfinished {
    Interrupted,
    TooManyMeetings,
}

/// Another edge meets edge `edge` of ring `ring` at `share` of its way.
#[derive(Clone, Copy, Debug)]
struct Meeting {
    ring: u32,
    edge: u32,
    share: f64,
}

/// Looks at the clock now and then.
pub(super) struct Pace<'a> {
    run: &'a Run<'a>,
    n_steps: usize,
}

impl<'a> Pace<'a> {
    pub(super) fn new(run: &'a Run<'a>) -> Self {
        Self { run, n_steps: 0 }
    }

    pub(super) fn step(&mut self) -> ControlFlow<Unfinished> {
        self.n_steps += 1;
        let is_over =
            self.n_steps.is_multiple_of(STEPS_PER_CHECK) && self.run.interruption().is_some();
        if is_over { Break(Unfinished::Interrupted) } else { Continue(()) }
    }
}

/// The parts of the edges that have the outside of the union beside them.
///
/// Edges are split where others meet them. Between two such places the same lies beside a ring
/// all along, so one probe on either side tells.
pub(crate) fn walls(
    polygons: &Polygons,
    run: &Run,
) -> ControlFlow<Unfinished, Vec<(Point, Point)>> {
    let mut pace = Pace::new(run);
    let meetings = meetings(polygons, &mut pace)?;
    let mut meetings = meetings.iter().peekable();
    let mut walls = Vec::new();
    for (number, ring) in polygons.rings.iter().enumerate() {
        let mut chain_is_wall = None;
        for k in 0..ring.n_edges() {
            let (from, to) = ring.edge(k);
            let is_wall = |middle: Point| !polygons.surrounds((from, to), middle);
            let is_here =
                |meeting: &&Meeting| (meeting.ring, meeting.edge) == (number as u32, k as u32);
            let shares: Vec<f64> =
                std::iter::from_fn(|| meetings.next_if(is_here)).map(|at| at.share).collect();
            if polygons.surface.is_sphere() && is_at_pole(from, to) {
                chain_is_wall = None;
            } else if shares.is_empty() {
                let middle = plane::between(from, to, 0.5);
                if *chain_is_wall.get_or_insert_with(|| is_wall(middle)) {
                    walls.push((from, to));
                }
            } else {
                chain_is_wall = None;
                for (start, end) in pieces(from, to, &shares, touching(polygons.surface, from, to))
                {
                    pace.step()?;
                    if is_wall(plane::between(start, end, 0.5)) {
                        walls.push((start, end));
                    }
                }
            }
        }
    }
    Continue(walls)
}

/// The edge split at the sorted `shares`, into pieces that are longer than `least`.
fn pieces(from: Point, to: Point, shares: &[f64], least: f64) -> Vec<(Point, Point)> {
    let is_long = |a: Point, b: Point| plane::length(plane::minus(a, b)) > least;
    let mut pieces = Vec::new();
    let mut start = from;
    for end in shares.iter().map(|&share| plane::between(from, to, share)) {
        if is_long(start, end) && is_long(end, to) {
            pieces.push((start, end));
            start = end;
        }
    }
    pieces.extend(is_long(start, to).then_some((start, to)));
    pieces
}

/// All places where edges cross or touch, in the order of the rings and along each.
fn meetings(polygons: &Polygons, pace: &mut Pace) -> ControlFlow<Unfinished, Vec<Meeting>> {
    /// Beyond this many they are counted first, so that a refusal takes little memory.
    const UNCOUNTED: usize = MAX_MEETINGS / 10;
    let (mut meetings, count) = first_meetings(polygons, UNCOUNTED, pace)?;
    if count > UNCOUNTED {
        meetings = first_meetings(polygons, count, pace)?.0;
    }
    meetings.sort_unstable_by(|a, b| {
        (a.ring, a.edge).cmp(&(b.ring, b.edge)).then(a.share.total_cmp(&b.share))
    });
    Continue(meetings)
}

/// As many meetings as there is `room` for, and the count of all.
fn first_meetings(
    polygons: &Polygons,
    room: usize,
    pace: &mut Pace,
) -> ControlFlow<Unfinished, (Vec<Meeting>, usize)> {
    let (mut meetings, mut count) = (Vec::new(), 0);
    for (a, ring) in polygons.rings.iter().enumerate() {
        polygons.visit_rings(ring.edges.extent(), &mut |b, shift| {
            if b < a || (b == a && shift < 0.0) {
                return Continue(());
            }
            let other = &polygons.rings[b];
            let is_same = a == b && shift == 0.0;
            ring.edges.pairs(&other.edges, -shift, &mut |i, j| {
                let own = ring.edge(i);
                let theirs = <[Point; 2]>::from(other.edge(j)).map(|[x, y]| [x - shift, y]).into();
                let joint = if is_same { joint(ring, i, j) } else { None };
                meet(polygons, [own, theirs], joint, |which, share| {
                    let (ring, edge) = [(a, i), (b, j)][which];
                    count += 1;
                    if count <= room {
                        meetings.push(Meeting { ring: ring as u32, edge: edge as u32, share });
                    }
                });
                if count > MAX_MEETINGS {
                    return Break(Unfinished::TooManyMeetings);
                }
                pace.step()
            })
        })?;
    }
    Continue((meetings, count))
}

/// The vertex between the edges `i < j` of a ring, if they follow each other.
fn joint(ring: &Ring, i: usize, j: usize) -> Option<Point> {
    if j == i + 1 {
        Some(ring.points[j])
    } else {
        (i + ring.n_edges() == j + 1).then(|| ring.points[0])
    }
}

/// Calls `found` with an edge's position in `edges` and the share of its way, wherever the two
/// cross or touch other than at their `joint`.
fn meet(
    polygons: &Polygons,
    edges: [(Point, Point); 2],
    joint: Option<Point>,
    mut found: impl FnMut(usize, f64),
) {
    let reaches = edges.map(|(from, to)| touching(polygons.surface, from, to));
    let reach = reaches[0].max(reaches[1]);
    let is_crossing =
        joint.is_none() && separates(edges[0], edges[1]) && separates(edges[1], edges[0]);
    for which in 0..2 {
        let (from, to) = edges[which];
        let (start, end) = edges[1 - which];
        if is_crossing {
            found(which, crossing_share(edges[which], edges[1 - which]));
        }
        let surroundings = Rectangle::at(from).with(to).widened(2.0 * reach);
        for (tip, share) in [(start, 0.0), (end, 1.0)] {
            if surroundings.meets(Rectangle::at(tip))
                && Some(tip) != joint
                && plane::segment_distance(from, to, tip) <= reach
            {
                found(which, plane::nearest_share(from, to, tip));
                found(1 - which, share);
            }
        }
    }
}

/// Whether the ends of `other` lie strictly on both sides of `edge`'s line.
fn separates((from, to): (Point, Point), other: (Point, Point)) -> bool {
    plane::side(from, to, other.0) * plane::side(from, to, other.1) < 0
}

/// The share of an edge's way at which it crosses the line through `start` and `end`.
fn crossing_share((from, to): (Point, Point), (start, end): (Point, Point)) -> f64 {
    let height = |at: Point| plane::cross(plane::minus(end, start), plane::minus(at, start)).abs();
    let total = height(from) + height(to);
    if total > 0.0 { height(from) / total } else { 0.5 }
}

/// A warning for each ring that crosses itself, as far as time allows.
pub(crate) fn self_crossings(polygons: &Polygons, run: &Run) -> Vec<Warning> {
    let mut pace = Pace::new(run);
    let mut warnings = Vec::new();
    for ring in &polygons.rings {
        let outcome = ring.edges.pairs(&ring.edges, 0.0, &mut |i, j| {
            pace.step().map_break(|_| None)?;
            let crossing = joint(ring, i, j).map_or_else(|| crossing(ring, i, j), |_| None);
            crossing.map_or(Continue(()), |at| Break(Some(at)))
        });
        match outcome {
            Break(Some(at)) => {
                warnings.push(Warning::self_crossing(ring.subject, polygons.surface.reported(at)));
            }
            Break(None) => break,
            Continue(()) => {}
        }
    }
    warnings
}

/// Where the ring's edges `i` and `j` cross: between their ends, or at the start of one.
fn crossing(ring: &Ring, i: usize, j: usize) -> Option<Point> {
    let edges = [ring.edge(i), ring.edge(j)];
    if separates(edges[0], edges[1]) && separates(edges[1], edges[0]) {
        return Some(plane::between(edges[0].0, edges[0].1, crossing_share(edges[0], edges[1])));
    }
    let before = |k: usize| ring.points[(k + ring.n_edges() - 1) % ring.n_edges()];
    [(i, j), (j, i)].into_iter().find_map(|(own, other)| {
        let (vertex, next) = ring.edge(own);
        let (start, end) = ring.edge(other);
        let is_on_other = plane::side(start, end, vertex) == 0
            && plane::dot(plane::minus(vertex, start), plane::minus(end, vertex)) >= 0.0;
        let arrival = if vertex == start { before(other) } else { start };
        let side = |at: Point| side_of_corner([before(own), vertex, next], at);
        (is_on_other && vertex != end && side(arrival) * side(end) < 0).then_some(vertex)
    })
}

/// 1 if `at` lies to the left of the way through three points, -1 to its right, and 0 if unclear.
fn side_of_corner([before, vertex, next]: [Point; 3], at: Point) -> i32 {
    let first = plane::side(before, vertex, at);
    let second = plane::side(vertex, next, at);
    if plane::side(before, vertex, next) > 0 { first.min(second) } else { first.max(second) }
}
