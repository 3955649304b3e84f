//! A consequence of an LP's rows, and what it excludes of a box.

use crate::estimators::Cell;
use crate::tolerances::LEVEL_ROUNDING;

/// A secant error is a sum of up to 2,000 terms of one sign, so it is off by under 3e-13 of itself.
/// The roots below are exact for a room that is a few ε off. This covers both.
const ROOM_ROUNDING: f64 = 1e-12;

/// `weight * t <= constant + sum_j (slopes_j z_j - bends_j (1 - z_j^2))` for every feasible `z` of
/// a cell, where `t` is the objective less the LP's reference value.
#[derive(Default)]
pub(crate) struct Inequality {
    pub(crate) weight: f64,
    pub(crate) constant: f64,
    pub(crate) slopes: Vec<f64>,
    pub(crate) secant_errors: Vec<f64>,
    /// The part of `constant` that is margin for rounding.
    pub(crate) margin: f64,
    /// The greatest value of the right side.
    pub(crate) peak: f64,
}

/// The values of a variable at which a better point can lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Allowed {
    All,
    AtLeast(f64),
    AtMost(f64),
    /// At most the first, or at least the second.
    Outside(f64, f64),
}

impl Inequality {
    /// How far the right side may fall from its peak before `t` is at most `cutoff`.
    pub(crate) fn room(&self, cutoff: f64) -> f64 {
        if self.weight == 0.0 {
            return self.peak;
        }
        let needed = self.weight * cutoff;
        self.peak - needed + LEVEL_ROUNDING * needed.abs()
    }

    /// Where variable `j` costs at most `room`.
    pub(crate) fn allowed(&self, j: usize, room: f64, cell: &Cell) -> Allowed {
        allowed(self.slopes[j], self.secant_errors[j], room, cell.center[j], cell.radius[j])
    }
}

/// At the distance `s` in `[0, 2]` from the end that `slope` favours, a variable costs
/// `|slope| s + secant_error s (2 - s)`. This solves for where that is at most `room`, rounding outward.
pub(crate) fn allowed(
    slope: f64,
    secant_error: f64,
    room: f64,
    center: f64,
    radius: f64,
) -> Allowed {
    let room = room * (1.0 + ROOM_ROUNDING);
    let pull = slope.abs() + 2.0 * secant_error;
    let discriminant = pull * pull - 4.0 * secant_error * room;
    let far_end_is_out = 2.0 * slope.abs() > room;
    if !(far_end_is_out || (discriminant > 0.0 && pull < 4.0 * secant_error)) {
        return Allowed::All;
    }
    let sum = pull + discriminant.max(0.0).sqrt();
    let sign = if slope > 0.0 { 1.0 } else { -1.0 };
    // An end takes five operations on numbers up to `2 (|center| + radius)`, each off by ε/2.
    let rounding = 8.0 * f64::EPSILON * (center.abs() + radius);
    let near = center + sign * (radius * (1.0 - 2.0 * room / sum) - rounding);
    if far_end_is_out {
        return if slope > 0.0 { Allowed::AtLeast(near) } else { Allowed::AtMost(near) };
    }
    let far = center + sign * (radius * (1.0 - 0.5 * sum / secant_error) + rounding);
    match sign * (near - far) > 0.0 {
        true => Allowed::Outside(near.min(far), near.max(far)),
        false => Allowed::All,
    }
}

impl Allowed {
    /// Narrows `[lower, upper]` to the hull of what is allowed.
    pub(crate) fn narrow(self, lower: &mut f64, upper: &mut f64) {
        match self {
            Self::AtLeast(end) => *lower = lower.max(end),
            Self::AtMost(end) => *upper = upper.min(end),
            Self::Outside(below, above) if *lower > below => *lower = lower.max(above),
            Self::Outside(below, above) if *upper < above => *upper = upper.min(below),
            Self::All | Self::Outside(..) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_costly_values_are_excluded() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let slope = 2.0 * random.f64() - 1.0;
            let room = 2.0 * random.f64();
            let secant_error = if random.bool() { 2.0 * random.f64() } else { 0.0 };
            let verdict = allowed(slope, secant_error, room, 3.0, 0.5);
            for step in -50..=50 {
                let z = f64::from(step) / 50.0;
                let x = 3.0 + 0.5 * z;
                let cost = slope.abs() - slope * z + secant_error * (1.0 - z * z);
                let is_kept = match verdict {
                    Allowed::All => true,
                    Allowed::AtLeast(end) => x >= end,
                    Allowed::AtMost(end) => x <= end,
                    Allowed::Outside(below, above) => x <= below || x >= above,
                };
                assert_eq!(is_kept, cost <= room, "{slope} {secant_error} {room} {z}");
            }
        }
    }
}
