//! Solutions of affine problems, checked in rational arithmetic. They may be singular or degenerate.

use super::{Complementarity, Evidence, Root, Unproved};
use crate::conditions::points;
use crate::{Entries, Interval};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

impl Complementarity<'_> {
    /// The matrix and the constants of `H`, if it is affine and they are exact in floating point.
    pub fn exact_coefficients(&self) -> Option<(Entries, Vec<f64>)> {
        let origin = self.conditions.is_affine().then(|| points(&vec![0.0; self.lower.len()]))?;
        let slopes = self.conditions.derivative_ranges(&origin)?.into_iter();
        let constants = self.conditions.value_ranges(&origin)?.into_iter();
        Some((
            slopes.map(|(i, j, slope)| Some((i, j, slope.as_point()?))).collect::<Option<_>>()?,
            constants.map(Interval::as_point).collect::<Option<_>>()?,
        ))
    }

    /// Proves that `solution` is one, and measures its distance from the point of the `numerical` root.
    ///
    /// That root is required because the rounding of decimals can give a contradictory system an exact
    /// solution, very far out.
    pub fn prove_exactly(
        &self,
        numerical: &Root,
        solution: &[BigRational],
    ) -> Result<Root, Unproved> {
        let h = self.exact_values(solution).filter(|h| h.len() == numerical.point.len());
        let h = h.ok_or(Unproved::NoBox)?;
        let holds = |i: usize| {
            // An infinite bound is `None`.
            let (lower, upper, value) = (exact(self.lower[i]), exact(self.upper[i]), &solution[i]);
            lower.as_ref().is_none_or(|lower| lower <= value)
                && upper.as_ref().is_none_or(|upper| value <= upper)
                && (!h[i].is_positive() || lower.as_ref() == Some(value))
                && (!h[i].is_negative() || upper.as_ref() == Some(value))
        };
        let unmet: Vec<usize> = (0..h.len()).filter(|&i| !holds(i)).collect();
        if !unmet.is_empty() {
            return Err(Unproved::Roles(unmet));
        }
        let radius = |(value, &rounded): (&BigRational, &f64)| {
            let distance = (value - exact(rounded)?).abs();
            Some(if distance.is_positive() { distance.to_f64()?.next_up() } else { 0.0 })
        };
        let radii = solution.iter().zip(&numerical.point).map(radius).collect::<Option<_>>();
        let radii = radii.ok_or(Unproved::NoBox)?;
        Ok(Root { point: numerical.point.clone(), radii, evidence: Evidence::Proved })
    }

    fn exact_values(&self, w: &[BigRational]) -> Option<Vec<BigRational>> {
        let (slopes, constants) =
            self.exact_coefficients().filter(|_| w.len() == self.lower.len())?;
        let mut h: Vec<BigRational> = constants.into_iter().map(exact).collect::<Option<_>>()?;
        for (i, j, slope) in slopes {
            h[i] += exact(slope)? * &w[j];
        }
        Some(h)
    }
}

fn exact(value: f64) -> Option<BigRational> {
    BigRational::from_float(value)
}
