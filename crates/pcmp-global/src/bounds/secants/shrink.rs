//! What the LP's multipliers, and one more step from them, tell about each coordinate: the values
//! that cost too much, and what a split would gain.
//!
//! The *room* is the bound less the cutoff. A better point can lose no more than that in all.

use super::{Relaxed, Worker};
use crate::bounds::{LEAST_WIDTH, Ranges, Split};
use crate::relaxation::{Allowed, allowed};
use crate::tolerances::LEVEL_ROUNDING;
use pcmp_lp::simplex::Breakpoint;

/// A range is narrowed only by this share or more, and only if its squares can take the second share
/// of the room. A lesser change costs more to store than it gains.
const LEAST_NARROWING: f64 = 0.1;
const LEAST_BEND: f64 = 0.02;

/// The most basic coordinates that are probed, and the share of the room that the error of one must
/// reach. A probe costs about as much as a pivot.
const MAX_PROBES: usize = 40;
const LEAST_PROBED_ERROR: f64 = 1e-3;

/// A secant is exact at its ends. This share of its squared width counts even there, so that every
/// coordinate is split in time.
const WIDTH_SHARE: f64 = 0.01;

/// A probe looks no further than a cost of this many rooms for each width, which leaves a sliver.
const STEEPEST: f64 = 20.0;

/// A split lies this share of the way from the middle to the LP's point.
const TOWARD_POINT: f64 = 0.2;

/// One step underrates what a half loses, so this share of the coordinate's error is added.
const ERROR_SHARE: f64 = 0.5;

type Range = (f64, f64);

impl Worker<'_> {
    /// Narrows `ranges`. It returns the share of the room that the new secants take at the LP's point,
    /// and the best split unless all coordinates are too narrow.
    pub(super) fn shrink(
        &mut self,
        ranges: &mut Ranges,
        relaxed: Relaxed,
        cutoff: f64,
    ) -> (f64, Option<Split>) {
        let room = relaxed.bound - cutoff + LEVEL_ROUNDING * (relaxed.bound.abs() + cutoff.abs());
        let model = self.model;
        let mut order = std::mem::take(&mut self.order);
        order.clear();
        for (k, &j) in model.pieces.columns.iter().enumerate() {
            let width = ranges.width(k);
            let cost = self.lp.reduced_cost(j);
            if self.lp.is_basic(j) && relaxed.is_optimal {
                order.push(k);
            } else if (cost.abs() * width > room)
                & (self.bends[k] * width * width >= LEAST_BEND * room)
            {
                narrow(ranges, k, affordable(ranges.get(k), cost, self.bends[k], room));
            }
        }
        self.lp.charge(2 * ranges.len());

        // Without an incumbent, the room is infinite.
        let scale = room.min(crate::simd::sum(&self.errors));
        let error = |k: usize| self.weighted_error(ranges, k);
        order.retain(|&k| error(k) > LEAST_PROBED_ERROR * scale && ranges.width(k) > LEAST_WIDTH);
        order.sort_by(|&a, &b| error(b).total_cmp(&error(a)));
        let mut choice: Option<(f64, Split)> = None;
        let mut gain = 0.0;
        for &k in order.iter().take(MAX_PROBES) {
            let old = ranges.get(k);
            self.probe(ranges, k, room, if room.is_finite() { room } else { scale });
            gain += self.bends[k] * (sag(old, self.z[k]) - sag(ranges.get(k), self.z[k]));
            choice = choice
                .into_iter()
                .chain(self.rate_split(ranges, k, old, room))
                .max_by(|a, b| a.0.total_cmp(&b.0));
        }
        self.order = order;
        // A probe knows nothing of products, nor of how a split changes the weights of several pieces.
        let is_separable = !model.layout.has_level() && !model.pieces.list[0].has_products();
        let choice = choice.filter(|_| is_separable).map(|rated| rated.1);
        (gain / room, choice.or_else(|| self.split_by_error(ranges)))
    }

    fn weighted_error(&self, ranges: &Ranges, k: usize) -> f64 {
        self.errors[k] + WIDTH_SHARE * self.bends[k] * ranges.width(k).powi(2)
    }

    /// Finds the `paths` of basic coordinate `k` toward either end, as far as one step of the simplex
    /// can tell, and cuts off what costs more than the `room`.
    fn probe(&mut self, ranges: &mut Ranges, k: usize, room: f64, scale: f64) {
        let j = self.model.pieces.columns[k];
        let old = ranges.get(k);
        let z = self.z[k];
        // A tilt changes the weights of several pieces, and so their sag.
        let bend = if self.model.layout.has_level() { 0.0 } else { self.bends[k] };
        let steepest = STEEPEST * scale / ranges.width(k);
        self.lp.compute_row(j);
        for ((sign, distance), path) in
            [(1.0, z - old.0), (-1.0, old.1 - z)].into_iter().zip(&mut self.paths)
        {
            path.clear();
            path.extend_from_slice(self.lp.find_breakpoints(sign, distance, steepest));
            path.push(Breakpoint::wall(steepest));
            if let Some(tilt) = tilt_at(path, distance, room) {
                let (rise, cost) = self.lp.tilted(j, sign * tilt);
                narrow(
                    ranges,
                    k,
                    affordable(old, cost, bend, room + rise + LEVEL_ROUNDING * rise.abs()),
                );
            }
        }
    }

    /// The split of the coordinate just probed, whose range was `old`, with the product of what its
    /// halves lose.
    fn rate_split(&self, ranges: &Ranges, k: usize, old: Range, room: f64) -> Option<(f64, Split)> {
        if ranges.width(k) <= LEAST_WIDTH || self.errors[k] <= 0.0 {
            return None;
        }
        let mut split = self.split_of(ranges, k);
        let [below, above] =
            [(ranges.lower[k], split.below), (split.above, ranges.upper[k])].map(|half| {
                let drop = |x: f64| self.bends[k] * (sag(old, x) - sag(half, x));
                least_loss(&self.paths, self.z[k], half, drop).min(room)
                    + ERROR_SHARE * self.errors[k]
            });
        split.is_above_better = above < below;
        Some((below * above, split))
    }

    /// Splits the coordinate with the largest error at the LP's point; among equals, the widest.
    fn split_by_error(&self, ranges: &Ranges) -> Option<Split> {
        let wide = (0..ranges.len()).filter(|&k| ranges.width(k) > LEAST_WIDTH);
        let scored = wide.map(|k| (k, self.weighted_error(ranges, k), ranges.width(k)));
        let worst = scored.max_by(|a, b| a.1.total_cmp(&b.1).then(a.2.total_cmp(&b.2)))?;
        Some(self.split_of(ranges, worst.0))
    }

    fn split_of(&self, ranges: &Ranges, k: usize) -> Split {
        let z = self.z[k].max(ranges.lower[k]).min(ranges.upper[k]);
        let at = ranges.middle(k) + TOWARD_POINT * (z - ranges.middle(k));
        Split { coordinate: k, below: at, above: at, is_above_better: z > at, hint: None }
    }
}

