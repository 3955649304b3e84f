//! Smooth functions of the leader's and the follower's variables together.

mod combined;
mod differences;

pub(crate) use differences::differences;

use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::MAX_DENSE_VARIABLES;
use std::fmt;
use std::sync::Arc;

/// Near the cube root of the rounding unit, which is best for central differences.
const CENTRAL_STEP: f64 = 1e-6;

/// The step for differences of slopes, which may be differences themselves: the fourth root of the
/// rounding unit.
pub(crate) const SECOND_STEP: f64 = 1e-4;

/// A sparse matrix, as `(row, column, entry)`. Repeated positions add up.
pub(crate) type Entries = Vec<(usize, usize, f64)>;

type Closure<T> = Arc<dyn Fn(ArrayView1<f64>) -> T + Send + Sync>;
type Curvatures = Arc<dyn Fn(ArrayView1<f64>, ArrayView1<f64>) -> Option<Entries> + Send + Sync>;

/// A smooth function of `(x, y)`, with one or more outputs. Where it is undefined it returns NaN.
#[derive(Clone)]
pub struct Map {
    n_outputs: usize,
    value: Closure<Array1<f64>>,
    slopes: Option<Closure<Option<Entries>>>,
    curvatures: Option<Curvatures>,
    degree: Option<usize>,
}

impl Map {
    /// The closure `value`, differentiated by differences.
    pub fn new(
        n_outputs: usize,
        value: impl Fn(ArrayView1<f64>) -> Array1<f64> + Send + Sync + 'static,
    ) -> Self {
        Self { n_outputs, value: Arc::new(value), slopes: None, curvatures: None, degree: None }
    }

    /// Supplies the Jacobian, with one row for each output.
    pub fn with_jacobian(
        self,
        jacobian: impl Fn(ArrayView1<f64>) -> Array2<f64> + Send + Sync + 'static,
    ) -> Self {
        let n_outputs = self.n_outputs;
        self.with_slopes(move |v| {
            Some(jacobian(v))
                .filter(|matrix| matrix.dim() == (n_outputs, v.len()))
                .map(|matrix| entries_of(&matrix))
        })
    }

    /// Supplies the Jacobian as `(output, variable, slope)`. Repeated positions add up.
    pub fn with_sparse_jacobian(
        self,
        jacobian: impl Fn(ArrayView1<f64>) -> Vec<(usize, usize, f64)> + Send + Sync + 'static,
    ) -> Self {
        self.with_slopes(move |v| Some(jacobian(v)))
    }

    /// Supplies second derivatives. Given a point and a weight for each output, `hessian` returns the
    /// weighted sum of the outputs' Hessians as `(variable, variable, entry)`, both triangles. Without
    /// them, or where it returns `None`, differences of the Jacobian stand in.
    pub fn with_hessian(
        self,
        hessian: impl Fn(ArrayView1<f64>, ArrayView1<f64>) -> Option<Vec<(usize, usize, f64)>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self { curvatures: Some(Arc::new(hessian)), ..self }
    }

    pub(crate) fn with_slopes(
        self,
        slopes: impl Fn(ArrayView1<f64>) -> Option<Entries> + Send + Sync + 'static,
    ) -> Self {
        Self { slopes: Some(Arc::new(slopes)), ..self }
    }

    /// Promises that every output is a polynomial of at most this degree, with an exact Jacobian.
    /// A proof rests on the promise.
    pub fn with_degree(self, degree: usize) -> Self {
        Self { degree: self.slopes.as_ref().map(|_| degree), ..self }
    }

    /// `matrix v + offset`.
    pub fn affine(matrix: Array2<f64>, offset: Array1<f64>) -> Self {
        let own = matrix.clone();
        let n_outputs = offset.len();
        let value = move |v: ArrayView1<f64>| match own.dim() == (n_outputs, v.len()) {
            true => own.dot(&v) + &offset,
            false => Array1::zeros(0),
        };
        let slopes = entries_of(&matrix);
        Self::new(n_outputs, value).with_sparse_jacobian(move |_| slopes.clone()).with_degree(1)
    }

    /// The one output `1/2 v'Qv + linear'v + constant`, for `Q = hessian`.
    pub fn quadratic(hessian: Array2<f64>, linear: Array1<f64>, constant: f64) -> Self {
        let symmetric = if hessian.is_square() { 0.5 * (&hessian + &hessian.t()) } else { hessian };
        let curvatures = entries_of(&symmetric);
        let gradient = Self::affine(symmetric, linear.clone());
        let own = gradient.clone();
        let value = move |v: ArrayView1<f64>| {
            own.value(v)
                .map(|slope| 0.5 * (slope + &linear).dot(&v) + constant)
                .into_iter()
                .collect()
        };
        let jacobian = move |v: ArrayView1<f64>| (gradient.value)(v).insert_axis(ndarray::Axis(0));
        Self::new(1, value)
            .with_jacobian(jacobian)
            .with_hessian(move |_, weights| Some(scaled(curvatures.clone(), weights[0])))
            .with_degree(2)
    }

