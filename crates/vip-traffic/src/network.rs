//! Links and rules, checked and joined.

use crate::costs::Roads;
use crate::fleet::Fleet;
use crate::graph::Graph;
use crate::{Class, Costs, InputError, Item, Link, MAX_LINKS, Rules};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Checked links. Everything else knows a link by its position among them.
#[derive(Clone, Debug)]
pub struct Network {
    links: Vec<Link>,
    classes: Vec<Class>,
    names: BTreeMap<u64, String>,
    /// With all links and turns that any class may use.
    pub(crate) graph: Arc<Graph>,
    pub(crate) roads: Arc<Roads>,
    /// For each class.
    pub(crate) fleets: Vec<Fleet>,
}

impl Network {
    /// Checks that no number is negative, that each capacity that matters is above 0, and that the links of
    /// each turn meet.
    pub fn new(links: Vec<Link>, rules: &Rules) -> Result<Self, InputError> {
        let penalties = rules.check(&links)?;
        if !(1..=MAX_LINKS).contains(&links.len()) {
            let cause = format!("a network needs 1 to {MAX_LINKS} links, not {}", links.len());
            return Err(InputError::general(cause));
        }
        for (k, link) in links.iter().enumerate() {
            link.check(rules.yield_capacity.is_some())
                .map_err(|cause| InputError::new(Item::Link(k), cause))?;
        }
        let classes =
            if rules.classes.is_empty() { vec![Class::new("")] } else { rules.classes.clone() };
        let least_charge = |link: &Link| {
            classes.iter().map(|class| class.charge(link, rules)).fold(f64::INFINITY, f64::min)
        };
        let charges: Vec<f64> = links.iter().map(least_charge).collect();
        let (graph, passages) = Graph::new(&links, rules, &penalties)?;
        let graph = Arc::new(graph);
        let roads = Arc::new(Roads::new((&links, rules), (&graph, &passages), &charges));
        let fleet =
            |class: &Class| Fleet::new(class, (&links, rules), (&graph, &passages), &charges);
        let fleets = classes.iter().map(fleet).collect();
        Ok(Self { links, classes, names: BTreeMap::new(), graph, roads, fleets })
    }

    /// Gives some nodes `names`, which errors and results show in place of their numbers.
    pub fn with_node_names(self, names: BTreeMap<u64, String>) -> Self {
        Self { names, ..self }
    }

    /// The name of the node with this `number`, or else that number.
    pub fn node_name(&self, number: u64) -> String {
        self.names.get(&number).map_or_else(|| number.to_string(), String::clone)
    }

    /// The links as given.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The classes of the rules, or one without a name.
    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

    /// The costs that the links and rules give, for [`Costs`] of your own to build on. Where classes pay
    /// differently, each link has the least of their charges.
    pub fn costs(&self) -> Arc<dyn Costs> {
        self.roads.clone()
    }

    /// The numbers of the nodes that the links name, ascending.
    pub fn nodes(&self) -> &[u64] {
        self.graph.numbers()
    }

    /// The words that name a class in a sentence, after a space. They are empty for a class without a name.
    pub(crate) fn of_class(&self, class: usize) -> String {
        match self.classes[class].name.as_str() {
            "" => String::new(),
            name => format!(" of the class `{name}`"),
        }
    }
}
