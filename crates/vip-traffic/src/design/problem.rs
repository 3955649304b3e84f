//! What may be changed on a network, and at what price.

use crate::costs::Roads;
use crate::error::require_amount;
use crate::{InputError, Item, Link};
use std::collections::BTreeSet;

/// What a [`Measure`] changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Lever {
    /// It adds to what drivers pay, in units of time.
    Toll,
    /// It adds to the capacity, in the link's own units. On a link that yields, that is the yield capacity.
    Capacity,
}

impl Lever {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Toll => "toll",
            Self::Capacity => "capacity",
        }
    }

    /// The lever with this [`name`](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        [Self::Toll, Self::Capacity].into_iter().find(|lever| lever.name() == name)
    }
}

/// An amount `y` to choose for one link. It takes an investment of `price * y^power`, in the units of the
/// total time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// The position among the network's links.
    pub link: usize,
    /// What `y` adds to.
    pub lever: Lever,
    /// At least 0.
    pub lower: f64,
    /// Finite.
    pub upper: f64,
    /// At least 0.
    pub price: f64,
    /// At least 1.
    pub power: f64,
}

impl Measure {
    /// From 0 to `upper`, without investment.
    pub fn new(link: usize, lever: Lever, upper: f64) -> Self {
        Self { link, lever, lower: 0.0, upper, price: 0.0, power: 1.0 }
    }

    /// The same measure with an investment.
    pub fn with_investment(self, price: f64, power: f64) -> Self {
        Self { price, power, ..self }
    }

    pub(super) fn investment(&self, amount: f64) -> f64 {
        if self.price > 0.0 { self.price * amount.powf(self.power) } else { 0.0 }
    }

    pub(super) fn investment_slope(&self, amount: f64) -> f64 {
        if self.price > 0.0 { self.price * self.power * amount.powf(self.power - 1.0) } else { 0.0 }
    }

    fn check(&self, links: &[Link]) -> Result<(), String> {
        require_amount("the lower bound", self.lower)?;
        require_amount("the upper bound", self.upper)?;
        require_amount("the price", self.price)?;
        require_amount("the power", self.power)?;
        let Some(link) = links.get(self.link) else {
            return Err(format!(
                "the link is at {}, but there are only {}",
                self.link,
                links.len()
            ));
        };
        // With a preload, the link's total time is not convex in flow and capacity, as the bound needs.
        if self.lever == Lever::Capacity && link.preload > 0.0 {
            return Err("a design cannot add capacity to a link with a preload".into());
        }
        if self.lower > self.upper {
            return Err(format!(
                "the lower bound {} is above the upper, {}",
                self.lower, self.upper
            ));
        }
        // The bound rests on a convex investment.
        if self.power < 1.0 {
            return Err(format!("the power is {}, but must be at least 1", self.power));
        }
        require_amount("the investment at the lower bound", self.investment(self.lower))
    }
}

/// A network with its trips, and the measures to choose.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(super) base: crate::Problem,
    measures: Vec<Measure>,
}

impl Problem {
    /// Checks the measures' numbers, and that no link has the same lever twice. The network must have one class,
    /// which counts as cars.
    pub fn new(base: crate::Problem, measures: Vec<Measure>) -> Result<Self, InputError> {
        if measures.is_empty() {
            return Err(InputError::general("a design needs at least one measure"));
        }
        if !matches!(base.network().classes(), [only] if only.pce == 1.0) {
            return Err(InputError::general(
                "a design takes one class with a pce of 1, not other classes",
            ));
        }
        let mut seen = BTreeSet::new();
        for (k, measure) in measures.iter().enumerate() {
            let refuse = |cause: String| InputError::new(Item::Measure(k), cause);
            measure.check(base.network().links()).map_err(refuse)?;
            if !seen.insert((measure.link, measure.lever)) {
                return Err(refuse(format!(
                    "this link's {} is listed twice",
                    measure.lever.name()
                )));
            }
        }
        Ok(Self { base, measures })
    }

    /// The network as it is, and the trips.
    pub fn base(&self) -> &crate::Problem {
        &self.base
    }

    /// The measures as given.
    pub fn measures(&self) -> &[Measure] {
        &self.measures
    }

    pub(super) fn investment(&self, amounts: &[f64]) -> f64 {
        self.measures.iter().zip(amounts).map(|(measure, &amount)| measure.investment(amount)).sum()
    }

    /// The roads with the capacities of `amounts`, but without their tolls.
    pub(super) fn widened(&self, amounts: &[f64]) -> Roads {
        let mut roads = Roads::clone(&self.base.network().roads);
        for (link, added) in self.amounts_of(Lever::Capacity, amounts) {
            roads.roads[link].capacity += roads.hours * added;
        }
        roads
    }

    /// The roads as drivers meet them.
    pub(super) fn widened_and_tolled(&self, amounts: &[f64]) -> Roads {
        let mut roads = self.widened(amounts);
        for (link, toll) in self.amounts_of(Lever::Toll, amounts) {
            roads.roads[link].charge += toll;
        }
        roads
    }

    /// The links that have this lever, with their amounts.
    pub(super) fn amounts_of(
        &self,
        lever: Lever,
        amounts: &[f64],
    ) -> impl Iterator<Item = (usize, f64)> {
        let own =
            self.measures.iter().zip(amounts).filter(move |(measure, _)| measure.lever == lever);
        own.map(|(measure, &amount)| (measure.link, amount))
    }
}
