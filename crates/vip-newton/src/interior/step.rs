//! One iteration: a factorization, the directions from it, and a step along the best.

use super::sides::{Direction, Side};
use super::{History, Path, Point, is_fixed};
use crate::newton::ARMIJO;
use ndarray::{Array1, Zip};
use pcmp_model::linalg::{Factors, Shifted, norm};

/// The least diagonal entry of the scaled system. It gives free unknowns a pivot, and shortens a step
/// only along directions in which the Jacobian is as flat.
const LEAST_DIAGONAL: f64 = 1e-10;

/// A step goes this share of the way to where a slack or push would vanish.
const TO_BOUNDARY: f64 = 0.995;

/// Below this length, Mehrotra's direction gives way to a plain one, which aims at the second share of
/// the mean product and is sure to descend.
const SHORT_STEP: f64 = 0.1;
const PLAIN_TARGET: f64 = 0.5;

/// A step is halved down to this length.
const LEAST_STEP: f64 = 1e-6;

/// A step also counts if the operator's curvature leaves at most this share of it to be corrected.
const LEFT_TO_CORRECT: f64 = 0.5;

impl Path<'_> {
    /// The factors of Newton's system at `now`, and the direction that aims at zero products.
    pub(super) fn linearize(
        &self,
        now: &Point,
        jacobian: &mut Shifted,
    ) -> Option<(Factors, Direction)> {
        let size = now.imbalance.len();
        let mut diagonal = Array1::from_shape_fn(size, |i| f64::from(is_fixed(self.search, i)));
        now.sides.iter().for_each(|side| diagonal[side.unknown] += side.push / side.slack);
        diagonal.mapv_inplace(|entry| entry.max(LEAST_DIAGONAL));
        let by = |jacobian: &Shifted| {
            let system = jacobian.factors(diagonal.view(), self.search.run())?;
            let predictor = direction(now, &system, |_| 0.0)?;
            Some((system, predictor))
        };
        by(jacobian).or_else(|| {
            tracing::debug!("the factors need row swaps");
            *jacobian = jacobian.with_row_swaps()?;
            by(jacobian)
        })
    }

    /// Mehrotra's step: the less the `predictor` gains, the more it aims at the present mean product.
    pub(super) fn step(
        &self,
        now: &Point,
        system: &Factors,
        predictor: &Direction,
    ) -> Option<Point> {
        let reach = predictor.reach(&now.sides).min(1.0);
        let gain = predictor.mean_product(&now.sides, reach) / now.mean_product;
        let target = now.mean_product * gain.min(1.0).powi(3);
        let second_order = |k: usize| predictor.sides[k].0 * predictor.sides[k].1;
        let corrected = direction(now, system, |k| target - second_order(k));
        let search = |direction: Option<Direction>, least: f64| {
            self.search_line(now, system, &direction?, least)
        };
        search(corrected, SHORT_STEP).or_else(|| {
            search(direction(now, system, |_| PLAIN_TARGET * now.mean_product), LEAST_STEP)
        })
    }

    /// Halves the step, down to `least`, until the operator is defined and the step makes progress.
    fn search_line(
        &self,
        now: &Point,
        system: &Factors,
        direction: &Direction,
        least: f64,
    ) -> Option<Point> {
        let merit = now.merit();
        let longest = (TO_BOUNDARY * direction.reach(&now.sides)).min(1.0);
        let lengths = std::iter::successors(Some(longest), |length| Some(0.5 * length));
        let goes_on = |length: &f64| *length >= least && self.search.run().interruption().is_none();
        lengths.take_while(goes_on).find_map(|length| {
            let mut next = self.advance(now, direction, length)?;
            next.history.was_shortened |= length < longest;
            // The merit depends on how the equations are scaled. The correction that the step leaves to be
            // made does not (Deuflhard's natural monotonicity).
            let is_nearly_linear = || {
                let surprise = &next.imbalance - &((1.0 - length) * &now.imbalance);
                let allowed = LEFT_TO_CORRECT * length * norm(direction.unknowns.view());
                system
                    .solve(surprise.view())
                    .is_some_and(|correction| norm(correction.view()) <= allowed)
            };
            let is_lower = next.merit() <= (1.0 - ARMIJO * length) * merit;
            (is_lower
                || (!self.is_linear && next.mean_product <= now.mean_product && is_nearly_linear()))
            .then_some(next)
        })
    }

    /// The unknowns after a step of `length`, within the bounds.
    pub(super) fn moved(&self, now: &Point, direction: &Direction, length: f64) -> Array1<f64> {
        let bounds = self.search.kkt().bounds();
        Zip::from(&now.at.w)
            .and(&direction.unknowns)
            .and(&self.scales.columns)
            .and(&bounds.lower)
            .and(&bounds.upper)
            .map_collect(|w, change, unit, &lower, &upper| {
                (w + length * change * unit).max(lower).min(upper)
            })
    }

    fn advance(&self, now: &Point, direction: &Direction, length: f64) -> Option<Point> {
        let changes = now.sides.iter().zip(&direction.sides);
        let sides = changes.map(|(side, &change)| side.moved(change, length)).collect();
        let at = self.search.iterate(self.moved(now, direction, length))?;
        let history = History {
            n_steps: now.history.n_steps + 1,
            share_left: (1.0 - length) * now.history.share_left,
            ..now.history
        };
        Some(self.point(at, sides, history))
    }
}

/// Newton's direction toward no imbalance, and the product `target(k)` on side `k`.
fn direction(now: &Point, system: &Factors, target: impl Fn(usize) -> f64) -> Option<Direction> {
    // The change of a push if its slack stays.
    let own_change = |k: usize, side: &Side| target(k) / side.slack - side.push;
    let mut rhs = -&now.imbalance;
    for (k, side) in now.sides.iter().enumerate() {
        rhs[side.unknown] += side.sign * own_change(k, side);
    }
    let unknowns = system.solve(rhs.view())?;
    let changes = now.sides.iter().enumerate().map(|(k, side)| {
        let slack = side.sign * unknowns[side.unknown];
        (slack, own_change(k, side) - side.push / side.slack * slack)
    });
    Some(Direction { sides: changes.collect(), unknowns })
}
