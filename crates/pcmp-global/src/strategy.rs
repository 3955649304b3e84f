//! Which searches a problem gets, and in which order.

use crate::checkpoint::{Checkpoint, Job};
use crate::structured::{
    Enclosure, MILLISECOND, Method, Plan, TURN, first_patience, fits_dense_tree,
};
use pcmp_model::{Solution, SolveError, Status};
use std::ops::ControlFlow::{self, Break, Continue};

/// The attempts, in order. Each may pass, and the first answer that nothing can improve ends the list.
const ATTEMPTS: [Attempt; 7] = [
    choose_bound_unless_small,
    find_first_point,
    search_densely,
    search_by_structure,
    search_densely_for_a_ray,
    try_another_search,
    search_locally_without_box,
];

/// From this many variables on, the dense tree's presolve takes longer than a first point does.
const SLOW_PRESOLVE: usize = 100;

/// The work that a second kind of search gets after rounding has stalled the first.
const SECOND_SEARCH: u64 = 2_000 * MILLISECOND;

/// An attempt gives its answer, if it has one.
type Attempt = fn(&mut Strategy, &mut Job) -> Result<Option<Solution>, SolveError>;

/// What the attempts so far have left for the next.
struct Strategy<'a> {
    state: &'a mut Checkpoint,
    /// The structured search that suits the problem, once that is known.
    plan: Option<Plan>,
    /// The work that the dense tree gets before it.
    patience: u64,
    /// A point from before the proof.
    first: Option<Solution>,
    /// The answer of the search that has ended, and its bound unless it was the dense tree.
    ended: Option<(Solution, Option<Method>)>,
    /// Why the last search could not begin: a variable has no bound that it could find.
    unbounded: Option<SolveError>,
}

/// Goes on with the search in `state`.
pub(crate) fn search(state: &mut Checkpoint, job: &mut Job) -> Result<Solution, SolveError> {
    let Job { problem, run, .. } = *job;
    state.reopen_if_not_begun(problem);
    let patience = match state.enclosure() {
        // Parts that each began anew would all do the same work.
        _ if state.has_dense_boxes() && state.is_part() => u64::MAX,
        Some(_) => 0,
        None => first_patience(problem),
    };
    let mut strategy =
        Strategy { state, plan: None, patience, first: None, ended: None, unbounded: None };
    let mut attempts = ATTEMPTS.into_iter();
    let answer =
        attempts.find_map(|attempt| attempt(&mut strategy, job).transpose()).transpose()?;
    let Strategy { first, unbounded, .. } = strategy;
    let solution = match (answer, unbounded) {
        (Some(solution), _) => solution,
        (None, Some(error)) => return Err(error),
        (None, None) => Solution::unanswered("no search suits the problem", run),
    };
    let solution = match first {
        Some(first) if solution.stop().is_some() => {
            solution.joined(first, job.settings.gap).at_end_of(run)
        }
        _ => solution,
    };
    // A point must not owe its feasibility to its distance from the origin.
    let is_in_doubt = solution.x().is_some_and(|x| problem.domain().needs_large_terms(x));
    let proof = is_in_doubt.then(|| pcmp_lp::prove_empty(problem.domain(), run)).flatten();
    Ok(proof.map_or(solution, |proof| Solution::infeasible(proof, run)))
}

/// The answer after at most this much `work`, if the semidefinite bound is the one that suits the problem.
pub(crate) fn search_semidefinitely(job: &mut Job, work: u64) -> Option<Solution> {
    let plan = Plan::new(job.problem, None, job.run).ok()?.continue_value()??;
    (plan.method == Method::Semidefinite).then_some(())?;
    Checkpoint::unnamed(job.problem).search_with(plan, job, work, stop).ok()
}

/// The dense tree has the shortest start, so a small problem goes to it before its structure is looked at.
fn choose_bound_unless_small(
    strategy: &mut Strategy,
    job: &mut Job,
) -> Result<Option<Solution>, SolveError> {
    if strategy.patience > 0 {
        return Ok(None);
    }
    let answer = strategy.make_plan(job)?;
    if strategy.state.enclosure().is_none() || strategy.plan.is_none() {
        strategy.patience = strategy.plan.as_ref().map_or(u64::MAX, |plan| plan.patience);
    }
    Ok(answer)
}

