//! From a [`Piece`] as it was given to a [`Quadratic`] in a frame.

use super::{Frame, General, Quadratic};
use crate::problem::hessian::hessian_parts;
use crate::problem::piece::Form;
use crate::problem::polynomial;
use crate::{Piece, linalg};
use ndarray::Array1;

/// `normal'x = at`, by the nonzero entries of the normal.
type Equation = (Vec<(usize, f64)>, f64);

impl Piece {
    /// The same function of the frame's coordinates. Each coefficient is rounded on its own, so
    /// its error is relative to itself and not to the distance of the frame from the origin.
    ///
    /// The products take a dense matrix, so for thousands use a [`SparseQuadratic`](super::SparseQuadratic).
    pub fn in_frame(&self, frame: &Frame) -> Quadratic {
        if !self.is_quadratic() {
            return Quadratic::of_general(General::new(self, frame));
        }
        let (origin, scale) = (frame.origin(), frame.scale());
        let n = self.dimension();
        let mut coefficients = vec![0.0; 2 * n];
        let (diagonal, linear) = coefficients.split_at_mut(n);
        let mut coupling = None;
        if let Form::Distance { center, weight, .. } = &self.form {
            for (j, center) in center.iter().enumerate() {
                diagonal[j] = 2.0 * weight * scale[j] * scale[j];
                linear[j] = 2.0 * weight * (origin[j] - center) * scale[j];
            }
        } else {
            let gradient = self.gradient(origin);
            linear.iter_mut().enumerate().for_each(|(j, slope)| *slope = gradient[j] * scale[j]);
        }
        if let Form::Terms { terms, .. } = &self.form {
            coupling = hessian_parts(terms, diagonal, |j| scale[j]);
        }
        let constant = match &self.form {
            Form::Terms { terms, .. } => polynomial::value(terms, origin),
            _ => self.value(origin),
        };
        Quadratic::new(coefficients, coupling, constant)
    }

    /// If the least value is zero, the equations of where it is taken.
    pub(crate) fn zero_set(&self) -> Option<Vec<Equation>> {
        let mut bottom = Array1::zeros(self.dimension());
        let local = self.in_frame(&Frame::at(bottom.clone()));
        let only_slopes = |j: usize| local.diagonal()[j] == 0.0 && local.linear()[j] != 0.0;
        if local.constant() < 0.0 || local.is_affine() || (0..bottom.len()).any(only_slopes) {
            return None;
        }
        bottom += &local.principal_axes().bottom()?.0;
        // One step of refinement leaves only the rounding of the point itself.
        bottom -= &local.principal_axes().pseudo_solve(self.gradient(bottom.view()).view()).0;
        let reach = linalg::max_norm((local.diagonal().sqrt() * &bottom).view());
        let noise = bottom.len() as f64 * (4.0 * f64::EPSILON * reach).powi(2);
        let equation = |axis| {
            let mut normal = Array1::zeros(bottom.len());
            for (j, entry) in axis {
                normal[j] = entry;
            }
            normal /= linalg::max_norm(normal.view());
            let at = normal.dot(&bottom);
            (normal.into_iter().enumerate().filter(|term| term.1 != 0.0).collect(), at)
        };
        (self.value(bottom.view()).abs() <= noise)
            .then(|| local.principal_axes().factor().map(equation).collect())
    }
}
