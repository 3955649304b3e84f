//! The proved global maximum of a piecewise convex function, by branch and bound on boxes.
//!
//! It finds the problem's structure itself, and has bounds for sparse rows, Hessians of low rank, cubes,
//! curved domains and dense pieces on polytopes. It also takes [indefinite](pcmp_model::Piece::indefinite) pieces and
//! [constraints that are not convex](Problem::with_constraint).
//!
//! The status is `Optimal` only when a point that passed the check in the user's units is within
//! the gap of a bound that holds under rounding. Without a time limit, the result is the same at
//! any thread count. A [`Checkpoint`] holds a search that can be stopped, stored and shared out.
//!
//! ```
//! use ndarray::array;
//! use pcmp_global::{Settings, solve};
//! use pcmp_model::{Control, Domain, Piece, Problem, Status};
//!
//! // The place in a 4 by 2 field that is farthest from its corners.
//! let corners = [[0.0, 0.0], [4.0, 0.0], [0.0, 2.0], [4.0, 2.0]];
//! let pieces = corners.map(|[x, y]| Piece::squared_distance(array![x, y], 1.0, 0.0));
//! let field = Domain::boxed(array![0.0, 0.0], array![4.0, 2.0])?;
//! let problem = Problem::new(pieces.into_iter().collect::<Result<_, _>>()?, field)?;
//!
//! let solution = solve(&problem, &Settings::default(), &Control::new())?;
//! assert_eq!(solution.status(), Status::Optimal);
//! assert_eq!(solution.objective(), Some(5.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each module uses only those in the groups above it, and the traits of `tree/search.rs`.
mod settings;
mod simd;
mod tolerances;

mod estimators;

mod relaxation;

mod model;
mod node;

mod bounds;
mod worker;

mod presolve;

mod structured;

#[doc(hidden)]
pub mod tree;

mod checkpoint;

mod strategy;

pub use checkpoint::{Checkpoint, CheckpointError, OpenBox};
pub use pcmp_model;
pub use settings::Settings;

use checkpoint::Job;
use pcmp_model::{Control, Problem, Solution, SolveError};

/// Finds the global maximum and proves it. If `control` stops the search, the result holds the
/// best point and bound so far.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    SolveError::require_fraction("gap", settings.gap)?;
    let run = control.start();
    let mut job = Job { problem, settings, run: &run, keeper: None, is_kept: false };
    strategy::search(&mut Checkpoint::unnamed(problem), &mut job)
}

/// Like [`solve`] with a limit on the `work`, in multiplications. `None` unless the semidefinite bound suits the problem. It is
/// for the proof of an MPEC, which has other bounds of its own.
#[doc(hidden)]
pub fn solve_semidefinitely(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
    work: u64,
) -> Option<Solution> {
    let run = control.start();
    strategy::search_semidefinitely(
        &mut Job { problem, settings, run: &run, keeper: None, is_kept: false },
        work,
    )
}
