//! Algorithm 4 of the report: do two level sets meet within the domain?

use crate::LevelSet;
use ndarray::Array1;
use pcmp_lp::{Outcome, Subproblem};
use pcmp_model::scaled::Halfspace;

/// Sets that are still undecided after this many rounds touch, as far as the QPs can tell.
const MAX_ROUNDS: usize = 30;

/// What Algorithm 4 found.
pub(crate) enum Verdict {
    Edge,
    /// With the last points `x̄_i`, `x̄_j` of the two level sets, which face each other.
    NoEdge([Array1<f64>; 2]),
}

/// `Intersection edge(f_i, f_j)`, at two QPs a round.
pub(crate) fn intersection_edge(sets: [&LevelSet; 2], domain: &Subproblem) -> Verdict {
    // Steps 3 and 4 for k = 0, where both polytopes are the whole space.
    let mut iterates = sets.map(|set| set.deepest().to_owned());
    let mut polytopes: [Vec<Halfspace>; 2] = Default::default();
    let mut is_separated = false;
    for _ in 0..MAX_ROUNDS {
        // Each set's point toward the other's iterate lies in the domain, as both ends do.
        let facing = [0, 1].map(|i| sets[i].point_toward(iterates[1 - i].view()));
        if is_separated {
            return Verdict::NoEdge(facing);
        }
        // Steps 5 and 6. An iterate that lies in both sets is itself a facing point.
        if (0..2).any(|i| sets[1 - i].contains(facing[i].view())) {
            return Verdict::Edge;
        }
        for i in 0..2 {
            let j = 1 - i;
            polytopes[j].push(sets[j].tangent(facing[j].view()));
            // Steps 3 and 4, then 7 and 8: P_j holds the level set of f_j, so no point of that
            // set does better on f_i than x_i does.
            match domain.cut_by(polytopes[j].iter().cloned()).minimize(sets[i].piece) {
                Outcome::Solved(x) if sets[i].contains(x.view()) => iterates[i] = x,
                Outcome::Solved(x) => (iterates[i], is_separated) = (x, true),
                Outcome::Infeasible => is_separated = true,
                Outcome::Failed => return Verdict::Edge,
            }
        }
    }
    Verdict::Edge
}
