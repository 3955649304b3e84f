//! The problem, and the measures of how far a point is from solving it.

use crate::{Affine, Operator, differences, projection};
use ndarray::{Array1, ArrayView1};
use pcmp_lp::{Minimum, minimize};
use pcmp_model::linalg::Sparse;
use pcmp_model::scaled::Frame;
use pcmp_model::{Control, Domain, ModelError, Piece, Run};
use std::fmt;
use std::sync::{Arc, OnceLock};

/// Stands in for an infinite slope, as that of `sqrt` at zero.
const STEEP: f64 = 1e8;

/// The direction of the inequality.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// `<F(z), x - z> >= 0`: the usual one.
    #[default]
    AtLeast,
    /// `<T(z), x - z> <= 0`: the report's, where `F = -T`.
    AtMost,
}

impl Sense {
    /// The factor from the operator as given to `F`.
    pub fn sign(self) -> f64 {
        if self == Self::AtLeast { 1.0 } else { -1.0 }
    }
}

/// A variational inequality. Its values, residuals and multipliers are all those of `F`, the
/// operator in the `>=` sense.
#[derive(Clone)]
pub struct Problem {
    operator: Arc<dyn Operator>,
    /// The operator's matrix, once it is asked for.
    affine: Arc<OnceLock<Option<Affine>>>,
    domain: Domain,
    sense: Sense,
    start: Option<Array1<f64>>,
}

impl Problem {
    /// Checks that the operator fits the domain.
    pub fn new(operator: impl Operator + 'static, domain: Domain) -> Result<Self, ModelError> {
        Self::from_shared(Arc::new(operator), domain)
    }

    /// Like [`new`](Self::new), for an operator that is shared.
    pub fn from_shared(operator: Arc<dyn Operator>, domain: Domain) -> Result<Self, ModelError> {
        if domain.dimension() == 0 {
            return Err(ModelError::VariableCount(0));
        }
        ModelError::check_length("the operator", domain.dimension(), operator.n_outputs())?;
        Ok(Self { operator, affine: Arc::default(), domain, sense: Sense::default(), start: None })
    }

    /// Sets the direction of the inequality.
    pub fn with_sense(self, sense: Sense) -> Self {
        Self { sense, ..self }
    }

    /// The same operator, sense and start on another domain.
    pub fn with_domain(self, domain: Domain) -> Result<Self, ModelError> {
        ModelError::check_length("the domain", self.dimension(), domain.dimension())?;
        Ok(Self { domain, ..self })
    }

    /// Sets where the search begins. It need not lie in the domain.
    pub fn with_start(self, start: Array1<f64>) -> Result<Self, ModelError> {
        ModelError::check_length("start", self.dimension(), start.len())?;
        ModelError::check_numbers("start", &start)?;
        Ok(Self { start: Some(start), ..self })
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.domain.dimension()
    }

    /// The operator as given.
    pub fn operator(&self) -> &dyn Operator {
        &*self.operator
    }

    /// The operator as `Mx + q`, if it is known to be affine.
    pub fn as_affine(&self) -> Option<&Affine> {
        let expand = || {
            let origin = self.operator.has_degree(1).then(|| vec![0.0; self.dimension()])?;
            let matrix = Sparse::from_entries(origin.len(), self.operator.derivatives(&origin)?)?;
            Affine::new(matrix, self.operator.values(&origin).into()).ok()
        };
        self.affine.get_or_init(expand).as_ref()
    }

    pub(crate) fn shared_operator(&self) -> Arc<dyn Operator> {
        self.operator.clone()
    }

