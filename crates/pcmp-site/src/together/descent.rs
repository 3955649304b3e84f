//! Moves of places that may lie anywhere: each change is followed by a descent of the [energy](super::energy).

use super::energy::{Balance, Energy};
use super::goal::{Effort, Goal, Spread};
use super::hopping::{Moves, Trial, improve, radius_of};
use super::lattice;
use super::pool::Pool;
use crate::ground::Ground;
use fastrand::Rng;

/// The pressures of the starts in turn, as the overlap that they cause beside the radius. A high one smooths out small
/// differences between layouts, and a low one ranks them truly.
const OVERLAPS: [f64; 3] = [3e-3, 2e-2, 5e-4];

/// A layout is finished by lowering the overlap from the first to the last of these, by this factor at a time.
const FIRST_OVERLAP: f64 = 3e-4;
const LAST_OVERLAP: f64 = 1e-13;
const RELIEF: f64 = 0.03;

/// A layout that is this near to its radius already begins with that overlap. A greater one could squeeze it into a worse layout.
const FINE_OVERLAP: f64 = 3e-7;

/// A descent ends when the gradient is this share of the overlap, for each place.
const SETTLED: f64 = 3e-4;

/// The shares of its radius that a finished layout gives up in turn, until it meets the rules and the spacing.
const CONCESSIONS: [f64; 4] = [1e-11, 1e-8, 1e-5, 1e-2];

/// With so many places, a descent from the greedy layout is slow, and ends far from the best rows.
const MANY_PLACES: usize = 300;

/// The pool gets this many random points and so many for each place, from at most ten times as many draws.
const POOL_SIZE: usize = 200;
const POOL_SIZE_PER_PLACE: usize = 8;

pub(super) struct Descent<'a> {
    ground: &'a dyn Ground,
    goal: Goal,
    pool: Pool,
    /// The first start.
    pub(super) first: Vec<f64>,
    /// A typical radius, or a typical distance between places if that start has no radius.
    scale: f64,
}

impl<'a> Descent<'a> {
    /// The `seeds` are good points, in the order of a greedy choice.
    pub(super) fn new(
        ground: &'a dyn Ground,
        goal: Goal,
        seeds: &[Vec<f64>],
        effort: &Effort,
    ) -> Self {
        let mut pool = Pool::new(goal);
        let (size, mut random) = (POOL_SIZE + POOL_SIZE_PER_PLACE * goal.count, Rng::with_seed(0));
        let draws = (0..10 * size)
            .take_while(|k| *k < POOL_SIZE || !effort.is_interrupted())
            .map(|_| ground.random_point(&mut random));
        let allowed =
            seeds.iter().cloned().chain(draws).filter_map(|p| Some((ground.room(&p, true)?, p)));
        allowed.take(seeds.len() + size).for_each(|(room, p)| pool.push(&p, room));

        let mut own = Self { ground, goal, pool, first: Vec::new(), scale: 0.0 };
        own.first = match seeds.get(..goal.count) {
            Some(seeds) => seeds.concat(),
            None => own.completed(own.pool.greedy_layout(None), &mut random),
        };
        let n = goal.metric.n;
        let radius = own.evaluate(own.first.clone(), true).map_or(0.0, |spread| spread.radius);
        let spread = own
            .first
            .chunks(n)
            .map(|p| goal.metric.distance(p, &own.first[..n]))
            .fold(0.0, f64::max);
        let scales = [
            radius,
            goal.spacing.unwrap_or(0.0),
            spread / goal.count as f64,
            goal.metric.tolerance / f64::EPSILON,
        ];
        own.scale = scales.into_iter().find(|&scale| scale > goal.metric.tolerance).unwrap_or(1.0);
        own
    }

    /// The `points` with further ones in the largest holes, up to the count.
    fn completed(&self, mut points: Vec<f64>, random: &mut Rng) -> Vec<f64> {
        while points.len() < self.goal.count * self.goal.metric.n {
            points.extend(self.hole(&points, None, random));
        }
        points
    }

    /// A large hole for the place `moved`, or for a further one.
    fn hole(&self, points: &[f64], moved: Option<usize>, random: &mut Rng) -> Vec<f64> {
        let n_tried = random.usize(1..=(4 * self.goal.count).min(POOL_SIZE)).min(self.pool.len());
        let best = self.pool.best_hole(
            points,
            moved,
            (0..n_tried).map(|_| random.usize(..self.pool.len())),
        );
        match best.map(|best| self.pool.point(best.0)) {
            Some(p) if self.goal.distance_to(points, p, moved) > 0.0 => p.to_vec(),
            _ => self.ground.random_point(random),
        }
    }

    /// The layout of the `points` once they are moved into the region, if it meets all rules. Points that
    /// `are_checked` may lie right on the edge of a barred polygon.
    pub(super) fn evaluate(&self, mut points: Vec<f64>, are_checked: bool) -> Option<Spread> {
        let n = self.goal.metric.n;
        points.chunks_mut(n).for_each(|p| self.ground.settle(p));
        let mut radius = f64::INFINITY;
        for (k, p) in points.chunks(n).enumerate() {
            radius = radius.min(self.goal.radius(
                self.ground.room(p, are_checked)?,
                self.goal.distance_to(&points[..k * n], p, None),
            ));
        }
        (radius >= 0.0 && points.iter().all(|x| x.is_finite())).then_some(Spread { points, radius })
    }

