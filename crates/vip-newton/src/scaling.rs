//! Units for a KKT system, so that the methods behave alike in any of the user's.

use ndarray::Array1;
use pcmp_model::linalg::Sparse;
use vip_model::{Iterate, Kkt};

/// A true slope decides unless it is below this share of the value over the variable's size.
const VALUE_SHARE: f64 = 0.1;

/// A row that happens to be flat at the start counts as this share of the typical one.
const LEAST_SLOPE: f64 = 1e-3;

/// For each `i`, the factor that turns `H_i` into a length in the units of `w_i`.
pub(crate) fn weights(kkt: &Kkt, at: &Iterate, jacobian: &Sparse) -> Array1<f64> {
    let n = kkt.n_variables();
    let mut slopes = Array1::<f64>::zeros(kkt.size());
    for &(i, _, entry) in jacobian.entries().iter().filter(|&&(i, j, _)| i < n && j < n) {
        slopes[i] = slopes[i].max(entry.abs());
    }
    // Where F hardly varies, its value over the variable's size stands in for a slope.
    (0..n).for_each(|i| {
        slopes[i] = slopes[i].max(VALUE_SHARE * at.h[i].abs() / (1.0 + at.w[i].abs()))
    });
    let known = slopes.iter().filter(|slope| slope.is_normal());
    let typical =
        (known.clone().map(|slope| slope.ln()).sum::<f64>() / known.count().max(1) as f64).exp();
    // A multiplier has the units of F, and its H is a distance.
    Array1::from_shape_fn(kkt.size(), |i| {
        if i < n { 1.0 / slopes[i].max(LEAST_SLOPE * typical) } else { typical }
    })
}
