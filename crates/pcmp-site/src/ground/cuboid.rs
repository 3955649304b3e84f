//! A box in any dimension, among points.

use super::{Cut, Ground, Judge, Load, Metric, Patches, packing, squared_distance};
use crate::check::TIE;
use crate::{Obstacle, Problem, Rule, Solution};
use fastrand::Rng;
use ndarray::Array1;
use pcmp_model::scaled::Bounds;
use pcmp_model::{Run, linalg};

/// A box is cut only if that takes this share off one of its sides.
const LEAST_CUT: f64 = 0.05;

/// A rule, with points about the box's lower corner.
struct Balls {
    centers: Vec<Vec<f64>>,
    radius: f64,
    attracts: bool,
}

pub(crate) struct Cuboid {
    bounds: Bounds,
    widths: Vec<f64>,
    /// Each with the distance to keep from it for a radius of 1.
    obstacles: Vec<(Vec<f64>, f64)>,
    rules: Vec<Balls>,
    is_inside: bool,
    tolerance: f64,
}

/// A box by its corners.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

/// It covers the rounding of a sum of squares, and of coordinates up to this `size`.
fn tolerance(problem: &Problem, size: f64) -> f64 {
    let farthest = problem.rules.iter().map(Rule::distance).fold(0.0, f64::max);
    (64 + problem.dimension) as f64 * f64::EPSILON * (size + farthest)
}

/// The size of the user's coordinates in the box.
fn magnitude(bounds: &Bounds) -> f64 {
    linalg::norm(bounds.lower.view()) + linalg::norm(bounds.upper.view())
}

impl Cuboid {
    pub(crate) fn new(problem: &Problem) -> Self {
        let bounds = problem.extent();
        let local = |own: &Obstacle| {
            own.coordinates().iter().zip(&bounds.lower).map(|(x, origin)| x - origin).collect()
        };
        let weight = problem.weight_of_places();
        let balls = |rule: &Rule| Balls {
            centers: rule.features().iter().map(local).collect(),
            radius: rule.distance(),
            attracts: rule.attracts(),
        };
        Self {
            widths: (&bounds.upper - &bounds.lower).to_vec(),
            obstacles: problem
                .obstacles
                .iter()
                .map(|own| (local(own), (own.weight / weight).sqrt()))
                .collect(),
            rules: problem.rules.iter().map(balls).collect(),
            is_inside: problem.is_inside,
            tolerance: tolerance(problem, linalg::norm((&bounds.upper - &bounds.lower).view())),
            bounds,
        }
    }
}

impl Balls {
    fn nearest(&self, p: &[f64]) -> Option<(&[f64], f64)> {
        let all =
            self.centers.iter().map(|center| (&center[..], squared_distance(center, p).sqrt()));
        all.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn allows(&self, p: &[f64], tolerance: f64) -> bool {
        let distance = self.nearest(p).map_or(f64::INFINITY, |nearest| nearest.1);
        if self.attracts {
            distance <= self.radius + tolerance
        } else {
            distance >= self.radius - tolerance
        }
    }
}

/// The unit vector from `from` to `to`, which are `distance` apart.
fn direction(from: &[f64], to: &[f64], distance: f64) -> impl Iterator<Item = f64> {
    from.iter().zip(to).map(move |(from, to)| (to - from) / distance.max(f64::MIN_POSITIVE))
}

impl Ground for Cuboid {
    fn metric(&self) -> Metric {
        Metric {
            n: self.widths.len(),
            is_sphere: false,
            unit: 1.0,
            tolerance: self.tolerance,
            resolution: f64::EPSILON * magnitude(&self.bounds),
        }
    }

    fn point(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.bounds.lower).map(|(x, origin)| x - origin).collect()
    }

    fn reported(&self, p: &[f64]) -> Vec<f64> {
        let Bounds { lower, upper } = &self.bounds;
        (0..p.len())
            .map(
                |j| if p[j] >= self.widths[j] { upper[j] } else { (lower[j] + p[j]).min(upper[j]) },
            )
            .collect()
    }

