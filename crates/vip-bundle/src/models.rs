//! The quadratic models (8) to (12) of the report, at one point.

use ndarray::{Array1, Array2};
use pcmp_model::{Piece, Polynomial, Run, linalg};
use vip_model::Search;

/// This share of the largest eigenvalue keeps each part semidefinite despite rounding.
const LEAST_CURVATURE: f64 = 1e-12;

/// `T = -F` and its Jacobian at `center`. With `d = x - center` and the symmetric part `S`, model (8)
/// is `τ(x) = level + T'd + 1/2 d'Sd`.
#[derive(Clone, Debug)]
pub(crate) struct Models {
    pub(crate) center: Array1<f64>,
    pub(crate) slope: Array1<f64>,
    /// The split (9): `S = plus - minus`, both positive semidefinite.
    pub(crate) plus: Array2<f64>,
    pub(crate) minus: Array2<f64>,
    /// The part of the Jacobian that no potential has.
    pub(crate) skew: Array2<f64>,
}

impl Models {
    pub(crate) fn at(search: &Search, center: Array1<f64>) -> Option<Self> {
        let slope = -search.value(center.view())?;
        let jacobian = -search.jacobian(center.view()).to_dense();
        search.run().on_matrix(center.len(), move || Self::split(center, slope, &jacobian))
    }

    fn split(center: Array1<f64>, slope: Array1<f64>, jacobian: &Array2<f64>) -> Option<Self> {
        let (values, vectors) = linalg::eigh((0.5 * (jacobian + &jacobian.t())).view())?;
        let floor = LEAST_CURVATURE * linalg::max_norm(values.view());
        let part = |sign: f64| {
            (&vectors * &values.mapv(|value| (sign * value).max(floor))).dot(&vectors.t())
        };
        Some(Self {
            center,
            slope,
            plus: part(1.0),
            minus: part(-1.0),
            skew: 0.5 * (jacobian - &jacobian.t()),
        })
    }

    /// `τ(center)` as (8) has it, where `τ` is zero at the origin.
    pub(crate) fn printed_level(&self) -> f64 {
        self.slope.dot(&self.center)
            - 0.5 * self.center.dot(&(&self.plus - &self.minus).dot(&self.center))
    }

    /// The convex model (11), above `τ`.
    pub(crate) fn convex(&self, level: f64, run: &Run) -> Option<Piece> {
        self.piece(self.plus.clone(), self.slope.clone(), level, run)
    }

    /// The negative of the concave model (12), with `extra` curvature.
    pub(crate) fn negated_concave(&self, level: f64, extra: f64, run: &Run) -> Option<Piece> {
        self.piece(&self.minus + extra * Array2::eye(self.center.len()), -&self.slope, -level, run)
    }

    /// `level + slope'd + 1/2 d'Hd`, multiplied out without loss.
    fn piece(
        &self,
        hessian: Array2<f64>,
        slope: Array1<f64>,
        level: f64,
        run: &Run,
    ) -> Option<Piece> {
        let n = self.center.len();
        let center = self.center.clone();
        run.on_matrix(n, move || {
            let d = |j: usize| Polynomial::variable(j) - Polynomial::constant(center[j]);
            let mut sum = Polynomial::constant(level);
            for i in 0..n {
                let row = (0..n).fold(Polynomial::constant(slope[i]), |row, j| {
                    row + d(j) * (0.5 * hessian[[i, j]])
                });
                sum = sum + row.checked_mul(&d(i))?;
            }
            Piece::from_polynomial(n, &sum).ok()
        })
    }
}
