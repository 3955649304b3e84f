//! Places that are chosen from a list.

use super::goal::{Effort, Goal, Spread};
use super::hopping::{Moves, Trial};
use super::pool::Pool;
use crate::Obstacle;
use crate::ground::{Cut, Ground, Patches, squared_distance};
use fastrand::Rng;

/// A change tries at most this many candidates for a place.
const MAX_TRIED: usize = 2_000;

/// The candidates that the region and the rules allow, each once.
pub(super) struct Candidates {
    pub(super) pool: Pool,
    /// Their positions in the user's list.
    pub(super) positions: Vec<usize>,
}

/// Some candidates, with the box around them.
#[derive(Clone, Debug)]
pub(super) struct Group {
    members: Vec<usize>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Candidates {
    pub(super) fn new(listed: &[Obstacle], ground: &dyn Ground, goal: Goal) -> Self {
        let (mut pool, mut positions) = (Pool::new(goal), Vec::new());
        let mut seen = std::collections::BTreeSet::new();
        for (position, candidate) in listed.iter().enumerate() {
            let p = ground.point(candidate.coordinates());
            let bits: Vec<u64> = p.iter().map(|x| (x + 0.0).to_bits()).collect();
            if let Some(room) = ground.room(&p, true).filter(|_| seen.insert(bits)) {
                pool.push(&p, room);
                positions.push(position);
            }
        }
        Self { pool, positions }
    }

    /// No layout has a greater radius than the room of the last of the roomiest candidates. `None` if they are too few.
    pub(super) fn bound(&self) -> Option<f64> {
        let mut rooms = self.pool.rooms.clone();
        rooms.sort_by(|a, b| b.total_cmp(a));
        rooms.get(self.pool.goal.count - 1).copied()
    }

    fn group(&self, members: Vec<usize>) -> Option<Group> {
        let first = self.pool.point(*members.first()?);
        let (mut lower, mut upper) = (first.to_vec(), first.to_vec());
        for (j, &x) in members.iter().flat_map(|&k| self.pool.point(k).iter().enumerate()) {
            (lower[j], upper[j]) = (lower[j].min(x), upper[j].max(x));
        }
        Some(Group { members, lower, upper })
    }

    fn retained(&self, group: &Group, keeps: impl Fn(usize) -> bool) -> Cut<Group> {
        match group.members.iter().all(|&k| keeps(k)) {
            true => Cut::Whole,
            false => {
                Cut::of(self.group(group.members.iter().copied().filter(|&k| keeps(k)).collect()))
            }
        }
    }

    /// Moves places to better candidates, beginning with the worst, until none of the worst can move.
    fn settled(&self, mut points: Vec<f64>, random: &mut Rng, effort: &mut Effort) -> Trial {
        let (goal, n, size) = (self.pool.goal, self.pool.goal.metric.n, self.pool.len());
        let room = |p: &[f64]| self.pool.find(p).map_or(0.0, |k| self.pool.rooms[k]);
        let mut rooms: Vec<f64> = points.chunks(n).map(room).collect();
        loop {
            let radius = |(k, p): (usize, &[f64])| {
                goal.radius(rooms[k], goal.distance_to(&points, p, Some(k)))
            };
            let radii: Vec<f64> = points.chunks(n).enumerate().map(radius).collect();
            let score = radii.iter().copied().fold(f64::INFINITY, f64::min);
            let first = random.usize(..size);
            let better = (0..goal.count)
                .filter(|&k| radii[k] <= score && !effort.is_interrupted())
                .find_map(|k| {
                    let tried =
                        (first..first + size).step_by(size.div_ceil(MAX_TRIED)).map(|k| k % size);
                    self.pool
                        .best_hole(&points, Some(k), tried)
                        .filter(|hole| hole.1 > score)
                        .map(|hole| (k, hole.0))
                });
            effort.spent += 20 + (goal.count * (goal.count + size.min(MAX_TRIED))) as u64 / 2;
            let Some((moved, hole)) = better else {
                return Trial { points, score, estimate: score, pressure: 0.0 };
            };
            points[moved * n..][..n].copy_from_slice(self.pool.point(hole));
            rooms[moved] = self.pool.rooms[hole];
        }
    }
}

impl Moves for Candidates {
    fn start(
        &self,
        attempt: u64,
        _: Option<&Spread>,
        random: &mut Rng,
        effort: &mut Effort,
    ) -> Trial {
        effort.spent += (self.pool.len() * self.pool.goal.count) as u64;
        let points = self.pool.greedy_layout((attempt > 0).then_some(&mut *random));
        self.settled(points, random, effort)
    }

