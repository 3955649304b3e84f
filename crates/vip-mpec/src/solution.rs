//! Results.

use crate::Stationarity;
use crate::check::Checked;
use crate::reduction::Reduction;
use ndarray::{Array1, ArrayView1};
use pcmp_model::pcmp_check::{Empty, Evidence, Ray};
use pcmp_model::{Run, Status, Stop};
use std::time::Duration;

/// The method behind a [`Solution`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Branching on complementarity.
    Global,
    /// Local searches from several starts.
    Local,
    /// One of the report's reductions.
    Reduction(Reduction),
}

impl Method {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Global => "global",
            Self::Local => "local",
            Self::Reduction(kind) => kind.name(),
        }
    }
}

/// What a reduction gives before any recovery. Its `y` is in general no equilibrium at its `x`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The reduced problem's solution: `x`, then `y`.
    pub x: Array1<f64>,
    /// The objective there, which bounds the optimum in neither direction.
    pub objective: f64,
}

/// The result of solving a [`Problem`](crate::Problem). Its point has passed the check of all
/// constraints, and its `y` that of a solved variational inequality.
#[derive(Clone, Debug)]
pub struct Solution {
    status: Status,
    point: Option<Checked>,
    bound: Option<f64>,
    gap: Option<f64>,
    estimate: Option<Estimate>,
    method: Method,
    message: Option<String>,
    stop: Option<Stop>,
    nodes: u64,
    elapsed: Duration,
}

impl Solution {
    pub(crate) fn new(point: Option<Checked>, method: Method, run: &Run) -> Self {
        let stop = run.interruption();
        let point = point.map(|point| point.strengthen(run));
        let status = match (&point, stop) {
            (Some(_), _) => Status::Feasible,
            (None, Some(_)) => Status::Limit,
            (None, None) => Status::Failed,
        };
        let message = stop.map(|stop| stop.to_string());
        Self {
            status,
            point,
            bound: None,
            gap: None,
            estimate: None,
            method,
            message,
            stop,
            nodes: 0,
            elapsed: run.elapsed(),
        }
    }

    /// The result of an earlier attempt, at the end of the whole `run`.
    pub(crate) fn at_end_of(self, run: &Run) -> Self {
        let is_open = matches!(self.status, Status::Feasible | Status::Limit);
        match run.interruption().filter(|_| is_open) {
            Some(stop) => {
                Self { stop: Some(stop), elapsed: run.elapsed(), ..self }.noting(&stop.to_string())
            }
            None => Self { elapsed: run.elapsed(), ..self },
        }
    }

    /// Gives the reason, if the status is `Failed`.
    pub(crate) fn failing(self, reason: &str) -> Self {
        if self.status == Status::Failed && self.point.is_none() {
            self.noting(reason)
        } else {
            self
        }
    }

    pub(crate) fn noting(self, message: &str) -> Self {
        Self { message: Some(message.to_owned()), ..self }
    }

    pub(crate) fn infeasible(_proof: Empty, run: &Run) -> Self {
        Self::new(None, Method::Local, run)
            .proving(Status::Infeasible, "no point meets the leader's constraints")
    }

    pub(crate) fn unbounded(_proof: Ray, run: &Run) -> Self {
        Self::new(None, Method::Global, run)
            .proving(Status::Unbounded, "the objective improves without limit")
    }

    fn proving(self, status: Status, message: &str) -> Self {
        Self { status, stop: None, ..self }.noting(message)
    }

    /// For a proof that has done the work which it may do without a time limit.
    pub(crate) fn out_of_work(self) -> Self {
        let status = if self.point.is_some() { Status::Feasible } else { Status::Limit };
        let stopped = Self { status, stop: Some(Stop::WorkLimit), ..self };
        stopped.noting("the proof is long; with a time limit it goes on until then")
    }

    pub(crate) fn with_estimate(self, estimate: Estimate) -> Self {
        Self { estimate: Some(estimate), ..self }
    }

    /// Adds the bound of a tree, which is infinite if that has closed every case without a point.
    ///
    /// A point may be below the bound by the `gap` and its own `uncertainty`, and the bound is then lowered to it. More is a
    /// contradiction, and the status becomes `Failed`.
    pub(crate) fn with_bound(
        mut self,
        bound: f64,
        unit: f64,
        uncertainty: f64,
        gap: f64,
        nodes: u64,
    ) -> Self {
        self.nodes = nodes;
        match self.objective() {
            None if bound == f64::INFINITY => {
                let message = "no x has an equilibrium that meets the constraints";
                return self.proving(Status::Infeasible, message);
            }
            Some(objective)
                if bound - objective > gap * unit.max(objective.abs()) + uncertainty =>
            {
                let message = "the objective at the best point contradicts the bound of the search";
                return Self { status: Status::Failed, ..self }.noting(message);
            }
            _ => {}
        }
        self.bound = Some(self.objective().map_or(bound, |objective| bound.min(objective)))
            .filter(|bound| bound.is_finite());
        self.gap = self
            .objective()
            .zip(self.bound)
            .map(|(objective, bound)| (objective - bound) / unit.max(objective.abs()));
        match self.gap {
            Some(reached) if reached <= gap => {
                Self { status: Status::Optimal, message: None, stop: None, ..self }
            }
            None if self.point.is_some() && self.stop.is_none() => {
                self.noting("no bound was found")
            }
            _ if self.point.is_some() && self.stop.is_none() => {
                self.noting("the subproblems' precision keeps the gap open")
            }
            _ => self,
        }
    }

    /// The same point with the status `Failed`, since a check of the caller's has not confirmed it.
    pub fn unconfirmed(self, reason: &str) -> Self {
        Self { status: Status::Failed, bound: None, gap: None, ..self }.noting(reason)
    }

    /// What is known.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The best point found: `x`, then `y`.
    pub fn x(&self) -> Option<ArrayView1<'_, f64>> {
        self.point.as_ref().map(|point| point.v.view())
    }

    /// The objective at [`x`](Self::x).
    pub fn objective(&self) -> Option<f64> {
        self.point.as_ref().map(|point| point.objective)
    }

    /// The equilibrium's natural residual at [`x`](Self::x).
    pub fn residual(&self) -> Option<f64> {
        self.point.as_ref().map(|point| point.residual)
    }

    /// The largest distance of a follower's variable from an exact equilibrium. It is a bound or an
    /// estimate, as the [`evidence`](Self::evidence) says.
    pub fn distance(&self) -> Option<f64> {
        self.point.as_ref().map(Checked::distance)
    }

    /// Whether an exact equilibrium is proved to lie within that distance.
    pub fn evidence(&self) -> Option<Evidence> {
        self.point.as_ref().map(Checked::evidence)
    }

    /// Which kind of stationary point [`x`](Self::x) is, if the local method found it to be one.
    pub fn stationarity(&self) -> Option<Stationarity> {
        self.point.as_ref()?.stationarity
    }

    /// A lower bound on the optimum.
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// `(objective - bound) / max(unit, |objective|)`, where `unit` is a tenth of the objective's
    /// largest coefficient in the problem's own units, and at most 1. It is larger only where the
    /// rounding of the point changes the objective by more.
    pub fn gap(&self) -> Option<f64> {
        self.gap
    }

    /// A reduction's own point and value.
    pub fn estimate(&self) -> Option<&Estimate> {
        self.estimate.as_ref()
    }

    /// The method that ran.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The limit that ended the solve, if one did.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    /// Why the status is not a better one.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// Nodes examined by branching on complementarity.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The wall time of the solve.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}
