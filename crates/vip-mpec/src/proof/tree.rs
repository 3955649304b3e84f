//! Branch and bound on the pairs and on the nonconvex directions, with no big-M.
//!
//! Nodes are bounded in batches, at once, and then judged in turn. So the result does not depend on the
//! threads.

use super::model::{Form, Model};
use super::node::{Node, Relaxation};
use super::prover::{Leaf, Prover};
use super::ray::prove_unbounded;
use crate::branch::{Judge, Program, branches, nearest_pattern, worst_pair};
use ndarray::Array1;
use pcmp_lp::Proof;
use pcmp_model::Run;
use pcmp_model::pcmp_check::Ray;
use rayon::prelude::*;
use std::cmp::Ordering;
use std::collections::{BTreeSet, BinaryHeap};
use vip_model::State;

/// A batch has one more node for each so many done, up to the second number. A small tree gains more from
/// fresh incumbents than from a second core.
const BATCH_GROWTH: u64 = 8;
const MAX_BATCH: u64 = 16;

/// One node in this many is rounded to a full pattern.
const ROUNDING_PERIOD: u64 = 16;

/// The local method costs about as much as this many nodes.
const LOCAL_SEARCH_NODE: u64 = 40;

/// Past this many open nodes the search goes depth first, which bounds its memory.
const MAX_OPEN: usize = 100_000;

/// While pairs are open, so many splits in a row are followed by a branch on one, even if it holds. On a
/// face the objective is often convex, which no splitting shows.
const MAX_SPLITS: usize = 4;

/// A chord's error below this share of the bound is beyond the subproblems' precision.
const PRECISION: f64 = 1e-11;

pub(super) struct Outcome {
    /// The least bound of what is not closed: infinite if nothing is left.
    pub(super) bound: f64,
    pub(super) nodes: u64,
    /// The proof that the objective falls without limit on some full pattern.
    pub(super) ray: Option<Ray>,
    pub(super) is_out_of_work: bool,
}

/// A node in the queue: the least bound comes first, and of equal ones the newest.
struct Queued(Node, u64);

struct Tree<'a, J> {
    model: &'a Model,
    run: &'a Run<'a>,
    judge: &'a mut J,
    prover: Prover,
    unit: f64,
    queue: BinaryHeap<Queued>,
    stack: Vec<Node>,
    n_queued: u64,
    /// The patterns that rounding has solved.
    tried: BTreeSet<Vec<State>>,
    outcome: Outcome,
}

/// Searches until all is closed, the run is interrupted, or `max_work` is done.
pub(super) fn search(model: &Model, judge: &mut impl Judge, max_work: u64, run: &Run) -> Outcome {
    let forms: Vec<Form> = match model.convex {
        Some(_) => Vec::new(),
        None => model.choices().iter().map(|factors| model.with_products(factors)).collect(),
    };
    let mut tree = Tree {
        model,
        run,
        judge,
        prover: Prover::default(),
        unit: model.objective.unit(),
        queue: BinaryHeap::new(),
        stack: vec![Node::root(model)],
        n_queued: 0,
        tried: BTreeSet::new(),
        outcome: Outcome { bound: f64::INFINITY, nodes: 0, ray: None, is_out_of_work: false },
    };
    let mut work = 0;
    while tree.outcome.ray.is_none() && run.interruption().is_none() && work < max_work {
        let batch = tree.next_batch();
        if batch.is_empty() {
            break;
        }
        let relaxations: Vec<_> =
            batch.par_iter().with_max_len(1).map(|node| node.relax(model, &forms, run)).collect();
        for (node, relaxation) in batch.into_iter().zip(relaxations) {
            work += relaxation.work + 1;
            tree.judge_node(node, relaxation);
        }
        tree.judge.progress(tree.bound(), tree.outcome.nodes);
    }
    Outcome { bound: tree.bound(), is_out_of_work: work >= max_work, ..tree.outcome }
}

