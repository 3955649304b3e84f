//! A domain's rows, each with both its limits and entries of about 1.

use super::Terms;
use pcmp_model::Row;
use pcmp_model::scaled::{Bounds, SparseScaled, exact_divisor};
use std::cmp::Ordering;

/// A made-up limit lies this far beyond what the box allows, so that it never binds.
pub(super) const CLEARANCE: f64 = 1e-6;

/// `lower - margin <= terms'z <= upper + margin`.
#[derive(Clone, Debug)]
pub(super) struct Slab {
    pub(super) terms: Terms,
    /// Infinite where the box implies it.
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) margin: f64,
}

impl Slab {
    /// With a positive first entry, so that opposite rows become alike.
    fn new(row: &Row, margin: f64, bounds: &Bounds) -> Self {
        let largest = row.terms().iter().fold(0.0, |most, term| term.1.abs().max(most));
        let sign = row.terms().first().map_or(1.0, |term| term.1.signum());
        let factor = sign / exact_divisor(largest);
        let terms: Terms = row.terms().iter().map(|&(j, a)| (j, factor * a)).collect();
        let [from, to] = [row.lower(), row.upper()].map(|limit| factor * limit);
        let (lower, upper) = if sign > 0.0 { (from, to) } else { (to, from) };
        let (least, greatest) = range_on(&terms, bounds);
        Self {
            lower: if lower <= least { f64::NEG_INFINITY } else { lower },
            upper: if upper >= greatest { f64::INFINITY } else { upper },
            margin: margin * factor.abs(),
            terms,
        }
    }

    /// Its limits, with ends that the box implies in place of the infinite ones.
    pub(super) fn range(&self, bounds: &Bounds) -> (f64, f64) {
        let (least, greatest) = range_on(&self.terms, bounds);
        (
            self.lower.max((least - CLEARANCE).min(self.upper)),
            self.upper.min((greatest + CLEARANCE).max(self.lower)),
        )
    }

    fn compare(&self, other: &Self) -> Ordering {
        let key = |term: &(usize, f64)| (term.0, term.1.to_bits());
        self.terms.iter().map(key).cmp(other.terms.iter().map(key))
    }
}

/// The rows that the box does not imply. Those that differ only in their limits become one.
pub(super) fn slabs(scaled: &SparseScaled) -> Vec<Slab> {
    let rows = scaled.rows.iter().zip(&scaled.row_margins);
    let mut slabs: Vec<Slab> =
        rows.map(|(row, &margin)| Slab::new(row, margin, &scaled.bounds)).collect();
    slabs.retain(|slab| slab.lower.is_finite() || slab.upper.is_finite());
    slabs.sort_by(Slab::compare);
    slabs.dedup_by(|next, kept| {
        let lower = kept.lower.max(next.lower);
        let upper = kept.upper.min(next.upper);
        let is_merged = lower <= upper && kept.terms == next.terms;
        if is_merged {
            kept.lower = lower;
            kept.upper = upper;
            kept.margin = kept.margin.max(next.margin);
        }
        is_merged
    });
    // Limits that cross are left as two rows, whose margins decide.
    let mut opposites = Vec::new();
    for slab in slabs.iter_mut().filter(|slab| slab.lower > slab.upper) {
        opposites.push(Slab { upper: f64::INFINITY, ..slab.clone() });
        slab.lower = f64::NEG_INFINITY;
    }
    slabs.append(&mut opposites);
    slabs
}

/// A range that holds `terms'z` on the box.
pub(super) fn range_on(terms: &[(usize, f64)], bounds: &Bounds) -> (f64, f64) {
    let mut least = 0.0;
    let mut greatest = 0.0;
    let mut size = 0.0;
    for &(j, a) in terms {
        let [at_lower, at_upper] = [a * bounds.lower[j], a * bounds.upper[j]];
        least += at_lower.min(at_upper);
        greatest += at_lower.max(at_upper);
        size += at_lower.abs().max(at_upper.abs());
    }
    // Each product and each addition is off by ε/2 of the size at most.
    let rounding = (terms.len() + 1) as f64 * f64::EPSILON * size;
    (least - rounding, greatest + rounding)
}