    /// The number of outputs.
    pub fn n_outputs(&self) -> usize {
        self.n_outputs
    }

    /// The outputs at `v`, unless one is undefined.
    pub fn value(&self, v: ArrayView1<f64>) -> Option<Array1<f64>> {
        Some((self.value)(v)).filter(|value| {
            value.len() == self.n_outputs && value.iter().all(|entry| entry.is_finite())
        })
    }

    pub(crate) fn n_returned(&self, v: ArrayView1<f64>) -> usize {
        (self.value)(v).len()
    }

    pub(crate) fn has_degree(&self, degree: usize) -> bool {
        self.n_outputs == 0 || self.degree.is_some_and(|own| own <= degree)
    }

    pub(crate) fn has_exact_curvatures(&self) -> bool {
        self.curvatures.is_some()
    }

    /// The Jacobian at `v`. Differences stand in for one that is missing or not finite.
    pub(crate) fn slopes(&self, v: ArrayView1<f64>) -> Option<Entries> {
        let exact = self.slopes.as_ref().and_then(|slopes| slopes(v));
        let exact = exact
            .filter(|entries| entries.iter().all(|&(i, j, _)| i < self.n_outputs && j < v.len()));
        match exact {
            Some(entries) if entries.iter().all(|entry| entry.2.is_finite()) => Some(entries),
            // Differences take a value for each variable.
            Some(_) if v.len() > MAX_DENSE_VARIABLES => None,
            _ => Some(entries_of(&differences(|v| self.value(v), v, v.len(), CENTRAL_STEP)?)),
        }
    }

    /// The [`slopes`](Self::slopes) as a dense matrix.
    pub(crate) fn jacobian(&self, v: ArrayView1<f64>) -> Option<Array2<f64>> {
        let mut matrix = Array2::zeros((self.n_outputs, v.len()));
        self.slopes(v)?.into_iter().for_each(|(i, j, entry)| matrix[[i, j]] += entry);
        Some(matrix)
    }

    /// Each output's nonzero slopes, by variable.
    pub(crate) fn gradients(&self, v: ArrayView1<f64>) -> Option<Vec<Vec<(usize, f64)>>> {
        let mut rows = vec![Vec::new(); self.n_outputs];
        let slopes = self.slopes(v)?.into_iter().filter(|entry| entry.2 != 0.0);
        slopes.for_each(|(i, j, entry)| rows[i].push((j, entry)));
        Some(rows)
    }

    /// The sum of the outputs' Hessians with these `weights`. Entries that are not finite are left out.
    pub(crate) fn curvatures(
        &self,
        v: ArrayView1<f64>,
        weights: ArrayView1<f64>,
    ) -> Option<Entries> {
        if self.has_degree(1) {
            return Some(Vec::new());
        }
        if let Some(mut exact) = self.curvatures.as_ref().and_then(|exact| exact(v, weights)) {
            exact.retain(|&(i, j, entry)| entry.is_finite() && i.max(j) < v.len());
            return Some(exact);
        }
        if v.len() > MAX_DENSE_VARIABLES {
            return Some(Vec::new());
        }
        let gradient = |v: ArrayView1<f64>| {
            let mut sum = Array1::zeros(v.len());
            self.slopes(v)?.into_iter().for_each(|(i, j, slope)| sum[j] += weights[i] * slope);
            Some(sum)
        };
        let hessian = differences(gradient, v, v.len(), SECOND_STEP)?;
        Some(entries_of(&(0.5 * (&hessian + &hessian.t()))))
    }
}

fn entries_of(matrix: &Array2<f64>) -> Entries {
    matrix
        .indexed_iter()
        .filter(|entry| *entry.1 != 0.0)
        .map(|((i, j), &entry)| (i, j, entry))
        .collect()
}

pub(crate) fn scaled(mut entries: Entries, factor: f64) -> Entries {
    entries.iter_mut().for_each(|entry| entry.2 *= factor);
    entries
}

impl Default for Map {
    /// The map without outputs.
    fn default() -> Self {
        Self::new(0, |_| Array1::zeros(0)).with_sparse_jacobian(|_| Vec::new())
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Map")
            .field("n_outputs", &self.n_outputs)
            .field("degree", &self.degree)
            .finish_non_exhaustive()
    }
}