/// How far the secant of `x²` on the range is above it.
fn sag((lower, upper): Range, x: f64) -> f64 {
    (x - lower) * (upper - x)
}

/// Where a coordinate with this reduced `cost` and square `bend` loses at most the `room`.
fn affordable((lower, upper): Range, cost: f64, bend: f64, room: f64) -> Allowed {
    let radius = 0.5 * (upper - lower);
    allowed(cost * radius, bend * radius * radius, room, 0.5 * (lower + upper), radius)
}

fn narrow(ranges: &mut Ranges, k: usize, allowed: Allowed) {
    let (mut lower, mut upper) = ranges.get(k);
    allowed.narrow(&mut lower, &mut upper);
    if upper - lower < (1.0 - LEAST_NARROWING) * ranges.width(k) {
        ranges.narrow(k, (lower, upper));
    }
}

/// The cost of moving, for each unit, where the total reaches `room`, if that is within `distance`.
fn tilt_at(path: &[Breakpoint], mut distance: f64, mut room: f64) -> Option<f64> {
    for point in path {
        room -= point.ratio * point.reach.min(distance);
        distance -= point.reach;
        if room < 0.0 {
            return Some(point.ratio);
        } else if distance <= 0.0 {
            return None;
        }
    }
    None
}

/// The least, over the range `half`, of the affine `drop` plus the cost of moving there from `z`
/// along the path down or the path up.
fn least_loss(paths: &[Vec<Breakpoint>; 2], z: f64, half: Range, drop: impl Fn(f64) -> f64) -> f64 {
    let mut least = if half.0 <= z && z <= half.1 { drop(z) } else { f64::INFINITY };
    for (sign, path, near, far) in
        [(-1.0, &paths[0], z - half.1, z - half.0), (1.0, &paths[1], half.0 - z, half.1 - z)]
    {
        let mut moved = 0.0;
        let mut cost = 0.0;
        for point in path {
            let next = far.min(moved + point.reach);
            if next <= moved {
                break;
            }
            if next >= near {
                for stop in [near.max(moved), next] {
                    least = least.min(cost + point.ratio * (stop - moved) + drop(z + sign * stop));
                }
            }
            cost += point.ratio * (next - moved);
            moved = next;
        }
    }
    least
}