/// The dense tree's presolve takes two LPs for each variable. So that a limit finds a point, the root of a sparse
/// search comes first.
fn find_first_point(
    strategy: &mut Strategy,
    job: &mut Job,
) -> Result<Option<Solution>, SolveError> {
    let Job { problem, run, .. } = *job;
    let domain = problem.domain();
    let is_due = strategy.patience > 0
        && strategy.state.work() == 0
        && problem.dimension() > SLOW_PRESOLVE
        && !domain.rows().is_empty()
        && problem.is_quadratic();
    let method = if domain.curved().is_empty() { Method::Secants } else { Method::Conic };
    let Some(plan) = is_due.then(|| Plan::forced(problem, method, run)).flatten() else {
        return Ok(None);
    };
    let mut other = strategy.state.afresh(problem);
    let first = other.search_with(plan, &mut Job { keeper: None, ..*job }, 1, stop).ok();
    strategy.state.adopt_point(other);
    strategy.first = first;
    Ok(None)
}

/// When its patience runs out, the dense tree leaves its point and its boxes to the structured search.
fn search_densely(strategy: &mut Strategy, job: &mut Job) -> Result<Option<Solution>, SolveError> {
    let Job { problem, run, .. } = *job;
    if strategy.patience == 0 {
        return Ok(None);
    }
    let plan = &mut strategy.plan;
    let extend = || {
        if plan.is_none() {
            *plan =
                Plan::new(problem, None, run).ok().and_then(|step| step.continue_value().flatten());
        }
        plan.as_ref().map_or(u64::MAX, |plan| plan.patience)
    };
    match strategy.state.search_densely(job, strategy.patience, extend) {
        Ok(solution) => Ok(solution.and_then(|solution| strategy.unless_stalled(solution, None))),
        // The objective may be bounded all the same.
        Err(error @ SolveError::NeedsBound { .. }) if !problem.has_closures() => {
            strategy.unbounded = Some(error);
            strategy.make_plan(job)
        }
        Err(error) => Err(error),
    }
}

fn search_by_structure(
    strategy: &mut Strategy,
    job: &mut Job,
) -> Result<Option<Solution>, SolveError> {
    let Some(plan) = strategy.plan.take().filter(|_| strategy.ended.is_none()) else {
        return Ok(None);
    };
    let (method, state) = (plan.method, &mut *strategy.state);
    let turn =
        method.turn_after(job.problem).filter(|&work| !state.is_part() && state.work() < work);
    let take_turn = |state: &mut Checkpoint, job: &Job, has_point: bool| {
        let search = |other: &mut Checkpoint, job: &mut Job| {
            if job.problem.is_piecewise_convex() {
                return other.search_densely(job, TURN, || 0).ok()?;
            }
            other
                .search_with(Plan::forced(job.problem, Method::Products, job.run)?, job, TURN, stop)
                .ok()
        };
        try_afresh(state, job, has_point, search).map_or(Continue(u64::MAX), Break)
    };
    match state.search_with(plan, job, turn.unwrap_or(u64::MAX), take_turn) {
        Ok(solution) => Ok(strategy.unless_stalled(solution, Some(method))),
        Err(error @ SolveError::NeedsBound { .. }) => {
            strategy.unbounded = Some(error);
            Ok(None)
        }
        Err(error) => Err(error),
    }
}

/// The dense presolve knows more ways to show that the objective is unbounded.
fn search_densely_for_a_ray(
    strategy: &mut Strategy,
    job: &mut Job,
) -> Result<Option<Solution>, SolveError> {
    if strategy.unbounded.is_none() || strategy.patience > 0 || !fits_dense_tree(job.problem) {
        return Ok(None);
    }
    strategy.state.search_densely(job, u64::MAX, || u64::MAX)
}

