//! All trips on their routes, and what follows from that.

use crate::check::Checked;
use crate::costs::{Road, Roads};
use crate::problem::Origin;
use crate::routes::{self, ROOT, Routes};
use crate::tree::Tree;
use crate::{Costs, Link, Problem, RightOfWay};
use std::sync::Arc;

/// A way from an origin to a destination that is in use.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// The number of the node where it begins.
    pub origin: u64,
    /// The number of the node where it ends.
    pub destination: u64,
    /// The position among the network's classes.
    pub class: usize,
    /// In vehicles. Above 0.
    pub flow: f64,
    /// What one vehicle pays on its links and turns, without the added [tolls](Traffic::tolls).
    pub cost: f64,
    /// Positions among the network's links, from the origin on.
    pub links: Vec<usize>,
}

/// Flows that carry all trips. Its slices have an entry for each link, in the network's order.
#[derive(Clone, Debug)]
pub struct Traffic {
    problem: Problem,
    /// Shared between clones, since they are most of its memory.
    routes: Arc<[Routes]>,
    /// For each link of the graph, so the passages through nodes follow the network's links. Flows are in cars.
    flows: Vec<f64>,
    flows_by_class: Vec<Vec<f64>>,
    times: Vec<f64>,
    costs: Vec<f64>,
    saturations: Vec<f64>,
    pub(crate) tolls: Option<Vec<f64>>,
    pub(crate) gap: Option<f64>,
    pub(crate) pair_gap: Option<f64>,
    class_gaps: Option<Vec<f64>>,
}

impl Traffic {
    /// Under costs of which the time is not known apart.
    pub(crate) fn new(problem: &Problem, routes: Vec<Routes>, costs: &dyn Costs) -> Self {
        let (flows, flows_by_class) = problem.flows(&routes);
        let costs: Vec<f64> = (0..flows.len()).map(|link| costs.cost(link, &flows)).collect();
        Self {
            problem: problem.clone(),
            routes: routes.into(),
            saturations: saturations(problem, &problem.network().roads, &flows),
            flows,
            flows_by_class,
            times: costs.clone(),
            costs,
            tolls: None,
            gap: None,
            pair_gap: None,
            class_gaps: None,
        }
    }

    pub(crate) fn on_roads(problem: &Problem, routes: Vec<Routes>, roads: &Roads) -> Self {
        let traffic = Self::new(problem, routes, roads);
        let times = (0..traffic.flows.len()).map(|link| roads.time(link, &traffic.flows)).collect();
        Self { times, saturations: saturations(problem, roads, &traffic.flows), ..traffic }
    }

    /// Takes its gaps from the last check.
    pub(crate) fn note(&mut self, checked: &Checked) {
        (self.gap, self.pair_gap) = (Some(checked.gap()), Some(checked.savings.pair_gap));
        self.class_gaps = Some(checked.gaps.clone());
    }

    /// Adds the tolls under which the flows of a system optimum are an equilibrium.
    pub(crate) fn with_marginal_tolls(self, roads: &Roads) -> Self {
        let tolls = (0..self.flows.len()).map(|link| roads.marginal_toll(link, &self.flows));
        Self { tolls: Some(tolls.collect()), ..self }
    }

    /// Beckmann's objective on `roads`, with flows in cars.
    pub(crate) fn beckmann(&self, roads: &Roads) -> Option<f64> {
        let fleets = self.problem.network().fleets.iter().zip(&self.flows_by_class);
        let surcharges: f64 = fleets.map(|(fleet, flows)| total(flows, &fleet.surcharges)).sum();
        Some(roads.beckmann(&self.flows)? + surcharges)
    }

