//! Entries that should be zero, but hold the rounding error of other equations.
//!
//! A condition such as `x = 0` has no term but `x`, so it holds only exactly. Where `x` also stands in a
//! sum, each correction leaves some of that sum's rounding error in it.

use super::correction::{Linearization, ROUNDING};
use crate::Iterate;
use ndarray::Array1;

/// The point with the entries of each unsatisfied condition set to zero, where that condition has no
/// constant and all its entries are negligible in some other one. `None` if that changes nothing.
pub(super) fn cleared(here: &Linearization) -> Option<Array1<f64>> {
    let Iterate { w, h } = &here.at;
    let entries = here.jacobian.entries();
    let mut is_negligible = vec![false; w.len()];
    for &(i, j, slope) in entries {
        is_negligible[j] |= (slope * w[j]).abs() < ROUNDING * here.sizes[i];
    }
    let constants = h - here.jacobian.times(w.view());
    let has_no_constant = |i: usize| constants[i].abs() <= ROUNDING * here.sizes[i];
    let mut is_cleared: Vec<bool> =
        (0..w.len()).map(|i| !here.is_satisfied(i) && has_no_constant(i)).collect();
    entries.iter().for_each(|&(i, j, _)| is_cleared[i] &= is_negligible[j] || w[j] == 0.0);
    let mut cleared = w.clone();
    entries.iter().filter(|entry| is_cleared[entry.0]).for_each(|&(_, j, _)| cleared[j] = 0.0);
    Some(here.kkt.bounds().clamp(cleared.view())).filter(|cleared| cleared != w)
}
