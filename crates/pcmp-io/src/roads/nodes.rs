//! The places of nodes.

use super::located::Located;
use super::table::{Column, with_columns};
use super::{Notes, Refusal, tntp};
use crate::Source;
use crate::source::Fault;
use crate::table::{Answers, Beginning};
use vip_traffic::MAX_LINKS;

const NODE: Column = &["node", "node_id", "id"];
const X: Column = &["x", "x_coord", "lon", "lng", "longitude"];
const Y: Column = &["y", "y_coord", "lat", "latitude"];

pub(super) const MAX_NODES: usize = 2 * MAX_LINKS;

/// Its number and its place.
pub(super) type Node = (u64, [f64; 2]);

/// The place of each of the ascending `numbers`, or NaN. The file may list other nodes too.
pub(super) fn read(
    source: &Source,
    numbers: &[u64],
    answers: Answers,
    notes: &mut Notes,
) -> Result<Vec<[f64; 2]>, Refusal> {
    let nodes = match tntp::nodes::is_node_file(source) {
        true => tntp::nodes::read(source.text())?,
        false => read_table(source.text(), answers)?,
    };
    let mut places = vec![None; numbers.len()];
    for (row, &(number, place)) in nodes.items.iter().enumerate() {
        if let Ok(k) = numbers.binary_search(&number)
            && places[k].replace(place).is_some_and(|earlier| earlier != place)
        {
            return Err(nodes.fault(row, format!("node {number} has another place above")).into());
        }
    }
    let n_lacking = places.iter().filter(|place| place.is_none()).count();
    if n_lacking == numbers.len() {
        return Err(Refusal::Whole("it has none of the network's nodes".into()));
    }
    if let Some(first) = places.iter().position(Option::is_none) {
        let cause = format!("it lacks {n_lacking} of the nodes, such as {}", numbers[first]);
        notes.push(Fault::new(0, format!("{cause}; their links are not drawn")));
    }
    Ok(places.into_iter().map(|place| place.unwrap_or([f64::NAN; 2])).collect())
}

fn read_table(text: &str, answers: Answers) -> Result<Located<Node>, Fault> {
    let mut table = with_columns(&Beginning::of(text), &[NODE, X, Y])?;
    let [node, x, y] = table.require([NODE, X, Y])?;
    table.expect_numbers(&[x, y], &[], answers)?;
    let mut nodes = Located::new(MAX_NODES);
    table.for_each(|row| {
        nodes.push((row.whole(node)?, [row.number(x)?, row.number(y)?]), row.offset())
    })?;
    Ok(nodes)
}
