//! The points, segments and curves to which distances are measured.

use super::metric::{Surface, widest};
use super::plane::{self, Point, Rectangle};
use super::sphere::{self, Vector, chord, dot, plus};

/// An edge on the sphere is cut into curves of at most this many degrees. They are then so nearly
/// straight that Newton's method finds their nearest point from that of their chord.
const CURVE_DEGREES: f64 = 1.0;

/// Newton's method starts within a hundredth of the curve, and doubles its digits with each step.
const NEWTON_STEPS: usize = 4;

/// A bound on the error of a distance on the unit sphere: a vector's entries are products of two
/// rounded sines, of angles up to a full turn.
const SPHERE_ROUNDING: f64 = 8.0 * f64::EPSILON;

/// A part of an obstacle or a wall.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// A segment of the plane, or a point if its ends are equal.
    Segment(Point, Point),
    /// A point of the sphere.
    Place(Vector),
    /// The short way along a great circle.
    Arc(Box<[Vector; 2]>),
    Curve(Box<Curve>),
}

/// A short line on the sphere that is straight in longitude and latitude.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    from: Point,
    to: Point,
    ends: [Vector; 2],
    /// How far it can leave its chord.
    sag: f64,
}

impl Curve {
    fn new(from: Point, to: Point) -> Self {
        let sag = sphere::sag(plane::minus(to, from), widest(Rectangle::around(&[from, to])));
        Self { from, to, ends: [from, to].map(sphere::vector), sag }
    }

    /// The share of the chord's way at which it is nearest to `p`, and the distance there.
    fn nearest_on_chord(&self, p: Vector) -> (f64, f64) {
        let along = plus(self.ends[1], -1.0, self.ends[0]);
        let offset = plus(p, -1.0, self.ends[0]);
        let square = dot(along, along);
        let share = if square > 0.0 { (dot(offset, along) / square).clamp(0.0, 1.0) } else { 0.0 };
        (share, sphere::length(plus(offset, -share, along)))
    }

    /// The share of the way at which the curve is nearest to `p`, and its point there.
    fn nearest(&self, p: Vector) -> (f64, Vector) {
        let [x, y] = plane::minus(self.to, self.from).map(f64::to_radians);
        let mut share = self.nearest_on_chord(p).0;
        let mut point = self.ends[0];
        for step in 0..=NEWTON_STEPS {
            let [here, east, north] = sphere::frame(plane::between(self.from, self.to, share));
            point = here;
            // The first two derivatives of `p'point`, in the frame at the point.
            let (sin, cos) = (here[2], north[2]);
            let offset = plus(p, -1.0, here);
            let [up, eastward, northward] = [dot(p, here), dot(offset, east), dot(offset, north)];
            let slope = x * cos * eastward + y * northward;
            let bend = x * x * sin * cos * northward
                - 2.0 * x * y * sin * eastward
                - (x * x * cos * cos + y * y) * up;
            let next = (share - slope / bend).clamp(0.0, 1.0);
            if bend >= 0.0 || step == NEWTON_STEPS || (next - share).abs() <= f64::EPSILON {
                break;
            }
            share = next;
        }
        // Where the curve bends around `p`, an end is nearest.
        let candidates = [(share, point), (0.0, self.ends[0]), (1.0, self.ends[1])];
        let by_chord =
            |a: &(f64, Vector), b: &(f64, Vector)| chord(a.1, p).total_cmp(&chord(b.1, p));
        candidates.into_iter().min_by(by_chord).unwrap_or(candidates[0])
    }
}

impl Shape {
    pub(crate) fn point(surface: Surface, at: Point) -> Self {
        if surface.is_sphere() { Self::Place(sphere::vector(at)) } else { Self::Segment(at, at) }
    }

    /// The shapes that make up an edge that is straight in the coordinates.
    pub(crate) fn edge(surface: Surface, from: Point, to: Point) -> impl Iterator<Item = Self> {
        let count = n_parts(surface, from, to);
        (0..count).map(move |k| Self::part(surface, [from, to], k, count))
    }

