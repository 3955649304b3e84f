//! Descent within the bounds, by BFGS with a weak Wolfe search.
//!
//! The objective has a kink wherever a route is taken up or given up, and minima often lie on one. This
//! search steps across kinks, and BFGS then learns to follow them (Lewis and Overton, 2013).

use super::bound::Bound;
use super::evaluate::{Candidate, Evaluator};
use ndarray::Array1;
use std::collections::VecDeque;

/// The steps that the curvature is learnt from. Kinks need a long memory.
const MEMORY: usize = 60;

/// Wolfe's conditions, with their usual constants: a step gains this share of what the slope promises,
/// and leaves at most that share of the slope.
const LEAST_GAIN: f64 = 1e-4;
const MOST_SLOPE: f64 = 0.9;

/// The most trials along one direction, which narrow a step down to a millionth.
const MAX_TRIALS: usize = 20;

/// Without curvature, the largest change of a first trial, in the measure's unit.
const FIRST_STEP: f64 = 0.1;

/// The descent ends when this many steps together gain less than that share, a tenth of the usual gap, both
/// of what it has gained and of what the bound leaves. No constant in the objective changes either.
const WINDOW: usize = 3;
const SETTLED: f64 = 1e-7;

/// Ends a descent that creeps along a kink. On ten measures, one takes under 300 trials in all.
const MAX_STEPS: usize = 500;

pub(super) struct Descent<'a> {
    evaluator: &'a Evaluator<'a>,
    /// The size of each measure. Steps and gradients are in these units.
    units: &'a Array1<f64>,
    /// Steps, with the changes of the gradient along them.
    memory: VecDeque<(Array1<f64>, Array1<f64>)>,
    pub(super) n_evaluations: u64,
}

impl<'a> Descent<'a> {
    pub(super) fn new(evaluator: &'a Evaluator<'a>, units: &'a Array1<f64>) -> Self {
        Self { evaluator, units, memory: VecDeque::new(), n_evaluations: 0 }
    }

    /// Tells `on_step` of the objective after each step.
    pub(super) fn run(
        &mut self,
        mut here: Candidate,
        bound: Option<&Bound>,
        on_step: impl Fn(f64),
    ) -> Candidate {
        let room =
            |at: &Candidate| bound.map_or(f64::INFINITY, |own| own.room_below(&at.objective));
        let mut gains = Vec::new();
        while gains.len() < MAX_STEPS && !has_settled(&gains, room(&here)) {
            match self.step(&here) {
                Some(next) => {
                    self.learn(&here, &next);
                    gains.push(here.objective.above(&next.objective));
                    here = next;
                    on_step(here.objective.total());
                }
                None if self.memory.is_empty() => break,
                None => self.memory.clear(),
            }
        }
        here
    }

    fn gradient(&self, candidate: &Candidate) -> Option<Array1<f64>> {
        Some(Array1::from(candidate.gradient.clone()?) * self.units)
    }

    fn difference(&self, from: &Candidate, to: &Candidate) -> Array1<f64> {
        to.amounts
            .iter()
            .zip(&from.amounts)
            .zip(self.units)
            .map(|((a, b), unit)| (a - b) / unit)
            .collect()
    }

    fn learn(&mut self, from: &Candidate, to: &Candidate) {
        if let Some((before, after)) = self.gradient(from).zip(self.gradient(to)) {
            self.memory.push_front((self.difference(from, to), after - before));
            self.memory.truncate(MEMORY);
        }
    }

    /// 1 for each measure that can move along `direction`, and 0 for those that a bound holds.
    fn freedom(&self, here: &Candidate, direction: &Array1<f64>) -> Array1<f64> {
        let measures = self.evaluator.problem.measures().iter().zip(&here.amounts).zip(direction);
        let is_held = measures.map(|((measure, &amount), &change)| {
            (amount <= measure.lower && change <= 0.0) || (amount >= measure.upper && change >= 0.0)
        });
        is_held.map(|is_held| f64::from(!is_held)).collect()
    }

    /// The two loops of limited-memory BFGS, on the measures that are free.
    fn direction(&self, here: &Candidate, gradient: &Array1<f64>) -> Array1<f64> {
        let free = self.freedom(here, &-gradient);
        let restricted = self.memory.iter().map(|(step, change)| (step * &free, change * &free));
        let pairs: Vec<_> = restricted.filter(|(step, change)| step.dot(change) > 0.0).collect();
        let mut direction = -gradient * &free;
        let mut weights = Vec::new();
        for (step, change) in &pairs {
            let weight = step.dot(&direction) / step.dot(change);
            direction.scaled_add(-weight, change);
            weights.push(weight);
        }
        // By the oldest step: a new one across a kink would shrink all directions.
        direction *= match pairs.last() {
            Some((step, change)) => step.dot(change) / change.dot(change),
            None => FIRST_STEP / pcmp_model::linalg::max_norm(direction.view()),
        };
        for ((step, change), weight) in pairs.iter().zip(weights).rev() {
            let correction = weight - change.dot(&direction) / step.dot(change);
            direction.scaled_add(correction, step);
        }
        self.freedom(here, &direction) * direction
    }

    /// A better design along the next direction, bent at the bounds.
    fn step(&mut self, here: &Candidate) -> Option<Candidate> {
        let gradient = self.gradient(here)?;
        let direction = self.direction(here, &gradient);
        let slope = gradient.dot(&direction);
        if !(slope < 0.0 && slope.is_finite()) {
            return None;
        }
        let (mut short, mut long) = (0.0, f64::INFINITY);
        let mut length = 1.0;
        let mut best: Option<Candidate> = None;
        for _ in 0..MAX_TRIALS {
            let least = best.as_ref().map_or(0.0, |best| best.objective.above(&here.objective));
            let gains = |trial: &Candidate| {
                let promised = gradient.dot(&self.difference(here, trial));
                trial.objective.above(&here.objective) < least.min(LEAST_GAIN * promised)
            };
            let trial = self.trial(here, &direction, length).filter(gains);
            self.n_evaluations += 1;
            match trial {
                Some(trial) if self.slope_at(&trial, &direction) >= MOST_SLOPE * slope => {
                    return Some(trial);
                }
                Some(trial) => (best, short) = (Some(trial), length),
                None => long = length,
            }
            if self.evaluator.run.interruption().is_some() {
                break;
            }
            length = if long.is_finite() { 0.5 * (short + long) } else { 2.0 * length };
        }
        best
    }

    fn trial(&self, here: &Candidate, direction: &Array1<f64>, length: f64) -> Option<Candidate> {
        let changes = direction * self.units * length;
        let measures = self.evaluator.problem.measures().iter().zip(&here.amounts).zip(changes);
        let amounts = measures.map(|((measure, amount), change)| {
            (amount + change).clamp(measure.lower, measure.upper)
        });
        self.evaluator.at(amounts.collect(), Some(&here.assignment))
    }

    /// 0 where it is not known, which ends the search there.
    fn slope_at(&self, trial: &Candidate, direction: &Array1<f64>) -> f64 {
        let moving = self.freedom(trial, direction) * direction;
        self.gradient(trial).map_or(0.0, |gradient| gradient.dot(&moving))
    }
}

fn has_settled(gains: &[f64], room: f64) -> bool {
    let enough = SETTLED * room.min(gains.iter().sum());
    gains.last_chunk::<WINDOW>().is_some_and(|window| window.iter().sum::<f64>() <= enough)
}
