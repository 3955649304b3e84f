//! The files of a network in the order in which they are read, and the rules that follow from them together.

use super::classes::{self, ClassRow};
use super::context::{Context, Refusal};
use super::demand::Demand;
use super::input::{Folder, RoadInput};
use super::links::{self, NetFile};
use super::located::Located;
use super::map::{self, Map};
use super::periods::{HOUR, MINUTE};
use super::turns::{self, Turns};
use super::uses::{ALL, Admitted, Uses};
use super::write::Legend;
use super::zones::Zones;
use super::{gmns, nodes, tntp};
use crate::source::Fault;
use crate::{Error, Source};
use std::collections::{BTreeMap, BTreeSet};
use vip_traffic::{Class, Item, Link, Network, Problem, RightOfWay, Turn};

/// The name of the links' file, the problem, and what the results call its parts.
pub(super) fn read<'a>(
    input: RoadInput<'a>,
    folder: &mut Folder<'a>,
    context: &mut Context,
) -> Result<(String, Problem, Legend), Error> {
    let source = folder.links()?;
    let mut config = context
        .read_optional(folder.optional("config")?.as_deref(), gmns::config)?
        .unwrap_or_default();
    for (name, table) in folder.overrides()? {
        context.read(&table, |context| gmns::refuse_override(&table, name, context))?;
    }
    let classes = context.read_optional(input.classes, classes::read)?;
    let unnamed = [ClassRow::unnamed(context.options.usage.clone())];
    let rows = classes.as_ref().map_or(&unnamed[..], |own| &own.items);
    let groups =
        context.read_optional(folder.optional("use_group")?.as_deref(), gmns::use_groups)?;
    let mut uses = Uses {
        of_classes: rows.iter().map(ClassRow::usage).collect(),
        groups: groups.unwrap_or_default(),
    };
    let mut net = context.read(&source, |context| match tntp::is_tntp(&source) {
        true => tntp::net::read(source.text(), context),
        false => links::read(source.text(), &config, &mut uses, context),
    })?;

    let node_file = folder.table(input.nodes, &["node", "nodes"])?;
    let read_nodes = |source: &Source, context: &mut Context| {
        nodes::read(source, &mut config.declaration, context)
    };
    let nodes = context.read_optional(node_file.as_deref(), read_nodes)?.unwrap_or_default();
    context
        .read_optional(node_file.as_deref(), |_, context| note_lacking(&nodes, &net, context))?;
    let geometries =
        context.read_optional(folder.optional("geometry")?.as_deref(), map::geometries)?;
    let links = (&net.links.items[..], &mut net.labels[..]);
    let (map, unread) =
        Map::new(&nodes, links, &geometries.unwrap_or_default(), config.declaration);
    context.read(&source, |context| {
        let cause = "this geometry is no line that pcmp can read; such links are drawn straight";
        context.notes.extend(unread.map(|k| net.links.fault(k, cause)));
        let ends: Vec<[u64; 2]> = net.links.items.iter().map(|link| [link.from, link.to]).collect();
        let unit = net.time_unit.unwrap_or(MINUTE);
        net.speeds.convert(&mut net.links.items, unit, |k| map.span(ends[k]), &mut context.notes)
    })?;

    let mut turns = Turns::new();
    for table in [folder.optional("movement")?.as_deref(), input.turns].into_iter().flatten() {
        turns.extend(context.read(table, |context| turns::read(table, &net, &mut uses, context))?);
    }
    let mut zones = Zones::new(&nodes);
    let demand = demand(input, rows, (&net, &mut zones), &source, folder, context)?;

    let weights =
        context.read_optional(folder.optional("use_definition")?.as_deref(), gmns::use_weights)?;
    for (k, (row, usage)) in rows.iter().zip(&uses.of_classes).enumerate() {
        let pce = weights.as_ref().and_then(|weights| weights.get(&usage.name).copied());
        let class = class(row, k, pce, &net, &turns).map_err(|cause| source.error(cause))?;
        net.rules.classes.push(class);
    }
    let rules = turns.iter().filter(|turn| turn.1.penalty > 0.0);
    net.rules.turns = rules.map(|(&[from, to], rule)| Turn::new(from, to, rule.penalty)).collect();
    net.rules.centroids = centroids(&net, &zones, &demand, context);
    let network =
        network(&mut net, &zones, (&source, input.classes.zip(classes.as_ref())), context)?;

    let counted = network
        .nodes()
        .iter()
        .copied()
        .filter(|node| (1..=net.n_zones.unwrap_or(0)).contains(node));
    let named = demand.nodes.iter().map(|(&zone, &node)| (zone, node));
    let named = named.filter(|(_, node)| network.nodes().binary_search(node).is_ok());
    let listed: BTreeMap<u64, u64> = counted.map(|node| (node, node)).chain(named).collect();
    let problem = demand.join(network.with_node_names(context.ids.texts.clone()), context)?;
    Ok((
        source.name().to_owned(),
        problem,
        Legend::new(context.ids.clone(), net.labels, listed, map),
    ))
}

