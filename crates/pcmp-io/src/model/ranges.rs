//! The range of a polynomial on a box.

use pcmp_model::{Interval, Polynomial};
use std::collections::BTreeMap;

/// Ranges whose sum holds the values of `polynomial` on the box `x`: one for the constant, one for each
/// product of two variables, and one for each variable's own terms `a x² + b x`.
pub(crate) fn term_ranges(polynomial: &Polynomial, x: &[Interval]) -> Vec<Interval> {
    // A coefficient has more digits than the double that stands for it.
    let enclose = |value: f64| Interval::around(value, f64::EPSILON * value.abs());
    let mut ranges = vec![enclose(polynomial.constant_term())];
    let mut squares = BTreeMap::new();
    for (i, j, coefficient) in polynomial.quadratic_terms() {
        match i == j {
            true => _ = squares.insert(j, coefficient),
            false => ranges.push(enclose(coefficient) * x[i] * x[j]),
        }
    }
    let linear = polynomial.linear_terms().filter(|term| !squares.contains_key(&term.0));
    ranges.extend(linear.map(|(j, slope)| linear_range(slope, x[j])));
    let own = |(&j, &a): (&usize, &f64)| parabola(enclose(a), enclose(polynomial.slope(j)), x[j]);
    ranges.extend(squares.iter().map(own));
    ranges
}

/// The range of a linear term, as [`term_ranges`] has it.
pub(crate) fn linear_range(slope: f64, x: Interval) -> Interval {
    Interval::point(slope) * x
}

pub(crate) fn range(polynomial: &Polynomial, x: &[Interval]) -> Interval {
    term_ranges(polynomial, x).into_iter().fold(Interval::ZERO, |sum, term| sum + term)
}

/// The range of `a x² + b x`, whose extremes are at the ends of `x` or at the vertex.
fn parabola(a: Interval, b: Interval, x: Interval) -> Interval {
    let at = |x: Interval| x * (a * x + b);
    if !x.is_finite() {
        return at(x).meet(a * x.pow(Interval::point(2.0)) + b * x).unwrap_or(at(x));
    }
    let ends = at(Interval::point(x.lower)).hull(at(Interval::point(x.upper)));
    (-b / (a + a)).meet(x).map_or(ends, |vertex| ends.hull(at(vertex)))
}
