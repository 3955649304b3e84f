//! Which steps count as progress: those that lower the violation or the objective (Wächter and Biegler,
//! 2006, whose constants these are).

/// No point's violation may be this many times the first. Below the inverse share, a step that promises a
/// lower objective must keep the promise.
const VIOLATION_RANGE: f64 = 1e4;

/// A step promises that if its slope, to the first power, outweighs the violation to the second.
const SLOPE_POWER: f64 = 2.3;
const VIOLATION_POWER: f64 = 1.1;

/// The least gains, as shares of the violation and of the promise.
const LEAST_GAIN: f64 = 1e-5;
const ARMIJO: f64 = 1e-8;

/// Objectives this close are equal.
const ROUNDING: f64 = 10.0 * f64::EPSILON;

/// A violation and an objective.
type Measures = (f64, f64);

pub(super) struct Filter {
    first_violation: f64,
    /// A point must beat each of these in one measure.
    corners: Vec<Measures>,
}

impl Filter {
    pub(super) fn new(violation: f64) -> Self {
        Self { first_violation: violation.max(1.0), corners: Vec::new() }
    }

    /// For when the objective changes.
    pub(super) fn clear(&mut self) {
        self.corners.clear();
    }

    /// Whether to go from `here` to `next`, a step of `length` along which the objective has this `slope`.
    pub(super) fn admits(
        &mut self,
        here: Measures,
        next: Measures,
        length: f64,
        slope: f64,
    ) -> bool {
        let noise = ROUNDING * here.1.abs();
        let beats = |corner: &Measures| next.0 <= corner.0 || next.1 <= corner.1 + noise;
        if !(next.1.is_finite()
            && next.0 <= VIOLATION_RANGE * self.first_violation
            && self.corners.iter().all(beats))
        {
            return false;
        }
        let promises =
            slope < 0.0 && length * (-slope).powf(SLOPE_POWER) > here.0.powf(VIOLATION_POWER);
        let keeps_promise = promises && next.1 <= here.1 + ARMIJO * length * slope + noise;
        if promises && here.0 <= self.first_violation / VIOLATION_RANGE {
            return keeps_promise;
        }
        let corner = ((1.0 - LEAST_GAIN) * here.0, here.1 - LEAST_GAIN * here.0);
        let is_admitted = beats(&corner);
        if is_admitted && !keeps_promise {
            self.corners.push(corner);
        }
        is_admitted
    }
}
