//! The part of a singular point along which no condition changes.
//!
//! A method may drift far along such directions, since nothing holds it back. The rounding of that part must not
//! hide a contradiction, so the conditions are examined without it.

use super::correction::{Linearization, ROUNDING, equilibrate, term_sizes};
use crate::Search;
use ndarray::Array1;
use pcmp_model::linalg::{Regularized, Sparse};

/// A condition of an entry on a bound counts as an equation below this share of its terms. That is well above
/// what a correction for rounding errors can change it by.
const UNSETTLED: f64 = 1e-10;

/// Without the flat part, equations that agree must hold to this share of their data.
const CONSISTENT: f64 = 4.0 * ROUNDING;

/// The point itself must then still meet each that has a constant to this share of its data.
const MET: f64 = 1e-8;

pub(super) struct Flat<'a> {
    here: &'a Linearization<'a>,
    /// The point without its flat part. It may lie outside the bounds.
    pub(super) nearer: Array1<f64>,
    is_equation: Vec<bool>,
    /// The equations' slopes by the entries that are not on a bound, times `factors` and `units`.
    least_squares: Regularized,
    factors: Array1<f64>,
    units: Array1<f64>,
}

impl<'a> Flat<'a> {
    /// Moves the entries that are not on a bound toward the origin, as far as that changes no equation to
    /// first order.
    pub(super) fn of(search: &Search, here: &'a Linearization<'a>) -> Option<Self> {
        let (w, bounds) = (&here.at.w, here.kkt.bounds());
        let is_free = |j: usize| bounds.lower[j] < w[j] && w[j] < bounds.upper[j];
        let is_equation = |i: usize| {
            bounds.lower[i] < bounds.upper[i] && here.at.h[i].abs() <= UNSETTLED * here.sizes[i]
        };
        let is_equation: Vec<bool> = (0..w.len()).map(is_equation).collect();
        let slopes =
            here.jacobian.map(|i, j, slope| if is_equation[i] && is_free(j) { slope } else { 0.0 });
        let (factors, units) = equilibrate(&slopes, &here.sizes);
        let matrix: Sparse = slopes.map(|i, j, slope| factors[i] * slope * units[j]);
        let least_squares = Regularized::new(&matrix, here.flat(), search.run())?;

        let origin = bounds.clamp(Array1::zeros(w.len()).view());
        let project = |way: Array1<f64>| least_squares.solve(matrix.times(way.view()).view());
        // The second projection removes what the error of differences lets through the first.
        let way = project(project((w - &origin) / &units)?)? * &units;
        let nearer =
            Array1::from_shape_fn(w.len(), |j| if is_free(j) { origin[j] + way[j] } else { w[j] });
        Some(Self { here, nearer, is_equation, least_squares, factors, units })
    }

    /// Whether the equations have a common solution at the nearer point, where rounding hides far less, and the
    /// point itself meets them well.
    pub(super) fn is_consistent(&self, search: &Search) -> Option<bool> {
        let Self { here, nearer, .. } = self;
        let h = search.iterate(nearer.clone())?.h;
        let of_equations =
            Array1::from_shape_fn(h.len(), |i| if self.is_equation[i] { h[i] } else { 0.0 });
        let step = self.least_squares.solve((of_equations * &self.factors).view())? * &self.units;
        let leftover = &h - here.jacobian.times(step.view());
        let constants = (&h - here.jacobian.times(nearer.view())).abs();
        let data = term_sizes(&here.jacobian, nearer) + &constants;
        let has_constant = |i: usize| constants[i] > ROUNDING * data[i];
        // An equation without a constant may have no terms left, so its variables take their sizes from the others.
        let mut sizes = here.at.w.abs();
        let mut has_size = vec![false; h.len()];
        for &(i, j, slope) in here.jacobian.entries().iter().filter(|entry| has_constant(entry.0)) {
            (sizes[j], has_size[j]) = (sizes[j].min(data[i] / slope.abs()), true);
        }
        sizes.iter_mut().zip(has_size).for_each(|(size, has_size)| *size *= f64::from(has_size));
        let borrowed = term_sizes(&here.jacobian, &sizes);
        let agrees = |i: usize| {
            h[i].abs() <= UNSETTLED * here.sizes[i]
                && leftover[i].abs() <= CONSISTENT * (data[i] + borrowed[i])
                && (!has_constant(i) || here.at.h[i].abs() <= MET * data[i])
        };
        Some((0..h.len()).filter(|&i| self.is_equation[i] && here.sizes[i] > 0.0).all(agrees))
    }

    /// The last point on the way to the nearer one that keeps the bounds, and the other conditions' signs.
    pub(super) fn last_allowed(&self) -> Array1<f64> {
        let (at, bounds) = (&self.here.at, self.here.kkt.bounds());
        let way = &self.nearer - &at.w;
        let changes = self.here.jacobian.times(way.view());
        let reach = |i: usize| {
            let end = if way[i] < 0.0 { bounds.lower[i] } else { bounds.upper[i] };
            let has_sign = !self.is_equation[i] && bounds.lower[i] < bounds.upper[i];
            [(end - at.w[i]) / way[i], if has_sign { -at.h[i] / changes[i] } else { 1.0 }]
        };
        let share = (0..way.len()).flat_map(reach).filter(|&share| share > 0.0).fold(1.0, f64::min);
        bounds.clamp(if share == 1.0 { self.nearer.clone() } else { share * way + &at.w }.view())
    }
}
