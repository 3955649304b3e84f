//! pcmp's files: problems in TOML, JSON, LP and MPS, places in tables, GeoJSON and
//! shapefiles, and checkpoints.
//!
//! Reading has three steps: bytes to a [`Source`], that to a [`ProblemFile`], and that to a checked
//! `Problem`. An [`Error`] at any step names the file, the line and the cause.
//!
//! ```
//! use pcmp_io::{ProblemFile, Source};
//!
//! let text = r#"
//!     problem = "pcmp"
//!     variables = ["x"]
//!     pieces = ["(x - 1)^2", { center = [4] }]
//!     constraints = ["0 <= x <= 5"]
//! "#;
//! let source = Source::from_bytes("line.toml", text.as_bytes())?;
//! let ProblemFile::Pcmp(file) = ProblemFile::parse(&source)? else { panic!() };
//! assert_eq!(file.problem()?.value(ndarray::aview1(&[2.0])), 1.0);
//! # Ok::<(), pcmp_io::Error>(())
//! ```

mod checkpoint;
mod domain;
mod fields;
mod file;
mod formulas;
mod json;
mod model;
mod mpec;
mod mpec_result;
mod number;
mod operator;
mod output;
mod pcmp;
mod pcmp_result;
mod places;
mod source;
mod summary;
mod toml;
mod value;
mod vi;
mod vi_result;

pub use checkpoint::CheckpointFile;
pub use file::{Names, ProblemFile};
pub use model::to_lp;
pub use mpec::MpecFile;
pub use pcmp::PcmpFile;
pub use places::{MapInput, PlaceOptions, Places, RegionInput, read_region};
pub use source::{Error, MAX_FILE_BYTES, Source};
pub use vi::ViFile;

// How results are worded and written, which users reach through `pcmp-run`.
#[doc(hidden)]
pub use {
    mpec_result::MpecResult,
    number::Rounded,
    output::OutputFile,
    pcmp_result::PcmpResult,
    places::{CoverResult, SiteResult},
    vi_result::ViResult,
};
