//! Links, and the rules that give them their costs.

use crate::costs::Roads;
use crate::error::{require_amount, require_positive};
use crate::graph::Graph;
use crate::{Costs, InputError, Item, MAX_LINKS};
use std::sync::Arc;

/// A one-way road. With `v` vehicles it takes `free_time * (1 + b * (v / capacity)^power)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The number of the node where it begins. Any numbers will do.
    pub from: u64,
    /// The number of the node where it ends.
    pub to: u64,
    /// In vehicles, or in vehicles an hour with [`Rules::hours`].
    pub capacity: f64,
    /// The time that it takes when it is empty.
    pub free_time: f64,
    /// The delay at capacity, as a share of the free time.
    pub b: f64,
    /// How steeply the delay grows.
    pub power: f64,
    /// Counts with [`Rules::distance_factor`].
    pub length: f64,
    /// Counts with [`Rules::toll_factor`].
    pub toll: f64,
    /// Counts with [`Rules::yield_capacity`].
    pub right_of_way: RightOfWay,
}

impl Link {
    /// The usual curve of the Bureau of Public Roads: `b` is 0.15 and `power` is 4. It has priority, and
    /// neither length nor toll.
    pub fn new(from: u64, to: u64, capacity: f64, free_time: f64) -> Self {
        Self {
            from,
            to,
            capacity,
            free_time,
            b: 0.15,
            power: 4.0,
            length: 0.0,
            toll: 0.0,
            right_of_way: RightOfWay::Priority,
        }
    }

    /// The same link with another curve.
    pub fn with_curve(self, b: f64, power: f64) -> Self {
        Self { b, power, ..self }
    }

    fn check(&self, has_junctions: bool) -> Result<(), String> {
        require_amount("the capacity", self.capacity)?;
        require_amount("the free time", self.free_time)?;
        require_amount("b", self.b)?;
        require_amount("the power", self.power)?;
        require_amount("the length", self.length)?;
        require_amount("the toll", self.toll)?;
        let needs_capacity = match self.right_of_way {
            RightOfWay::Priority if has_junctions => true,
            RightOfWay::Yield if has_junctions => false,
            _ => self.free_time > 0.0 && self.b > 0.0 && self.power > 0.0,
        };
        if needs_capacity { require_positive("the capacity", self.capacity) } else { Ok(()) }
    }
}

/// How a link meets the others that end at the same node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RightOfWay {
    /// It delays those that yield.
    Priority,
    /// It waits for those that have priority.
    Yield,
    /// It does neither.
    Apart,
}

impl RightOfWay {
    /// By the type of a TNTP file: 0 yields, and 1 has priority.
    pub fn of_type(link_type: f64) -> Self {
        match link_type {
            0.0 => Self::Yield,
            1.0 => Self::Priority,
            _ => Self::Apart,
        }
    }
}

/// What holds for all links of a network.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rules {
    /// Routes may begin and end at nodes with a lower number, but not pass through them.
    pub first_thru_node: u64,
    /// The time that a unit of toll is worth.
    pub toll_factor: f64,
    /// The time that a unit of length is worth.
    pub distance_factor: f64,
    /// The hours that the trips are spread over. Every capacity is multiplied by it.
    pub hours: f64,
    /// Makes every node a priority junction, and is the capacity of each link that yields.
    ///
    /// Such a link takes `free_time + 5 ln(1 + exp(0.8 (x - 1)))`, where `x` is the sum of flow over
    /// capacity on itself and on the links with priority into the same node. This is Esteve Codina's model,
    /// with times in minutes.
    pub yield_capacity: Option<f64>,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            first_thru_node: 0,
            toll_factor: 0.0,
            distance_factor: 0.0,
            hours: 1.0,
            yield_capacity: None,
        }
    }
}

impl Rules {
    fn check(&self) -> Result<(), String> {
        require_amount("the toll factor", self.toll_factor)?;
        require_amount("the distance factor", self.distance_factor)?;
        require_positive("the number of hours", self.hours)?;
        self.yield_capacity.map_or(Ok(()), |given| require_positive("the yield capacity", given))
    }
}

/// Checked links. Everything else knows a link by its position among them.
#[derive(Clone, Debug)]
pub struct Network {
    links: Vec<Link>,
    pub(crate) graph: Graph,
    pub(crate) roads: Arc<Roads>,
}

impl Network {
    /// Checks that no number is negative, and that each capacity that matters is above 0.
    pub fn new(links: Vec<Link>, rules: &Rules) -> Result<Self, InputError> {
        rules.check().map_err(InputError::general)?;
        if !(1..=MAX_LINKS).contains(&links.len()) {
            let cause = format!("a network needs 1 to {MAX_LINKS} links, not {}", links.len());
            return Err(InputError::general(cause));
        }
        for (k, link) in links.iter().enumerate() {
            link.check(rules.yield_capacity.is_some())
                .map_err(|cause| InputError::new(Item::Link(k), cause))?;
        }
        let graph = Graph::new(&links, rules.first_thru_node);
        let roads = Arc::new(Roads::new(&links, &graph, rules));
        Ok(Self { links, graph, roads })
    }

    /// The links as given.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The costs that the links and rules give, for [`Costs`] of your own to build on.
    pub fn costs(&self) -> Arc<dyn Costs> {
        self.roads.clone()
    }

    /// The numbers of the nodes that the links name, ascending.
    pub fn nodes(&self) -> &[u64] {
        self.graph.numbers()
    }
}
