//! The problem, and its equilibrium at a given `x`.

use crate::Map;
use crate::convexity::Gradient;
use crate::map::differences;
use ndarray::{Array1, Array2, ArrayView1, Axis, aview1, concatenate, s};
use pcmp_model::linalg::Sparse;
use pcmp_model::{Domain, MAX_DENSE_VARIABLES, ModelError, Piece, Run};
use std::sync::Arc;
use vip_model::Function;

/// 2^200. Differences over so long a step are exact for a quadratic, as its linear part is lost.
const LONG_STEP: f64 = (1_u128 << 100) as f64 * (1_u128 << 100) as f64;

/// A second difference below this share of its values is rounding.
const STRAIGHT: f64 = 1e-9;

/// Constraints on `(x, y)`: a convex [`Domain`], and further smooth functions.
#[derive(Clone, Debug)]
pub struct Constraints {
    pub(crate) domain: Domain,
    pub(crate) at_most_zero: Map,
    pub(crate) zero: Map,
}

impl Constraints {
    /// The constraints of `domain`, which is over all variables.
    pub fn new(domain: Domain) -> Self {
        Self { domain, at_most_zero: Map::default(), zero: Map::default() }
    }

    /// Sets the functions that must be at most zero.
    pub fn at_most_zero(self, map: Map) -> Self {
        Self { at_most_zero: map, ..self }
    }

    /// Sets the functions that must be zero.
    pub fn zero(self, map: Map) -> Self {
        Self { zero: map, ..self }
    }

    pub(crate) fn n_nonlinear(&self) -> usize {
        self.at_most_zero.n_outputs() + self.zero.n_outputs()
    }

    /// The least value of each function; the greatest is zero.
    pub(crate) fn floors(&self) -> impl Iterator<Item = f64> {
        (0..self.n_nonlinear())
            .map(|k| if k < self.at_most_zero.n_outputs() { f64::NEG_INFINITY } else { 0.0 })
    }

    /// The functions' values, the inequalities first.
    pub(crate) fn values(&self, v: ArrayView1<f64>) -> Option<Array1<f64>> {
        Some(concatenate![Axis(0), self.at_most_zero.value(v)?, self.zero.value(v)?])
    }

    /// The functions as one map, in that order.
    pub(crate) fn functions(&self) -> Map {
        Map::stacked([self.at_most_zero.clone(), self.zero.clone()])
    }

    /// Their values and dense Jacobian.
    pub(crate) fn linearize(&self, v: ArrayView1<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
        Some((self.values(v)?, self.functions().jacobian(v)?))
    }
}

/// Minimize the objective over `v = (x, y)` within the leader's constraints, where `y` solves
/// `<operator(x, y), u - y> >= 0` for all `u` that meet the follower's constraints at `x`.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) objective: Map,
    pub(crate) leader: Constraints,
    pub(crate) operator: Map,
    pub(crate) follower: Constraints,
    pub(crate) start: Option<Array1<f64>>,
    /// Those of the followers that minimize, where the operator is not just one of them.
    pub(crate) gradients: Option<Vec<Gradient>>,
}

impl Problem {
    /// The operator has one output for each `y`, and these are the last variables. The follower's
    /// constraints must be affine in `y`; [`with_followers`](Self::with_followers) takes convex ones.
    pub fn new(
        objective: Map,
        leader: Constraints,
        operator: Map,
        follower: Constraints,
    ) -> Result<Self, ModelError> {
        let n = leader.domain.dimension();
        if !(1..=n).contains(&operator.n_outputs()) {
            return Err(ModelError::VariableCount(0));
        }
        ModelError::check_length("the follower's point", n, follower.domain.dimension())?;
        let problem = Self { objective, leader, operator, follower, start: None, gradients: None };
        let inner = problem.sample(0);
        let leader = &problem.leader;
        let follower = &problem.follower;
        ModelError::check_length(
            "the objective's value",
            1,
            problem.objective.n_returned(inner.view()),
        )?;
        for map in [
            &problem.operator,
            &leader.at_most_zero,
            &leader.zero,
            &follower.at_most_zero,
            &follower.zero,
        ] {
            ModelError::check_length(
                "a map's value",
                map.n_outputs(),
                map.n_returned(inner.view()),
            )?;
        }
        // The leader's other constraints are maps, which need not be convex.
        leader.domain.is_quadratic().then_some(()).ok_or(ModelError::NotQuadratic)?;
        if !follower.domain.curved().is_empty()
            || (1..6).any(|seed| problem.bends_in_y(problem.sample(seed)))
        {
            return Err(ModelError::NonlinearFollower);
        }
        Ok(problem)
    }

    /// Sets where the search begins: `x`, then `y`.
    pub fn with_start(self, start: Array1<f64>) -> Result<Self, ModelError> {
        ModelError::check_length("start", self.dimension(), start.len())?;
        ModelError::check_numbers("start", &start)?;
        Ok(Self { start: Some(start), ..self })
    }

    /// The number of variables, `x` and `y` together.
    pub fn dimension(&self) -> usize {
        self.leader.domain.dimension()
    }

    /// The number of the leader's variables `x`.
    pub(crate) fn n_leader(&self) -> usize {
        self.dimension() - self.operator.n_outputs()
    }

    /// The objective at `v`, unless it is undefined.
    pub fn objective(&self, v: ArrayView1<f64>) -> Option<f64> {
        (v.len() == self.dimension()).then(|| Some(self.objective.value(v)?[0]))?
    }

    /// The operator, and the follower's domain over all variables.
    #[doc(hidden)]
    pub fn follower(&self) -> (Arc<dyn vip_model::Operator>, &Domain) {
        (self.operator.with_differences(), &self.follower.domain)
    }

