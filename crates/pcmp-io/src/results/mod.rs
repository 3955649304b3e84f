//! How results are worded and written. Users reach them through `pcmp-run`.

mod mpec;
mod pcmp;
mod places;
mod roads;
mod summary;
mod vi;

pub use crate::rounded::Rounded;
pub use mpec::MpecResult;
pub use pcmp::PcmpResult;
pub use places::{CoverResult, SiteResult};
pub use roads::{AssignmentResult, DesignResult};
pub use vi::ViResult;
