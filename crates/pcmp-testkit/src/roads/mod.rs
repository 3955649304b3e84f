//! Seeded road networks as plain data, with their own costs, routes and gap.

mod generate;

use ndarray::{Array1, ArrayView1};
use pcmp_model::Domain;
use std::fmt::Write;
use vip_model::Function;

/// A link, as a TNTP file has it.
#[derive(Clone, Copy, Debug)]
pub struct Road {
    /// Its tail and head. Nodes are counted from 1.
    pub ends: [usize; 2],
    /// The flow at which the delay is `b` times the free time.
    pub capacity: f64,
    /// Its time when empty.
    pub free_time: f64,
    /// See `capacity`.
    pub b: f64,
    /// Of flow over capacity.
    pub power: f64,
    /// Whether it yields at a junction.
    pub yields: bool,
}

/// A network with its trips.
#[derive(Clone, Debug)]
pub struct Roads {
    /// The links.
    pub links: Vec<Road>,
    /// The highest node.
    pub n_nodes: usize,
    /// Trips begin and end at nodes up to this one.
    pub n_zones: usize,
    /// No route passes through a node below it.
    pub first_thru_node: usize,
    /// Origin, destination and count, by ascending origin.
    pub trips: Vec<(usize, usize, f64)>,
    /// The capacity of links that yield, if nodes are priority junctions.
    pub yield_capacity: Option<f64>,
}

impl Roads {
    /// Each link's time.
    pub fn times(&self, flows: &[f64]) -> Vec<f64> {
        let mut crossing = vec![0.0; self.n_nodes + 1];
        for (link, flow) in self.links.iter().zip(flows).filter(|(link, _)| !link.yields) {
            crossing[link.ends[1]] += flow / link.capacity;
        }
        let time = |(link, &flow): (&Road, &f64)| match self.yield_capacity {
            Some(capacity) if link.yields => {
                let z = 0.8 * (flow / capacity + crossing[link.ends[1]] - 1.0);
                link.free_time + 5.0 * if z > 40.0 { z } else { z.exp().ln_1p() }
            }
            _ => link.free_time * (1.0 + link.b * (flow.max(0.0) / link.capacity).powf(link.power)),
        };
        self.links.iter().zip(flows).map(time).collect()
    }

    /// The least cost to each node, by Bellman and Ford.
    pub fn distances(&self, origin: usize, costs: &[f64]) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.n_nodes + 1];
        distances[origin] = 0.0;
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (&Road { ends: [tail, head], .. }, cost) in self.links.iter().zip(costs) {
                let is_open = tail == origin || tail >= self.first_thru_node;
                if is_open && distances[tail] + cost < distances[head] {
                    distances[head] = distances[tail] + cost;
                    has_changed = true;
                }
            }
        }
        distances
    }

    /// The share of the total cost that shortest paths would save. It panics unless all nodes balance.
    pub fn gap(&self, flows: &[f64], costs: &[f64]) -> f64 {
        let mut surplus = vec![0.0; self.n_nodes + 1];
        let carried =
            self.links.iter().zip(flows).map(|(link, &flow)| (link.ends[0], link.ends[1], -flow));
        for (from, to, amount) in carried.chain(self.trips.iter().copied()) {
            surplus[from] += amount;
            surplus[to] -= amount;
        }
        let all_trips: f64 = self.trips.iter().map(|trips| trips.2).sum();
        assert!(surplus.iter().all(|own| own.abs() <= 1e-12 * all_trips), "{surplus:?}");

        let mut shortest = 0.0;
        for own in self.trips.chunk_by(|a, b| a.0 == b.0) {
            let distances = self.distances(own[0].0, costs);
            shortest += own.iter().map(|&(_, to, count)| count * distances[to]).sum::<f64>();
        }
        let total: f64 = flows.iter().zip(costs).map(|(flow, cost)| flow * cost).sum();
        if total == shortest { 0.0 } else { 1.0 - shortest / total }
    }

    /// Every route without a loop, as the position of its trips and its links.
    pub fn all_routes(&self) -> Vec<(usize, Vec<usize>)> {
        let mut routes = Vec::new();
        for (pair, &(origin, destination, _)) in self.trips.iter().enumerate() {
            let mut open = vec![(vec![origin], Vec::new())];
            while let Some((nodes, links)) = open.pop() {
                let here = nodes[nodes.len() - 1];
                if here == destination {
                    routes.push((pair, links));
                } else if here == origin || here >= self.first_thru_node {
                    for (k, &Road { ends: [tail, head], .. }) in self.links.iter().enumerate() {
                        if tail == here && !nodes.contains(&head) {
                            open.push((
                                [&nodes[..], &[head]].concat(),
                                [&links[..], &[k]].concat(),
                            ));
                        }
                    }
                }
            }
        }
        routes
    }

    /// What the flows on [`all_routes`](Self::all_routes) put on each link.
    pub fn link_flows(&self, routes: &[(usize, Vec<usize>)], x: ArrayView1<f64>) -> Vec<f64> {
        let mut flows = vec![0.0; self.links.len()];
        for ((_, links), flow) in routes.iter().zip(x) {
            links.iter().for_each(|&link| flows[link] += flow);
        }
        flows
    }

    /// The equilibrium of `costs` as a VI in the flows on [`all_routes`](Self::all_routes).
    pub fn on_all_routes(
        &self,
        costs: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
    ) -> vip_model::Problem {
        let routes = self.all_routes();
        let n = routes.len();
        let mut domain = Domain::boxed(Array1::zeros(n), Array1::from_elem(n, f64::INFINITY))
            .expect("ordered bounds");
        for (pair, &(_, _, count)) in self.trips.iter().enumerate() {
            let own = (0..n).filter(|&k| routes[k].0 == pair).map(|k| (k, 1.0));
            domain.add_sparse_row(own, count, count).expect("finite trips");
        }
        let roads = self.clone();
        let operator = Function::new(n, move |x: ArrayView1<f64>| {
            let costs = costs(&roads.link_flows(&routes, x));
            routes.iter().map(|(_, links)| links.iter().map(|&link| costs[link]).sum()).collect()
        });
        vip_model::Problem::new(operator, domain).expect("matching sizes")
    }

    /// The net file and the trips file.
    pub fn to_tntp(&self) -> [String; 2] {
        let zones = format!("<NUMBER OF ZONES> {}\n", self.n_zones);
        let mut net = format!(
            "{zones}<NUMBER OF NODES> {}\n<FIRST THRU NODE> {}\n<NUMBER OF LINKS> {}\n<END OF METADATA>\n",
            self.n_nodes,
            self.first_thru_node,
            self.links.len()
        );
        for Road { ends: [from, to], capacity, free_time, b, power, yields } in &self.links {
            let kind = u8::from(!yields);
            let _ = writeln!(
                net,
                "\t{from}\t{to}\t{capacity}\t0\t{free_time}\t{b}\t{power}\t0\t0\t{kind}\t;"
            );
        }
        let total: f64 = self.trips.iter().map(|trips| trips.2).sum();
        let mut trips = format!("{zones}<TOTAL OD FLOW> {total}\n<END OF METADATA>\n");
        for own in self.trips.chunk_by(|a, b| a.0 == b.0) {
            let _ = writeln!(trips, "Origin {}", own[0].0);
            own.iter().for_each(|(_, to, count)| _ = write!(trips, "{to} : {count}; "));
            trips.push('\n');
        }
        [net, trips]
    }
}
