//! Assignments and designs on road networks.

use crate::{Answer, Error};
use pcmp_io::results::{AssignmentResult, DesignResult};
use pcmp_io::{RoadFiles, RoadTables};
use pcmp_model::{Control, SolveError};
use pcmp_plot::RoadPicture;
use std::path::Path;
use std::sync::Arc;
use vip_traffic::{Settings, Solution, Traffic, design};

/// The user equilibrium.
pub fn assign(files: &RoadFiles, settings: &Settings, control: &Control) -> Result<Answer, Error> {
    let solution = vip_traffic::solve(files.problem(), settings, control).map_err(usage)?;
    Ok(assignment_answer(files, &solution, false))
}

/// The system optimum, with its marginal tolls.
pub fn system_optimum(
    files: &RoadFiles,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    let solution =
        vip_traffic::system_optimum(files.problem(), settings, control).map_err(usage)?;
    Ok(assignment_answer(files, &solution, true))
}

/// The best tolls and capacities for a `problem` from [`RoadFiles::read_design`]. It has a picture only if
/// the nodes were read.
pub fn design(
    files: &RoadFiles,
    problem: &design::Problem,
    settings: &design::Settings,
    control: &Control,
) -> Result<Answer, Error> {
    let solution = design::solve(problem, settings, control).map_err(usage)?;
    let result = DesignResult::new(problem, &solution);
    let tables = solution.traffic().map(|traffic| files.tables(traffic.clone()));
    let answer =
        Answer::new(solution.status(), result.to_string(), result.to_json(tables.as_ref()));
    let amounts = problem.measures().iter().zip(solution.amounts().unwrap_or_default());
    let changed = amounts.filter(|(_, amount)| **amount > 0.0).map(|(measure, _)| measure.link);
    let view = View { changed: changed.collect(), ..View::new(files, "design") };
    Ok(with_traffic(answer, files, tables, view))
}

fn usage(error: SolveError) -> Error {
    Error::Usage(error.to_string())
}

fn assignment_answer(files: &RoadFiles, solution: &Solution, is_system_optimum: bool) -> Answer {
    let result = AssignmentResult::new(files.problem(), solution, is_system_optimum);
    let tables = solution.traffic().map(|traffic| files.tables(traffic.clone()));
    let answer =
        Answer::new(solution.status(), result.to_string(), result.to_json(tables.as_ref()));
    let kind = if is_system_optimum { "system optimum" } else { "user equilibrium" };
    let view = View { history: solution.history().to_vec(), ..View::new(files, kind) };
    with_traffic(answer, files, tables, view)
}

/// What a picture needs beside the traffic.
struct View {
    title: String,
    places: Vec<[f64; 2]>,
    has_degrees: bool,
    history: Vec<f64>,
    changed: Vec<usize>,
}

impl View {
    fn new(files: &RoadFiles, kind: &str) -> Self {
        let name = Path::new(files.name()).file_stem().unwrap_or_default().to_string_lossy();
        let places = files.places().unwrap_or_default();
        let has_degrees = files.has_degrees();
        Self {
            title: format!("{name}: {kind}"),
            places,
            has_degrees,
            history: Vec::new(),
            changed: Vec::new(),
        }
    }

    fn draw(&self, traffic: &Traffic) -> Option<String> {
        let picture = RoadPicture::new(traffic)
            .title(&self.title)
            .changed(self.changed.clone())
            .in_degrees(self.has_degrees);
        let has_content = !(self.places.is_empty() && self.history.is_empty());
        has_content.then(|| picture.places(&self.places).history(&self.history).to_svg())
    }
}

fn with_traffic(
    mut answer: Answer,
    files: &RoadFiles,
    tables: Option<RoadTables>,
    view: View,
) -> Answer {
    answer.warnings = files.warnings().to_vec();
    let Some(tables) = tables.map(Arc::new) else { return answer };
    answer.road_tables = Some(tables.clone());
    answer.drawn_by(move || view.draw(tables.traffic()))
}
