//! Polynomials that are convex but for rounding noise in their Hessian.
//!
//! A Hessian that was computed has errors in proportion to its largest entry, and those can make a
//! small or vanishing eigenvalue negative. On a box, a little more curvature mends that. The solvers
//! take their bounds from the mended function, which lies on the safe side of the given one, and
//! judge points by the given one.

use crate::bounds::Bounds;
use crate::problem::piece::Form;
use crate::problem::polynomial::Monomial;
use crate::{Domain, ModelError, Piece, Polynomial};
use ndarray::ArrayView1;

/// The curvatures to try, as shares of the largest coefficient of second degree: from one rounding
/// error up to those of an eigendecomposition of the largest model.
const LIFTS: [f64; 3] = [1e-15, 3e-14, 1e-12];

/// The side of the given function on which the mended one lies.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Above,
    Below,
}

impl Piece {
    /// Like [`from_polynomial`](Self::from_polynomial), but the Hessian may miss convexity by
    /// rounding noise. The piece is then a valid part of an objective between `lower` and `upper`.
    pub fn nearly_convex(
        polynomial: &Polynomial,
        lower: ArrayView1<f64>,
        upper: ArrayView1<f64>,
    ) -> Result<Self, ModelError> {
        mended(polynomial, lower, upper, Side::Above)
    }

    /// The same for a polynomial that is known not to be convex, without the reason for a refusal.
    #[doc(hidden)]
    pub fn despite_noise(polynomial: &Polynomial, bounds: &Bounds) -> Option<Self> {
        lifted(polynomial, bounds.lower.view(), bounds.upper.view(), Side::Above)
    }
}

impl Domain {
    /// Like [`add_polynomial`](Self::add_polynomial), but the Hessian may miss convexity by rounding
    /// noise. The domain must lie between `lower` and `upper`.
    pub fn add_nearly_convex(
        &mut self,
        polynomial: &Polynomial,
        lower: ArrayView1<f64>,
        upper: ArrayView1<f64>,
    ) -> Result<(), ModelError> {
        if polynomial.degree() < 2 {
            return self.add_polynomial(polynomial);
        }
        self.add_convex(mended(polynomial, lower, upper, Side::Below)?)
    }
}

fn mended(
    given: &Polynomial,
    lower: ArrayView1<f64>,
    upper: ArrayView1<f64>,
    side: Side,
) -> Result<Piece, ModelError> {
    let n = lower.len();
    ModelError::check_length("the upper bounds", n, upper.len())?;
    match Piece::from_polynomial(n, given) {
        Err(refusal @ ModelError::NotConvex { .. }) => {
            lifted(given, lower, upper, side).ok_or(refusal)
        }
        outcome => outcome,
    }
}

fn lifted(
    given: &Polynomial,
    lower: ArrayView1<f64>,
    upper: ArrayView1<f64>,
    side: Side,
) -> Option<Piece> {
    let n = lower.len();
    let width = |j: usize| Some(upper[j] - lower[j]).filter(|width| width.is_finite());
    let mut diagonal: Vec<Option<f64>> = vec![None; n];
    let mut largest: f64 = 0.0;
    // How much the function's terms can vary on the box.
    let mut range = 0.0;
    for (monomial, coefficient) in given.terms() {
        let size = coefficient.hi().abs();
        match monomial {
            Monomial::One => {}
            Monomial::Single(j) => range += size * width(j).unwrap_or(0.0),
            Monomial::Pair(i, j) => {
                largest = largest.max(size);
                range += size * width(i).unwrap_or(0.0) * width(j).unwrap_or(0.0);
                *diagonal[i].get_or_insert(0.0) += if i == j { coefficient.hi() } else { 0.0 };
                diagonal[j].get_or_insert(0.0);
            }
        }
    }

    // A minor of one or two rows that no lift can mend settles it without a factorization.
    let square = |j: usize| {
        diagonal[j].unwrap_or(0.0) * (1.0 + 2.0 * Piece::CONVEXITY_TOLERANCE)
            + 2.0 * LIFTS[2] * largest
    };
    if given
        .quadratic_terms()
        .any(|(i, j, a)| square(i) < 0.0 || a * a > 4.0 * square(i) * square(j))
    {
        return None;
    }
    for lift in LIFTS.map(|share| share * largest) {
        let mut convex = given.clone();
        let mut change = 0.0;
        // For the other variables, the usual tolerance is already more than the lift.
        let is_flat =
            |j: usize| diagonal[j].is_some_and(|own| own * Piece::CONVEXITY_TOLERANCE < lift);
        for (j, width) in (0..n).filter(|&j| is_flat(j)).filter_map(|j| Some((j, width(j)?))) {
            let middle = lower[j].midpoint(upper[j]);
            let roots = if side == Side::Above { [middle; 2] } else { [lower[j], upper[j]] };
            let [first, second] =
                roots.map(|root| Polynomial::variable(j) - Polynomial::constant(root));
            convex = convex + first.checked_mul(&second).unwrap_or_default() * lift;
            change += 0.25 * lift * width * width;
        }
        // A curvature that is small only in the variables' units shows in the values.
        if change > Piece::CONVEXITY_TOLERANCE * range {
            break;
        }
        if let Ok(Piece { form: Form::Terms { dimension, terms, .. }, is_convex: true }) =
            Piece::indefinite(n, &convex)
        {
            let given = Some(given.terms().collect());
            return Some(Piece::of_convex(Form::Terms { dimension, terms, given }));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scaled::Frame;
    use ndarray::array;

    /// `x^2 + curvature * y^2`.
    fn bowl(curvature: f64) -> Polynomial {
        let square = |j| Polynomial::variable(j).checked_mul(&Polynomial::variable(j)).unwrap();
        square(0) + square(1) * curvature
    }

    #[test]
    fn bounds_lie_on_the_safe_side_of_the_given_values() {
        let (lower, upper) = (array![-1.0, 2.0], array![1.0, 5.0]);
        for (side, sign) in [(Side::Above, 1.0), (Side::Below, -1.0)] {
            let piece = mended(&bowl(-1e-13), lower.view(), upper.view(), side).unwrap();
            for y in [2.0, 3.0, 3.5, 5.0] {
                let x = array![0.0, y];
                assert_eq!(piece.value(x.view()), bowl(-1e-13).value(x.view()));
                let excess =
                    piece.in_frame(&Frame::at(x.clone())).constant() - piece.value(x.view());
                assert!((-1e-27..1e-11).contains(&(sign * excess)), "{excess}");
            }
        }
    }

    #[test]
    fn real_curvature_is_refused_in_any_units() {
        for (curvature, reach) in [(-1e-9, 1.0), (-1e-16, 1e8), (-1e-16, f64::INFINITY)] {
            let piece = Piece::nearly_convex(
                &bowl(curvature),
                array![0.0, 0.0].view(),
                array![1.0, reach].view(),
            );
            assert!(matches!(piece, Err(ModelError::NotConvex { .. })), "{curvature} {reach}");
        }
    }
}
