//! From a [model](crate::model) as it was read to the problem that a solver takes, and back.
//!
//! Each step rewrites a working copy of the model, and records in a [`Postsolve`] how to undo that.
//! `pcmp.rs` lists the steps for a model without pairs, and `pairs/` has those for a model with pairs.
//! No step needs to restore duals: they are [fitted](crate::model::duals) on the model as read.

mod columns;
mod defined;
mod epigraph;
mod expressions;
mod fixed;
mod open;
pub(crate) mod pairs;
mod pcmp;
mod undo;
mod work;

pub use pcmp::Presolved;
pub(crate) use undo::Postsolve;
