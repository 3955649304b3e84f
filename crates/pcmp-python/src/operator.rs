//! Operators and pieces that are not text: sparse matrices and Python callables.

use crate::input::refusal;
use crate::session::{Failure, Session};
use numpy::{PyReadonlyArray1, ToPyArray};
use pcmp_model::linalg::Sparse;
use pyo3::prelude::*;
use std::sync::Arc;
use vip_model::{Affine, Operator};

/// Rows, columns and entries.
#[derive(FromPyObject)]
pub(crate) struct Triples<'py>(
    PyReadonlyArray1<'py, usize>,
    PyReadonlyArray1<'py, usize>,
    PyReadonlyArray1<'py, f64>,
);

impl Triples<'_> {
    fn to_sparse(&self, size: usize) -> Sparse {
        let mut matrix = Sparse::new(size);
        let Self(rows, columns, entries) = self;
        for ((&i, &j), &entry) in
            rows.as_array().iter().zip(columns.as_array()).zip(entries.as_array())
        {
            matrix.add(i, j, entry);
        }
        matrix
    }
}

#[derive(FromPyObject)]
pub(crate) enum OperatorInput<'py> {
    Affine(Triples<'py>, PyReadonlyArray1<'py, f64>),
    Callable(usize, Py<PyAny>, Option<Py<PyAny>>),
}

impl OperatorInput<'_> {
    pub(crate) fn build(self, session: &Session) -> PyResult<Arc<dyn Operator>> {
        Ok(match self {
            Self::Affine(triples, offset) => {
                let offset = offset.as_array().to_owned();
                Arc::new(Affine::new(triples.to_sparse(offset.len()), offset).map_err(refusal)?)
            }
            Self::Callable(dimension, value, jacobian) => {
                Arc::new(Callable { dimension, value, jacobian, failure: session.failure.clone() })
            }
        })
    }
}

/// A piece's position, its value as an array of one entry, and its gradient as a matrix of one row.
#[derive(FromPyObject)]
pub(crate) struct PieceInput(usize, Py<PyAny>, Option<Py<PyAny>>);

impl PieceInput {
    pub(crate) fn build(self, session: &Session) -> (usize, Arc<dyn Operator>) {
        let Self(position, value, jacobian) = self;
        (
            position,
            Arc::new(Callable { dimension: 1, value, jacobian, failure: session.failure.clone() }),
        )
    }
}

struct Callable {
    /// The number of outputs.
    dimension: usize,
    value: Py<PyAny>,
    jacobian: Option<Py<PyAny>>,
    failure: Arc<Failure>,
}

impl Callable {
    /// After an exception, nothing is called again.
    fn call<T>(
        &self,
        function: &Py<PyAny>,
        x: &[f64],
        convert: impl FnOnce(Bound<'_, PyAny>) -> PyResult<T>,
    ) -> Option<T> {
        if self.failure.is_raised() {
            return None;
        }
        Python::attach(|py| {
            let outcome = function.bind(py).call1((x.to_pyarray(py),)).and_then(convert);
            outcome.map_err(|exception| self.failure.raise(exception)).ok()
        })
    }
}

impl Operator for Callable {
    fn n_outputs(&self) -> usize {
        self.dimension
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        self.call(&self.value, x, |value| {
            Ok(value.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
        })
        .unwrap_or_else(|| vec![f64::NAN; self.dimension])
    }

    fn derivatives(&self, x: &[f64]) -> Option<Vec<(usize, usize, f64)>> {
        self.call(self.jacobian.as_ref()?, x, |triples| {
            Ok(triples.extract::<Triples>()?.to_sparse(x.len()).entries().to_vec())
        })
    }
}
