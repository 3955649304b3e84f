//! Branch and bound on the pairs and on the nonconvex directions, with no big-M.
//!
//! The tree is that of `pcmp-global`. It maximizes, so all values change sign on the way there.

use super::examine::{Examiner, Knowledge, Verdict};
use super::model::{Form, Model};
use super::node::Node;
use super::prover::Prover;
use crate::branch::Judge;
use pcmp_global::tree::{Findings, Hooks, Open, Record, Search, Tree};
use pcmp_model::Run;
use pcmp_model::pcmp_check::Ray;
use std::collections::BTreeSet;
use std::marker::PhantomData;
use vip_model::State;

/// The tree's units of work in one of a relaxation's, which is about a microsecond.
pub(super) const MICROSECOND: u64 = 6_000;

/// The local method costs about as much as this many nodes.
const LOCAL_SEARCH_NODE: u64 = 40;

/// The bytes that open nodes may take before the search goes depth first.
const MEMORY: usize = 200_000_000;

/// A [`Judge`] of which each task of the tree can have a copy.
pub(super) trait SharedJudge: Judge + Clone + Send {
    /// The objective at the best point; infinite while there is none.
    fn value(&self) -> f64;

    /// Is called once, when a proof turns out to be more than a few nodes.
    fn search_locally(&mut self) {}

    /// Hears of the bound, now and then.
    fn progress(&self, _bound: f64, _nodes: u64) {}
}

pub(super) struct Outcome {
    /// No feasible point is below this. It is infinite if there is no such point.
    pub(super) bound: f64,
    pub(super) nodes: u64,
    /// The proof that the objective falls without limit on some full pattern.
    pub(super) ray: Option<Ray>,
    pub(super) is_out_of_work: bool,
}

/// Searches until all is closed, the run is interrupted, or `max_work` is done.
pub(super) fn search<J: SharedJudge>(
    model: &Model,
    judge: &mut J,
    max_work: u64,
    run: &Run,
) -> Outcome {
    let forms: Vec<Form> = match model.convex {
        Some(_) => Vec::new(),
        None => model.choices().iter().map(|factors| model.with_products(factors)).collect(),
    };
    let pairs = Pairs { model, forms, unit: model.objective.unit(), judge: PhantomData };
    let known = Knowledge { judge: judge.clone(), prover: Prover::default(), ray: None };
    let mut tree = Tree::new(&pairs, known, MEMORY, run);
    tree.open(Ranked(Node::root(model), 0));
    tree.limit_work(max_work.saturating_mul(MICROSECOND));
    let mut has_searched = false;
    let improve = &mut |tree: &mut Tree<Pairs<J>>| {
        if tree.found.nodes >= LOCAL_SEARCH_NODE && !std::mem::replace(&mut has_searched, true) {
            tree.found.best.judge.search_locally();
        }
    };
    if run.interruption().is_none() {
        tree.search(&mut Hooks { improve, observe: &mut |_| {} });
    }
    let (bound, is_out_of_work) = (-tree.bound(), tree.is_paused());
    let Findings { best, nodes, .. } = tree.found;
    *judge = best.judge;
    Outcome { bound, nodes, ray: best.ray, is_out_of_work }
}

struct Pairs<'m, J> {
    model: &'m Model,
    /// Restatements of the objective, if it is not convex.
    forms: Vec<Form>,
    unit: f64,
    judge: PhantomData<fn() -> J>,
}

struct Worker<'a, J> {
    pairs: &'a Pairs<'a, J>,
    run: &'a Run<'a>,
    tried: BTreeSet<Vec<State>>,
    work: u64,
}

/// A node, with a rank that puts deeper and more promising ones first.
#[derive(Clone)]
struct Ranked(Node, u64);

impl Open for Ranked {
    fn bound(&self) -> f64 {
        -self.0.bound
    }

    fn rank(&self) -> u64 {
        self.1
    }

    fn bytes(&self) -> usize {
        let slabs = self.0.cuts.iter().chain(self.0.chords.iter().flat_map(|chords| &chords.slabs));
        let of_slabs: usize =
            slabs.map(|slab| size_of_val(slab) + size_of::<f64>() * slab.direction.len()).sum();
        size_of::<Self>() + size_of_val(&self.0.pattern[..]) + of_slabs
    }
}

impl<J: SharedJudge> Record for Knowledge<J> {
    fn value(&self) -> f64 {
        if self.ray.is_some() { f64::INFINITY } else { -self.judge.value() }
    }

    fn merge(&mut self, other: Self) {
        if other.judge.value() < self.judge.value() {
            self.judge = other.judge;
        }
        self.prover.merge(&other.prover);
        self.ray = self.ray.or(other.ray);
    }
}

impl<J: SharedJudge> Search for Pairs<'_, J> {
    type Node = Ranked;
    type Best = Knowledge<J>;
    type Worker<'a>
        = Worker<'a, J>
    where
        Self: 'a;

    /// A small tree gains more from fresh incumbents than from a second core.
    const SERIAL_WORK: u64 = 30_000 * MICROSECOND;
    const CLIMB_PERIOD: u64 = 16;

    fn worker<'a>(&'a self, run: &'a Run) -> Worker<'a, J> {
        Worker { pairs: self, run, tried: BTreeSet::new(), work: 0 }
    }

    fn examine(
        Worker { pairs, run, tried, work }: &mut Worker<J>,
        Ranked(mut node, rank): Ranked,
        rounds: bool,
        found: &mut Findings<Knowledge<J>>,
        parts: &mut Vec<Ranked>,
    ) {
        let (model, unit) = (pairs.model, pairs.unit);
        let relaxation = node.relax(model, &pairs.forms, run);
        *work += (relaxation.work + 1) * MICROSECOND;
        found.nodes += 1;
        let mut examiner = Examiner { model, run, unit, best: &mut found.best, rounds, tried };
        match examiner.examine(node, relaxation) {
            Verdict::Closed => {}
            Verdict::Split(own) => {
                parts.extend(own.into_iter().zip(rank + 1..).map(|(node, rank)| Ranked(node, rank)))
            }
            Verdict::Open(bound) => found.stalled = found.stalled.max(-bound),
        }
    }

    fn work(worker: &Worker<J>) -> u64 {
        worker.work
    }

    fn cutoff(&self, best: &Knowledge<J>) -> f64 {
        if best.ray.is_some() { f64::INFINITY } else { -best.judge.cutoff() }
    }

    fn report(&self, _run: &Run, found: &Findings<Knowledge<J>>, bound: f64) {
        found.best.judge.progress(-bound, found.nodes);
    }
}
