//! How many subproblems each part of a method has solved.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The part of a method for which a subproblem was solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Bounding the domain and finding a point in it.
    Presolve,
    /// The start and the local search on the whole problem.
    Local,
    /// Edge tests of the intersection graph.
    Graph,
    /// The inner clco approximation.
    Inner,
    /// The outer clco approximation.
    Outer,
    /// The subproblems of the report's section 4.7.
    InclusionExclusion,
}

impl Phase {
    /// Every phase, in the order in which they run.
    pub const ALL: &[Self] = &[
        Self::Presolve,
        Self::Local,
        Self::Graph,
        Self::Inner,
        Self::Outer,
        Self::InclusionExclusion,
    ];

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Presolve => "presolve",
            Self::Local => "local",
            Self::Graph => "graph",
            Self::Inner => "inner",
            Self::Outer => "outer",
            Self::InclusionExclusion => "inclusion_exclusion",
        }
    }
}

/// Subproblems solved, by the kind of their objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Count {
    /// Those with a linear objective.
    pub lps: u64,
    /// Those with a quadratic objective.
    pub qps: u64,
}

impl Count {
    /// Both kinds together.
    pub fn total(self) -> u64 {
        self.lps + self.qps
    }
}

/// A [`Count`] that threads can add to.
#[derive(Debug, Default)]
pub struct Counter {
    lps: AtomicU64,
    qps: AtomicU64,
}

impl Counter {
    /// Counts one LP.
    pub fn add_lp(&self) {
        self.lps.fetch_add(1, Relaxed);
    }

    /// Counts one QP.
    pub fn add_qp(&self) {
        self.qps.fetch_add(1, Relaxed);
    }

    /// The count so far.
    pub fn count(&self) -> Count {
        Count { lps: self.lps.load(Relaxed), qps: self.qps.load(Relaxed) }
    }
}