    fn on_links<'a>(&self, values: &'a [f64]) -> &'a [f64] {
        &values[..self.problem.network().links().len()]
    }

    /// The network and the trips.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The flow on each link in cars, without its preload. On links of constant cost, other equilibria may have
    /// other flows.
    pub fn flows(&self) -> &[f64] {
        self.on_links(&self.flows)
    }

    /// The vehicles of the class at this position on each link. Where classes have the same choice, other
    /// equilibria may split a link's flow otherwise.
    pub fn class_flows(&self, class: usize) -> Vec<f64> {
        let pce = self.problem.network().fleets[class].pce;
        self.on_links(&self.flows_by_class[class]).iter().map(|flow| flow / pce).collect()
    }

    /// Flow and preload over the capacity for all hours. It is NaN for a link without a capacity.
    pub fn saturations(&self) -> &[f64] {
        &self.saturations
    }

    /// The travel times. Under [`Costs`] of your own, they are those costs.
    pub fn times(&self) -> &[f64] {
        self.on_links(&self.times)
    }

    /// The times, plus what the rules charge for the links' own tolls and lengths. Where classes pay
    /// differently, it is the least that any pays.
    pub fn costs(&self) -> &[f64] {
        self.on_links(&self.costs)
    }

    /// The same for the class at this position. It is infinite on a link that the class may not use.
    pub fn class_costs(&self, class: usize) -> Vec<f64> {
        let fleet = &self.problem.network().fleets[class];
        let if_open = |(link, &cost): (usize, &f64)| {
            if fleet.graph.is_open(link) { cost } else { f64::INFINITY }
        };
        fleet.paid(self.costs()).iter().enumerate().map(if_open).collect()
    }

    /// What drivers pay on top of [`costs`](Self::costs), in units of time: the marginal tolls of a system
    /// optimum, or those of a design.
    pub fn tolls(&self) -> Option<&[f64]> {
        self.tolls.as_deref().map(|tolls| self.on_links(tolls))
    }

    /// The share of what all trips pay, tolls included, that they would save on the cheapest routes. It is
    /// 0 at an equilibrium, and `None` if it was not found. With classes, it is the greatest of theirs.
    pub fn gap(&self) -> Option<f64> {
        self.gap
    }

    /// The [gap](Self::gap) of each class, if the last check was made.
    pub fn class_gaps(&self) -> Option<&[f64]> {
        self.class_gaps.as_deref()
    }

    /// The greatest share of its time that a detour would save, over all routes in use of all pairs. A
    /// detour is a part of a route between leaving a shortest path and joining it again, so neither other
    /// trips nor links that both share can hide it. `None` if it was not found.
    pub fn pair_gap(&self) -> Option<f64> {
        self.pair_gap
    }

    /// What all vehicles pay on links and turns.
    pub fn total_cost(&self) -> f64 {
        let fleets = self.problem.network().fleets.iter().zip(&self.flows_by_class);
        fleets.map(|(fleet, flows)| total(flows, &fleet.paid(&self.costs)) / fleet.pce).sum()
    }

    /// The time that all vehicles take on links and turns.
    pub fn total_time(&self) -> f64 {
        (0..self.flows_by_class.len()).map(|class| self.class_time(class)).sum()
    }

    /// The same for the class at this position.
    pub fn class_time(&self, class: usize) -> f64 {
        total(&self.flows_by_class[class], &self.times) / self.problem.network().fleets[class].pce
    }

    /// The routes in use, by ascending class, origin and destination. Many sets of routes give the same flows
    /// on the links, and this is one.
    pub fn routes(&self) -> impl Iterator<Item = Route> {
        self.problem.origins.iter().zip(&*self.routes).flat_map(move |(origin, own)| {
            let used = own.routes.iter().filter(|route| route.flow > 0.0);
            used.map(move |route| self.describe(origin, own, route))
        })
    }

    fn describe(&self, origin: &Origin, own: &Routes, route: &routes::Route) -> Route {
        let network = self.problem.network();
        let fleet = &network.fleets[origin.class];
        let mut links: Vec<usize> =
            own.links_back(route.last_step, ROOT).map(|k| k as usize).collect();
        links.reverse();
        let paid = |&link: &usize| self.costs[link] + fleet.surcharges.get(link).unwrap_or(&0.0);
        let cost = links.iter().map(paid).sum();
        links.retain(|&link| link < network.links().len());
        Route {
            origin: network.graph.number_of(origin.node),
            destination: network.graph.number_of(origin.pairs[route.pair as usize].destination),
            class: origin.class,
            flow: route.flow / fleet.pce,
            cost,
            links,
        }
    }

    /// The cost of the cheapest route, tolls included, from the node `origin` to each of the
    /// `destinations`. It is infinite where no route leads, and NaN if a link's cost is negative or NaN.
    pub fn costs_from(&self, origin: u64, destinations: &[u64]) -> Vec<f64> {
        self.class_costs_from(0, origin, destinations)
    }

    /// The same for the class at this position, where [`costs_from`](Self::costs_from) is for the first.
    pub fn class_costs_from(&self, class: usize, origin: u64, destinations: &[u64]) -> Vec<f64> {
        let fleet = &self.problem.network().fleets[class];
        let mut paid = fleet.paid(&self.costs).into_owned();
        paid.iter_mut().zip(self.tolls.iter().flatten()).for_each(|(cost, toll)| *cost += toll);
        if !paid.iter().all(|&cost| cost >= 0.0) {
            return vec![f64::NAN; destinations.len()];
        }
        let graph = &fleet.graph;
        let mut tree = Tree::new(graph, &paid);
        if let Some(node) = graph.node(origin) {
            tree.grow(node);
        }
        let cost = |&destination: &u64| match graph.node(destination) {
            _ if destination == origin => 0.0,
            Some(node) => tree.distance(graph.end(node)),
            None => f64::INFINITY,
        };
        destinations.iter().map(cost).collect()
    }
}

/// The sum of flow times value.
pub(crate) fn total(flows: &[f64], values: &[f64]) -> f64 {
    flows.iter().zip(values).fold(0.0, |sum, (flow, value)| sum + flow * value)
}

fn saturations(problem: &Problem, roads: &Roads, flows: &[f64]) -> Vec<f64> {
    let links = problem.network().links().iter().zip(&roads.roads).zip(flows);
    let of_link = |((link, road), &flow): ((&Link, &Road), &f64)| {
        let has_capacity = link.capacity > 0.0 || road.right_of_way == RightOfWay::Yield;
        if has_capacity { road.saturation(flow) } else { f64::NAN }
    };
    links.map(of_link).collect()
}
