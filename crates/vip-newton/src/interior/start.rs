//! The first point of the path.

use super::scales::Scales;
use super::sides::Side;
use super::{History, Path, Point, is_fixed, is_linear};
use ndarray::Array1;
use pcmp_model::linalg::{self, Sparse};
use vip_model::{Iterate, Search};

/// The path begins this many times the start's error away from the bounds. Too near costs ten iterations
/// for each power of ten, and too far costs three. A nonlinear operator is better left near its start.
const LINEAR_REACH: f64 = 30.0;
const NONLINEAR_REACH: f64 = 1.0;

/// A path that began too near the bounds, or too far, begins anew at these multiples of its margin.
const WIDENING: f64 = 300.0;
const NARROWING: f64 = 0.03;

/// A nonlinear operator is first looked at this far within the bounds, where its slopes are seldom zero
/// or infinite.
const FIRST_MARGIN: f64 = 1.0;

/// The first point is drawn back, by the first factor each time, while the operator is undefined there or
/// exceeds its linearization by the second.
const RETREAT: f64 = 0.1;
const NONLINEAR_GROWTH: f64 = 10.0;
const MAX_RETREATS: i32 = 12;

/// The point near `start` at which the scales are taken.
pub(super) fn base(search: &Search, start: &Iterate) -> Iterate {
    let bounds = search.kkt().bounds();
    let mut w = start.w.clone();
    for j in (0..search.problem().dimension()).filter(|_| !is_linear(search)) {
        if w[j] == bounds.lower[j] || w[j] == bounds.upper[j] {
            w[j] = within_bounds(search, j, w[j], FIRST_MARGIN);
        }
    }
    search.iterate(w).unwrap_or_else(|| start.clone())
}

impl Path<'_> {
    /// The first point, near `base`, where the scaled Jacobian is `slopes`. `None` if `base` is a
    /// solution.
    pub(super) fn first_point(&self, base: &Iterate, slopes: &Sparse) -> Option<Point> {
        let reach = if self.is_linear { LINEAR_REACH } else { NONLINEAR_REACH };
        self.begin_at(base, slopes, 0.0, reach * self.error(base))
    }

    /// A new first point, after the first steps up to `now` were short. Either they met the bounds, which
    /// were too near, or the operator's curvature, as `base` was too far.
    pub(super) fn begin_anew(&self, base: &Iterate, now: &Point, slopes: &Sparse) -> Option<Point> {
        let History { margin, was_shortened, .. } = now.history;
        if self.is_linear || !was_shortened {
            return self.begin_at(&now.at, slopes, margin, WIDENING * margin);
        }
        let margin = NARROWING * margin;
        Some(self.first_point_at(self.search.iterate(self.inside(base, margin))?, margin))
    }

    /// A first point whose margin is above `least`, and as near to `wanted` as the operator allows.
    fn begin_at(&self, base: &Iterate, slopes: &Sparse, least: f64, wanted: f64) -> Option<Point> {
        let Scales { rows, columns } = &self.scales;
        let margins = (0..MAX_RETREATS).map(|k| wanted * RETREAT.powi(k));
        let (at, margin) = margins.take_while(|&margin| margin > least).find_map(|margin| {
            let at = self.search.iterate(self.inside(base, margin))?;
            let linear = slopes.times(((&at.w - &base.w) / columns).view());
            let change = (&at.h - &base.h) * rows;
            let allowed = NONLINEAR_GROWTH * linalg::max_norm(linear.view()).max(margin);
            (linalg::max_norm(change.view()) <= allowed).then_some((at, margin))
        })?;
        Some(self.first_point_at(at, margin))
    }

    fn first_point_at(&self, at: Iterate, margin: f64) -> Point {
        let moving = (0..at.h.len()).filter(|&i| !is_fixed(self.search, i));
        let push = moving.map(|i| (at.h[i] * self.scales.rows[i]).abs()).fold(margin, f64::max);
        let sides = self.sides(&at.w, margin, push);
        self.point(at, sides, History { margin, n_steps: 0, was_shortened: false, share_left: 1.0 })
    }

    /// `at`, moved to the scaled distance `margin` from the bounds, or else to their middle.
    fn inside(&self, at: &Iterate, margin: f64) -> Array1<f64> {
        Array1::from_shape_fn(at.w.len(), |i| {
            within_bounds(self.search, i, at.w[i], margin * self.scales.columns[i])
        })
    }

    /// The sides at `w`, all with the product of one that is `margin` away and has this `push`.
    fn sides(&self, w: &Array1<f64>, margin: f64, push: f64) -> Vec<Side> {
        let bounds = self.search.kkt().bounds();
        let ends = (0..w.len()).filter(|&i| !is_fixed(self.search, i));
        let ends = ends.flat_map(|i| [(i, bounds.lower[i], 1.0), (i, bounds.upper[i], -1.0)]);
        let side = |(unknown, bound, sign): (usize, f64, f64)| {
            let unit = self.scales.columns[unknown];
            let half = 0.5 * (bounds.upper[unknown] - bounds.lower[unknown]) / unit;
            // Far from zero, the margin may have been lost to rounding.
            let slack = (sign * (w[unknown] - bound) / unit).max(margin.min(half));
            Side { unknown, bound, sign, slack, push: margin * push / slack }
        };
        ends.filter(|end| end.1.is_finite()).map(side).collect()
    }
}

fn within_bounds(search: &Search, i: usize, value: f64, margin: f64) -> f64 {
    let lower = search.kkt().bounds().lower[i];
    let upper = search.kkt().bounds().upper[i];
    let margin = margin.min(0.5 * (upper - lower));
    value.max(lower + margin).min(upper - margin)
}
