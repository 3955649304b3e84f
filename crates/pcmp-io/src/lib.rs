//! pcmp's problem files, in TOML and JSON, and its results, as text and JSON.
//!
//! Reading has three steps: bytes to a [`Source`], that to a [`PcmpFile`], and that to a checked
//! `Problem`. An [`Error`] at any step names the file, the line and the cause.
//!
//! ```
//! use pcmp_io::{PcmpFile, Source};
//!
//! let text = r#"
//!     problem = "pcmp"
//!     variables = ["x"]
//!     pieces = ["(x - 1)^2", { center = [4] }]
//!     constraints = ["0 <= x <= 5"]
//! "#;
//! let source = Source::from_bytes("line.toml", text.as_bytes())?;
//! let problem = PcmpFile::parse(&source)?.problem()?;
//! assert_eq!(problem.value(ndarray::aview1(&[2.0])), 1.0);
//! # Ok::<(), pcmp_io::Error>(())
//! ```

mod domain;
mod fields;
mod formulas;
mod json;
mod number;
mod pcmp;
mod result;
mod source;
mod toml;
mod value;

pub use number::Rounded;
pub use pcmp::PcmpFile;
pub use result::PcmpResult;
pub use source::{Error, MAX_FILE_BYTES, Source};
