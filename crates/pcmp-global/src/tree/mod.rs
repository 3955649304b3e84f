//! Branch and bound: the order in which nodes are examined, on one thread or many.
//!
//! `search.rs` has what the tree needs of a problem, and `order.rs` the tree itself. `dense.rs` and `structured.rs`
//! use it for a PCMP; `vip-mpec` uses it for its pairs.

#![expect(missing_debug_implementations, reason = "a tree is too large to show")]

mod dense;
mod dive;
mod explore;
mod frontier;
mod improve;
mod order;
mod search;
mod structured;

pub(crate) use explore::gains_by_hopping;
pub(crate) use order::SearchTotals;
pub use order::{Hooks, Tree};
pub(crate) use search::{ALLOCATION, cutoff};
pub use search::{Findings, Open, PRUNING_SHARE, Record, Search};
