//! The test of a root that cannot be proved: each condition must hold up to the rounding of its data.
//!
//! Far enough from the origin, even `x - y = 0` and `x - y = 1` hold together up to the rounding of their
//! terms. So the terms count only at the sizes that the data explain, and not at the point's own.

use super::{Complementarity, Evidence, Root};
use crate::{DATA_ROUNDING, GROWTH, Interval};

/// The share of its data that the noise of an operator without ranges may be. It allows for a few
/// operations in single precision.
const NOISE: f64 = 8.0 * f32::EPSILON as f64;

/// What a solver has seen at a point to which Newton's method has converged.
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
    /// Whether the values of `H` were seen to scatter around zero.
    pub is_noisy: bool,
}

impl Complementarity<'_> {
    /// Accepts `w` as a numerical root.
    ///
    /// Each condition's violation must be small beside its data: its terms at the observed sizes, and
    /// its value where the bounds are nearest to the origin. Unless the condition is affine and has such
    /// a constant, its value and terms at the start count too. Where `H` has ranges, they must also
    /// allow a solution within the radii.
    pub fn observe(&self, w: &[f64], seen: Observation) -> Option<Root> {
        let h = self.is_within_bounds(w).then(|| self.conditions.values(w))??;
        let is_affine = self.conditions.is_affine();
        let has_ranges = is_affine || self.allows_solution(w, &h, seen.radii)?;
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
                data[i] += constants[i];
                if !is_affine || constants[i] == 0.0 {
                    data[i] += start_values[i] + start_terms[i];
                }
            }
        }
        are_enough(&data).then(|| Root {
            point: w.to_vec(),
            radii: seen.radii.to_vec(),
            evidence: Evidence::Numerical,
        })
    }

    /// `None` if the ranges of `H` near `w` exclude a solution, or show that it may jump on the way to
    /// one. Otherwise, whether it has ranges. `h` are those at `w`.
    fn allows_solution(&self, w: &[f64], h: &[Interval], radii: &[f64]) -> Option<bool> {
        // A bound is a number of the model too, and so are the parameters that it fixes.
        let around = |i: usize| Interval::around(w[i], 2.0 * radii[i] + DATA_ROUNDING * w[i].abs());
        let wide: Vec<Interval> = (0..w.len()).map(around).collect();
        let Some(nearby) = self.conditions.value_ranges(&wide) else { return Some(false) };
        let may_hold = |i: usize, h: Interval| h.meet(self.allowed(i, w[i])).is_some();
        (0..w.len()).all(|i| may_hold(i, nearby[i])).then_some(())?;

        let needs_step: Vec<usize> =
            (0..w.len()).filter(|&i| !may_hold(i, h[i]) && !nearby[i].is_continuous).collect();
        if needs_step.is_empty() {
            return Some(true);
        }
        let inside = |i: usize| wide[i].meet(self.range(i)).unwrap_or(Interval::UNKNOWN);
        let nearby = self.conditions.value_ranges(&(0..w.len()).map(inside).collect::<Vec<_>>())?;
        needs_step.into_iter().all(|i| nearby[i].is_continuous).then_some(true)
    }

    /// The size of each condition's terms at `w`.
    fn sizes_at(&self, w: &[f64]) -> Vec<f64> {
        let h = self.conditions.values(w).unwrap_or_else(|| vec![Interval::ZERO; w.len()]);
        h.into_iter().map(Interval::size_of_terms).collect()
    }
}
