//! From the user's problem to a scaled one: a box around the domain, or the reason there is none.

mod enclose;
mod feasible;
mod propagate;
mod recession;

pub(crate) use feasible::find_point;
pub use propagate::propagate;

use pcmp_model::scaled::{Bounds, Scaled};
use pcmp_model::{Problem, Run, Solution, SolveError};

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
    Empty,
    Unbounded,
    Error(SolveError),
    /// A stop or a numerical failure.
    Unknown,
}

/// Bounds the domain by propagation, and by LPs only where that leaves a variable unbounded.
///
/// The box holds the domain despite rounding. It may be loose, and the domain may still be empty.
///
/// # Errors
/// [`SolveError::NeedsBound`] if the domain is unbounded and the objective is not found to be.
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
    let bounds = propagate::propagate(domain).ok_or(Obstacle::Empty)?;
    let is_finite = bounds.ends().all(|(j, side)| bounds.end(j, side).is_finite());
    if is_finite && (domain.is_box() || !tight) {
        return Ok(bounds);
    }
    let inside = feasible::find_point(domain, &bounds, run)?;
    enclose::enclose(problem, bounds, inside.view(), tight, run)
}

fn conclude(
    problem: &Problem,
    bounds: Result<Bounds, Obstacle>,
    run: &Run,
) -> Result<Prepared, SolveError> {
    Ok(Prepared::Settled(match bounds {
        Ok(bounds) => return Ok(Prepared::Ready(Box::new(Scaled::new(problem, &bounds)))),
        Err(Obstacle::Error(error)) => return Err(error),
        Err(Obstacle::Empty) => Solution::infeasible(run),
        Err(Obstacle::Unbounded) => Solution::unbounded(run),
        Err(Obstacle::Unknown) => Solution::unanswered(
            "the constraints are too ill-conditioned to bound the domain: give each variable bounds",
            run,
        ),
    }))
}
