//! The open boxes, within a limit on their memory.

use crate::node::Node;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

struct ByBound(Node);

impl Ord for ByBound {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.bound.total_cmp(&other.0.bound)
    }
}

impl PartialOrd for ByBound {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for ByBound {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for ByBound {}

/// The share of the limit for the heap. The rest is for its growth and the allocator's waste.
const HEAP_SHARE: f64 = 0.7;

/// Best bound first while there is room. Once the heap is full, dives are kept apart and go on to
/// their end, which takes memory only for their depth.
pub(crate) struct Frontier {
    heap: BinaryHeap<ByBound>,
    dives: Vec<Vec<Node>>,
    bytes: usize,
    capacity: usize,
}

impl Frontier {
    pub(crate) fn new(memory_limit: usize) -> Self {
        let capacity = (HEAP_SHARE * memory_limit as f64) as usize;
        Self { heap: BinaryHeap::new(), dives: Vec::new(), bytes: 0, capacity }
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.heap.iter().map(|entry| &entry.0).chain(self.dives.iter().flatten())
    }

    pub(crate) fn len(&self) -> usize {
        self.heap.len() + self.dives.iter().map(Vec::len).sum::<usize>()
    }

    /// The greatest bound of any box.
    pub(crate) fn bound(&self) -> f64 {
        let nodes =
            self.heap.peek().map(|top| &top.0).into_iter().chain(self.dives.iter().flatten());
        nodes.fold(f64::NEG_INFINITY, |bound, node| bound.max(node.bound))
    }

    pub(crate) fn push(&mut self, node: Node) {
        self.bytes += node.bytes();
        self.heap.push(ByBound(node));
    }

    /// The best box of the heap, if its bound is above `cutoff`.
    pub(crate) fn pop(&mut self, cutoff: f64) -> Option<Node> {
        let node = self.heap.pop()?.0;
        self.bytes -= node.bytes();
        (node.bound > cutoff).then_some(node)
    }

    /// Up to `count` stacks of boxes to dive into: the unfinished dives, then the best boxes.
    pub(crate) fn take_dives(&mut self, count: usize, cutoff: f64) -> Vec<Vec<Node>> {
        let unfinished = std::mem::take(&mut self.dives).into_iter();
        unfinished.chain(std::iter::from_fn(|| Some(vec![self.pop(cutoff)?]))).take(count).collect()
    }

    /// Takes back what a dive left open.
    pub(crate) fn put_back(&mut self, stack: Vec<Node>) {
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
    use crate::node::Basis;

    #[test]
    fn a_full_heap_stops_growing_and_loses_no_box() {
        let node = |depth: f64| Node {
            lower: vec![],
            upper: vec![],
            bound: -depth,
            pieces: [].into(),
            pivot: vec![],
            basis: Basis::default(),
        };
        let (mut frontier, mut leaves, mut most) = (Frontier::new(20 * node(0.0).bytes()), 0, 0);
        frontier.push(node(0.0));
        while frontier.len() > 0 {
            for mut stack in frontier.take_dives(2, f64::NEG_INFINITY) {
                match -stack.pop().unwrap().bound {
                    10.0 => leaves += 1,
                    depth => stack.extend([node(depth + 1.0), node(depth + 1.0)]),
                }
                frontier.put_back(stack);
            }
            most = most.max(frontier.len());
        }
        assert_eq!(leaves, 1024);
        assert!(most <= 20 + 2 * 11, "{most}");
    }
}
