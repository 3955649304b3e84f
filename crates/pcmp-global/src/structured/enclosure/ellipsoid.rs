//! The box around an ellipsoid whose axes are tilted, which propagation cannot see.

use ndarray::Array1;
use pcmp_model::linalg::Cholesky;
use pcmp_model::scaled::{Bounds, Frame};
use pcmp_model::{Piece, Side};

/// The inverse may be off by this share. The box is wider by ten times that.
const INVERSE_ERROR: f64 = 1e-4;

/// Narrows `bounds` to where `function <= 0`, if that limits all of the function's variables.
pub(super) fn confine(function: &Piece, bounds: &mut Bounds) -> Option<()> {
    let mut center = bounds.clamp(Array1::zeros(function.dimension()).view());
    let mut local = function.in_frame(&Frame::at(center.clone()));
    local.coupling()?;
    let is_used = |&j: &usize| local.diagonal()[j] != 0.0 || local.linear()[j] != 0.0;
    let variables: Vec<usize> =
        (0..center.len()).filter(is_used).take(pcmp_model::MAX_DENSE_VARIABLES + 1).collect();
    let size = variables.len();
    pcmp_model::ModelError::check_dense("an ellipsoid", size).ok()?;

    // At a unit diagonal, so that the variables' units do not matter.
    let roots: Array1<f64> = variables.iter().map(|&j| local.diagonal()[j].sqrt()).collect();
    let mut hessian = ndarray::Array2::eye(size);
    let coupling = local.coupling()?;
    let place = |j: &usize| variables.binary_search(j).ok();
    let places: Vec<usize> = coupling.variables().iter().map(place).collect::<Option<_>>()?;
    for ((a, b), entry) in coupling.matrix().indexed_iter().filter(|entry| entry.0.0 != entry.0.1) {
        hessian[[places[a], places[b]]] = entry / roots[places[a]] / roots[places[b]];
    }
    let inverse = Cholesky::new(hessian.view())
        .filter(|_| roots.iter().all(|root| root.is_normal()))?
        .inverse()?;
    // The factor is exact for a matrix within `size² ε`, and the trace bounds the inverse's norm.
    if (size * size + 4) as f64 * f64::EPSILON * inverse.diag().sum() > INVERSE_ERROR {
        return None;
    }

    // About the centre, the first-order terms are small, and so are their errors.
    let slopes = |local: &pcmp_model::scaled::Quadratic| -> Array1<f64> {
        variables.iter().zip(&roots).map(|(&j, root)| local.linear()[j] / root).collect()
    };
    let step = inverse.dot(&slopes(&local)) / &roots;
    variables.iter().zip(step).for_each(|(&j, step)| center[j] -= step);
    local = function.in_frame(&Frame::at(center.clone()));
    let slopes = slopes(&local);
    let offset = slopes.dot(&inverse.dot(&slopes)).max(0.0).sqrt();
    let radius = (offset + (offset * offset - 2.0 * local.constant().min(0.0)).sqrt())
        * (1.0 + 10.0 * INVERSE_ERROR);
    for (k, &j) in variables.iter().enumerate() {
        let reach =
            radius * inverse[[k, k]].sqrt() / roots[k] + 4.0 * f64::EPSILON * center[j].abs();
        for side in [Side::Lower, Side::Upper].into_iter().filter(|_| reach.is_finite()) {
            bounds.narrow(j, side, center[j] + side.sign() * reach);
        }
    }
    Some(())
}
