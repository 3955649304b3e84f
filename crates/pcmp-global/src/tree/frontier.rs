//! The open boxes, within a limit on their memory.

use super::search::Open;
use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

struct ByBound<Node>(Node);

impl<Node: Open> Ord for ByBound<Node> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.bound().total_cmp(&other.0.bound()).then_with(|| self.0.rank().cmp(&other.0.rank()))
    }
}

impl<Node: Open> PartialOrd for ByBound<Node> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<Node: Open> PartialEq for ByBound<Node> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<Node: Open> Eq for ByBound<Node> {}

/// The share of the limit for the heap. The rest is for its growth and the allocator's waste.
const HEAP_SHARE: f64 = 0.7;

/// Best bound first while there is room. Once the heap is full, dives are kept apart and go on to
/// their end, which takes memory only for their depth.
pub(crate) struct Frontier<Node> {
    heap: BinaryHeap<ByBound<Node>>,
    dives: Vec<Vec<Node>>,
    /// Copies of the stacks that tasks work on, the oldest first. They count as open.
    lent: VecDeque<Vec<Node>>,
    bytes: usize,
    capacity: usize,
}

impl<Node: Open> Frontier<Node> {
    pub(crate) fn new(memory_limit: usize) -> Self {
        let capacity = (HEAP_SHARE * memory_limit as f64) as usize;
        Self {
            heap: BinaryHeap::new(),
            dives: Vec::new(),
            lent: VecDeque::new(),
            bytes: 0,
            capacity,
        }
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.heap.iter().map(|entry| &entry.0).chain(self.stacked())
    }

    fn stacked(&self) -> impl Iterator<Item = &Node> {
        self.dives.iter().chain(&self.lent).flatten()
    }

    pub(crate) fn len(&self) -> usize {
        self.heap.len() + self.stacked().count()
    }

    /// The greatest bound of any box.
    pub(crate) fn bound(&self) -> f64 {
        let top = self.heap.peek().map_or(f64::NEG_INFINITY, |top| top.0.bound());
        self.stacked().fold(top, |bound, node| bound.max(node.bound()))
    }

    pub(crate) fn push(&mut self, node: Node) {
        self.bytes += node.bytes();
        self.heap.push(ByBound(node));
    }

    /// The best box of the heap, if its bound is above `cutoff`.
    pub(crate) fn pop(&mut self, cutoff: f64) -> Option<Node> {
        let node = self.heap.pop()?.0;
        self.bytes -= node.bytes();
        (node.bound() > cutoff).then_some(node)
    }

    /// A stack of boxes to dive into: an unfinished dive, or else the best box.
    pub(crate) fn lend(&mut self, cutoff: f64) -> Option<Vec<Node>> {
        let stack = self.dives.pop().or_else(|| Some(vec![self.pop(cutoff)?]))?;
        self.lent.push_back(stack.clone());
        Some(stack)
    }

    /// Takes back what is left open of the oldest stack that is lent.
    pub(crate) fn take_back(&mut self, stack: Vec<Node>) {
        self.lent.pop_front();
        if self.bytes < self.capacity {
            stack.into_iter().for_each(|node| self.push(node));
        } else if !stack.is_empty() {
            self.dives.push(stack);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::Node;
    use crate::relaxation::Basis;

    #[test]
    fn a_full_heap_stops_growing_and_loses_no_box() {
        let node = |depth: f64| Node {
            lower: vec![],
            upper: vec![],
            bound: -depth,
            pieces: [].into(),
            tangent_point: vec![],
            basis: Basis::default(),
        };
        let mut frontier = Frontier::new(20 * node(0.0).bytes());
        let mut leaves = 0;
        let mut most = 0;
        frontier.push(node(0.0));
        while frontier.len() > 0 {
            let before = frontier.len();
            let lend = |_| frontier.lend(f64::NEG_INFINITY);
            let stacks: Vec<_> = (0..2).filter_map(lend).collect();
            assert_eq!(frontier.len(), before);
            for mut stack in stacks {
                match -stack.pop().unwrap().bound {
                    10.0 => leaves += 1,
                    depth => stack.extend([node(depth + 1.0), node(depth + 1.0)]),
                }
                frontier.take_back(stack);
            }
            most = most.max(frontier.len());
        }
        assert_eq!(leaves, 1024);
        assert!(most <= 20 + 2 * 11, "{most}");
    }
}
