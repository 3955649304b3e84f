//! Expressions as the maps that the MPEC solver takes.

use ndarray::{Array1, ArrayView1};
use pcmp_expr::Tape;
use std::sync::{Arc, OnceLock};
use vip_mpec::Map;

/// The tape times `sign`, with its exact derivatives.
pub(super) fn to_map(tape: Tape, sign: f64) -> Map {
    let n_outputs = tape.n_outputs();
    let degree = tape.degree();
    let tape = Arc::new(tape);
    let [for_values, for_slopes] = [tape.clone(), tape.clone()];
    let jacobian = move |v: ArrayView1<f64>| {
        let mut slopes = for_slopes.derivatives(&v.to_vec());
        slopes.iter_mut().for_each(|entry| entry.2 *= sign);
        slopes
    };
    let second = OnceLock::new();
    let hessian = move |v: ArrayView1<f64>, weights: ArrayView1<f64>| {
        let second = second.get_or_init(|| tape.hessian(v.len()).ok()).as_ref()?;
        let point: Vec<f64> =
            v.iter().copied().chain(weights.iter().map(|weight| sign * weight)).collect();
        let mut entries = second.derivatives(&point);
        entries.retain(|entry| entry.1 < v.len());
        Some(entries)
    };
    let map = Map::new(n_outputs, move |v| sign * Array1::from(for_values.values(&v.to_vec())))
        .with_sparse_jacobian(jacobian)
        .with_hessian(hessian);
    degree.into_iter().fold(map, Map::with_degree)
}
