//! Problem files, and the problems that they and the other formats state.

mod constraints;
mod file;
mod formulas;
mod mpec;
mod names;
mod operator;
mod options;
mod original;
mod pcmp;
mod start;
mod totals;
mod vi;

pub use file::ProblemFile;
pub use mpec::{Game, MpecFile, Response};
pub use names::Names;
pub use options::ReadOptions;
pub use original::Original;
pub use pcmp::PcmpFile;
pub use vi::ViFile;
