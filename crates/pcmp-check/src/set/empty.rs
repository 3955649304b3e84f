//! The check of a contradiction.
//!
//! A weighted sum of constraints, each convex one replaced by a tangent plane, is an inequality
//! `Σ s_j x_j + c <= 0` that every point of the set meets. It narrows the variables' bounds. If no point
//! within them meets it, the set is empty (Farkas).

use super::{Constraint, Set, constant_hessian, slopes_at, values_at};
use crate::Interval;
use crate::sum::Sum;

/// Each term is widened by this share, which covers the rounding of a decimal coefficient and of a decimal
/// bound twice. So `x + y = 0.3` does not contradict `x = 0.1` and `y = 0.2`.
const WIDENING: f64 = 2.0 * f64::EPSILON;

/// A proof that a set has no point. Only a [`Deduction`] makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Empty(());

/// A solver's proposal of a sum of constraints.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    /// Pairs of a row and its weight: positive for its upper side, and negative for its lower.
    pub rows: Vec<(usize, f64)>,
    /// The tangents of convex constraints.
    pub tangents: Vec<Tangent>,
    /// A point that comes close to meeting these constraints. Their terms there set the margin for rounding.
    pub reference: Vec<f64>,
}

/// The tangent plane of a [convex](Constraint::Convex) constraint.
#[derive(Clone, Debug)]
pub struct Tangent {
    /// Its position among the set's constraints.
    pub constraint: usize,
    /// Its weight, which is not negative.
    pub weight: f64,
    /// Where the plane touches the function.
    pub point: Vec<f64>,
}

/// Bounds that hold for all points of a set. Each step narrows them, or fails with the proof that there is no point.
#[expect(missing_debug_implementations, reason = "a function has nothing to show")]
pub struct Deduction<'a> {
    set: &'a Set<'a>,
    bounds: Vec<Interval>,
}

impl<'a> Deduction<'a> {
    /// Begins with the set's own bounds.
    pub fn new(set: &'a Set<'a>) -> Result<Self, Empty> {
        let range = |&(lower, upper): &(f64, f64)| match lower > upper {
            true => Err(Empty(())),
            false => Ok(Interval::new(lower, upper)),
        };
        Ok(Self { set, bounds: set.bounds.iter().map(range).collect::<Result<_, _>>()? })
    }

    /// The bounds so far.
    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    /// Narrows the bounds by each side of each row on its own.
    pub fn apply_rows(&mut self) -> Result<(), Empty> {
        for row in &self.set.rows {
            for (sign, limit) in [(1.0, row.upper), (-1.0, row.lower)] {
                let widened = |value: f64| Interval::around(sign * value, WIDENING * value.abs());
                if limit.is_finite() {
                    let slopes: Vec<_> = row.terms.iter().map(|&(j, a)| (j, widened(a))).collect();
                    self.narrow(&slopes, -widened(limit))?;
                }
            }
        }
        Ok(())
    }

    /// Narrows the bounds by a sum of constraints.
    ///
    /// A slope that cancels up to the rounding of its terms counts as zero. The proof is then exact for
    /// data that differ in the 15th digit; no float could cancel along a variable without bounds otherwise.
    pub fn apply(&mut self, multipliers: &Multipliers) -> Result<(), Empty> {
        let Some((sums, constant)) = self.combine(multipliers) else { return Ok(()) };
        let widened = |sum: Sum| sum.range() + Interval::around(0.0, WIDENING * sum.size);
        let mut slopes = Vec::new();
        let mut constant = widened(constant);
        for (j, sum) in sums.into_iter().enumerate() {
            let at_reference = sum.within_rounding() * Interval::point(multipliers.reference[j]);
            if sum.cancels() && at_reference.lower > (widened(sum) * self.bounds[j]).lower {
                constant = constant + at_reference;
            } else {
                slopes.push((j, widened(sum)));
            }
        }
        self.narrow(&slopes, constant)
    }

    /// The slopes and the constant of the sum; `None` if the proposal is malformed.
    fn combine(&self, multipliers: &Multipliers) -> Option<(Vec<Sum>, Sum)> {
        let point = Interval::point;
        let n = Some(self.bounds.len()).filter(|&n| n == multipliers.reference.len())?;
        let (mut slopes, mut constant) = (vec![Sum::ZERO; n], Sum::ZERO);
        for &(k, weight) in multipliers.rows.iter().filter(|entry| entry.1 != 0.0) {
            let row = self.set.rows.get(k)?;
            constant.add(point(-weight) * point(if weight > 0.0 { row.upper } else { row.lower }));
            row.terms.iter().for_each(|&(j, entry)| slopes[j].add(point(weight) * point(entry)));
        }
        for Tangent { constraint, weight, point: at } in &multipliers.tangents {
            let &Constraint::Convex(function) = self.set.constraints.get(*constraint)? else {
                return None;
            };
            (*weight >= 0.0 && at.len() == n).then_some(())?;
            constant.add(point(*weight) * values_at(function, at)?[0]);
            for (_, j, slope) in slopes_at(function, at)? {
                slopes[j].add(point(*weight) * slope);
                constant.add(point(-weight) * slope * point(at[j]));
            }
            // The gradient `Q at + c` is a sum too.
            for (i, j, entry) in constant_hessian(function, at).unwrap_or_default() {
                slopes[i].size += weight * entry.magnitude() * at[j].abs();
            }
        }
        Some((slopes, constant))
    }

    /// Applies `Σ slope * x[j] + constant <= 0`.
    fn narrow(&mut self, slopes: &[(usize, Interval)], constant: Interval) -> Result<(), Empty> {
        let least: Vec<f64> =
            slopes.iter().map(|&(j, slope)| (slope * self.bounds[j]).lower).collect();
        let n_infinite = least.iter().filter(|least| least.is_infinite()).count();
        let mut total = Sum::ZERO;
        total.add(constant);
        least
            .iter()
            .filter(|least| least.is_finite())
            .for_each(|&least| total.add(Interval::point(least)));
        let total = Interval::point(total.range().lower);
        if n_infinite == 0 && total.lower > 0.0 {
            return Err(Empty(()));
        }
        for (&(j, slope), &own) in slopes.iter().zip(&least) {
            // The other terms and the constant add up to at least this.
            let others = match (n_infinite, own.is_finite()) {
                (0, _) => total - Interval::point(own),
                (1, false) => total,
                _ => continue,
            };
            let mut allowed = -others / slope;
            match slope.lower > 0.0 {
                true => allowed.lower = f64::NEG_INFINITY,
                false => allowed.upper = f64::INFINITY,
            }
            self.bounds[j] = self.bounds[j].meet(allowed).ok_or(Empty(()))?;
        }
        Ok(())
    }
}
