//! Tables of turns: ours, which lists penalties and bans, and the movements of GMNS, which list all that is
//! permitted at their nodes.

use super::context::Context;
use super::links::NetFile;
use super::options::time_unit;
use super::table::{Column, FROM, RoadTable, TO, USES};
use super::unread::Suspects;
use super::uses::{ALL, Admitted, Uses};
use crate::Source;
use crate::source::Fault;
use crate::table::spelling::letters;
use crate::table::{Beginning, Row};
use std::collections::{BTreeMap, BTreeSet};
use vip_traffic::MAX_TURNS;

const VIA: Column = &["via", "via_node", "via_node_id", "at", "through", "node", "node_id"];
const INBOUND: Column = &["ib_link_id"];
const OUTBOUND: Column = &["ob_link_id"];
const PENALTY: Column = &["penalty", "turn_penalty", "delay", "time"];
const BANS: [&str; 6] = ["inf", "infinity", "ban", "banned", "prohibited", "forbidden"];

/// A turn's penalty in the network's unit of time, and the classes that may make it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Rule {
    pub(super) penalty: f64,
    pub(super) admitted: Admitted,
}

/// By the positions of their two links.
pub(super) type Turns = BTreeMap<[usize; 2], Rule>;

/// The links that arrive at each node, and those that leave it.
type Junctions = BTreeMap<u64, [Vec<usize>; 2]>;

struct Reader<'a> {
    net: &'a NetFile,
    junctions: Junctions,
    is_gmns: bool,
    via: usize,
    /// The columns of the nodes before and after, or of the links' ids.
    sides: [usize; 2],
}

pub(super) fn read(
    source: &Source,
    net: &NetFile,
    uses: &mut Uses,
    context: &mut Context,
) -> Result<Turns, Fault> {
    let beginning = Beginning::of(source.text());
    let movements = RoadTable::new(&beginning, "movement", &[INBOUND, OUTBOUND], context);
    let is_gmns = movements.is_ok();
    let mut table = movements
        .or_else(|_| RoadTable::new(&beginning, "turns", &[FROM, VIA, TO, PENALTY], context))?;
    let sides = if is_gmns { [INBOUND, OUTBOUND] } else { [FROM, TO] };
    let (via, sides) = (table.require(VIA)?, [table.require(sides[0])?, table.require(sides[1])?]);
    let (penalty, allowed) = (table.find(PENALTY)?, table.find(USES)?);
    table.table.limit_lines(MAX_TURNS)?;
    table.expect_numbers(&[via], penalty)?;
    let amounts = "allow ban cap class cost delay mode penalt prohibit toll";
    table.check_unread(
        Suspects { amounts, categories: "period", are_all_numbers: !is_gmns },
        &mut context.notes,
    )?;
    let stated = penalty.map(|k| table.unit(k, time_unit, "none")).transpose()?.flatten();
    let factor = match stated.or(is_gmns.then_some(1.0)) {
        Some(seconds) => net.time_unit.map(|unit| seconds / unit),
        None => Some(1.0),
    };

    let reader = Reader { net, junctions: junctions(net), is_gmns, via, sides };
    let (mut turns, mut listed_nodes, mut n_turns) = (Turns::new(), BTreeSet::new(), 0);
    let mut admitted: BTreeMap<String, Admitted> = BTreeMap::new();
    table.for_each(|row| {
        let node = context.ids.of_cell(row, via)?;
        let [before, after] =
            [reader.links(row, node, 0, context)?, reader.links(row, node, 1, context)?];
        if listed_nodes.insert(node) {
            n_turns += reader.junctions[&node].iter().map(Vec::len).product::<usize>();
        }
        if n_turns > MAX_TURNS {
            return Err(row.fault(format!(
                "the nodes with rules for turns may have {MAX_TURNS} turns in all"
            )));
        }
        let cell = row.filled(allowed).unwrap_or_default();
        if !admitted.contains_key(cell) {
            if uses.of_classes[0].name.is_empty() && !cell.is_empty() {
                uses.settle(&[cell], false, USES[0]).map_err(|cause| row.fault(cause))?;
            }
            admitted.insert(cell.to_owned(), uses.admitted(cell, false));
        }
        let rule =
            Rule { penalty: reader.penalty(row, penalty, factor)?, admitted: admitted[cell] };
        for links in before.iter().flat_map(|&from| after.iter().map(move |&to| [from, to])) {
            // GMNS may list a turn once for each of its lanes.
            let known = turns.entry(links).or_insert(rule);
            if known.penalty != rule.penalty {
                return Err(row.fault("this turn has another penalty above"));
            }
            known.admitted |= rule.admitted;
        }
        Ok(())
    })?;
    for [arriving, leaving] in
        listed_nodes.iter().filter(|_| is_gmns).map(|node| &reader.junctions[node])
    {
        for links in arriving.iter().flat_map(|&from| leaving.iter().map(move |&to| [from, to])) {
            turns.entry(links).or_insert(Rule { penalty: f64::INFINITY, admitted: ALL });
        }
    }
    Ok(turns)
}

