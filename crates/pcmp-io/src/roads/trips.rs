//! Tables of trips, as a list or as a matrix, and what holds for the trips of any file.

use super::Notes;
use super::located::Located;
use super::table::{Column, parse_whole, with_columns};
use crate::source::Fault;
use crate::table::{Answers, Beginning, Table, Usage};
use vip_traffic::{MAX_PAIRS, Trips};

const ORIGIN: Column = &["origin", "from", "o", "o_zone_id", "orig"];
const DESTINATION: Column = &["destination", "to", "d", "d_zone_id", "dest"];
const TRIPS: Column = &["trips", "demand", "volume", "flow", "count"];

const MATRIX_HINT: &str = "that of a matrix has a corner cell, and then only zones";

pub(super) fn read(
    text: &str,
    answers: Answers,
    notes: &mut Notes,
) -> Result<Located<Trips>, Fault> {
    let beginning = Beginning::of(text);
    match with_columns(&beginning, &[ORIGIN, DESTINATION, TRIPS]) {
        Ok(table) => read_list(table, answers, notes),
        Err(fault) => {
            match beginning.find(|head| Ok(is_matrix_header(head.headers).then_some(())))? {
                Some((table, ())) => read_matrix(table, answers, notes),
                None => Err(Fault::new(fault.offset, format!("{}; {MATRIX_HINT}", fault.message))),
            }
        }
    }
}

fn read_list(
    mut table: Table,
    answers: Answers,
    notes: &mut Notes,
) -> Result<Located<Trips>, Fault> {
    let columns @ [origin, destination, count] = table.require([ORIGIN, DESTINATION, TRIPS])?;
    table.limit_lines(MAX_PAIRS)?;
    table.note_unused(&columns.map(Some), notes);
    table.expect_numbers(&[count], &[], answers)?;
    let mut entries = Located::new(MAX_PAIRS);
    table.for_each(|row| {
        let entry = Trips::new(row.whole(origin)?, row.whole(destination)?, row.number(count)?);
        entries.push(entry, row.offset())
    })?;
    Ok(entries)
}

/// A corner that is blank or has no digit, and then two or more zones. A row of data would begin with a
/// number.
fn is_matrix_header(headers: &[String]) -> bool {
    let zones = headers[1..].iter().rev().skip_while(|header| header.is_empty());
    !headers[0].contains(|c: char| c.is_ascii_digit() || c == '#')
        && zones.clone().count() >= 2
        && zones.clone().all(|header| parse_whole(header).is_some())
}

/// Rows are origins, and columns destinations. A blank cell has no trips.
fn read_matrix(
    mut table: Table,
    answers: Answers,
    notes: &mut Notes,
) -> Result<Located<Trips>, Fault> {
    let destinations: Vec<u64> =
        table.headers[1..].iter().map_while(|header| parse_whole(header)).collect();
    table.headers.truncate(1 + destinations.len());
    table.headers[0] = ORIGIN[0].into();
    let columns: Vec<usize> = (1..=destinations.len()).collect();
    table.prepare(Usage::of_numbers(vec![0, 1], columns.clone()), answers)?;
    let mut entries = Located::new(MAX_PAIRS);
    table.for_each(|row| {
        let origin = row.whole(0)?;
        if row.n_cells() <= destinations.len() {
            return Err(
                row.fault(format!("this row ends before the last of {} zones", destinations.len()))
            );
        }
        for (&column, &destination) in columns.iter().zip(&destinations) {
            let count = row.optional(Some(column))?.unwrap_or(0.0);
            entries.push(Trips::new(origin, destination, count), row.offset())?;
        }
        Ok(())
    })?;
    let (n_rows, n_columns) = (entries.items.len() / destinations.len(), destinations.len());
    if n_rows != n_columns {
        let cause = format!("the matrix has {n_columns} destinations, but {n_rows} origins");
        notes.push(Fault::new(table.offset, cause));
    }
    Ok(entries)
}

/// Refuses an entry beyond the `n_zones` of a net file's header.
pub(super) fn require_zones(entries: &Located<Trips>, n_zones: u64) -> Result<(), Fault> {
    let highest = |k: usize| entries.items[k].origin.max(entries.items[k].destination);
    (0..entries.items.len()).find(|&k| highest(k) > n_zones).map_or(Ok(()), |k| {
        Err(entries
            .fault(k, format!("zone {} is unknown: the header counts {n_zones} zones", highest(k))))
    })
}

/// A warning at the first entry that repeats a pair, if the entries have more than `n_pairs`.
pub(super) fn repeats(entries: &Located<Trips>, n_pairs: usize) -> Option<Fault> {
    let all = entries.items.iter().enumerate();
    let travelling =
        all.filter(|(_, entry)| entry.count > 0.0 && entry.origin != entry.destination);
    let n_repeats = travelling.clone().count().checked_sub(n_pairs).filter(|&count| count > 0)?;
    let mut pairs: Vec<_> =
        travelling.map(|(k, entry)| ((entry.origin, entry.destination), k)).collect();
    pairs.sort_unstable();
    let later = pairs.windows(2).filter(|two| two[0].0 == two[1].0).map(|two| two[1]);
    let ((origin, destination), k) = later.min_by_key(|pair| pair.1)?;
    let cause = format!("the trips from {origin} to {destination} are listed again");
    Some(entries.fault(k, format!("{cause}; such repeats add up, {n_repeats} in all")))
}

/// The `nodes` that the entries name, or that are among the first `n_zones`.
pub(super) fn zones(entries: &[Trips], nodes: &[u64], n_zones: Option<u64>) -> Vec<u64> {
    let is_counted = |node: &u64| (1..=n_zones.unwrap_or(0)).contains(node);
    let mut is_zone: Vec<bool> = nodes.iter().map(is_counted).collect();
    let named = entries.iter().flat_map(|entry| [entry.origin, entry.destination]);
    for k in
        named.filter(|node| !is_counted(node)).filter_map(|node| nodes.binary_search(&node).ok())
    {
        is_zone[k] = true;
    }
    nodes.iter().zip(is_zone).filter_map(|(&node, is_zone)| is_zone.then_some(node)).collect()
}