    fn change(&self, trial: &Trial, random: &mut Rng, effort: &mut Effort) -> Trial {
        let (goal, mut points) = (self.pool.goal, trial.points.clone());
        for _ in 0..random.usize(1..=3) {
            let new = self.pool.point(random.usize(..self.pool.len()));
            if goal.distance_to(&points, new, None) > 0.0 {
                // The nearest place makes way for it, or now and then any.
                let distance = |&k: &usize| {
                    squared_distance(&points[k * goal.metric.n..][..goal.metric.n], new)
                };
                let nearest = (0..goal.count).min_by(|a, b| distance(a).total_cmp(&distance(b)));
                let moved =
                    nearest.filter(|_| random.bool()).unwrap_or_else(|| random.usize(..goal.count));
                points[moved * goal.metric.n..][..goal.metric.n].copy_from_slice(new);
            }
        }
        effort.spent += (self.pool.len() * goal.count / 4) as u64;
        self.settled(points, random, effort)
    }

    fn finish(&self, points: Vec<f64>, _: f64, _: f64, effort: &mut Effort) -> Option<Spread> {
        let Trial { points, score, .. } = self.settled(points, &mut Rng::with_seed(0), effort);
        let (goal, n) = (self.pool.goal, self.pool.goal.metric.n);
        let are_distinct = points
            .chunks(n)
            .enumerate()
            .all(|(k, p)| goal.distance_to(&points[..k * n], p, None) > 0.0);
        (score >= 0.0 && are_distinct).then_some(Spread { points, radius: score })
    }
}

impl Patches for Candidates {
    type Patch = Group;

    fn root(&self) -> Group {
        self.group((0..self.pool.len()).collect()).unwrap_or(Group {
            members: Vec::new(),
            lower: Vec::new(),
            upper: Vec::new(),
        })
    }

    fn part_of_root(&self, _: &[f64], _: &[f64]) -> Option<Group> {
        None
    }

    fn has_mirrors(&self) -> bool {
        false
    }

    fn restrict(&self, group: &Group, radius: f64) -> Cut<Group> {
        self.retained(group, |k| self.pool.rooms[k] >= radius)
    }

    fn avoid(&self, group: &Group, other: &Group, distance: f64) -> Cut<Group> {
        let gaps = (0..group.lower.len()).map(|j| {
            (group.lower[j] - other.upper[j]).max(other.lower[j] - group.upper[j]).max(0.0)
        });
        if gaps.map(|gap| gap * gap).sum::<f64>() >= distance * distance {
            return Cut::Whole;
        }
        let is_far = |a: usize, b: usize| {
            squared_distance(self.pool.point(a), self.pool.point(b)) >= distance * distance
        };
        self.retained(group, |own| other.members.iter().any(|&k| is_far(own, k)))
    }

    fn halves(&self, group: &Group) -> Vec<Group> {
        let width = |j: usize| group.upper[j] - group.lower[j];
        let axis = (0..group.lower.len()).fold(0, |a, b| if width(b) > width(a) { b } else { a });
        let middle = group.lower[axis].midpoint(group.upper[axis]).max(group.lower[axis].next_up());
        let (below, above) =
            group.members.iter().partition(|&&k| self.pool.point(k)[axis] < middle);
        [below, above].into_iter().filter_map(|members| self.group(members)).collect()
    }

    fn diameter(&self, group: &Group) -> f64 {
        squared_distance(&group.lower, &group.upper).sqrt()
    }

    fn center(&self, group: &Group) -> Vec<f64> {
        self.pool.point(group.members[0]).to_vec()
    }

    fn work(&self, group: &Group) -> u64 {
        2 + group.members.len() as u64
    }
}
