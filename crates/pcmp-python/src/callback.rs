//! A Python function that hears of each iterate.

use crate::session::Failure;
use numpy::ToPyArray;
use pcmp_io::ProblemFile;
use pcmp_model::Progress;
use pyo3::prelude::*;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::{Mutex, PoisonError};

pub(crate) struct Callback<'a> {
    function: Py<PyAny>,
    file: &'a ProblemFile<'a>,
    failure: &'a Failure,
    /// The best value at the last call. A proof reports its best point again and again.
    best: Mutex<Option<f64>>,
}

impl<'a> Callback<'a> {
    pub(crate) fn new(
        function: Py<PyAny>,
        file: &'a ProblemFile<'a>,
        failure: &'a Failure,
    ) -> Self {
        Self { function, file, failure, best: Mutex::default() }
    }

    /// Calls the function if the point is new. The function returns whether to stop.
    pub(crate) fn call(&self, now: &Progress) -> ControlFlow<()> {
        let mut best = self.best.lock().unwrap_or_else(PoisonError::into_inner);
        let is_new = now.residual.is_some() || std::mem::replace(&mut *best, now.best) != now.best;
        let Some(x) = now.x.filter(|_| is_new && !self.failure.is_raised()) else {
            return Continue(());
        };
        let names = self.file.names();
        let sign = if self.file.is_negated() { -1.0 } else { 1.0 };
        let [objective, bound] = [now.best, now.bound].map(|value| Some(sign * value?));
        let outcome = Python::attach(|py| {
            let x = names.file_point(x).to_pyarray(py);
            let arguments = (x, objective, bound, now.residual, now.elapsed.as_secs_f64());
            self.function.bind(py).call1(arguments)?.is_truthy()
        });
        match outcome {
            Ok(false) => return Continue(()),
            Ok(true) => _ = self.failure.cancel(),
            Err(exception) => self.failure.raise(exception),
        }
        Break(())
    }
}
