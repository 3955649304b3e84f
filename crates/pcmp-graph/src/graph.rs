//! The graph itself.

use crate::LevelSet;
use crate::algorithm4::{Verdict, intersection_edge};
use ndarray::Array1;
use pcmp_lp::Subproblem;
use pcmp_model::scaled::Scaled;
use pcmp_model::{Phase, Run};
use petgraph::graphmap::UnGraphMap;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Edge tests between two looks at the work limit.
const BATCH: usize = 256;

/// `G(z)` of section 4.3, at the level `F(z)`. Vertices are the pieces' positions.
#[derive(Clone, Debug)]
pub struct IntersectionGraph<'a> {
    level_sets: Vec<Option<LevelSet<'a>>>,
    adjacency: UnGraphMap<usize, ()>,
    /// For the separated pairs that needed Algorithm 4.
    facing: BTreeMap<(usize, usize), [Array1<f64>; 2]>,
}

impl<'a> IntersectionGraph<'a> {
    /// Tests all pairs in parallel, counted as [`Phase::Graph`]. `None` if `run` stops first.
    pub fn build(scaled: &'a Scaled, level: f64, run: &Run) -> Option<Self> {
        let domain = Subproblem::in_run(scaled.region(), run, Phase::Graph);
        let is_running = || run.interruption().is_none();
        let level_sets: Vec<Option<LevelSet>> = (scaled.pieces().par_iter())
            .map(|piece| {
                let is_ready = is_running() && piece.principal_axes_within(run).is_some();
                is_ready.then(|| LevelSet::new(piece, level, &domain))
            })
            .collect::<Option<_>>()?;
        let sets: Vec<(usize, &LevelSet)> =
            level_sets.iter().enumerate().filter_map(|(i, set)| Some((i, set.as_ref()?))).collect();
        let mut adjacency = UnGraphMap::new();
        let mut facing = BTreeMap::new();
        for &(i, _) in &sets {
            adjacency.add_node(i);
        }
        let mut pairs = (0..sets.len())
            .take_while(|_| is_running())
            .flat_map(|a| (a + 1..sets.len()).map(move |b| (a, b)))
            .map(|(a, b)| ((sets[a].0, sets[b].0), [sets[a].1, sets[b].1]))
            .filter(|(_, [first, second])| !first.is_far_from(second))
            .peekable();
        while pairs.peek().is_some() && run.stop().is_none() {
            let batch: Vec<_> = pairs.by_ref().take(BATCH).collect();
            let verdicts: Vec<Verdict> = (batch.par_iter())
                .map(|&(_, pair)| is_running().then(|| intersection_edge(pair, &domain)))
                .collect::<Option<_>>()?;
            for (((i, j), _), verdict) in batch.into_iter().zip(verdicts) {
                match verdict {
                    Verdict::Edge => _ = adjacency.add_edge(i, j, ()),
                    Verdict::NoEdge(points) => _ = facing.insert((i, j), points),
                }
            }
        }
        drop(pairs);
        tracing::debug!(level, vertices = sets.len(), edges = adjacency.edge_count(), "graph");
        run.stop().is_none().then_some(Self { level_sets, adjacency, facing })
    }

    /// The level set of piece `i`, unless it misses the domain; such a piece has no edges.
    pub fn level_set(&self, i: usize) -> Option<&LevelSet<'a>> {
        self.level_sets.get(i)?.as_ref()
    }

    /// The pieces whose level set meets the domain, ascending.
    pub fn vertices(&self) -> impl Iterator<Item = usize> + Clone {
        self.adjacency.nodes()
    }

    /// Whether the level sets of the pieces `i` and `j` meet within the domain.
    pub fn has_edge(&self, i: usize, j: usize) -> bool {
        self.adjacency.contains_edge(i, j)
    }

    /// All edges `(i, j)` with `i < j`, ascending.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        self.adjacency.all_edges().map(|(i, j, ())| (i, j))
    }

    /// The connected components, each ascending, in the order of their first vertices.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let mut components = petgraph::algo::kosaraju_scc(&self.adjacency);
        components.iter_mut().for_each(|component| component.sort_unstable());
        components.sort_unstable();
        components
    }

    /// The points `x̄_i` and `x̄_j` where the level sets of two vertices face each other.
    pub fn facing_points(&self, i: usize, j: usize) -> Option<[Array1<f64>; 2]> {
        let (first, second) = (self.level_set(i)?, self.level_set(j)?);
        Some(match self.facing.get(&(i.min(j), i.max(j))).cloned() {
            Some([a, b]) if i < j => [a, b],
            Some([a, b]) => [b, a],
            None => [first.point_toward(second.deepest()), second.point_toward(first.deepest())],
        })
    }
}
