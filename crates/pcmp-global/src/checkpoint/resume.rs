//! Going on with a search, and choosing the tree for it.

use super::Checkpoint;
use crate::Settings;
use crate::structured::{Enclosure, MILLISECOND, Method, Plan, first_patience, fits_dense_tree};
use pcmp_model::{Control, Problem, Run, Solution, SolveError, Status};
use std::ops::ControlFlow::{Break, Continue};
use std::time::Duration;

/// The work that a second kind of search gets after the first has stalled.
const SECOND_OPINION: u64 = 2_000 * MILLISECOND;

impl Checkpoint {
    /// Goes on with the search as [`solve`](crate::solve) does, and keeps what is left of it. Boxes
    /// that are lent out are searched too, which ends their loans. The problem's start, if it has
    /// one, is tried as a better point. A gap that is wider than the first one ends the call earlier,
    /// and leaves the rest of the proof open.
    ///
    /// # Errors
    /// If `problem` is another one, or the gap is narrower than the first one.
    pub fn resume(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        control: &Control,
    ) -> Result<Solution, SolveError> {
        self.resume_saving(problem, settings, control, Duration::MAX, |_| {})
    }

    /// Like [`resume`](Self::resume), and hands `save` the state after every `interval` of search.
    /// That does not change the search.
    pub fn resume_saving(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        control: &Control,
        interval: Duration,
        mut save: impl FnMut(&Self),
    ) -> Result<Solution, SolveError> {
        self.check(problem, settings.gap)?;
        self.recall_loans();
        let run = control.start();
        let keeper = Some(Keeper { interval, saved_at: run.elapsed(), save: &mut save });
        self.search(&mut Job { problem, settings, run: &run, keeper, is_kept: true })
    }

    fn check(&self, problem: &Problem, gap: f64) -> Result<(), SolveError> {
        SolveError::require_fraction("gap", gap)?;
        if !self.belongs_to(problem) {
            return Err(SolveError::ForeignCheckpoint);
        } else if gap < self.gap {
            return Err(SolveError::NarrowerGap { least: self.gap });
        }
        Ok(())
    }

    /// Searches, and makes sure that the point does not owe its feasibility to its distance from the origin.
    pub(crate) fn search(&mut self, job: &mut Job) -> Result<Solution, SolveError> {
        let solution = self.search_with_any_tree(job)?;
        let domain = job.problem.domain();
        let is_in_doubt = solution.x().is_some_and(|x| domain.needs_large_terms(x));
        let proof = is_in_doubt.then(|| pcmp_lp::prove_empty(domain, job.run)).flatten();
        Ok(proof.map_or(solution, |proof| Solution::infeasible(proof, job.run)))
    }

    /// Searches with the tree that suits the problem.
    ///
    /// The dense tree has the shortest start, so a small problem is given to it first. If that runs out of
    /// patience, a structured search takes over with its point and its bound.
    fn search_with_any_tree(&mut self, job: &mut Job) -> Result<Solution, SolveError> {
        let Job { problem, run, .. } = *job;
        // A file may have no boxes because its problem is unbounded, which is no proof of anything else.
        if self.boxes.is_empty()
            && self.presolved.is_none()
            && self.layout.is_none()
            && self.lender.is_none()
        {
            self.boxes = Self::unnamed(problem).boxes;
        }
        let enclosure = self.layout.as_ref().map(|layout| layout.enclosure.clone());
        let has_dense_boxes =
            self.presolved.is_some() && self.boxes.iter().all(|open| open.changes().is_none());
        let mut patience = match &enclosure {
            // Parts that each began anew would all do the same work.
            _ if has_dense_boxes && self.lender.is_some() => u64::MAX,
            Some(_) => 0,
            None => first_patience(problem),
        };
        let mut plan = None;
        if patience == 0 {
            plan = match Plan::new(problem, enclosure, run)? {
                Continue(plan) => plan,
                Break(solution) => return Ok(self.settle(solution)),
            };
            patience = plan
                .as_ref()
                .map_or(u64::MAX, |plan| if self.layout.is_some() { 0 } else { plan.patience });
        }
        if patience > 0 {
            let extend = || {
                if plan.is_none() {
                    plan = Plan::new(problem, None, run)
                        .ok()
                        .and_then(|step| step.continue_value().flatten());
                }
                plan.as_ref().map_or(u64::MAX, |plan| plan.patience)
            };
            match self.search_densely(job, patience, extend) {
                Ok(Some(solution)) => return Ok(self.unless_stalled(solution, None, job)),
                Ok(None) => {}
                // The objective may be bounded all the same.
                Err(error @ SolveError::NeedsBound { .. })
                    if problem.require_quadratic().is_ok() =>
                {
                    plan = match Plan::new(problem, None, run)? {
                        Continue(own) => Some(own.ok_or(error)?),
                        Break(solution) => return Ok(self.settle(solution)),
                    };
                }
                Err(error) => return Err(error),
            }
        }
        let Some(plan) = plan else {
            return Ok(Solution::unanswered("no search suits the problem", run));
        };
        let method = plan.method;
        match self.search_with(plan, job, u64::MAX) {
            // The dense presolve knows more ways to show that the objective is unbounded.
            Err(error @ SolveError::NeedsBound { .. })
                if patience == 0 && fits_dense_tree(problem) =>
            {
                self.search_densely(job, u64::MAX, || u64::MAX)?.ok_or(error)
            }
            outcome => Ok(self.unless_stalled(outcome?, Some(method), job)),
        }
    }

