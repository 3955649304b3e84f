//! Mathematical programs with equilibrium constraints (MPECs):
//!
//! > minimize `φ(x, y)`, where `y` solves the variational inequality of `Φ(x, ·)` on `C(x)`.
//!
//! If the equilibrium has several solutions, the one that is best for the leader counts. With a
//! quadratic objective, convex or not, and affine operator and constraints, [`solve`] proves the optimum;
//! otherwise it searches locally from several starts. [`Problem::with_followers`] states several followers,
//! with convex constraints and their multipliers. [`reduction`] holds the estimates of Fortin
//! and Tsevendorj, INRIA RR-4062 (2000), section 2.
//!
//! ```
//! use ndarray::{ArrayView1, array};
//! use pcmp_model::{Control, Domain, Status};
//! use vip_mpec::{Constraints, Map, Problem, Settings, solve};
//!
//! // Over (x, y): the follower takes y = max(0, x^2 - 1), and the leader wants (2, 0).
//! let objective = Map::new(1, |v: ArrayView1<f64>| array![(v[0] - 2.0).powi(2) + v[1] * v[1]]);
//! let operator = Map::new(1, |v: ArrayView1<f64>| array![v[1] - v[0] * v[0] + 1.0]);
//! let follower = Domain::boxed(array![f64::NEG_INFINITY, 0.0], array![f64::INFINITY, f64::INFINITY])?;
//! let problem = Problem::new(objective, Constraints::new(Domain::free(2)), operator, Constraints::new(follower))?;
//!
//! let solution = solve(&problem, &Settings::default(), &Control::new())?;
//! assert_eq!(solution.status(), Status::Feasible);
//! assert!((solution.objective().unwrap() - 0.824_833_7).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod branch;
mod check;
mod conditions;
mod convexity;
mod descent;
mod followers;
mod leader;
mod local;
mod map;
mod problem;
mod proof;
pub mod reduction;
mod relaxed;
mod sampling;
mod solution;
mod system;
mod terms;
mod units;

pub use followers::{Follower, FollowerError};
pub use map::Map;
pub use problem::{Constraints, Problem};
pub use relaxed::Stationarity;
pub use solution::{Estimate, Method, Solution};
pub use {pcmp_model, vip_model};

use pcmp_model::{Control, SolveError};
use system::System;
use units::Rescaled;

/// The choices of the solvers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The relative gap between objective and bound that counts as closed.
    pub gap: f64,
    /// The natural residual from which on a point is tested for an equilibrium nearby, and how far it
    /// may be from a nonlinear constraint of the leader, in the problem's own units.
    pub tolerance: f64,
    /// The local method's random starts, beside the problem's own. Large problems get fewer.
    pub starts: usize,
    /// The seed of those starts.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap: 1e-6, tolerance: vip_model::DEFAULT_TOLERANCE, starts: 12, seed: 0 }
    }
}

impl Settings {
    fn check(&self) -> Result<(), SolveError> {
        SolveError::require_fraction("gap", self.gap)?;
        SolveError::require_tolerance(self.tolerance)
    }
}

/// The proved optimum where the problem allows, and otherwise the best of several local searches.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    solve_by(problem, settings, control, |system| {
        proof::solve(system).unwrap_or_else(|| local::solve(system))
    })
}

/// The best of several local searches, without a proof.
pub fn solve_locally(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    solve_by(problem, settings, control, local::solve)
}

fn solve_by(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
    method: fn(&System) -> Solution,
) -> Result<Solution, SolveError> {
    settings.check()?;
    let run = control.start();
    let given = System::new(problem, settings, &run);
    let rescaled = Rescaled::of(problem, &run);
    let own = rescaled.as_ref().map(|rescaled| given.in_units(rescaled));
    Ok(method(own.as_ref().unwrap_or(&given)))
}
