//! What becomes of one node, given its relaxation: it is closed, or split on a pair or on a nonconvex direction.

use super::model::Model;
use super::node::{Node, Relaxation};
use super::prover::{Leaf, Prover};
use super::ray::prove_unbounded;
use crate::branch::{Judge, Program, branches, nearest_pattern, worst_pair};
use ndarray::Array1;
use pcmp_lp::Proof;
use pcmp_model::Run;
use pcmp_model::pcmp_check::Ray;
use std::collections::BTreeSet;
use vip_model::State;

/// The most patterns that rounding remembers.
const MAX_TRIED: usize = 100_000;

/// While pairs are open, so many splits in a row are followed by a branch on one, even if it holds. On a
/// face the objective is often convex, which no splitting shows.
const MAX_SPLITS: usize = 4;

/// A chord's error below this share of the bound is beyond the subproblems' precision.
const PRECISION: f64 = 1e-11;

/// What the nodes so far have shown.
#[derive(Clone)]
pub(super) struct Knowledge<J> {
    /// It holds the best point.
    pub(super) judge: J,
    pub(super) prover: Prover,
    /// The proof that the objective falls without limit on some full pattern.
    pub(super) ray: Option<Ray>,
}

pub(super) enum Verdict {
    Closed,
    /// The most promising part comes last.
    Split(Vec<Node>),
    /// It can be neither closed nor split, and has this bound.
    Open(f64),
}

pub(super) struct Examiner<'a, J> {
    pub(super) model: &'a Model,
    pub(super) run: &'a Run<'a>,
    pub(super) unit: f64,
    pub(super) best: &'a mut Knowledge<J>,
    /// Whether a point that breaks a pair is rounded to a full pattern.
    pub(super) rounds: bool,
    /// The patterns that rounding has solved.
    pub(super) tried: &'a mut BTreeSet<Vec<State>>,
}

impl<J: Judge> Examiner<'_, J> {
    /// Takes the node's point if it is feasible, and closes or splits the node.
    pub(super) fn examine(&mut self, mut node: Node, relaxation: Relaxation) -> Verdict {
        let (Model { pairs, origin, .. }, run) = (self.model, self.run);
        let Relaxation { base, objective, chords, .. } = &relaxation;
        let slabs = relaxation.slabs();
        let mut proof = relaxation.proof.clone();
        let program =
            objective.as_deref().map(|objective| Program { pairs, base, objective, origin, run });
        if let Some(program) = &program {
            proof = self.best.prover.mend(program, &node.pattern, proof);
        }
        let holds = self.take(&mut node, &proof, &relaxation);
        // A convex node whose own point is feasible stays open only for want of precision.
        if let Some(program) = program
            .as_ref()
            .filter(|_| holds && slabs.is_empty() && node.bound < self.best.judge.cutoff())
            && let Some(exact) = self.best.prover.sharpen(program, &node.pattern)
        {
            proof = exact;
            self.take(&mut node, &proof, &relaxation);
        }
        if proof == Proof::Empty || node.bound >= self.best.judge.cutoff() {
            return Verdict::Closed;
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
            return Verdict::Split(halves.into_iter().collect());
        }
        if let Some((k, _)) = worst {
            return Verdict::Split(
                branches(pairs, &node.pattern, k, w).map(|pattern| node.decided(pattern)).collect(),
            );
        }
        let leaf = match &program {
            Some(program) => self.best.prover.settle_leaf(program, &node.pattern, &proof),
            None => Leaf::Unbounded(None),
        };
        let ray = match leaf {
            Leaf::Empty => return Verdict::Closed,
            Leaf::Open => None,
            Leaf::Unbounded(proposal) => self
                .model
                .polyhedron(&node.pattern)
                .and_then(|domain| prove_unbounded(self.model, &domain, proposal, slabs, run)),
        };
        self.best.ray = self.best.ray.or(ray);
        Verdict::Open(node.bound)
    }

    /// Raises the node's bound by the `proof`, and looks for a better point near its minimizer. Tells whether
    /// the pairs hold there.
    fn take(&mut self, node: &mut Node, proof: &Proof, relaxation: &Relaxation) -> bool {
        let Proof::Bound { x, bound } = proof else { return false };
        let pairs = &self.model.pairs;
        node.bound =
            node.bound.max(relaxation.certain(*bound, &(x - &self.model.origin), self.unit));
        let holds = worst_pair(pairs, &node.pattern, x).is_none_or(|worst| worst.1 == 0.0);
        if node.bound < self.best.judge.cutoff() && holds {
            self.best.judge.offer(x, &nearest_pattern(pairs, x));
        } else if node.bound < self.best.judge.cutoff() && self.rounds {
            self.round(x);
        }
        holds
    }

    fn round(&mut self, relaxed: &Array1<f64>) {
        let run = self.run;
        let suggested = self.best.judge.suggest(relaxed);
        if let Some(program) = self.model.program(run) {
            program.round(suggested.as_ref().unwrap_or(relaxed), &mut self.best.judge, self.tried);
        } else if let Some(w) = suggested {
            self.best.judge.offer(&w, &nearest_pattern(&self.model.pairs, &w));
        }
        if self.tried.len() > MAX_TRIED {
            self.tried.clear();
        }
    }
}
