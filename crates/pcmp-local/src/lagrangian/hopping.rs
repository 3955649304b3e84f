//! Monotonic basin hopping: a local maximum is disturbed, and replaced if the climb from there ends higher.

use super::{Lagrangian, Peak};
use pcmp_model::Run;
use std::collections::BTreeMap;
use std::ops::Range;

/// After this many hops without gain for each block, the search begins again at a random point.
const PATIENCE: usize = 6;

/// A hop must gain this share of the objective's steepness. Less is the same maximum again.
const LEAST_GAIN: f64 = 1e-8;

/// A shake moves each variable by up to a share of its range, which is drawn from these.
const SHAKES: Range<f64> = 0.03..0.5;

/// A climb's first penalty is drawn from these. With a low one, the points of a layout can pass through each other.
const PENALTIES: Range<f64> = 5.0..3_000.0;

/// The state of a search for better local maxima. It depends on its seed alone.
#[derive(Debug)]
pub struct Hopping<'a> {
    problem: &'a Lagrangian,
    /// The sets of variables that stand in the same nonlinear functions, as the coordinates of one point in a layout do.
    blocks: Vec<Vec<usize>>,
    random: fastrand::Rng,
    current: Option<Peak>,
    n_failures: usize,
    work: u64,
}

impl<'a> Hopping<'a> {
    /// Its first hop is from a random point.
    pub fn new(problem: &'a Lagrangian, seed: u64) -> Self {
        let mut memberships: Vec<Vec<usize>> = vec![Vec::new(); problem.dimension() + 1];
        for (k, function) in problem.functions().enumerate().filter(|own| !own.1.is_linear()) {
            function.variables.iter().for_each(|&j| memberships[j].push(k));
        }
        let mut blocks: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        for (j, own) in memberships.into_iter().enumerate().take(problem.dimension()) {
            if !own.is_empty() {
                blocks.entry(own).or_default().push(j);
            }
        }
        let (blocks, random) = (blocks.into_values().collect(), fastrand::Rng::with_seed(seed));
        Self { problem, blocks, random, current: None, n_failures: 0, work: 0 }
    }

    /// Multiplications so far, roughly.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Goes on from a maximum that another search has found.
    pub fn adopt(&mut self, peak: Peak) {
        (self.current, self.n_failures) = (Some(peak), 0);
    }

    /// Climbs once, and returns the maximum if it is the best since the last random start.
    pub fn hop(&mut self, run: &Run) -> Option<&Peak> {
        if self.n_failures > PATIENCE * self.blocks.len() {
            (self.current, self.n_failures) = (None, 0);
        }
        let (start, floor) = match self.current.clone() {
            Some(Peak { z, value }) => (self.disturbed(z), value + LEAST_GAIN * self.problem.scale),
            None => {
                ((0..self.problem.dimension()).map(|j| self.draw(j)).collect(), f64::NEG_INFINITY)
            }
        };
        let penalty = self.draw_scale(PENALTIES);
        self.n_failures += 1;
        let peak = self.problem.climb_with(penalty, &start, floor, run, &mut self.work)?;
        self.adopt(peak);
        self.current.as_ref()
    }

    /// The range of variable `j` within the frame.
    fn range(&self, j: usize) -> (f64, f64) {
        (self.problem.lower[j].max(-1.0), self.problem.upper[j].min(1.0))
    }

    fn draw(&mut self, j: usize) -> f64 {
        let (lower, upper) = self.range(j);
        lower + self.random.f64() * (upper - lower)
    }

    /// A number whose logarithm is uniform.
    fn draw_scale(&mut self, range: Range<f64>) -> f64 {
        range.start * pxfm::f_pow(range.end / range.start, self.random.f64())
    }

    /// Moves one block anywhere, swaps two, or shakes all variables.
    fn disturbed(&mut self, mut z: Vec<f64>) -> Vec<f64> {
        let [first, second] =
            [(); 2].map(|()| self.random.choice(&self.blocks).cloned().unwrap_or_default());
        match self.random.usize(..3) {
            0 => first.into_iter().for_each(|j| z[j] = self.draw(j)),
            1 if first != second && first.len() == second.len() => {
                for (i, j) in first.into_iter().zip(second) {
                    let [own, other] = [i, j].map(|k| self.range(k));
                    (z[i], z[j]) = (moved(z[j], other, own), moved(z[i], own, other));
                }
            }
            _ => {
                let share = self.draw_scale(SHAKES);
                for (j, z) in z.iter_mut().enumerate() {
                    let (lower, upper) = self.range(j);
                    *z += share * (upper - lower) * (2.0 * self.random.f64() - 1.0);
                }
            }
        }
        z
    }
}

/// The point that lies in the range `to` as `z` lies in `from`.
fn moved(z: f64, from: (f64, f64), to: (f64, f64)) -> f64 {
    let share = if from.1 > from.0 { (z - from.0) / (from.1 - from.0) } else { 0.5 };
    to.0 + share * (to.1 - to.0)
}
