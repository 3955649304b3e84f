//! The costs of a network's own links and rules.

use super::Costs;
use super::delay::{Curve, Delay};
use crate::graph::{Graph, Passage};
use crate::lists::Lists;
use crate::{DelayFunction, Link, RightOfWay, Rules};

/// One link of the graph, with the rules applied.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Road {
    pub(crate) free_time: f64,
    /// Tolls and distance, in units of time.
    pub(crate) charge: f64,
    /// For all hours together. Above 0.
    pub(crate) capacity: f64,
    pub(crate) preload: f64,
    pub(crate) delay: Delay,
    /// The node that it leads into.
    junction: u32,
    pub(crate) right_of_way: RightOfWay,
}

impl Road {
    fn new(link: &Link, junction: usize, charge: f64, rules: &Rules) -> Self {
        let (right_of_way, capacity, delay) = match (link.right_of_way, rules.yield_capacity) {
            (RightOfWay::Yield, Some(capacity)) => (RightOfWay::Yield, capacity, Delay::Wait),
            (own, junctions) => (
                if junctions.is_some() { own } else { RightOfWay::Apart },
                // Only a link whose capacity does not matter can have none.
                if link.capacity > 0.0 { link.capacity } else { 1.0 },
                match link.function {
                    DelayFunction::Bpr => Delay::power(link.free_time * link.b, link.power),
                    DelayFunction::Conical => {
                        Delay::Conical { scale: link.free_time, alpha: link.b }
                    }
                },
            ),
        };
        Self {
            free_time: link.free_time,
            charge,
            capacity: rules.hours * capacity,
            preload: link.preload,
            delay,
            junction: junction as u32,
            right_of_way,
        }
    }

    fn of_passage(passage: &Passage) -> Self {
        Self {
            free_time: passage.penalty,
            charge: 0.0,
            capacity: 1.0,
            preload: 0.0,
            delay: Delay::Constant(0.0),
            junction: 0,
            right_of_way: RightOfWay::Apart,
        }
    }

    #[inline(always)]
    pub(crate) fn saturation(&self, flow: f64) -> f64 {
        (flow + self.preload) / self.capacity
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Roads {
    pub(crate) roads: Vec<Road>,
    pub(crate) hours: f64,
    /// For each node, the links into it that have priority, and those that yield.
    pub(super) priority: Lists,
    pub(super) yielding: Lists,
}

impl Roads {
    pub(crate) fn new(
        (links, rules): (&[Link], &Rules),
        (graph, passages): (&Graph, &[Passage]),
        charges: &[f64],
    ) -> Self {
        let road = |k: usize| Road::new(&links[k], graph.node_of(graph.head(k)), charges[k], rules);
        let roads: Vec<Road> =
            (0..links.len()).map(road).chain(passages.iter().map(Road::of_passage)).collect();
        let by_junction = |kind: RightOfWay| {
            let own = roads.iter().enumerate().filter(|(_, road)| road.right_of_way == kind);
            Lists::grouped(
                graph.numbers().len(),
                own.map(|(link, road)| (road.junction as usize, link)),
            )
        };
        let priority = by_junction(RightOfWay::Priority);
        let yielding = by_junction(RightOfWay::Yield);
        Self { roads, hours: rules.hours, priority, yielding }
    }

    /// Whether no link's cost depends on another's flow.
    pub(crate) fn is_separable(&self) -> bool {
        (0..self.roads.len()).all(|link| self.ahead_of(link).is_empty())
    }

    /// The links that `link` waits for.
    #[inline]
    pub(super) fn ahead_of(&self, link: usize) -> &[u32] {
        let road = &self.roads[link];
        if road.right_of_way == RightOfWay::Yield {
            self.priority.get(road.junction as usize)
        } else {
            &[]
        }
    }

    /// The links that wait for `link`.
    pub(super) fn behind(&self, link: usize) -> &[u32] {
        let road = &self.roads[link];
        if road.right_of_way == RightOfWay::Priority {
            self.yielding.get(road.junction as usize)
        } else {
            &[]
        }
    }

    #[inline(always)]
    pub(super) fn delay(&self, link: usize, flows: &[f64]) -> Curve {
        let saturation = |link: usize| self.roads[link].saturation(flows[link]);
        let crossing: f64 =
            self.ahead_of(link).iter().map(|&other| saturation(other as usize)).sum();
        self.roads[link].delay.at(saturation(link) + crossing)
    }

    /// The same links, with none delaying another, and with time as their only cost.
    pub(crate) fn uncoupled(&self) -> Self {
        let apart = |road: &Road| Road { charge: 0.0, right_of_way: RightOfWay::Apart, ..*road };
        Self { roads: self.roads.iter().map(apart).collect(), ..self.clone() }
    }

    /// Beckmann's objective, which an equilibrium minimizes: the sum of the costs' integrals. Priority
    /// junctions have none.
    pub(crate) fn beckmann(&self, flows: &[f64]) -> Option<f64> {
        let integral = |(road, &flow): (&Road, &f64)| {
            let delay = road.delay.integral(flow, road.preload, road.capacity)?;
            Some(flow * (road.free_time + road.charge) + delay)
        };
        self.roads.iter().zip(flows).map(integral).sum()
    }

    /// The cost without tolls and distance.
    pub(crate) fn time(&self, link: usize, flows: &[f64]) -> f64 {
        self.roads[link].free_time + self.delay(link, flows).value
    }
}

impl Costs for Roads {
    fn cost(&self, link: usize, flows: &[f64]) -> f64 {
        self.cost_and_slope(link, flows).0
    }

    fn slope(&self, link: usize, by: usize, flows: &[f64]) -> f64 {
        self.delay(link, flows).slope / self.roads[by].capacity
    }

    fn influences(&self, link: usize) -> Vec<usize> {
        self.ahead_of(link).iter().map(|&other| other as usize).collect()
    }

    fn charge(&self, link: usize) -> f64 {
        self.roads[link].charge
    }

    fn cost_and_slope(&self, link: usize, flows: &[f64]) -> (f64, f64) {
        let road = &self.roads[link];
        let delay = self.delay(link, flows);
        (road.free_time + road.charge + delay.value, delay.slope / road.capacity)
    }
}
