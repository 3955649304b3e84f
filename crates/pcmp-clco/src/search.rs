//! The loop of local search and approximation.

use crate::{Settings, inner};
use pcmp_graph::IntersectionGraph;
use pcmp_local::{LocalSearch, Point};
use pcmp_model::Run;
use pcmp_model::scaled::Scaled;

/// A point counts as better when it gains this much, relative to the objective's size.
const GAIN: f64 = 1e-7;

/// Searches from the feasible point `start` until nothing improves or `run` stops, and returns
/// the best point. `on_best` hears of each local maximum's value.
pub fn improve(
    scaled: &Scaled,
    start: Point,
    settings: &Settings,
    run: &Run,
    on_best: &dyn Fn(f64),
) -> Point {
    let local = LocalSearch::new(scaled, &settings.local, run);
    let inner_point = |level: f64| {
        let graph = IntersectionGraph::build(scaled, level, run)?;
        inner::better_point(&graph, &local, level + GAIN * scaled.size(level), settings, run)
    };
    let mut x = start;
    loop {
        let climb = local.algorithm3(x);
        // Section 4.6: from a non-regular point, go straight to the inner approximation.
        let escape = (!climb.is_regular()).then(|| inner_point(climb.top().value)).flatten();
        if let Some(better) = escape {
            x = better;
            continue;
        }
        let z = local.finish(climb).top().clone();
        tracing::debug!(value = z.value, "local maximum");
        on_best(z.value);
        match inner_point(z.value) {
            Some(better) => x = better,
            None => return z,
        }
    }
}
