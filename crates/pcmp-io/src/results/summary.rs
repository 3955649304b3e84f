//! The parts that all summaries share.

use crate::source::printable;
use crate::{Names, Prices, Rounded};
use ndarray::ArrayView1;
use pcmp_model::{Status, Stop};
use serde_json::Value;
use std::fmt;
use vip_model::Evidence;

/// Longer names and labels are not aligned, or cut.
pub(crate) const LABEL_WIDTH: usize = 70;

/// A longer point is left to the JSON result.
const LISTED_VARIABLES: usize = 200;

/// A JSON result, from the keys that are particular to its kind and those that all kinds have.
pub(crate) fn json(
    mut own: Value,
    status: Status,
    stop: Option<Stop>,
    message: Option<&str>,
) -> Value {
    own["status"] = status.name().into();
    own["stop"] = stop.map(Stop::name).into();
    own["message"] = message.into();
    own
}

pub(crate) fn heading(
    f: &mut fmt::Formatter<'_>,
    names: &Names,
    status: Status,
    message: Option<&str>,
) -> fmt::Result {
    if let Some(name) = names.problem() {
        writeln!(f, "problem    {}", printable(name))?;
    }
    self::status(f, status, message)
}

pub(crate) fn status(
    f: &mut fmt::Formatter<'_>,
    status: Status,
    message: Option<&str>,
) -> fmt::Result {
    match message {
        Some(message) => writeln!(f, "status     {} ({})", status.name(), printable(message)),
        None => writeln!(f, "status     {}", status.name()),
    }
}

pub(crate) fn objective(
    f: &mut fmt::Formatter<'_>,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
) -> fmt::Result {
    if let Some(objective) = objective {
        writeln!(f, "objective  {}", Rounded::new(objective, 12))?;
    }
    let gap = gap.map(|gap| format!(" (gap {gap:.1e})")).unwrap_or_default();
    bound.map_or(Ok(()), |bound| writeln!(f, "bound      {}{gap}", Rounded::new(bound, 12)))
}

/// The problem's point `x`, by the variables of its file.
pub(crate) fn file_point(
    f: &mut fmt::Formatter<'_>,
    names: &Names,
    x: ArrayView1<f64>,
) -> fmt::Result {
    point(f, names.file_variables(), names.file_point(x).as_slice().into())
}

pub(crate) fn point(
    f: &mut fmt::Formatter<'_>,
    names: &[String],
    x: ArrayView1<f64>,
) -> fmt::Result {
    let listed: Vec<String> =
        names.iter().take(LISTED_VARIABLES).map(|name| printable(name)).collect();
    let width = listed.iter().map(|name| name.chars().count()).max().unwrap_or(0).min(LABEL_WIDTH);
    for (name, &value) in listed.iter().zip(x) {
        writeln!(f, "  {name:width$} = {}", Rounded::new(value, 12))?;
    }
    if x.len() > LISTED_VARIABLES {
        writeln!(f, "  and {} more, which --json lists", x.len() - LISTED_VARIABLES)?;
    }
    Ok(())
}

/// A list of names and values under a `title`, unless it is empty.
pub(crate) fn section(
    f: &mut fmt::Formatter<'_>,
    title: &str,
    listed: impl IntoIterator<Item = (String, f64)>,
) -> fmt::Result {
    let (names, values): (Vec<String>, Vec<f64>) = listed.into_iter().unzip();
    if names.is_empty() {
        return Ok(());
    }
    writeln!(f, "\n{title}")?;
    point(f, &names, values.as_slice().into())
}

pub(crate) fn prices(f: &mut fmt::Formatter<'_>, prices: Option<&Prices>) -> fmt::Result {
    section(f, "prices", prices.into_iter().flat_map(|own| own.0.iter().cloned()))
}

/// An object with the prices by name, or null.
pub(crate) fn prices_json(prices: Option<&Prices>) -> Value {
    prices.map_or(Value::Null, |own| own.0.iter().cloned().collect())
}

/// The residual and the distance from a solution with its evidence, where known, and an empty line.
pub(crate) fn residual(
    f: &mut fmt::Formatter<'_>,
    residual: Option<f64>,
    distance: Option<(f64, Evidence)>,
) -> fmt::Result {
    if let Some(residual) = residual {
        writeln!(f, "residual   {residual:.1e}")?;
    }
    if let Some((distance, evidence)) = distance {
        let kind = if evidence == Evidence::Proved { "at most" } else { "estimated" };
        writeln!(f, "distance   {distance:.1e} (from an exact solution, {kind})")?;
        writeln!(f, "evidence   {}", evidence.name())?;
    }
    writeln!(f)
}
