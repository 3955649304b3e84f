//! A table of links.

use super::located::Located;
use super::table::{Column, FROM, TO, with_columns};
use super::{NetFile, Notes, RoadOptions};
use crate::source::Fault;
use crate::table::Beginning;
use vip_traffic::{Link, MAX_LINKS, RightOfWay, Rules};

const CAPACITY: Column = &["capacity", "cap"];
const FREE_TIME: Column = &["free_time", "free_flow_time", "fftt", "fft", "t0"];
/// Some write `a` and `b` for `b` and `power`. With both names here, that is refused and not misread.
const B: Column = &["b", "a", "alpha", "vdf_alpha"];
const POWER: Column = &["power", "beta", "vdf_beta"];
const LENGTH: Column = &["length", "distance"];
const TOLL: Column = &["toll"];
const TYPE: Column = &["type", "link_type"];

pub(super) fn read(text: &str, options: &RoadOptions, notes: &mut Notes) -> Result<NetFile, Fault> {
    let required = [FROM, TO, CAPACITY, FREE_TIME];
    let mut table = with_columns(&Beginning::of(text), &required)?;
    table.limit_lines(MAX_LINKS)?;
    let [from, to, capacity, free_time] = table.require(required)?;
    let [b, power, length, toll, kind] = table.locate([B, POWER, LENGTH, TOLL, TYPE])?;
    for (factor, column) in [
        (options.toll_factor, TOLL),
        (options.distance_factor, LENGTH),
        (options.yield_capacity, TYPE),
    ] {
        if factor.is_some_and(|factor| factor > 0.0) {
            table.require([column])?;
        }
    }
    let numeric = [Some(capacity), Some(free_time), b, power, length, toll];
    table.note_unused(&[&numeric[..], &[Some(from), Some(to), kind]].concat(), notes);
    table.expect_numbers(&[capacity, free_time], &numeric[2..], options.answers())?;
    // Without junctions, types may be words such as `ramp`.
    let kind = kind.filter(|_| options.yield_capacity.is_some());

    let mut links = Located::new(MAX_LINKS);
    table.for_each(|row| {
        let number = |column: Option<usize>| column.map(|k| row.number(k)).transpose();
        let mut link = Link::new(
            row.whole(from)?,
            row.whole(to)?,
            row.number(capacity)?,
            row.number(free_time)?,
        );
        link.b = number(b)?.unwrap_or(link.b);
        link.power = number(power)?.unwrap_or(link.power);
        link.length = number(length)?.unwrap_or(0.0);
        link.toll = row.optional(toll)?.unwrap_or(0.0);
        link.right_of_way = number(kind)?.map_or(RightOfWay::Apart, RightOfWay::of_type);
        links.push(link, row.offset())
    })?;
    Ok(NetFile { links, rules: Rules::default(), n_zones: None })
}
