//! Entries that should be zero, and that the other equations' rounding keeps from it.
//!
//! A condition such as `x = 0` has no term but `x`, so it holds only exactly. Where `x` also stands in a
//! sum, each correction leaves it some of that sum's rounding.

use super::ROUNDING;
use super::correction::Linearization;
use crate::Iterate;
use ndarray::Array1;

/// The point with such entries set to zero, where they are all that a restless condition has.
pub(super) fn swept(here: &Linearization) -> Option<Array1<f64>> {
    let Iterate { w, h } = &here.at;
    let entries = here.jacobian.entries();
    let mut is_dust = vec![false; w.len()];
    for &(i, j, slope) in entries {
        is_dust[j] |= (slope * w[j]).abs() < ROUNDING * here.sizes[i];
    }
    let constants = h - here.jacobian.times(w.view());
    let has_no_constant = |i: usize| constants[i].abs() <= ROUNDING * here.sizes[i];
    let mut is_swept: Vec<bool> =
        (0..w.len()).map(|i| !here.is_at_rest(i) && has_no_constant(i)).collect();
    entries.iter().for_each(|&(i, j, _)| is_swept[i] &= is_dust[j] || w[j] == 0.0);
    let mut swept = w.clone();
    entries.iter().filter(|entry| is_swept[entry.0]).for_each(|&(_, j, _)| swept[j] = 0.0);
    Some(here.kkt.bounds().clamp(swept.view())).filter(|swept| swept != w)
}
