//! From a file to its answer and picture in one call. The `pcmp` command and the Python package
//! are thin layers on this one.
//!
//! ```
//! use pcmp_io::{ProblemFile, Source};
//! use pcmp_model::{Control, Status};
//! use pcmp_run::{Settings, solve};
//!
//! let text = "problem = 'vi'\nvariables = ['x']\noperator = ['x^3 - 8']";
//! let source = Source::from_bytes("cube.toml", text.as_bytes())?;
//!
//! let answer = solve(&ProblemFile::parse(&source)?, &Settings::default(), &Control::new())?;
//! assert_eq!(answer.status(), Status::Solved);
//! assert!(answer.json().contains(r#""variables":["x"]"#));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ampl;
mod answer;
mod game;
mod mpec;
mod pcmp;
#[cfg(feature = "maps")]
mod places;
mod recording;
#[cfg(feature = "roads")]
mod roads;
mod settings;
mod vi;

pub use ampl::Reply;
pub use answer::Answer;
#[doc(hidden)]
pub use game::with_multipliers;
#[cfg(feature = "maps")]
pub use pcmp::cover_by_pieces;
pub use pcmp::{open_search, resume};
#[cfg(feature = "maps")]
pub use places::{cover, site};
#[cfg(feature = "roads")]
pub use roads::{assign, design, system_optimum};
pub use settings::{Method, Settings};
pub use {pcmp_clco, pcmp_global, pcmp_io, pcmp_model, pcmp_site, vip_traffic};

use pcmp_io::ProblemFile;
use pcmp_model::Control;

/// The README's examples, as tests.
#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Readme;

/// Bad input. Limits, infeasibility and failure are statuses instead.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault in a file, with its place.
    #[error(transparent)]
    File(#[from] pcmp_io::Error),
    /// Settings that do not fit the problem, or places that do not fit each other.
    #[error("{0}")]
    Usage(String),
}

fn require(condition: bool, message: &str) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(Error::Usage(message.into())) }
}

/// Solves a problem of any kind.
pub fn solve(file: &ProblemFile, settings: &Settings, control: &Control) -> Result<Answer, Error> {
    require(
        settings.checkpoint.is_none() || matches!(file, ProblemFile::Pcmp(_)),
        pcmp::CHECKPOINT_USE,
    )?;
    let is_bundle = matches!(settings.method, Method::Bundle | Method::BundlePrinted);
    require(
        settings.steps.is_none() || is_bundle || settings.method == Method::Antimonotone,
        "a number of steps is for the methods bundle, bundle-printed and antimonotone",
    )?;
    require(
        settings.bundle_size.is_none() || is_bundle,
        "a bundle's size is for the methods bundle and bundle-printed",
    )?;
    require(
        !settings.builds_graph || matches!(file, ProblemFile::Pcmp(_)),
        "only a piecewise convex problem has an intersection graph",
    )?;
    require(
        !settings.lists_iterates || !matches!(file, ProblemFile::Mpec(_)),
        "iterates are listed for piecewise convex problems and variational inequalities",
    )?;
    require(
        !settings.lists_prices || file.has_prices(),
        match file.has_keys() {
            true => {
                "prices are listed for named constraints, and none has a name: write `constraints = { name = \"...\" }`"
            }
            false => "a model without an objective has its prices among its variables",
        },
    )?;
    let lists_prices = settings.lists_prices || (file.has_keys() && file.has_prices());
    let settings = &Settings { lists_prices, ..settings.clone() };
    let answer = match file {
        ProblemFile::Pcmp(file) => pcmp::solve(file, settings, control),
        ProblemFile::Vi(file) => vi::solve(file, settings, control),
        ProblemFile::Mpec(file) => mpec::solve(file, settings, control),
    };
    Ok(ampl::complete(answer?, file.names(), &control.start()))
}
