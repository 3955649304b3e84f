//! All trips on their routes, and what follows from that.

use crate::costs::Roads;
use crate::routes::{ROOT, Routes, link_flows};
use crate::tree::Tree;
use crate::{Costs, Problem};
use std::sync::Arc;

/// A way from an origin to a destination that is in use.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// The number of the node where it begins.
    pub origin: u64,
    /// The number of the node where it ends.
    pub destination: u64,
    /// Above 0.
    pub flow: f64,
    /// Positions among the network's links, from the origin on.
    pub links: Vec<usize>,
}

/// Flows that carry all trips. Its slices have an entry for each link, in the network's order.
#[derive(Clone, Debug)]
pub struct Traffic {
    problem: Problem,
    /// Shared between clones, since they are most of its memory.
    routes: Arc<[Routes]>,
    flows: Vec<f64>,
    times: Vec<f64>,
    costs: Vec<f64>,
    pub(crate) tolls: Option<Vec<f64>>,
    pub(crate) gap: Option<f64>,
    pub(crate) pair_gap: Option<f64>,
}

impl Traffic {
    /// Under costs of which the time is not known apart.
    pub(crate) fn new(problem: &Problem, routes: Vec<Routes>, costs: &dyn Costs) -> Self {
        let flows = link_flows(&routes, problem.graph().n_links());
        let costs: Vec<f64> = (0..flows.len()).map(|link| costs.cost(link, &flows)).collect();
        let times = costs.clone();
        Self {
            problem: problem.clone(),
            routes: routes.into(),
            flows,
            times,
            costs,
            tolls: None,
            gap: None,
            pair_gap: None,
        }
    }

    pub(crate) fn on_roads(problem: &Problem, routes: Vec<Routes>, roads: &Roads) -> Self {
        let traffic = Self::new(problem, routes, roads);
        let times = (0..traffic.flows.len()).map(|link| roads.time(link, &traffic.flows)).collect();
        Self { times, ..traffic }
    }

    /// The network and the trips.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The vehicles on each link. On links of constant cost, other equilibria may have other flows.
    pub fn flows(&self) -> &[f64] {
        &self.flows
    }

    /// The travel times. Under [`Costs`] of your own, they are those costs.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The times, plus what the rules charge for the links' own tolls and lengths.
    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    /// What drivers pay on top of [`costs`](Self::costs), in units of time: the marginal tolls of a system
    /// optimum, or those of a design.
    pub fn tolls(&self) -> Option<&[f64]> {
        self.tolls.as_deref()
    }

    /// The share of what all trips pay, tolls included, that they would save on the cheapest routes. It is
    /// 0 at an equilibrium, and `None` if it was not found.
    pub fn gap(&self) -> Option<f64> {
        self.gap
    }

    /// The greatest share of its time that a detour would save, over all routes in use of all pairs. A
    /// detour is a part of a route between leaving a shortest path and joining it again, so neither other
    /// trips nor links that both share can hide it. `None` if it was not found.
    pub fn pair_gap(&self) -> Option<f64> {
        self.pair_gap
    }

    /// The sum of flow times cost.
    pub fn total_cost(&self) -> f64 {
        self.total(&self.costs)
    }

    /// The sum of flow times time.
    pub fn total_time(&self) -> f64 {
        self.total(&self.times)
    }

    fn total(&self, values: &[f64]) -> f64 {
        self.flows.iter().zip(values).fold(0.0, |sum, (flow, value)| sum + flow * value)
    }

    /// The routes in use, by ascending origin and destination. Many sets of routes give the same flows on
    /// the links, and this is one.
    pub fn routes(&self) -> impl Iterator<Item = Route> {
        let numbers = self.problem.network().nodes();
        self.problem.origins.iter().zip(&*self.routes).flat_map(move |(origin, own)| {
            own.routes.iter().filter(|route| route.flow > 0.0).map(move |route| {
                let backwards = own.links_back(route.last_step, ROOT);
                let mut links: Vec<usize> = backwards.map(|link| link as usize).collect();
                links.reverse();
                let destination = numbers[origin.pairs[route.pair as usize].destination];
                Route { origin: numbers[origin.node], destination, flow: route.flow, links }
            })
        })
    }

    /// The cost of the cheapest route, tolls included, from the node `origin` to each of the
    /// `destinations`. It is infinite where no route leads, and NaN if a link's cost is negative or NaN.
    pub fn costs_from(&self, origin: u64, destinations: &[u64]) -> Vec<f64> {
        let toll = |link: usize| self.tolls.as_ref().map_or(0.0, |tolls| tolls[link]);
        let paid: Vec<f64> =
            (0..self.costs.len()).map(|link| self.costs[link] + toll(link)).collect();
        if !paid.iter().all(|&cost| cost >= 0.0) {
            return vec![f64::NAN; destinations.len()];
        }
        let graph = self.problem.graph();
        let mut tree = Tree::new(graph, &paid);
        if let Some(node) = graph.node(origin) {
            tree.grow(node);
        }
        let cost = |&destination: &u64| match graph.node(destination) {
            _ if destination == origin => 0.0,
            Some(node) => tree.distance(node),
            None => f64::INFINITY,
        };
        destinations.iter().map(cost).collect()
    }
}
