//! The result of an assignment.

use crate::Traffic;
use pcmp_model::{Status, Stop};
use std::time::Duration;

/// What [`solve`](crate::solve) and its siblings return.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) traffic: Option<Traffic>,
    pub(crate) objective: Option<f64>,
    pub(crate) stop: Option<Stop>,
    pub(crate) message: Option<String>,
    pub(crate) history: Vec<f64>,
    pub(crate) elapsed: Duration,
}

impl Solution {
    /// `Solved` if the flows carry all trips and fresh shortest paths confirm both gaps. Otherwise `Limit`
    /// or `Failed`.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The equilibrium, or else the flows with the least gap. `None` if the solve ended before all trips
    /// had a route.
    pub fn traffic(&self) -> Option<&Traffic> {
        self.traffic.as_ref()
    }

    /// What the flows minimize: the total cost for a system optimum, and Beckmann's sum of the costs'
    /// integrals for an equilibrium. An equilibrium with junctions or costs of your own has none.
    pub fn objective(&self) -> Option<f64> {
        self.objective
    }

    /// The limit that ended the solve, if one did.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    /// Why the status is not `Solved`, or what it leaves open.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// The gap at the start of each round. A round finds the shortest paths from every origin once.
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// The wall time of the solve.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}
