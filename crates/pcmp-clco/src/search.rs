//! Algorithm 2: the loop of local search and approximation.

use crate::{Settings, inclusion, inner, outer};
use ndarray::Array1;
use pcmp_graph::IntersectionGraph;
use pcmp_local::{Climb, LocalSearch, Point};
use pcmp_model::scaled::{Halfspace, Scaled};
use pcmp_model::{Phase, Run};

/// A point counts as better when it gains this much, relative to the objective's size.
const GAIN: f64 = 1e-7;

/// How a search ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ending {
    /// The best point.
    pub best: Point,
    /// The cuts of the last outer approximation, which no better point violates.
    pub cuts: Vec<Halfspace>,
}

/// What each approximation needs to look for a point better than `z`.
pub(crate) struct Hunt<'a> {
    pub(crate) scaled: &'a Scaled,
    pub(crate) settings: &'a Settings,
    pub(crate) run: &'a Run<'a>,
    pub(crate) z: &'a Point,
    /// The search with all pieces over the whole domain, counted for the approximation.
    pub(crate) full: LocalSearch<'a>,
}

impl<'a> Hunt<'a> {
    pub(crate) fn new(
        scaled: &'a Scaled,
        settings: &'a Settings,
        run: &'a Run<'a>,
        z: &'a Point,
        phase: Phase,
    ) -> Self {
        let full =
            LocalSearch::new(scaled, &settings.local, run).restricted(Vec::new(), &[], phase);
        Self { scaled, settings, run, z, full }
    }

    pub(crate) fn is_better(&self, point: &Point) -> bool {
        point.value > self.z.value + GAIN * self.scaled.size(self.z.value)
    }

    /// The feasible `start` if it is better than `z`, or else the top of its tangent steps if that is.
    pub(crate) fn climb_from(&self, start: Array1<f64>) -> Option<Point> {
        let start = self.full.evaluate(start);
        let top =
            if self.is_better(&start) { start } else { self.full.ascend(start).top().clone() };
        self.is_better(&top).then_some(top)
    }
}

/// Searches from the feasible point `start` until nothing improves or `run` stops. `on_climb`
/// sees each local search.
pub fn improve(
    scaled: &Scaled,
    start: Point,
    settings: &Settings,
    run: &Run,
    on_climb: &dyn Fn(&Climb),
) -> Ending {
    let local = LocalSearch::new(scaled, &settings.local, run);
    let needs_graph = settings.inner_pairs > 0 || !settings.inclusion_exclusion.is_empty();
    let graph_at =
        |z: &Point| needs_graph.then(|| IntersectionGraph::build(scaled, z.value, run)).flatten();
    let inner_point = |z: &Point, graph: Option<&IntersectionGraph>| {
        inner::better_point(&Hunt::new(scaled, settings, run, z, Phase::Inner), graph?)
    };
    let mut x = start;
    loop {
        // Step 1.
        let climb = local.algorithm3(x);
        // Section 4.6: from a non-regular point, go straight to the inner approximation.
        if !climb.is_regular()
            && let Some(better) = inner_point(climb.top(), graph_at(climb.top()).as_ref())
        {
            on_climb(&climb);
            x = better;
            continue;
        }
        let climb = local.finish(climb);
        on_climb(&climb);
        let z = climb.top();
        tracing::debug!(value = z.value, "local maximum");

        let (graph, mut cuts) = (graph_at(z), Vec::new());
        let better = inner_point(z, graph.as_ref())
            // Steps 2 to 11.
            .or_else(|| {
                outer::better_point(&Hunt::new(scaled, settings, run, z, Phase::Outer), &mut cuts)
            })
            .or_else(|| {
                let hunt = Hunt::new(scaled, settings, run, z, Phase::InclusionExclusion);
                inclusion::better_point(&hunt, graph.as_ref()?)
            });
        match better {
            Some(better) => x = better,
            None => return Ending { best: z.clone(), cuts },
        }
    }
}
