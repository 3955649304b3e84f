//! Constraints that are not quadratic. Clarabel is given their tangents, and more are added while its point violates
//! them. This is the method of supporting hyperplanes (Veinott, 1967).

use ndarray::{Array1, ArrayView1};
use pcmp_model::linalg;
use pcmp_model::scaled::{Halfspace, Quadratic};

/// The most rounds of tangents in `n` variables. In two, a round gains more than half a digit.
pub(crate) fn max_rounds(n: usize) -> usize {
    60 + 20 * n.min(20)
}

/// A half-space that holds the set of one constraint.
#[derive(Clone, Debug)]
pub(crate) struct Tangent {
    /// The constraint's position among the curved ones.
    pub(crate) constraint: usize,
    /// Where the plane touches the function.
    pub(crate) point: Array1<f64>,
    /// Its normal has length 1, or is zero.
    pub(crate) plane: Halfspace,
    /// The tangent plane of the function was multiplied by this.
    pub(crate) factor: f64,
}

/// The tangents so far of those of some constraints that are not quadratic.
pub(crate) struct Tangents<'a> {
    /// Each with its position, and the point at which it has been least.
    functions: Vec<(usize, &'a Quadratic, Array1<f64>)>,
    pub(crate) list: Vec<Tangent>,
}

impl<'a> Tangents<'a> {
    /// None yet. The point `inner` should lie deep within the `constraints`.
    pub(crate) fn new(constraints: &'a [Quadratic], inner: impl Fn() -> Array1<f64>) -> Self {
        let general = constraints.iter().enumerate().filter(|entry| entry.1.general().is_some());
        Self { functions: general.map(|(k, g)| (k, g, inner())).collect(), list: Vec::new() }
    }

    pub(crate) fn is_needed(&self) -> bool {
        !self.functions.is_empty()
    }

    /// Adds the tangents that `z` lies farther outside than `allowed`, and tells whether there were any.
    ///
    /// A tangent is taken where the segment from the function's lowest point to `z` leaves the set. At `z` itself, the
    /// tangent of an exponential would cut off little.
    pub(crate) fn cut_off(&mut self, z: ArrayView1<f64>, allowed: f64) -> bool {
        let count = self.list.len();
        for (constraint, function, lowest) in &mut self.functions {
            let direction = &z - &*lowest;
            let step = function.exit_step(lowest.view(), direction.view(), 0.0).min(1.0);
            let points = [direction * step + &*lowest, z.to_owned()];
            let mut tangents = points.into_iter().map(|point| {
                let Halfspace { normal, offset } = function.tangent_below(point.view(), 0.0);
                let length = linalg::norm(normal.view());
                let factor = 1.0 / if length > 0.0 { length } else { offset.abs() };
                let plane = Halfspace { normal: normal * factor, offset: offset * factor };
                Tangent { constraint: *constraint, point, plane, factor }
            });
            self.list.extend(tangents.find(|tangent| tangent.plane.excess(z) > allowed));
            // The midpoint of two points outside may well be inside.
            for point in [0.5 * (&z + &*lowest), z.to_owned()] {
                if function.value(point.view()) < function.value(lowest.view()) {
                    *lowest = point;
                }
            }
        }
        self.list.len() > count
    }
}
