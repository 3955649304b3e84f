//! What one more vehicle on a link costs everyone. An equilibrium of these costs is a system optimum.

use super::delay::Curve;
use super::{Costs, Roads};
use std::sync::Arc;

pub(crate) struct Marginal(pub(crate) Arc<Roads>);

impl Roads {
    /// The delay that one more vehicle on `link` causes to all others.
    pub(crate) fn marginal_toll(&self, link: usize, flows: &[f64]) -> f64 {
        self.sum_over_delayed(link, flows, |flow, delay| flow * delay.slope)
    }

    /// The sum of `term(flow, delay)` over the links in use that `link` delays, itself included, over its
    /// capacity.
    fn sum_over_delayed(&self, link: usize, flows: &[f64], term: fn(f64, Curve) -> f64) -> f64 {
        let delayed = self.behind(link).iter().map(|&other| other as usize).chain([link]);
        let used = delayed.filter(|&other| flows[other] > 0.0);
        let sum = used.fold(0.0, |sum, other| sum + term(flows[other], self.delay(other, flows)));
        sum / self.roads[link].capacity
    }
}

/// The flow times the delay's second derivative.
fn bending(flow: f64, delay: Curve) -> f64 {
    flow * delay.slope * delay.bend
}

impl Costs for Marginal {
    fn cost(&self, link: usize, flows: &[f64]) -> f64 {
        self.0.cost(link, flows) + self.0.marginal_toll(link, flows)
    }

    /// An entry of the total cost's Hessian.
    fn slope(&self, link: usize, by: usize, flows: &[f64]) -> f64 {
        let roads = &self.0;
        let capacity = |link: usize| roads.roads[link].capacity;
        if link == by {
            let bend = roads.sum_over_delayed(link, flows, bending) / capacity(link);
            return 2.0 * roads.slope(link, link, flows) + bend;
        }
        let bend_of = |waiting: usize| {
            bending(flows[waiting], roads.delay(waiting, flows)) / (capacity(link) * capacity(by))
        };
        match (roads.ahead_of(link), roads.ahead_of(by)) {
            ([], []) => roads.behind(link).iter().map(|&other| bend_of(other as usize)).sum(),
            ([], _) => roads.slope(by, link, flows) + bend_of(by),
            _ => roads.slope(link, by, flows) + bend_of(link),
        }
    }

    fn charge(&self, link: usize) -> f64 {
        self.0.charge(link)
    }

    fn influences(&self, link: usize) -> Vec<usize> {
        let roads = &self.0;
        let behind = roads.behind(link);
        // Links with priority meet in the delay of those that wait for them all.
        let beside = behind.first().map_or(&[][..], |&waiting| roads.ahead_of(waiting as usize));
        let all = roads.ahead_of(link).iter().chain(behind).chain(beside);
        all.map(|&other| other as usize).filter(|&other| other != link).collect()
    }
}