    /// The shapes of an [`edge`](Self::edge), without most of those that are farther than `limit` from `p`.
    /// Along an edge, the distance falls by no more than the way that is gone.
    pub(crate) fn edge_near(
        surface: Surface,
        [from, to]: [Point; 2],
        p: Vector,
        limit: f64,
    ) -> impl Iterator<Item = Self> {
        let count = n_parts(surface, from, to);
        let longest = surface.length_of(plane::length(plane::minus(to, from))) / f64::from(count);
        let mut next = 0;
        std::iter::from_fn(move || {
            while count > 1 && next < count {
                let start = plane::between(from, to, f64::from(next) / f64::from(count));
                let room = sphere::angle(sphere::vector(start), p) - limit - SPHERE_ROUNDING;
                match (room / longest) as u32 {
                    0 => break,
                    n_beyond => next += n_beyond,
                }
            }
            next += 1;
            (next <= count).then(|| Self::part(surface, [from, to], next - 1, count))
        })
    }

    /// Part `k` of an edge that is cut into `count`.
    fn part(surface: Surface, [from, to]: [Point; 2], k: u32, count: u32) -> Self {
        let at = |k: u32| plane::between(from, to, f64::from(k) / f64::from(count));
        match surface.is_sphere() {
            true => Self::Curve(Box::new(Curve::new(at(k), at(k + 1)))),
            false => Self::Segment(from, to),
        }
    }

    pub(crate) fn is_point(&self) -> bool {
        match self {
            Self::Segment(from, to) => from == to,
            Self::Place(_) => true,
            Self::Arc(_) | Self::Curve(_) => false,
        }
    }

    /// The ends, if the shape is straight in the coordinates.
    pub(crate) fn ends(&self) -> Option<(Point, Point)> {
        match self {
            Self::Segment(from, to) if from != to => Some((*from, *to)),
            Self::Curve(curve) => Some((curve.from, curve.to)),
            _ => None,
        }
    }

    /// The coordinates of the point nearest to `p`.
    pub(crate) fn nearest(&self, p: Vector) -> Point {
        match self {
            &Self::Segment(from, to) => {
                plane::between(from, to, plane::nearest_share(from, to, [p[0], p[1]]))
            }
            Self::Place(at) => sphere::degrees(*at),
            Self::Arc(ends) => sphere::degrees(sphere::nearest_on_arc(ends[0], ends[1], p)),
            Self::Curve(curve) => plane::between(curve.from, curve.to, curve.nearest(p).0),
        }
    }

    pub(crate) fn distance(&self, p: Vector) -> f64 {
        match self {
            Self::Segment(from, to) if from == to => {
                plane::length(plane::minus(*from, [p[0], p[1]]))
            }
            Self::Segment(from, to) => plane::segment_distance(*from, *to, [p[0], p[1]]),
            Self::Place(at) => sphere::angle(*at, p),
            Self::Arc(ends) => sphere::angle(sphere::nearest_on_arc(ends[0], ends[1], p), p),
            Self::Curve(curve) => sphere::angle(curve.nearest(p).1, p),
        }
    }

    /// Whether a quick test shows that the distance from `p` exceeds `limit`.
    pub(crate) fn is_surely_beyond(&self, p: Vector, limit: f64) -> bool {
        let least_chord = match self {
            Self::Place(at) => chord(*at, p),
            Self::Curve(curve) => curve.nearest_on_chord(p).1 - curve.sag,
            Self::Segment(..) | Self::Arc(_) => return false,
        };
        least_chord > limit || least_angle(least_chord - SPHERE_ROUNDING) > limit
    }

