//! A trips file: `Origin o`, and then `destination : trips;` for each destination.

use super::Word;
use super::tags::{DEMAND_MULTIPLIER, TOTAL, Tags, ZONES};
use crate::Rounded;
use crate::roads::context::{Context, Notes};
use crate::roads::located::Located;
use crate::source::Fault;
use crate::table::numbers::last_digit;
use vip_traffic::{MAX_PAIRS, Trips};

/// What adding up millions of entries may round away.
const SUM_ROUNDING: f64 = 1e-9;

/// A total that is off by up to this share only gets a warning: it may have been taken before the entries
/// were rounded.
const ENTRY_ROUNDING: f64 = 1e-4;

/// `net_zones` is the count of the net file, where its nodes are numbered from 1.
pub(in crate::roads) fn read(
    text: &str,
    net_zones: Option<u64>,
    context: &mut Context,
) -> Result<Located<Trips>, Fault> {
    let tags = Tags::read(text, &[ZONES, TOTAL, DEMAND_MULTIPLIER], context)?;
    let mut entries = read_entries(tags.body)?;
    if let Some((count, tag)) = tags.whole(ZONES)? {
        check_zones(&entries, count, tag, net_zones)?;
    }
    if let Some((total, tag)) = tags.amount(TOTAL)? {
        check_total(&entries.items, total, tag, &mut context.notes)?;
    }
    if let Some((factor, _)) = tags.amount(DEMAND_MULTIPLIER)? {
        entries.items.iter_mut().for_each(|entry| entry.count *= factor);
    }
    Ok(entries)
}

fn read_entries(body: Word) -> Result<Located<Trips>, Fault> {
    let mut entries = Located::new(MAX_PAIRS);
    let mut origin = None;
    let mut words = body.lines().flat_map(Word::words).filter(|word| word.text != ";");
    while let Some(first) = words.next() {
        let mut next =
            || words.next().ok_or_else(|| first.fault("the file ends within this entry"));
        if first.text.eq_ignore_ascii_case("origin") {
            origin = Some(next()?.whole("the origin")?);
            continue;
        }
        let origin = origin.ok_or_else(|| first.unexpected("`Origin`, as trips begin"))?;
        let destination = first.whole("the destination")?;
        let colon = next()?;
        if colon.text != ":" {
            return Err(colon.unexpected("`:` after the destination"));
        }
        let count = next()?;
        match count.number("the trips")? {
            // Here, since the total would be blamed first.
            ..0.0 => return Err(count.fault("the number of trips cannot be negative")),
            count => entries.push(Trips::new(origin, destination, count), first.offset)?,
        }
    }
    Ok(entries)
}

fn check_zones(
    entries: &Located<Trips>,
    count: u64,
    tag: Word,
    net_zones: Option<u64>,
) -> Result<(), Fault> {
    match net_zones {
        Some(other) if other != count => Err(
            tag.fault(format!("the header counts {count} zones, but the network's counts {other}"))
        ),
        Some(_) => Ok(()),
        // The numbers are free, so only their count can contradict.
        None => {
            let mut zones: Vec<u64> =
                entries.items.iter().flat_map(|e| [e.origin, e.destination]).collect();
            zones.sort_unstable();
            zones.dedup();
            let cause =
                format!("the header counts {count} zones, but the trips have {}", zones.len());
            if zones.len() as u64 > count { Err(tag.fault(cause)) } else { Ok(()) }
        }
    }
}

/// The total may count trips within zones, or not.
fn check_total(entries: &[Trips], total: f64, tag: Word, notes: &mut Notes) -> Result<(), Fault> {
    let all: f64 = entries.iter().map(|entry| entry.count).sum();
    let between: f64 = entries.iter().filter(|e| e.origin != e.destination).map(|e| e.count).sum();
    let error = (all - total).abs().min((between - total).abs());
    let cause = format!(
        "the header counts {} trips, but the entries add up to {}",
        tag.text,
        Rounded::new(all, 12)
    );
    if error > 0.5 * last_digit(tag.text) + ENTRY_ROUNDING * total {
        return Err(tag.fault(format!("{cause}; correct the total, or remove its line")));
    }
    if error > 0.5 * last_digit(tag.text) + SUM_ROUNDING * total {
        notes.push(tag.fault(cause));
    }
    Ok(())
}
