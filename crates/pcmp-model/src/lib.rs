//! The piecewise convex maximization problem (PCMP):
//!
//! > maximize `F(x) = min_i f_i(x)` over a compact convex domain `D`, each `f_i` convex.
//!
//! This crate states problems and results; the crates above it solve them. Constructors check
//! shapes, finiteness and convexity, so a [`Problem`] that exists is well formed.
//!
//! ```
//! use ndarray::array;
//! use pcmp_model::{Domain, Piece, Problem};
//!
//! // Stay far from two points, in a triangle.
//! let pieces = vec![
//!     Piece::squared_distance(array![0.0, 0.0], 1.0, 0.0)?,
//!     Piece::squared_distance(array![4.0, 0.0], 1.0, 0.0)?,
//! ];
//! let mut domain = Domain::boxed(array![0.0, 0.0], array![4.0, 4.0])?;
//! domain.add_row(array![1.0, 1.0].view(), f64::NEG_INFINITY, 4.0)?;
//! let problem = Problem::new(pieces, domain)?;
//!
//! let x = array![1.0, 2.0];
//! assert!(problem.domain().contains(x.view()));
//! assert_eq!(problem.value(x.view()), 5.0);
//! # Ok::<(), pcmp_model::ModelError>(())
//! ```

mod arithmetic;
mod bounds;
#[doc(hidden)]
pub mod composite;
mod error;
#[doc(hidden)]
pub mod functions;
#[doc(hidden)]
pub mod linalg;
mod problem;
mod run;
pub mod scaled;
mod solution;

pub use bounds::Side;
pub use error::{ModelError, SolveError};
pub use pcmp_check::Interval;
pub use problem::{Domain, Piece, Polynomial, Problem, Row};
pub use run::{Control, Count, Counter, Phase, Progress, Run, Stop};
pub use solution::{Solution, Status};
pub use {ndarray, pcmp_check};

/// The most variables that a [`Problem`] may have.
pub const MAX_VARIABLES: usize = 1_000_000;

/// The most variables for methods that work with dense matrices, such as the report's, and the
/// most that the products in one curved constraint may involve.
pub const MAX_DENSE_VARIABLES: usize = 2_000;

/// The most variables of a problem with a piece that is known only by its values: see [`Piece::convex`].
pub const MAX_GENERAL_VARIABLES: usize = 12;

/// The largest magnitude of a coefficient or finite bound, so that no product overflows.
pub const MAX_MAGNITUDE: f64 = 1e60;

/// How far outside a constraint a point may lie: in the user's units, or relative to the
/// domain where that is smaller than 1.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-9;

/// The most entries of a dense matrix of constraints or pieces, which then takes 400 MB.
pub const MAX_DENSE_ENTRIES: usize = 50_000_000;

/// With a diagonal of ones, a Hessian whose eigenvalues are above this is semidefinite up to the rounding of a
/// sum of many squares.
pub const FLAT_CURVATURE: f64 = -1e-8;
