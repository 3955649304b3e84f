//! The result of a design.

use crate::Traffic;
use pcmp_model::{Status, Stop};
use std::time::Duration;

/// A design whose equilibrium has passed the last check.
#[derive(Clone, Debug)]
pub(super) struct Confirmed {
    pub(super) amounts: Vec<f64>,
    pub(super) investment: f64,
    pub(super) traffic: Traffic,
}

impl Confirmed {
    pub(super) fn objective(&self) -> f64 {
        self.traffic.total_time() + self.investment
    }
}

/// What [`solve`](super::solve) returns.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) status: Status,
    pub(super) best: Option<Confirmed>,
    pub(super) baseline: Option<f64>,
    pub(super) bound: Option<f64>,
    pub(super) gap: Option<f64>,
    pub(super) stop: Option<Stop>,
    pub(super) message: Option<String>,
    pub(super) n_evaluations: u64,
    pub(super) elapsed: Duration,
}

impl Solution {
    /// `Optimal` where the bound closes the gap, and otherwise `Feasible`. Without a confirmed equilibrium
    /// it is `Limit` or `Failed`. A design that beats the bound is a contradiction, and `Failed`.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The amount of each measure.
    pub fn amounts(&self) -> Option<&[f64]> {
        self.best.as_ref().map(|best| &best.amounts[..])
    }

    /// The equilibrium under those amounts.
    pub fn traffic(&self) -> Option<&Traffic> {
        self.best.as_ref().map(|best| &best.traffic)
    }

    /// Its total time, plus the investment.
    pub fn objective(&self) -> Option<f64> {
        self.best.as_ref().map(Confirmed::objective)
    }

    /// The investment alone.
    pub fn investment(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.investment)
    }

    /// The objective with every measure at its lower bound.
    pub fn baseline(&self) -> Option<f64> {
        self.baseline
    }

    /// A proved lower bound: the system optimum, with the capacities that suit it best.
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// `(objective - bound) / (baseline - bound)`: the share of the greatest possible saving that is still
    /// open. The divisor is at least the least delay on a link, and at most the objective.
    pub fn gap(&self) -> Option<f64> {
        self.gap
    }

    /// The limit that ended the solve, if one did.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    /// Why the status is not `Optimal`.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// How many designs had their equilibrium sought.
    pub fn evaluations(&self) -> u64 {
        self.n_evaluations
    }

    /// The wall time of the solve.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}