/// Warns of the links' nodes that a table of `nodes` lacks.
fn note_lacking(nodes: &nodes::Nodes, net: &NetFile, context: &mut Context) -> Result<(), Refusal> {
    let all: BTreeSet<u64> = net.links.items.iter().flat_map(|link| [link.from, link.to]).collect();
    let lacking: Vec<u64> =
        all.iter().copied().filter(|node| !nodes.by_number.contains_key(node)).collect();
    if let Some(&first) = lacking.first() {
        if lacking.len() == all.len() {
            return Err(Refusal::Whole("it has none of the network's nodes".into()));
        }
        let cause = format!(
            "it lacks {} of the nodes, such as {:.40}",
            lacking.len(),
            context.ids.name(first)
        );
        context.notes.push(Fault::new(0, format!("{cause}; their links are not drawn")));
    }
    Ok(())
}

fn demand<'a>(
    input: RoadInput<'a>,
    rows: &[ClassRow],
    (net, zones): (&NetFile, &mut Zones),
    links: &Source,
    folder: &mut Folder<'a>,
    context: &mut Context,
) -> Result<Demand<'a>, Error> {
    let factor = context.options.demand_factor.unwrap_or(1.0);
    if !(factor > 0.0 && factor.is_finite()) {
        return Err(links.error(format!("the demand factor is {factor}, but must be above 0")));
    }
    let mut demand = Demand::default();
    for row in rows {
        let source = match input.classes {
            Some(classes) if input.trips.is_some() || context.options.usage.is_some() => {
                return Err(classes.error("each class names its own trips and use, so give no others beside --classes"));
            }
            Some(classes) => folder.class_trips(classes, &row.trips)?,
            None => folder.table(input.trips, &["demand", "trips"])?.ok_or_else(|| {
                links.error("this network has no trips: give their file after it, --classes, or a folder with demand.csv")
            })?,
        };
        demand.add(source, factor * row.demand_factor, (net, zones), context)?;
    }
    Ok(demand)
}

/// The class at this `position`, with what the other tables say of it.
fn class(
    row: &ClassRow,
    position: usize,
    pce: Option<f64>,
    net: &NetFile,
    turns: &Turns,
) -> Result<Class, String> {
    let mut class = row.class.clone();
    class.pce = row.pce.or(pce).unwrap_or(1.0);
    if let Some(value) = row.value_of_time {
        let unit = net.time_unit.ok_or(
            "a value of time is by the hour, but the links' times have no unit: give --time-unit",
        )?;
        class.toll_factor = Some(HOUR / unit / value);
    }
    let is_closed = |admitted: Admitted| admitted >> position & 1 == 0;
    class.closed_links = (0..net.admitted.len()).filter(|&k| is_closed(net.admitted[k])).collect();
    class.closed_turns =
        turns.iter().filter(|turn| is_closed(turn.1.admitted)).map(|turn| *turn.0).collect();
    Ok(class)
}

