//! What closes a node: checked multipliers, or else exact arithmetic.

use crate::branch::Program;
use ndarray::Array1;
use pcmp_lp::{Feasibility, Proof, find_point, settle, solve_exactly};
use std::cell::Cell;
use vip_model::State;

/// Exact arithmetic that gives up has taken long, so it is tried no more after this many times.
const MAX_FAILURES: u32 = 3;

/// With more variables, branching on is cheaper than exact arithmetic at an inner node.
const MAX_EXACT_BRANCHING: usize = 24;

#[derive(Clone, Default)]
pub(crate) struct Prover {
    n_failures: Cell<u32>,
}

/// What becomes of a full pattern that its bound does not close.
pub(crate) enum Leaf {
    Empty,
    /// The objective seems to fall without limit, along this ray if one is known.
    Unbounded(Option<Array1<f64>>),
    Open,
}

impl Prover {
    /// Takes note of the failures of a copy.
    pub(crate) fn merge(&self, other: &Self) {
        self.n_failures.update(|count| count.max(other.n_failures.get()));
    }

    /// The `proof` of the multipliers, or an exact one if that says nothing.
    pub(crate) fn mend(&self, program: &Program, pattern: &[State], proof: Proof) -> Proof {
        let is_useless =
            matches!(proof, Proof::Unknown | Proof::Bound { bound: f64::NEG_INFINITY, .. });
        tracing::trace!(is_useless, "multipliers");
        let is_worthwhile =
            program.base.dimension() <= MAX_EXACT_BRANCHING || !pattern.contains(&State::Open);
        (is_useless && is_worthwhile)
            .then(|| self.sharpen(program, pattern))
            .flatten()
            .unwrap_or(proof)
    }

    /// The exact answer, where that is affordable.
    pub(crate) fn sharpen(&self, program: &Program, pattern: &[State]) -> Option<Proof> {
        let domain =
            program.polyhedron(pattern).filter(|_| self.n_failures.get() < MAX_FAILURES)?;
        let proof = solve_exactly(&domain, program.objective, program.origin.view(), program.run);
        tracing::debug!(is_decided = proof != Proof::Unknown, "exact arithmetic");
        self.n_failures.update(|count| count + u32::from(proof == Proof::Unknown));
        Some(proof).filter(|proof| *proof != Proof::Unknown)
    }

    pub(crate) fn settle_leaf(&self, program: &Program, pattern: &[State], proof: &Proof) -> Leaf {
        let Some(domain) = program.polyhedron(pattern) else { return Leaf::Open };
        match (find_point(&domain, program.run), proof) {
            (Feasibility::Empty, _) => Leaf::Empty,
            (found, Proof::Descent(_))
                if !matches!(&found, Feasibility::Point(rough) if settle(&domain, rough.view(), program.run).is_some())
                    && self.sharpen(program, pattern) == Some(Proof::Empty) =>
            {
                Leaf::Empty
            }
            (_, Proof::Descent(ray)) => Leaf::Unbounded(Some(ray.clone())),
            _ => Leaf::Open,
        }
    }
}
