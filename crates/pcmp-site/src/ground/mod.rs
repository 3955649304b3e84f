//! What the searches for several places need to know of a map, or of a box in any dimension.
//!
//! A *point* is in a ground's own coordinates: about an origin near the region, or a unit vector on the sphere. A *radius* is a
//! distance from a place to another. A place must be as far from an obstacle of the mean weight.

mod cells;
mod cuboid;
mod map;
mod packing;

pub(crate) use cuboid::{Cuboid, CuboidJudge};
pub(crate) use map::MapGround;

use crate::Solution;
use crate::geometry::sphere;
use fastrand::Rng;
use pcmp_model::Run;

/// How the distance between points is measured.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Metric {
    /// The coordinates of a point.
    pub(crate) n: usize,
    pub(crate) is_sphere: bool,
    /// The user's length of a unit.
    pub(crate) unit: f64,
    /// A length that covers the rounding errors of coordinates and distances.
    pub(crate) tolerance: f64,
    /// About how far writing a point in the user's coordinates moves it.
    pub(crate) resolution: f64,
}

impl Metric {
    pub(crate) fn distance(self, a: &[f64], b: &[f64]) -> f64 {
        match self.is_sphere {
            true => sphere::angle([a[0], a[1], a[2]], [b[0], b[1], b[2]]),
            false => squared_distance(a, b).sqrt(),
        }
    }

    /// The straight distance between points that are `distance` apart.
    pub(crate) fn chord(self, distance: f64) -> f64 {
        if self.is_sphere { sphere::chord_of_angle(distance) } else { distance }
    }
}

#[inline]
pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// Half the sum of the squared violations of a point's conditions, with its derivatives.
pub(crate) struct Load<'a> {
    pub(crate) energy: f64,
    pub(crate) by_point: &'a mut [f64],
    pub(crate) by_radius: f64,
}

impl Load<'_> {
    /// Counts a positive `violation` that falls along the unit vector `relief`, and grows with the radius at the rate `growth`.
    pub(crate) fn add(
        &mut self,
        violation: f64,
        growth: f64,
        relief: impl IntoIterator<Item = f64>,
    ) {
        if violation > 0.0 {
            self.energy += 0.5 * violation * violation;
            self.by_radius += violation * growth;
            self.by_point
                .iter_mut()
                .zip(relief)
                .for_each(|(slope, along)| *slope -= violation * along);
        }
    }

    /// The same for a relief along one `axis`, with this `sign`.
    pub(crate) fn add_along(&mut self, violation: f64, growth: f64, axis: usize, sign: f64) {
        if violation > 0.0 {
            self.add(violation, growth, []);
            self.by_point[axis] -= violation * sign;
        }
    }
}

/// A region with its obstacles and rules, as one point meets them.
pub(crate) trait Ground: Sync {
    fn metric(&self) -> Metric;

    /// The point with the user's coordinates `x`.
    fn point(&self, x: &[f64]) -> Vec<f64>;

    /// The user's coordinates of a point.
    fn reported(&self, p: &[f64]) -> Vec<f64>;

    /// The greatest radius that the obstacles allow at `p`, unless the region or a rule bars it. Only a point that
    /// `is_listed` by the user may lie right on the edge of a barred polygon.
    fn room(&self, p: &[f64], is_listed: bool) -> Option<f64>;

    /// Adds all that a place at `p` violates at this `radius`.
    fn press(&self, p: &[f64], radius: f64, load: &mut Load);

    /// Moves a point that is outside the region to the nearest point of it.
    fn settle(&self, p: &mut [f64]);

    /// A point in or near the region.
    fn random_point(&self, random: &mut Rng) -> Vec<f64>;

    /// The lower and the upper corner of a box around the region, in flat space.
    fn extent(&self) -> Option<[Vec<f64>; 2]>;

    /// No `count` points of the region are farther apart than this.
    fn packing_bound(&self, count: usize) -> f64;

    /// The work of one question about a point, beside which one pair of points counts as 1.
    fn cost(&self) -> u64;
}

/// What is left of a patch.
pub(crate) enum Cut<P> {
    /// All of it, or so nearly all that the cut is not worth making.
    Whole,
    Part(P),
    Nothing,
}

impl<P> Cut<P> {
    pub(crate) fn of(part: Option<P>) -> Self {
        part.map_or(Self::Nothing, Self::Part)
    }

    /// What is left of the patch `whole`.
    pub(crate) fn left_of(self, whole: P) -> Option<P> {
        match self {
            Self::Whole => Some(whole),
            Self::Part(part) => Some(part),
            Self::Nothing => None,
        }
    }
}

/// Sets that hold the possible points of a place. No operation loses a point that meets its condition with a
/// [tolerance](Metric::tolerance) to spare. Distances between patches are straight ones.
pub(crate) trait Patches: Sync {
    type Patch: Clone + Send + Sync;

    /// One that holds the whole region.
    fn root(&self) -> Self::Patch;

    /// The part of the root between two corners, if patches can be boxes.
    fn part_of_root(&self, lower: &[f64], upper: &[f64]) -> Option<Self::Patch>;

    /// Whether the region is its own extent, and all mirror images of a layout in it are as good.
    fn has_mirrors(&self) -> bool;

    /// Patches in which the first places can be taken to lie, because each layout can be turned that way.
    fn anchors(&self) -> Vec<Self::Patch> {
        Vec::new()
    }

    /// Cuts off points that the region or the rules bar, or that have less room than `radius`.
    fn restrict(&self, patch: &Self::Patch, radius: f64) -> Cut<Self::Patch>;

    /// Cuts off points that are nearer than `distance` to all of `other`.
    fn avoid(&self, patch: &Self::Patch, other: &Self::Patch, distance: f64) -> Cut<Self::Patch>;

    fn halves(&self, patch: &Self::Patch) -> Vec<Self::Patch>;

    /// No two of its points are farther apart.
    fn diameter(&self, patch: &Self::Patch) -> f64;

    fn center(&self, patch: &Self::Patch) -> Vec<f64>;

    /// The work of cutting it once.
    fn work(&self, patch: &Self::Patch) -> u64;
}

/// The last check of places, against the problem as given and in the user's coordinates.
pub(crate) trait Judge {
    /// From now on, `x` is the `k`-th of the other places.
    fn insert(&mut self, k: usize, x: &[f64]);

    fn remove(&mut self, k: usize, x: &[f64]);

    /// The place `x` beside the others, without a bound; or a failure if it is not allowed.
    fn judge(&self, x: &[f64], run: &Run) -> Solution;
}
