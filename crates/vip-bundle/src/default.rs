//! The default method: each method in turn, the cheapest first.

use crate::bundle::{self, Bundle};
use pcmp_model::{Control, SolveError};
use vip_model::{Candidate, DEFAULT_TOLERANCE, Method, Problem, Search, Solution};
use vip_newton::{Newton, Starts, follow_path};

/// Each bundle step solves a PCMP, which is quick only in few variables.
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

/// Tries Newton's method, the homotopy, Newton from the bundle's points, and then restarts.
/// [`Solution::method`] says which found the answer.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    let run = control.start();
    let search = Search::new(problem, settings.tolerance, &run)?;
    let newton = |search: &Search| {
        Newton::new(search, Method::Newton).solve(Starts::new(search, settings.seed).first()?)
    };
    let others = |search: &Search| {
        if search.is_empty() {
            return None;
        }
        let mut starts = Starts::new(search, settings.seed);
        (starts.first().and_then(|first| follow_path(search, &first)))
            .or_else(|| from_bundle_points(search, &starts))
            .or_else(|| restart(search, &mut starts, settings.restarts))
    };
    let found = search.try_restated(&newton, &others);
    Ok(search.conclude(found, "no method found a solution, and there may be none"))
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
