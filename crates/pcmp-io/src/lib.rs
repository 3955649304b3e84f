//! pcmp's files: problems in TOML, JSON, LP, MPS and .nl, places in tables, GeoJSON and
//! shapefiles, road networks in GMNS, TNTP files and tables, and checkpoints.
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
mod lp_mps;
mod model;
mod nl;
mod output;
mod places;
mod presolve;
mod problem;
#[doc(hidden)]
pub mod results;
mod roads;
mod rounded;
mod source;
mod syntax;
mod table;

pub use checkpoint::CheckpointFile;
pub use output::OutputFile;
pub use places::{Axis, MapInput, PlaceOptions, Places, RegionInput, read_region};
pub use presolve::Presolved;
pub use problem::{MpecFile, Names, PcmpFile, ProblemFile, ViFile};
pub use roads::{
    CapacityBasis, MatrixRows, MeasureOptions, RoadFiles, RoadInput, RoadOptions, RoadTables,
};
pub use source::{Error, MAX_FILE_BYTES, Source};
pub use table::TopRows;
#[doc(hidden)]
pub use {nl::Sol, problem::Original};
pub use {pcmp_global, pcmp_model, pcmp_site, vip_model, vip_mpec, vip_traffic};

use rounded::Rounded;
