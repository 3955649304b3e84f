//! Sums whose terms may cancel.

use crate::{DATA_ROUNDING, Interval};

/// A sum of ranges. Its own rounding errors are added up separately, so that its width does not grow with
/// the number of terms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sum {
    rounded: f64,
    rest: Interval,
    /// The sum of the terms' absolute values.
    pub(crate) size: f64,
}

impl Sum {
    pub(crate) const ZERO: Self = Self { rounded: 0.0, rest: Interval::ZERO, size: 0.0 };

    /// `Σ entry * x[j]` over the `(j, entry)` of `terms`.
    pub(crate) fn dot(terms: &[(usize, f64)], x: &[f64]) -> Self {
        let mut sum = Self::ZERO;
        terms
            .iter()
            .for_each(|&(j, entry)| sum.add(Interval::point(entry) * Interval::point(x[j])));
        sum
    }

    pub(crate) fn add(&mut self, term: Interval) {
        let part = if term.is_finite() { term.middle() } else { 0.0 };
        let (rounded, error) = exact_sum(self.rounded, part);
        self.rounded = rounded;
        self.rest = self.rest + Interval::point(error) + (term - Interval::point(part));
        self.size += term.magnitude();
    }

    pub(crate) fn range(self) -> Interval {
        Interval::point(self.rounded) + self.rest
    }

    /// The values that it takes if each term, a product of two numbers, changes by their rounding.
    pub(crate) fn within_rounding(self) -> Interval {
        self.range() + Interval::around(0.0, 2.0 * DATA_ROUNDING * self.size)
    }

    /// Whether it is zero for some data that differ only by their rounding.
    pub(crate) fn cancels(self) -> bool {
        self.size.is_finite() && self.within_rounding().contains(0.0)
    }
}

/// The double nearest to `a + b`, and its exact error (Knuth's two-sum).
#[inline]
pub(crate) fn exact_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part_of_b = sum - a;
    (sum, (a - (sum - part_of_b)) + (b - part_of_b))
}
