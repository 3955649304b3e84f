//! The node at which the trips of each zone begin and end.
//!
//! A node's `zone_id` may say that the node stands for the zone, or only that it lies there. The second is
//! evident where zones have many nodes, among them a block of centroids that bear their zones' numbers.

use super::context::Context;
use super::nodes::{Node, Nodes};
use std::collections::{BTreeMap, BTreeSet};

/// In a block of centroids, at least this share lies in the zone of its own number. A few lie over the border.
const OWN_SHARE: f64 = 0.9;

/// What the header of some trips calls their ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ends {
    Zones,
    Nodes,
    Unsaid,
}

pub(super) struct Zones<'a> {
    nodes: &'a Nodes,
    /// The nodes that have each `zone_id`.
    members: BTreeMap<u64, Vec<&'a Node>>,
    has_marked_centroids: bool,
    /// Whether centroids bear their zones' numbers, and `zone_id` says where a node lies.
    are_numbered: bool,
    /// The nodes that no route passes through.
    pub(super) centroids: BTreeSet<u64>,
    /// The centroids that were added, each with the nodes that it is joined to.
    pub(super) added: BTreeMap<u64, Vec<u64>>,
}

impl<'a> Zones<'a> {
    pub(super) fn new(nodes: &'a Nodes) -> Self {
        let all = || nodes.by_number.values();
        let mut members: BTreeMap<u64, Vec<&Node>> = BTreeMap::new();
        for (zone, node) in all().filter_map(|node| Some((node.zone?, node))) {
            members.entry(zone).or_default().push(node);
        }
        let mut centroids: BTreeSet<u64> =
            all().filter(|node| node.is_centroid).map(|node| node.number).collect();
        let has_marked_centroids = !centroids.is_empty();

        let own: Vec<u64> =
            all().filter(|node| node.zone == Some(node.number)).map(|node| node.number).collect();
        let block =
            own.first().zip(own.last()).map(|(&first, &last)| nodes.by_number.range(first..=last));
        let block: Vec<u64> = block.into_iter().flatten().map(|entry| *entry.0).collect();
        let n_shared = own.iter().filter(|zone| members[zone].len() > 1).count();
        let are_numbered =
            2 * n_shared > members.len() && own.len() as f64 >= OWN_SHARE * block.len() as f64;
        if are_numbered && !has_marked_centroids {
            centroids.extend(block);
        }
        Self {
            nodes,
            members,
            has_marked_centroids,
            are_numbered,
            centroids,
            added: BTreeMap::new(),
        }
    }

    /// Whether trips whose header says this of their `ends`, and which name these ids, run between zones.
    pub(super) fn are_meant(&self, ends: Ends, named: &BTreeSet<u64>) -> bool {
        let has_zone = named.iter().any(|id| self.members.contains_key(id));
        match ends {
            Ends::Zones => !self.members.is_empty(),
            Ends::Nodes => false,
            Ends::Unsaid => has_zone,
        }
    }

    /// The node of `zone`, or `None` if it has none.
    pub(super) fn node(&mut self, zone: u64, context: &mut Context) -> Result<Option<u64>, String> {
        let members = self.members.get(&zone).map_or(&[][..], Vec::as_slice);
        let marked: Vec<&Node> = members.iter().copied().filter(|node| node.is_centroid).collect();
        let candidates = if marked.is_empty() { members } else { &marked };
        let namesake =
            self.nodes.by_number.get(&zone).filter(|node| {
                self.are_numbered && (node.is_centroid || !self.has_marked_centroids)
            });
        match (candidates, namesake) {
            ([only], _) if only.is_centroid => Ok(Some(only.number)),
            ([_, _, ..], _) if context.options.connect_zones => {
                let centroid = context.ids.add(&format!("zone {}", context.ids.name(zone)));
                self.added.insert(centroid, candidates.iter().map(|node| node.number).collect());
                Ok(Some(centroid))
            }
            (_, Some(node)) => {
                self.centroids.insert(node.number);
                Ok(Some(node.number))
            }
            ([], None) => Ok(None),
            ([only], None) => Ok(Some(only.number)),
            (several, None) => Err(format!(
                "zone {:.40} has {} nodes, such as {:.40} and {:.40}: give one alone the `node_type` centroid, \
                 or give --connect-zones to let trips begin and end at any",
                context.ids.name(zone),
                several.len(),
                context.ids.name(several[0].number),
                context.ids.name(several[1].number),
            )),
        }
    }

    /// The nodes that have a `zone_id` to themselves.
    pub(super) fn lone_nodes(&self) -> impl Iterator<Item = u64> {
        self.members.values().filter(|own| own.len() == 1).map(|own| own[0].number)
    }
}
