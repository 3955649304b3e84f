//! What a link costs at given flows.

mod delay;
mod marginal;
mod own;
mod roads;

pub(crate) use marginal::Marginal;
pub(crate) use own::WithTurns;
pub(crate) use roads::{Road, Roads};

/// Link costs that may depend on the flows of other links, for [`solve_with`](crate::solve_with).
///
/// Links are positions among the network's, and `flows` has an entry of at least 0 for each. The costs need
/// not be monotone, but must be continuous, finite and at least 0. Flows are in cars, of all classes together. The
/// penalties of turns are added, and so is what a class is charged on a link beyond the class that pays least.
pub trait Costs: Send + Sync {
    /// The cost of `link`.
    fn cost(&self, link: usize, flows: &[f64]) -> f64;

    /// The derivative of that cost by the flow on `by`, which is `link` itself or one of its
    /// [`influences`](Self::influences). It only steers the search: a status never rests on it.
    fn slope(&self, link: usize, by: usize, flows: &[f64]) -> f64;

    /// The other links whose flows the cost of `link` depends on.
    fn influences(&self, _link: usize) -> Vec<usize> {
        Vec::new()
    }

    /// The part of the cost that is no travel time and does not depend on flows, such as a toll. The
    /// [pair gap](crate::Traffic::pair_gap) is a share of the rest, so a large charge does not loosen it.
    fn charge(&self, _link: usize) -> f64 {
        0.0
    }

    /// The cost, and its slope by the link's own flow, for costs that find both faster at once.
    fn cost_and_slope(&self, link: usize, flows: &[f64]) -> (f64, f64) {
        (self.cost(link, flows), self.slope(link, link, flows))
    }
}
