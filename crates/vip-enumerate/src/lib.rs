//! All solutions of a variational inequality.
//!
//! The list is called complete only where that is proved: by enumerating the complementarity
//! patterns of an affine problem, or by interval methods for a small nonlinear one on a polytope.
//! Otherwise it holds what restarts found.
//!
//! ```
//! use ndarray::array;
//! use pcmp_model::{Control, Domain};
//! use vip_enumerate::{Settings, solve};
//! use vip_model::{Affine, Problem};
//!
//! // The stationary points of -x^2 / 2 on [-1, 2].
//! let operator = Affine::dense(array![[-1.0]].view(), array![0.0])?;
//! let problem = Problem::new(operator, Domain::boxed(array![-1.0], array![2.0])?)?;
//!
//! let all = solve(&problem, &Settings::default(), &Control::new())?;
//! assert!(all.is_complete);
//! assert_eq!(all.points.iter().map(|point| point.x[0]).collect::<Vec<_>>(), [-1.0, 0.0, 2.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod collection;
mod faces;
mod intervals;
mod patterns;
mod restarts;

pub use {pcmp_model, vip_model};

use collection::Collection;
use ndarray::Array1;
use pcmp_model::{Control, SolveError};
use vip_model::{DEFAULT_TOLERANCE, Problem, Search, Solution};

/// The choices of the search for all solutions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The natural residual up to which a point is a solution.
    pub tolerance: f64,
    /// The work after which a proof is given up: patterns or boxes, each weighted by its size.
    pub max_work: u64,
    /// The seed of the restarts.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { tolerance: DEFAULT_TOLERANCE, max_work: 20_000_000, seed: 0 }
    }
}

/// One checked solution.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The point.
    pub x: Array1<f64>,
    /// `false` if it stands for a continuum of solutions that runs through it.
    pub is_isolated: bool,
}

/// The result of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solutions {
    /// The first of the points, or the reason that there is none.
    pub first: Solution,
    /// The solutions found, in ascending order.
    pub points: Vec<Point>,
    /// Whether it is proved that there are no others. A continuum cannot be listed completely.
    pub is_complete: bool,
}

/// Lists the solutions. If `control` stops the search, the list holds those found so far.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solutions, SolveError> {
    let run = control.start();
    let search = Search::new(problem, settings.tolerance, &run)?;
    let mut collection = Collection::new(&search);
    let is_exhaustive = search.is_empty()
        || match problem.operator().as_affine() {
            _ if !problem.domain().curved().is_empty() => false,
            Some(affine) => patterns::enumerate(affine, &mut collection, settings.max_work),
            None => intervals::enumerate(&mut collection, settings.max_work),
        };
    if !is_exhaustive {
        restarts::sample(&mut collection, settings.seed);
    }
    let (first, points) = collection.finish();
    let first = match first {
        None if is_exhaustive && !search.is_empty() => {
            search.infeasible("every case was examined, and none has a solution")
        }
        first => search.conclude(first, "no restart found a solution, and there may be none"),
    };
    Ok(Solutions {
        first,
        is_complete: is_exhaustive && points.iter().all(|point| point.is_isolated),
        points,
    })
}
