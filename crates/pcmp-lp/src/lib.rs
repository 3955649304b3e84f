//! The convex subproblems of piecewise convex maximization, solved by Clarabel.
//!
//! [`prepare`] bounds and scales a problem, or finds it empty or unbounded. A [`Subproblem`] then
//! optimizes over the scaled domain. Clarabel sees only data of unit size, and each point that it
//! returns is checked against the constraints. [`prove_minimum`] takes a domain as it is, bounded or
//! not, and checks Clarabel's multipliers and rays.
//!
//! ```
//! use ndarray::array;
//! use pcmp_lp::{Outcome, Prepared, Subproblem, prepare};
//! use pcmp_model::{Control, Domain, Phase, Piece, Problem};
//!
//! // The disc of radius 2 about (5e6, 0), with no bounds given.
//! let mut domain = Domain::free(2);
//! domain.add_convex(Piece::squared_distance(array![5e6, 0.0], 1.0, -4.0)?)?;
//! let problem = Problem::new(vec![Piece::affine(array![0.0, 1.0].view(), 0.0)?], domain)?;
//!
//! let run = Control::new().start();
//! let Prepared::Ready(scaled) = prepare(&problem, &run)? else { panic!("a disc is compact") };
//! let subproblem = Subproblem::new(scaled.region(), run.counter(Phase::Local));
//! let Outcome::Solved(top) = subproblem.maximize(scaled.pieces()[0].linear()) else { panic!() };
//! assert!((scaled.frame().to_user(top.view())[1] - 2.0).abs() < 1e-7);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod certificate;
mod confine;
mod conic;
mod open;
mod posed;
mod presolve;
mod proof;
mod propagate;
#[doc(hidden)]
pub mod simplex;
mod subproblem;
mod tangents;
#[doc(hidden)]
pub mod vectors;

pub use pcmp_model;
pub use presolve::{Prepared, prepare, prepare_tightly};
pub use proof::{Proof, prove_minimum};
pub use subproblem::{Outcome, Subproblem};
#[doc(hidden)]
pub use {
    confine::confine,
    open::{Minimum, minimize},
    presolve::{Feasibility, find_point, infeasible, prove_empty, prove_unbounded},
    proof::{settle, solve_exactly},
    propagate::propagate,
};
