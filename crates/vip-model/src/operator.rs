//! Operators: closures, affine maps, and the trait for others.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use pcmp_model::linalg::Sparse;
use pcmp_model::{Interval, ModelError};
use std::fmt;

/// A map from `R^n` to itself.
pub trait Operator: Send + Sync {
    /// `n`.
    fn dimension(&self) -> usize;

    /// The value at `x`. Where the operator is undefined it returns NaN or infinity, and the
    /// solvers shorten their step.
    fn value(&self, x: ArrayView1<f64>) -> Array1<f64>;

    /// The Jacobian at `x`. With `None`, the solvers take differences within the bounds.
    fn jacobian(&self, _x: ArrayView1<f64>) -> Option<Sparse> {
        None
    }

    /// The operator as `Mx + q`, if it is known to be affine.
    fn as_affine(&self) -> Option<&Affine> {
        None
    }

    /// Whether that component is known to be affine, with an exact [`jacobian`](Self::jacobian). A proof
    /// that there is no solution rests on such components.
    fn is_affine_in_component(&self, _component: usize) -> bool {
        self.as_affine().is_some()
    }

    /// Ranges that hold the values on the box `x`. Only operators that have them, and
    /// [`jacobian_ranges`](Self::jacobian_ranges), can have all their solutions proved found.
    fn value_ranges(&self, _x: &[Interval]) -> Option<Vec<Interval>> {
        None
    }

    /// Ranges that hold the Jacobian's nonzero entries on the box `x`, as `(row, column, range)`.
    fn jacobian_ranges(&self, _x: &[Interval]) -> Option<Vec<(usize, usize, Interval)>> {
        None
    }
}

/// `Mx + q`.
#[derive(Clone, Debug, PartialEq)]
pub struct Affine {
    matrix: Sparse,
    offset: Array1<f64>,
}

impl Affine {
    /// From a sparse `M`, and `q`.
    pub fn new(matrix: Sparse, offset: Array1<f64>) -> Result<Self, ModelError> {
        ModelError::check_length("M", offset.len(), matrix.size())?;
        ModelError::check_numbers("M", matrix.entries().iter().map(|triple| &triple.2))?;
        ModelError::check_numbers("q", &offset)?;
        Ok(Self { matrix, offset })
    }

    /// From a dense `M`, and `q`.
    pub fn dense(matrix: ArrayView2<f64>, offset: Array1<f64>) -> Result<Self, ModelError> {
        ModelError::check_length("a row of M", matrix.nrows(), matrix.ncols())?;
        Self::new(Sparse::from_dense(matrix), offset)
    }

    /// `M`.
    pub fn matrix(&self) -> &Sparse {
        &self.matrix
    }

    /// `q`.
    pub fn offset(&self) -> ArrayView1<'_, f64> {
        self.offset.view()
    }
}

impl Operator for Affine {
    fn dimension(&self) -> usize {
        self.offset.len()
    }

    fn value(&self, x: ArrayView1<f64>) -> Array1<f64> {
        self.matrix.times(x) + &self.offset
    }

    fn jacobian(&self, _x: ArrayView1<f64>) -> Option<Sparse> {
        Some(self.matrix.clone())
    }

    fn as_affine(&self) -> Option<&Affine> {
        Some(self)
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        let mut ranges: Vec<Interval> = self.offset.iter().map(|&q| Interval::point(q)).collect();
        for &(i, j, entry) in self.matrix.entries() {
            ranges[i] = ranges[i] + Interval::point(entry) * *x.get(j)?;
        }
        Some(ranges)
    }

    fn jacobian_ranges(&self, _x: &[Interval]) -> Option<Vec<(usize, usize, Interval)>> {
        let entries = self.matrix.entries().iter();
        Some(entries.map(|&(i, j, entry)| (i, j, Interval::point(entry))).collect())
    }
}

type Closure<T> = Box<dyn Fn(ArrayView1<f64>) -> T + Send + Sync>;

/// An operator given by a closure.
pub struct Function {
    dimension: usize,
    value: Closure<Array1<f64>>,
    jacobian: Option<Closure<Sparse>>,
}

impl Function {
    /// The operator `value` on `dimension` variables, differentiated by differences.
    pub fn new(
        dimension: usize,
        value: impl Fn(ArrayView1<f64>) -> Array1<f64> + Send + Sync + 'static,
    ) -> Self {
        Self { dimension, value: Box::new(value), jacobian: None }
    }

    /// Supplies the Jacobian as a dense matrix.
    pub fn with_jacobian(
        self,
        jacobian: impl Fn(ArrayView1<f64>) -> Array2<f64> + Send + Sync + 'static,
    ) -> Self {
        self.with_sparse_jacobian(move |x| Sparse::from_dense(jacobian(x).view()))
    }

    /// Supplies the Jacobian as a sparse matrix.
    pub fn with_sparse_jacobian(
        self,
        jacobian: impl Fn(ArrayView1<f64>) -> Sparse + Send + Sync + 'static,
    ) -> Self {
        Self { jacobian: Some(Box::new(jacobian)), ..self }
    }
}

impl Operator for Function {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn value(&self, x: ArrayView1<f64>) -> Array1<f64> {
        (self.value)(x)
    }

    fn jacobian(&self, x: ArrayView1<f64>) -> Option<Sparse> {
        self.jacobian.as_ref().map(|jacobian| jacobian(x))
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("dimension", &self.dimension).finish_non_exhaustive()
    }
}
