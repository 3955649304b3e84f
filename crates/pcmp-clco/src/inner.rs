//! The inner clco approximation of section 4.4.

use crate::Settings;
use ndarray::Array1;
use pcmp_graph::IntersectionGraph;
use pcmp_local::{LocalSearch, Point};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Phase, Run};

/// Two separated pieces, and the set `D_ij` between them.
struct Gap {
    pair: [usize; 2],
    /// Beyond the tangent planes at `x̄_i` and `x̄_j`, both pieces are above the level.
    cuts: Vec<Halfspace>,
    /// `(x̄_i + x̄_j) / 2`, judged by the full `F`.
    midpoint: Point,
}

/// A point with a value above `target`, from the gaps between the graph's separated pairs.
pub(crate) fn better_point(
    graph: &IntersectionGraph,
    local: &LocalSearch,
    target: f64,
    settings: &Settings,
    run: &Run,
) -> Option<Point> {
    let full = local.restricted(Vec::new(), &[], Phase::Inner);
    let gaps = widest_gaps(graph, local, settings.max_pairs, run);
    gaps.into_iter().take_while(|_| run.stop().is_none()).find_map(|gap| {
        if gap.midpoint.value > target {
            return Some(gap.midpoint);
        }
        // Local Maximum(D_ij, M_ij).
        let between = local.restricted(gap.cuts, &gap.pair, Phase::Inner);
        let start = between.enter(gap.midpoint.z.view())?;
        let found: Array1<f64> = between.algorithm3(start).top().z.clone();
        // That point tends to lie on a cut, where f_i or f_j is back at the level: let all
        // pieces have their say before judging it.
        let judged = full.ascend(full.evaluate(found)).top().clone();
        (judged.value > target).then_some(judged)
    })
}

/// The `count` gaps with the best midpoints, the best first.
fn widest_gaps(
    graph: &IntersectionGraph,
    local: &LocalSearch,
    count: usize,
    run: &Run,
) -> Vec<Gap> {
    let mut gaps: Vec<Gap> = Vec::new();
    for i in graph.vertices() {
        for j in graph.vertices().filter(|&j| i < j && !graph.has_edge(i, j)) {
            if run.interruption().is_some() {
                return gaps;
            }
            let Some([from, to]) = graph.facing_points(i, j) else { continue };
            let midpoint = local.evaluate(0.5 * (&from + &to));
            let rank = gaps.partition_point(|gap| gap.midpoint.value >= midpoint.value);
            if rank < count {
                let beyond = |(k, point): (usize, Array1<f64>)| {
                    Some(graph.level_set(k)?.tangent(point.view()).flipped())
                };
                let cuts = [(i, from), (j, to)].into_iter().filter_map(beyond).collect();
                gaps.insert(rank, Gap { pair: [i, j], cuts, midpoint });
                gaps.truncate(count);
            }
        }
    }
    gaps
}