    /// The `solution` of a search by `method` or the dense tree. Where rounding has stalled that, another
    /// kind of search may still finish within a while.
    fn unless_stalled(
        &mut self,
        solution: Solution,
        method: Option<Method>,
        job: &Job,
    ) -> Solution {
        let is_unproved = matches!(solution.status(), Status::Feasible | Status::Failed);
        if !is_unproved || solution.stop().is_some() || self.lender.is_some() {
            return solution;
        }
        let has_point = solution.x().is_some();
        self.try_afresh(job, has_point, |other, job| other.second_opinion(method, job))
            .unwrap_or(solution)
    }

    /// Lets `search` begin anew, and takes over its state if it ends in a proof. One that `has_point`
    /// cannot be empty.
    pub(super) fn try_afresh(
        &mut self,
        job: &Job,
        has_point: bool,
        search: impl FnOnce(&mut Self, &mut Job) -> Option<Solution>,
    ) -> Option<Solution> {
        let mut other =
            Self { fingerprint: self.fingerprint, gap: self.gap, ..Self::unnamed(job.problem) };
        let solution = search(&mut other, &mut Job { keeper: None, ..*job })?;
        let is_proof = solution.status() == Status::Optimal
            || (solution.status() == Status::Infeasible && !has_point);
        is_proof.then(|| {
            *self = other;
            solution
        })
    }

    fn second_opinion(&mut self, first: Option<Method>, job: &mut Job) -> Option<Solution> {
        let Job { problem, run, .. } = *job;
        problem.require_quadratic().ok()?;
        let is_open = Enclosure::plain(problem, run).continue_value()?.is_open();
        let plan = || Plan::new(problem, None, run).ok()?.continue_value()?;
        match first {
            // Only the dense tree takes stand-ins for infinity at their word.
            None if is_open => self.search_with(plan()?, job, SECOND_OPINION).ok(),
            Some(Method::Conic) if !is_open && problem.domain().curved().is_empty() => {
                self.search_with(plan()?.by(Method::Secants), job, SECOND_OPINION).ok()
            }
            Some(_) if fits_dense_tree(problem) => {
                self.search_densely(job, SECOND_OPINION, || 0).ok()?
            }
            _ => None,
        }
    }

    /// The gap with which boxes are closed. A search keeps its first one, so that a call with a wider
    /// `gap` closes no box that a later call may need.
    pub(super) fn adopt_gap(&mut self, gap: f64) -> f64 {
        if self.gap == 0.0 && self.totals.nodes == 0 {
            self.gap = gap;
        }
        self.gap
    }

    /// The `gap` of this call, if it is wider than the one that closes boxes.
    pub(super) fn wider_gap(&self, gap: f64) -> Option<f64> {
        (gap > self.gap).then_some(gap)
    }

    /// Ends a search that never began. Only an empty domain closes its boxes.
    pub(super) fn settle(&mut self, solution: Solution) -> Solution {
        self.boxes.retain(|_| solution.status() != Status::Infeasible);
        solution
    }
}

/// One call's problem and limits.
pub(crate) struct Job<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) settings: &'a Settings,
    pub(crate) run: &'a Run<'a>,
    pub(crate) keeper: Option<Keeper<'a>>,
    /// Whether the checkpoint is wanted afterwards.
    pub(crate) is_kept: bool,
}

/// Hands out the state at intervals.
pub(crate) struct Keeper<'a> {
    interval: Duration,
    saved_at: Duration,
    save: &'a mut dyn FnMut(&Checkpoint),
}

impl Job<'_> {
    /// If a save is due, lets `record` fill in the tree's state, and hands that out.
    pub(super) fn save_if_due(
        &mut self,
        state: &mut Checkpoint,
        record: impl FnOnce(&mut Checkpoint),
    ) {
        let is_due = |keeper: &&mut Keeper| self.run.elapsed() - keeper.saved_at >= keeper.interval;
        if let Some(keeper) = self.keeper.as_mut().filter(is_due) {
            record(state);
            (keeper.save)(state);
            state.boxes = Vec::new();
            keeper.saved_at = self.run.elapsed();
        }
    }
}
