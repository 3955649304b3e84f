//! A network with its trips.

use crate::error::require_amount;
use crate::fleet::Fleet;
use crate::graph::Graph;
use crate::routes::{Routes, link_flows};
use crate::{InputError, Item, MAX_ORIGINS_TIMES_LINKS, MAX_PAIRS, Network};
use std::ops::Range;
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
    /// The position among the network's [classes](Network::classes).
    pub class: usize,
}

impl Trips {
    /// `count` trips of the first class from `origin` to `destination`.
    pub fn new(origin: u64, destination: u64, count: f64) -> Self {
        Self { origin, destination, count, class: 0 }
    }

    /// The same trips, of another class.
    pub fn of_class(self, class: usize) -> Self {
        Self { class, ..self }
    }
}

/// A vertex where the trips of one class begin, and where they go.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub(crate) class: usize,
    pce: f64,
    pub(crate) node: usize,
    pub(crate) pairs: Vec<Pair>,
}

impl Origin {
    /// The trips of one of its pairs, in cars.
    pub(crate) fn flow(&self, pair: &Pair) -> f64 {
        self.pce * pair.trips
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    /// The vertex where the trips end.
    pub(crate) destination: usize,
    trips: f64,
}

/// A network, and trips that all have a route on it. Clones share their data.
#[derive(Clone, Debug)]
pub struct Problem {
    network: Arc<Network>,
    /// By ascending class and node.
    pub(crate) origins: Arc<[Origin]>,
    trips_within_zones: f64,
    unreachable: Arc<[Trips]>,
}

/// Trips between two different nodes, with their position in the input.
struct Entry {
    class: u32,
    origin: u32,
    destination: u32,
    position: u32,
}

impl Problem {
    /// Checks that the trips' nodes are in the network, and that routes join them. Entries for the same pair
    /// and class add up. An entry of 0 trips may name any nodes.
    pub fn new(network: Network, trips: &[Trips]) -> Result<Self, InputError> {
        let (problem, lost) = Self::with_lost(network, trips)?;
        match lost.first() {
            None => Ok(problem),
            Some(&k) => Err(InputError::new(Item::Trips(k), why_lost(&problem.network, trips[k]))),
        }
    }

    /// Like [`new`](Self::new), but trips without a route are left out, and listed as
    /// [`unreachable`](Self::unreachable).
    pub fn skipping_unreachable(network: Network, trips: &[Trips]) -> Result<Self, InputError> {
        let (problem, lost) = Self::with_lost(network, trips)?;
        Ok(Self { unreachable: lost.into_iter().map(|k| trips[k]).collect(), ..problem })
    }

    /// The problem of the trips that have a route, and the ascending positions of the others.
    fn with_lost(network: Network, trips: &[Trips]) -> Result<(Self, Vec<usize>), InputError> {
        let (mut entries, mut lost, trips_within_zones) = entries(&network, trips)?;
        entries.sort_by_key(|entry| (entry.class, entry.origin, entry.destination));
        let by_origin = || entries.chunk_by(|a, b| (a.class, a.origin) == (b.class, b.origin));
        check_size(entries.len(), by_origin().count(), network.graph.n_links())?;
        let origins = by_origin().map(|entries| origin(&network, entries, trips, &mut lost));
        let origins = origins.filter(|origin| !origin.pairs.is_empty()).collect();
        lost.sort_unstable();
        let network = Arc::new(network);
        Ok((Self { network, origins, trips_within_zones, unreachable: Arc::default() }, lost))
    }

    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The trips that use the network, one entry for each pair, by ascending class, origin and destination.
    pub fn trips(&self) -> impl Iterator<Item = Trips> {
        let graph = self.graph();
        self.origins.iter().flat_map(move |origin| {
            origin.pairs.iter().map(move |pair| {
                let [from, to] = [origin.node, pair.destination].map(|own| graph.number_of(own));
                Trips::new(from, to, pair.trips).of_class(origin.class)
            })
        })
    }

    /// The trips that end at the node where they begin, and so use no link.
    pub fn trips_within_zones(&self) -> f64 {
        self.trips_within_zones
    }

