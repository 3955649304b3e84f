//! From the user's problem to a scaled one: a box around the domain, or the reason there is none.

mod attempt;
mod empty;
mod enclose;
mod feasible;
mod recession;

pub use empty::{infeasible, prove_empty};

use crate::propagate::propagate;
use attempt::{Obstacle, in_any_units};
use ndarray::{Array1, ArrayView1};
use pcmp_model::pcmp_check::Ray;
use pcmp_model::scaled::{Bounds, Scaled};
use pcmp_model::{Domain, MAX_DENSE_ENTRIES, ModelError, Problem, Run, Solution, SolveError};
use recession::Given;

/// The result of [`prepare`].
#[derive(Clone, Debug)]
pub enum Prepared {
    /// The problem in the frame of a box around its domain.
    Ready(Box<Scaled>),
    /// There is nothing to search: the problem is infeasible or unbounded, or the run was stopped.
    Settled(Solution),
}

/// Bounds the domain by propagation, and by LPs only where that leaves a variable unbounded.
///
/// The box holds the domain despite rounding. It may be loose, and the domain may still be empty.
///
/// # Errors
/// [`SolveError::NeedsBound`] if the domain is unbounded and the objective is not found to be;
/// [`ModelError::TooDense`] if it has too many variables for the dense form; [`SolveError::Unsupported`] unless it
/// [is piecewise convex](Problem::is_piecewise_convex).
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
    if !problem.is_piecewise_convex() {
        let reason = "this method needs convex pieces and constraints; the methods `global` and `local` take others too";
        return Err(Obstacle::Error(SolveError::Unsupported(reason.into())));
    }
    ModelError::check_dense("a problem for this method", domain.dimension())
        .map_err(|error| Obstacle::Error(error.into()))?;
    if domain.rows().len() * domain.dimension() > MAX_DENSE_ENTRIES {
        let name = "for this method, rows times variables";
        let value = (domain.rows().len() * domain.dimension()) as f64;
        let expected = "at most 50 million";
        return Err(Obstacle::Error(SolveError::Setting { name, expected, value }));
    }
    let bounds = propagate(domain).ok_or(Obstacle::Empty(None))?;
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

/// What is known about whether a domain has a point.
#[derive(Clone, Debug, PartialEq)]
pub enum Feasibility {
    /// This point meets the constraints up to rounding.
    Point(Array1<f64>),
    /// Multipliers prove that there is none.
    Empty,
    /// The run was stopped, or the constraints are too ill-conditioned.
    Unknown,
}

/// Finds a point of `domain`, wherever it lies and however large it is.
pub fn find_point(domain: &Domain, run: &Run) -> Feasibility {
    let Some(bounds) = propagate(domain) else { return Feasibility::Empty };
    let found = in_any_units(domain, &[], |domain, units| {
        let bounds = Bounds { lower: &bounds.lower / units, upper: &bounds.upper / units };
        Ok(feasible::find_point(domain, &bounds, run)? * units)
    });
    match found {
        Ok(point) => Feasibility::Point(point),
        Err(Obstacle::Empty(_)) => Feasibility::Empty,
        Err(_) => Feasibility::Unknown,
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