    fn room(&self, p: &[f64], _: bool) -> Option<f64> {
        let depth = p
            .iter()
            .zip(&self.widths)
            .map(|(&x, width)| x.min(width - x))
            .fold(f64::INFINITY, f64::min);
        let is_allowed =
            depth >= 0.0 && self.rules.iter().all(|rule| rule.allows(p, 0.5 * self.tolerance));
        let rooms = self.obstacles.iter().map(|(at, need)| squared_distance(at, p).sqrt() / need);
        is_allowed.then(|| rooms.fold(if self.is_inside { depth } else { f64::INFINITY }, f64::min))
    }

    fn press(&self, p: &[f64], radius: f64, load: &mut Load) {
        let growth = f64::from(u8::from(self.is_inside));
        for (j, (x, width)) in p.iter().zip(&self.widths).enumerate() {
            load.add_along(growth * radius - x, growth, j, 1.0);
            load.add_along(growth * radius + x - width, growth, j, -1.0);
        }
        let mut repel = |from: &[f64], least: f64, growth: f64| {
            let square = squared_distance(from, p);
            if square < least * least {
                load.add(least - square.sqrt(), growth, direction(from, p, square.sqrt()));
            }
        };
        self.obstacles.iter().for_each(|(at, need)| repel(at, need * radius, *need));
        for rule in self.rules.iter().filter(|rule| !rule.attracts) {
            rule.centers.iter().for_each(|center| repel(center, rule.radius + self.tolerance, 0.0));
        }
        for rule in self.rules.iter().filter(|rule| rule.attracts) {
            if let Some((center, distance)) = rule.nearest(p) {
                load.add(
                    distance - (rule.radius - self.tolerance).max(0.0),
                    0.0,
                    direction(p, center, distance),
                );
            }
        }
    }

    fn settle(&self, p: &mut [f64]) {
        p.iter_mut().zip(&self.widths).for_each(|(x, &width)| *x = x.clamp(0.0, width));
    }

    fn random_point(&self, random: &mut Rng) -> Vec<f64> {
        // Good places often lie on the faces, so the draw reaches beyond them.
        let mut p: Vec<f64> =
            self.widths.iter().map(|width| (1.2 * random.f64() - 0.1) * width).collect();
        let attracting: Vec<&Balls> =
            self.rules.iter().filter(|rule| rule.attracts && !rule.centers.is_empty()).collect();
        if let Some(rule) = random.choice(attracting) {
            let center = &rule.centers[random.usize(..rule.centers.len())];
            let share =
                (rule.radius / squared_distance(center, &p).sqrt()).min(1.0) * random.f64().sqrt();
            p.iter_mut().zip(center).for_each(|(x, center)| *x = center + share * (*x - center));
        }
        self.settle(&mut p);
        p
    }

    fn extent(&self) -> Option<[Vec<f64>; 2]> {
        Some([vec![0.0; self.widths.len()], self.widths.clone()])
    }

    fn packing_bound(&self, count: usize) -> f64 {
        packing::in_box(&self.widths, count)
    }

    fn cost(&self) -> u64 {
        let n_points =
            self.obstacles.len() + self.rules.iter().map(|rule| rule.centers.len()).sum::<usize>();
        2 + (n_points * (2 + self.widths.len()) / 8) as u64
    }
}

impl Block {
    /// Along each axis, the two boxes must make up what all other axes leave of the `distance`. `None` if nothing is left,
    /// and otherwise whether a side lost a share that counts.
    fn avoid(&mut self, [lower, upper]: [&[f64]; 2], distance: f64) -> Option<bool> {
        let far =
            |own: &Self, j: usize| (own.upper[j] - lower[j]).max(upper[j] - own.lower[j]).powi(2);
        let spare = (0..lower.len()).map(|j| far(self, j)).sum::<f64>() - distance.max(0.0).powi(2);
        if spare < 0.0 {
            return None;
        }
        let mut has_shrunk = false;
        for j in 0..lower.len() {
            let square = far(self, j) - spare;
            if square > 0.0 {
                let (from, to) = (upper[j] - square.sqrt(), lower[j] + square.sqrt());
                let is_barred = |x: f64| from < x && x < to;
                let (low, high) = (self.lower[j], self.upper[j]);
                self.lower[j] = if is_barred(low) { to.min(high) } else { low };
                self.upper[j] = if is_barred(high) { from.max(self.lower[j]) } else { high };
                has_shrunk |= self.upper[j] - self.lower[j] < (1.0 - LEAST_CUT) * (high - low);
            }
        }
        Some(has_shrunk)
    }

