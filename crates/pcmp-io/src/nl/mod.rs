//! Models in AMPL's .nl format, as Pyomo, JuMP and AMPL write them, and the .sol files that answer them.

mod header;
mod segments;
mod sol;
mod tokens;
mod trees;

pub use sol::Sol;

use crate::model::Model;
use crate::source::{Fault, Source};

/// Reads the model, with the names from its .col and .row files. The second names the objectives too, after the rows.
pub(crate) fn read(source: &Source) -> Result<Model, Fault> {
    let mut model = segments::parse(source.nl_bytes())?;
    let [columns, rows] = source.name_files();
    let variables = model.variables.iter_mut().map(|variable| &mut variable.name).collect();
    model.warnings.extend(rename(variables, columns, "col", usize::eq));
    let constraints = model.rows.iter_mut().map(|row| &mut row.name).collect();
    model.warnings.extend(rename(constraints, rows, "row", usize::ge));
    Ok(model)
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
