//! Bounds that follow from one function that need not be convex, in interval arithmetic.

use crate::propagate::confine_composite;
use pcmp_model::scaled::{Bounds, Frame, SparseQuadratic};
use pcmp_model::{Interval, MAX_MAGNITUDE, Piece, Side};
use std::collections::BTreeMap;

/// A sum of lower bounds, of which some may be minus infinity.
#[derive(Clone, Copy)]
struct Least {
    finite: Interval,
    n_infinite: usize,
}

impl Least {
    const ZERO: Self = Self { finite: Interval::ZERO, n_infinite: 0 };

    fn add(&mut self, least: f64) {
        if least.is_finite() {
            self.finite = self.finite + Interval::point(least);
        } else {
            self.n_infinite += 1;
        }
    }
}

/// The terms in which the step `d` of one variable stands: `square d² + slope d`.
struct Share {
    square: Interval,
    /// It includes the steps of the variables that this one is multiplied by.
    slope: Interval,
    least: Least,
}

/// Narrows `bounds` to where `sign * function <= limit`; `false` if that is nowhere.
pub fn confine(function: &Piece, sign: f64, limit: f64, bounds: &mut Bounds) -> bool {
    if let Some(composite) = function.composite() {
        let allowed = if sign > 0.0 { (f64::NEG_INFINITY, limit) } else { (-limit, f64::INFINITY) };
        return confine_composite(composite, allowed, bounds);
    } else if !function.is_quadratic() {
        return true;
    }
    // About this point, the steps of variables that are not negative keep their sign.
    let origin = bounds.clamp(ndarray::Array1::zeros(function.dimension()).view());
    let local = SparseQuadratic::new(function, &Frame::at(origin.clone()));
    // A bound and a constraint that were meant to meet may miss each other by their rounding.
    let blurred = |j: usize| Interval::around(origin[j], 4.0 * f64::EPSILON * origin[j].abs());
    let step = |j: usize| Interval::new(bounds.lower[j], bounds.upper[j]) - blurred(j);
    let (total, shares) = split(&local, sign, step);
    let excess = total.finite - Interval::point(limit);
    if total.n_infinite == 0 && excess.lower > 0.0 {
        return false;
    }
    for (j, own) in shares.into_iter().filter(|own| own.1.least.n_infinite == total.n_infinite) {
        let room = (own.least.finite - excess).upper;
        for side in [Side::Lower, Side::Upper] {
            let toward = Interval::point(side.sign());
            let reach = farthest(own.square.lower, (toward * own.slope).lower, room);
            let end = side.sign() * (toward * blurred(j) + Interval::point(reach)).upper;
            if end.abs() <= MAX_MAGNITUDE {
                bounds.narrow(j, side, end);
            }
        }
    }
    true
}

/// A lower bound on `sign * function`, and the share of each variable in it.
fn split(
    function: &SparseQuadratic,
    sign: f64,
    step: impl Fn(usize) -> Interval,
) -> (Least, BTreeMap<usize, Share>) {
    // Each coefficient was rounded once or twice.
    let enclose = |a: f64| Interval::around(sign * a, 2.0 * f64::EPSILON * a.abs());
    let mut total = Least { finite: enclose(function.constant), n_infinite: 0 };
    let mut shares: BTreeMap<usize, Share> = BTreeMap::new();
    let none = || Share { square: Interval::ZERO, slope: Interval::ZERO, least: Least::ZERO };
    for &(j, a) in &function.linear {
        shares.entry(j).or_insert_with(none).slope = enclose(a);
    }
    for &(j, _, a) in function.quadratic.iter().filter(|term| term.0 == term.1) {
        shares.entry(j).or_insert_with(none).square = enclose(a);
    }
    for (&j, own) in &mut shares {
        let at_ends = (own.square * step(j).pow(Interval::point(2.0)) + own.slope * step(j)).lower;
        let at_vertex = (-(own.slope * own.slope) / (Interval::point(4.0) * own.square)).lower;
        let least = if own.square.lower > 0.0 { at_ends.max(at_vertex) } else { at_ends };
        own.least.add(least);
        total.add(least);
    }
    for &(i, j, a) in function.quadratic.iter().filter(|term| term.0 != term.1) {
        let least = (enclose(a) * step(i) * step(j)).lower;
        total.add(least);
        for (own, other) in [(i, j), (j, i)] {
            let own = shares.entry(own).or_insert_with(none);
            own.slope = own.slope + enclose(a) * step(other);
            own.least.add(least);
        }
    }
    (total, shares)
}

/// A number that no `d >= 0` with `square d² + slope d <= room` exceeds.
fn farthest(square: f64, slope: f64, room: f64) -> f64 {
    let [square, slope, room] = [square, slope, room.max(0.0)].map(Interval::point);
    let by_slope =
        if square.lower >= 0.0 && slope.lower > 0.0 { (room / slope).upper } else { f64::INFINITY };
    let root = (slope * slope + Interval::point(4.0) * square * room).pow(Interval::point(0.5));
    let by_square = ((root - slope) / (Interval::point(2.0) * square)).upper;
    if square.lower > 0.0 && slope.is_finite() { by_slope.min(by_square) } else { by_slope }
}
