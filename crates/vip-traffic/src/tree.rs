//! Shortest paths from one origin. Nodes are here the vertices of the [graph](crate::graph).

use crate::graph::{Graph, NONE};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;

/// An order is sorted anew once one node in this many was out of place. Sorting takes about as long as
/// their way through the heap.
const DISORDER: usize = 8;

/// The nodes that routes from one origin can pass through, by their distance under earlier costs.
pub(crate) type Order = Vec<u32>;

/// Dijkstra's method, which can begin from an earlier [`Order`]. Costs must not be negative.
///
/// Near an equilibrium the order hardly changes. One pass along it then does nearly all, and only the
/// nodes that improve after their turn go through the heap. Distances do not depend on the order.
pub(crate) struct Tree<'a> {
    graph: &'a Graph,
    costs: &'a [f64],
    distances: Vec<f64>,
    last_links: Vec<u32>,
    /// Whether the node goes into the heap when it improves: routes pass through it, and it has no turn
    /// to come.
    needs_heap: Vec<bool>,
    /// The bits of a distance, which are ordered as distances are, above those of its node.
    heap: BinaryHeap<Reverse<u128>>,
}

impl<'a> Tree<'a> {
    pub(crate) fn new(graph: &'a Graph, costs: &'a [f64]) -> Self {
        Self {
            graph,
            costs,
            distances: vec![f64::INFINITY; graph.n_vertices()],
            last_links: vec![NONE; graph.n_vertices()],
            needs_heap: (0..graph.n_vertices()).map(|node| graph.is_thru(node)).collect(),
            heap: BinaryHeap::new(),
        }
    }

    /// Finds the shortest paths from nothing.
    pub(crate) fn grow(&mut self, origin: usize) -> Order {
        self.reset(origin);
        self.scan(origin);
        std::iter::from_fn(|| self.scan_nearest()).collect()
    }

    /// Finds them along the `order` of an earlier tree from the same origin, and keeps that up to date.
    pub(crate) fn regrow(&mut self, origin: usize, order: &mut Order) {
        self.reset(origin);
        order.iter().for_each(|&node| self.needs_heap[node as usize] = false);
        self.scan(origin);
        for &node in order.iter() {
            self.needs_heap[node as usize] = true;
            self.scan(node as usize);
        }
        let n_misplaced = std::iter::from_fn(|| self.scan_nearest()).count();
        if DISORDER * n_misplaced > order.len() {
            order.sort_by_key(|&node| self.distances[node as usize].to_bits());
        }
    }

    fn reset(&mut self, origin: usize) {
        self.distances.fill(f64::INFINITY);
        self.last_links.fill(NONE);
        self.distances[origin] = 0.0;
    }

    /// Scans and returns the nearest node of the heap.
    fn scan_nearest(&mut self) -> Option<u32> {
        loop {
            let Reverse(key) = self.heap.pop()?;
            let (bits, node) = ((key >> u32::BITS) as u64, key as u32);
            if bits == self.distances[node as usize].to_bits() {
                self.scan(node as usize);
                return Some(node);
            }
        }
    }

    /// Offers the paths through `node` to its neighbours.
    #[inline(always)]
    fn scan(&mut self, node: usize) {
        let here = self.distances[node];
        for link in self.graph.leaving(node) {
            let head = self.graph.head(link);
            let (distance, old) = (here + self.costs[link], self.distances[head]);
            // No processor can guess this comparison, so nothing common branches on it.
            let is_shorter = distance < old;
            self.distances[head] = if is_shorter { distance } else { old };
            let last_link = &mut self.last_links[head];
            *last_link = select_unpredictable(is_shorter, link as u32, *last_link);
            if select_unpredictable(self.needs_heap[head], is_shorter, false) {
                self.heap.push(Reverse(u128::from(distance.to_bits()) << u32::BITS | head as u128));
            }
        }
    }

    pub(crate) fn graph(&self) -> &'a Graph {
        self.graph
    }

    pub(crate) fn costs(&self) -> &'a [f64] {
        self.costs
    }

    /// Infinite if no route leads there.
    pub(crate) fn distance(&self, node: usize) -> f64 {
        self.distances[node]
    }

    /// The link by which the shortest path arrives, or `NONE`.
    pub(crate) fn last_link(&self, node: usize) -> u32 {
        self.last_links[node]
    }

    /// The links of the shortest path to `node`, backwards.
    pub(crate) fn links_back(&self, node: usize) -> impl Iterator<Item = u32> {
        let into = |node: usize| Some(self.last_links[node]).filter(|&link| link != NONE);
        std::iter::successors(into(node), move |&link| into(self.graph.tail(link as usize)))
    }

    /// Whether `link` may end a path that is shortest in exact arithmetic. Each of the two distances is a sum
    /// of fewer terms than there are nodes, and errs by at most half a rounding unit for each.
    pub(crate) fn is_tie(&self, link: usize) -> bool {
        let rounding = (self.graph.n_vertices() + 1) as f64 * f64::EPSILON;
        let distance = self.distances[self.graph.tail(link)] + self.costs[link];
        distance <= (1.0 + rounding) * self.distances[self.graph.head(link)]
    }

    /// Makes a link that [ties](Self::is_tie) the last of the path to its head. Distances stay as they are.
    pub(crate) fn arrive_by(&mut self, link: usize) {
        self.last_links[self.graph.head(link)] = link as u32;
    }
}
