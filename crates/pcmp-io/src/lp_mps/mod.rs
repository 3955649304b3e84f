//! Models in the LP and MPS formats, as other solvers write them.

mod draft;
mod general;
pub(crate) mod lp;
mod lp_general;
mod lp_tokens;
pub(crate) mod mps;
mod mps_fields;
pub(crate) mod write;
