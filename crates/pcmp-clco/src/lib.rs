//! The global search of Fortin and Tsevendorj, *Nonmonotone VIP: a bundle type approach*
//! (INRIA RR-4062, 2000), section 4.
//!
//! From a local maximum `z`, it looks for better points in `clco(D_m(z))`, the closed convex hull
//! of what the level sets at `F(z)` leave of the domain, and climbs again from each that it finds.
//! It can show that a point is not the global maximum and never that it is, so its status is
//! `Feasible`. `pcmp-global` supplies the proof.
//!
//! [`Algorithm2`] is the loop, and each way to look for a better point is an [`Escape`]: the report's
//! three, or one of your own, passed to [`solve_with`].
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

mod algorithm2;
mod conditions;
mod cone;
mod escape;
mod inclusion;
mod inner;
mod outer;
mod settings;
mod tangent_region;

pub use algorithm2::{Algorithm2, Ending};
pub use conditions::{Conditions, check_point};
pub use escape::{Escape, LocalMaximum, Proposal};
pub use inclusion::InclusionExclusion;
pub use inner::InnerApproximation;
pub use outer::OuterApproximation;
pub use settings::{CutPiece, LevelPoints, Objectives, Settings, Subproblems};
pub use {pcmp_graph, pcmp_local, pcmp_lp, pcmp_model};

use pcmp_local::{LocalSearch, polish};
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Problem, Solution, SolveError};

/// The report's escapes that `settings` turn on, in the order in which [`solve`] tries them.
pub fn report_escapes(settings: &Settings) -> Vec<&'static dyn Escape> {
    let all: [(bool, &dyn Escape); 3] = [
        (settings.inner_pairs > 0, &InnerApproximation),
        (settings.outer_rounds > 0, &OuterApproximation),
        (!settings.inclusion_exclusion.is_empty(), &InclusionExclusion),
    ];
    all.into_iter().filter_map(|(is_on, escape)| is_on.then_some(escape)).collect()
}

/// Runs the search from the problem's start, or else from the report's.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    solve_with(problem, settings, &report_escapes(settings), control)
}

/// Like [`solve`], with your own list of `escapes`. To keep the report's too, add yours to
/// [`report_escapes`].
pub fn solve_with(
    problem: &Problem,
    settings: &Settings,
    escapes: &[&dyn Escape],
    control: &Control,
) -> Result<Solution, SolveError> {
    Ok(search(problem, settings, escapes, control)?.0)
}

/// Like [`solve`], with the cuts of the last outer approximation in the user's units.
pub fn solve_with_cuts(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<(Solution, Vec<Halfspace>), SolveError> {
    search(problem, settings, &report_escapes(settings), control)
}

fn search(
    problem: &Problem,
    settings: &Settings,
    escapes: &[&dyn Escape],
    control: &Control,
) -> Result<(Solution, Vec<Halfspace>), SolveError> {
    settings.local.check()?;
    let run = control.start();
    let scaled = match prepare_tightly(problem, &run)? {
        Prepared::Ready(scaled) => scaled,
        Prepared::Settled(solution) => return Ok((solution, Vec::new())),
    };
    let Some(start) = LocalSearch::new(&scaled, &settings.local, &run).start() else {
        let solution = Solution::unanswered("no subproblem gave a point of the domain", &run);
        return Ok((solution, Vec::new()));
    };
    let ending = Algorithm2::new(&scaled, settings, &run).reporting().improve(start, escapes);
    let top = polish(&scaled, ending.best.z.view());
    let cuts = ending.cuts.iter().filter(|cut| cut.normal.len() == scaled.dimension());
    let cuts = cuts.map(|cut| scaled.frame().halfspace_to_user(cut)).collect();
    Ok((Solution::checked(problem, &scaled, top.view(), &run), cuts))
}
