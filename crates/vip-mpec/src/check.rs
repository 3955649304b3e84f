//! The test that every returned point passes, on the problem as given.

use crate::branch::nearest_pattern;
use crate::conditions::{Block, conditions};
use crate::problem::join;
use crate::system::System;
use crate::{Map, Stationarity};
use ndarray::{Array1, ArrayView1, aview1, s};
use pcmp_model::functions::Stacked;
use pcmp_model::pcmp_check::{Evidence, Feasible, Root};
use pcmp_model::{Domain, Run};
use std::sync::Arc;
use vip_model::{Method, Pair, Search};

/// Objectives that agree to this share are a tie.
const TIE: f64 = 1e-9;

/// The linearizations that may take a point onto nonlinear constraints.
const MAX_LANDINGS: usize = 3;

/// A point that passed the check, in the user's units.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    pub(crate) v: Array1<f64>,
    pub(crate) objective: f64,
    pub(crate) residual: f64,
    equilibrium: Equilibrium,
    /// Known only of the local method's points.
    pub(crate) stationarity: Option<Stationarity>,
}

/// The evidence that the follower is in equilibrium at a point.
#[derive(Clone, Debug)]
struct Equilibrium {
    follower: Arc<vip_model::Problem>,
    root: Root,
}

impl Checked {
    /// The largest distance of a variable from an exact equilibrium.
    pub(crate) fn distance(&self) -> f64 {
        let root = &self.equilibrium.root;
        let distance = |j: usize| match (self.v[j] - root.point()[j]).abs() {
            0.0 => root.radii()[j],
            shift => (shift.next_up() + root.radii()[j]).next_up(),
        };
        (0..self.v.len()).map(distance).fold(0.0, f64::max)
    }

    pub(crate) fn evidence(&self) -> Evidence {
        self.equilibrium.root.evidence()
    }

    pub(crate) fn with_stationarity(self, stationarity: Option<Stationarity>) -> Self {
        Self { stationarity, ..self }
    }

    /// The same point, with a proof of its equilibrium where one is found.
    pub(crate) fn strengthen(mut self, run: &Run) -> Self {
        self.equilibrium.root = self.equilibrium.follower.strengthen(self.equilibrium.root, run);
        self
    }

    pub(crate) fn ties_with(&self, other: &Self) -> bool {
        (self.objective - other.objective).abs() <= TIE * other.objective.abs()
    }

    /// By the objective, or where that is a tie, by the kind of stationarity.
    pub(crate) fn is_better_than(&self, other: &Self) -> bool {
        if self.ties_with(other) {
            self.stationarity > other.stationarity
        } else {
            self.objective < other.objective
        }
    }
}