    /// The follower's variational inequality at `x`, unless its constraints are undefined there.
    pub fn equilibrium_at(&self, x: ArrayView1<f64>) -> Option<vip_model::Problem> {
        let first = Some(self.n_leader()).filter(|&first| first == x.len())?;
        let own = &self.follower.domain;
        let v = join(x, Array1::zeros(self.operator.n_outputs()).view());
        let mut domain = Domain::boxed(
            own.lower().slice(s![first..]).to_owned(),
            own.upper().slice(s![first..]).to_owned(),
        )
        .ok()?;
        // A constraint on x alone is left to the check of the whole point.
        let mut add = |terms: Vec<(usize, f64)>, at: f64, lower: f64, upper: f64| {
            terms.is_empty() || domain.add_sparse_row(terms, lower - at, upper - at).is_ok()
        };
        for row in own.rows() {
            let terms =
                row.terms().iter().filter(|term| term.0 >= first).map(|&(j, a)| (j - first, a));
            add(terms.collect(), row.value(v.view()), row.lower(), row.upper()).then_some(())?;
        }
        let values = self.follower.values(v.view())?;
        let gradients = self.follower.functions().gradients(v.view())?;
        for (k, floor) in self.follower.floors().enumerate() {
            let terms =
                gradients[k].iter().filter(|term| term.0 >= first).map(|&(j, a)| (j - first, a));
            add(terms.collect(), values[k], floor, 0.0).then_some(())?;
        }
        self.operator_on(x, domain)
    }

    /// The variational inequality of `Φ(x, ·)` on `domain`.
    pub(crate) fn operator_on(
        &self,
        x: ArrayView1<f64>,
        domain: Domain,
    ) -> Option<vip_model::Problem> {
        let n = self.operator.n_outputs();
        let first = x.len();
        let map = self.operator.clone();
        let own_x = x.to_owned();
        let other_map = self.operator.clone();
        let other_x = x.to_owned();
        let value =
            move |y: ArrayView1<f64>| map.value(join(own_x.view(), y).view()).unwrap_or_default();
        let jacobian = move |y: ArrayView1<f64>| {
            let mut matrix = Sparse::new(n);
            let slopes = other_map.slopes(join(other_x.view(), y).view()).into_iter().flatten();
            slopes
                .filter(|entry| entry.1 >= first)
                .for_each(|(i, j, slope)| matrix.add(i, j - first, slope));
            matrix
        };
        vip_model::Problem::new(Function::new(n, value).with_sparse_jacobian(jacobian), domain).ok()
    }

    fn bends_in_y(&self, v: Array1<f64>) -> bool {
        let at = |step: f64| {
            let moved = Array1::from_shape_fn(v.len(), |j| {
                v[j] + if j < self.n_leader() { 0.0 } else { step * (1.0 + (j as f64).sin().abs()) }
            });
            self.follower.values(moved.view())
        };
        let Some(((a, b), c)) = at(0.0).zip(at(0.5)).zip(at(1.0)) else { return false };
        (0..a.len()).any(|k| {
            (a[k] - 2.0 * b[k] + c[k]).abs() > STRAIGHT * (a[k].abs() + b[k].abs() + c[k].abs())
        })
    }

    pub(crate) fn is_affine(&self) -> bool {
        let maps = [
            &self.operator,
            &self.leader.at_most_zero,
            &self.leader.zero,
            &self.follower.at_most_zero,
            &self.follower.zero,
        ];
        maps.iter().all(|map| map.has_degree(1))
    }

    pub(crate) fn gradient(&self, v: ArrayView1<f64>) -> Option<Array1<f64>> {
        Some(self.objective.jacobian(v)?.row(0).to_owned())
    }

    /// The objective's symmetric Hessian, by differences of size `step`.
    pub(crate) fn hessian(&self, v: ArrayView1<f64>, step: f64, run: &Run) -> Option<Array2<f64>> {
        let is_running = || run.interruption().is_none();
        let hessian = differences(|v| is_running().then(|| self.gradient(v))?, v, v.len(), step)?;
        is_running().then(|| 0.5 * (&hessian + &hessian.t()))
    }

    /// The objective's Hessian, if it is quadratic, and not too large to be dense.
    pub(crate) fn constant_hessian(&self, run: &Run) -> Option<Array2<f64>> {
        let n = self.dimension();
        (self.objective.has_degree(2) && n <= MAX_DENSE_VARIABLES).then_some(())?;
        let origin = Array1::zeros(n);
        if !(self.objective.has_degree(1) || self.objective.has_exact_curvatures(n)) {
            return self.hessian(origin.view(), LONG_STEP, run);
        }
        let mut hessian = Array2::zeros((n, n));
        for (i, j, entry) in self.objective.curvatures(origin.view(), aview1(&[1.0]))? {
            hessian[[i, j]] += entry;
        }
        Some(0.5 * (&hessian + &hessian.t()))
    }

    /// The objective as a function of `v - origin`, if it is found to be a convex quadratic before
    /// `run` is interrupted.
    pub(crate) fn convex_objective(&self, origin: ArrayView1<f64>, run: &Run) -> Option<Piece> {
        let hessian = self.constant_hessian(run)?;
        let (gradient, value) = (self.gradient(origin)?, self.objective(origin)?);
        run.on_matrix(gradient.len(), move || {
            Piece::quadratic(hessian.view(), gradient.view(), value).ok()
        })
    }
}

pub(crate) fn join(x: ArrayView1<f64>, y: ArrayView1<f64>) -> Array1<f64> {
    x.iter().chain(y).copied().collect()
}
