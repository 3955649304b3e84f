//! Operators that are given as a matrix or as a closure.

use crate::Operator;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, aview1};
use pcmp_model::functions::{constant_ranges, linear_ranges};
use pcmp_model::linalg::Sparse;
use pcmp_model::pcmp_check::Entries;
use pcmp_model::{Interval, ModelError};
use std::fmt;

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
    fn n_outputs(&self) -> usize {
        self.offset.len()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        (self.matrix.times(aview1(x)) + &self.offset).to_vec()
    }

    fn derivatives(&self, _x: &[f64]) -> Option<Entries> {
        Some(self.matrix.entries().to_vec())
    }

    fn degree(&self, _output: usize) -> Option<usize> {
        Some(1)
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        linear_ranges(self.matrix.entries(), self.offset.iter().copied(), x)
    }

    fn derivative_ranges(&self, _x: &[Interval]) -> Option<Entries<Interval>> {
        Some(constant_ranges(self.matrix.entries()))
    }
}

type Closure<T> = Box<dyn Fn(ArrayView1<f64>) -> T + Send + Sync>;

/// An operator given by a closure. It has no ranges, so the evidence for its solutions is numerical.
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
    fn n_outputs(&self) -> usize {
        self.dimension
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        (self.value)(aview1(x)).to_vec()
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        self.jacobian.as_ref().map(|jacobian| jacobian(aview1(x)).entries().to_vec())
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("dimension", &self.dimension).finish_non_exhaustive()
    }
}
