//! The variational inequality (VI):
//!
//! > find `z` in the convex set `D` with `<F(z), x - z> >= 0` for all `x` in `D`.
//!
//! `F` need not be monotone, and `D` may be unbounded: on `x >= 0` this is a complementarity
//! problem. This crate states such problems and judges points; `vip-bundle` solves them, and so
//! can a method of your own, through a [`Search`].
//!
//! ```
//! use ndarray::{ArrayView1, array};
//! use pcmp_model::Domain;
//! use vip_model::{Function, Problem};
//!
//! let operator = Function::new(2, |x: ArrayView1<f64>| array![x[0] * x[0] - x[1], x[0] - 3.0]);
//! let problem = Problem::new(operator, Domain::boxed(array![0.0, 0.0], array![2.0, 1.0])?)?;
//!
//! assert_eq!(problem.residual(array![1.0, 1.0].view()), Some(0.0));
//! assert_eq!(problem.gap(array![0.0, 0.0].view()), Some(3.0));
//! # Ok::<(), pcmp_model::ModelError>(())
//! ```

mod class;
mod differences;
mod homogeneous;
mod kinks;
mod kkt;
mod near;
mod operator;
mod pairs;
mod problem;
mod projection;
mod restate;
mod search;
mod signs;
mod solution;
mod units;

pub use class::{Class, Classification};
pub use operator::{Affine, Function};
pub use pcmp_model;
pub use pcmp_model::pcmp_check::{Evidence, Function as Operator};
pub use problem::{Problem, Sense};
pub use search::{Search, Verdict};
pub use solution::{Method, Multipliers, Solution, Work};
// The KKT system, on which the workspace's own methods work.
#[doc(hidden)]
pub use {
    kkt::{Iterate, Kkt},
    pairs::{Pair, State},
    restate::Attempt,
    search::Candidate,
    units::{Rescaled, block_weights},
};

/// The residual from which on a point is tested for a solution nearby, unless the settings say otherwise.
pub const DEFAULT_TOLERANCE: f64 = 1e-8;
