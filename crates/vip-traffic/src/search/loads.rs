//! Link flows, with costs that follow them.

use crate::Costs;
use crate::detour::Segment;
use crate::fleet::surcharge_on;
use crate::lists::Lists;
use std::sync::Arc;

/// Stands in for a cost that overflows, as a high power may far from the equilibrium. Sums of it over
/// links and trips stay finite.
const CEILING: f64 = 1e200;

/// Costs, and which links they tie together.
#[derive(Clone)]
pub(crate) struct Coupling {
    pub(crate) costs: Arc<dyn Costs>,
    /// For each link, the other links whose costs depend on its flow.
    pub(crate) dependents: Arc<Lists>,
    /// Each link's [charge](Costs::charge).
    pub(crate) charges: Arc<[f64]>,
}

impl Coupling {
    /// All influences must be below `n_links`.
    pub(crate) fn new(costs: Arc<dyn Costs>, n_links: usize) -> Self {
        let ties = (0..n_links).flat_map(|link| {
            let mut others = costs.influences(link);
            others.retain(|&other| other != link);
            others.sort_unstable();
            others.dedup();
            others.into_iter().map(move |other| (other, link))
        });
        let dependents = Arc::new(Lists::grouped(n_links, ties));
        let charges = (0..n_links).map(|link| costs.charge(link)).collect();
        Self { costs, dependents, charges }
    }

    /// The slopes by the flow on `link`, as `(link whose cost moves, slope)`.
    pub(crate) fn slopes_by(
        &self,
        link: usize,
        flows: &[f64],
    ) -> impl Iterator<Item = (usize, f64)> {
        let moved = self.dependents.indices(link).chain([link]);
        moved.map(move |other| (other, self.costs.slope(other, link, flows)))
    }
}

/// The flow and the cost of each link.
pub(crate) struct Loads {
    pub(crate) coupling: Coupling,
    pub(crate) flows: Vec<f64>,
    pub(crate) costs: Vec<f64>,
    /// Each by the link's own flow.
    pub(crate) slopes: Vec<f64>,
}

impl Loads {
    pub(crate) fn new(coupling: &Coupling, flows: Vec<f64>) -> Self {
        let zeros = vec![0.0; flows.len()];
        let mut loads =
            Self { coupling: coupling.clone(), flows, costs: zeros.clone(), slopes: zeros };
        (0..loads.flows.len()).for_each(|link| loads.refresh(link));
        loads
    }

    /// A link whose cost is negative or NaN, which rules out shortest paths.
    pub(crate) fn invalid_link(&self) -> Option<usize> {
        self.costs.iter().position(|cost| !(0.0..=CEILING).contains(cost))
    }

    /// What a class with these `surcharges` pays on the `links`.
    pub(crate) fn cost_of(&self, links: &[u32], surcharges: &[f64]) -> f64 {
        let shared: f64 = links.iter().map(|&link| self.costs[link as usize]).sum();
        shared + surcharge_on(links, surcharges)
    }

    pub(crate) fn segment(&self, links: &[u32], surcharges: &[f64]) -> Segment {
        let shared = Segment::new(links.iter().copied(), &self.costs, &self.coupling.charges);
        shared.with_surcharge(surcharge_on(links, surcharges))
    }

    pub(crate) fn slope_of(&self, links: &[u32]) -> f64 {
        links.iter().map(|&link| self.slopes[link as usize]).sum()
    }

    /// Takes `amount` off the links `from`, and puts it on the links `to`.
    pub(crate) fn shift(&mut self, from: &[u32], to: &[u32], amount: f64) {
        for (links, change) in [(from, -amount), (to, amount)] {
            for &link in links {
                let flow = &mut self.flows[link as usize];
                *flow = (*flow + change).max(0.0);
            }
        }
        for &link in from.iter().chain(to) {
            self.refresh(link as usize);
            for k in 0..self.coupling.dependents.get(link as usize).len() {
                self.refresh(self.coupling.dependents.get(link as usize)[k] as usize);
            }
        }
    }

    /// Puts `amount`, which may be negative, on the `links`.
    pub(crate) fn add(&mut self, links: &[u32], amount: f64) {
        self.shift(&[], links, amount);
    }

    fn refresh(&mut self, link: usize) {
        let (cost, slope) = self.coupling.costs.cost_and_slope(link, &self.flows);
        self.costs[link] = if cost > CEILING { CEILING } else { cost };
        self.slopes[link] = slope;
    }
}
