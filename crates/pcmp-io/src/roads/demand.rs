//! The trips of all classes, between the nodes of their zones.

use super::context::{Context, Refusal};
use super::links::NetFile;
use super::located::Located;
use super::trips;
use super::zones::Zones;
use crate::{Error, Source};
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use vip_traffic::{Item, MAX_PAIRS, Network, Problem, Trips};

#[derive(Default)]
pub(super) struct Demand<'a> {
    trips: Vec<Trips>,
    /// For each class, its file, the position of its first entry, and where its entries stand.
    files: Vec<(Cow<'a, Source>, usize, Located<Trips>)>,
    /// The node of each zone that the trips name.
    pub(super) nodes: BTreeMap<u64, u64>,
}

impl<'a> Demand<'a> {
    /// Adds the trips of the next class, times its `factor`.
    pub(super) fn add(
        &mut self,
        source: Cow<'a, Source>,
        factor: f64,
        (net, zones): (&NetFile, &mut Zones),
        context: &mut Context,
    ) -> Result<(), Error> {
        let mut entries = context.read(&source, |context| {
            let (mut entries, ends) = trips::read(&source, net, context)?;
            if self.trips.len() + entries.items.len() > MAX_PAIRS {
                return Err(Refusal::Whole(format!(
                    "all classes may have at most {MAX_PAIRS} entries"
                )));
            }
            let named = named_zones(&entries.items, |_| true);
            let nodes = match zones.are_meant(ends, &named) {
                true => nodes_of(&mut entries, named, zones, context)?,
                false => named.into_iter().map(|node| (node, node)).collect(),
            };
            self.nodes.extend(nodes);
            Ok(entries)
        })?;
        let mut own = std::mem::take(&mut entries.items);
        for entry in &mut own {
            (entry.class, entry.count) = (self.files.len(), factor * entry.count);
        }
        self.files.push((source, self.trips.len(), entries));
        if self.trips.is_empty() {
            self.trips = own
        } else {
            self.trips.append(&mut own)
        }
        Ok(())
    }

    pub(super) fn join(self, network: Network, context: &mut Context) -> Result<Problem, Error> {
        let problem = match context.options.skip_unreachable {
            true => Problem::skipping_unreachable(network, &self.trips),
            false => Problem::new(network, &self.trips),
        };
        let problem = problem.map_err(|error| {
            let Some(Item::Trips(k)) = error.item() else {
                return self.files[0].0.error(error.cause());
            };
            let (source, first, entries) = &self.files[self.trips[k].class];
            let mut cause = error.cause().to_owned();
            if cause.contains("route") || cause.contains("not a node") {
                cause += "; --skip-unreachable leaves out such trips";
            }
            if cause.contains("through a zone") && !context.options.block_zones {
                cause += ", and --pass-zones opens the centroids";
            }
            source.locate(entries.fault(k - first, cause))
        })?;
        if let Some(first) = problem.unreachable().first() {
            let total: f64 = problem.unreachable().iter().map(|entry| entry.count).sum();
            let [from, to] = [first.origin, first.destination].map(|node| {
                context
                    .ids
                    .name(self.nodes.iter().find(|own| *own.1 == node).map_or(node, |own| *own.0))
            });
            let cause = format!(
                "{} trips in {} entries have no route and are left out, such as those from {from:.40} to {to:.40}",
                crate::Rounded::new(total, 12),
                problem.unreachable().len()
            );
            context.warnings.push(self.files[first.class].0.error(cause).to_string());
        }
        Ok(problem)
    }
}

/// The ids that the entries which `count` name.
fn named_zones(entries: &[Trips], count: impl Fn(&Trips) -> bool) -> BTreeSet<u64> {
    // Most rows repeat the destinations of the row before, and those need no search.
    let mut recent = vec![None; 1 << 14];
    let mut named = BTreeSet::new();
    for id in entries
        .iter()
        .filter(|entry| count(entry))
        .flat_map(|entry| [entry.origin, entry.destination])
    {
        let slot = id as usize % recent.len();
        if recent[slot].replace(id) != Some(id) {
            named.insert(id);
        }
    }
    named
}

/// Puts each zone's node in its place. A zone without trips need not have one.
fn nodes_of(
    entries: &mut Located<Trips>,
    named: BTreeSet<u64>,
    zones: &mut Zones,
    context: &mut Context,
) -> Result<BTreeMap<u64, u64>, Refusal> {
    let travelled = named_zones(&entries.items, |entry| entry.count != 0.0);
    let mut nodes = BTreeMap::new();
    for zone in named {
        let name = context.ids.name(zone);
        let node = match zones.node(zone, context) {
            Ok(Some(node)) => Ok(node),
            // No link has a node of this name, so its trips have no route.
            _ if !travelled.contains(&zone) => Ok(context.ids.add(&format!("zone {name}"))),
            Ok(None) if context.options.skip_unreachable => {
                Ok(context.ids.add(&format!("zone {name}")))
            }
            Ok(None) => Err(format!(
                "no node has the `zone_id` {name:.40}: --skip-unreachable leaves out its trips, \
                 and --ignore zone_id takes all trips to run between nodes"
            )),
            Err(cause) => Err(cause),
        };
        let is_first =
            |entry: &Trips| entry.count != 0.0 && [entry.origin, entry.destination].contains(&zone);
        let refuse = |cause: String| {
            entries.fault(entries.items.iter().position(is_first).unwrap_or(0), cause)
        };
        nodes.insert(zone, node.map_err(refuse)?);
    }
    for entry in &mut entries.items {
        (entry.origin, entry.destination) = (nodes[&entry.origin], nodes[&entry.destination]);
    }
    Ok(nodes)
}
