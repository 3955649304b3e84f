//! The graph on which routes run: the network's links, and its turns where those have rules.
//!
//! A node whose turns have no rules is one vertex. Any other is split into a vertex where trips begin, one where
//! they end, and one for each link that meets it. Each permitted turn, and each way to begin or end a trip
//! there, is then a further link of constant cost. So a path of the graph respects the turns, and may pass a
//! node twice but a vertex only once.

use crate::lists::Lists;
use crate::{InputError, Link, MAX_TURNS, Rules};
use std::collections::{BTreeMap, BTreeSet};

/// Stands for a missing index.
pub(crate) const NONE: u32 = u32::MAX;

/// The penalty of each turn that has a rule, by its first and second link. It is infinite for a ban.
pub(crate) type Penalties = BTreeMap<[usize; 2], f64>;

/// A link of the graph within a split node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    /// The network's links before and after it, or `NONE` where a trip begins or ends.
    pub(crate) links: [u32; 2],
    pub(crate) penalty: f64,
}

/// Nodes are counted from 0, in the order of their numbers, and trips begin at the vertex with the same index.
/// The network's links come first, and then the [passages](Passage).
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    numbers: Vec<u64>,
    /// For each node, the vertex where trips end.
    ends: Vec<u32>,
    /// For each vertex, its node, and whether routes may pass through it.
    nodes: Vec<u32>,
    is_thru: Vec<bool>,
    /// For each link.
    tails: Vec<u32>,
    heads: Vec<u32>,
    is_open: Vec<bool>,
    /// The open links that leave each vertex.
    leaving: Lists,
}

impl Graph {
    /// The two links of each turn in `penalties` must meet.
    pub(crate) fn new(
        links: &[Link],
        rules: &Rules,
        penalties: &Penalties,
    ) -> Result<(Self, Vec<Passage>), InputError> {
        let mut graph = Self::of_nodes(links, rules);
        let junctions: BTreeSet<usize> = penalties.keys().map(|turn| graph.head(turn[0])).collect();
        let [arriving, departing] = [&graph.heads, &graph.tails].map(|ends| {
            let by_node = ends.iter().enumerate().map(|(link, &node)| (node as usize, link));
            Lists::grouped(graph.numbers.len(), by_node)
        });
        let junctions: Vec<usize> =
            junctions.into_iter().filter(|&own| graph.is_thru(own)).collect();
        let count = |&node: &usize| arriving.get(node).len() * departing.get(node).len();
        let n_turns: usize = junctions.iter().map(count).sum();
        if n_turns > MAX_TURNS {
            return Err(InputError::general(format!(
                "the nodes with rules for turns may have {MAX_TURNS} turns in all, not {n_turns}"
            )));
        }
        let mut passages = Vec::new();
        for node in junctions {
            graph.split(node, [arriving.get(node), departing.get(node)], penalties, &mut passages);
        }
        let is_open = vec![true; graph.n_links()];
        Ok((graph.with_open(is_open), passages))
    }

    fn of_nodes(links: &[Link], rules: &Rules) -> Self {
        let mut numbers: Vec<u64> = links.iter().flat_map(|link| [link.from, link.to]).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let node = |number: u64| numbers.partition_point(|&other| other < number) as u32;
        let mut is_thru: Vec<bool> =
            numbers.iter().map(|&own| own >= rules.first_thru_node).collect();
        for centroid in rules.centroids.iter().filter_map(|own| numbers.binary_search(own).ok()) {
            is_thru[centroid] = false;
        }
        Self {
            ends: (0..numbers.len() as u32).collect(),
            nodes: (0..numbers.len() as u32).collect(),
            is_thru,
            tails: links.iter().map(|link| node(link.from)).collect(),
            heads: links.iter().map(|link| node(link.to)).collect(),
            is_open: Vec::new(),
            leaving: Lists::default(),
            numbers,
        }
    }

    fn split(
        &mut self,
        node: usize,
        [arriving, departing]: [&[u32]; 2],
        penalties: &Penalties,
        passages: &mut Vec<Passage>,
    ) {
        self.ends[node] = self.add_vertex(node, false);
        for &link in arriving {
            self.heads[link as usize] = self.add_vertex(node, true);
        }
        for &link in departing {
            self.tails[link as usize] = self.add_vertex(node, true);
        }
        for &before in arriving.iter().chain([&NONE]) {
            for &after in departing.iter().chain([&NONE]) {
                let penalty =
                    penalties.get(&[before as usize, after as usize]).map_or(0.0, |own| *own);
                if penalty.is_finite() && [before, after] != [NONE; 2] {
                    let tail =
                        if before == NONE { node as u32 } else { self.heads[before as usize] };
                    let head =
                        if after == NONE { self.ends[node] } else { self.tails[after as usize] };
                    self.tails.push(tail);
                    self.heads.push(head);
                    passages.push(Passage { links: [before, after], penalty });
                }
            }
        }
    }

    fn add_vertex(&mut self, node: usize, is_thru: bool) -> u32 {
        self.nodes.push(node as u32);
        self.is_thru.push(is_thru);
        self.nodes.len() as u32 - 1
    }

    /// The same graph, in which routes take only the links that are open.
    pub(crate) fn with_open(self, is_open: Vec<bool>) -> Self {
        let open = self.tails.iter().enumerate().filter(|&(link, _)| is_open[link]);
        let leaving =
            Lists::grouped(self.n_vertices(), open.map(|(link, &tail)| (tail as usize, link)));
        Self { is_open, leaving, ..self }
    }

    pub(crate) fn n_vertices(&self) -> usize {
        self.nodes.len()
    }

    /// Passages count too.
    pub(crate) fn n_links(&self) -> usize {
        self.heads.len()
    }

    /// The numbers of the nodes.
    pub(crate) fn numbers(&self) -> &[u64] {
        &self.numbers
    }

    /// The node with this `number`, and so the vertex where its trips begin.
    pub(crate) fn node(&self, number: u64) -> Option<usize> {
        self.numbers.binary_search(&number).ok()
    }

    /// The vertex where trips to `node` end.
    pub(crate) fn end(&self, node: usize) -> usize {
        self.ends[node] as usize
    }

    pub(crate) fn node_of(&self, vertex: usize) -> usize {
        self.nodes[vertex] as usize
    }

    pub(crate) fn number_of(&self, vertex: usize) -> u64 {
        self.numbers[self.node_of(vertex)]
    }

    pub(crate) fn tail(&self, link: usize) -> usize {
        self.tails[link] as usize
    }

    pub(crate) fn head(&self, link: usize) -> usize {
        self.heads[link] as usize
    }

    /// Whether routes may pass through the vertex.
    pub(crate) fn is_thru(&self, vertex: usize) -> bool {
        self.is_thru[vertex]
    }

    pub(crate) fn is_open(&self, link: usize) -> bool {
        self.is_open[link]
    }

    pub(crate) fn leaving(&self, vertex: usize) -> impl Iterator<Item = usize> {
        self.leaving.indices(vertex)
    }

    /// For each vertex, whether a route leads there from `origin`.
    pub(crate) fn reachable(&self, origin: usize) -> Vec<bool> {
        let mut is_reached = vec![false; self.n_vertices()];
        let mut open = vec![origin];
        while let Some(vertex) = open.pop() {
            for head in self.leaving(vertex).map(|link| self.head(link)) {
                if !is_reached[head] && self.is_thru(head) {
                    open.push(head);
                }
                is_reached[head] = true;
            }
        }
        is_reached
    }
}
