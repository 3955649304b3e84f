//! pcmp's files: problems in TOML, JSON, LP, MPS and .nl, and checkpoints. The feature `maps` adds places in tables,
//! workbooks, GeoJSON and shapefiles. The feature `roads` adds road networks in GMNS, TNTP files and tables.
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

// Some helpers of `source` and `syntax` serve only the optional readers.
#![cfg_attr(not(feature = "roads"), allow(dead_code, unused_imports))]

mod checkpoint;
mod lp_mps;
mod model;
mod nl;
mod output;
#[cfg(feature = "maps")]
mod places;
mod presolve;
mod problem;
#[doc(hidden)]
pub mod results;
#[cfg(feature = "roads")]
mod roads;
mod rounded;
mod source;
mod syntax;
#[cfg(feature = "maps")]
mod table;

pub use checkpoint::CheckpointFile;
pub use output::OutputFile;
#[cfg(feature = "maps")]
pub use pcmp_site;
#[cfg(feature = "maps")]
pub use places::{Axis, MapInput, PlaceOptions, Places, RegionInput, RuleInput, read_region};
pub use presolve::Presolved;
pub use problem::{MpecFile, Names, PcmpFile, ProblemFile, ReadOptions, ViFile};
#[cfg(feature = "roads")]
pub use roads::{
    CapacityBasis, MatrixRows, MeasureOptions, RoadFiles, RoadInput, RoadOptions, RoadTables,
};
pub use source::{Error, MAX_FILE_BYTES, Source};
#[cfg(feature = "maps")]
pub use table::TopRows;
#[cfg(feature = "roads")]
pub use vip_traffic;
#[doc(hidden)]
pub use {
    model::{Duals, Prices},
    nl::Sol,
    problem::{Game, Original, Response},
};
pub use {pcmp_global, pcmp_model, vip_model, vip_mpec};

use rounded::Rounded;
