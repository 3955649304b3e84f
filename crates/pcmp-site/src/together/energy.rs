//! Layouts as soft discs under pressure.
//!
//! The energy is half the sum of the squares of all overlaps and violations, less `pressure * radius`. The radius is a
//! variable too. As the pressure falls to zero, a minimum of the energy tends to a locally best layout.

use super::goal::{Effort, Goal};
use crate::ground::{Ground, Load, squared_distance};
use pcmp_lp::vectors::{add_multiple, dot};
use std::collections::VecDeque;

/// The steps from which limited-memory BFGS learns the curvature.
const MEMORY: usize = 6;

const MAX_STEPS: usize = 3_000;

/// Armijo's condition: a step gains this share of what its slope promises. A step that does not is shortened, so many times.
const LEAST_GAIN: f64 = 1e-4;
const MAX_TRIALS: usize = 20;

/// Pairs are listed if they are within this share more than their separation. The list then lasts for many steps.
const SKIN: f64 = 0.4;

/// Points and a radius at which the energy is about least.
#[derive(Clone, Debug)]
pub(super) struct Balance {
    pub(super) points: Vec<f64>,
    pub(super) radius: f64,
    /// Half the sum of the squared overlaps.
    pub(super) strain: f64,
}

pub(super) struct Energy<'a> {
    ground: &'a dyn Ground,
    goal: Goal,
    /// The pairs that were less than `reach` apart when the points were at `listed_at`.
    pairs: Vec<(u32, u32)>,
    listed_at: Vec<f64>,
    reach: f64,
    /// The last variable is the change of the radius from this, divided by `stride`. That gives it about the curvature of the others.
    first_radius: f64,
    stride: f64,
    pressure: f64,
    /// On the sphere, the points as unit vectors.
    unit_points: Vec<f64>,
    work: u64,
}

impl<'a> Energy<'a> {
    pub(super) fn new(ground: &'a dyn Ground, goal: Goal) -> Self {
        let (pairs, listed_at, unit_points) = (Vec::new(), Vec::new(), Vec::new());
        Self {
            ground,
            goal,
            pairs,
            listed_at,
            reach: 0.0,
            first_radius: 0.0,
            stride: 0.0,
            pressure: 0.0,
            unit_points,
            work: 0,
        }
    }

    /// Lists the pairs anew unless all that are less than `chord` apart are still on the list.
    fn list_pairs(&mut self, points: &[f64], chord: f64) {
        let n = self.goal.metric.n;
        let moves = points
            .chunks_exact(n)
            .zip(self.listed_at.chunks_exact(n))
            .map(|(now, then)| squared_distance(now, then));
        if !self.listed_at.is_empty()
            && chord + 2.0 * moves.fold(0.0, f64::max).sqrt() <= self.reach
        {
            return;
        }
        (self.reach, self.listed_at) = ((1.0 + SKIN) * chord, points.to_vec());
        let point = |k: u32| &points[k as usize * n..][..n];
        let mut order: Vec<u32> = (0..self.goal.count as u32).collect();
        order.sort_unstable_by(|&a, &b| point(a)[0].total_cmp(&point(b)[0]).then(a.cmp(&b)));
        self.pairs.clear();
        for (position, &first) in order.iter().enumerate() {
            for &second in order[position + 1..]
                .iter()
                .take_while(|&&second| point(second)[0] - point(first)[0] < self.reach)
            {
                self.work += 1;
                if squared_distance(point(first), point(second)) < self.reach * self.reach {
                    self.pairs.push((first, second));
                }
            }
        }
    }

    /// The overlaps of pairs, for points of `N` coordinates or, if that is 0, of any number. Returns their energy and their sum.
    fn overlaps<const N: usize>(
        &self,
        points: &[f64],
        separation: f64,
        gradient: &mut [f64],
    ) -> (f64, f64) {
        let (metric, chord) = (self.goal.metric, self.goal.metric.chord(separation));
        let n = if N > 0 { N } else { metric.n };
        let (mut energy, mut sum) = (0.0, 0.0);
        for &(first, second) in &self.pairs {
            let (i, j) = (first as usize * n, second as usize * n);
            let (a, b) = (&points[i..i + n], &points[j..j + n]);
            let square = squared_distance(a, b);
            if square < chord * chord {
                let straight = square.sqrt();
                let distance = if metric.is_sphere { metric.distance(a, b) } else { straight };
                // On the sphere, the part of the chord along the surface has the length `sin(distance)`.
                let length = if metric.is_sphere { distance.sin() } else { straight };
                let overlap = separation - distance;
                let force = if length > 0.0 { overlap / length } else { 0.0 };
                (energy, sum) = (energy + 0.5 * overlap * overlap, sum + overlap);
                for k in 0..n {
                    gradient[i + k] -= force * (a[k] - b[k]);
                    gradient[j + k] += force * (a[k] - b[k]);
                }
            }
        }
        (energy, sum)
    }

