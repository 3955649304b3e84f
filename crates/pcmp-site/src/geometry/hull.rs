//! Convex hulls on the plane and the sphere.

use super::cell::{Cell, Line};
use super::metric::widest;
use super::plane::{self, Point};
use super::sphere::{self, Vector, dot, plus};

/// Points must stay this far within a hemisphere to have a hull: 6 mm on the Earth. Nearer to its
/// rim, rounding decides on which side of the globe their hull lies.
const RIM: f64 = 1e-9;

/// The search for a hemisphere takes about ten rounds. This only ends a cycle from rounding.
const MAX_ROUNDS: usize = 200;

/// A bound on the error of a point's height above a side of a spherical hull. The projection, the
/// normal and the product each add a few units.
pub(crate) const HEIGHT_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Clipping by more sides than this would make a cell's bound slow. Its halves meet fewer.
const MAX_CLIPS: usize = 6;

/// The corners of the convex hull, counterclockwise; one or two if the hull is a point or a segment.
/// Andrew's monotone chain with exact predicates, since `geo`'s hull loses nearly collinear corners.
pub(crate) fn corners(mut points: Vec<Point>) -> Vec<Point> {
    drop_inner(&mut points);
    // Adding zero turns -0 into 0, which would sort apart.
    points.iter_mut().for_each(|point| *point = point.map(|c| c + 0.0));
    points.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    points.dedup();
    if points.len() <= 2 {
        return points;
    }
    let mut corners = chain(points.iter().copied());
    corners.extend(chain(points.iter().rev().copied()));
    corners
}

/// The left turns through sorted points, without the last point.
fn chain(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut chain: Vec<Point> = Vec::new();
    for point in points {
        while matches!(chain[..], [.., before, last] if plane::side(before, last, point) <= 0) {
            chain.pop();
        }
        chain.push(point);
    }
    chain.pop();
    chain
}

/// Drops the points strictly within four extreme ones, which saves most of the sorting.
fn drop_inner(points: &mut Vec<Point>) {
    let extreme = |direction: Point| {
        let height = |point: &Point| plane::dot(direction, *point);
        points.iter().copied().max_by(|a, b| height(a).total_cmp(&height(b)))
    };
    let directions = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]];
    let inner: Vec<Point> = directions.into_iter().filter_map(extreme).collect();
    points.retain(|&point| plane::sides(&inner).any(|(a, b)| plane::side(a, b, point) <= 0));
}

/// A hemisphere that holds the hull.
#[derive(Clone, Debug)]
struct Side {
    normal: Vector,
    /// The part of the hull's boundary that lies on its rim.
    ends: [Vector; 2],
}

/// The hull of points within an open hemisphere. It may be an arc.
#[derive(Clone, Debug)]
pub(crate) struct SphericalHull {
    pub(crate) pole: Vector,
    pub(crate) corners: Vec<Vector>,
    sides: Vec<Side>,
}

impl SphericalHull {
    /// `None` if no open hemisphere holds the points.
    pub(crate) fn new(points: &[Vector]) -> Option<Self> {
        let pole = hemisphere(points)?;
        // The gnomonic projection takes great circles to lines.
        let [pole, east, north] = sphere::frame(sphere::degrees(pole));
        let project = |&p: &Vector| [east, north].map(|axis| dot(p, axis) / dot(p, pole));
        let lift = |height: f64, at: Point| {
            let vector = plus(plus(pole.map(|c| height * c), at[0], east), at[1], north);
            sphere::unit(vector).unwrap_or(pole)
        };
        let flat = corners(points.iter().map(project).collect());
        let corners: Vec<Vector> = flat.iter().map(|&at| lift(1.0, at)).collect();

        // The normals come from the plane, where even the shortest side has an exact direction.
        let mut sides = Vec::new();
        let mut add = |inward: Point, through: Point, ends: [Vector; 2]| {
            sides.push(Side { normal: lift(-plane::dot(inward, through), inward), ends });
        };
        for k in (0..flat.len()).filter(|_| flat.len() > 1) {
            let [before, next] = [k + flat.len() - 1, k + 1].map(|j| j % flat.len());
            let inward = plane::left_normal(flat[k], flat[next]);
            let through = plane::nearer_first(flat[k], flat[next], [0.0; 2]).0;
            add(inward, through, [corners[k], corners[next]]);
            // Beyond a sharp corner its two sides stay within rounding of each other, so cap it.
            let turn = plane::minus(inward, plane::left_normal(flat[before], flat[k]));
            if plane::length(turn) > 1.0 {
                add([turn[1], -turn[0]], flat[k], [corners[k]; 2]);
            }
        }
        Some(Self { pole, corners, sides })
    }

    pub(crate) fn n_sides(&self) -> usize {
        self.sides.len()
    }

    pub(crate) fn holds(&self, p: Vector) -> bool {
        self.sides.iter().all(|side| dot(side.normal, p) >= 0.0)
    }

