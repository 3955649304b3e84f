//! Branching on complementary pairs, with a convex QP at each node and no big-M.

use crate::prover::{Leaf, Prover};
use ndarray::Array1;
use pcmp_lp::{Minimum, Proof, minimize};
use pcmp_model::scaled::Quadratic;
use pcmp_model::{Domain, Run};
use std::collections::BTreeSet;
use vip_model::{Pair, State};

/// A pair this close to holding, relative to the point's size, needs no branch.
const HOLDS: f64 = 1e-9;

/// A pair this close to two states is degenerate.
const DEGENERATE: f64 = 1e-6;

/// One node in this many is rounded to a full pattern.
const ROUNDING_PERIOD: u64 = 16;

/// The nodes spent on the degenerate pairs of a new best point.
const NEIGHBOURHOOD_NODES: u64 = 40;

/// A search that outlasts the first of these node counts also descends from fresh starts: often
/// until the second, and seldom after it.
const EAGER_RESTARTS: std::ops::Range<u64> = 64..1024;

/// The patterns that one such descent may visit.
const MAX_FLIPS: usize = 60;

/// Past this many open nodes the search goes depth first, which bounds its memory.
const MAX_OPEN: usize = 100_000;

/// A flip must gain this share of the objective: more than a QP's error.
const LEAST_GAIN: f64 = 1e-7;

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

    /// A seeded point, away from the best one, at which the pairs hold.
    fn restart(&self, _seed: u64) -> Option<Array1<f64>> {
        None
    }

    /// Hears of the bound, now and then.
    fn progress(&self, _bound: f64, _nodes: u64) {}
}

