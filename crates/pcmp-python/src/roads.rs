//! `assign` and `design`. The package hands over arrays as the text of a table.

use crate::Answer;
use crate::input::{Text, refusal};
use crate::keywords;
use crate::session::{Options, Session};
use ndarray::Array2;
use numpy::{IntoPyArray, PyArray2};
use pcmp_io::vip_traffic::{Settings, design};
use pcmp_io::{MeasureOptions, RoadFiles, RoadInput, RoadOptions, RoadTables, Source};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

/// The line of a table's first row, below its header.
const FIRST_LINE: usize = 2;

#[derive(FromPyObject)]
struct Table {
    text: Text,
    /// What errors call it, if it has no path.
    role: String,
    has_rows: bool,
}

#[derive(FromPyObject)]
pub(crate) struct Roads<'py> {
    path: Option<PathBuf>,
    network: Option<Table>,
    trips: Option<Table>,
    nodes: Option<Table>,
    turns: Option<Table>,
    classes: Option<Table>,
    class_trips: Vec<Table>,
    encoding: Option<String>,
    options: Bound<'py, PyDict>,
}

#[derive(FromPyObject)]
pub(crate) struct Plan<'py> {
    measures: Table,
    defaults: Bound<'py, PyDict>,
    starts: usize,
    equilibrium_gap: f64,
}

impl Roads<'_> {
    fn read(&self, py: Python<'_>) -> PyResult<RoadFiles> {
        let options: RoadOptions = keywords::parse(&self.options)?;
        let source = |table: &Option<Table>| table.as_ref().map(Table::source).transpose();
        let (links, trips, nodes) =
            (source(&self.network)?, source(&self.trips)?, source(&self.nodes)?);
        let (turns, classes) = (source(&self.turns)?, source(&self.classes)?);
        let class_trips: Vec<Source> =
            self.class_trips.iter().map(Table::source).collect::<PyResult<_>>()?;
        let mut input = RoadInput::default();
        (input.path, input.encoding) = (self.path.as_deref(), self.encoding.as_deref());
        (input.links, input.trips, input.nodes) = (links.as_ref(), trips.as_ref(), nodes.as_ref());
        (input.turns, input.classes, input.class_trips) =
            (turns.as_ref(), classes.as_ref(), &class_trips);
        py.detach(|| RoadFiles::open(input, &options)).map_err(|error| {
            let given = [&self.network, &self.trips, &self.nodes, &self.turns, &self.classes];
            refusal_among(given.into_iter().flatten().chain(&self.class_trips), &error)
        })
    }
}

impl Table {
    fn source(&self) -> PyResult<Source> {
        self.text.source_called(&self.role)
    }
}

/// A fault in arrays is at a row, not at a line of text that the user never saw.
fn refusal_among<'a>(tables: impl IntoIterator<Item = &'a Table>, error: &pcmp_io::Error) -> PyErr {
    let Some(table) = tables.into_iter().find(|table| table.role == error.file()) else {
        return refusal(error);
    };
    match error.line().filter(|_| table.has_rows).and_then(|line| line.checked_sub(FIRST_LINE)) {
        Some(row) => refusal(format!("{}[{row}]: {}", error.file(), error.message())),
        None => refusal(format!("{}: {}", error.file(), error.message())),
    }
}

/// The keywords that `assign` and `design` share with the command, each with its help.
#[pyfunction]
pub(crate) fn road_options() -> Vec<(String, String)> {
    keywords::describe::<RoadOptions>()
}

#[pyfunction]
pub(crate) fn assign(
    py: Python<'_>,
    roads: Roads<'_>,
    is_system_optimum: bool,
    options: Options,
) -> PyResult<Answer> {
    let files = roads.read(py)?;
    let solve = if is_system_optimum { pcmp_run::system_optimum } else { pcmp_run::assign };
    let outcome = Session::new(&options)?.run(py, |shared, control| {
        let mut settings = Settings::default();
        settings.gap = shared.proof.gap;
        solve(&files, &settings, control)
    })?;
    outcome.map(Answer).map_err(refusal)
}

#[pyfunction(name = "design")]
pub(crate) fn design_roads(
    py: Python<'_>,
    roads: Roads<'_>,
    plan: Plan<'_>,
    options: Options,
) -> PyResult<Answer> {
    let defaults: MeasureOptions = keywords::parse(&plan.defaults)?;
    let mut files = roads.read(py)?;
    let problem = files
        .read_design(&plan.measures.source()?, &defaults)
        .map_err(|error| refusal_among([&plan.measures], &error))?;

    let Plan { starts, equilibrium_gap, .. } = plan;
    let outcome = Session::new(&options)?.run(py, |shared, control| {
        let mut settings = design::Settings::default();
        settings.gap = shared.proof.gap;
        settings.seed = shared.seed;
        settings.starts = starts;
        settings.equilibrium_gap = equilibrium_gap;
        pcmp_run::design(&files, &problem, &settings, control)
    })?;
    outcome.map(Answer).map_err(refusal)
}

/// A JSON list with an object for each route in use.
pub(crate) fn routes(tables: &RoadTables) -> String {
    let routes = tables.traffic().routes().map(|route| tables.route(&route, 0).to_string());
    format!("[{}]", routes.collect::<Vec<_>>().join(","))
}

pub(crate) fn geojson(tables: &RoadTables) -> Option<String> {
    let mut text = Vec::new();
    tables.has_places().then(|| tables.write_geojson(&mut text))?.ok()?;
    String::from_utf8(text).ok()
}

/// From each zone to each, for the class at this position.
pub(crate) fn zone_costs<'py>(
    py: Python<'py>,
    tables: &RoadTables,
    class: usize,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let n_zones = tables.zones().len();
    let costs = py.detach(|| tables.zone_costs(class).flatten().collect());
    Ok(Array2::from_shape_vec((n_zones, n_zones), costs).map_err(refusal)?.into_pyarray(py))
}
