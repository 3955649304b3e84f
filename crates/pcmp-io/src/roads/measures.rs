//! A table of the links that a design may change.

use super::Notes;
use super::located::Located;
use super::table::{Column, FROM, TO, with_columns};
use crate::source::Fault;
use crate::table::{Answers, Beginning, Row, Usage};
use std::collections::BTreeMap;
use vip_traffic::design::{Lever, Measure};
use vip_traffic::{Link, MAX_LINKS};

const LINK: Column = &["link"];
const LEVER: Column = &["lever", "kind", "measure"];
const LOWER: Column = &["lower", "min"];
const UPPER: Column = &["upper", "max"];
const PRICE: Column = &["price", "d", "cost"];
const POWER: Column = &["power"];

/// What holds for the measures whose rows do not say.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MeasureOptions {
    /// Without it, a row with a price adds capacity, and any other must name its lever.
    pub lever: Option<Lever>,
    /// The upper bound.
    pub upper: Option<f64>,
    /// The power of the investment; 1 without it.
    pub power: Option<f64>,
    /// All prices are multiplied by it.
    pub price_factor: Option<f64>,
}

/// The positions of the links between each two nodes.
type LinksByEnds = BTreeMap<(u64, u64), Vec<usize>>;

pub(super) fn read(
    text: &str,
    links: &[Link],
    options: &MeasureOptions,
    answers: Answers,
    notes: &mut Notes,
) -> Result<Located<Measure>, Fault> {
    let mut table = with_columns(&Beginning::of(text), &[FROM, TO])?;
    let [from, to] = table.require([FROM, TO])?;
    let optional @ [link, lever, lower, upper, price, power] =
        table.locate([LINK, LEVER, LOWER, UPPER, PRICE, POWER])?;
    table.note_unused(&[&optional[..], &[Some(from), Some(to)]].concat(), notes);
    let numeric = [lower, upper, price, power].into_iter().flatten().collect();
    table.prepare(Usage::of_numbers(vec![from, to], numeric), answers)?;
    let mut by_ends = LinksByEnds::new();
    for (k, link) in links.iter().enumerate() {
        by_ends.entry((link.from, link.to)).or_default().push(k);
    }

    let mut measures = Located::new(2 * MAX_LINKS);
    table.for_each(|row| {
        let link = find_link(row, (row.whole(from)?, row.whole(to)?), link, &by_ends)?;
        let given_price = row.optional(price)?;
        let lever =
            read_lever(row, lever)?.or(options.lever).or(given_price.map(|_| Lever::Capacity));
        let lever = lever.ok_or_else(|| {
            row.fault("is this a toll or a capacity? Give `lever`, as a column or an option")
        })?;
        if let Some(k) = price.filter(|_| lever == Lever::Capacity) {
            // A blank would make the capacity free.
            row.number(k)?;
        }
        let upper = row.optional(upper)?.or(options.upper);
        let upper = upper.ok_or_else(|| {
            row.fault("this needs a bound: give `upper`, as a column or an option")
        })?;
        let mut measure = Measure::new(link, lever, upper).with_investment(
            given_price.unwrap_or(0.0) * options.price_factor.unwrap_or(1.0),
            row.optional(power)?.or(options.power).unwrap_or(1.0),
        );
        measure.lower = row.optional(lower)?.unwrap_or(0.0);
        measures.push(measure, row.offset())
    })?;
    Ok(measures)
}

/// The column `link` tells parallel links apart, by their position in the network from 1 on.
fn find_link(
    row: &Row,
    ends: (u64, u64),
    column: Option<usize>,
    by_ends: &LinksByEnds,
) -> Result<usize, Fault> {
    let (from, to) = ends;
    let candidates = by_ends
        .get(&ends)
        .ok_or_else(|| row.fault(format!("no link leads from {from} to {to}")))?;
    let named = column.filter(|&k| !row.text(k).is_empty()).map(|k| row.whole(k)).transpose()?;
    let found = match (named, &candidates[..]) {
        (None, &[only]) => Some(only),
        _ => candidates.iter().copied().find(|&k| Some(k as u64 + 1) == named),
    };
    found.ok_or_else(|| {
        let numbers: Vec<String> = candidates.iter().map(|k| (k + 1).to_string()).collect();
        row.fault(format!(
            "from {from} to {to}, the column `link` must be {:.100}",
            numbers.join(" or ")
        ))
    })
}

fn read_lever(row: &Row, column: Option<usize>) -> Result<Option<Lever>, Fault> {
    let word = column.map(|k| row.text(k)).filter(|word| !word.is_empty());
    let unknown =
        |word: &str| row.fault(format!("expected `toll` or `capacity`, found `{word:.40}`"));
    word.map(|word| Lever::named(&word.to_lowercase()).ok_or_else(|| unknown(word))).transpose()
}