/// Where rounding has stalled one kind of search, another may still finish within a while.
fn try_another_search(
    strategy: &mut Strategy,
    job: &mut Job,
) -> Result<Option<Solution>, SolveError> {
    let Job { problem, run, .. } = *job;
    let Some((stalled, method)) = strategy.ended.take() else { return Ok(None) };
    let search = |other: &mut Checkpoint, job: &mut Job| {
        (problem.is_quadratic() || method.is_some() && stalled.x().is_some()).then_some(())?;
        let is_open = Enclosure::plain(problem, run).continue_value()?.is_open();
        let plan = || Plan::new(problem, None, run).ok()?.continue_value()?;
        match method {
            // The dense tree takes a bound such as 1e10 as the size of its variable, and loses digits by that.
            None if is_open => other.search_with(plan()?, job, SECOND_SEARCH, stop).ok(),
            Some(Method::Products) => None,
            Some(_) if !problem.is_piecewise_convex() => {
                other.search_with(plan()?.by(Method::Products), job, SECOND_SEARCH, stop).ok()
            }
            Some(Method::Conic) if !is_open && problem.domain().curved().is_empty() => {
                other.search_with(plan()?.by(Method::Secants), job, SECOND_SEARCH, stop).ok()
            }
            Some(_)
                if fits_dense_tree(problem)
                    && !(is_open && problem.dimension() > SLOW_PRESOLVE) =>
            {
                other.search_densely(job, SECOND_SEARCH, || 0).ok()?
            }
            _ => None,
        }
    };
    Ok(Some(match try_afresh(strategy.state, job, stalled.x().is_some(), search) {
        Ok(proof) => proof,
        Err(None) => stalled.at_end_of(run),
        Err(Some(second)) => stalled.joined(*second, job.settings.gap).at_end_of(run),
    }))
}

/// No bound applies to a problem that is not convex and has no box. It still gets a point, unless that runs off.
fn search_locally_without_box(
    strategy: &mut Strategy,
    job: &mut Job,
) -> Result<Option<Solution>, SolveError> {
    let is_due = strategy.unbounded.is_some() && !job.problem.is_piecewise_convex();
    Ok(is_due.then(|| pcmp_local::explore(job.problem, job.run)).flatten().map(|solution| {
        solution.explained_by(
            "the domain is unbounded, so nothing is proved; give each variable bounds",
        )
    }))
}

impl Strategy<'_> {
    /// Chooses the structured search. That gives an answer if there is nothing to search.
    fn make_plan(&mut self, job: &Job) -> Result<Option<Solution>, SolveError> {
        Ok(match Plan::new(job.problem, self.state.enclosure().cloned(), job.run)? {
            Continue(plan) => {
                self.plan = plan;
                None
            }
            Break(solution) => Some(self.state.settle(solution)),
        })
    }

    /// The `solution` of a search that has ended, unless another search may do better.
    fn unless_stalled(&mut self, solution: Solution, method: Option<Method>) -> Option<Solution> {
        let is_unproved = matches!(solution.status(), Status::Feasible | Status::Failed);
        if !is_unproved || solution.stop().is_some() || self.state.is_part() {
            return Some(solution);
        }
        (self.ended, self.unbounded) = (Some((solution, method)), None);
        None
    }
}

/// Lets a structured search end at its first limit.
fn stop(_: &mut Checkpoint, _: &Job, _: bool) -> ControlFlow<Solution, u64> {
    Continue(0)
}

/// Lets `search` begin anew. If it ends in a proof, its state becomes the new `state`. Otherwise the error is what
/// it found. A problem that `has_point` cannot be empty.
fn try_afresh(
    state: &mut Checkpoint,
    job: &Job,
    has_point: bool,
    search: impl FnOnce(&mut Checkpoint, &mut Job) -> Option<Solution>,
) -> Result<Solution, Option<Box<Solution>>> {
    let mut other = state.afresh(job.problem);
    let solution = search(&mut other, &mut Job { keeper: None, ..*job }).ok_or(None)?;
    let is_proof = match solution.status() {
        Status::Optimal | Status::Unbounded => true,
        Status::Infeasible => !has_point,
        _ => false,
    };
    if is_proof {
        *state = other;
        return Ok(solution);
    }
    Err(Some(Box::new(solution)))
}
