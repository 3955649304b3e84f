//! From the user's problem to a scaled one: a box around the domain, or the reason there is none.

mod empty;
mod enclose;
mod feasible;
mod propagate;
mod recession;

pub use empty::{infeasible, prove_empty};
pub use propagate::propagate;

use ndarray::{Array1, ArrayView1};
use pcmp_model::pcmp_check::{Multipliers, Ray};
use pcmp_model::scaled::{Balance, Bounds, Scaled};
use pcmp_model::{Domain, ModelError, Piece, Problem, Run, Solution, SolveError, linalg};
use recession::Given;

/// A few pieces tell the units of variables that no constraint mentions.
const MAX_BALANCED_PIECES: usize = 4;

/// The rows become dense vectors, which then take 400 MB.
const MAX_DENSE_ENTRIES: usize = 50_000_000;

/// Units within this factor of each other need no change.
const SIMILAR: f64 = 1e3;

/// The result of [`prepare`].
#[derive(Clone, Debug)]
pub enum Prepared {
    /// The problem in the frame of a box around its domain.
    Ready(Box<Scaled>),
    /// There is nothing to search: the problem is infeasible or unbounded, or the run was stopped.
    Settled(Solution),
}

/// Why no box was found.
pub(crate) enum Obstacle {
    /// With the multipliers that show it, unless the bounds do. They are not yet checked.
    Empty(Option<Multipliers>),
    Unbounded(Ray),
    Error(SolveError),
    /// A stop or a numerical failure.
    Unknown,
}

/// Bounds the domain by propagation, and by LPs only where that leaves a variable unbounded.
///
/// The box holds the domain despite rounding. It may be loose, and the domain may still be empty.
///
/// # Errors
/// [`SolveError::NeedsBound`] if the domain is unbounded and the objective is not found to be;
/// [`ModelError::TooDense`] if it has too many variables for the dense form.
pub fn prepare(problem: &Problem, run: &Run) -> Result<Prepared, SolveError> {
    conclude(problem, find_box(problem, false, run), run)
}

/// Like [`prepare`], but the box is tight and the domain is not empty, at the cost of two LPs a
/// variable. Use it before handing the domain to further [`Subproblem`](crate::Subproblem)s.
pub fn prepare_tightly(problem: &Problem, run: &Run) -> Result<Prepared, SolveError> {
    conclude(problem, find_box(problem, true, run), run)
}

fn find_box(problem: &Problem, tight: bool, run: &Run) -> Result<Bounds, Obstacle> {
    let domain = problem.domain();
    ModelError::check_dense("a problem for this method", domain.dimension())
        .map_err(|error| Obstacle::Error(error.into()))?;
    if domain.rows().len() * domain.dimension() > MAX_DENSE_ENTRIES {
        let name = "for this method, rows times variables";
        let value = (domain.rows().len() * domain.dimension()) as f64;
        let expected = "at most 50 million";
        return Err(Obstacle::Error(SolveError::Setting { name, expected, value }));
    }
    let bounds = propagate::propagate(domain).ok_or(Obstacle::Empty(None))?;
    let is_finite = bounds.ends().all(|(j, side)| bounds.end(j, side).is_finite());
    if is_finite && (domain.is_box() || !tight) {
        return Ok(bounds);
    }
    if run.interruption().is_some() {
        return Err(Obstacle::Unknown);
    }
    in_any_units(domain, problem.pieces(), |domain, units| {
        let bounds = Bounds { lower: &bounds.lower / units, upper: &bounds.upper / units };
        let inside = feasible::find_point(domain, &bounds, run)?;
        let found =
            enclose::enclose(domain, Given { problem, units }, bounds, inside.view(), tight, run)?;
        Ok(Bounds { lower: found.lower * units, upper: found.upper * units })
    })
}

/// A proof that the objective grows without limit from the feasible point `inside`, checked on the problem
/// as it is given.
pub fn prove_unbounded(problem: &Problem, inside: ArrayView1<f64>, run: &Run) -> Option<Ray> {
    let proof = in_any_units(problem.domain(), problem.pieces(), |domain, units| {
        let (given, inside) = (Given { problem, units }, &inside / units);
        let bounds = propagate(domain).ok_or(Obstacle::Unknown)?;
        recession::find_ray(domain, given, &bounds, inside.view(), run)?.ok_or(Obstacle::Unknown)
    });
    proof.ok()
}

/// A point that meets the constraints up to rounding.
pub(crate) fn find_point(domain: &Domain, run: &Run) -> Result<Array1<f64>, Obstacle> {
    let bounds = propagate(domain).ok_or(Obstacle::Empty(None))?;
    in_any_units(domain, &[], |domain, units| {
        let bounds = Bounds { lower: &bounds.lower / units, upper: &bounds.upper / units };
        Ok(feasible::find_point(domain, &bounds, run)? * units)
    })
}

/// Makes `attempt` on the domain in units of its own, and in the given ones if that proves nothing.
fn in_any_units<T>(
    domain: &Domain,
    pieces: &[Piece],
    attempt: impl Fn(&Domain, &Array1<f64>) -> Result<T, Obstacle>,
) -> Result<T, Obstacle> {
    let mut balance = Balance::new(domain.dimension());
    balance.add_domain(domain);
    pieces.iter().take(MAX_BALANCED_PIECES).for_each(|piece| balance.add_function(piece));
    // Trial boxes adapt their size, so only the units' ratios matter.
    let differ = |units: &Array1<f64>| {
        let largest = linalg::max_norm(units.view());
        units.iter().any(|unit| unit * SIMILAR < largest)
    };
    let as_given = || attempt(domain, &Array1::ones(domain.dimension()));
    let Some(units) = balance.units().filter(differ) else { return as_given() };
    match attempt(&domain.in_units(units.view()), &units) {
        Err(Obstacle::Unknown) => as_given(),
        Err(Obstacle::Error(error)) => match as_given() {
            Err(Obstacle::Unknown) => Err(Obstacle::Error(error)),
            second => second,
        },
        first => first,
    }
}

fn conclude(
    problem: &Problem,
    bounds: Result<Bounds, Obstacle>,
    run: &Run,
) -> Result<Prepared, SolveError> {
    Ok(Prepared::Settled(match bounds {
        Ok(bounds) => return Ok(Prepared::Ready(Box::new(Scaled::new(problem, &bounds)))),
        Err(Obstacle::Error(error)) => return Err(error),
        Err(Obstacle::Empty(_)) => infeasible(problem.domain(), run),
        Err(Obstacle::Unbounded(proof)) => Solution::unbounded(proof, run),
        Err(Obstacle::Unknown) => Solution::unanswered(
            "the constraints are too ill-conditioned to bound the domain: give each variable bounds",
            run,
        ),
    }))
}
