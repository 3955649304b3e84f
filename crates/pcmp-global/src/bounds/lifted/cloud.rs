//! A relaxation's solution, read as the mean and the covariance of a cloud of points.
//!
//! All that the bound has above the value at the mean comes from that covariance. So it tells where
//! to split, and where good points lie.

use super::Lifted;
use crate::bounds::{Hint, LEAST_WIDTH, Next, Ranges, Split};
use ndarray::{Array1, Array2, ArrayView2};

/// A split leaves each half at least this share of the range.
const LEAST_SHARE: f64 = 0.05;

/// A skewed cloud is split this share of the way from its mean to its tail.
const TOWARD_TAIL: f64 = 0.3;

pub(crate) struct Cloud {
    /// It begins with 1.
    pub(crate) mean: Array1<f64>,
    spreads: Vec<Spread>,
}

/// How the cloud varies with one coordinate.
struct Spread {
    mean: f64,
    deviation: f64,
    /// The change of the point that goes with one deviation, and what it adds to the objective.
    step: Array1<f64>,
    excess: f64,
}

impl Cloud {
    /// For the solution `x` and the objective `form`.
    pub(crate) fn new(lifted: &Lifted, x: ArrayView2<f64>, form: ArrayView2<f64>) -> Self {
        let mean = &x.row(0) / x[[0, 0]];
        let covariance =
            Array2::from_shape_fn(x.dim(), |(i, j)| x[[i, j]] / x[[0, 0]] - mean[i] * mean[j]);
        let vectors = Array2::from_shape_fn((lifted.vectors.len(), mean.len()), |(k, j)| {
            lifted.vectors[k].0[j]
        });
        let images = vectors.dot(&covariance);
        let bends = images.dot(&form);
        let spread = |k: usize| {
            let variance = vectors.row(k).dot(&images.row(k)).max(f64::EPSILON.powi(2));
            Spread {
                mean: vectors.row(k).dot(&mean),
                deviation: variance.sqrt(),
                step: &images.row(k) / variance.sqrt(),
                excess: bends.row(k).dot(&images.row(k)) / variance,
            }
        };
        Self { spreads: (0..vectors.nrows()).map(spread).collect(), mean }
    }

    /// The work of making one.
    pub(crate) fn work(&self) -> u64 {
        (self.spreads.len() * self.mean.len() * (2 * self.mean.len() + 100)) as u64
    }

    /// The coordinates that can be split, those first that explain most of the excess.
    fn ranked(&self, ranges: &Ranges) -> Vec<usize> {
        let score = |k: usize| {
            let spread = &self.spreads[k];
            spread.excess * (spread.deviation / ranges.width(k)).min(0.5)
        };
        let wide = (0..ranges.len()).filter(|&k| ranges.width(k) > LEAST_WIDTH);
        let mut scored: Vec<(usize, f64)> = wide.map(|k| (k, score(k))).collect();
        scored.sort_by(|a, b| b.1.total_cmp(&a.1));
        scored.into_iter().map(|entry| entry.0).collect()
    }

    /// Steps from the mean to the ends of the cloud, along the first `count` of those coordinates.
    pub(crate) fn steps(&self, ranges: &Ranges, count: usize) -> Vec<Array1<f64>> {
        let ends = |k: usize| {
            let Spread { mean, deviation, step, .. } = &self.spreads[k];
            // With all of the rest at one end of the range, the others lie this far the other way.
            let reach = |gap: f64| deviation / gap.max(LEAST_SHARE * deviation);
            [
                reach(mean - ranges.lower[k]).max(1.0) * step,
                -reach(ranges.upper[k] - mean).max(1.0) * step,
            ]
        };
        self.ranked(ranges).into_iter().take(count).flat_map(ends).collect()
    }

    /// Splits near the mean. At the end of a range, a mean allows no variance, so neither half holds
    /// the cloud. `hint` is made for the coordinate.
    pub(crate) fn split(&self, ranges: &Ranges, hint: impl FnOnce(usize) -> Hint) -> Next {
        let Some(&k) = self.ranked(ranges).first() else { return Next::Drop };
        let Spread { mean, deviation, .. } = self.spreads[k];
        let (lower, upper) = ranges.get(k);
        let pull = |gap: f64| deviation.powi(2) / gap.max(LEAST_SHARE * deviation);
        let at = mean + TOWARD_TAIL * (pull(mean - lower) - pull(upper - mean));
        let clearance = LEAST_SHARE * ranges.width(k);
        let at = at.max(lower + clearance).min(upper - clearance);
        let is_above_better = at < ranges.middle(k);
        Next::Split(Split {
            coordinate: k,
            below: at,
            above: at,
            is_above_better,
            hint: Some(hint(k)),
        })
    }
}
