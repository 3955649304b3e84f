//! One solve: on threads of its own, while the calling thread watches for signals.

use crate::input::refusal;
use pcmp_model::Control;
use pcmp_run::Settings;
use pcmp_site::LongEdges;
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

/// The package has checked the ranges.
#[derive(FromPyObject)]
pub(crate) struct Options {
    method: String,
    time_limit: Option<f64>,
    threads: Option<usize>,
    gap: f64,
    memory_limit: f64,
    tolerance: Option<f64>,
    seed: u64,
    all_solutions: bool,
    steps: Option<usize>,
    bundle_size: Option<usize>,
    iterates: bool,
    graph: bool,
    prices: bool,
    checkpoint: Option<PathBuf>,
    checkpoint_interval: f64,
    pub(crate) inside: bool,
    count: usize,
    together: bool,
    spacing: Option<f64>,
    scale: Option<String>,
    pub(crate) each: bool,
    long_edges: String,
}

/// The first exception of a solve, which also cancels it.
#[derive(Default)]
pub(crate) struct Failure {
    is_cancelled: AtomicBool,
    exception: Mutex<Option<PyErr>>,
}

impl Failure {
    pub(crate) fn raise(&self, exception: PyErr) {
        self.exception.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(exception);
        self.cancel();
    }

    /// `true` the first time.
    pub(crate) fn cancel(&self) -> bool {
        !self.is_cancelled.swap(true, Relaxed)
    }

    pub(crate) fn is_raised(&self) -> bool {
        self.exception.lock().unwrap_or_else(PoisonError::into_inner).is_some()
    }
}

pub(crate) struct Session {
    settings: Settings,
    time_limit: Duration,
    threads: usize,
    pub(crate) failure: Arc<Failure>,
}

impl Session {
    pub(crate) fn new(options: &Options) -> PyResult<Self> {
        let duration = |seconds: f64| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        let mut settings = Settings::default();
        settings.method = options.method.parse().map_err(refusal)?;
        settings.proof.gap = options.gap;
        settings.proof.memory_limit = (1e6 * options.memory_limit) as usize;
        settings.tolerance = options.tolerance;
        settings.seed = options.seed;
        settings.lists_all = options.all_solutions;
        settings.steps = options.steps;
        settings.bundle_size = options.bundle_size;
        settings.lists_iterates = options.iterates;
        settings.builds_graph = options.graph;
        settings.lists_prices = options.prices;
        settings.records = true;
        settings.checkpoint = options.checkpoint.clone();
        settings.checkpoint_interval = duration(options.checkpoint_interval);
        settings.keeps_inside = options.inside;
        settings.count = options.count;
        settings.is_together = options.together;
        settings.spacing = options.spacing;
        settings.is_scaled = options.scale.as_ref().map(|scale| scale == "range");
        settings.is_each = options.each;
        settings.long_edges = LongEdges::named(&options.long_edges)
            .ok_or_else(|| refusal("long_edges must be 'auto', 'short' or 'straight'"))?;
        let time_limit = options.time_limit.map_or(Duration::MAX, duration);
        Ok(Self {
            settings,
            time_limit,
            threads: options.threads.unwrap_or(0),
            failure: Arc::default(),
        })
    }

    /// Runs `solve` without the GIL. Ctrl-C stops it like a time limit; any other exception of a
    /// signal handler or a callable is raised.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        solve: impl FnOnce(&Settings, &Control) -> T + Send,
    ) -> PyResult<T> {
        // Rayon's global pool would be left without its threads in a forked process.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
        let pool = pool.map_err(|error| PyOSError::new_err(error.to_string()))?;
        let control =
            Control::new().time_limit(self.time_limit).cancel_on(&self.failure.is_cancelled);
        let outcome = py.detach(|| {
            let (sender, receiver) = channel();
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| drop(sender.send(solve(&self.settings, &control))));
                loop {
                    match receiver.recv_timeout(SIGNAL_PERIOD) {
                        Err(RecvTimeoutError::Timeout) => self.handle_signals(),
                        outcome => break outcome,
                    }
                }
            })
        });
        match self.failure.exception.lock().unwrap_or_else(PoisonError::into_inner).take() {
            Some(exception) => Err(exception),
            None => outcome.map_err(|error| PyOSError::new_err(error.to_string())),
        }
    }

    fn handle_signals(&self) {
        Python::attach(|py| match py.check_signals() {
            Ok(()) => {}
            Err(exception) => {
                if !(self.failure.cancel() && exception.is_instance_of::<PyKeyboardInterrupt>(py)) {
                    self.failure.raise(exception);
                }
            }
        });
    }
}