/// The nodes that no route passes through: the centroids, the zones that have only connectors, or all zones.
fn centroids(net: &NetFile, zones: &Zones, demand: &Demand, context: &Context) -> Vec<u64> {
    let mut blocked: BTreeSet<u64> =
        demand.nodes.values().copied().chain(zones.lone_nodes()).collect();
    if !context.options.block_zones {
        let is_road = |k: usize| !net.labels.get(k).is_some_and(|label| label.is_connector);
        for (_, link) in net.links.items.iter().enumerate().filter(|&(k, _)| is_road(k)) {
            blocked.remove(&link.from);
            blocked.remove(&link.to);
        }
    } else if let Some(count) = net.n_zones {
        blocked.extend(
            net.links.items.iter().map(|link| link.to).filter(|node| (1..=count).contains(node)),
        );
    }
    let declared = blocked.iter().chain(&zones.centroids).filter(|_| !context.options.pass_zones);
    declared.chain(zones.added.keys()).copied().collect()
}

/// Adds the options and the connectors of added centroids to the file's links and rules, and checks all.
fn network(
    net: &mut NetFile,
    zones: &Zones,
    (source, classes): (&Source, Option<(&Source, &Located<ClassRow>)>),
    context: &Context,
) -> Result<Network, Error> {
    let (options, rules) = (&context.options, &mut net.rules);
    let has_toll_factor = options.toll_factor.is_some() || rules.toll_factor > 0.0;
    rules.toll_factor = options.toll_factor.unwrap_or(rules.toll_factor);
    rules.distance_factor = options.distance_factor.unwrap_or(rules.distance_factor);
    rules.hours = options.hours.unwrap_or(rules.hours);
    let of_file = if options.pass_zones { 0 } else { rules.first_thru_node };
    rules.first_thru_node = options.first_thru_node.unwrap_or(of_file);
    rules.yield_capacity = options.yield_capacity;
    if rules.yield_capacity.is_some() && net.time_unit.is_some_and(|unit| unit != MINUTE) {
        return Err(source.error(
            "the wait at a junction is in minutes, so --yield-capacity needs times in that unit",
        ));
    }
    for (position, class) in rules.classes.iter().enumerate() {
        let is_open = |k: usize| net.admitted.get(k).unwrap_or(&ALL) >> position & 1 == 1;
        let tolled =
            (0..net.links.items.len()).find(|&k| net.links.items[k].toll > 0.0 && is_open(k));
        if let Some(k) = tolled.filter(|_| !has_toll_factor && class.toll_factor.is_none()) {
            let cause = "this link has a toll, but nothing says what time that is worth: give --toll-factor, \
                which is 0 to leave tolls out, or give each class a `toll_factor` or a `value_of_time`";
            return Err(source.locate(net.links.fault(k, cause)));
        }
        if let Some(k) = net
            .first_without_length
            .filter(|_| class.distance_factor.unwrap_or(rules.distance_factor) > 0.0)
        {
            return Err(source
                .locate(net.links.fault(k, "a distance factor needs the `length` of this link")));
        }
    }
    let mut links = std::mem::take(&mut net.links.items);
    let joints = zones
        .added
        .iter()
        .flat_map(|(&centroid, nodes)| nodes.iter().map(move |&node| (centroid, node)));
    for (from, to) in joints.flat_map(|(centroid, node)| [(centroid, node), (node, centroid)]) {
        let mut connector = Link::new(from, to, 0.0, 0.0);
        connector.right_of_way = RightOfWay::Apart;
        links.push(connector);
    }
    Network::new(links, rules).map_err(|error| match (error.item(), classes) {
        (Some(Item::Class(_)), Some((source, rows))) => rows.refusal(&error).in_file(source),
        (Some(Item::Link(_)), _) => net.links.refusal(&error).in_file(source),
        _ => source.error(error.cause()),
    })
}
