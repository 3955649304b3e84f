//! The module `pcmp._native`: it hands Python's data to `pcmp-run`. `python/pcmp` is the package.

#![cfg(feature = "python")]

mod callback;
mod input;
mod keywords;
mod operator;
mod places;
mod roads;
mod search;
mod session;

use callback::Callback;
use input::Text;
use numpy::PyArray2;
use operator::{OperatorInput, PieceInput};
use pcmp_io::ProblemFile;
use pcmp_model::Progress;
use pyo3::prelude::*;
use session::{Options, Session};
use std::ffi::OsString;
use std::ops::ControlFlow::Continue;

/// A result, whose picture is drawn when it is asked for.
#[pyclass(frozen, module = "pcmp._native")]
struct Answer(pcmp_run::Answer);

#[pymethods]
impl Answer {
    fn json(&self) -> &str {
        self.0.json()
    }

    fn summary(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn geojson(&self, py: Python<'_>) -> Option<String> {
        let of_roads = || py.detach(|| self.0.road_tables().and_then(roads::geojson));
        self.0.geojson().map(str::to_owned).or_else(of_roads)
    }

    fn routes(&self, py: Python<'_>) -> Option<String> {
        py.detach(|| self.0.road_tables().map(roads::routes))
    }

    fn zones(&self) -> Option<String> {
        self.0.road_tables().map(|tables| serde_json::Value::from(tables.zones()).to_string())
    }

    fn zone_costs<'py>(
        &self,
        py: Python<'py>,
        class: usize,
    ) -> PyResult<Option<Bound<'py, PyArray2<f64>>>> {
        self.0.road_tables().map(|tables| roads::zone_costs(py, tables, class)).transpose()
    }

    fn svg(&self, py: Python<'_>) -> Option<String> {
        py.detach(|| self.0.to_svg())
    }
}

/// Raises what solving the problem would raise about its data.
#[pyfunction]
fn validate(py: Python<'_>, text: Text) -> PyResult<()> {
    let source = text.source()?;
    let outcome = py.detach(|| match text.parse(&source)? {
        ProblemFile::Pcmp(file) => file.presolve().map(drop),
        ProblemFile::Vi(file) => file.problem().map(drop),
        ProblemFile::Mpec(file) => file.problem().map(drop),
    });
    outcome.map_err(|error| text.refusal(error))
}

#[pyfunction]
fn solve(
    py: Python<'_>,
    text: Text,
    operator: Option<OperatorInput<'_>>,
    pieces: Vec<PieceInput>,
    start: Option<Text>,
    callback: Option<Py<PyAny>>,
    options: Options,
) -> PyResult<Answer> {
    let source = text.source()?;
    let session = Session::new(&options)?;
    let operator = operator.map(|operator| operator.build(&session)).transpose()?;
    let pieces: Vec<_> = pieces.into_iter().map(|piece| piece.build(&session)).collect();
    let start = start.map(|start| start.source_called("start")).transpose()?;
    let outcome = session.run(py, |settings, control| {
        let mut file = text.parse(&source)?;
        let warning = start.as_ref().map(|start| file.start_from(start)).transpose()?.flatten();
        if let (ProblemFile::Vi(file), Some(operator)) = (&mut file, operator) {
            file.set_operator(operator);
        }
        if let ProblemFile::Pcmp(file) = &mut file {
            pieces.into_iter().for_each(|(position, function)| file.set_piece(position, function));
        }
        let watcher = callback.map(|function| Callback::new(function, &file, &session.failure));
        let watch = |now: &Progress| watcher.as_ref().map_or(Continue(()), |own| own.call(now));
        let answer = pcmp_run::solve(&file, settings, &control.on_progress(&watch));
        answer.map(|answer| answer.with_warning(warning))
    })?;
    outcome.map(Answer).map_err(|error| text.refusal(error))
}

#[pyfunction]
fn is_problem(py: Python<'_>, text: Text) -> PyResult<bool> {
    let source = text.source()?;
    Ok(py.detach(|| ProblemFile::recognizes(&source)))
}

#[pyfunction]
fn cover_by_pieces(py: Python<'_>, text: Text, options: Options) -> PyResult<Answer> {
    let source = text.source()?;
    let outcome = Session::new(&options)?.run(py, |settings, control| {
        pcmp_run::cover_by_pieces(&text.pcmp_file(&source)?, settings, control)
    })?;
    outcome.map(Answer).map_err(|error| text.refusal(error))
}

/// Runs the `pcmp` command, and returns its exit code.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| pcmp_cli::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::places::{cover, site};
    #[pymodule_export]
    use super::roads::{assign, design_roads, road_options};
    #[pymodule_export]
    use super::search::Search;
    #[pymodule_export]
    use super::{Answer, command, cover_by_pieces, is_problem, solve, validate};
}
