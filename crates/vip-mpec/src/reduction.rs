//! The report's reductions (2) to (4) of an MPEC to one variational inequality.
//!
//! They solve the equilibrium on a fixed set instead of on `C(x)`, and ignore how `y` answers `x`. So
//! their values are estimates, and bounds in neither direction.

use crate::problem::join;
use crate::system::System;
use crate::terms::resized;
use crate::{Estimate, Method, Problem, Settings, Solution, descent};
use ndarray::{Array1, ArrayView1, Axis, s};
use pcmp_lp::{Feasibility, Minimum, find_point, minimize};
use pcmp_model::scaled::Frame;
use pcmp_model::{Control, Domain, ModelError, Piece, Run, SolveError};
use vip_model::Function;

/// The values of `x` at which equilibria are computed to derive `P`.
const N_SAMPLES: u64 = 24;

/// One of the report's three cases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reduction {
    /// (2): the equilibrium on `Ψ⁻`, which lies inside every `C(x)`.
    Inner,
    /// (3): the equilibrium on `Ψ⁺`, which holds every `C(x)`.
    Outer,
    /// Case 3: the objective alone, with `y` in a convex `P` that stands for the equilibria.
    Set,
}

impl Reduction {
    /// All three.
    pub const ALL: &[Self] = &[Self::Inner, Self::Outer, Self::Set];

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Inner => "inner",
            Self::Outer => "outer",
            Self::Set => "set",
        }
    }
}

/// Why a reduction gives no estimate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No `y` lies in every `C(x)`.
    #[error("the inner set is empty: no y meets the follower's constraints for every x")]
    EmptyInner,
    /// The leader's constraints, or the set for `y`, have no point.
    #[error("the reduced problem's domain is empty")]
    Empty,
    /// A follower's constraint is not affine in `x`.
    #[error("the inner set is derived only from linear constraints: supply it")]
    Nonlinear,
    /// No equilibrium was found from which to derive `P`.
    #[error("no equilibrium was found to derive the set from: supply it")]
    NoEquilibria,
    /// The reduced problem, or an LP on the way, was not solved.
    #[error("the reduced variational inequality was not solved")]
    Unsolved,
}

/// The set of `y` for `kind`: `Ψ⁻`, `Ψ⁺` or `P`.
///
/// Each row of the follower is taken at its tightest over the leader's convex constraints for `Ψ⁻`,
/// and at its loosest for `Ψ⁺`, which leaves out rows that are not linear. `P` is the part of `Ψ⁺` in
/// the box around the equilibria at sampled `x`.
pub fn derive_set(
    problem: &Problem,
    kind: Reduction,
    settings: &Settings,
    control: &Control,
) -> Result<Domain, Error> {
    derive(&System::new(problem, settings, &control.start()), kind)
}

fn derive(system: &System, kind: Reduction) -> Result<Domain, Error> {
    let problem = system.problem;
    let first = system.problem.n_leader();
    let own = &problem.follower.domain;
    let omega = omega(system, problem.dimension()).ok_or(Error::Unsolved)?;
    if kind == Reduction::Inner && problem.follower.n_nonlinear() > 0 {
        return Err(Error::Nonlinear);
    }
    let unsolved = |_: ModelError| Error::Unsolved;
    let mut set = Domain::boxed(
        own.lower().slice(s![first..]).to_owned(),
        own.upper().slice(s![first..]).to_owned(),
    )
    .map_err(unsolved)?;
    for row in own.rows() {
        let (in_x, in_y) = row.terms().split_at(row.terms().partition_point(|term| term.0 < first));
        let least = extreme(&omega, in_x, 1.0, system.run)?;
        let most = extreme(&omega, in_x, -1.0, system.run)?;
        let (for_lower, for_upper) =
            if kind == Reduction::Inner { (least, most) } else { (most, least) };
        let moved = |end: f64, by: f64| if end.is_finite() { end - by } else { end };
        let (lower, upper) = (moved(row.lower(), for_lower), moved(row.upper(), for_upper));
        if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            return Err(Error::EmptyInner);
        }
        set.add_sparse_row(in_y.iter().map(|&(j, a)| (j - first, a)), lower, upper)
            .map_err(unsolved)?;
    }
    if kind == Reduction::Set {
        let samples = (0..N_SAMPLES).filter_map(|seed| {
            system.equilibrium(
                descent::project(system, &omega, problem.sample(seed))?.view(),
                Some(0),
            )
        });
        let points: Vec<Array1<f64>> = samples.collect();
        for j in first..problem.dimension() {
            let values = || points.iter().map(|w| w[j]);
            let (lower, upper) = values()
                .reduce(f64::min)
                .zip(values().reduce(f64::max))
                .ok_or(Error::NoEquilibria)?;
            set.add_sparse_row([(j - first, 1.0)], lower, upper).map_err(unsolved)?;
        }
    }
    match find_point(&set, system.run) {
        Feasibility::Empty => {
            Err(if kind == Reduction::Inner { Error::EmptyInner } else { Error::Empty })
        }
        _ => Ok(set),
    }
}

