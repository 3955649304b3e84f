//! A class of vehicles, as the search and the check see it.
//!
//! Flows are counted in cars, so a link's time depends on their plain sum. What a class pays differs from what
//! the others pay only by a constant on each link.

use crate::graph::{Graph, Passage};
use crate::{Class, Link, Rules};
use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Fleet {
    pub(crate) pce: f64,
    /// With only the links and turns that the class may use.
    pub(crate) graph: Arc<Graph>,
    /// What it pays on each link of the graph beyond the shared cost. Empty if that is nothing anywhere.
    pub(crate) surcharges: Vec<f64>,
}

impl Fleet {
    /// `shared` has each link's least charge among the classes.
    pub(crate) fn new(
        class: &Class,
        (links, rules): (&[Link], &Rules),
        (graph, passages): (&Arc<Graph>, &[Passage]),
        shared: &[f64],
    ) -> Self {
        let beyond =
            links.iter().zip(shared).map(|(link, least)| class.charge(link, rules) - least);
        let mut surcharges = Vec::new();
        if beyond.clone().any(|surcharge| surcharge > 0.0) {
            surcharges.extend(beyond.chain(passages.iter().map(|_| 0.0)));
        }
        if class.closed_links.is_empty() && class.closed_turns.is_empty() {
            return Self { pce: class.pce, graph: graph.clone(), surcharges };
        }
        let mut is_open = vec![true; links.len()];
        class.closed_links.iter().for_each(|&link| is_open[link] = false);
        let banned: BTreeSet<&[usize; 2]> = class.closed_turns.iter().collect();
        let turns = passages.iter().map(|passage| passage.links.map(|link| link as usize));
        is_open.extend(turns.map(|turn| !banned.contains(&turn)));
        Self { pce: class.pce, graph: Arc::new(Graph::clone(graph).with_open(is_open)), surcharges }
    }

    /// The `shared` costs or charges of the first links, plus the surcharges.
    pub(crate) fn paid<'a>(&self, shared: &'a [f64]) -> Cow<'a, [f64]> {
        match self.surcharges.is_empty() {
            true => shared.into(),
            false => shared.iter().zip(&self.surcharges).map(|(cost, own)| cost + own).collect(),
        }
    }
}

/// The sum of a fleet's `surcharges` on some `links`.
pub(crate) fn surcharge_on(links: &[u32], surcharges: &[f64]) -> f64 {
    match surcharges.is_empty() {
        true => 0.0,
        false => links.iter().map(|&link| surcharges[link as usize]).sum(),
    }
}