    /// A bound on the rounding error of a distance from near `p`. On the plane, each of a few
    /// operations errs in proportion to the distance from the nearer end.
    pub(crate) fn rounding(&self, p: Vector) -> f64 {
        match *self {
            Self::Segment(from, to) => {
                let at = [p[0], p[1]];
                let near = plane::nearer_first(from, to, at).0;
                8.0 * f64::EPSILON * plane::magnitude(plane::minus(near, at))
            }
            _ => SPHERE_ROUNDING,
        }
    }

    /// One coordinate, in three dimensions, of the point halfway between the ends.
    pub(crate) fn middle(&self, axis: usize) -> f64 {
        match self {
            Self::Segment(..) if axis == 2 => 0.0,
            Self::Segment(from, to) => 0.5 * (from[axis] + to[axis]),
            Self::Place(at) => at[axis],
            Self::Arc(ends) => 0.5 * (ends[0][axis] + ends[1][axis]),
            Self::Curve(curve) => 0.5 * (curve.ends[0][axis] + curve.ends[1][axis]),
        }
    }

    /// Opposite corners of a box in three dimensions that holds the shape.
    pub(crate) fn enclosure(&self) -> [Vector; 2] {
        let ([a, b], bulge) = match self {
            Self::Segment(from, to) => ([from, to].map(|end| [end[0], end[1], 0.0]), 0.0),
            Self::Place(at) => ([*at; 2], 0.0),
            // An arc rises above its chord `c` by `1 - sqrt(1 - c^2 / 4) <= c^2 / 4`.
            Self::Arc(ends) => (**ends, 0.25 * chord(ends[0], ends[1]).powi(2)),
            Self::Curve(curve) => (curve.ends, curve.sag),
        };
        [[0, 1, 2].map(|k| a[k].min(b[k]) - bulge), [0, 1, 2].map(|k| a[k].max(b[k]) + bulge)]
    }

    /// A value at each of a cell's `corners`, such that every mixture of the corners is at most as
    /// far from the shape as the same mixture of the values. On the sphere, the cell's points lie
    /// within `sag` of the mixtures of the corners' vectors; near the antipode there are no values.
    ///
    /// On the plane the distance itself is convex. On the sphere, each corner is paired with its
    /// nearest point of the shape. Mixtures of those lie within a sag of the shape, and both a
    /// chord between mixtures and the angle of a chord are convex.
    pub(crate) fn ceilings(&self, corners: &[Vector], sag: f64) -> Option<Vec<f64>> {
        let (feet, own_sag): (Vec<Vector>, f64) = match self {
            Self::Segment(..) => return Some(corners.iter().map(|&p| self.distance(p)).collect()),
            Self::Place(at) => (vec![*at; corners.len()], 0.0),
            Self::Arc(ends) => {
                let foot = |&p: &Vector| sphere::nearest_on_arc(ends[0], ends[1], p);
                let feet: Vec<Vector> = corners.iter().map(foot).collect();
                // A mixture `m` of unit vectors has `1 - |m| <= 1 - |m|^2`, which is their variance.
                let spread = feet.iter().map(|&foot| chord(foot, feet[0])).fold(0.0, f64::max);
                (feet, spread * spread)
            }
            Self::Curve(curve) => {
                let (shares, feet): (Vec<f64>, _) =
                    corners.iter().map(|&p| curve.nearest(p)).unzip();
                let spread = shares.iter().copied().fold(0.0, f64::max)
                    - shares.iter().copied().fold(1.0, f64::min);
                (feet, curve.sag * spread * spread)
            }
        };
        let ceiling = |(&corner, foot): (&Vector, Vector)| {
            let longest = chord(corner, foot) + sag + own_sag + SPHERE_ROUNDING;
            (longest <= 2.0).then(|| sphere::angle_of_chord(longest))
        };
        corners.iter().zip(feet).map(ceiling).collect()
    }
}

fn n_parts(surface: Surface, from: Point, to: Point) -> u32 {
    let span = if surface.is_sphere() { plane::magnitude(plane::minus(to, from)) } else { 0.0 };
    (span / CURVE_DEGREES).ceil().max(1.0) as u32
}