/// The least of `terms'v` over `domain` for `sign = 1`, and the greatest for -1.
fn extreme(domain: &Domain, terms: &[(usize, f64)], sign: f64, run: &Run) -> Result<f64, Error> {
    if domain.is_box() || terms.is_empty() {
        return Ok(terms
            .iter()
            .map(|&(j, a)| a * if sign * a > 0.0 { domain.lower()[j] } else { domain.upper()[j] })
            .sum());
    }
    let origin = Array1::zeros(domain.dimension());
    let mut slopes = Array1::zeros(domain.dimension());
    terms.iter().for_each(|&(j, a)| slopes[j] = sign * a);
    let objective = Piece::affine(slopes.view(), 0.0)
        .map_err(|_| Error::Unsolved)?
        .in_frame(&Frame::at(origin.clone()));
    match minimize(domain, &objective, origin.view(), run) {
        Minimum::Found { x, .. } => Ok(sign * slopes.dot(&x)),
        Minimum::Unbounded => Ok(-sign * f64::INFINITY),
        Minimum::Infeasible => Err(Error::Empty),
        Minimum::Failed => Err(Error::Unsolved),
    }
}

/// `Ω`: the leader's convex constraints on `x` alone, over `width` variables.
fn omega(system: &System, width: usize) -> Option<Domain> {
    let own = &system.problem.leader.domain;
    let first = system.problem.n_leader();
    let bounds = system.problem.bounds();
    let mut domain = Domain::free(width);
    (0..first)
        .try_for_each(|j| domain.add_sparse_row([(j, 1.0)], bounds.lower[j], bounds.upper[j]))
        .ok()?;
    let mut rows = own.rows().iter().filter(|row| row.terms().iter().all(|term| term.0 < first));
    rows.try_for_each(|row| {
        domain.add_sparse_row(row.terms().iter().copied(), row.lower(), row.upper())
    })
    .ok()?;
    own.curved()
        .iter()
        .filter(|g| resized(g, first).is_some())
        .try_for_each(|g| domain.add_convex(resized(g, width)?).ok())?;
    Some(domain)
}

