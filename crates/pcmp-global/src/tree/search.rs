//! What the tree needs of a problem. The tree maximizes.

use pcmp_model::Run;

/// The share of the gap that pruning uses. The rest is left for the final polish and check.
pub const PRUNING_SHARE: f64 = 0.5;

/// What the allocator adds to each allocation, at most.
pub(crate) const ALLOCATION: usize = 24;

/// Nodes whose bound is at most this need no search, given an incumbent of value `best`.
pub(crate) fn cutoff(best: f64, gap: f64, unit: f64) -> f64 {
    if best.is_finite() { best + PRUNING_SHARE * gap * unit.max(best.abs()) } else { best }
}

/// An open node.
pub trait Open: Clone + Send + 'static {
    /// No feasible point of the node is better.
    fn bound(&self) -> f64;

    /// Of two nodes with the same bound, the one of greater rank is examined first.
    fn rank(&self) -> u64 {
        0
    }

    /// The memory that it takes, if it shares nothing.
    fn bytes(&self) -> usize;
}

/// The best point so far. Each task works on a copy.
pub trait Record: Clone + Send {
    /// Minus infinity while there is none.
    fn value(&self) -> f64;

    /// Takes over what a task has learned.
    fn merge(&mut self, other: Self) {
        if other.value() > self.value() {
            *self = other;
        }
    }
}

/// What a part of the search has found, to be merged into the tree.
pub struct Findings<Best> {
    pub best: Best,
    /// The greatest bound of the nodes that were given up without being closed.
    pub stalled: f64,
    pub nodes: u64,
}

impl<Best> Findings<Best> {
    pub(crate) fn new(best: Best) -> Self {
        Self { best, stalled: f64::NEG_INFINITY, nodes: 0 }
    }
}

/// A way to examine nodes.
pub trait Search: Sync {
    type Node: Open;
    type Best: Record;
    /// Scratch space for one thread.
    type Worker<'a>
    where
        Self: 'a;

    /// Until this much work is done, nodes are examined on the calling thread. The default is some five milliseconds.
    const SERIAL_WORK: u64 = 30_000_000;

    /// One node in this many is examined with `climb`.
    const CLIMB_PERIOD: u64 = 128;

    fn worker<'a>(&'a self, run: &'a Run) -> Self::Worker<'a>;

    /// Examines `node`, and adds the parts that stay open to `parts`, the most promising one last.
    /// With `climb`, it looks for a better point even if the node shows no sign of one.
    fn examine(
        worker: &mut Self::Worker<'_>,
        node: Self::Node,
        climb: bool,
        found: &mut Findings<Self::Best>,
        parts: &mut Vec<Self::Node>,
    );

    /// The worker's multiplications so far, roughly. They stand in for time, which would vary.
    fn work(worker: &Self::Worker<'_>) -> u64;

    /// The work that a task needs to outweigh making its worker.
    fn least_task_work(&self) -> u64 {
        0
    }

    /// Nodes whose bound is at most this need no search.
    fn cutoff(&self, best: &Self::Best) -> f64;

    /// Tells the progress callback.
    fn report(&self, run: &Run, found: &Findings<Self::Best>, bound: f64);
}
