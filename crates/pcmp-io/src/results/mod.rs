//! How results are worded and written. Users reach them through `pcmp-run`.

mod mpec;
mod pcmp;
#[cfg(feature = "maps")]
mod places;
#[cfg(feature = "roads")]
mod roads;
mod search;
mod summary;
mod vi;

pub use crate::rounded::Rounded;
pub use mpec::MpecResult;
pub use pcmp::PcmpResult;
#[cfg(feature = "maps")]
pub use places::{CoverResult, SiteResult};
#[cfg(feature = "roads")]
pub use roads::{AssignmentResult, DesignResult};
pub use search::{Graph, Iterate, Iterates};
pub use vi::ViResult;
