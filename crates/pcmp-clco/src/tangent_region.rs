//! Convex parts of what some level sets leave uncovered.

use crate::escape::LocalMaximum;
use ndarray::Array1;
use pcmp_graph::IntersectionGraph;
use pcmp_local::{LocalSearch, Point};
use pcmp_model::Phase;

/// The part of the domain beyond one tangent plane of each of some level sets: `D_ij` for a pair.
/// There, those pieces are above the level and can be left out.
pub(crate) struct TangentRegion {
    /// Each piece, with the point `x̄` of its level set where the plane touches.
    pub(crate) contacts: Vec<(usize, Array1<f64>)>,
    /// Where to begin, judged by the full `F`.
    pub(crate) seed: Point,
}

impl TangentRegion {
    /// The gap between two separated pieces, from `(x̄_i + x̄_j) / 2`.
    pub(crate) fn between(
        i: usize,
        j: usize,
        graph: &IntersectionGraph,
        at: &LocalMaximum,
    ) -> Option<Self> {
        let [from, to] = graph.facing_points(i, j)?;
        Some(Self {
            seed: at.search.evaluate(0.5 * (&from + &to)),
            contacts: vec![(i, from), (j, to)],
        })
    }

    /// The part that the level sets of `pieces` leave around `point`.
    pub(crate) fn around(
        point: Array1<f64>,
        pieces: &[usize],
        graph: &IntersectionGraph,
        at: &LocalMaximum,
    ) -> Option<Self> {
        let point = at.scaled.region().bounds().clamp(point.view());
        let contact = |&i: &usize| Some((i, graph.level_set(i)?.point_toward(point.view())));
        let contacts = pieces.iter().map(contact).collect::<Option<_>>()?;
        Some(Self { contacts, seed: at.search.evaluate(point) })
    }

    /// The local search over the region, without its own pieces.
    pub(crate) fn search<'a>(
        &self,
        graph: &IntersectionGraph,
        at: &LocalMaximum<'a>,
        phase: Phase,
    ) -> LocalSearch<'a> {
        let beyond = |(i, contact): &(usize, Array1<f64>)| {
            Some(graph.level_set(*i)?.tangent(contact.view()).flipped())
        };
        let own: Vec<usize> = self.contacts.iter().map(|contact| contact.0).collect();
        at.search.restricted(self.contacts.iter().filter_map(beyond).collect(), &own, phase)
    }
}

/// The `count` regions with the best seeds, the best first.
pub(crate) fn most_promising(
    regions: impl Iterator<Item = Option<TangentRegion>>,
    count: usize,
    at: &LocalMaximum,
) -> Vec<TangentRegion> {
    let mut best: Vec<TangentRegion> = Vec::new();
    for region in regions.take_while(|_| count > 0 && at.run.interruption().is_none()).flatten() {
        best.insert(best.partition_point(|other| other.seed.value >= region.seed.value), region);
        best.truncate(count);
    }
    best
}

/// The gaps between all separated pairs of vertices.
pub(crate) fn gaps(
    graph: &IntersectionGraph,
    at: &LocalMaximum,
) -> impl Iterator<Item = Option<TangentRegion>> {
    let pairs = graph
        .vertices()
        .flat_map(|i| graph.vertices().filter(move |&j| i < j).map(move |j| (i, j)));
    pairs
        .filter(|&(i, j)| !graph.has_edge(i, j))
        .map(|(i, j)| TangentRegion::between(i, j, graph, at))
}
