//! The default method: each method in turn, the cheapest first.

use crate::bundle::{self, Bundle};
use pcmp_model::{Control, SolveError};
use std::cell::LazyCell;
use vip_model::{Candidate, DEFAULT_TOLERANCE, Iterate, Method, Problem, Search, Solution};
use vip_newton::{Newton, Starts, follow_interior, follow_path};

/// From this many variables and multipliers on, the interior-point method comes first. Below it, a
/// Newton run that stalls costs a millisecond.
const LARGE: usize = 64;

/// In more variables, the bundle's dense steps cost more than restarts do.
const MAX_BUNDLE_VARIABLES: usize = 8;
const BUNDLE_STEPS: usize = 20;

/// Restarts end when their Jacobians have had this many rows in all, or at the settings' count.
const RESTART_ROWS: u64 = 1_500_000;

/// One restart in this many follows the homotopy too.
const HOMOTOPY_PERIOD: usize = 4;

/// The choices of the default method.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The natural residual from which on a point is tested for a solution nearby.
    pub tolerance: f64,
    /// The most further starts to try when the first fails. Large problems get fewer.
    pub restarts: usize,
    /// The seed of those starts.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { tolerance: DEFAULT_TOLERANCE, restarts: 100, seed: 0 }
    }
}

/// Tries Newton's method, the homotopy, the interior-point method, Newton from the bundle's points, and
/// then restarts. On a large problem the interior-point method comes first.
/// [`Solution::method`] says which found the answer.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    let run = control.start();
    let search = Search::new(problem, settings.tolerance, &run)?;
    let contradiction = LazyCell::new(|| search.contradictory_signs());
    let others = |search: &Search| thorough(search, settings, &|| contradiction.is_some());
    let on_tangents = |search: &Search| {
        quick(search)
            .or_else(|| thorough(search, &Settings { restarts: 0, ..settings.clone() }, &|| false))
    };
    let found =
        search.try_restated(&quick, &others).or_else(|| search.try_on_tangents(&on_tangents));
    if found.is_none()
        && let Some(&Some(proof)) = LazyCell::get(&contradiction)
    {
        return Ok(search.infeasible(
            proof,
            "there is no solution: no point gives all conditions the signs that they need",
        ));
    }
    Ok(search.conclude(found, "no method found a solution, and there may be none"))
}

fn is_large(search: &Search) -> bool {
    search.kkt().size() >= LARGE
}

/// The method that is likeliest to succeed at once.
fn quick(search: &Search) -> Option<Candidate> {
    let first = Starts::new(search, 0).first()?;
    let newton = Newton::new(search, Method::Newton);
    if !is_large(search) {
        return newton.solve(first);
    }
    // A start may be an earlier answer, from which Newton needs a step or two.
    let from_start = search.problem().start().and_then(|_| newton.impatient().solve(first.clone()));
    from_start.or_else(|| follow_interior(search, &first))
}

fn thorough(
    search: &Search,
    settings: &Settings,
    is_unsolvable: &dyn Fn() -> bool,
) -> Option<Candidate> {
    // In a small problem, the homotopy takes less time than the proof.
    if search.is_empty() || (is_large(search) && is_unsolvable()) {
        return None;
    }
    let mut starts = Starts::new(search, settings.seed);
    let from_first = |first: Iterate| match is_large(search) {
        true => (Newton::new(search, Method::Newton).solve(first.clone()))
            .or_else(|| follow_path(search, &first)),
        false => follow_path(search, &first).or_else(|| follow_interior(search, &first)),
    };
    let found = starts.first().and_then(from_first);
    if found.is_some() || is_unsolvable() {
        return found;
    }
    from_bundle_points(search, &starts)
        .or_else(|| restart(search, &mut starts, settings.restarts))
        .or_else(|| {
            let mut far = starts.bracketed().take(settings.restarts);
            far.find_map(|start| Newton::new(search, Method::Newton).solve(start))
        })
}

fn from_bundle_points(search: &Search, starts: &Starts) -> Option<Candidate> {
    let is_small = search.problem().dimension() <= MAX_BUNDLE_VARIABLES;
    let settings = bundle::Settings { tolerance: search.tolerance(), ..Default::default() };
    let mut bundle = is_small.then(|| Bundle::new(search, &settings).ok())??;
    (0..BUNDLE_STEPS).map_while(|_| bundle.step()).find_map(|step| {
        Newton::new(search, Method::Bundle).solve(starts.defined_near(step.convex_point)?)
    })
}

fn restart(search: &Search, starts: &mut Starts, count: usize) -> Option<Candidate> {
    let rows = |search: &Search| search.work().jacobians * search.kkt().size() as u64;
    let limit = rows(search) + RESTART_ROWS;
    (0..count)
        .take_while(|_| rows(search) < limit && search.run().interruption().is_none())
        .find_map(|k| {
            let start = starts.another()?;
            tracing::debug!(restart = k);
            (Newton::new(search, Method::Newton).solve(start.clone()))
                .or_else(|| Newton::new(search, Method::Newton).unscaled().solve(start.clone()))
                .or_else(|| {
                    k.is_multiple_of(HOMOTOPY_PERIOD).then(|| follow_path(search, &start))?
                })
        })
}
