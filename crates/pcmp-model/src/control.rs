//! Limits, cancellation, progress and work counts.

use crate::scaled::Scaled;
use ndarray::ArrayView1;
use std::fmt;
use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How often a run that waits for long work looks at its limits.
const WATCH_PERIOD: Duration = Duration::from_millis(10);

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
    time_limit: Option<Duration>,
    deadline: Option<Instant>,
    has_started: Option<&'a AtomicBool>,
    cancel: Option<&'a AtomicBool>,
    progress: Option<Callback<'a>>,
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
    #[doc(hidden)]
    pub fn notify(&self, progress: &Progress) -> ControlFlow<()> {
        self.progress.map_or(ControlFlow::Continue(()), |callback| callback(progress))
    }

    /// Starts the clock and the counters of one solve.
    pub fn start(&self) -> Run<'a> {
        let started = Instant::now();
        let until_deadline = self.deadline.map(|end| end.saturating_duration_since(started));
        let time_limit = self.time_limit.into_iter().chain(until_deadline).min();
        self.has_started.inspect(|flag| flag.store(true, Relaxed));
        Run {
            control: Self { time_limit, ..*self },
            started,
            declined: AtomicBool::new(false),
            counters: Default::default(),
            subproblem_limit: AtomicU64::new(u64::MAX),
        }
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
    /// The two's distance, as in [`Solution::gap`](crate::Solution::gap).
    pub gap: Option<f64>,
    /// For a variational inequality, how far the current iterate `x` is from a solution.
    pub residual: Option<f64>,
    /// Boxes examined by branch and bound.
    pub nodes: u64,
    /// Time since the solve began.
    pub elapsed: Duration,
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

/// The part of a method for which a subproblem was solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Bounding the domain and finding a point in it.
    Presolve,
    /// The start and the local search on the whole problem.
    Local,
    /// Edge tests of the intersection graph.
    Graph,
    /// The inner clco approximation.
    Inner,
    /// The outer clco approximation.
    Outer,
    /// The subproblems of the report's section 4.7.
    InclusionExclusion,
}

impl Phase {
    /// Every phase, in the order in which they run.
    pub const ALL: &[Self] = &[
        Self::Presolve,
        Self::Local,
        Self::Graph,
        Self::Inner,
        Self::Outer,
        Self::InclusionExclusion,
    ];

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Presolve => "presolve",
            Self::Local => "local",
            Self::Graph => "graph",
            Self::Inner => "inner",
            Self::Outer => "outer",
            Self::InclusionExclusion => "inclusion_exclusion",
        }
    }
}

/// Subproblems solved, by the kind of their objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Count {
    /// Those with a linear objective.
    pub lps: u64,
    /// Those with a quadratic objective.
    pub qps: u64,
}

impl Count {
    /// Both kinds together.
    pub fn total(self) -> u64 {
        self.lps + self.qps
    }
}

/// A [`Count`] that threads can add to.
#[derive(Debug, Default)]
pub struct Counter {
    lps: AtomicU64,
    qps: AtomicU64,
}

impl Counter {
    /// Counts one LP.
    #[doc(hidden)]
    pub fn add_lp(&self) {
        self.lps.fetch_add(1, Relaxed);
    }

    /// Counts one QP.
    #[doc(hidden)]
    pub fn add_qp(&self) {
        self.qps.fetch_add(1, Relaxed);
    }

    /// The count so far.
    pub fn count(&self) -> Count {
        Count { lps: self.lps.load(Relaxed), qps: self.qps.load(Relaxed) }
    }
}

/// One solve under way: its clock, limits and counters, shared by all layers.
#[derive(Debug)]
pub struct Run<'a> {
    control: Control<'a>,
    started: Instant,
    declined: AtomicBool,
    counters: [Counter; Phase::ALL.len()],
    subproblem_limit: AtomicU64,
}

