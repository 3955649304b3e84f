//! The pairs that a node's bounds decide.
//!
//! If a pair's condition `h = a (y - lower) + r` grows with its own variable, then `y - lower = max(0, -r) / a` and
//! `h = max(0, r)` wherever the pair holds. So the range of `r` bounds both. Where many followers answer to one
//! price, each branch narrows that price, and so decides the pairs of all whose threshold it has passed.

use super::model::Model;
use pcmp_model::scaled::Bounds;
use pcmp_model::{Domain, Interval};
use vip_model::{Pair, State};

/// A side of a pair that can reach only this share of what the other can is open by rounding alone.
const SLIVER: f64 = 1e-9;

/// `terms'w <= upper`.
pub(super) type Limit = (Vec<(usize, f64)>, f64);

/// Decides the pairs of `pattern` that the `domain` leaves no choice. It returns limits for those that it all but decides.
pub(super) fn decide(model: &Model, domain: &Domain, pattern: &mut [State]) -> Vec<Limit> {
    let Some(bounds) = pcmp_lp::propagate(domain) else { return Vec::new() };
    let mut limits = Vec::new();
    for (pair, state) in model.pairs.iter().zip(pattern).filter(|own| *own.1 == State::Open) {
        let Some((slope, rest)) = own_slope(pair).map(|slope| (slope, rest(pair, &bounds))) else {
            continue;
        };
        if rest.lower >= 0.0 {
            *state = State::AtLower;
        } else if rest.upper <= 0.0 {
            *state = State::Between;
        } else if -rest.lower <= SLIVER * rest.upper && rest.is_finite() {
            let most =
                Interval::point(pair.lower) - Interval::point(rest.lower) / Interval::point(slope);
            limits.push((vec![(pair.variable, 1.0)], most.upper));
        } else if rest.upper <= SLIVER * -rest.lower && rest.is_finite() {
            limits.push((
                pair.terms.clone(),
                (Interval::point(rest.upper) - Interval::point(pair.offset)).upper,
            ));
        }
    }
    limits
}

/// The slope `a`, if it is positive and the pair has just a lower bound.
pub(super) fn own_slope(pair: &Pair) -> Option<f64> {
    let mut own = pair.terms.iter().filter(|term| term.0 == pair.variable);
    let slope = own.next().filter(|_| own.next().is_none())?.1;
    (slope > 0.0 && pair.lower.is_finite() && pair.upper == f64::INFINITY).then_some(slope)
}

/// The range of `r`.
fn rest(pair: &Pair, bounds: &Bounds) -> Interval {
    pair.terms.iter().fold(Interval::point(pair.offset), |sum, &(j, slope)| {
        let range = if j == pair.variable {
            Interval::point(pair.lower)
        } else {
            Interval::new(bounds.lower[j], bounds.upper[j])
        };
        sum + Interval::point(slope) * range
    })
}