impl System<'_> {
    /// The point with the `x` of `w` and the equilibrium next to its `y`, if there is one and it meets
    /// the leader's constraints.
    pub(crate) fn check(&self, w: &Array1<f64>) -> Option<Checked> {
        match self.given {
            Some((given, rescaled)) => given.check_in(&self.to_given(w)?, rescaled.units.view()),
            None => self.check_in(w, Array1::ones(self.problem.dimension()).view()),
        }
    }

    /// [`check`](Self::check), after `w` is moved onto the constraints that it nearly meets.
    pub(crate) fn land(&self, w: &Array1<f64>) -> Option<Checked> {
        let mut w = w.clone();
        for _ in 0..MAX_LANDINGS {
            let settled =
                self.face_at(&w).and_then(|face| pcmp_lp::settle(&face, w.view(), self.run));
            let Some(next) = settled.filter(|next| *next != w) else { break };
            w = next;
            if self.problem.is_affine() {
                break;
            }
        }
        self.check(&w)
    }

    /// The linearized constraints, with each pair in the state that `w` is nearest to.
    fn face_at(&self, w: &Array1<f64>) -> Option<Domain> {
        let pairs = self.pairs(w)?;
        Pair::restrict(&pairs, &nearest_pattern(&pairs, w), self.linearized_base(w)?)
    }

    fn check_in(&self, w: &Array1<f64>, units: ArrayView1<f64>) -> Option<Checked> {
        let n = self.problem.dimension();
        let bounds = self.problem.bounds();
        let v = Some(bounds.clamp(self.v_of(w))).filter(|_| !bounds.is_empty())?;
        let (follower, start, of_rows) = self.follower_at(&v, w)?;
        let follower = Arc::new(follower);
        let search = Search::new(&follower, self.settings.tolerance, self.run).ok()?;
        let first = search.kkt().join_rows(start.view(), of_rows.view());
        let found = search.confirm(&first, Method::Newton)?;
        let equilibrium = Equilibrium { follower: follower.clone(), root: found.root? };
        let checked = |feasible: Feasible, residual: f64| {
            let v = aview1(feasible.point()).mapv(|entry| entry + 0.0);
            let objective = self.problem.objective(v.view())?;
            Some(Checked { v, objective, residual, equilibrium, stationarity: None })
        };
        let exact = found.x.slice(s![..n]);
        if let Some(feasible) = self.admit(exact, w, units) {
            return checked(feasible, found.residual);
        }
        // The last digits of the equilibrium may just break a constraint that `v` meets.
        (0..n).all(|j| (exact[j] - v[j]).abs() <= found.blur[j]).then_some(())?;
        let feasible = self.admit(v.view(), w, units)?;
        let mut with_multipliers = search.kkt().join(found.x.view(), &found.multipliers);
        with_multipliers.slice_mut(s![..n]).assign(&v);
        let residual = search.check(&with_multipliers, Method::Newton)?.residual;
        let at = search.iterate(with_multipliers)?;
        let jacobian = search.kkt().jacobian(at.w.view(), search.jacobian(search.x_of(&at.w)));
        let is_met = residual <= self.settings.tolerance || search.is_nearly_met(&at, &jacobian);
        is_met.then(|| checked(feasible, residual.min(f64::MAX)))?
    }

    /// The follower's inequality with `x` fixed at that of `v`, on the functions as they were given. Its
    /// variables are all of `v`, and the multipliers of the follower's functions. With it come those
    /// variables' values, and the multipliers of its rows, both from `w`.
    fn follower_at(
        &self,
        v: &Array1<f64>,
        w: &Array1<f64>,
    ) -> Option<(vip_model::Problem, Array1<f64>, Array1<f64>)> {
        let (n, first) = (v.len(), self.problem.n_leader());
        let own = &self.problem.follower;
        let width = n + own.n_nonlinear();
        let mut domain = Domain::free(width);
        let is_inequality = own.floors().map(|floor| floor < 0.0);
        let floors = is_inequality.map(|is| if is { 0.0 } else { f64::NEG_INFINITY });
        let ranges = (0..first)
            .map(|j| (v[j], v[j]))
            .chain((first..n).map(|j| (own.domain.lower()[j], own.domain.upper()[j])))
            .chain(floors.map(|floor| (floor, f64::INFINITY)));
        for (j, (lower, upper)) in ranges.enumerate() {
            domain.add_sparse_row([(j, 1.0)], lower, upper).ok()?;
        }
        for row in own.domain.rows() {
            domain.add_sparse_row(row.terms().iter().copied(), row.lower(), row.upper()).ok()?;
        }
        let block = Block { own: first..n, constraints: own.functions() };
        let conditions = conditions(self.problem.operator.clone(), n, vec![block]);
        // As `x` stays a variable, its rounding counts like that of any other term.
        let of_leader = Map::sparse_affine(Vec::new(), Array1::zeros(first));
        let operator = Stacked::new([of_leader.with_differences(), conditions.with_differences()]);
        let multipliers = self.multipliers(w);
        let (of_rows, of_functions) = multipliers.split_at(own.domain.rows().len());
        let start = join(v.view(), aview1(of_functions));
        Some((vip_model::Problem::new(operator, domain).ok()?, start, of_rows.to_vec().into()))
    }
}