impl Run<'_> {
    /// Time since the start.
    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Whether the caller wants the solve to end. Parallel loops ask this one.
    pub fn interruption(&self) -> Option<Stop> {
        if self.declined.load(Relaxed) || self.control.cancel.is_some_and(|flag| flag.load(Relaxed))
        {
            return Some(Stop::Cancelled);
        }
        self.control.time_limit.filter(|&limit| self.elapsed() >= limit).map(|_| Stop::TimeLimit)
    }

    /// The result of `work` that cannot look at the clock itself, such as a factorization, or
    /// `None` once the run is interrupted. The work then ends unseen, on a thread of its own.
    pub fn unless_interrupted<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Option<T> {
        if self.interruption().is_some() {
            return None;
        }
        if self.control.time_limit.is_none() && self.control.cancel.is_none() {
            return Some(work());
        }
        let (sender, receiver) = mpsc::channel();
        let worker = std::thread::Builder::new().spawn(move || drop(sender.send(work()))).ok()?;
        while self.interruption().is_none() {
            match receiver.recv_timeout(WATCH_PERIOD) {
                Ok(result) => return Some(result),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => resume_unwind(worker.join().err()?),
            }
        }
        None
    }

    /// The same for `work` on a matrix of `size` rows. A small one is not worth a thread.
    #[doc(hidden)]
    pub fn on_matrix<T: Send + 'static>(
        &self,
        size: usize,
        work: impl FnOnce() -> Option<T> + Send + 'static,
    ) -> Option<T> {
        if size <= crate::linalg::QUICK_SIZE { work() } else { self.unless_interrupted(work)? }
    }

    /// An [`interruption`](Self::interruption), or the subproblem limit. Ask it only between
    /// parallel loops, where the counts do not depend on the threads' timing.
    pub fn stop(&self) -> Option<Stop> {
        let spent = || self.subproblems() >= self.subproblem_limit.load(Relaxed);
        self.interruption().or_else(|| spent().then_some(Stop::WorkLimit))
    }

    /// Makes [`stop`](Self::stop) answer once `more` further subproblems are solved, or never.
    #[doc(hidden)]
    pub fn allow_subproblems(&self, more: Option<u64>) {
        let limit = more.map_or(u64::MAX, |more| self.subproblems().saturating_add(more));
        self.subproblem_limit.store(limit, Relaxed);
    }

    /// The subproblems of all phases so far.
    pub fn subproblems(&self) -> u64 {
        self.counters.iter().map(|counter| counter.count().total()).sum()
    }

    /// Where `phase` counts its subproblems.
    pub fn counter(&self, phase: Phase) -> &Counter {
        &self.counters[phase as usize]
    }

    /// Tells the progress callback of the best point `z` of `scaled`, its `value`, and a `bound`.
    /// Infinite values stand for unknown ones.
    #[doc(hidden)]
    pub fn report(&self, scaled: &Scaled, z: ArrayView1<f64>, value: f64, bound: f64, nodes: u64) {
        if self.control.progress.is_none() {
            return;
        }
        let x = value.is_finite().then(|| scaled.frame().to_user(z));
        self.report_values(x.as_ref().map(|x| x.view()), value, bound, scaled.size(value), nodes);
    }

    /// Like [`report`](Self::report), for a point in the user's units. The gap is relative to `size`.
    #[doc(hidden)]
    pub fn report_values(
        &self,
        x: Option<ArrayView1<f64>>,
        value: f64,
        bound: f64,
        size: f64,
        nodes: u64,
    ) {
        let known = |value: f64| value.is_finite().then_some(value);
        self.tell(
            x,
            [known(value), known(bound), known((bound - value).abs() / size), None],
            nodes,
        );
    }

    /// Tells the progress callback of an iterate of a variational inequality.
    #[doc(hidden)]
    pub fn report_residual(&self, x: ArrayView1<f64>, residual: f64) {
        self.tell(Some(x), [None, None, None, Some(residual)], 0);
    }

    fn tell(
        &self,
        x: Option<ArrayView1<f64>>,
        [best, bound, gap, residual]: [Option<f64>; 4],
        nodes: u64,
    ) {
        if let Some(callback) = self.control.progress
            && callback(&Progress { x, best, bound, gap, residual, nodes, elapsed: self.elapsed() })
                .is_break()
        {
            self.declined.store(true, Relaxed);
        }
    }

    /// Like [`remaining`](Self::remaining), for a solve whose progress is this one's.
    #[doc(hidden)]
    pub fn remaining_with_progress(&self) -> Control<'_> {
        Control { progress: self.control.progress, ..self.remaining() }
    }

    /// The limits that are left, for a solve within this one. It reports no progress.
    #[doc(hidden)]
    pub fn remaining(&self) -> Control<'_> {
        let left = self.control.time_limit.map(|limit| limit.saturating_sub(self.elapsed()));
        let time_limit = if self.declined.load(Relaxed) { Some(Duration::ZERO) } else { left };
        Control { time_limit, cancel: self.control.cancel, ..Control::new() }
    }
}
