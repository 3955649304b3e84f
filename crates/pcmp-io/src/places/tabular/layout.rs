//! A table's header, and the columns of its places.

use super::columns::{self, Columns};
use super::headers;
use crate::places::PlaceOptions;
use crate::places::origin::System;
use crate::source::Fault;
use crate::table::{Beginning, Head, Table};

pub(super) struct Layout {
    pub(super) columns: Columns,
    /// Columns of geometries beside the coordinates, which must be the same points.
    pub(super) rivals: Vec<Columns>,
}

/// Why there is no layout.
pub(super) enum Failure {
    /// The table has coordinates, but leaves something in doubt.
    Doubt(Fault),
    NoCoordinates(Fault),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Doubt(fault)
    }
}

pub(super) fn two_choices(
    [first, second]: [&Columns; 2],
    headers: &[String],
    options: &PlaceOptions,
) -> String {
    let [first, second] = [first, second].map(|own| own.names(headers));
    let advice = options.way_to_choose("--columns");
    format!("both `{first:.100}` and `{second:.100}` could hold the places: {advice}")
}

/// The table under the first row that names the coordinates. Failing that, a table of numbers alone.
pub(super) fn find<'a>(
    text: &'a str,
    options: &PlaceOptions,
) -> Result<(Table<'a>, Layout), Failure> {
    let beginning = Beginning::of(text);
    let only = |head: &Head, mut found: Vec<Columns>| {
        found.retain(|columns| !head.is_title(columns));
        if let [first, second, ..] = &found[..] {
            return Err(two_choices([first, second], head.headers, options));
        }
        let has_rivals = options.columns.is_none() && matches!(found[..], [Columns::Separate(..)]);
        let rivals = if has_rivals { columns::geometry(head)? } else { Vec::new() };
        Ok(found.pop().map(|columns| Layout { columns, rivals }))
    };
    let found = match &options.columns {
        Some(names) => {
            beginning.find(|head| only(head, Vec::from_iter(columns::named(head, names)?)))
        }
        None => (columns::finders(options).iter())
            .find_map(|finder| beginning.find(|head| only(head, finder(head)?)).transpose())
            .transpose(),
    };
    if let Some(found) = found? {
        return Ok(found);
    }
    let Some(table) = beginning.numbered(options.top_rows)? else {
        let widest = beginning.widest().map_err(Failure::NoCoordinates)?;
        return Err(Failure::NoCoordinates(missing(&widest, options)));
    };
    let positions = match &options.columns {
        Some(names) => {
            let position = |name: &String| headers::require(&table.headers, name.trim());
            let found: Result<Vec<usize>, String> = names.iter().map(position).collect();
            found.map_err(|cause| Failure::NoCoordinates(table.fault(cause)))?
        }
        None => all_columns(&table, options)?,
    };
    let system = if matches!(positions.len(), 2 | 3) { System::Unknown } else { System::Numbers };
    Ok((table, Layout { columns: Columns::Separate(positions, system), rivals: Vec::new() }))
}

/// The columns of a table without a header, unless the first of three or more only counts the rows.
fn all_columns(table: &Table, options: &PlaceOptions) -> Result<Vec<usize>, Fault> {
    let all: Vec<usize> =
        (0..table.headers.len()).filter(|&k| !table.headers[k].is_empty()).collect();
    let mut row = table.rows();
    let (mut first, mut n_rows) = (None, 0);
    while all.len() > 2 && row.advance()? {
        let number = row.text(all[0]).parse::<usize>().ok();
        if number.is_none_or(|number| *first.get_or_insert(number.min(1)) + n_rows != number) {
            return Ok(all);
        }
        n_rows += 1;
    }
    if n_rows < 3 {
        return Ok(all);
    }
    let choices = [&all[..], &all[1..]].map(|own| Columns::Separate(own.to_vec(), System::Numbers));
    let cause = two_choices(choices.each_ref(), &table.headers, options);
    Err(table.fault(format!("the first column counts the rows, so {cause}")))
}

/// Why the header of `table` will not do.
fn missing(table: &Table, options: &PlaceOptions) -> Fault {
    /// Enough to recognize a header by.
    const LISTED: usize = 12;
    let headers = &table.headers;
    let mut names = options.columns.iter().flatten();
    let unknown = names.find_map(|name| headers::require(headers, name.trim()).err());
    let listed = headers[..headers.len().min(LISTED)].join(", ");
    let advice = if options.is_further_file {
        "call them x, y or lon, lat"
    } else {
        "name them with --columns"
    };
    table.fault(
        unknown.unwrap_or(format!("found no coordinate columns among {listed:.300}: {advice}")),
    )
}