    /// The entries that [were left out](Self::skipping_unreachable) for want of a route.
    pub fn unreachable(&self) -> &[Trips] {
        &self.unreachable
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.network.graph
    }

    /// Each class, with the positions of its origins.
    pub(crate) fn fleets(&self) -> impl Iterator<Item = (&Fleet, Range<usize>)> {
        let first = |class: usize| self.origins.partition_point(|origin| origin.class < class);
        (self.network.fleets.iter().zip(0..)).map(move |(fleet, k)| (fleet, first(k)..first(k + 1)))
    }

    /// What the routes of `all` origins put on each link of the graph, in cars: in total, and for each class.
    pub(crate) fn flows(&self, all: &[Routes]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let n_links = self.graph().n_links();
        let by_class: Vec<Vec<f64>> =
            self.fleets().map(|(_, origins)| link_flows(&all[origins], n_links)).collect();
        let total = (0..n_links).map(|link| by_class.iter().map(|own| own[link]).sum()).collect();
        (total, by_class)
    }
}

/// The entries between two nodes, the positions of those at a node that no link has, and the trips within zones.
fn entries(
    network: &Network,
    trips: &[Trips],
) -> Result<(Vec<Entry>, Vec<usize>, f64), InputError> {
    let (mut entries, mut lost, mut within_zones) = (Vec::new(), Vec::new(), 0.0);
    for (position, given) in trips.iter().enumerate() {
        let refuse = |cause: String| InputError::new(Item::Trips(position), cause);
        require_amount("the number of trips", given.count).map_err(refuse)?;
        let n_classes = network.fleets.len();
        let Some(fleet) = network.fleets.get(given.class) else {
            return Err(refuse(format!(
                "the class is at {}, but there are only {n_classes}",
                given.class
            )));
        };
        require_amount("the number of cars", fleet.pce * given.count).map_err(refuse)?;
        if given.count == 0.0 {
            continue;
        }
        match [given.origin, given.destination].map(|number| network.graph.node(number)) {
            [Some(origin), Some(destination)] if origin == destination => {
                within_zones += given.count
            }
            [Some(origin), Some(destination)] => entries.push(Entry {
                class: given.class as u32,
                origin: origin as u32,
                destination: destination as u32,
                position: position as u32,
            }),
            _ => lost.push(position),
        }
    }
    Ok((entries, lost, within_zones))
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

/// From the `entries` of one class and origin, which are sorted by destination. Those without a route go to
/// `lost`.
fn origin(network: &Network, entries: &[Entry], trips: &[Trips], lost: &mut Vec<usize>) -> Origin {
    let (class, node) = (entries[0].class as usize, entries[0].origin as usize);
    let Fleet { graph, pce, .. } = &network.fleets[class];
    let is_reached = graph.reachable(node);
    let mut pairs = Vec::with_capacity(entries.len());
    for repeats in entries.chunk_by(|a, b| a.destination == b.destination) {
        let positions = repeats.iter().map(|entry| entry.position as usize);
        let destination = graph.end(repeats[0].destination as usize);
        match is_reached[destination] {
            true => {
                pairs.push(Pair { destination, trips: positions.map(|k| trips[k].count).sum() })
            }
            false => lost.extend(positions),
        }
    }
    Origin { class, pce: *pce, node, pairs }
}

/// Why some `trips` have no route.
fn why_lost(network: &Network, trips: Trips) -> String {
    let [from, to] = [trips.origin, trips.destination].map(|number| network.node_name(number));
    let graph = &network.graph;
    if graph.node(trips.origin).is_none() {
        return format!("the origin {from} is not a node of any link");
    } else if graph.node(trips.destination).is_none() {
        return format!("the destination {to} is not a node of any link");
    }
    let class = &network.classes()[trips.class];
    let rules = [
        (!class.closed_links.is_empty(), " on permitted links"),
        (graph.n_links() > network.links().len(), " by permitted turns"),
        (
            (0..graph.numbers().len()).any(|node| !graph.is_thru(node)),
            " without passing through a zone",
        ),
    ];
    let rules: String = rules.iter().filter(|rule| rule.0).map(|rule| rule.1).collect();
    let whose = network.of_class(trips.class);
    format!("no route leads from {from} to {to}{rules}, but {} trips{whose} go there", trips.count)
}
