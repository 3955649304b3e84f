//! Solutions of affine problems, checked in rational arithmetic. They may be singular or degenerate.

use super::{Complementarity, Evidence, Root};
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
    pub fn prove_exactly(&self, numerical: &Root, solution: &[BigRational]) -> Option<Root> {
        let exact = BigRational::from_float;
        let (slopes, constants) = self.exact_coefficients()?;
        (solution.len() == constants.len()).then_some(())?;
        let mut h: Vec<BigRational> = constants.into_iter().map(exact).collect::<Option<_>>()?;
        for (i, j, slope) in slopes {
            h[i] += exact(slope)? * &solution[j];
        }
        let mut radii = Vec::new();
        for (i, value) in solution.iter().enumerate() {
            // An infinite bound is `None`.
            let (lower, upper) = (exact(self.lower[i]), exact(self.upper[i]));
            let holds = lower.as_ref().is_none_or(|lower| lower <= value)
                && upper.as_ref().is_none_or(|upper| value <= upper)
                && (!h[i].is_positive() || lower.as_ref() == Some(value))
                && (!h[i].is_negative() || upper.as_ref() == Some(value));
            let distance = holds.then_some((value - exact(numerical.point[i])?).abs())?;
            radii.push(if distance.is_positive() { distance.to_f64()?.next_up() } else { 0.0 });
        }
        Some(Root { point: numerical.point.clone(), radii, evidence: Evidence::Proved })
    }
}