    /// A box around its points within `radius` of `center`, if it has any.
    fn within(&self, center: &[f64], radius: f64) -> Option<Self> {
        let near = |j: usize| (center[j] - center[j].clamp(self.lower[j], self.upper[j])).powi(2);
        let spare = radius * radius - (0..center.len()).map(near).sum::<f64>();
        let end = |sign: f64| {
            (0..center.len())
                .map(|j| {
                    (center[j] + sign * (near(j) + spare).sqrt())
                        .clamp(self.lower[j], self.upper[j])
                })
                .collect()
        };
        (spare >= 0.0).then(|| Self { lower: end(-1.0), upper: end(1.0) })
    }

    fn join(mut self, other: Self) -> Self {
        self.lower.iter_mut().zip(other.lower).for_each(|(own, other)| *own = own.min(other));
        self.upper.iter_mut().zip(other.upper).for_each(|(own, other)| *own = own.max(other));
        self
    }

    fn width(&self, j: usize) -> f64 {
        self.upper[j] - self.lower[j]
    }
}

impl Cuboid {
    fn restricted(&self, mut block: Block, radius: f64) -> Option<Block> {
        for j in (0..self.widths.len()).filter(|_| self.is_inside) {
            block.lower[j] = block.lower[j].max(radius);
            block.upper[j] = block.upper[j].min(self.widths[j] - radius);
            (block.width(j) >= 0.0).then_some(())?;
        }
        for (at, need) in &self.obstacles {
            block.avoid([at, at], need * radius - self.tolerance)?;
        }
        for rule in &self.rules {
            if rule.attracts {
                let parts = rule
                    .centers
                    .iter()
                    .filter_map(|center| block.within(center, rule.radius + self.tolerance));
                block = parts.reduce(Block::join)?;
            } else {
                rule.centers.iter().try_for_each(|at| {
                    block.avoid([at, at], rule.radius - self.tolerance).map(drop)
                })?;
            }
        }
        Some(block)
    }
}

impl Patches for Cuboid {
    type Patch = Block;

    fn root(&self) -> Block {
        Block { lower: vec![0.0; self.widths.len()], upper: self.widths.clone() }
    }

    fn part_of_root(&self, lower: &[f64], upper: &[f64]) -> Option<Block> {
        Some(Block { lower: lower.to_vec(), upper: upper.to_vec() })
    }

    fn has_mirrors(&self) -> bool {
        self.obstacles.is_empty() && self.rules.is_empty()
    }

    fn restrict(&self, block: &Block, radius: f64) -> Cut<Block> {
        if self.has_mirrors() && !self.is_inside {
            Cut::Whole
        } else {
            Cut::of(self.restricted(block.clone(), radius))
        }
    }

    fn avoid(&self, block: &Block, other: &Block, distance: f64) -> Cut<Block> {
        let far = |j: usize| {
            (block.upper[j] - other.lower[j]).max(other.upper[j] - block.lower[j]).powi(2)
        };
        let (sum, most) = (0..self.widths.len())
            .map(far)
            .fold((0.0, 0.0_f64), |(sum, most), own| (sum + own, most.max(own)));
        if sum - most >= distance * distance {
            return Cut::Whole;
        }
        let mut part = block.clone();
        match part.avoid([&other.lower, &other.upper], distance) {
            None => Cut::Nothing,
            Some(true) => Cut::Part(part),
            Some(false) => Cut::Whole,
        }
    }

