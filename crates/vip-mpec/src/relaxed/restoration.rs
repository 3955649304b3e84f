//! Back toward the constraints, when no step of the barrier method is acceptable.

use super::form::{Form, Point};
use super::saddle::{Equations, Saddle};
use ndarray::Array1;
use pcmp_model::linalg::norm;

const MAX_STEPS: usize = 40;

/// It is done once this share of the violation is left, and has failed if the second is.
const RESTORED: f64 = 0.1;
const STUCK: f64 = 0.9;

/// Levenberg and Marquardt's damping: the first, relative to the violation, and its factor.
const FIRST_DAMPING: f64 = 1e-2;
const DAMPING_FACTOR: f64 = 5.0;

/// An unknown goes at most this share of its way to a bound.
const TO_BOUNDARY: f64 = 0.9;

/// A point within the bounds that breaks the constraints clearly less than `from`.
pub(super) fn restore(form: &Form, from: &Point, saddle: &mut Saddle) -> Option<Point> {
    let size = |point: &Point| norm(point.c.view());
    let bounds = &form.bounds;
    let zeros = Array1::zeros(from.z.len());
    let mut now = from.clone();
    let mut damping = FIRST_DAMPING * size(from).min(1.0);
    for _ in 0..MAX_STEPS {
        let slopes = form.slopes(&now.z)?;
        let descent = -slopes.pulled(zeros.clone(), &now.c);
        // An unknown is held back by the bound that it heads for (Coleman and Li, 1996).
        let room = |j: usize| {
            if descent[j] > 0.0 { bounds.upper[j] - now.z[j] } else { now.z[j] - bounds.lower[j] }
        };
        let held_back =
            |j: usize| if form.is_fixed(j) { 1.0 } else { damping + descent[j].abs() / room(j) };
        let equations = Equations {
            hessian: &Vec::new(),
            jacobian: &slopes.jacobian,
            diagonal: Array1::from_shape_fn(zeros.len(), held_back),
            dual_diagonal: 1.0,
            gradient: &zeros,
            c: &now.c,
        };
        let (_, (change, _)) = saddle.solve(form, &equations)?;
        let moved = Array1::from_shape_fn(zeros.len(), |j| {
            let toward = |end: f64| TO_BOUNDARY * (end - now.z[j]);
            now.z[j] + change[j].max(toward(bounds.lower[j])).min(toward(bounds.upper[j]))
        });
        match form.point(moved).filter(|next| size(next) < size(&now)) {
            Some(next) if size(&next) <= RESTORED * size(from) => return Some(next),
            Some(next) => {
                now = next;
                damping /= DAMPING_FACTOR;
            }
            None => damping *= DAMPING_FACTOR * DAMPING_FACTOR,
        }
    }
    (size(&now) <= STUCK * size(from)).then_some(now)
}
