//! Allowed points with their room, from which layouts are built and mended.

use super::goal::Goal;
use crate::ground::squared_distance;
use fastrand::Rng;

pub(super) struct Pool {
    pub(super) goal: Goal,
    /// One point after another.
    points: Vec<f64>,
    pub(super) rooms: Vec<f64>,
}

impl Pool {
    pub(super) fn new(goal: Goal) -> Self {
        Self { goal, points: Vec::new(), rooms: Vec::new() }
    }

    pub(super) fn push(&mut self, p: &[f64], room: f64) {
        self.points.extend_from_slice(p);
        self.rooms.push(room);
    }

    pub(super) fn len(&self) -> usize {
        self.rooms.len()
    }

    pub(super) fn point(&self, k: usize) -> &[f64] {
        &self.points[k * self.goal.metric.n..][..self.goal.metric.n]
    }

    /// The position of the point that equals `p`.
    pub(super) fn find(&self, p: &[f64]) -> Option<usize> {
        (0..self.len()).find(|&k| self.point(k) == p)
    }

    /// The best of the `tried` points for the place `moved` of a layout, or for a further place; with its radius.
    pub(super) fn best_hole(
        &self,
        points: &[f64],
        moved: Option<usize>,
        tried: impl Iterator<Item = usize>,
    ) -> Option<(usize, f64)> {
        let mut best: Option<(usize, f64)> = None;
        for k in tried {
            if best.is_none_or(|best| self.rooms[k] > best.1) {
                let radius = self
                    .goal
                    .radius(self.rooms[k], self.goal.distance_to(points, self.point(k), moved));
                best = best.filter(|best| best.1 >= radius).or(Some((k, radius)));
            }
        }
        best
    }

    /// The points in the order of a greedy choice, each with its radius. The choice begins with `first`, if that is given.
    pub(super) fn greedy(&self, mut first: Option<usize>) -> impl Iterator<Item = (usize, f64)> {
        // Each point that is left, with its squared distance from those chosen, and its radius.
        let mut left: Vec<(usize, f64, f64)> =
            self.rooms.iter().enumerate().map(|(k, &room)| (k, f64::INFINITY, room)).collect();
        std::iter::from_fn(move || {
            let best = || (0..left.len()).rev().max_by(|&a, &b| left[a].2.total_cmp(&left[b].2));
            let (chosen, _, radius) = left.remove(first.take().or_else(best)?);
            for (k, square, radius) in &mut left {
                let own = squared_distance(self.point(*k), self.point(chosen));
                if own < *square {
                    let distance = self.goal.metric.distance(self.point(*k), self.point(chosen));
                    (*square, *radius) = (own, self.goal.radius(self.rooms[*k], distance));
                }
            }
            Some((chosen, radius))
        })
    }

    /// The points of a greedy layout from a `random` first one, or from the best. They are too few if the pool is too small.
    pub(super) fn greedy_layout(&self, random: Option<&mut Rng>) -> Vec<f64> {
        let first = random.filter(|_| self.len() > 0).map(|random| random.usize(..self.len()));
        self.greedy(first).take(self.goal.count).flat_map(|(k, _)| self.point(k)).copied().collect()
    }
}
