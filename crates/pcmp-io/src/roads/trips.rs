//! A file of trips, and what holds for the trips of any format.

use super::context::{Context, Refusal};
use super::links::NetFile;
use super::located::Located;
use super::table::{Column, DESTINATION, ORIGIN, RoadTable};
use super::unread::Suspects;
use super::zones::Ends;
use super::{matrix, tntp};
use crate::Source;
use crate::source::Fault;
use crate::table::Beginning;
use vip_traffic::{MAX_PAIRS, Trips};

const TRIPS: Column = &["trips", "demand", "volume", "flow", "count"];
const TOTAL: Column = &["total"];
const ANY_TRIPS: Column = &["trips", "demand", "volume", "flow", "count", "total"];
const SUSPECTS: Suspects = Suspects {
    amounts: "auto bus car demand factor hgv hov lorr occupan pce sov trip truck volume weight",
    categories: "agent class day depart hour mode period scenario time use vehicle year",
    are_all_numbers: false,
};

const MATRIX_HINT: &str = "that of a matrix has a corner cell, and then only zones";

/// The entries, and what they run between.
pub(super) fn read(
    source: &Source,
    net: &NetFile,
    context: &mut Context,
) -> Result<(Located<Trips>, Ends), Refusal> {
    let (entries, ends) = match tntp::is_tntp(source) {
        true => (tntp::trips::read(source.text(), net.n_zones, context)?, Ends::Unsaid),
        false => read_table(source.text(), net, context)?,
    };
    if entries.items.is_empty() {
        return Err(Refusal::Whole("the file lists no trips".into()));
    }
    net.n_zones.map_or(Ok(()), |count| require_zones(&entries, count, context))?;
    if !context.options.add_repeats {
        refuse_repeats(&entries, context)?;
    }
    Ok((entries, ends))
}

fn read_table(
    text: &str,
    net: &NetFile,
    context: &mut Context,
) -> Result<(Located<Trips>, Ends), Fault> {
    let beginning = Beginning::of(text);
    match RoadTable::new(&beginning, "trips", &[ORIGIN, DESTINATION, ANY_TRIPS], context) {
        Ok(table) => read_list(table, net, context),
        Err(fault) => match matrix::read(&beginning, net, context)? {
            Some(entries) => Ok((entries, Ends::Unsaid)),
            None => Err(Fault::new(fault.offset, format!("{}; {MATRIX_HINT}", fault.message))),
        },
    }
}

fn read_list(
    mut table: RoadTable,
    net: &NetFile,
    context: &mut Context,
) -> Result<(Located<Trips>, Ends), Fault> {
    let (origin, destination) = (table.require(ORIGIN)?, table.require(DESTINATION)?);
    let count = table.find(TRIPS)?.map_or_else(|| table.require(TOTAL), Ok)?;
    table.table.limit_lines(MAX_PAIRS)?;
    table.expect_numbers(&[count], [count])?;
    table.require_period(count, net.capacity_period, context.options.hours)?;
    table.check_unread(SUSPECTS, &mut context.notes)?;
    let mut entries = Located::new(MAX_PAIRS);
    table.for_each(|row| {
        let (from, to) =
            (context.ids.of_cell(row, origin)?, context.ids.of_cell(row, destination)?);
        entries.push(Trips::new(from, to, row.number(count)?), row.offset())
    })?;
    let name = table.headings[origin].words.concat();
    let ends = match ["zone", "taz", "node"].map(|word| name.contains(word)) {
        [false, false, false] => Ends::Unsaid,
        [false, false, true] => Ends::Nodes,
        _ => Ends::Zones,
    };
    Ok((entries, ends))
}

/// Refuses an entry beyond the `n_zones` of a net file's header.
fn require_zones(entries: &Located<Trips>, n_zones: u64, context: &Context) -> Result<(), Fault> {
    let highest = |k: usize| entries.items[k].origin.max(entries.items[k].destination);
    (0..entries.items.len()).find(|&k| highest(k) > n_zones).map_or(Ok(()), |k| {
        let zone = context.ids.name(highest(k));
        Err(entries
            .fault(k, format!("zone {zone:.40} is unknown: the header counts {n_zones} zones")))
    })
}

/// A pair that is listed again may be a part of its trips, another period's, or a copy.
fn refuse_repeats(entries: &Located<Trips>, context: &Context) -> Result<(), Fault> {
    let all = entries.items.iter().zip(0u32..);
    let travelling =
        all.filter(|(entry, _)| entry.count > 0.0 && entry.origin != entry.destination);
    let pairs = travelling.map(|(entry, k)| ([entry.origin, entry.destination], k));
    if pairs.clone().is_sorted_by(|a, b| a.0 < b.0) {
        return Ok(());
    }
    let mut pairs: Vec<([u64; 2], u32)> = pairs.collect();
    pairs.sort_unstable();
    let later = pairs.windows(2).filter(|two| two[0].0 == two[1].0).map(|two| two[1]);
    later.min_by_key(|pair| pair.1).map_or(Ok(()), |(ends, k)| {
        let [from, to] = ends.map(|id| context.ids.name(id));
        let cause = format!("the trips from {from:.40} to {to:.40} are listed again");
        Err(entries
            .fault(k as usize, format!("{cause}: remove the repeats, or give --add-repeats")))
    })
}
