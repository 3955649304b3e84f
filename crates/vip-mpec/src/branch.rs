//! Branching on complementary pairs, with a convex QP at each node and no big-M.

use ndarray::Array1;
use pcmp_lp::{Minimum, minimize};
use pcmp_model::scaled::Quadratic;
use pcmp_model::{Domain, Run};
use std::collections::BTreeSet;
use vip_model::{Pair, State};

/// A pair this close to holding, relative to the point's size, needs no branch.
const HOLDS: f64 = 1e-9;

/// A pair this close to two states is degenerate.
const DEGENERATE: f64 = 1e-6;

/// The nodes spent on the degenerate pairs of a new best point.
const NEIGHBOURHOOD_NODES: u64 = 40;

/// A pair's farther state counts as at most this many times its nearer, lest a huge multiplier
/// decide.
const LOPSIDED: f64 = 1e3;

/// Minimize `objective(w - origin)` over `base`, subject to the pairs.
pub(crate) struct Program<'a> {
    pub(crate) pairs: &'a [Pair],
    pub(crate) base: &'a Domain,
    pub(crate) objective: &'a Quadratic,
    pub(crate) origin: &'a Array1<f64>,
    pub(crate) run: &'a Run<'a>,
}

/// What the search asks of its caller.
pub(crate) trait Judge {
    /// Considers a point at which the pairs hold, and tells whether it is the best so far.
    fn offer(&mut self, w: &Array1<f64>, pattern: &[State]) -> bool;

    /// Nodes whose bound is at least this are closed.
    fn cutoff(&self) -> f64;

    /// A point near the relaxed `w` at which the pairs hold.
    fn suggest(&self, _w: &Array1<f64>) -> Option<Array1<f64>> {
        None
    }
}

impl Program<'_> {
    pub(crate) fn root(&self) -> Vec<State> {
        self.pairs.iter().map(Pair::first_state).collect()
    }

    pub(crate) fn polyhedron(&self, pattern: &[State]) -> Option<Domain> {
        Pair::restrict(self.pairs, pattern, self.base.clone())
    }

    /// What Clarabel says of `pattern`, unchecked.
    fn relax(&self, pattern: &[State]) -> Minimum {
        self.polyhedron(pattern).map_or(Minimum::Failed, |domain| {
            minimize(&domain, self.objective, self.origin.view(), self.run)
        })
    }

    /// Solves the full pattern nearest to `w`, and then, while that pays, the patterns that meet at
    /// the new point. Patterns in `tried` are skipped.
    pub(crate) fn round(
        &self,
        w: &Array1<f64>,
        judge: &mut impl Judge,
        tried: &mut BTreeSet<Vec<State>>,
    ) {
        let pattern = nearest_pattern(self.pairs, w);
        let Some(Minimum::Found { x, .. }) =
            tried.insert(pattern.clone()).then(|| self.relax(&pattern))
        else {
            return;
        };
        let mut nearby = Nearby { best: judge.offer(&x, &pattern).then_some(x), judge };
        while let Some(w) = nearby.best.take() {
            let loosen = |pair: &Pair| match pair
                .states()
                .into_iter()
                .filter(|&state| pair.distance(state, w.view()) <= DEGENERATE)
                .count()
            {
                0 | 1 => pair.nearest(w.view()).0,
                _ => State::Open,
            };
            let pattern: Vec<State> = self.pairs.iter().map(loosen).collect();
            if pattern.contains(&State::Open) {
                self.explore(pattern, &mut nearby, NEIGHBOURHOOD_NODES, |_, _| {});
            }
        }
    }

    /// Searches all patterns, for up to `max_nodes` nodes. It proves nothing.
    pub(crate) fn search<J: Judge>(&self, judge: &mut J, max_nodes: u64) {
        self.explore(self.root(), judge, max_nodes, |w, judge: &mut J| {
            self.round(w, judge, &mut BTreeSet::new());
        });
    }

    /// Dives from the open node with the least bound, again and again. `on_root` hears of the first point.
    fn explore<J: Judge>(
        &self,
        root: Vec<State>,
        judge: &mut J,
        max_nodes: u64,
        mut on_root: impl FnMut(&Array1<f64>, &mut J),
    ) {
        let mut open = vec![(f64::NEG_INFINITY, root)];
        let mut n_nodes = 0;
        let mut is_diving = false;
        while !open.is_empty() && n_nodes < max_nodes && self.run.interruption().is_none() {
            let mut next = open.len() - 1;
            if !std::mem::take(&mut is_diving) {
                next = (0..open.len()).fold(next, |a, b| if open[b].0 < open[a].0 { b } else { a });
            }
            let (inherited, pattern) = open.swap_remove(next);
            if inherited >= judge.cutoff() {
                continue;
            }
            n_nodes += 1;
            let Minimum::Found { x, value } = self.relax(&pattern) else { continue };
            let worst = worst_pair(self.pairs, &pattern, &x).filter(|worst| worst.1 > 0.0);
            match worst {
                _ if value >= judge.cutoff() => {}
                None => drop(judge.offer(&x, &nearest_pattern(self.pairs, &x))),
                Some((k, _)) => {
                    if n_nodes == 1 {
                        on_root(&x, judge);
                    }
                    open.extend(branches(self.pairs, &pattern, k, &x).map(|own| (value, own)));
                    is_diving = true;
                }
            }
        }
    }
}

pub(crate) fn nearest_pattern(pairs: &[Pair], w: &Array1<f64>) -> Vec<State> {
    pairs.iter().map(|pair| pair.nearest(w.view()).0).collect()
}

/// The open pair that `w` breaks most, and by how much.
pub(crate) fn worst_pair(
    pairs: &[Pair],
    pattern: &[State],
    w: &Array1<f64>,
) -> Option<(usize, f64)> {
    let open = (0..pattern.len()).filter(|&k| pattern[k] == State::Open);
    open.map(|k| (k, violation(&pairs[k], w))).max_by(|a, b| a.1.total_cmp(&b.1))
}

/// The geometric mean of the distances to the two nearest states, or 0 if the pair holds.
fn violation(pair: &Pair, w: &Array1<f64>) -> f64 {
    let mut distances: Vec<f64> =
        pair.states().into_iter().map(|state| pair.distance(state, w.view())).collect();
    distances.sort_by(f64::total_cmp);
    if distances[0] <= HOLDS * (1.0 + w[pair.variable].abs()) {
        0.0
    } else {
        (distances[0] * distances[1].min(LOPSIDED * distances[0])).sqrt()
    }
}

/// The patterns with pair `k` decided, the nearest to `w` last.
pub(crate) fn branches(
    pairs: &[Pair],
    pattern: &[State],
    k: usize,
    w: &Array1<f64>,
) -> impl Iterator<Item = Vec<State>> {
    let distance = |state: State| pairs[k].distance(state, w.view());
    let mut states = pairs[k].states();
    states.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
    states.into_iter().map(move |state| [&pattern[..k], &[state], &pattern[k + 1..]].concat())
}

/// Passes points on, and remembers the last that was a new best.
struct Nearby<'a, J> {
    judge: &'a mut J,
    best: Option<Array1<f64>>,
}

impl<J: Judge> Judge for Nearby<'_, J> {
    fn offer(&mut self, w: &Array1<f64>, pattern: &[State]) -> bool {
        let is_best = self.judge.offer(w, pattern);
        self.best = is_best.then(|| w.clone()).or(self.best.take());
        is_best
    }

    fn cutoff(&self) -> f64 {
        self.judge.cutoff()
    }
}