/// `VIP(T, D)` of (4), with `D = Ω × set`. Its operator is `-T`: `(∇ₓφ, Φ)`, or `∇φ` in case 3. `None`
/// if `set` is not a polyhedron over the follower's variables.
pub(crate) fn reduce(
    problem: &Problem,
    kind: Reduction,
    set: &Domain,
) -> Option<vip_model::Problem> {
    let settings = Settings::default();
    let run = Control::new().start();
    let first = problem.n_leader();
    let n = problem.dimension();
    let mut domain = omega(&System::new(problem, &settings, &run), n)
        .filter(|_| set.dimension() == n - first && set.curved().is_empty())?;
    (first..n)
        .try_for_each(|j| {
            domain.add_sparse_row([(j, 1.0)], set.lower()[j - first], set.upper()[j - first])
        })
        .ok()?;
    set.rows()
        .iter()
        .try_for_each(|row| {
            domain.add_sparse_row(
                row.terms().iter().map(|&(j, a)| (first + j, a)),
                row.lower(),
                row.upper(),
            )
        })
        .ok()?;
    let own = problem.clone();
    let operator = move |v: ArrayView1<f64>| match (own.gradient(v), kind) {
        (Some(gradient), Reduction::Set) => Some(gradient),
        (gradient, _) => Some(join(gradient?.slice(s![..first]), own.operator.value(v)?.view())),
    };
    let reduced =
        vip_model::Problem::new(Function::new(n, move |v| operator(v).unwrap_or_default()), domain)
            .ok()?;
    problem.start.iter().try_fold(reduced, |reduced, start| reduced.with_start(start.clone()).ok())
}

/// Whether `<Φ(x, y), u - y> >= -tolerance` for all `u` in `set`, at `v = (x, y)`. With `Ψ⁻` this is
/// membership in `P⁺`, which holds every equilibrium; with `Ψ⁺` it is membership in `P⁻`, whose
/// points in `C(x)` are equilibria. `None` if the operator is undefined or the LP fails.
pub fn is_member(
    problem: &Problem,
    set: &Domain,
    v: ArrayView1<f64>,
    tolerance: f64,
) -> Option<bool> {
    let (x, y) =
        (v.len() == problem.dimension()).then(|| v.split_at(Axis(0), problem.n_leader()))?;
    Some(problem.operator_on(x, set.clone())?.gap(y)? <= tolerance)
}

pub(crate) fn estimate(
    system: &System,
    kind: Reduction,
    set: Option<&Domain>,
    restarts: usize,
) -> Result<Estimate, Error> {
    let set = set.cloned().map_or_else(|| derive(system, kind), Ok)?;
    let mut settings = vip_bundle::Settings::default();
    settings.restarts = restarts;
    settings.seed = system.settings.seed;
    settings.tolerance = system.settings.tolerance;
    let reduced = reduce(system.problem, kind, &set).ok_or(Error::Unsolved)?;
    let solution = vip_bundle::solve(&reduced, &settings, &system.run.remaining())
        .map_err(|_| Error::Unsolved)?;
    let x = solution.x().ok_or(Error::Empty)?;
    let objective = system
        .problem
        .objective(x)
        .filter(|_| solution.status().has_point())
        .ok_or(Error::Unsolved)?;
    Ok(Estimate { x: x.to_owned(), objective })
}

/// Solves the reduction on `set`, or else on the [derived](derive_set) one, and recovers a point of the
/// real problem: the equilibrium at the estimate's `x`, or, if that breaks a constraint of the
/// leader, what the local method reaches from there.
pub fn solve(
    problem: &Problem,
    kind: Reduction,
    set: Option<&Domain>,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    settings.check()?;
    ModelError::check_dense("an MPEC for a reduction", problem.dimension())?;
    if let Some(set) = set {
        ModelError::check_length(
            "the set's point",
            problem.dimension() - problem.n_leader(),
            set.dimension(),
        )?;
        set.curved().is_empty().then_some(()).ok_or(ModelError::NonlinearFollower)?;
    }
    let run = control.start();
    let restarts = vip_bundle::Settings::default().restarts;
    let system = System::new(problem, settings, &run);
    Ok(match estimate(&system, kind, set, restarts) {
        Err(error) => {
            Solution::new(None, Method::Reduction(kind), &run).failing(&error.to_string())
        }
        Ok(estimate) => {
            let direct = system
                .equilibrium(estimate.x.view(), Some(restarts))
                .and_then(|w| system.check(&w));
            let recovered = direct.or_else(|| descent::descend(&system, &estimate.x));
            Solution::new(recovered, Method::Reduction(kind), &run)
                .with_estimate(estimate)
                .failing("no point of the real problem was recovered from the estimate")
        }
    })
}
