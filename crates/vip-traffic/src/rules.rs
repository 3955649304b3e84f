//! What holds on a network beside its links: prices, centroids, turns and classes of vehicles.

use crate::error::{require_amount, require_positive};
use crate::graph::Penalties;
use crate::{InputError, Item, Link, MAX_CLASSES};

/// What holds for all links of a network.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rules {
    /// Routes may begin and end at nodes with a lower number, but not pass through them.
    pub first_thru_node: u64,
    /// Further nodes that routes do not pass through.
    pub centroids: Vec<u64>,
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
    /// Penalties and bans. With any, a route may pass a node twice.
    pub turns: Vec<Turn>,
    /// [`Trips`](crate::Trips) name them by their positions. Without any, there is one class of cars.
    pub classes: Vec<Class>,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            first_thru_node: 0,
            centroids: Vec::new(),
            toll_factor: 0.0,
            distance_factor: 0.0,
            hours: 1.0,
            yield_capacity: None,
            turns: Vec::new(),
            classes: Vec::new(),
        }
    }
}

impl Rules {
    /// Checks the rules, and returns the penalty of each turn that has a rule for any class.
    pub(crate) fn check(&self, links: &[Link]) -> Result<Penalties, InputError> {
        self.check_numbers().map_err(InputError::general)?;
        let mut penalties = Penalties::new();
        for (k, turn) in self.turns.iter().enumerate() {
            let refuse = |cause: String| InputError::new(Item::Turn(k), cause);
            require_meeting(links, turn.links).map_err(refuse)?;
            if turn.penalty != f64::INFINITY {
                require_amount("the penalty", turn.penalty).map_err(refuse)?;
            }
            if penalties.insert(turn.links, turn.penalty).is_some() {
                return Err(refuse("this turn is listed twice".into()));
            }
        }
        for (k, class) in self.classes.iter().enumerate() {
            class.check(links).map_err(|cause| InputError::new(Item::Class(k), cause))?;
            for &turn in &class.closed_turns {
                penalties.entry(turn).or_insert(0.0);
            }
        }
        Ok(penalties)
    }

    fn check_numbers(&self) -> Result<(), String> {
        if self.classes.len() > MAX_CLASSES {
            return Err(format!("there may be at most {MAX_CLASSES} classes"));
        }
        require_amount("the toll factor", self.toll_factor)?;
        require_amount("the distance factor", self.distance_factor)?;
        require_positive("the number of hours", self.hours)?;
        self.yield_capacity.map_or(Ok(()), |given| require_positive("the yield capacity", given))
    }
}

/// A rule for going from one link on to the next. Turns without a rule are free, U-turns too.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Turn {
    /// The positions of the link that arrives, and of the one that leaves.
    pub links: [usize; 2],
    /// The time that the turn takes. Infinity bans it.
    pub penalty: f64,
}

impl Turn {
    /// The turn from the link at `from` to that at `to`.
    pub fn new(from: usize, to: usize, penalty: f64) -> Self {
        Self { links: [from, to], penalty }
    }
}

/// Vehicles that have their own trips, prices and permitted links. All classes take the same time on a link.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Class {
    /// What results and errors call it.
    pub name: String,
    /// Passenger car equivalents: how many cars one vehicle counts as.
    pub pce: f64,
    /// In place of [`Rules::toll_factor`].
    pub toll_factor: Option<f64>,
    /// In place of [`Rules::distance_factor`].
    pub distance_factor: Option<f64>,
    /// The positions of the links that it may not use.
    pub closed_links: Vec<usize>,
    /// The turns that are banned for it alone, as the positions of their two links.
    pub closed_turns: Vec<[usize; 2]>,
}

impl Class {
    /// Cars that may use all links, and pay what the rules say.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            pce: 1.0,
            toll_factor: None,
            distance_factor: None,
            closed_links: Vec::new(),
            closed_turns: Vec::new(),
        }
    }

    /// What it pays on `link` for toll and length, in units of time.
    pub(crate) fn charge(&self, link: &Link, rules: &Rules) -> f64 {
        self.toll_factor.unwrap_or(rules.toll_factor) * link.toll
            + self.distance_factor.unwrap_or(rules.distance_factor) * link.length
    }

    fn check(&self, links: &[Link]) -> Result<(), String> {
        require_positive("the pce", self.pce)?;
        require_amount("the toll factor", self.toll_factor.unwrap_or(0.0))?;
        require_amount("the distance factor", self.distance_factor.unwrap_or(0.0))?;
        self.closed_links.iter().try_for_each(|&link| link_at(links, link).map(drop))?;
        self.closed_turns.iter().try_for_each(|&turn| require_meeting(links, turn))
    }
}

fn link_at(links: &[Link], position: usize) -> Result<&Link, String> {
    let refusal = || format!("a link is at {position}, but there are only {}", links.len());
    links.get(position).ok_or_else(refusal)
}

fn require_meeting(links: &[Link], [from, to]: [usize; 2]) -> Result<(), String> {
    match link_at(links, from)?.to == link_at(links, to)?.from {
        true => Ok(()),
        false => Err(format!("the link at {to} does not begin where that at {from} ends")),
    }
}
