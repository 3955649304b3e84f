//! Newton's method, an interior-point method and a homotopy for variational inequalities, on their
//! KKT conditions.
//!
//! Newton's method is the fastest when it works, and stalls on many nonmonotone problems. The
//! interior-point method takes a few dozen steps on a monotone problem of any size. On a compact
//! domain, the homotopy reaches a solution of a smooth problem from almost every start.
//! `vip-bundle` combines them into the default method.
//!
//! ```
//! use ndarray::{ArrayView1, array};
//! use pcmp_model::{Control, Domain, Status};
//! use vip_model::{Function, Problem};
//! use vip_newton::{Settings, homotopy};
//!
//! // The start is a local minimum of the squared residual; the only solution is -3.
//! let cubic = Function::new(1, |x: ArrayView1<f64>| x.mapv(|x| x.powi(3) - 3.0 * x + 18.0));
//! let problem = Problem::new(cubic, Domain::boxed(array![-10.0], array![10.0])?)?;
//!
//! let solution = homotopy(&problem.with_start(array![1.0])?, &Settings::default(), &Control::new())?;
//! assert_eq!(solution.status(), Status::Solved);
//! assert!((solution.x().unwrap()[0] + 3.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod brackets;
mod homotopy;
mod interior;
mod newton;
mod scaling;
mod singular;
mod starts;

#[doc(hidden)]
pub use {homotopy::follow_path, interior::follow_interior, newton::Newton, starts::Starts};
pub use {pcmp_model, vip_model};

use pcmp_model::{Control, SolveError};
use vip_model::{Candidate, DEFAULT_TOLERANCE, Iterate, Method, Problem, Search, Solution};

/// The choices of all three methods.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The natural residual from which on a point is tested for a solution nearby.
    pub tolerance: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { tolerance: DEFAULT_TOLERANCE }
    }
}

/// Semismooth Newton alone, from the problem's start.
pub fn newton(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    let method =
        |search: &Search, start: &Iterate| Newton::new(search, Method::Newton).solve(start.clone());
    alone(problem, settings, control, method, "Newton's method stalled")
}

/// The interior-point method alone, from near the problem's start.
pub fn interior(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    alone(problem, settings, control, follow_interior, "the interior-point method stalled")
}

/// The homotopy alone, from the problem's start.
pub fn homotopy(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    alone(problem, settings, control, follow_path, "the homotopy's path was lost")
}

fn alone(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
    method: fn(&Search, &Iterate) -> Option<Candidate>,
    failure: &str,
) -> Result<Solution, SolveError> {
    let run = control.start();
    let search = Search::new(problem, settings.tolerance, &run)?;
    let from_start = |search: &Search| method(search, &Starts::new(search, 0).first()?);
    let found = search.try_restated(&from_start, &|_| None);
    Ok(search.conclude(found, failure))
}
