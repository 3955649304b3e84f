//! Siting and coverage: the place in a region that is farthest from all obstacles, with a proof.
//!
//! On a map, cells are pruned with a spatial index, and each that is left is bounded as a small
//! piecewise convex problem.
//!
//! ```
//! use ndarray::array;
//! use pcmp_model::{Control, Status};
//! use pcmp_site::{Obstacle, Problem, Region, Settings, Space, solve};
//!
//! let corners = [[0.0, 0.0], [4.0, 0.0], [0.0, 3.0], [4.0, 3.0]];
//! let obstacles = corners.map(|[x, y]| Obstacle::point(array![x, y]));
//! let problem = Problem::new(Space::Flat, obstacles.to_vec(), Region::Hull)?;
//!
//! let site = solve(&problem, &Settings::default(), &Control::new())?;
//! assert_eq!(site.status(), Status::Optimal);
//! assert!((site.radius().unwrap() - 2.5).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod any_dimension;
mod check;
mod cover;
mod earth;
mod geometry;
mod map;
mod problem;
mod region;
mod search;
mod solution;
mod warning;

pub use cover::Coverage;
pub use geo;
pub use pcmp_global::Settings;
pub use pcmp_model;
pub use problem::{Error, LongEdges, Obstacle, Problem, Region, Shape, Space};
pub use solution::Solution;
pub use warning::{Subject, Warning};

use pcmp_model::{Control, SolveError};

/// The radius of the sphere, in metres: the Earth's mean radius.
pub const EARTH_RADIUS: f64 = 6_371_008.8;

/// Maximizes the least `distance^2 / weight` over the region.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    check(problem, settings)?;
    let run = control.start();
    match problem.dimension {
        2 => Ok(map::solve(problem, settings.gap, &run)),
        _ => any_dimension::solve(problem, settings, &run),
    }
}

fn check(problem: &Problem, settings: &Settings) -> Result<(), SolveError> {
    problem.check_long_edges().map_err(|error| SolveError::Ambiguous(error.to_string()))?;
    SolveError::require_fraction("gap", settings.gap)
}

/// Solves the problem once for each feature of [`Region::Features`], or each polygon of
/// [`Region::Polygons`], in their order and in parallel. Any other region is one feature.
///
/// The warnings about obstacles come with the first solution.
pub fn solve_each(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Vec<Solution>, SolveError> {
    if problem.region.features().is_empty() {
        return Ok(vec![solve(problem, settings, control)?]);
    }
    check(problem, settings)?;
    Ok(map::solve_each(problem, settings.gap, &control.start()))
}

/// Finds `count` places in turn, adding each to the obstacles with their mean weight. This is
/// greedy: each place is best given those before it, and the set as a whole need not be. The list
/// ends early at a result that a limit stopped, or that has no place.
pub fn solve_in_turn(
    problem: &mut Problem,
    count: usize,
    settings: &Settings,
    control: &Control,
) -> Result<Vec<Solution>, SolveError> {
    let run = control.start();
    let mut sites = Vec::<Solution>::new();
    let weight = problem.obstacles.iter().map(|obstacle| obstacle.weight).sum::<f64>()
        / problem.obstacles.len().max(1) as f64;
    while sites.len() < count
        && sites.last().is_none_or(|last| last.x().is_some() && last.stop().is_none())
    {
        if let Some(x) = sites.last().and_then(Solution::x) {
            problem.obstacles.push(Obstacle::point(x.to_owned()).with_weight(if weight > 0.0 {
                weight
            } else {
                1.0
            }));
        }
        sites.push(solve(problem, settings, &run.remaining_with_progress())?);
    }
    Ok(sites)
}