    fn halves(&self, block: &Block) -> Vec<Block> {
        let axis = (0..self.widths.len())
            .fold(0, |a, b| if block.width(b) > block.width(a) { b } else { a });
        let middle = block.lower[axis].midpoint(block.upper[axis]);
        let mut halves = vec![block.clone(); 2];
        (halves[0].upper[axis], halves[1].lower[axis]) = (middle, middle);
        halves
    }

    fn diameter(&self, block: &Block) -> f64 {
        squared_distance(&block.lower, &block.upper).sqrt()
    }

    fn center(&self, block: &Block) -> Vec<f64> {
        block.lower.iter().zip(&block.upper).map(|(low, &high)| low.midpoint(high)).collect()
    }

    fn work(&self, _: &Block) -> u64 {
        2 + self.widths.len() as u64
    }
}

/// The last check in a box, by brute force.
pub(crate) struct CuboidJudge<'a> {
    problem: &'a Problem,
    bounds: Bounds,
    /// The other places by their numbers.
    others: Vec<Option<Vec<f64>>>,
}

impl<'a> CuboidJudge<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Self {
        Self { problem, bounds: problem.extent(), others: Vec::new() }
    }
}

impl Judge for CuboidJudge<'_> {
    fn insert(&mut self, k: usize, x: &[f64]) {
        self.others.resize(self.others.len().max(k + 1), None);
        self.others[k] = Some(x.to_vec());
    }

    fn remove(&mut self, k: usize, _: &[f64]) {
        self.others[k] = None;
    }

    fn judge(&self, x: &[f64], run: &Run) -> Solution {
        let (problem, Bounds { lower, upper }) = (self.problem, &self.bounds);
        let (tolerance, weight) =
            (tolerance(problem, magnitude(&self.bounds)), problem.weight_of_places());
        let distance = |at: &[f64]| squared_distance(at, x).sqrt();
        let depth = (0..x.len())
            .map(|j| (x[j] - lower[j]).min(upper[j] - x[j]))
            .fold(f64::INFINITY, f64::min);
        let others = || {
            self.others.iter().enumerate().filter_map(|(k, at)| Some((k, distance(at.as_ref()?))))
        };
        let obeys = |rule: &Rule| {
            let least = rule
                .features()
                .iter()
                .map(|own| distance(own.coordinates()))
                .fold(f64::INFINITY, f64::min);
            if rule.attracts() {
                least <= rule.distance() + tolerance
            } else {
                least >= rule.distance() - tolerance
            }
        };
        let keeps = |spacing: f64| others().all(|other| other.1 >= spacing - tolerance);
        if depth < 0.0 || !problem.rules.iter().all(obeys) || !problem.spacing.is_none_or(keeps) {
            return Solution::failed(
                "the place that was found lies outside the region, or breaks a rule",
                run,
            );
        }

        // Each entry is an index, a distance and a weight.
        let obstacles = problem.obstacles.iter().enumerate();
        let mut all: Vec<(Option<usize>, f64, f64)> =
            obstacles.map(|(k, own)| (Some(k), distance(own.coordinates()), own.weight)).collect();
        let places = others().filter(|_| problem.spacing.is_none());
        all.extend(
            places.map(|(k, distance)| (Some(problem.obstacles.len() + k), distance, weight)),
        );
        all.extend(problem.is_inside.then_some((None, depth, 1.0)));
        let value = |entry: &(Option<usize>, f64, f64)| entry.1 * entry.1 / entry.2;
        let objective = all.iter().map(value).fold(f64::INFINITY, f64::min);
        let radius = all.iter().map(|entry| entry.1).fold(f64::INFINITY, f64::min);
        let nearest = all.iter().filter(|entry| value(entry) <= objective * (1.0 + 2.0 * TIE));
        Solution::new(
            Array1::from(x.to_vec()),
            objective,
            radius,
            nearest.map(|entry| (entry.0, entry.1)).collect(),
            run,
        )
    }
}
