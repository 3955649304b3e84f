//! What a layout must achieve, and the work that is spent on it.

use crate::Problem;
use crate::ground::{Ground, Metric};
use pcmp_model::Run;

/// Lengths are in the ground's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub(super) count: usize,
    /// Without one, places must be a radius apart.
    pub(super) spacing: Option<f64>,
    pub(super) metric: Metric,
}

/// A layout that meets the region and all rules.
#[derive(Clone, Debug)]
pub(super) struct Spread {
    /// One point after another.
    pub(super) points: Vec<f64>,
    pub(super) radius: f64,
}

impl Goal {
    pub(super) fn new(problem: &Problem, count: usize, ground: &dyn Ground) -> Self {
        let metric = ground.metric();
        Self { count, spacing: problem.spacing.map(|spacing| spacing / metric.unit), metric }
    }

    /// How far apart the places of a layout with this `radius` are.
    pub(super) fn separation(self, radius: f64) -> f64 {
        self.spacing.unwrap_or(radius)
    }

    /// The radius of a place with this much `room`, whose nearest other place is `distance` away. If that breaks the spacing,
    /// it is the shortfall, negated.
    pub(super) fn radius(self, room: f64, distance: f64) -> f64 {
        match self.spacing {
            None => room.min(distance),
            Some(spacing) if distance < spacing - 0.5 * self.metric.tolerance => distance - spacing,
            Some(_) => room,
        }
    }

    /// The distance from `p` to the nearest of the `points`, apart from the one with the number `skipped`.
    pub(super) fn distance_to(self, points: &[f64], p: &[f64], skipped: Option<usize>) -> f64 {
        let others =
            points.chunks(self.metric.n).enumerate().filter(|other| Some(other.0) != skipped);
        let squares = others.map(|(_, other)| (crate::ground::squared_distance(other, p), other));
        squares
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(f64::INFINITY, |nearest| self.metric.distance(nearest.1, p))
    }
}

/// Work is counted, rather than time, so that results do not depend on the machine. A unit takes about 10 ns.
pub(super) struct Effort<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) spent: u64,
    pub(super) allowed: u64,
}

impl<'a> Effort<'a> {
    pub(super) fn new(run: &'a Run<'a>, allowed: u64) -> Self {
        Self { run, spent: 0, allowed }
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.run.interruption().is_some()
    }

    pub(super) fn is_over(&self) -> bool {
        self.spent >= self.allowed || self.is_interrupted()
    }
}
