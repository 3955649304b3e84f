//! Which link leads where.

use crate::Link;
use crate::lists::Lists;

/// Stands for a missing index.
pub(crate) const NONE: u32 = u32::MAX;

/// Nodes are counted from 0, in the order of their numbers.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    numbers: Vec<u64>,
    tails: Vec<u32>,
    heads: Vec<u32>,
    leaving: Lists,
    first_thru: usize,
}

impl Graph {
    pub(crate) fn new(links: &[Link], first_thru_node: u64) -> Self {
        let mut numbers: Vec<u64> = links.iter().flat_map(|link| [link.from, link.to]).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let node = |number: u64| numbers.partition_point(|&other| other < number);
        let tails: Vec<u32> = links.iter().map(|link| node(link.from) as u32).collect();
        let heads = links.iter().map(|link| node(link.to) as u32).collect();
        let by_tail = tails.iter().enumerate().map(|(link, &tail)| (tail as usize, link));
        let leaving = Lists::grouped(numbers.len(), by_tail);
        let first_thru = node(first_thru_node);
        Self { numbers, tails, heads, leaving, first_thru }
    }

    pub(crate) fn n_nodes(&self) -> usize {
        self.numbers.len()
    }

    pub(crate) fn n_links(&self) -> usize {
        self.heads.len()
    }

    pub(crate) fn numbers(&self) -> &[u64] {
        &self.numbers
    }

    pub(crate) fn node(&self, number: u64) -> Option<usize> {
        self.numbers.binary_search(&number).ok()
    }

    pub(crate) fn tail(&self, link: usize) -> usize {
        self.tails[link] as usize
    }

    pub(crate) fn head(&self, link: usize) -> usize {
        self.heads[link] as usize
    }

    /// Whether routes may pass through the node.
    pub(crate) fn is_thru(&self, node: usize) -> bool {
        node >= self.first_thru
    }

    pub(crate) fn leaving(&self, node: usize) -> impl Iterator<Item = usize> {
        self.leaving.indices(node)
    }

    /// For each node, whether a route leads there from `origin`.
    pub(crate) fn reachable(&self, origin: usize) -> Vec<bool> {
        let mut is_reached = vec![false; self.n_nodes()];
        let mut open = vec![origin];
        while let Some(node) = open.pop() {
            for head in self.leaving(node).map(|link| self.head(link)) {
                if !is_reached[head] && self.is_thru(head) {
                    open.push(head);
                }
                is_reached[head] = true;
            }
        }
        is_reached
    }
}