pub(crate) struct Outcome {
    /// The least bound of what is not closed: infinite if nothing is left.
    pub(crate) bound: f64,
    pub(crate) nodes: u64,
    /// Some full pattern is feasible, and the objective falls without limit on it.
    pub(crate) is_unbounded: bool,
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
        let pattern: Vec<State> = self.pairs.iter().map(|pair| pair.nearest(w.view()).0).collect();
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
                self.explore(pattern, &mut nearby, None, NEIGHBOURHOOD_NODES, |_, _, _| {});
            }
        }
    }

    /// Minimizes on the pattern of `w`, moves every degenerate pair to its other state, and so on
    /// while the objective falls. The point stays feasible, as it lies on both patterns.
    fn descend(&self, w: &Array1<f64>) -> Option<Array1<f64>> {
        let mut pattern: Vec<State> =
            self.pairs.iter().map(|pair| pair.nearest(w.view()).0).collect();
        let mut bottom = None;
        let mut least = f64::INFINITY;
        for _ in (0..MAX_FLIPS).take_while(|_| self.run.interruption().is_none()) {
            let Minimum::Found { x, value } = self.relax(&pattern) else { break };
            if value + LEAST_GAIN * value.abs() >= least {
                break;
            }
            for (pair, state) in self.pairs.iter().zip(&mut pattern) {
                let is_other =
                    |other: &State| other != state && pair.distance(*other, x.view()) <= DEGENERATE;
                *state = pair.states().into_iter().find(is_other).unwrap_or(*state);
            }
            bottom = Some(x);
            least = value;
        }
        bottom
    }

    /// Searches all patterns, for up to `max_nodes` nodes. Without a `prover`, the outcome is a guess.
    pub(crate) fn search<J: Judge>(
        &self,
        judge: &mut J,
        prover: Option<&Prover>,
        max_nodes: u64,
    ) -> Outcome {
        let mut tried = BTreeSet::new();
        self.explore(self.root(), judge, prover, max_nodes, |w, judge: &mut J, nodes| {
            if nodes % ROUNDING_PERIOD == 1 {
                let suggested = judge.suggest(w);
                self.round(suggested.as_ref().unwrap_or(w), judge, &mut tried);
            }
            let period =
                if nodes < EAGER_RESTARTS.end { ROUNDING_PERIOD / 2 } else { 16 * ROUNDING_PERIOD };
            if nodes >= EAGER_RESTARTS.start
                && nodes % period == 0
                && let Some(bottom) = judge.restart(nodes / period).and_then(|w| self.descend(&w))
            {
                self.round(&bottom, judge, &mut tried);
            }
            if tried.len() > MAX_OPEN {
                tried.clear();
            }
        })
    }

    /// Dives from the open node with the least bound, again and again.
    fn explore<J: Judge>(
        &self,
        root: Vec<State>,
        judge: &mut J,
        prover: Option<&Prover>,
        max_nodes: u64,
        mut on_node: impl FnMut(&Array1<f64>, &mut J, u64),
    ) -> Outcome {
        let mut open = vec![(f64::NEG_INFINITY, root)];
        let mut outcome = Outcome { bound: f64::INFINITY, nodes: 0, is_unbounded: false };
        let mut is_diving = false;
        let examine = |pattern: &[State]| match prover {
            Some(prover) => prover.examine(self, pattern),
            None => match self.relax(pattern) {
                Minimum::Found { x, value } => Proof::Bound { x, bound: value },
                Minimum::Infeasible => Proof::Empty,
                Minimum::Unbounded | Minimum::Failed => Proof::Unknown,
            },
        };
        while !open.is_empty()
            && outcome.nodes < max_nodes
            && !outcome.is_unbounded
            && self.run.interruption().is_none()
        {
            let mut next = open.len() - 1;
            if !std::mem::take(&mut is_diving) && open.len() < MAX_OPEN {
                next = (0..open.len()).fold(next, |a, b| if open[b].0 < open[a].0 { b } else { a });
                judge.progress(open[next].0.min(outcome.bound), outcome.nodes);
            }
            let (mut bound, mut pattern) = open.swap_remove(next);
            if bound >= judge.cutoff() {
                continue;
            }
            outcome.nodes += 1;
            let mut proof = examine(&pattern);
            let mut worst = None;
            for is_last_try in [false, true] {
                let w = if let Proof::Bound { x, .. } = &proof { x } else { self.origin };
                let open = (0..pattern.len()).filter(|&k| pattern[k] == State::Open);
                worst = open.map(|k| (self.violation(k, w), k)).max_by(|a, b| a.0.total_cmp(&b.0));
                let holds = worst.is_none_or(|worst| worst.0 <= HOLDS);
                let Proof::Bound { bound: own, .. } = proof else { break };
                bound = bound.max(own);
                if bound < judge.cutoff() && holds {
                    let nearest = |pair: &Pair| pair.nearest(w.view()).0;
                    judge.offer(w, &self.pairs.iter().map(nearest).collect::<Vec<_>>());
                } else if bound < judge.cutoff() && !is_last_try {
                    on_node(w, judge, outcome.nodes);
                }
                // A node whose own point is feasible stays open only for want of precision.
                let is_imprecise = holds && bound < judge.cutoff() && !is_last_try;
                match prover.filter(|_| is_imprecise).and_then(|it| it.sharpen(self, &pattern)) {
                    Some(exact) => proof = exact,
                    None => break,
                }
            }
            let w = if let Proof::Bound { x, .. } = &proof { x } else { self.origin };
            match worst {
                _ if proof == Proof::Empty || bound >= judge.cutoff() => {}
                Some((_, k)) => {
                    let mut states = self.pairs[k].states();
                    states.sort_by(|&a, &b| {
                        self.pairs[k]
                            .distance(b, w.view())
                            .total_cmp(&self.pairs[k].distance(a, w.view()))
                    });
                    open.extend(states.into_iter().map(|state| {
                        pattern[k] = state;
                        (bound, pattern.clone())
                    }));
                    is_diving = true;
                }
                None => {
                    match prover.map_or(Leaf::Open, |it| it.settle_leaf(self, &pattern, &proof)) {
                        Leaf::Empty => {}
                        Leaf::Unbounded => outcome.is_unbounded = true,
                        Leaf::Open => outcome.bound = outcome.bound.min(bound),
                    }
                }
            }
        }
        Outcome { bound: open.iter().map(|node| node.0).fold(outcome.bound, f64::min), ..outcome }
    }

    /// The geometric mean of the distances to the two nearest states, or 0 if the pair holds.
    fn violation(&self, k: usize, w: &Array1<f64>) -> f64 {
        let pair = &self.pairs[k];
        let mut distances: Vec<f64> =
            pair.states().into_iter().map(|state| pair.distance(state, w.view())).collect();
        distances.sort_by(f64::total_cmp);
        if distances[0] <= HOLDS * (1.0 + w[pair.variable].abs()) {
            0.0
        } else {
            (distances[0] * distances[1].min(LOPSIDED * distances[0])).sqrt()
        }
    }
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