impl<J: Judge> Tree<'_, J> {
    fn bound(&self) -> f64 {
        let open = self.stack.iter().chain(self.queue.peek().map(|first| &first.0));
        open.map(|node| node.bound).fold(self.outcome.bound, f64::min)
    }

    fn next_batch(&mut self) -> Vec<Node> {
        let size = (1 + self.outcome.nodes / BATCH_GROWTH).min(MAX_BATCH) as usize;
        let cutoff = self.judge.cutoff();
        let open = std::iter::from_fn(|| self.stack.pop().or_else(|| Some(self.queue.pop()?.0)));
        open.filter(|node| node.bound < cutoff).take(size).collect()
    }

    fn add(&mut self, nodes: impl IntoIterator<Item = Node>) {
        for node in nodes {
            self.n_queued += 1;
            match self.queue.len() < MAX_OPEN {
                true => self.queue.push(Queued(node, self.n_queued)),
                false => self.stack.push(node),
            }
        }
    }

    /// Takes the node's point if it is feasible, and closes the node or adds its parts.
    fn judge_node(&mut self, mut node: Node, relaxation: Relaxation) {
        let Model { pairs, origin, .. } = self.model;
        self.outcome.nodes += 1;
        if self.outcome.nodes == LOCAL_SEARCH_NODE {
            self.judge.search_locally();
        }
        let Relaxation { base, objective, chords, .. } = &relaxation;
        let slabs = relaxation.slabs();
        let mut proof = relaxation.proof.clone();
        let program = objective.as_deref().map(|objective| Program {
            pairs,
            base,
            objective,
            origin,
            run: self.run,
        });
        if let Some(program) = &program {
            proof = self.prover.mend(program, &node.pattern, proof);
        }
        let holds = self.take(&mut node, &proof, &relaxation);
        // A convex node whose own point is feasible stays open only for want of precision.
        if let Some(program) = program
            .as_ref()
            .filter(|_| holds && slabs.is_empty() && node.bound < self.judge.cutoff())
            && let Some(exact) = self.prover.sharpen(program, &node.pattern)
        {
            proof = exact;
            self.take(&mut node, &proof, &relaxation);
        }
        if proof == Proof::Empty || node.bound >= self.judge.cutoff() {
            return;
        }

        let w = if let Proof::Bound { x, .. } = &proof { x } else { origin };
        let worst = worst_pair(pairs, &node.pattern, w);
        let may_split = matches!(proof, Proof::Bound { .. })
            && worst.is_none_or(|worst| worst.1 == 0.0 && node.n_splits < MAX_SPLITS);
        let least_error = PRECISION * node.bound.abs();
        if let Some(halves) = chords
            .as_ref()
            .filter(|_| may_split)
            .and_then(|chords| node.halves(chords, &(w - origin), least_error))
        {
            return self.add(halves);
        }
        if let Some((k, _)) = worst {
            return self
                .add(branches(pairs, &node.pattern, k, w).map(|pattern| node.decided(pattern)));
        }
        let leaf = match &program {
            Some(program) => self.prover.settle_leaf(program, &node.pattern, &proof),
            None => Leaf::Unbounded(None),
        };
        let ray = match leaf {
            Leaf::Empty => return,
            Leaf::Open => None,
            Leaf::Unbounded(proposal) => self
                .model
                .polyhedron(&node.pattern)
                .and_then(|domain| prove_unbounded(self.model, &domain, proposal, slabs, self.run)),
        };
        self.outcome.ray = self.outcome.ray.or(ray);
        self.outcome.bound = self.outcome.bound.min(node.bound);
    }

    /// Raises the node's bound by the `proof`, and looks for a better point near its minimizer. Tells whether
    /// the pairs hold there.
    fn take(&mut self, node: &mut Node, proof: &Proof, relaxation: &Relaxation) -> bool {
        let Proof::Bound { x, bound } = proof else { return false };
        let pairs = &self.model.pairs;
        node.bound =
            node.bound.max(relaxation.certain(*bound, &(x - &self.model.origin), self.unit));
        let holds = worst_pair(pairs, &node.pattern, x).is_none_or(|worst| worst.1 == 0.0);
        if node.bound < self.judge.cutoff() && holds {
            self.judge.offer(x, &nearest_pattern(pairs, x));
        } else if node.bound < self.judge.cutoff() && self.outcome.nodes % ROUNDING_PERIOD == 1 {
            self.round(x);
        }
        holds
    }

    fn round(&mut self, relaxed: &Array1<f64>) {
        let suggested = self.judge.suggest(relaxed);
        if let Some(program) = self.model.program(self.run) {
            program.round(suggested.as_ref().unwrap_or(relaxed), self.judge, &mut self.tried);
        } else if let Some(w) = suggested {
            self.judge.offer(&w, &nearest_pattern(&self.model.pairs, &w));
        }
        if self.tried.len() > MAX_OPEN {
            self.tried.clear();
        }
    }
}

impl Ord for Queued {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.bound.total_cmp(&self.0.bound).then(self.1.cmp(&other.1))
    }
}

impl PartialOrd for Queued {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Queued {}