/// At most the angle of `chord`, and close to it.
pub(crate) fn least_angle(chord: f64) -> f64 {
    /// Up to here the first two terms of the series are right to six digits, and far quicker.
    const SHORT: f64 = 0.1;
    if chord < SHORT { chord * (1.0 + chord * chord / 24.0) } else { sphere::angle_of_chord(chord) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use pcmp_testkit::Random;

    fn near(random: &mut Random, at: Point, reach: f64) -> Point {
        let mut shift = || random.between(-reach, reach);
        [at[0] + shift(), (at[1] + shift()).clamp(-90.0, 90.0)]
    }

    #[test]
    fn no_point_of_a_curve_is_nearer_than_its_distance() {
        let mut random = Random::new(2);
        for k in 0..600 {
            let from = near(&mut random, [0.0; 2], 100.0);
            let to = near(&mut random, from, 1.0);
            let p = sphere::vector(near(&mut random, from, [0.5, 5.0, 180.0][k % 3]));
            let shape = Shape::Curve(Box::new(Curve::new(from, to)));
            let sample = |k| sphere::vector(plane::between(from, to, f64::from(k) / 500.0));
            let least = (0..=500).map(|k| sphere::angle(sample(k), p)).fold(9.0, f64::min);
            let distance = shape.distance(p);
            assert!(distance <= least + 1e-14 && least <= distance + 3e-5, "{k}");
            assert!(!shape.is_surely_beyond(p, distance));
        }
    }

    #[test]
    fn only_parts_of_an_edge_beyond_the_limit_are_skipped() {
        let mut random = Random::new(4);
        let surface = Surface::as_given(crate::Space::Sphere);
        let (mut n_all, mut n_kept) = (0, 0);
        for _ in 0..300 {
            let [from, to, at] = [(); 3].map(|()| near(&mut random, [0.0; 2], 100.0));
            let (p, limit) = (sphere::vector(at), random.between(0.0, 0.7));
            let all: Vec<Shape> = Shape::edge(surface, from, to).collect();
            let kept: Vec<Shape> = Shape::edge_near(surface, [from, to], p, limit).collect();
            let n_near =
                |shapes: &[Shape]| shapes.iter().filter(|s| s.distance(p) <= limit).count();
            assert_eq!(n_near(&kept), n_near(&all));
            (n_all, n_kept) = (n_all + all.len(), n_kept + kept.len());
        }
        assert!(3 * n_kept < n_all, "{n_kept} of {n_all}");
    }

    #[test]
    fn ceilings_bound_the_distance_throughout_a_cell() {
        let mut random = Random::new(3);
        for k in 0..900 {
            let size = [0.01, 1.0, 30.0][k / 300];
            let from = near(&mut random, [0.0; 2], 90.0);
            let to = near(&mut random, from, 1.0);
            let shape = match k % 3 {
                0 => Shape::Place(sphere::vector(from)),
                1 => Shape::Curve(Box::new(Curve::new(from, to))),
                _ => {
                    Shape::Arc(Box::new([from, near(&mut random, from, 50.0)].map(sphere::vector)))
                }
            };
            let middle = near(&mut random, from, 3.0 * size);
            let corners = [(); 3].map(|()| near(&mut random, middle, size));
            let extent = Rectangle::around(&corners);
            let sag = sphere::sag(extent.widths(), widest(extent));
            let Some(ceilings) = shape.ceilings(&corners.map(sphere::vector), sag) else {
                continue;
            };
            for _ in 0..20 {
                let shares = [(); 3].map(|()| random.between(0.0, 1.0));
                let total: f64 = shares.iter().sum();
                let mix = |values: [f64; 3]| dot(shares, values) / total;
                let at = [0, 1].map(|axis| mix(corners.map(|corner| corner[axis])));
                let ceiling = mix([ceilings[0], ceilings[1], ceilings[2]]);
                assert!(shape.distance(sphere::vector(at)) <= ceiling, "{k}");
            }
        }
    }
}
