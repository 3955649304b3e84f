//! A table of the links that a design may change.

use super::context::Context;
use super::ids::whole;
use super::links::Label;
use super::located::Located;
use super::options::{self, MeasureOptions};
use super::table::{Column, FROM, LINK_ID, RoadTable, TO};
use super::unread::Suspects;
use crate::source::Fault;
use crate::table::{Beginning, Row};
use std::collections::BTreeMap;
use vip_traffic::design::{Lever, Measure};
use vip_traffic::{Link, MAX_LINKS};

const LINK: Column = &["link"];
const LEVER: Column = &["lever", "kind", "measure"];
const LOWER: Column = &["lower", "min"];
const UPPER: Column = &["upper", "max"];
const PRICE: Column = &["price", "d", "cost"];
const POWER: Column = &["power"];

const SUSPECTS: Suspects =
    Suspects { amounts: "cost invest price", categories: "", are_all_numbers: true };

/// The positions of the links between each two nodes.
type LinksByEnds = BTreeMap<(u64, u64), Vec<usize>>;

pub(super) fn read(
    text: &str,
    (links, labels): (&[Link], &[Label]),
    options: &MeasureOptions,
    context: &mut Context,
) -> Result<Located<Measure>, Fault> {
    let mut table = RoadTable::new(&Beginning::of(text), "measures", &[FROM, TO], context)?;
    let (from, to) = (table.require(FROM)?, table.require(TO)?);
    let (link, id, lever) = (table.find(LINK)?, table.find(LINK_ID)?, table.find(LEVER)?);
    let numeric @ [lower, upper, price, power] =
        [table.find(LOWER)?, table.find(UPPER)?, table.find(PRICE)?, table.find(POWER)?];
    table.expect_numbers(&[from, to], numeric.into_iter().flatten())?;
    table.check_unread(SUSPECTS, &mut context.notes)?;
    let mut by_ends = LinksByEnds::new();
    for (k, link) in links.iter().enumerate() {
        by_ends.entry((link.from, link.to)).or_default().push(k);
    }

    let mut measures = Located::new(2 * MAX_LINKS);
    table.for_each(|row| {
        let ends = (context.ids.of_cell(row, from)?, context.ids.of_cell(row, to)?);
        let between = format!("from {:.40} to {:.40}", row.text(from), row.text(to));
        let candidates =
            by_ends.get(&ends).ok_or_else(|| row.fault(format!("no link leads {between}")))?;
        let has_id =
            |&k: &usize| labels.get(k).is_some_and(|label| Some(&*label.id) == row.link_id(id));
        let named: Vec<usize> = candidates.iter().copied().filter(has_id).collect();
        let link =
            find_link(row, if named.is_empty() { candidates } else { &named }, link, &between)?;
        let given_price = row.optional(price.as_slice())?;
        let lever =
            read_lever(row, lever)?.or(options.lever).or(given_price.map(|_| Lever::Capacity));
        let lever = lever.ok_or_else(|| {
            row.fault("is this a toll or a capacity? Give `lever`, as a column or an option")
        })?;
        if let Some(k) = price.filter(|_| lever == Lever::Capacity) {
            // A blank would make the capacity free.
            row.number(k)?;
        }
        let upper = row.optional(upper.as_slice())?.or(options.upper);
        let upper = upper.ok_or_else(|| {
            row.fault("this needs a bound: give `upper`, as a column or an option")
        })?;
        let mut measure = Measure::new(link, lever, upper).with_investment(
            given_price.unwrap_or(0.0) * options.price_factor.unwrap_or(1.0),
            row.optional(power.as_slice())?.or(options.power).unwrap_or(1.0),
        );
        measure.lower = row.optional(lower.as_slice())?.unwrap_or(0.0);
        measures.push(measure, row.offset())
    })?;
    Ok(measures)
}

/// The column `link` tells parallel links apart, by their position in the network from 1 on.
fn find_link(
    row: &Row,
    candidates: &[usize],
    column: Option<usize>,
    between: &str,
) -> Result<usize, Fault> {
    let position =
        |k: usize| row.parse(k).and_then(whole).ok_or_else(|| row.unexpected(k, "a whole number"));
    let named = row.first_filled(column.as_slice()).map(position).transpose()?;
    let found = match (named, candidates) {
        (None, &[only]) => Some(only),
        _ => candidates.iter().copied().find(|&k| Some(k as u64 + 1) == named),
    };
    found.ok_or_else(|| {
        let numbers: Vec<String> = candidates.iter().map(|k| (k + 1).to_string()).collect();
        row.fault(format!("{between}, the column `link` must be {:.100}", numbers.join(" or ")))
    })
}

fn read_lever(row: &Row, column: Option<usize>) -> Result<Option<Lever>, Fault> {
    let named = |word: &str| {
        options::lever(word)
            .map_err(|expected| row.fault(format!("{expected}, found `{word:.40}`")))
    };
    row.filled(column).map(named).transpose()
}