    /// The strain at the variables `z`, and the `gradient` of the whole energy.
    fn strain(&mut self, z: &[f64], gradient: &mut [f64]) -> f64 {
        let (metric, last) = (self.goal.metric, z.len() - 1);
        let mut unit_points = std::mem::take(&mut self.unit_points);
        if metric.is_sphere {
            unit_points.clear();
            unit_points.extend(z[..last].chunks(3).flat_map(|p| {
                let length = dot(p, p).sqrt();
                p.iter().map(move |x| x / length)
            }));
        }
        let points = if metric.is_sphere { &unit_points[..] } else { &z[..last] };
        let radius = self.first_radius + self.stride * z[last];
        let separation =
            self.goal.spacing.map_or(radius.max(0.0), |spacing| spacing + metric.tolerance);
        self.list_pairs(points, metric.chord(separation));
        gradient.fill(0.0);
        let (mut strain, sum) = match metric.n {
            2 => self.overlaps::<2>(points, separation, gradient),
            3 => self.overlaps::<3>(points, separation, gradient),
            _ => self.overlaps::<0>(points, separation, gradient),
        };
        let mut by_radius = self.goal.spacing.map_or(sum, |_| 0.0);
        for (k, (p, by_point)) in
            points.chunks_exact(metric.n).zip(gradient.chunks_exact_mut(metric.n)).enumerate()
        {
            let mut load = Load { energy: 0.0, by_point, by_radius: 0.0 };
            self.ground.press(p, radius, &mut load);
            (strain, by_radius) = (strain + load.energy, by_radius + load.by_radius);
            if metric.is_sphere {
                let (outward, length) = (dot(by_point, p), dot(&z[3 * k..][..3], p));
                by_point
                    .iter_mut()
                    .zip(p)
                    .for_each(|(slope, x)| *slope = (*slope - outward * x) / length);
            }
        }
        gradient[last] = self.stride * (by_radius - self.pressure);
        let of_pair = if metric.is_sphere { 6 } else { metric.n.div_ceil(3) };
        self.work += 10
            + (self.pairs.len() * of_pair / 2 + z.len()) as u64
            + self.goal.count as u64 * self.ground.cost();
        self.unit_points = unit_points;
        strain
    }

    /// Lowers the energy from `start` by limited-memory BFGS, until the gradient is shorter than `tolerance`. Without
    /// `pressure`, the radius is held.
    pub(super) fn minimize(
        &mut self,
        start: Balance,
        pressure: f64,
        tolerance: f64,
        effort: &mut Effort,
    ) -> Balance {
        (self.first_radius, self.pressure) = (start.radius, pressure);
        self.stride = if pressure > 0.0 { 1.0 / (self.goal.count as f64).sqrt() } else { 0.0 };
        let mut z = start.points;
        z.push(0.0);
        let last = z.len() - 1;
        let [mut gradient, mut next_gradient, mut next, mut direction] =
            [(); 4].map(|()| vec![0.0; z.len()]);
        let mut strain = self.strain(&z, &mut gradient);
        let mut memory = Memory::default();
        for step in 0..MAX_STEPS {
            if dot(&gradient, &gradient) <= tolerance * tolerance
                || (step % 8 == 7 && effort.is_interrupted())
            {
                break;
            }
            memory.direction(&gradient, &mut direction);
            let slope = dot(&direction, &gradient);
            // Loose places have no curvature, and must not leap across others.
            let longest = direction.iter().fold(0.0, |longest: f64, x| longest.max(x.abs()));
            let mut length = (0.5
                * self.goal.separation(0.0).max(self.first_radius.abs()).max(longest * 1e-3)
                / longest)
                .min(1.0);
            let reached = (0..MAX_TRIALS).find_map(|_| {
                next.copy_from_slice(&z);
                add_multiple(&mut next, length, &direction);
                let there = self.strain(&next, &mut next_gradient);
                let change = there - strain - pressure * self.stride * (next[last] - z[last]);
                let is_enough = change <= LEAST_GAIN * length * slope;
                length *= 0.4;
                is_enough.then_some(there)
            });
            let Some(there) = reached.filter(|_| next != z) else { break };
            memory.learn([&z, &next], [&gradient, &next_gradient]);
            std::mem::swap(&mut z, &mut next);
            std::mem::swap(&mut gradient, &mut next_gradient);
            strain = there;
        }
        effort.spent += std::mem::take(&mut self.work);
        let radius = self.first_radius + self.stride * z[last];
        z.truncate(last);
        for p in z.chunks_mut(3).filter(|_| self.goal.metric.is_sphere) {
            let length = dot(p, p).sqrt();
            p.iter_mut().for_each(|x| *x /= length);
        }
        Balance { points: z, radius, strain }
    }
}

/// The last steps, the newest first, each with the change of the gradient and the product of the two.
#[derive(Default)]
struct Memory(VecDeque<(Vec<f64>, Vec<f64>, f64)>);

impl Memory {
    fn learn(&mut self, [from, to]: [&[f64]; 2], [before, after]: [&[f64]; 2]) {
        let oldest = (self.0.len() == MEMORY).then(|| self.0.pop_back()).flatten();
        let (mut step, mut change, _) = oldest.unwrap_or_default();
        for (difference, old, new) in [(&mut step, from, to), (&mut change, before, after)] {
            difference.clear();
            difference.extend(new.iter().zip(old).map(|(new, old)| new - old));
        }
        let product = dot(&step, &change);
        if product > 0.0 {
            self.0.push_front((step, change, product));
        } else {
            self.0.clear();
        }
    }

    fn direction(&self, gradient: &[f64], direction: &mut [f64]) {
        direction.iter_mut().zip(gradient).for_each(|(along, slope)| *along = -slope);
        let mut weights = [0.0; MEMORY];
        for ((step, change, product), weight) in self.0.iter().zip(&mut weights) {
            *weight = dot(step, direction) / product;
            add_multiple(direction, -*weight, change);
        }
        // Each overlap has the curvature 1, and a place has a few.
        let scale =
            self.0.front().map_or(0.3, |(_, change, product)| product / dot(change, change));
        direction.iter_mut().for_each(|along| *along *= scale);
        for ((step, change, product), weight) in self.0.iter().zip(weights).rev() {
            add_multiple(direction, weight - dot(change, direction) / product, step);
        }
    }
}