    /// The direction of the inequality.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// The set `D`.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The starting point, if one was set.
    pub fn start(&self) -> Option<ArrayView1<'_, f64>> {
        self.start.as_ref().map(|start| start.view())
    }

    /// `F(x)`, unless it is undefined.
    pub fn value(&self, x: ArrayView1<f64>) -> Option<Array1<f64>> {
        let is_valid = |vector: ArrayView1<f64>| {
            vector.len() == self.dimension() && vector.iter().all(|v| v.is_finite())
        };
        let value = is_valid(x).then(|| Array1::from(self.operator.values(&x.to_vec())))?;
        is_valid(value.view()).then(|| value * self.sense.sign())
    }

    /// The Jacobian of `F` at a point where `F` is defined, and the number of values of `F` that
    /// differences took. Its entries are finite. See [`differences::jacobian`] for `reach` and `goes_on`.
    pub(crate) fn jacobian_while(
        &self,
        x: ArrayView1<f64>,
        reach: Option<&Array1<f64>>,
        goes_on: &dyn Fn() -> bool,
    ) -> (Sparse, u64) {
        let sign = self.sense.sign();
        let given = match self.as_affine() {
            Some(affine) => affine.derivatives(&[]),
            None => self.operator.derivatives(&x.to_vec()),
        };
        let finite = |mut entries: Vec<(usize, usize, f64)>| {
            for (_, _, entry) in &mut entries {
                *entry = match sign * *entry {
                    slope if slope.is_finite() => slope,
                    slope if slope.is_nan() => 0.0,
                    slope => STEEP.copysign(slope),
                };
            }
            Sparse::from_entries(x.len(), entries)
        };
        match given.and_then(finite) {
            Some(jacobian) => (jacobian, 0),
            None => differences::jacobian(self, x, reach, goes_on),
        }
    }

    /// The natural residual `max_i |z - P_D(z - F(z))|_i`, which is zero exactly at solutions.
    /// `None` if `F(z)` is undefined or no projection is found.
    pub fn residual(&self, z: ArrayView1<f64>) -> Option<f64> {
        self.residual_within(z, &Control::new().start())
    }

    /// [`residual`](Self::residual), unless it takes long and `run` is interrupted.
    pub fn residual_within(&self, z: ArrayView1<f64>, run: &Run) -> Option<f64> {
        projection::residual(&self.domain, z, self.value(z)?.view(), None, run).map(|found| found.0)
    }

    /// The point of the domain nearest to `x`, unless none is found.
    pub fn project(&self, x: ArrayView1<f64>) -> Option<Array1<f64>> {
        let zero = Array1::zeros(self.dimension());
        let (_, nearest) =
            projection::residual(&self.domain, x, zero.view(), None, &Control::new().start())?;
        Some(nearest.slice_move(ndarray::s![..self.dimension()]))
    }

    /// The gap function `max_x <F(z), z - x>` over the domain, by one LP. On the domain it is at
    /// least zero, and zero exactly at solutions; it may be infinite. `None` if it is not found.
    pub fn gap(&self, z: ArrayView1<f64>) -> Option<f64> {
        self.gap_within(z, &Control::new().start())
    }

    /// [`gap`](Self::gap), unless it takes long and `run` is interrupted.
    pub fn gap_within(&self, z: ArrayView1<f64>, run: &Run) -> Option<f64> {
        let value = self.value(z)?;
        let domain = &self.domain;
        if domain.is_box() {
            let best =
                |j: usize| if value[j] > 0.0 { domain.lower()[j] } else { domain.upper()[j] };
            return Some(
                (0..z.len())
                    .filter(|&j| value[j] != 0.0)
                    .map(|j| value[j] * (z[j] - best(j)))
                    .sum::<f64>()
                    + 0.0,
            );
        }
        let objective =
            Piece::affine(value.view(), 0.0).ok()?.in_frame(&Frame::at(Array1::zeros(z.len())));
        match minimize(domain, &objective, z, run) {
            Minimum::Found { x, .. } => Some(value.dot(&(&z - x))),
            Minimum::Unbounded => Some(f64::INFINITY),
            Minimum::Infeasible | Minimum::Failed => None,
        }
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem")
            .field("domain", &self.domain)
            .field("sense", &self.sense)
            .finish_non_exhaustive()
    }
}
