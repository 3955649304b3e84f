//! The test of a root that cannot be proved: each condition must hold up to the rounding of its data.
//!
//! Far enough from the origin, even `x - y = 0` and `x - y = 1` hold together up to the rounding of their
//! terms. So the terms count only at the sizes that the data explain, and not at the point's own.

use super::{Complementarity, Evidence, Root};
use crate::conditions::points;
use crate::{DATA_ROUNDING, GROWTH, Interval};

/// The share of its data that the noise of an operator without ranges may be. It allows for a few
/// operations in single precision.
const NOISE: f64 = 8.0 * f32::EPSILON as f64;

/// The relative rounding of the data and of the point, twice.
const ROUNDING: f64 = 4.0 * DATA_ROUNDING;

/// At a root of order `m`, a condition is within its rounding `m` times as far away, and Newton's step covers
/// `1/m` of the way. Orders up to this one are allowed for.
const MAX_ORDER: f64 = 16.0;

/// What a solver has seen at the point where Newton's method has ended.
#[derive(Clone, Copy, Debug)]
pub struct Observation<'a> {
    /// An estimate of each entry's distance from the solution.
    pub radii: &'a [f64],
    /// The Jacobian of `H` at the point.
    pub slopes: &'a [(usize, usize, f64)],
    /// The size of each entry, without the part along directions on which no condition depends.
    pub sizes: &'a [f64],
    /// The point at which the user began the search.
    pub start: &'a [f64],
    /// Whether each condition has come within the rounding of its terms. Otherwise Newton's method has stalled.
    pub has_converged: bool,
    /// Whether the values of `H` were seen to scatter around zero.
    pub is_noisy: bool,
}

impl Complementarity<'_> {
    /// Accepts `w` as a numerical root.
    ///
    /// Each condition's violation must be small beside its data: its terms at the observed sizes, and
    /// its value where the bounds are nearest to the origin. If that is zero, its value at the start counts
    /// instead. Its terms there count too, unless it is affine and has such a constant. Where `H` has ranges,
    /// it must also [be able to hold](Self::may_hold) at `w`, without a jump.
    pub fn observe(&self, w: &[f64], seen: Observation) -> Option<Root> {
        let h = self.is_within_bounds(w).then(|| self.conditions.values(w))??;
        let is_affine = self.conditions.is_affine();
        let order = if seen.has_converged { MAX_ORDER } else { 0.0 };
        let reach = |i: usize| order * seen.radii[i].min(ROUNDING * w[i].abs());
        let widen = |(i, range): (usize, Interval)| range + Interval::around(0.0, reach(i));
        let cell: Vec<Interval> = within_rounding(w).into_iter().enumerate().map(widen).collect();
        let has_ranges = match self.may_hold_in(w, &h, &cell) {
            Some(may_hold) => {
                (may_hold && (is_affine || !self.may_jump(w, &h, &cell))).then_some(true)?
            }
            None => false,
        };
        let share = if seen.is_noisy && !has_ranges { NOISE } else { GROWTH * DATA_ROUNDING };
        let are_enough = |data: &[f64]| {
            (0..w.len()).all(|i| self.violation(i, w[i], h[i]) <= (share * data[i]).min(f64::MAX))
        };
        let terms = |sizes: &[f64]| {
            let mut terms = vec![0.0; w.len()];
            seen.slopes.iter().for_each(|&(i, j, slope)| terms[i] += (slope * sizes[j]).abs());
            terms
        };
        let mut data = terms(seen.sizes);
        if !are_enough(&data) {
            let nearest = |i: usize| 0.0_f64.max(self.lower[i]).min(self.upper[i]);
            let constants = self.sizes_at(&(0..w.len()).map(nearest).collect::<Vec<_>>());
            let (start_values, start_terms) = (self.sizes_at(seen.start), terms(seen.start));
            for i in 0..w.len() {
                data[i] += if constants[i] == 0.0 { start_values[i] } else { constants[i] };
                if !is_affine || constants[i] == 0.0 {
                    data[i] += start_terms[i];
                }
            }
        }
        are_enough(&data).then(|| Root {
            point: w.to_vec(),
            radii: seen.radii.to_vec(),
            evidence: Evidence::Numerical,
        })
    }

    /// Whether each condition may hold within the rounding of `w` and of its own evaluation; `None` if `H`
    /// has no ranges.
    pub fn may_hold(&self, w: &[f64]) -> Option<bool> {
        self.may_hold_in(w, &self.conditions.value_ranges(&points(w))?, &within_rounding(w))
    }

    /// `here` are the ranges at `w`.
    fn may_hold_in(&self, w: &[f64], here: &[Interval], cell: &[Interval]) -> Option<bool> {
        let nearby = self.conditions.value_ranges(cell)?;
        let may_hold = |i: usize| {
            let noise =
                Interval::around(0.0, if here[i].is_finite() { here[i].width() } else { 0.0 });
            (nearby[i] + noise).meet(self.allowed(i, w[i])).is_some()
        };
        Some((0..w.len()).all(may_hold))
    }

    /// Whether a condition that does not hold at `w` itself, where its range is `h`, may jump in the `cell`.
    fn may_jump(&self, w: &[f64], h: &[Interval], cell: &[Interval]) -> bool {
        let unmet: Vec<usize> =
            (0..w.len()).filter(|&i| h[i].meet(self.allowed(i, w[i])).is_none()).collect();
        let inside =
            |(i, range): (usize, Interval)| range.meet(self.range(i)).unwrap_or(Interval::UNKNOWN);
        let cell: Vec<Interval> = cell.iter().copied().enumerate().map(inside).collect();
        !unmet.is_empty()
            && self
                .conditions
                .value_ranges(&cell)
                .is_none_or(|h| unmet.iter().any(|&i| !h[i].is_continuous))
    }

    /// The size of each condition's terms at `w`.
    fn sizes_at(&self, w: &[f64]) -> Vec<f64> {
        let h = self.conditions.values(w).unwrap_or_else(|| vec![Interval::ZERO; w.len()]);
        h.into_iter().map(Interval::size_of_terms).collect()
    }
}

/// The box of the [`ROUNDING`] of `w`. It may pass a bound, which is a number of the model too.
fn within_rounding(w: &[f64]) -> Vec<Interval> {
    w.iter().map(|&entry| Interval::around(entry, ROUNDING * entry.abs())).collect()
}
