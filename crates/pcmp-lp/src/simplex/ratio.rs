//! The ratio test: how far a step along a row goes, and which columns change ends on the way.

use super::Simplex;
use super::scattered::{Bits, DENSE_WORD};
use crate::vectors::{greater, lesser, widened};

/// Smaller entries of a row are taken for rounding noise.
const LEAST_RATE: f64 = 1e-10;

/// A pivot this small beside one that a shorter step offers is passed over.
const POOR_PIVOT: f64 = 1e-4;

/// So many breakpoints are sorted as they are.
const FEW_BREAKPOINTS: usize = 12;

/// Where a step along a row changes the end that a column favours.
#[derive(Clone, Copy, Debug)]
pub struct Breakpoint {
    /// The length of the step, which is also what it costs to move the row's column by one.
    pub ratio: f64,
    /// How far this column can move the row's column.
    pub reach: f64,
    rate: f64,
    pub(super) column: usize,
}

impl Breakpoint {
    /// What stands for all breakpoints from `ratio` on.
    pub fn wall(ratio: f64) -> Self {
        Self { ratio, reach: f64::INFINITY, rate: 0.0, column: 0 }
    }
}

impl Simplex<'_> {
    /// The breakpoints below `longest` of the computed row, for bringing its column down by
    /// `distance`, or with `sign` -1 up. They ascend, and may end once they cover that distance.
    pub fn find_breakpoints(
        &mut self,
        sign: f64,
        distance: f64,
        mut longest: f64,
    ) -> &[Breakpoint] {
        self.breakpoints.clear();
        let Self {
            pivot_row,
            freedom,
            reduced_costs,
            lower,
            upper,
            breakpoints,
            dual_tolerance,
            visits,
            ..
        } = self;
        widened(
            #[inline(always)]
            || {
                for (start, marks, entries) in pivot_row.words() {
                    let freedom = &freedom[start..][..entries.len()];
                    let costs = &reduced_costs[start..][..entries.len()];
                    let rate = |k: usize| sign * entries[k] * freedom[k];
                    let price = |k: usize| greater(-costs[k] * freedom[k], 0.0);
                    // A mask first, since a branch for each entry would be mispredicted.
                    let bit = |k: usize| u64::from(price(k) < longest * rate(k)) << k;
                    let near = match marks.count_ones() as usize >= DENSE_WORD {
                        true => (0..entries.len()).fold(0, |near, k| near | bit(k)),
                        false => Bits(marks).fold(0, |near, k| near | bit(k)),
                    };
                    *visits += 10
                        + 2 * DENSE_WORD.min(marks.count_ones() as usize)
                        + 6 * near.count_ones() as usize;
                    for k in Bits(near).filter(|&k| rate(k) > LEAST_RATE) {
                        let column = start + k;
                        let reach = rate(k) * (upper[column] - lower[column]);
                        // No step goes far beyond a column that covers the distance alone.
                        let end = (price(k) + *dual_tolerance) / rate(k);
                        longest = lesser(longest, if reach >= distance { end } else { longest });
                        breakpoints.push(Breakpoint {
                            ratio: price(k) / rate(k),
                            reach,
                            rate: rate(k),
                            column,
                        });
                    }
                }
            },
        );
        self.breakpoints.retain(|point| point.ratio <= longest);
        keep_nearest(&mut self.breakpoints, distance);
        self.visits += 15 * self.breakpoints.len();
        &self.breakpoints
    }

    /// The number of breakpoints that the step passes, and the one at which it ends.
    pub(super) fn choose_entering(&self, mut distance: f64) -> Option<(usize, Breakpoint)> {
        let n_passed = self.breakpoints.iter().position(|point| {
            distance -= point.reach;
            distance <= 0.0
        })?;
        // Among those that tie within the tolerance, the largest pivot: the test of Harris.
        let mut entering = self.breakpoints[n_passed];
        let mut longest = f64::INFINITY;
        for point in &self.breakpoints[n_passed..] {
            if point.ratio > longest {
                break;
            }
            longest = longest.min(point.ratio + self.dual_tolerance / point.rate);
            if point.rate > entering.rate {
                entering = *point;
            }
        }
        let passed = &self.breakpoints[..n_passed];
        Some(match passed.iter().rposition(|point| POOR_PIVOT * point.rate > entering.rate) {
            Some(k) => (k, passed[k]),
            None => (n_passed, entering),
        })
    }
}

/// Sorts `points`, less some far ones that are not needed to cover `distance`.
fn keep_nearest(points: &mut Vec<Breakpoint>, mut distance: f64) {
    let order = |a: &Breakpoint, b: &Breakpoint| {
        a.ratio.total_cmp(&b.ratio).then(b.rate.total_cmp(&a.rate))
    };
    let mut start = 0;
    let mut count = FEW_BREAKPOINTS;
    while start < points.len() && distance > 0.0 {
        let rest = &mut points[start..];
        let length = count.min(rest.len());
        if length < rest.len() {
            rest.select_nth_unstable_by(length, order);
        }
        rest[..length].sort_unstable_by(order);
        distance -= rest[..length].iter().map(|point| point.reach).sum::<f64>();
        start += length;
        count *= 4;
    }
    points.truncate(start.max(points.len().min(1)));
}
