//! The inner clco approximation of section 4.4.

use crate::search::Hunt;
use crate::tangent_region::{gaps, most_promising};
use pcmp_graph::IntersectionGraph;
use pcmp_local::Point;
use pcmp_model::Phase;

/// A better point from the gaps between the graph's separated pairs.
pub(crate) fn better_point(hunt: &Hunt, graph: &IntersectionGraph) -> Option<Point> {
    let regions = most_promising(gaps(graph, hunt), hunt.settings.inner_pairs, hunt);
    regions.into_iter().take_while(|_| hunt.run.stop().is_none()).find_map(|region| {
        if hunt.is_better(&region.seed) {
            return Some(region.seed);
        }
        // Local Maximum(D_ij, M_ij).
        let between = region.search(graph, hunt, Phase::Inner);
        let found = between.algorithm3(between.enter(region.seed.z.view())?);
        // That point tends to lie on a cut, where f_i or f_j is back at the level: let all
        // pieces have their say before judging it.
        hunt.climb_from(found.top().z.clone())
    })
}
