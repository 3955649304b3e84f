//! The one trait through which solvers and checks see a user's functions.

use crate::Interval;

/// A sparse matrix as `(row, column, entry)`. Repeated positions add up.
pub type Entries<T = f64> = Vec<(usize, usize, T)>;

/// A function of several variables, with one or more outputs.
///
/// Only the values are required. Solvers take differences where derivatives are missing. A function
/// without ranges, such as a closure, can be solved, but nothing about it can be proved.
pub trait Function: Send + Sync {
    /// The number of outputs.
    fn n_outputs(&self) -> usize;

    /// The outputs at `x`: NaN or infinite where the function is undefined.
    fn values(&self, x: &[f64]) -> Vec<f64>;

    /// The Jacobian at `x`, with a row for each output. At a kink it is that of one side.
    fn derivatives(&self, _x: &[f64]) -> Option<Entries> {
        None
    }

    /// The sum of the outputs' Hessians at `x`, with these `weights`. It lists both triangles.
    fn second_derivatives(&self, _x: &[f64], _weights: &[f64]) -> Option<Entries> {
        None
    }

    /// A bound on the degree of one output, if that is known to be a polynomial with exact
    /// [`derivatives`](Self::derivatives). Proofs rest on it.
    fn degree(&self, _output: usize) -> Option<usize> {
        None
    }

    /// The ranges of the [`values`](Self::values) on the box `x`.
    fn value_ranges(&self, _x: &[Interval]) -> Option<Vec<Interval>> {
        None
    }

    /// The ranges of the [`derivatives`](Self::derivatives) on the box `x`. At a kink they hold the
    /// slopes of both sides, and are not continuous.
    fn derivative_ranges(&self, _x: &[Interval]) -> Option<Entries<Interval>> {
        None
    }

    /// The ranges of the [`second_derivatives`](Self::second_derivatives) on the box `x`.
    fn second_derivative_ranges(
        &self,
        _x: &[Interval],
        _weights: &[Interval],
    ) -> Option<Entries<Interval>> {
        None
    }

    /// Whether every output is known to be a polynomial of at most this degree.
    fn has_degree(&self, degree: usize) -> bool {
        (0..self.n_outputs()).all(|output| self.degree(output).is_some_and(|own| own <= degree))
    }
}
