//! The small tables of a GMNS folder: its units, its uses, and those that would override its links.

use super::context::Context;
use super::options::{length_unit, speed_unit};
use super::table::{Column, RoadTable};
use crate::Source;
use crate::places::crs::Declaration;
use crate::source::Fault;
use crate::table::Beginning;
use crate::table::spelling::letters;
use std::collections::BTreeMap;

/// What `config.csv` declares. Units are in metres, and in metres a second.
#[derive(Default)]
pub(super) struct Config {
    pub(super) long_length: Option<f64>,
    pub(super) short_length: Option<f64>,
    pub(super) speed: Option<f64>,
    pub(super) declaration: Declaration,
}

/// The table under the widest of the first rows, for a table that needs no column.
fn any_table<'a>(
    source: &'a Source,
    role: &'static str,
    context: &Context,
) -> Result<RoadTable<'a>, Fault> {
    Ok(RoadTable::of(Beginning::of(source.text()).widest()?, role, context))
}

pub(super) fn config(source: &Source, context: &mut Context) -> Result<Config, Fault> {
    let mut table = any_table(source, "config", context)?;
    let (long, short) = (table.find(&["long_length"])?, table.find(&["short_length"])?);
    let (speed, crs) = (table.find(&["speed"])?, table.find(&["crs"])?);
    let mut config: Option<Config> = None;
    table.for_each(|row| {
        let unit = |column: Option<usize>,
                    given: Option<f64>,
                    size: fn(&str) -> Result<f64, &'static str>| {
            let cell = row.filled(column).filter(|_| given.is_none());
            let unknown =
                |cell: &str, expected: &str| row.fault(format!("{expected}, found `{cell:.40}`"));
            cell.map(|cell| size(cell).map_err(|expected| unknown(cell, expected))).transpose()
        };
        let options = &context.options;
        let mut own = Config {
            long_length: unit(long, options.length_unit, length_unit)?,
            short_length: unit(short, None, length_unit).unwrap_or(None),
            speed: unit(speed, options.speed_unit, speed_unit)?,
            declaration: Declaration::default(),
        };
        // Only maps depend on the system, so one that is not understood is no fault.
        row.filled(crs).and_then(|name| own.declaration.add(name).ok());
        config.replace(own).map_or(Ok(()), |_| Err(row.fault("this table may have only one row")))
    })?;
    Ok(config.unwrap_or_default())
}

/// The uses in a list such as `sov, hov2` or `walk;bike`, by their letters.
pub(super) fn listed_uses(cell: &str) -> impl Iterator<Item = String> {
    cell.split([',', ';', '|', ' ', '/']).map(letters).filter(|name| !name.is_empty())
}

/// The members of each group of `use_group.csv`.
pub(super) fn use_groups(
    source: &Source,
    context: &mut Context,
) -> Result<BTreeMap<String, Vec<String>>, Fault> {
    const COLUMNS: [Column; 2] = [&["use_group"], &["uses"]];
    let mut table = RoadTable::new(&Beginning::of(source.text()), "use_group", &COLUMNS, context)?;
    let (group, uses) = (table.require(COLUMNS[0])?, table.require(COLUMNS[1])?);
    table.expect_numbers(&[group], [])?;
    let mut groups: BTreeMap<String, Vec<String>> = BTreeMap::new();
    table.for_each(|row| {
        groups.entry(letters(row.text(group))).or_default().extend(listed_uses(row.text(uses)));
        Ok(())
    })?;
    Ok(groups)
}

/// The passenger car equivalents of each use of `use_definition.csv`.
pub(super) fn use_weights(
    source: &Source,
    context: &mut Context,
) -> Result<BTreeMap<String, f64>, Fault> {
    const USE: Column = &["use"];
    let mut table =
        RoadTable::new(&Beginning::of(source.text()), "use_definition", &[USE], context)?;
    let (name, pce) = (table.require(USE)?, table.find(&["pce"])?);
    table.expect_numbers(&[pce.unwrap_or(name)], pce)?;
    let mut weights = BTreeMap::new();
    table.for_each(|row| {
        weights.extend(row.optional(pce.as_slice())?.map(|pce| (letters(row.text(name)), pce)));
        Ok(())
    })?;
    Ok(weights)
}

/// Refuses a table with rows for some hours only, or with segments that have their own capacity or speed.
pub(super) fn refuse_override(
    source: &Source,
    name: &'static str,
    context: &mut Context,
) -> Result<(), Fault> {
    let mut table = any_table(source, name, context)?;
    let changes: [Column; 4] = [&["capacity"], &["free_speed"], &["toll"], &["allowed_uses"]];
    let changes = changes.map(|column| table.find(column).ok().flatten());
    let is_segment = name == "segment";
    table.for_each(|row| match !is_segment || changes.iter().any(|&k| row.filled(k).is_some()) {
        true => Err(row.fault(format!(
            "this row holds for a part of {}, but pcmp has one value for each link and turn: \
             put the values that you want into those tables, and give --ignore {name}",
            if is_segment { "a link" } else { "the day" }
        ))),
        false => Ok(()),
    })
}
