//! Steps toward a solution without strict complementarity.
//!
//! Where both a slack and its condition vanish, corrections switch between the two, and stall. Demanding both
//! gives more equations than unknowns, on which Gauss-Newton steps converge.

use super::correction::{Linearization, equilibrate, term_sizes};
use ndarray::Array1;
use pcmp_model::Run;
use pcmp_model::linalg::Regularized;

/// A slack or a condition is taken to vanish within this many times what the stalled corrections change it by.
const REACH: f64 = 100.0;

/// The next point from `here`, where the corrections have had about these `lengths`.
pub(super) fn step(here: &Linearization, lengths: &Array1<f64>, run: &Run) -> Option<Array1<f64>> {
    let (at, bounds) = (&here.at, here.kkt.bounds());
    let end = |j: usize| {
        [bounds.lower[j], bounds.upper[j]]
            .into_iter()
            .find(|end| (at.w[j] - end).abs() <= REACH * lengths[j])
    };
    let ends: Vec<Option<f64>> = (0..at.w.len()).map(end).collect();
    let on_ends = Array1::from_shape_fn(ends.len(), |j| ends[j].unwrap_or(at.w[j]));
    let changes = REACH * (term_sizes(&here.jacobian, lengths) + &here.levels);
    let is_equation = |i: usize| {
        ends[i].is_none() || (bounds.lower[i] < bounds.upper[i] && at.h[i].abs() <= changes[i])
    };
    let predicted = &at.h + here.jacobian.times((&on_ends - &at.w).view());
    let rhs =
        Array1::from_shape_fn(ends.len(), |i| if is_equation(i) { -predicted[i] } else { 0.0 });
    let slopes = here
        .jacobian
        .map(|i, j, slope| if is_equation(i) && ends[j].is_none() { slope } else { 0.0 });
    let (factors, units) = equilibrate(&slopes, &here.sizes);
    let matrix = slopes.map(|i, j, slope| factors[i] * slope * units[j]);
    let step = Regularized::new(&matrix, here.flat(), run)?.solve((rhs * factors).view())? * units;
    Some(bounds.clamp((on_ends + step).view()))
}
