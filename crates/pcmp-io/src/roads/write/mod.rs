//! Traffic in the terms of its files. One list of columns serves CSV, GeoJSON and the JSON result.

mod formats;

use super::ids::Ids;
use super::links::Label;
use super::map::Map;
use super::table::Way;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::sync::Arc;
use vip_traffic::{Network, Route, Traffic};

/// What the files call the nodes, links and zones, and where those lie.
#[derive(Debug)]
pub(super) struct Legend {
    ids: Ids,
    /// For each of the file's links, or empty.
    pub(super) labels: Vec<Label>,
    pub(super) zone_nodes: Vec<u64>,
    zones_by_node: BTreeMap<u64, u64>,
    pub(super) map: Map,
}

impl Legend {
    /// `zones` has the node of each zone.
    pub(super) fn new(ids: Ids, labels: Vec<Label>, zones: BTreeMap<u64, u64>, map: Map) -> Self {
        let zones_by_node = zones.iter().map(|(&zone, &node)| (node, zone)).collect();
        Self { ids, labels, zone_nodes: zones.into_values().collect(), zones_by_node, map }
    }
}

/// A column's name, and its cell for each link.
type Column<'a> = (String, Box<dyn Fn(usize) -> Value + 'a>);

/// The flows, routes and zone costs of an assignment or a design.
#[derive(Clone, Debug)]
pub struct RoadTables {
    traffic: Traffic,
    legend: Arc<Legend>,
    /// Whether any node, and any zone, has a name. All of its kind are then given as text.
    has_named_nodes: bool,
    has_named_zones: bool,
}

impl RoadTables {
    pub(super) fn new(traffic: Traffic, legend: Arc<Legend>) -> Self {
        let has_name = |id: &u64| legend.ids.texts.contains_key(id);
        let has_named_nodes = traffic.problem().network().nodes().iter().any(has_name);
        let has_named_zones = legend.zones_by_node.values().any(has_name);
        Self { traffic, legend, has_named_nodes, has_named_zones }
    }

    /// What the tables are of.
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }

    /// Whether there is anything to put on a map.
    pub fn has_places(&self) -> bool {
        !self.legend.map.places.is_empty()
    }

    fn network(&self) -> &Network {
        self.traffic.problem().network()
    }

    /// The names of the classes, if they came from a table.
    pub(crate) fn class_names(&self) -> Vec<&str> {
        let names = self.network().classes().iter().map(|class| class.name.as_str());
        names.filter(|name| !name.is_empty()).collect()
    }

    fn id(&self, number: u64, is_text: bool) -> Value {
        if is_text { self.legend.ids.name(number).into() } else { number.into() }
    }

    fn node(&self, number: u64) -> Value {
        self.id(number, self.has_named_nodes)
    }

    fn zone_of(&self, node: u64) -> Value {
        self.id(*self.legend.zones_by_node.get(&node).unwrap_or(&node), self.has_named_zones)
    }

    /// The ids of the zones, in the order of [`zone_costs`](Self::zone_costs).
    pub fn zones(&self) -> Vec<Value> {
        self.legend.zone_nodes.iter().map(|&node| self.zone_of(node)).collect()
    }

    /// For each zone in turn, the least cost of the class at this position to each, with the added tolls.
    pub fn zone_costs(&self, class: usize) -> impl Iterator<Item = Vec<f64>> {
        let nodes = &self.legend.zone_nodes;
        nodes.iter().map(move |&origin| self.traffic.class_costs_from(class, origin, nodes))
    }

    fn columns(&self) -> Vec<Column<'_>> {
        fn numbers<'a>(name: &str, values: impl AsRef<[f64]> + 'a) -> Column<'a> {
            (name.to_owned(), Box::new(move |k| values.as_ref()[k].into()))
        }
        let (traffic, links, labels) = (&self.traffic, self.network().links(), &self.legend.labels);
        // The numbers of a link that is closed to all classes are not read.
        let is_closed = |k: usize| {
            self.network().classes().iter().all(|own| own.closed_links.binary_search(&k).is_ok())
        };
        let if_open = |values: &[f64]| -> Vec<f64> {
            values
                .iter()
                .enumerate()
                .map(|(k, &value)| if is_closed(k) { f64::NAN } else { value })
                .collect()
        };
        let mut columns: Vec<Column> = vec![
            ("from".into(), Box::new(|k| self.node(links[k].from))),
            ("to".into(), Box::new(|k| self.node(links[k].to))),
            numbers("flow", traffic.flows()),
            numbers("time", if_open(traffic.times())),
            numbers("cost", if_open(traffic.costs())),
        ];
        columns.extend(traffic.tolls().map(|tolls| numbers("toll", tolls)));
        columns.push(numbers("volume_over_capacity", traffic.saturations()));
        if labels.iter().any(|label| !label.id.is_empty()) {
            // A GIS joins on the column's type too, and `007` must stay as it is.
            let number =
                |id: &str| id.parse::<i64>().ok().filter(|number| number.to_string() == id);
            let are_numbers = labels.iter().all(|label| number(&label.id).is_some());
            let cell = move |label: &Label| {
                if are_numbers { json!(number(&label.id)) } else { json!(label.id) }
            };
            columns.push((
                "link_id".into(),
                Box::new(move |k| labels.get(k).map_or(Value::Null, cell)),
            ));
        }
        if labels.iter().any(|label| label.is_reversed) {
            let way = |label: &Label| Way::BOTH[usize::from(label.is_reversed)].name();
            columns.push(("direction".into(), Box::new(move |k| json!(labels.get(k).map(way)))));
        }
        for (class, name) in self.class_names().into_iter().enumerate() {
            columns.push(numbers(&format!("flow_{name}"), traffic.class_flows(class)));
            columns.push(numbers(&format!("cost_{name}"), traffic.class_costs(class)));
        }
        columns
    }

    /// The columns of the flows, each as a list.
    pub(crate) fn links(&self) -> Value {
        let n_links = self.network().links().len();
        self.columns()
            .into_iter()
            .map(|(name, cell)| (name, (0..n_links).map(cell).collect::<Value>()))
            .collect()
    }

    /// The keys of a [`route`](Self::route), in the order of its table.
    fn route_keys(&self) -> Vec<&'static str> {
        let toll = self.traffic.tolls().map(|_| "toll");
        let class = self.class_names().first().map(|_| "class");
        ["origin", "destination", "flow", "cost"]
            .into_iter()
            .chain(toll)
            .chain(["nodes", "links"])
            .chain(class)
            .collect()
    }

    /// A route as one object, in which the first link of the network has the position `first`.
    pub fn route(&self, route: &Route, first: usize) -> Value {
        let heads = route.links.iter().map(|&link| self.network().links()[link].to);
        let mut object = json!({
            "origin": self.zone_of(route.origin),
            "destination": self.zone_of(route.destination),
            "flow": route.flow,
            "cost": route.cost,
            "nodes": std::iter::once(route.origin).chain(heads).map(|node| self.node(node)).collect::<Value>(),
            "links": route.links.iter().map(|link| link + first).collect::<Value>(),
        });
        if let Some(tolls) = self.traffic.tolls() {
            object["toll"] = route.links.iter().map(|&link| tolls[link]).sum::<f64>().into();
        }
        let class = &self.network().classes()[route.class].name;
        if !class.is_empty() {
            object["class"] = class.as_str().into();
        }
        object
    }
}
