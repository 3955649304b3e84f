//! The inner clco approximation of section 4.4.

use crate::escape::{Escape, LocalMaximum, Proposal};
use crate::tangent_region::{gaps, most_promising};
use pcmp_graph::IntersectionGraph;
use pcmp_local::Point;
use pcmp_model::Phase;

/// Section 4.4: searches the gaps between level sets that do not meet, the
/// [`inner_pairs`](crate::Settings::inner_pairs) most promising ones.
#[derive(Clone, Copy, Debug, Default)]
pub struct InnerApproximation;

impl Escape for InnerApproximation {
    fn propose(&self, at: &LocalMaximum) -> Proposal {
        at.graph().and_then(|graph| better_point(at, graph)).into()
    }

    fn helps_at_non_regular_points(&self) -> bool {
        true
    }
}

fn better_point(at: &LocalMaximum, graph: &IntersectionGraph) -> Option<Point> {
    let regions = most_promising(gaps(graph, at), at.settings.inner_pairs, at);
    regions.into_iter().take_while(|_| at.run.stop().is_none()).find_map(|region| {
        if at.is_better(&region.seed) {
            return Some(region.seed);
        }
        // Local Maximum(D_ij, M_ij).
        let between = region.search(graph, at, Phase::Inner);
        let found = between.algorithm3(between.project(region.seed.z.view())?);
        // That point tends to lie on a cut, where f_i or f_j is back at the level: let all
        // pieces have their say before judging it.
        at.climb_from(found.top().z.clone())
    })
}