    /// Those of `sides` that come within `reach` of `center`; `None` if one has all that outside.
    pub(crate) fn sides_near(&self, sides: &[u32], center: Vector, reach: f64) -> Option<Vec<u32>> {
        let mut near = Vec::new();
        for &k in sides {
            let height = dot(self.sides[k as usize].normal, center);
            if height < -reach - HEIGHT_ROUNDING {
                return None;
            } else if height <= reach + HEIGHT_ROUNDING {
                near.push(k);
            }
        }
        Some(near)
    }

    /// A bound on the distance to the boundary, for the hull's points within `reach` of `center`.
    /// It is at most the mean height above two sides, which hardly varies across a thin hull.
    pub(crate) fn depth(&self, sides: &[u32], center: Vector, reach: f64) -> f64 {
        let normals = || sides.iter().take(MAX_CLIPS).map(|&k| self.sides[k as usize].normal);
        let sums =
            normals().flat_map(|first| normals().map(move |second| plus(first, 1.0, second)));
        let heights = sums.map(|sum| 0.5 * (dot(sum, center) + reach * sphere::length(sum)));
        let height = heights.fold(f64::INFINITY, f64::min) + HEIGHT_ROUNDING;
        if height < 1.0 { height.max(0.0).asin() } else { f64::INFINITY }
    }

    /// A part of `cell` that holds all of it that lies within `sides`, if any may.
    pub(crate) fn clip(&self, cell: &Cell, sides: &[u32]) -> Option<Cell> {
        let extent = cell.extent();
        let center = extent.center();
        let [p, east, north] = sphere::frame(center);
        let slack = sphere::sag(extent.widths(), widest(extent)) + HEIGHT_ROUNDING;
        let mut cell = cell.clone();
        for &k in sides.iter().step_by(sides.len().div_ceil(MAX_CLIPS).max(1)) {
            let normal = self.sides[k as usize].normal;
            let slope = [north[2] * dot(normal, east), dot(normal, north)].map(f64::to_radians);
            let steepness = plane::length(slope);
            if steepness > 0.0 {
                let inward = slope.map(|c| c / steepness);
                let through = plane::plus(center, -(dot(normal, p) + slack) / steepness, inward);
                let [_, inner] = cell.cut(Line { through, normal: inward });
                cell = inner?;
            }
        }
        Some(cell)
    }

    /// `at` if it lies within `sides`, and otherwise the nearest point on one that it lies beyond.
    pub(crate) fn enter(&self, at: Point, sides: &[u32]) -> Point {
        let p = sphere::vector(at);
        sides
            .iter()
            .map(|&k| &self.sides[k as usize])
            .filter(|side| dot(side.normal, p) < 0.0)
            .map(|side| sphere::nearest_on_arc(side.ends[0], side.ends[1], p))
            .min_by(|&a, &b| sphere::chord(a, p).total_cmp(&sphere::chord(b, p)))
            .map_or(at, sphere::degrees)
    }
}

/// A pole whose open hemisphere holds all points, if there is one.
///
/// The pole that is highest above its lowest point rests on at most three points. So keep those
/// of a few, and add the lowest of all until the pole is good enough.
fn hemisphere(points: &[Vector]) -> Option<Vector> {
    let mut pole = *points.first()?;
    let mut support = vec![pole];
    for _ in 0..MAX_ROUNDS {
        let lowest =
            points.iter().copied().min_by(|&a, &b| dot(a, pole).total_cmp(&dot(b, pole)))?;
        if dot(lowest, pole) > 0.5 * least_height(&support, pole) {
            return Some(pole);
        }
        (pole, support) = best_pole(&support, lowest)?;
        if least_height(&support, pole) <= RIM {
            return None;
        }
    }
    None
}

fn least_height(points: &[Vector], pole: Vector) -> f64 {
    points.iter().map(|&p| dot(p, pole)).fold(f64::INFINITY, f64::min)
}

/// The best pole for `support` and the `added` point, with the points on which it rests.
fn best_pole(support: &[Vector], added: Vector) -> Option<(Vector, Vec<Vector>)> {
    let mut candidates = Vec::new();
    for (k, &a) in support.iter().enumerate() {
        candidates.push((plus(a, 1.0, added), vec![a, added]));
        for &b in &support[..k] {
            let normal = sphere::cross(plus(a, -1.0, added), plus(b, -1.0, added));
            let sign = dot(normal, added).signum();
            candidates.push((normal.map(|c| sign * c), vec![a, b, added]));
        }
    }
    let height = |pole: Vector| least_height(support, pole).min(dot(added, pole));
    candidates
        .into_iter()
        .filter_map(|(direction, resting)| Some((sphere::unit(direction)?, resting)))
        .max_by(|a, b| height(a.0).total_cmp(&height(b.0)))
        .filter(|best| height(best.0) > 0.0)
}
