//! Siting and coverage: the place in a region that is farthest from all obstacles, with a proof.
//!
//! On a map, cells are pruned with a spatial index, and each that is left is bounded as a small
//! piecewise convex problem. [`Rule`]s narrow the region, and [`solve_together`] chooses several places at once.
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
mod ground;
mod map;
mod problem;
mod ranges;
mod region;
mod rules;
mod search;
mod solution;
mod together;
mod warning;

pub use cover::Coverage;
pub use geo;
pub use pcmp_global::Settings;
pub use pcmp_model;
pub use problem::{Error, LongEdges, Obstacle, Problem, Region, Shape, Space};
pub use rules::Rule;
pub use solution::{Layout, Solution};
pub use warning::{Subject, Warning};

use pcmp_model::{Control, Run, SolveError};

/// The radius of the sphere, in metres: the Earth's mean radius.
pub const EARTH_RADIUS: f64 = 6_371_008.8;

/// The most places that are chosen together.
pub const MAX_TOGETHER: usize = 5_000;

/// Maximizes the least `distance^2 / weight` over the region.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    check(problem, settings)?;
    Ok(find_in_turn(problem, 1, settings, &control.start())?.swap_remove(0))
}

fn check(problem: &Problem, settings: &Settings) -> Result<(), SolveError> {
    problem.check_long_edges().map_err(|error| SolveError::Ambiguous(error.to_string()))?;
    if problem.has_rules() || problem.candidates.is_some() {
        require_box(problem)?;
    }
    SolveError::require_fraction("gap", settings.gap)
}

fn require_box(problem: &Problem) -> Result<(), SolveError> {
    match problem.dimension > 2 && problem.region == Region::Hull {
        true => Err(SolveError::Ambiguous(
            "in three or more dimensions, rules and --together need a box: give --bounds or --region box".into(),
        )),
        false => Ok(()),
    }
}

/// The solutions that `solve` finds for the problem in shares of its ranges, if it is scaled.
fn in_own_units<T>(
    problem: &Problem,
    solve: impl FnOnce(&Problem) -> Result<T, SolveError>,
    solutions: impl FnOnce(&mut T) -> Vec<&mut Solution>,
) -> Result<T, SolveError> {
    let Some(ranges) = &problem.ranges else { return solve(problem) };
    let mut answer = solve(&problem.in_shares(ranges))?;
    solutions(&mut answer).into_iter().for_each(|site| problem.restore(ranges, site));
    Ok(answer)
}

/// There is at least one solution.
fn find_in_turn(
    problem: &Problem,
    count: usize,
    settings: &Settings,
    run: &Run,
) -> Result<Vec<Solution>, SolveError> {
    let solve = |problem: &Problem| match problem.dimension {
        _ if !problem.has_obstacles() => Ok(vec![Solution::without_obstacles(run)]),
        _ if problem.candidates.is_some() => Ok(together::choose_in_turn(problem, count, run)),
        2 => Ok(map::solve_in_turn(problem, count, settings.gap, run)),
        _ if problem.has_rules() => Ok(together::solve_in_turn(problem, count, settings.gap, run)),
        _ => any_dimension::solve_in_turn(problem, count, settings, run),
    };
    in_own_units(problem, solve, |sites| sites.iter_mut().collect())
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
    if problem.candidates.is_some() {
        return Err(SolveError::Ambiguous("--each does not take candidates".into()));
    }
    let solve = |problem: &Problem| Ok(map::solve_each(problem, settings.gap, &control.start()));
    in_own_units(problem, solve, |sites| sites.iter_mut().collect())
}

/// Finds `count` places in turn, adding each to the obstacles with their mean weight, or else keeping the problem's
/// [spacing](Problem::with_spacing) from it. This is greedy: each place is best given those before it, and the set as a
/// whole need not be. The list ends early at a result that a limit stopped, or that has no place.
pub fn solve_in_turn(
    problem: &mut Problem,
    count: usize,
    settings: &Settings,
    control: &Control,
) -> Result<Vec<Solution>, SolveError> {
    check(problem, settings)?;
    if count == 0 {
        return Ok(Vec::new());
    }
    let sites = find_in_turn(problem, count, settings, &control.start())?;
    let weight = problem.weight_of_places();
    let earlier = sites[..sites.len() - 1]
        .iter()
        .filter_map(Solution::x)
        .filter(|_| problem.spacing.is_none());
    problem.obstacles.extend(earlier.map(|x| Obstacle::point(x.to_owned()).with_weight(weight)));
    Ok(sites)
}

/// Chooses `count` places at once, to maximize the least `distance^2 / weight` from a place to an obstacle or to another
/// place. Places have the obstacles' mean weight. With a [spacing](Problem::with_spacing), only the obstacles count.
///
/// Without a time limit, a search that finds no proof ends after a fixed amount of work, with its best layout and bound.
///
/// ```
/// use ndarray::array;
/// use pcmp_model::{Control, Status, scaled::Bounds};
/// use pcmp_site::{Problem, Region, Settings, Space, solve_together};
///
/// let square = Region::Bounds(Bounds { lower: array![0.0, 0.0], upper: array![1.0, 1.0] });
/// let problem = Problem::new(Space::Flat, Vec::new(), square)?;
/// let layout = solve_together(&problem, 5, &Settings::default(), &Control::new())?;
/// assert_eq!(layout.whole().status(), Status::Optimal);
/// assert!((layout.whole().radius().unwrap() - 0.5_f64.sqrt()).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn solve_together(
    problem: &Problem,
    count: usize,
    settings: &Settings,
    control: &Control,
) -> Result<Layout, SolveError> {
    if !(1..=MAX_TOGETHER).contains(&count) {
        return Err(SolveError::Ambiguous(format!(
            "1 to {MAX_TOGETHER} places can be chosen together, not {count}"
        )));
    } else if count == 1 || (problem.spacing.is_some() && !problem.has_obstacles()) {
        return solve(problem, settings, control).map(Layout::from);
    }
    check(problem, settings)?;
    require_box(problem)?;
    let solve =
        |problem: &Problem| Ok(together::solve(problem, count, settings.gap, &control.start()));
    in_own_units(problem, solve, |layout| {
        layout.places.iter_mut().chain([&mut layout.whole]).collect()
    })
}
