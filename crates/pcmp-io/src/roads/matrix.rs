//! Trips as a matrix, with a zone at the head of each row and column.

use super::MatrixRows;
use super::context::Context;
use super::ids::{Ids, parse_whole};
use super::links::NetFile;
use super::located::Located;
use super::table::{DESTINATION, ORIGIN, RoadTable};
use crate::source::Fault;
use crate::table::spelling::{letters, words};
use crate::table::{Beginning, totals};
use vip_traffic::{MAX_PAIRS, Trips};

/// Whether `text` heads the sums, as in spreadsheets and in pandas's margins, and is no zone's name.
fn is_total(text: &str, ids: &Ids) -> bool {
    let is_label = |word: &String| totals::is_label(word) || word == "all";
    ids.find(text).is_none() && words(text).iter().any(is_label)
}

/// The zones of a header that has a corner without digits, two or more zones, and perhaps a total. A row of data
/// would begin with a zone.
fn zones(headers: &[String], ids: &Ids) -> Option<Vec<u64>> {
    let is_margin = |header: &&String| header.is_empty() || is_total(header, ids);
    let n_zones = headers.len() - 1 - headers[1..].iter().rev().take_while(is_margin).count();
    let name = headers[0].split(['(', '[']).next().unwrap_or_default();
    let is_corner = !name.contains(|c: char| c.is_ascii_digit() || c == '#')
        && ids.find(name).is_none()
        && !(totals::is_label(name) || name == "All");
    let zones: Option<Vec<u64>> =
        headers[1..=n_zones].iter().map(|header| ids.find(header)).collect();
    zones.filter(|zones| is_corner && zones.len() >= 2)
}

/// What the rows are by a corner such as `From \ To`, unless that could head the rows or the columns.
fn rows_by(corner: &str) -> Option<MatrixRows> {
    let is = |column: &[&str], word: &str| {
        column.iter().any(|own| word.trim_end_matches('s') == letters(own))
    };
    let words = words(corner);
    match words.iter().find(|word| is(ORIGIN, word) || is(DESTINATION, word)) {
        Some(first) if is(DESTINATION, first) => {
            corner.contains('\\').then_some(MatrixRows::Destinations)
        }
        _ => Some(MatrixRows::Origins),
    }
}

/// `None` if no row is the header of a matrix. A blank cell or a dash has no trips.
pub(super) fn read(
    beginning: &Beginning,
    net: &NetFile,
    context: &mut Context,
) -> Result<Option<Located<Trips>>, Fault> {
    let Some((table, zones)) = beginning.find(|head| Ok(zones(head.headers, &context.ids)))? else {
        return Ok(None);
    };
    let mut table = RoadTable::of(table, "trips", context);
    let rows = context.options.matrix_rows.or(rows_by(table.header(0))).ok_or_else(|| {
        table.fault(
            "by its corner, the rows could be the origins or the destinations: \
             give --matrix-rows origins or --matrix-rows destinations",
        )
    })?;
    table.require_period(0, net.capacity_period, context.options.hours)?;
    let required = if parse_whole(table.header(1)).is_some() { [0, 1] } else { [1, 2] };
    table.expect_numbers(&required, 1..=zones.len())?;
    let mut entries = Located::new(MAX_PAIRS);
    table.for_each(|row| {
        if is_total(row.text(0), &context.ids) {
            return Ok(());
        } else if row.n_cells() <= zones.len() {
            return Err(
                row.fault(format!("this row ends before the last of {} zones", zones.len()))
            );
        }
        let own = context.ids.of_cell(row, 0)?;
        for (k, &other) in (1..).zip(&zones) {
            let count = match row.text(k) {
                "" | "-" | "–" | "—" => 0.0,
                // Trips within a zone use no link, so people cross them out in many ways.
                _ if own == other => row.parse(k).unwrap_or(0.0),
                _ => row.number(k)?,
            };
            let (from, to) = if rows == MatrixRows::Origins { (own, other) } else { (other, own) };
            entries.push(Trips::new(from, to, count), row.offset())?;
        }
        Ok(())
    })?;
    let (n_rows, n_columns) = (entries.items.len() / zones.len(), zones.len());
    if n_rows != n_columns {
        context.notes.push(
            table.fault(format!("the matrix has {n_columns} columns of zones, but {n_rows} rows")),
        );
    }
    Ok(Some(entries))
}
