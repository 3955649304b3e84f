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
mod continuum;
mod faces;
mod intervals;
mod patterns;
mod restarts;
mod uniqueness;

pub use {pcmp_model, vip_model};

use collection::Collection;
use ndarray::Array1;
use pcmp_model::{Control, SolveError};
use vip_model::{Candidate, DEFAULT_TOLERANCE, Problem, Search, Solution};

/// The choices of the search for all solutions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The natural residual from which on a point is tested for a solution nearby.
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
    let is_unique = uniqueness::is_proved(problem, &run);
    let (found, is_exhaustive) = match search.rescaled() {
        None => list(&search, is_unique, settings),
        Some(rescaled) => {
            let is_unique = is_unique || uniqueness::is_proved(rescaled.problem(), &run);
            let (own, is_exhaustive) =
                search.in_units(&rescaled, |inner| list(inner, is_unique, settings));
            let convert = |(candidate, is_isolated): &(Candidate, bool)| {
                Some((search.confirm_rescaled(&rescaled, candidate)?, *is_isolated))
            };
            let found: Vec<_> = own.iter().filter_map(convert).collect();
            let is_whole = found.len() == own.len();
            (found, is_exhaustive && is_whole)
        }
    };
    let first = found.first().map(|entry| entry.0.clone());
    let point = |(candidate, is_isolated): (Candidate, bool)| Point { x: candidate.x, is_isolated };
    let points: Vec<Point> = found.into_iter().map(point).collect();
    let first = match first {
        None if is_exhaustive && !search.is_empty() => search.exhausted(),
        first => search.conclude(first, "no restart found a solution, and there may be none"),
    };
    Ok(Solutions {
        first,
        is_complete: is_exhaustive && points.iter().all(|point| point.is_isolated),
        points,
    })
}

/// The solutions in order, each with whether it is isolated, and whether every case was examined.
fn list(search: &Search, is_unique: bool, settings: &Settings) -> (Vec<(Candidate, bool)>, bool) {
    let problem = search.problem();
    let mut collection = Collection::new(search);
    let is_exhaustive = search.is_empty()
        || (is_unique && uniqueness::find_only(&mut collection))
        || match problem.as_affine() {
            _ if !problem.domain().curved().is_empty() => false,
            Some(affine) => patterns::enumerate(affine, &mut collection, settings.max_work),
            None => intervals::enumerate(&mut collection, settings.max_work),
        };
    if !is_exhaustive {
        restarts::sample(&mut collection, settings.seed);
    }
    (collection.finish(), is_exhaustive)
}
