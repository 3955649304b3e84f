//! Evidence about a set that constraints define: that it holds a point, that it is empty, or that it
//! holds a ray along which the objective is unbounded.

mod empty;
mod point;
mod ray;

pub use empty::{Deduction, Empty, Multipliers, Tangent};
pub use point::{Feasible, Margins};
pub use ray::Ray;

use crate::conditions::points;
use crate::{Entries, Function, Interval};

/// The points within the bounds that meet the rows and the constraints.
#[expect(missing_debug_implementations, reason = "a function has nothing to show")]
pub struct Set<'a> {
    /// Each variable's lower and upper bound.
    pub bounds: Vec<(f64, f64)>,
    /// The linear constraints.
    pub rows: Vec<Row<'a>>,
    /// The other constraints.
    pub constraints: Vec<Constraint<'a>>,
}

/// `lower <= Σ entry * x[j] <= upper`.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    /// The pairs `(j, entry)`.
    pub terms: &'a [(usize, f64)],
    /// It may be minus infinity.
    pub lower: f64,
    /// It may be infinite.
    pub upper: f64,
}

/// What the outputs of a function must be.
#[derive(Clone, Copy)]
#[expect(missing_debug_implementations, reason = "a function has nothing to show")]
pub enum Constraint<'a> {
    /// At most zero, for a function of one output whose convexity was verified when it was built.
    Convex(&'a dyn Function),
    /// At most zero.
    AtMostZero(&'a dyn Function),
    /// Zero.
    Zero(&'a dyn Function),
}

/// The values at the point `x`. A function without ranges is taken at its word, here and below.
fn values_at(function: &dyn Function, x: &[f64]) -> Option<Vec<Interval>> {
    let values = function.value_ranges(&points(x)).unwrap_or_else(|| points(&function.values(x)));
    (values.len() == function.n_outputs()).then_some(values)
}

fn slopes_at(function: &dyn Function, x: &[f64]) -> Option<Entries<Interval>> {
    function.derivative_ranges(&points(x)).or_else(|| {
        let slopes = function.derivatives(x)?.into_iter();
        Some(slopes.map(|(i, j, slope)| (i, j, Interval::point(slope))).collect())
    })
}

/// The Hessian of a function of one output, if that is known to be quadratic.
fn constant_hessian(function: &dyn Function, x: &[f64]) -> Option<Entries<Interval>> {
    (function.n_outputs() == 1 && function.has_degree(2)).then_some(())?;
    function.second_derivative_ranges(&points(x), &[Interval::point(1.0)])
}
