//! The check that a point meets constraints.

use super::{Constraint, Set, slopes_at, values_at};
use crate::sum::Sum;
use crate::{DATA_ROUNDING, GROWTH, Interval};

/// How far a point may lie outside a constraint whose gradient is `g`. It must meet the bounds exactly.
///
/// The excess may be `|g * steps|`, plus the lesser of two allowances for rounding:
///
/// - what the constraint changes by if each `x[j]` changes by the share `rounding`;
/// - 2^-37 of the constraint's data: its constant, and `Σ |g[j]| * sizes[j]`.
///
/// The second keeps a point far from the origin from excusing itself.
#[derive(Clone, Copy, Debug)]
pub struct Margins<'a> {
    /// The tolerance of each variable.
    pub steps: &'a [f64],
    /// The relative error of the point.
    pub rounding: f64,
    /// The size of each variable that the data explain.
    pub sizes: &'a [f64],
}

/// A point that meets constraints. Only [`Set::admit`] makes one.
#[derive(Clone, Debug)]
pub struct Feasible(Vec<f64>);

impl Feasible {
    /// The point.
    pub fn point(&self) -> &[f64] {
        &self.0
    }
}

impl Set<'_> {
    /// Checks that `x` lies in the set, within the `margins`.
    pub fn admit(&self, x: &[f64], margins: Margins) -> Option<Feasible> {
        let is_within =
            |(&x, &(lower, upper)): (&f64, &(f64, f64))| x.is_finite() && lower <= x && x <= upper;
        (x.len() == self.bounds.len() && x.iter().zip(&self.bounds).all(is_within)).then_some(())?;
        for row in &self.rows {
            let sum = Sum::dot(row.terms, x);
            for (sign, limit) in [(1.0, row.upper), (-1.0, row.lower)] {
                if limit.is_finite() {
                    let excess = Interval::point(sign) * (sum.range() - Interval::point(limit));
                    let least = excess.lower - margins.rounding * sum.size;
                    margins.allow(excess, least, row.terms, || limit.abs()).then_some(())?;
                }
            }
        }
        self.constraints.iter().try_for_each(|&constraint| self.check(constraint, x, margins))?;
        Some(Feasible(x.to_vec()))
    }

    fn check(&self, constraint: Constraint, x: &[f64], margins: Margins) -> Option<()> {
        let (function, signs): (_, &[f64]) = match constraint {
            Constraint::Convex(function) | Constraint::AtMostZero(function) => (function, &[1.0]),
            Constraint::Zero(function) => (function, &[1.0, -1.0]),
        };
        let values = values_at(function, x)?;
        let signed = |sign: f64, range: Interval| Interval::point(sign) * range;
        let sides = (0..values.len()).flat_map(|k| signs.iter().map(move |&sign| (k, sign)));
        let unmet: Vec<(usize, f64)> =
            sides.filter(|&(k, sign)| !holds(signed(sign, values[k]))).collect();
        if unmet.is_empty() {
            return Some(());
        }

        let mut gradients = vec![Vec::new(); values.len()];
        for (k, j, slope) in slopes_at(function, x)? {
            gradients[k].extend(slope.is_finite().then(|| (j, slope.middle())));
        }
        let around = |&x: &f64| Interval::around(x, margins.rounding * x.abs());
        let nearby = function.value_ranges(&x.iter().map(around).collect::<Vec<_>>());
        let origin: Vec<f64> =
            self.bounds.iter().map(|&(lower, upper)| 0.0_f64.max(lower).min(upper)).collect();
        let constants = std::cell::LazyCell::new(|| values_at(function, &origin));
        let is_allowed = |(k, sign): (usize, f64)| {
            let excess = signed(sign, values[k]);
            let least = match nearby.as_ref().map(|nearby| signed(sign, nearby[k])) {
                Some(nearby) if nearby.is_continuous => nearby.lower,
                Some(_) => excess.lower,
                None => excess.lower - margins.rounding * Sum::dot(&gradients[k], x).size,
            };
            let constant = || constants.as_ref().map_or(0.0, |values| values[k].size_of_terms());
            margins.allow(excess, least, &gradients[k], constant)
        };
        unmet.into_iter().all(is_allowed).then_some(())
    }
}

fn holds(excess: Interval) -> bool {
    excess.is_continuous && excess.upper <= 0.0
}

impl Margins<'_> {
    /// Whether the `excess` is tolerable. The rounding of the point can bring it down to `least`.
    fn allow(
        &self,
        excess: Interval,
        least: f64,
        gradient: &[(usize, f64)],
        constant: impl Fn() -> f64,
    ) -> bool {
        if holds(excess) {
            return true;
        }
        let changes = gradient.iter().map(|&(j, slope)| slope * self.steps[j]);
        let step = changes.fold(0.0, f64::hypot);
        let terms: f64 = gradient.iter().map(|&(j, slope)| (slope * self.sizes[j]).abs()).sum();
        let is_within = |data: f64| excess.upper <= step + GROWTH * DATA_ROUNDING * data;
        excess.is_continuous && least <= step && (is_within(terms) || is_within(terms + constant()))
    }
}
