//! Sets cut by a coordinate plane, as polygons.

use crate::axes::{Axes, Point, SIDE};
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::Frame;
use pcmp_model::{Domain, Piece};

/// Curved outlines are right to this many pixels, or stop at this many tangents.
const PRECISION: f64 = 0.15;
const MAX_TANGENTS: usize = 250;

/// A constraint is widened by the first share of the frame, and the second of its terms.
const VISIBLE: f64 = 1e-6;
const FEASIBILITY: f64 = 1e-9;

/// A set that is not convex is drawn in so many rows, each of which is tested at so many places.
const ROWS: usize = 230;

/// The plane of two variables through a point.
pub(crate) struct Slice<'a> {
    pub(crate) through: ArrayView1<'a, f64>,
    pub(crate) variables: [usize; 2],
}

/// The function `value + slopes'(p - at)` on the plane.
struct Plane {
    at: Point,
    value: f64,
    slopes: Point,
}

impl Plane {
    /// The part of the convex `polygon` where the function is at most zero.
    fn clip(&self, polygon: &[Point]) -> Vec<Point> {
        let height = |p: Point| {
            self.value + (0..2).map(|k| self.slopes[k] * (p[k] - self.at[k])).sum::<f64>()
        };
        let mut kept = Vec::new();
        for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let (here, there) = (height(from), height(to));
            kept.extend((here <= 0.0).then_some(from));
            if (here <= 0.0) != (there <= 0.0) {
                kept.push([0, 1].map(|k| from[k] + (to[k] - from[k]) * here / (here - there)));
            }
        }
        kept
    }

    /// How far `at` lies beyond the zero line, in pixels.
    fn pixels_out(&self, axes: &Axes) -> f64 {
        let [x, y] = [0, 1].map(|k| self.slopes[k] * axes.ranges[k].length() / SIDE);
        self.value / x.hypot(y)
    }
}

impl Slice<'_> {
    pub(crate) fn project(&self, x: ArrayView1<f64>) -> Point {
        self.variables.map(|j| x[j])
    }

    pub(crate) fn lift(&self, point: Point) -> Array1<f64> {
        let mut x = self.through.to_owned();
        x[self.variables[0]] = point[0];
        x[self.variables[1]] = point[1];
        x
    }

    /// The part of `polygon` where `normal'x <= limit`, widened so that an equality stays visible.
    pub(crate) fn below(
        &self,
        polygon: &[Point],
        normal: ArrayView1<f64>,
        limit: f64,
        axes: &Axes,
    ) -> Vec<Point> {
        let at = self.project(self.through);
        let slopes = self.project(normal);
        let reach: f64 = (0..2).map(|k| slopes[k].abs() * axes.ranges[k].length()).sum();
        let slack = VISIBLE * reach + FEASIBILITY * (&normal * &self.through).abs().sum();
        Plane { at, value: normal.dot(&self.through) - limit - slack, slopes }.clip(polygon)
    }

    /// The value and the slopes of `piece` at a point of the plane.
    fn section<'a>(&'a self, piece: &'a Piece) -> impl Fn(Point) -> (f64, Point) + 'a {
        // Among many variables, a quadratic is far cheaper by its few coefficients on the plane.
        let expansion = (self.through.len() > 2 && piece.is_quadratic()).then(|| {
            let local = piece.in_frame(&Frame::at(self.through.to_owned()));
            let bends = self.variables.map(|j| {
                let axis = Array1::from_shape_fn(self.through.len(), |k| f64::from(k == j));
                self.project(local.hessian_times(axis.view()).view())
            });
            (local.constant(), self.project(local.linear()), bends)
        });
        move |at| {
            let Some((constant, first, bends)) = expansion else {
                let x = self.lift(at);
                return (piece.value(x.view()), self.project(piece.gradient(x.view()).view()));
            };
            let step = [0, 1].map(|k| at[k] - self.through[self.variables[k]]);
            let slopes = [0, 1].map(|k| first[k] + bends[k][0] * step[0] + bends[k][1] * step[1]);
            let rise: f64 = (0..2).map(|k| 0.5 * (first[k] + slopes[k]) * step[k]).sum();
            (constant + rise, slopes)
        }
    }

    /// The part of `polygon` where `piece <= level`: tangents cut off corners until none is out.
    pub(crate) fn level_set(
        &self,
        mut polygon: Vec<Point>,
        piece: &Piece,
        level: f64,
        axes: &Axes,
    ) -> Vec<Point> {
        let section = self.section(piece);
        let tangent = |&at: &Point| {
            let (value, slopes) = section(at);
            (value > level).then_some(Plane { at, value: value - level, slopes })
        };
        for _ in 0..MAX_TANGENTS {
            let Some(plane) =
                polygon.iter().filter_map(tangent).find(|plane| plane.pixels_out(axes) > PRECISION)
            else {
                break;
            };
            polygon = plane.clip(&polygon);
        }
        polygon
    }

    /// Rectangles that fill where one of the `functions` has a value that `is_inside`. The functions need not be convex.
    pub(crate) fn sampled(
        &self,
        functions: &[&Piece],
        is_inside: impl Fn(f64) -> bool,
        axes: &Axes,
    ) -> Vec<Vec<Point>> {
        let corners = axes.corners();
        let place = |steps: [f64; 2]| {
            [0, 1].map(|k| corners[0][k] + steps[k] / ROWS as f64 * (corners[2][k] - corners[0][k]))
        };
        let sections = functions.iter().map(|function| self.section(function));
        let moved: Vec<_> = sections
            .filter(|section| corners.iter().any(|&at| section(at).1 != [0.0; 2]))
            .collect();
        let mut rectangles = Vec::new();
        for row in (0..ROWS).map(|row| row as f64) {
            let holds = |column: usize| {
                moved.iter().any(|own| is_inside(own(place([column as f64 + 0.5, row + 0.5])).0))
            };
            let mut left = 0.0;
            for run in (0..ROWS).map(holds).collect::<Vec<_>>().chunk_by(|a, b| a == b) {
                let right = left + run.len() as f64;
                let outline = [[left, row], [right, row], [right, row + 1.0], [left, row + 1.0]];
                rectangles.extend(run[0].then(|| outline.map(place).to_vec()));
                left = right;
            }
        }
        rectangles
    }

    /// The domain within the frame.
    pub(crate) fn domain(&self, domain: &Domain, axes: &Axes) -> Vec<Point> {
        let mut polygon = axes.corners();
        let mut limit = |terms: &[(usize, f64)], sign: f64, limit: f64| {
            let mut normal = Array1::zeros(domain.dimension());
            terms.iter().for_each(|&(j, a)| normal[j] = sign * a);
            if limit.is_finite() {
                polygon = self.below(&polygon, normal.view(), limit, axes);
            }
        };
        for j in self.variables {
            limit(&[(j, 1.0)], 1.0, domain.upper()[j]);
            limit(&[(j, 1.0)], -1.0, -domain.lower()[j]);
        }
        for row in domain.rows() {
            row.sides().for_each(|(sign, end)| limit(row.terms(), sign, end));
        }
        let is_moved = |g: &&Piece| {
            polygon.iter().any(|&p| g.value(self.lift(p).view()) != g.value(self.through))
        };
        let curved: Vec<&Piece> = domain.curved().iter().filter(is_moved).collect();
        curved.into_iter().fold(polygon, |polygon, g| self.level_set(polygon, g, 0.0, axes))
    }
}
