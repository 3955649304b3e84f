//! Smooth functions of the leader's and the follower's variables together.

mod closures;
mod combined;
mod differences;

pub(crate) use differences::differences;
pub(crate) use pcmp_model::pcmp_check::Entries;

use closures::{Amended, Closure, DenseQuadratic};
use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::MAX_DENSE_VARIABLES;
use pcmp_model::functions::Linear;
use pcmp_model::pcmp_check::Function;
use std::fmt;
use std::sync::Arc;

/// Near the cube root of the rounding unit, which is best for central differences.
const CENTRAL_STEP: f64 = 1e-6;

/// The step for differences of slopes, which may be differences themselves: the fourth root of the
/// rounding unit.
pub(crate) const SECOND_STEP: f64 = 1e-4;

/// A smooth function of `(x, y)`, with one or more outputs. Where it is undefined it returns NaN.
///
/// It is a shared [`Function`], for whose missing derivatives differences stand in.
#[derive(Clone)]
pub struct Map {
    function: Arc<dyn Function>,
    /// The highest degree of the outputs, if that is known to be at most two.
    degree: Option<usize>,
    /// The number of variables, if the function can take no other.
    n_variables: Option<usize>,
}

impl Map {
    /// The closure `value`, differentiated by differences. It has no ranges, so the evidence for an
    /// equilibrium that depends on it is numerical.
    pub fn new(
        n_outputs: usize,
        value: impl Fn(ArrayView1<f64>) -> Array1<f64> + Send + Sync + 'static,
    ) -> Self {
        Self::of(Closure { n_outputs, value })
    }

    /// Any function, with the derivatives and ranges that it has.
    pub fn of(function: impl Function + 'static) -> Self {
        let degree = (1..=2).find(|&degree| function.has_degree(degree));
        Self { function: Arc::new(function), degree, n_variables: None }
    }

    /// Supplies the Jacobian, with one row for each output.
    pub fn with_jacobian(
        self,
        jacobian: impl Fn(ArrayView1<f64>) -> Array2<f64> + Send + Sync + 'static,
    ) -> Self {
        let n_outputs = self.n_outputs();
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
        self.amended(|given| Amended { curvatures: Some(Box::new(hessian)), ..given })
    }

    pub(crate) fn with_slopes(
        self,
        slopes: impl Fn(ArrayView1<f64>) -> Option<Entries> + Send + Sync + 'static,
    ) -> Self {
        self.amended(|given| Amended { slopes: Some(Box::new(slopes)), ..given })
    }

    fn amended(self, change: impl FnOnce(Amended) -> Amended) -> Self {
        Self { n_variables: self.n_variables, ..Self::of(change(Amended::new(self.function))) }
    }

    /// Promises that every output is a polynomial of at most this degree, with an exact Jacobian.
    /// A proof rests on the promise.
    pub fn with_degree(self, degree: usize) -> Self {
        self.amended(|given| Amended { degree: Some(degree), ..given })
    }

    /// `matrix v + offset`.
    pub fn affine(matrix: Array2<f64>, offset: Array1<f64>) -> Self {
        // A map whose sizes do not fit takes no point, so that its problem is refused.
        let n_variables = if matrix.nrows() == offset.len() { matrix.ncols() } else { 0 };
        let function = Linear { slopes: entries_of(&matrix), constants: offset.to_vec() };
        Self { n_variables: Some(n_variables), ..Self::of(function) }
    }

    /// The one output `1/2 v'Qv + linear'v + constant`, for `Q = hessian`.
    pub fn quadratic(hessian: Array2<f64>, linear: Array1<f64>, constant: f64) -> Self {
        let n = linear.len();
        if hessian.dim() != (n, n) {
            return Self::affine(Array2::zeros((0, 0)), Array1::zeros(1));
        }
        let slopes = entries_of(&(0.5 * (&hessian + &hessian.t())));
        let gradient = Linear { slopes, constants: linear.to_vec() };
        Self { n_variables: Some(n), ..Self::of(DenseQuadratic { gradient, constant }) }
    }

    /// The number of outputs.
    pub fn n_outputs(&self) -> usize {
        self.function.n_outputs()
    }

    /// The outputs at `v`, unless one is undefined.
    pub fn value(&self, v: ArrayView1<f64>) -> Option<Array1<f64>> {
        Some(self.unchecked_value(v))
            .filter(|value| value.len() == self.n_outputs() && value.iter().all(|e| e.is_finite()))
            .map(Array1::from)
    }

    fn unchecked_value(&self, v: ArrayView1<f64>) -> Vec<f64> {
        match self.n_variables.is_none_or(|n| n == v.len()) {
            true => with_slice(v, |v| self.function.values(v)),
            false => Vec::new(),
        }
    }

    pub(crate) fn n_returned(&self, v: ArrayView1<f64>) -> usize {
        self.unchecked_value(v).len()
    }

    /// The function, without differences.
    pub(crate) fn function(&self) -> &dyn Function {
        &*self.function
    }

    pub(crate) fn has_degree(&self, degree: usize) -> bool {
        self.degree.is_some_and(|own| own <= degree)
    }

    /// Whether it has second derivatives of its own at points of `n` variables.
    pub(crate) fn has_exact_curvatures(&self, n: usize) -> bool {
        self.function.second_derivatives(&vec![0.0; n], &vec![1.0; self.n_outputs()]).is_some()
    }

    /// The Jacobian at `v`. Differences stand in for one that is missing or not finite.
    pub(crate) fn slopes(&self, v: ArrayView1<f64>) -> Option<Entries> {
        let n_outputs = self.n_outputs();
        let exact = with_slice(v, |v| self.function.derivatives(v));
        let exact =
            exact.filter(|entries| entries.iter().all(|&(i, j, _)| i < n_outputs && j < v.len()));
        match exact {
            Some(entries) if entries.iter().all(|entry| entry.2.is_finite()) => Some(entries),
            // Differences take a value for each variable.
            Some(_) if v.len() > MAX_DENSE_VARIABLES => None,
            _ => Some(entries_of(&differences(|v| self.value(v), v, v.len(), CENTRAL_STEP)?)),
        }
    }

    /// The [`slopes`](Self::slopes) as a dense matrix.
    pub(crate) fn jacobian(&self, v: ArrayView1<f64>) -> Option<Array2<f64>> {
        let mut matrix = Array2::zeros((self.n_outputs(), v.len()));
        self.slopes(v)?.into_iter().for_each(|(i, j, entry)| matrix[[i, j]] += entry);
        Some(matrix)
    }

    /// Each output's nonzero slopes, by variable.
    pub(crate) fn gradients(&self, v: ArrayView1<f64>) -> Option<Vec<Vec<(usize, f64)>>> {
        let mut rows = vec![Vec::new(); self.n_outputs()];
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
        let exact = |v: &[f64]| with_slice(weights, |own| self.function.second_derivatives(v, own));
        if let Some(mut exact) = with_slice(v, exact) {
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

fn with_slice<T>(v: ArrayView1<f64>, function: impl FnOnce(&[f64]) -> T) -> T {
    match v.as_slice() {
        Some(slice) => function(slice),
        None => function(&v.to_vec()),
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
        Self::sparse_affine(Vec::new(), Array1::zeros(0))
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Map")
            .field("n_outputs", &self.n_outputs())
            .field("degree", &self.degree)
            .finish_non_exhaustive()
    }
}
