//! Scales that are powers of two, so that dividing by them changes no digit.

use ndarray::ArrayView1;

/// The power of two at or above `size`, which divides without rounding; 1 if `size` is no size.
pub fn exact_divisor(size: f64) -> f64 {
    if size.is_normal() { power_of_two_above(size) } else { 1.0 }
}

/// The largest of `|coefficient| * unit` over the `(variable, coefficient)` terms.
pub fn largest_term(terms: &[(usize, f64)], units: ArrayView1<f64>) -> f64 {
    terms.iter().map(|&(j, coefficient)| coefficient.abs() * units[j]).fold(0.0, f64::max)
}

/// The least power of two that is at least `value`; 0 for 0.
pub(crate) fn power_of_two_above(value: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    f64::from_bits((value.abs().to_bits() + FRACTION) & !FRACTION)
}
