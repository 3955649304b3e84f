//! `assign` and `design`. The package hands over arrays as the text of a table.

use crate::Answer;
use crate::input::{Text, refusal};
use crate::session::{Options, Session};
use ndarray::Array2;
use numpy::{IntoPyArray, PyArray2};
use pcmp_io::vip_traffic::design::{self, Lever};
use pcmp_io::vip_traffic::{Route, Settings};
use pcmp_io::{MeasureOptions, RoadFiles, RoadOptions, RoadTables, TopRows};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// What errors call the tables that have no path.
const ROLES: [&str; 4] = ["network", "trips", "nodes", "measures"];

/// The line of a table's first row, below its header.
const FIRST_LINE: usize = 2;

#[derive(FromPyObject)]
struct Table {
    text: Text,
    has_rows: bool,
}

#[derive(FromPyObject)]
pub(crate) struct Roads {
    network: Table,
    trips: Table,
    nodes: Option<Table>,
    toll_factor: Option<f64>,
    distance_factor: Option<f64>,
    hours: Option<f64>,
    yield_capacity: Option<f64>,
    first_thru_node: Option<u64>,
    demand_factor: Option<f64>,
    decimal: Option<char>,
    top_rows: Option<String>,
}

#[derive(FromPyObject)]
pub(crate) struct Plan {
    measures: Table,
    lever: Option<String>,
    upper: Option<f64>,
    power: Option<f64>,
    price_factor: Option<f64>,
    starts: usize,
    equilibrium_gap: f64,
}

impl Roads {
    fn read(&self, py: Python<'_>) -> PyResult<RoadFiles> {
        let mut options = RoadOptions::default();
        options.toll_factor = self.toll_factor;
        options.distance_factor = self.distance_factor;
        options.hours = self.hours;
        options.yield_capacity = self.yield_capacity;
        options.first_thru_node = self.first_thru_node;
        options.demand_factor = self.demand_factor;
        options.decimal = self.decimal;
        options.top_rows = self.top_rows.as_deref().and_then(TopRows::named);
        let network = self.network.text.source_called(ROLES[0])?;
        let trips = self.trips.text.source_called(ROLES[1])?;
        let mut files = py
            .detach(|| RoadFiles::read(&network, &trips, &options))
            .map_err(|error| self.refusal(&error))?;
        if let Some(nodes) = &self.nodes {
            files
                .read_nodes(&nodes.text.source_called(ROLES[2])?)
                .map_err(|error| self.refusal(&error))?;
        }
        Ok(files)
    }

    fn refusal(&self, error: &pcmp_io::Error) -> PyErr {
        let table = if error.file() == ROLES[1] { &self.trips } else { &self.network };
        table.refusal(error)
    }
}

impl Table {
    /// A fault in arrays is at a row, not at a line of text that the user never saw.
    fn refusal(&self, error: &pcmp_io::Error) -> PyErr {
        if !ROLES.contains(&error.file()) {
            return refusal(error);
        }
        match error.line().filter(|_| self.has_rows).and_then(|line| line.checked_sub(FIRST_LINE)) {
            Some(row) => refusal(format!("{}[{row}]: {}", error.file(), error.message())),
            None => refusal(format!("{}: {}", error.file(), error.message())),
        }
    }
}

#[pyfunction]
pub(crate) fn assign(
    py: Python<'_>,
    roads: Roads,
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
    roads: Roads,
    plan: Plan,
    options: Options,
) -> PyResult<Answer> {
    let mut files = roads.read(py)?;
    let lever = |name: &str| {
        Lever::named(name).ok_or_else(|| refusal("lever must be 'toll' or 'capacity'"))
    };
    let mut defaults = MeasureOptions::default();
    defaults.lever = plan.lever.as_deref().map(lever).transpose()?;
    defaults.upper = plan.upper;
    defaults.power = plan.power;
    defaults.price_factor = plan.price_factor;
    let problem = files
        .read_design(&plan.measures.text.source_called(ROLES[3])?, &defaults)
        .map_err(|error| plan.measures.refusal(&error))?;

    let outcome = Session::new(&options)?.run(py, |shared, control| {
        let mut settings = design::Settings::default();
        settings.gap = shared.proof.gap;
        settings.seed = shared.seed;
        settings.starts = plan.starts;
        settings.equilibrium_gap = plan.equilibrium_gap;
        pcmp_run::design(&files, &problem, &settings, control)
    })?;
    outcome.map(Answer).map_err(refusal)
}

/// One dictionary for each route in use.
pub(crate) fn routes<'py>(
    py: Python<'py>,
    tables: &RoadTables,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let traffic = tables.traffic();
    let links = traffic.problem().network().links();
    let describe = |route: Route| {
        let sum = |values: &[f64]| route.links.iter().map(|&link| values[link]).sum::<f64>();
        let heads = route.links.iter().map(|&link| links[link].to);
        let row = PyDict::new(py);
        row.set_item("origin", route.origin)?;
        row.set_item("destination", route.destination)?;
        row.set_item("flow", route.flow)?;
        row.set_item("cost", sum(traffic.costs()))?;
        if let Some(tolls) = traffic.tolls() {
            row.set_item("toll", sum(tolls))?;
        }
        row.set_item("nodes", [route.origin].into_iter().chain(heads).collect::<Vec<_>>())?;
        row.set_item("links", &route.links)?;
        Ok(row)
    };
    traffic.routes().map(describe).collect()
}

/// From each zone to each.
pub(crate) fn zone_costs<'py>(
    py: Python<'py>,
    tables: &RoadTables,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let zones = tables.zones();
    let from = |&origin: &u64| tables.traffic().costs_from(origin, zones);
    let costs = py.detach(|| zones.iter().flat_map(from).collect());
    Ok(Array2::from_shape_vec((zones.len(), zones.len()), costs).map_err(refusal)?.into_pyarray(py))
}
