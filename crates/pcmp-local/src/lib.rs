//! Local search for piecewise convex maximization: Algorithm 3 of Fortin and Tsevendorj,
//! *Nonmonotone VIP: a bundle type approach* (INRIA RR-4062, 2000), section 4.2.
//!
//! The objective never falls along the way. The result is a local maximum, with the status
//! `Feasible`: nothing is proved about the rest of the domain.
//!
//! [`solve`] takes three steps, which can also be taken alone: [`LocalSearch::algorithm3`], then
//! [`LocalSearch::finish`], then [`polish`]. A problem with pieces or constraints that are not convex gets the augmented
//! Lagrangian method instead.
//!
//! ```
//! use ndarray::array;
//! use pcmp_local::{Settings, solve};
//! use pcmp_model::{Control, Domain, Piece, Problem};
//!
//! // Between the points 0 and 4 on a line, the farthest place is 2.
//! let pieces = vec![
//!     Piece::squared_distance(array![0.0], 1.0, 0.0)?,
//!     Piece::squared_distance(array![4.0], 1.0, 0.0)?,
//! ];
//! let domain = Domain::boxed(array![-1.0], array![9.0])?;
//! let problem = Problem::new(pieces, domain)?.with_start(array![1.0])?;
//!
//! let solution = solve(&problem, &Settings::default(), &Control::new())?;
//! assert!((solution.objective().unwrap() - 4.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod algorithm3;
mod finish;
mod lagrangian;
mod nonconvex;
mod polish;
mod search;

pub use polish::polish;
pub use search::{Climb, LocalSearch, Point};
#[doc(hidden)]
pub use {
    lagrangian::{Hopping, Lagrangian, Peak},
    nonconvex::explore,
};
pub use {pcmp_lp, pcmp_model};

use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::{Control, Problem, Solution, SolveError};

/// The resolutions of Algorithm 3, as distances in the scaled box `[-1, 1]^n`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The first `ε` of the multiresolution scheme. It is divided by ten until it reaches `finest`.
    pub coarsest: f64,
    /// The last `ε`, and the step length at which Algorithm 3 stops. Tangent steps and Newton's
    /// method supply the remaining digits.
    pub finest: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { coarsest: 1e-1, finest: 1e-3 }
    }
}

impl Settings {
    /// Checks that `1e-12 <= finest <= coarsest < 1`.
    pub fn check(&self) -> Result<(), SolveError> {
        SolveError::require_fraction("coarsest", self.coarsest)?;
        if (1e-12..=self.coarsest).contains(&self.finest) {
            return Ok(());
        }
        let expected = "between 1e-12 and coarsest";
        Err(SolveError::Setting { name: "finest", expected, value: self.finest })
    }
}

/// Climbs to a local maximum from the problem's start, or else from the report's.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    settings.check()?;
    let run = control.start();
    if !problem.is_piecewise_convex() {
        return Ok(nonconvex::solve(problem, &run));
    }
    let scaled = match prepare_tightly(problem, &run)? {
        Prepared::Ready(scaled) => scaled,
        Prepared::Settled(solution) => return Ok(solution),
    };
    let search = LocalSearch::new(&scaled, settings, &run).reporting();
    let Some(start) = search.start() else {
        return Ok(Solution::unanswered("no subproblem gave a point of the domain", &run));
    };
    search.report(&start);
    let top = polish(&scaled, search.maximum(start).top().z.view());
    Ok(Solution::checked(problem, &scaled, top.view(), &run))
}