fn junctions(net: &NetFile) -> Junctions {
    let mut junctions = Junctions::new();
    for (k, link) in net.links.items.iter().enumerate() {
        junctions.entry(link.to).or_default()[0].push(k);
        junctions.entry(link.from).or_default()[1].push(k);
    }
    junctions
}

impl Reader<'_> {
    /// The links that the row's turn at `node` arrives by, for `side` 0, or leaves by. Parallel links all count.
    fn links(
        &self,
        row: &Row,
        node: u64,
        side: usize,
        context: &mut Context,
    ) -> Result<Vec<usize>, Fault> {
        let column = self.sides[side];
        let other = (!self.is_gmns).then(|| context.ids.of_cell(row, column)).transpose()?;
        let is_meant = |&k: &usize| match other {
            Some(other) => {
                [self.net.links.items[k].from, self.net.links.items[k].to][side] == other
            }
            None => {
                self.net.labels.get(k).is_some_and(|label| Some(&*label.id) == row.link_id(column))
            }
        };
        let at_node = self.junctions.get(&node).into_iter().flat_map(|own| &own[side]);
        let links: Vec<usize> = at_node.copied().filter(is_meant).collect();
        let (own, node) = (row.text(column), row.text(self.via));
        match (links.is_empty(), self.is_gmns, side) {
            (false, ..) => Ok(links),
            (true, true, 0) => {
                Err(row.fault(format!("no link `{own:.40}` leads to node {node:.40}")))
            }
            (true, true, _) => {
                Err(row.fault(format!("no link `{own:.40}` leaves node {node:.40}")))
            }
            (true, false, 0) => {
                Err(row.fault(format!("no link leads from {own:.40} to {node:.40}")))
            }
            (true, false, _) => {
                Err(row.fault(format!("no link leads from {node:.40} to {own:.40}")))
            }
        }
    }

    /// Other programs mark a ban by a blank or a negative penalty, so in our table neither is taken for a number.
    fn penalty(&self, row: &Row, column: Option<usize>, factor: Option<f64>) -> Result<f64, Fault> {
        let Some(k) = column.filter(|&k| !self.is_gmns || row.filled(k).is_some()) else {
            return Ok(0.0);
        };
        if BANS.contains(&letters(row.text(k)).as_str()) || row.text(k) == "∞" {
            return Ok(f64::INFINITY);
        }
        match (row.parse(k), factor) {
            (Some(0.0), _) => Ok(0.0),
            (Some(penalty @ 0.0..), Some(factor))
                if penalty * factor <= pcmp_model::MAX_MAGNITUDE =>
            {
                Ok(penalty * factor)
            }
            (Some(0.0..), None) => Err(row.fault(
                "this penalty has a unit, but the links' times have none: give --time-unit",
            )),
            _ => Err(row.fault(format!(
                "expected a penalty of at least 0, or `inf` for a ban, found `{:.40}`",
                row.text(k)
            ))),
        }
    }
}
