//! Vector kernels on slices that are padded with zeros to whole lanes.
//!
//! Sums keep one order and fuse nothing, so every instruction set gives the same bits.

use std::array::from_fn;

pub(crate) const LANES: usize = 4;

pub(crate) type Lane = [f64; LANES];

/// The length of the tree's vectors for `n` variables, which leaves room for the LP's `t`.
pub(crate) fn width(n: usize) -> usize {
    (n + 1).next_multiple_of(LANES)
}

/// Runs `kernel` with AVX2 where the processor has it. That reaches only what is inlined into it.
#[inline(always)]
pub(crate) fn vectorized<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}

#[inline(always)]
pub(crate) fn lanes(values: &[f64]) -> &[Lane] {
    values.as_chunks().0
}

#[inline(always)]
pub(crate) fn lanes_mut(values: &mut [f64]) -> &mut [Lane] {
    values.as_chunks_mut().0
}

#[inline(always)]
pub(crate) fn total(lane: Lane) -> f64 {
    (lane[0] + lane[2]) + (lane[1] + lane[3])
}

/// Unlike `f64::max`, one instruction.
#[inline(always)]
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(crate) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sum = [0.0; LANES];
    for (a, b) in lanes(a).iter().zip(lanes(b)) {
        sum = from_fn(|l| sum[l] + a[l] * b[l]);
    }
    total(sum)
}

#[inline(always)]
pub(crate) fn absolute_sum(values: &[f64]) -> f64 {
    let mut sum = [0.0; LANES];
    for lane in lanes(values) {
        sum = from_fn(|l| sum[l] + lane[l].abs());
    }
    total(sum)
}

#[inline(always)]
pub(crate) fn largest(values: &[f64]) -> f64 {
    let mut top = [0.0; LANES];
    for lane in lanes(values) {
        top = from_fn(|l| greater(lane[l].abs(), top[l]));
    }
    greater(greater(top[0], top[2]), greater(top[1], top[3]))
}

/// `target += factor * source`, over the length of `target`.
#[inline(always)]
pub(crate) fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    for (to, from) in lanes_mut(target).iter_mut().zip(lanes(source)) {
        *to = from_fn(|l| to[l] + factor * from[l]);
    }
}

/// `target = factor * source`.
#[inline(always)]
pub(crate) fn set_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    for (to, from) in lanes_mut(target).iter_mut().zip(lanes(source)) {
        *to = from.map(|entry| factor * entry);
    }
}

/// `target = a * b`, entry by entry.
#[inline(always)]
pub(crate) fn set_product(target: &mut [f64], a: &[f64], b: &[f64]) {
    for (to, (a, b)) in lanes_mut(target).iter_mut().zip(lanes(a).iter().zip(lanes(b))) {
        *to = from_fn(|l| a[l] * b[l]);
    }
}

/// Makes `values` so many zeros.
pub(crate) fn reset(values: &mut Vec<f64>, length: usize) {
    values.clear();
    values.resize(length, 0.0);
}