    /// The pressure under which two contacts for each place have this share of `overlap`.
    fn pressure(&self, overlap: f64) -> f64 {
        2.0 * self.goal.count as f64 * overlap * self.scale
    }

    fn descend(
        &self,
        energy: &mut Energy,
        start: Balance,
        pressure: f64,
        effort: &mut Effort,
    ) -> (Balance, f64) {
        let tolerance = SETTLED * pressure / (self.goal.count as f64).sqrt();
        let balance = energy.minimize(start, pressure, tolerance, effort);
        let score = balance.radius - balance.strain / pressure;
        (balance, score)
    }

    fn trial(&self, points: Vec<f64>, radius: f64, pressure: f64, effort: &mut Effort) -> Trial {
        let start = Balance { points, radius: radius.max(0.0), strain: 0.0 };
        let (balance, score) =
            self.descend(&mut Energy::new(self.ground, self.goal), start, pressure, effort);
        Trial { score, estimate: 2.0 * score - balance.radius, points: balance.points, pressure }
    }

    /// Moves each coordinate by up to a `step`.
    fn shake(points: &mut [f64], step: f64, random: &mut Rng) {
        points.iter_mut().for_each(|x| *x += step * (2.0 * random.f64() - 1.0));
    }
}

impl Moves for Descent<'_> {
    fn start(
        &self,
        attempt: u64,
        best: Option<&Spread>,
        random: &mut Rng,
        effort: &mut Effort,
    ) -> Trial {
        let radius = best.map_or(self.scale, |best| best.radius);
        let begins_in_rows = self.goal.count >= MANY_PLACES
            && self.goal.spacing.is_none()
            && self.goal.metric.n == 2;
        let mut points = match (attempt.max(1) % 4, best) {
            _ if attempt == 0 && !begins_in_rows => self.first.clone(),
            (3, Some(best)) => best.points.clone(),
            (1, _) => self.completed(
                lattice::staggered(self.ground, self.goal, radius, random, effort),
                random,
            ),
            (2, _) => self.completed(self.pool.greedy_layout(Some(random)), random),
            _ => self.completed(Vec::new(), random),
        };
        effort.spent += (self.pool.len() * self.goal.count / 2) as u64;
        // Places in a perfect row would never buckle.
        Self::shake(&mut points, 1e-2 * self.scale.min(self.goal.separation(radius)), random);
        self.trial(points, radius, self.pressure(OVERLAPS[(attempt % 3) as usize]), effort)
    }

    fn change(&self, trial: &Trial, random: &mut Rng, effort: &mut Effort) -> Trial {
        let (n, count) = (self.goal.metric.n, self.goal.count);
        let (mut points, separation) =
            (trial.points.clone(), self.goal.separation(trial.score).max(0.0));
        if random.bool() {
            Self::shake(
                &mut points,
                (0.2 + 0.6 * random.f64()) * separation * (2.0 / n as f64).sqrt(),
                random,
            );
        } else {
            // Of a few places, the one with the least room to spare is moved.
            let radius_of = |&k: &usize| {
                let p = &points[k * n..][..n];
                let room = self.ground.room(p, true).unwrap_or(f64::INFINITY);
                (self.goal.radius(room, self.goal.distance_to(&points, p, Some(k))), k)
            };
            let drawn: Vec<usize> =
                (0..random.usize(1..=count.min(16))).map(|_| random.usize(..count)).collect();
            let moved = drawn
                .iter()
                .map(radius_of)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0, |least| least.1);
            let hole = self.hole(&points, Some(moved), random);
            points[moved * n..][..n].copy_from_slice(&hole);
            effort.spent += (count * (2 * count).min(POOL_SIZE) / 4) as u64;
        }
        self.trial(points, trial.score, trial.pressure, effort)
    }

    fn finish(
        &self,
        points: Vec<f64>,
        radius: f64,
        floor: f64,
        effort: &mut Effort,
    ) -> Option<Spread> {
        let given = self.evaluate(points.clone(), false);
        let first = if radius_of(&given) > radius - FINE_OVERLAP * self.scale {
            FINE_OVERLAP
        } else {
            FIRST_OVERLAP
        };
        let mut energy = Energy::new(self.ground, self.goal);
        let mut balance = Balance { points, radius: radius.max(0.0), strain: 0.0 };
        for overlap in std::iter::successors(Some(first), |overlap| {
            Some(overlap * RELIEF).filter(|&next| next >= LAST_OVERLAP)
        }) {
            let (next, score) = self.descend(&mut energy, balance, self.pressure(overlap), effort);
            if score <= floor.max(-self.scale) {
                return given;
            }
            balance = next;
        }
        effort.spent += (self.goal.count * self.goal.count) as u64;
        let mut found = self.evaluate(balance.points.clone(), false);
        for share in CONCESSIONS.into_iter().take_while(|_| balance.radius > floor) {
            if found.is_none() {
                let start =
                    Balance { radius: balance.radius - share * self.scale, ..balance.clone() };
                found = self.evaluate(
                    energy.minimize(start, 0.0, self.goal.metric.tolerance / 64.0, effort).points,
                    false,
                );
            }
        }
        improve(&mut found, given);
        found
    }
}
