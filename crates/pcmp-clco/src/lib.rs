//! The global search of Fortin and Tsevendorj, *Nonmonotone VIP: a bundle type approach*
//! (INRIA RR-4062, 2000), section 4.
//!
//! From a local maximum `z`, it looks for better points in `clco(D_m(z))`, the closed convex hull
//! of what the level sets at `F(z)` leave of the domain, and climbs again from each that it finds.
//! It can show that a point is not the global maximum and never that it is, so its status is
//! `Feasible`. `pcmp-global` supplies the proof.
//!
//! ```
//! use ndarray::array;
//! use pcmp_clco::{Settings, solve};
//! use pcmp_model::{Control, Domain, Piece, Problem};
//!
//! // The start lies in the narrow gap between 0 and 2; the wide one is between 2 and 10.
//! let point = |x: f64| Piece::squared_distance(array![x], 1.0, 0.0);
//! let domain = Domain::boxed(array![0.0], array![10.0])?;
//! let problem = Problem::new(vec![point(0.0)?, point(2.0)?, point(10.0)?], domain)?;
//!
//! let solution = solve(&problem.with_start(array![0.5])?, &Settings::default(), &Control::new())?;
//! assert!((solution.x().unwrap()[0] - 6.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod conditions;
mod cone;
mod inclusion;
mod inner;
mod outer;
mod search;
mod settings;
mod tangent_region;

pub use conditions::{Conditions, check_point};
pub use pcmp_model;
#[doc(hidden)]
pub use search::{Ending, improve};
pub use settings::{CutPiece, LevelPoints, Objectives, Settings, Subproblems};

use pcmp_local::{Climb, LocalSearch, polish};
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Problem, Solution, SolveError};

/// Runs the search from the problem's start, or else from the report's.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    Ok(solve_with_cuts(problem, settings, control)?.0)
}

/// Like [`solve`], with the cuts of the last outer approximation in the user's units.
pub fn solve_with_cuts(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<(Solution, Vec<Halfspace>), SolveError> {
    settings.local.check()?;
    problem.require_quadratic()?;
    let run = control.start();
    let scaled = match prepare_tightly(problem, &run)? {
        Prepared::Ready(scaled) => scaled,
        Prepared::Settled(solution) => return Ok((solution, Vec::new())),
    };
    let local = LocalSearch::new(&scaled, &settings.local, &run);
    let Some(start) = local.start() else {
        return Ok((
            Solution::unanswered("no subproblem gave a point of the domain", &run),
            Vec::new(),
        ));
    };
    let report = |climb: &Climb| climb.path().iter().for_each(|point| local.report(point));
    let Ending { best, cuts } = improve(&scaled, start, settings, &run, &report);
    let solution = Solution::checked(problem, &scaled, polish(&scaled, best.z.view()).view(), &run);
    Ok((solution, cuts.iter().map(|cut| scaled.frame().halfspace_to_user(cut)).collect()))
}
