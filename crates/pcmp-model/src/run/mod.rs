//! One solve under way.

mod control;
mod counts;

pub use control::{Control, Progress, Stop};
pub use counts::{Count, Counter, Phase};

use ndarray::ArrayView1;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How often a run that waits for long work looks at its limits.
const WATCH_PERIOD: Duration = Duration::from_millis(10);

/// One solve under way: its clock, limits and counters, shared by all layers.
#[derive(Debug)]
pub struct Run<'a> {
    control: Control<'a>,
    started: Instant,
    declined: AtomicBool,
    counters: [Counter; Phase::ALL.len()],
    subproblem_limit: AtomicU64,
}

impl<'a> Control<'a> {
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

impl Run<'_> {
    /// Time since the start.
    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Whether the caller has set a time limit. A search without one may have to end by itself.
    #[doc(hidden)]
    pub fn has_time_limit(&self) -> bool {
        self.control.time_limit.is_some()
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
    #[doc(hidden)]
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

    /// Whether there is a progress callback.
    #[doc(hidden)]
    pub fn is_watched(&self) -> bool {
        self.control.progress.is_some()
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
    pub fn report_residual(&self, x: ArrayView1<f64>, residual: f64) {
        self.tell(Some(x), [None, None, None, Some(residual)], 0);
    }

    /// Tells it of a search that has a gap, but neither a value nor a bound.
    #[doc(hidden)]
    pub fn report_gap(&self, gap: f64) {
        self.tell(None, [None, None, Some(gap), None], 0);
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
    pub fn remaining(&self) -> Control<'_> {
        let left = self.control.time_limit.map(|limit| limit.saturating_sub(self.elapsed()));
        let time_limit = if self.declined.load(Relaxed) { Some(Duration::ZERO) } else { left };
        Control { time_limit, cancel: self.control.cancel, ..Control::new() }
    }
}
