//! Models in AMPL's .nl format, as Pyomo, JuMP and AMPL write them. Users reach it through
//! [`ProblemFile`] and `pcmp-run`.

mod conditions;
mod determined;
mod duals;
mod header;
mod matching;
mod mcp;
mod model;
mod mpec;
mod original;
mod pcmp;
mod segments;
mod sol;
mod tokens;
mod trees;
mod verify;

pub(crate) use header::begins_as_nl;
pub use original::Original;
pub(crate) use pcmp::EXPECTED;
pub use sol::Sol;

use crate::source::{Fault, Source};
use crate::{ProblemFile, ViFile};
use model::{Demand, Model, Row};
use pcmp_model::Domain;
use pcmp_model::scaled::Bounds;
use vip_model::Problem;

/// The problem that a model's objective and rows make it.
pub(crate) fn read(source: &Source) -> Result<ProblemFile<'_>, Fault> {
    let mut model = segments::parse(source.nl_bytes())?;
    take_names(source, &mut model);
    let has_pairs = model.n_pairs() > 0;
    match (model.has_objective(), has_pairs) {
        (true, true) => mpec::file(source, model).map(|file| ProblemFile::Mpec(Box::new(file))),
        (false, _) if has_pairs || !is_polyhedron(&model) => {
            mcp::file(source, model).map(ProblemFile::Vi)
        }
        _ => pcmp::file(source, model).map(ProblemFile::Pcmp),
    }
}

/// Whether the rows are linear, and not all of them equalities.
fn is_polyhedron(model: &Model) -> bool {
    let is_inequality =
        |row: &Row| matches!(row.demand, Demand::Within(range) if !range.is_point());
    model.rows.iter().all(|row| row.body.constant().is_some())
        && model.rows.iter().any(is_inequality)
}

/// Takes the names from the .col and .row files. The second names the objectives too, after the rows.
fn take_names(source: &Source, model: &mut Model) {
    let [columns, rows] = source.name_files();
    let variables = model.variables.iter_mut().map(|variable| &mut variable.name).collect();
    model.warnings.extend(rename(variables, columns, "col", usize::eq));
    let constraints = model.rows.iter_mut().map(|row| &mut row.name).collect();
    model.warnings.extend(rename(constraints, rows, "row", usize::ge));
}

/// Gives a warning instead unless the file's number of lines `fits` that of the `names`.
fn rename(
    names: Vec<&mut String>,
    file: Option<&str>,
    extension: &str,
    fits: fn(&usize, &usize) -> bool,
) -> Option<String> {
    let lines: Vec<&str> = file?.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    if !fits(&lines.len(), &names.len()) {
        let (found, needed) = (lines.len(), names.len());
        return Some(format!(
            "the .{extension} file has {found} names for {needed}, so it was left out"
        ));
    }
    names.into_iter().zip(lines).for_each(|(name, line)| line.clone_into(name));
    None
}

/// Square parts of the file's `problem`, if it has side conditions. They are easier to solve, and their
/// solutions are good starts.
pub fn square_parts(file: &ViFile, problem: &Problem) -> Vec<Problem> {
    let part = |bounds: &Bounds| {
        let domain = Domain::boxed(bounds.lower.clone(), bounds.upper.clone());
        problem.clone().with_domain(domain.ok()?).ok()
    };
    file.simpler_bounds.iter().filter_map(part).collect()
}
