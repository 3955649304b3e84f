//! Smooth functions of the leader's and the follower's variables together.

use ndarray::{Array1, Array2, ArrayView1};
use std::fmt;
use std::sync::Arc;

/// Near the cube root of the rounding unit, which is best for central differences.
const CENTRAL_STEP: f64 = 1e-6;

/// The step for differences of slopes, which may be differences themselves: the fourth root of the
/// rounding unit.
pub(crate) const SECOND_STEP: f64 = 1e-4;

type Closure<T> = Arc<dyn Fn(ArrayView1<f64>) -> T + Send + Sync>;

/// A smooth function of `(x, y)`, with one or more outputs. Where it is undefined it returns NaN.
#[derive(Clone)]
pub struct Map {
    n_outputs: usize,
    value: Closure<Array1<f64>>,
    jacobian: Option<Closure<Array2<f64>>>,
    degree: Option<usize>,
}

impl Map {
    /// The closure `value`, differentiated by differences.
    pub fn new(
        n_outputs: usize,
        value: impl Fn(ArrayView1<f64>) -> Array1<f64> + Send + Sync + 'static,
    ) -> Self {
        Self { n_outputs, value: Arc::new(value), jacobian: None, degree: None }
    }

    /// Supplies the Jacobian, with one row for each output.
    pub fn with_jacobian(
        self,
        jacobian: impl Fn(ArrayView1<f64>) -> Array2<f64> + Send + Sync + 'static,
    ) -> Self {
        Self { jacobian: Some(Arc::new(jacobian)), ..self }
    }

    /// Promises that every output is a polynomial of at most this degree, with an exact Jacobian.
    /// A proof rests on the promise.
    pub fn with_degree(self, degree: usize) -> Self {
        Self { degree: self.jacobian.as_ref().map(|_| degree), ..self }
    }

    /// `matrix v + offset`.
    pub fn affine(matrix: Array2<f64>, offset: Array1<f64>) -> Self {
        let own = matrix.clone();
        let n_outputs = offset.len();
        let value = move |v: ArrayView1<f64>| match own.dim() == (n_outputs, v.len()) {
            true => own.dot(&v) + &offset,
            false => Array1::zeros(0),
        };
        Self::new(n_outputs, value).with_jacobian(move |_| matrix.clone()).with_degree(1)
    }

    /// The one output `1/2 v'Qv + linear'v + constant`, for `Q = hessian`.
    pub fn quadratic(hessian: Array2<f64>, linear: Array1<f64>, constant: f64) -> Self {
        let is_square = hessian.is_square();
        let gradient = Self::affine(
            if is_square { 0.5 * (&hessian + &hessian.t()) } else { hessian },
            linear.clone(),
        );
        let own = gradient.clone();
        let value = move |v: ArrayView1<f64>| {
            own.value(v)
                .map(|slope| 0.5 * (slope + &linear).dot(&v) + constant)
                .into_iter()
                .collect()
        };
        let jacobian = move |v: ArrayView1<f64>| (gradient.value)(v).insert_axis(ndarray::Axis(0));
        Self::new(1, value).with_jacobian(jacobian).with_degree(2)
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

    /// `factors * self(units * v)`.
    pub(crate) fn rescaled(&self, units: &Array1<f64>, factors: &Array1<f64>) -> Self {
        let given = self.clone();
        let own_units = units.clone();
        let own_factors = factors.clone();
        let value = move |v: ArrayView1<f64>| {
            given.value((&v * &own_units).view()).map_or(Array1::zeros(0), |at| at * &own_factors)
        };
        let jacobian = self.jacobian.clone().map(|given| -> Closure<Array2<f64>> {
            let units = units.clone();
            let factors = factors.clone().insert_axis(ndarray::Axis(1));
            Arc::new(move |v| match given((&v * &units).view()) {
                matrix if matrix.dim() == (factors.len(), units.len()) => {
                    matrix * &units * &factors
                }
                misshapen => misshapen,
            })
        });
        Self { n_outputs: self.n_outputs, value: Arc::new(value), jacobian, degree: self.degree }
    }

    pub(crate) fn n_returned(&self, v: ArrayView1<f64>) -> usize {
        (self.value)(v).len()
    }

    pub(crate) fn has_degree(&self, degree: usize) -> bool {
        self.n_outputs == 0 || self.degree.is_some_and(|own| own <= degree)
    }

    /// The Jacobian at `v`. Differences stand in for one that is missing or not finite.
    pub(crate) fn jacobian(&self, v: ArrayView1<f64>) -> Option<Array2<f64>> {
        let exact = self.jacobian.as_ref().map(|jacobian| jacobian(v));
        let exact = exact.filter(|matrix| {
            matrix.dim() == (self.n_outputs, v.len())
                && matrix.iter().all(|entry| entry.is_finite())
        });
        exact.or_else(|| differences(|v| self.value(v), v, v.len(), CENTRAL_STEP))
    }
}

/// The first `n_columns` of the Jacobian of `function`, by differences of relative size `step`:
/// central ones, or one-sided where the function is undefined on a side.
pub(crate) fn differences(
    function: impl Fn(ArrayView1<f64>) -> Option<Array1<f64>>,
    v: ArrayView1<f64>,
    n_columns: usize,
    step: f64,
) -> Option<Array2<f64>> {
    let here = function(v)?;
    let mut moved = v.to_owned();
    let mut jacobian = Array2::zeros((here.len(), n_columns));
    for j in 0..n_columns {
        let [ahead, behind] = [step, -step].map(|step| {
            moved[j] = v[j] + step * (1.0 + v[j].abs());
            function(moved.view()).map_or((v[j], here.clone()), |value| (moved[j], value))
        });
        moved[j] = v[j];
        if ahead.0 > behind.0 {
            jacobian.column_mut(j).assign(&((ahead.1 - behind.1) / (ahead.0 - behind.0)));
        }
    }
    Some(jacobian)
}

impl Default for Map {
    /// The map without outputs.
    fn default() -> Self {
        Self::new(0, |_| Array1::zeros(0)).with_jacobian(|v| Array2::zeros((0, v.len())))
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
