//! Models in the LP and MPS formats, as other solvers write them.

mod draft;
pub(crate) mod lp;
mod lp_tokens;
pub(crate) mod mps;
mod mps_fields;
pub(crate) mod write;
