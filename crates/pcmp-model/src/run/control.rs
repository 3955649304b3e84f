//! What a caller sets and sees of a solve: its limits, its progress, and why it stopped.

use ndarray::ArrayView1;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

type Callback<'a> = &'a (dyn Fn(&Progress) -> ControlFlow<()> + Sync);

/// How a caller limits and watches a solve. A solve that is stopped returns its best point.
///
/// Solvers run on the current rayon pool; `ThreadPool::install` sets their thread count.
///
/// ```
/// use pcmp_model::{Control, Progress};
/// use std::{ops::ControlFlow, time::Duration};
///
/// let good_enough = |progress: &Progress| match progress.best {
///     Some(best) if best > 10.0 => ControlFlow::Break(()),
///     _ => ControlFlow::Continue(()),
/// };
/// let control = Control::new().time_limit(Duration::from_secs(5)).on_progress(&good_enough);
/// assert_eq!(control.start().stop(), None);
/// ```
#[derive(Clone, Copy, Default)]
pub struct Control<'a> {
    pub(super) time_limit: Option<Duration>,
    pub(super) deadline: Option<Instant>,
    pub(super) has_started: Option<&'a AtomicBool>,
    pub(super) cancel: Option<&'a AtomicBool>,
    pub(super) progress: Option<Callback<'a>>,
}

impl<'a> Control<'a> {
    /// No limit and no callback.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops each solve this long after it begins.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Stops each solve at this moment, if its time limit does not come first.
    pub fn deadline(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Sets `flag` when a solve begins.
    #[doc(hidden)]
    pub fn mark_start(self, flag: &'a AtomicBool) -> Self {
        Self { has_started: Some(flag), ..self }
    }

    /// Stops soon after any thread sets `flag`.
    pub fn cancel_on(self, flag: &'a AtomicBool) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// Calls `callback` between steps of the search, often; `Break` cancels the solve.
    pub fn on_progress(self, callback: Callback<'a>) -> Self {
        Self { progress: Some(callback), ..self }
    }

    /// Calls the progress callback, if there is one, so that another callback can wrap it.
    pub fn notify(&self, progress: &Progress) -> ControlFlow<()> {
        self.progress.map_or(ControlFlow::Continue(()), |callback| callback(progress))
    }
}

impl fmt::Debug for Control<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control").field("time_limit", &self.time_limit).finish_non_exhaustive()
    }
}

/// The state of a search, in the user's units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The best point so far, before the final check.
    pub x: Option<ArrayView1<'a, f64>>,
    /// The best objective so far.
    pub best: Option<f64>,
    /// A proved bound on the optimum.
    pub bound: Option<f64>,
    /// The two's distance, as in [`Solution::gap`](crate::Solution::gap), or the gap of road traffic.
    pub gap: Option<f64>,
    /// For a variational inequality, how far the current iterate `x` is from a solution.
    pub residual: Option<f64>,
    /// Boxes examined by branch and bound.
    pub nodes: u64,
    /// Time since the solve began.
    pub elapsed: Duration,
}

impl Progress<'_> {
    /// The same state with the point `x`, for a callback that passes it on in other variables.
    #[doc(hidden)]
    pub fn at<'b>(&self, x: Option<ArrayView1<'b, f64>>) -> Progress<'b> {
        let Self { best, bound, gap, residual, nodes, elapsed, .. } = *self;
        Progress { x, best, bound, gap, residual, nodes, elapsed }
    }
}

/// Why a solve ended before its method did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The time limit passed.
    TimeLimit,
    /// The cancel flag was set, or the progress callback returned `Break`.
    Cancelled,
    /// The allowed number of subproblems was used up.
    WorkLimit,
}

impl Stop {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::TimeLimit => "time_limit",
            Self::Cancelled => "cancelled",
            Self::WorkLimit => "work_limit",
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TimeLimit => "stopped at the time limit",
            Self::Cancelled => "interrupted",
            Self::WorkLimit => "stopped at the work limit",
        })
    }
}
