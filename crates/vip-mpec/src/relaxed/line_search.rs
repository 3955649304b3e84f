//! How far a step of the barrier method goes.

use super::barrier::{Barrier, Side};
use super::form::Point;
use ndarray::Array1;

const MAX_HALVINGS: i32 = 25;

/// A step may go this share of the way to a bound, and more as the barrier fades.
const TO_BOUNDARY: f64 = 0.99;

/// A bound's multiplier stays within this factor of the one that the barrier implies.
const DUAL_SPREAD: f64 = 1e10;

impl Barrier<'_> {
    /// The share of the way to a bound that a step may go.
    fn to_boundary(&self) -> f64 {
        (1.0 - self.weight).max(TO_BOUNDARY)
    }

    fn longest(&self, change: &Array1<f64>) -> f64 {
        let falls = self
            .sides
            .iter()
            .map(|side| -side.sign * change[side.unknown] / side.distance(&self.now.z));
        (self.to_boundary() / falls.fold(0.0, f64::max)).min(1.0)
    }

    /// The violation, and the objective with its barrier.
    fn measures(&self, point: &Point) -> (f64, f64) {
        let barrier: f64 = self.sides.iter().map(|side| side.distance(&point.z).ln()).sum();
        (point.violation(), point.objective - self.weight * barrier)
    }

    /// The first acceptable point along `change`, where the barrier objective has this `slope`, and its
    /// length. `correct` gives the direction that would cancel other values of `c`.
    pub(super) fn search_line(
        &mut self,
        change: &Array1<f64>,
        slope: f64,
        correct: impl Fn(&Array1<f64>) -> Option<Array1<f64>>,
    ) -> Option<(Point, f64)> {
        let here = self.measures(&self.now);
        let longest = self.longest(change);
        for k in 0..MAX_HALVINGS {
            let length = longest * 0.5_f64.powi(k);
            let Some(trial) = self.form.point(&self.now.z + &(length * change)) else { continue };
            if self.filter.admits(here, self.measures(&trial), length, slope) {
                return Some((trial, length));
            }
            // Curved constraints can spoil a good step.
            if k == 0 && trial.violation() >= here.0 {
                let corrected = correct(&(length * &self.now.c + &trial.c)).and_then(|change| {
                    self.form.point(&self.now.z + &(self.longest(&change) * &change))
                });
                if let Some(trial) = corrected
                    && self.filter.admits(here, self.measures(&trial), length, slope)
                {
                    return Some((trial, length));
                }
            }
        }
        None
    }

    /// Moves the bounds' multipliers along with the unknowns, which go by `change` and end at `next`.
    pub(super) fn move_multipliers(&mut self, change: &Array1<f64>, next: &Array1<f64>) {
        let own_change = |side: &Side| {
            let fall = side.multiplier * side.sign * change[side.unknown];
            (self.weight - fall) / side.distance(&self.now.z) - side.multiplier
        };
        let changes: Vec<f64> = self.sides.iter().map(own_change).collect();
        let falls = self.sides.iter().zip(&changes).map(|(side, change)| -change / side.multiplier);
        let length = (self.to_boundary() / falls.fold(0.0, f64::max)).min(1.0);
        for (side, change) in self.sides.iter_mut().zip(changes) {
            let central = self.weight / side.distance(next);
            side.multiplier = (side.multiplier + length * change)
                .max(central / DUAL_SPREAD)
                .min(central * DUAL_SPREAD);
        }
    }
}
