//! A network with its trips.

use crate::error::require_amount;
use crate::graph::Graph;
use crate::{InputError, Item, MAX_ORIGINS_TIMES_LINKS, MAX_PAIRS, Network};
use std::sync::Arc;

/// How many vehicles go from one node to another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trips {
    /// The number of the node where they begin.
    pub origin: u64,
    /// The number of the node where they end.
    pub destination: u64,
    /// It need not be whole.
    pub count: f64,
}

impl Trips {
    /// `count` trips from `origin` to `destination`.
    pub fn new(origin: u64, destination: u64, count: f64) -> Self {
        Self { origin, destination, count }
    }
}

/// A node where trips begin, and where they go.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub(crate) node: usize,
    pub(crate) pairs: Vec<Pair>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    pub(crate) destination: usize,
    pub(crate) trips: f64,
}

/// A network, and trips that all have a route on it. Clones share their data.
#[derive(Clone, Debug)]
pub struct Problem {
    network: Arc<Network>,
    pub(crate) origins: Arc<[Origin]>,
    trips_within_zones: f64,
}

/// Trips between two different nodes, with their position in the input.
struct Entry {
    origin: u32,
    destination: u32,
    position: usize,
}

impl Problem {
    /// Checks that the trips' nodes are in the network, and that routes join them. Entries for the same pair
    /// add up. An entry of 0 trips may name any nodes.
    pub fn new(network: Network, trips: &[Trips]) -> Result<Self, InputError> {
        let graph = &network.graph;
        let mut entries = entries(graph, trips)?;
        entries.sort_by_key(|entry| (entry.origin, entry.destination));
        let by_origin = || entries.chunk_by(|a, b| a.origin == b.origin);
        check_size(entries.len(), by_origin().count(), graph.n_links())?;
        let origins =
            by_origin().map(|entries| origin(graph, entries, trips)).collect::<Result<_, _>>()?;
        let within_zones = trips.iter().filter(|entry| entry.origin == entry.destination);
        let trips_within_zones = within_zones.fold(0.0, |sum, entry| sum + entry.count);
        Ok(Self { network: Arc::new(network), origins, trips_within_zones })
    }

    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The trips that use the network, one entry for each pair, by ascending origin and destination.
    pub fn trips(&self) -> impl Iterator<Item = Trips> {
        let numbers = self.network.nodes();
        self.origins.iter().flat_map(move |origin| {
            let from = numbers[origin.node];
            let pairs = origin.pairs.iter();
            pairs.map(move |pair| Trips::new(from, numbers[pair.destination], pair.trips))
        })
    }

    /// The trips that end at the node where they begin, and so use no link.
    pub fn trips_within_zones(&self) -> f64 {
        self.trips_within_zones
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.network.graph
    }
}

fn entries(graph: &Graph, trips: &[Trips]) -> Result<Vec<Entry>, InputError> {
    let mut entries = Vec::new();
    for (position, given) in trips.iter().enumerate() {
        let refuse = |cause: String| InputError::new(Item::Trips(position), cause);
        require_amount("the number of trips", given.count).map_err(refuse)?;
        if given.count == 0.0 {
            continue;
        }
        let node = |role: &str, number: u64| match graph.node(number) {
            Some(node) => Ok(node as u32),
            None => Err(refuse(format!("the {role} {number} is not a node of any link"))),
        };
        let origin = node("origin", given.origin)?;
        let destination = node("destination", given.destination)?;
        if origin != destination {
            entries.push(Entry { origin, destination, position });
        }
    }
    Ok(entries)
}

fn check_size(n_pairs: usize, n_origins: usize, n_links: usize) -> Result<(), InputError> {
    if n_pairs > MAX_PAIRS {
        let cause = format!("at most {MAX_PAIRS} pairs may have trips, not {n_pairs}");
        return Err(InputError::general(cause));
    }
    if n_origins as u64 * n_links as u64 > MAX_ORIGINS_TIMES_LINKS {
        return Err(InputError::general(format!(
            "{n_origins} origins times {n_links} links is past the limit of {MAX_ORIGINS_TIMES_LINKS}"
        )));
    }
    Ok(())
}

/// From the `entries` of one origin, which are sorted by destination.
fn origin(graph: &Graph, entries: &[Entry], trips: &[Trips]) -> Result<Origin, InputError> {
    let node = entries[0].origin as usize;
    let is_reached = graph.reachable(node);
    if let Some(lost) = entries.iter().find(|entry| !is_reached[entry.destination as usize]) {
        let Trips { origin, destination, count } = trips[lost.position];
        let rule = if graph.is_thru(0) { "" } else { " without passing through a zone" };
        let cause = format!(
            "no route leads from {origin} to {destination}{rule}, but {count} trips go there"
        );
        return Err(InputError::new(Item::Trips(lost.position), cause));
    }
    let pair = |repeats: &[Entry]| Pair {
        destination: repeats[0].destination as usize,
        trips: repeats.iter().map(|entry| trips[entry.position].count).sum(),
    };
    let pairs = entries.chunk_by(|a, b| a.destination == b.destination).map(pair).collect();
    Ok(Origin { node, pairs })
}
