//! Newton's method on the augmented Lagrangian with fixed multipliers.

use super::Lagrangian;
use super::line::{Line, Parabola};
use super::system::System;
use pcmp_lp::vectors::dot;
use pcmp_model::Run;

const MAX_STEPS: usize = 100;

/// A step must gain this share of what its slope promises. The line is searched so many times for one that does.
const SUFFICIENT_GAIN: f64 = 1e-3;
const MAX_SEARCHES: usize = 6;

/// The multiple of the identity that is added to the Hessian at first and at least, and the factor by which it changes. It
/// falls after a long step and grows after a short one, each as a share of Newton's.
const FIRST_DAMPING: f64 = 1.0;
const LEAST_DAMPING: f64 = 1e-10;
const DAMPING_FACTOR: f64 = 4.0;
const LONG_STEP: f64 = 0.5;
const SHORT_STEP: f64 = 0.05;

/// A point this many frames away is running off along a ray.
const DIVERGED: f64 = 1e12;

/// A point, and the values there of each constraint and last of the objective.
#[derive(Clone, Default)]
struct Point {
    z: Vec<f64>,
    values: Vec<f64>,
}

pub(super) struct Newton<'a> {
    problem: &'a Lagrangian,
    point: Point,
    pub(super) penalty: f64,
    multipliers: Vec<f64>,
    damping: f64,
    system: System,
    line: Line,
    /// Scratch space for the end of a step, and its middle.
    trials: [Point; 2],
    work: u64,
}

impl<'a> Newton<'a> {
    pub(super) fn new(problem: &'a Lagrangian, z: Vec<f64>, penalty: f64) -> Self {
        let point =
            Point { values: problem.functions().map(|function| function.value(&z)).collect(), z };
        Self {
            problem,
            trials: [point.clone(), point.clone()],
            point,
            penalty,
            multipliers: vec![0.0; problem.constraints.len()],
            damping: FIRST_DAMPING,
            system: System::default(),
            line: Line::default(),
            work: 0,
        }
    }

    /// The point, and all the work.
    pub(super) fn finish(self) -> (Vec<f64>, u64) {
        (self.point.z, self.work + self.system.work + self.line.work)
    }

    /// The slope of each constraint's penalty at `point`.
    fn forces<'p>(&'p self, point: &'p Point) -> impl Iterator<Item = f64> + 'p {
        let (penalty, softness) = (self.penalty, 1.0 / self.penalty);
        let states = self.problem.constraints.iter().zip(&self.multipliers).zip(&point.values);
        states.map(move |((constraint, multiplier), value)| {
            penalty * constraint.excess(value + multiplier * softness)
        })
    }

    /// The augmented Lagrangian at `point`.
    fn merit(&self, point: &Point) -> f64 {
        let penalties = self
            .forces(point)
            .zip(&self.multipliers)
            .map(|(force, multiplier)| (force - multiplier) * (force + multiplier));
        point.values[self.multipliers.len()] + 0.5 * penalties.sum::<f64>() / self.penalty
    }

    /// Takes the forces as the multipliers, and returns the greatest violation of a constraint or of complementarity.
    pub(super) fn update_multipliers(&mut self) -> f64 {
        let forces: Vec<f64> = self.forces(&self.point).collect();
        let changes = forces.iter().zip(&self.multipliers).map(|(new, old)| (new - old).abs());
        let violation = changes.max_by(f64::total_cmp).unwrap_or(0.0);
        self.multipliers = forces;
        violation / self.penalty
    }

    /// Takes steps until no entry of the gradient exceeds `tolerance`, and returns the value then. `None` if it did not get there.
    pub(super) fn minimize(&mut self, tolerance: f64, run: &Run) -> Option<f64> {
        let mut value = self.merit(&self.point);
        for n_steps in 0..MAX_STEPS {
            let mut system = std::mem::take(&mut self.system);
            system.expand(self.problem, &self.point.z, self.forces(&self.point), self.penalty);
            self.system = system;
            // Rounding limits the forces' digits. One step is always taken, since the multipliers have changed.
            let slope = longest(&self.system.gradient);
            if slope <= tolerance.max(8.0 * f64::EPSILON * self.penalty)
                && (n_steps > 0 || slope == 0.0)
            {
                return Some(value);
            }
            let reach = 2.0 * longest(&self.point.z).max(1.0);
            (reach < DIVERGED && !(self.system.is_slow() && run.interruption().is_some()))
                .then_some(())?;
            let step = self.direction()?;
            let length;
            (length, value) = self.search(value, &step, (reach / longest(&step)).min(1.0))?;
            std::mem::swap(&mut self.point, &mut self.trials[0]);
            if length >= LONG_STEP {
                self.damping = (self.damping / DAMPING_FACTOR).max(LEAST_DAMPING);
            } else if length < SHORT_STEP {
                self.damping *= DAMPING_FACTOR;
            }
        }
        None
    }

    /// Newton's step, with enough damping for the Hessian to be positive definite.
    fn direction(&mut self) -> Option<Vec<f64>> {
        self.system.assemble();
        while self.damping.is_finite() {
            match self.system.solve(self.damping) {
                Some(step) => return Some(step),
                None => {
                    self.damping = (DAMPING_FACTOR * self.damping).max(f64::EPSILON * self.penalty)
                }
            }
        }
        None
    }

    fn evaluate(&mut self, trial: usize, step: &[f64], length: f64) {
        let Point { z, values } = &mut self.trials[trial];
        z.iter_mut()
            .zip(self.point.z.iter().zip(step))
            .for_each(|(own, (from, step))| *own = from + length * step);
        values
            .iter_mut()
            .zip(self.problem.functions())
            .for_each(|(value, function)| *value = function.value(z));
        self.work += self.problem.cost as u64;
    }

    /// Makes the first trial a better point along `step`, at most `length` of it away. It returns that share, and the value.
    fn search(&mut self, value: f64, step: &[f64], mut length: f64) -> Option<(f64, f64)> {
        let slope = dot(&self.system.gradient, step);
        let noise = 8.0 * f64::EPSILON * (1.0 + value.abs());
        for _ in 0..MAX_SEARCHES {
            self.evaluate(0, step, length);
            let own = self.merit(&self.trials[0]);
            if own <= value + SUFFICIENT_GAIN * length * slope + noise {
                return Some((length, own));
            }
            self.evaluate(1, step, 0.5 * length);
            let [end, middle] = &self.trials;
            let along = |k: usize| {
                Parabola::through([&self.point, middle, end].map(|point| point.values[k]))
            };
            length *= self.line.minimize(self.problem, along, &self.multipliers, self.penalty);
        }
        None
    }
}

fn longest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |most, entry| entry.abs().max(most))
}
