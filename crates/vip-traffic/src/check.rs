//! The last check, on which every status rests.
//!
//! It takes nothing from the search but routes and their flows. It follows each route along the links,
//! counts each pair's trips, loads the links anew, and grows each tree from nothing.

use crate::graph::Graph;
use crate::problem::Origin;
use crate::routes::{ROOT, Routes, link_flows};
use crate::tree::Tree;
use crate::{Costs, Problem};
use pcmp_model::Run;
use rayon::prelude::*;
use twofloat::TwoFloat;

/// The share by which each of a pair's routes may round its trips. Its flow is `trips * (flow / total)`
/// and is summed again here: four roundings for each route, of half a unit each.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// What all trips pay, and what they would pay on the shortest paths at the same costs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Checked {
    pub(crate) total_cost: f64,
    /// The difference of the two.
    pub(crate) excess: f64,
}

impl Checked {
    pub(crate) fn gap(self) -> f64 {
        if self.excess > 0.0 { self.excess / self.total_cost } else { 0.0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unchecked {
    #[error("the routes from node {0} do not carry its trips")]
    LostTrips(u64),
    #[error("the cost of the link from {0} to {1} is negative or not finite")]
    InvalidCost(u64, u64),
    #[error("the total cost overflows")]
    Overflow,
    #[error("the check was interrupted")]
    Interrupted,
}

impl Unchecked {
    pub(crate) fn invalid_cost(problem: &Problem, link: usize) -> Self {
        let link = problem.network().links()[link];
        Self::InvalidCost(link.from, link.to)
    }
}

pub(crate) fn check(
    problem: &Problem,
    all: &[Routes],
    costs: &dyn Costs,
    run: &Run,
) -> Result<Checked, Unchecked> {
    let graph = problem.graph();
    for (k, origin) in problem.origins.iter().enumerate() {
        let is_sound =
            |own: &Routes| carries_trips(graph, origin, own) && has_paths(graph, origin, own);
        if !all.get(k).is_some_and(is_sound) {
            return Err(Unchecked::LostTrips(graph.numbers()[origin.node]));
        }
    }
    let flows = link_flows(all, graph.n_links());
    let costs: Vec<f64> = (0..flows.len()).map(|link| costs.cost(link, &flows)).collect();
    if let Some(link) = costs.iter().position(|cost| !(0.0..f64::INFINITY).contains(cost)) {
        return Err(Unchecked::invalid_cost(problem, link));
    }
    let total = exact_sum(flows.iter().zip(&costs).map(|(&flow, &cost)| flow * cost));
    let shortest = shortest_cost(problem, &costs, run).ok_or(Unchecked::Interrupted)?;
    let checked = Checked { total_cost: total.hi(), excess: (total - shortest).hi() };
    if checked.excess.is_finite() { Ok(checked) } else { Err(Unchecked::Overflow) }
}

/// Whether each pair has routes that end at its destination, and whose flows are its trips.
fn carries_trips(graph: &Graph, origin: &Origin, own: &Routes) -> bool {
    let end = |step: u32| own.links_back(step, ROOT).next().map(|link| graph.head(link as usize));
    own.by_pair().count() == origin.pairs.len()
        && own.by_pair().zip(&origin.pairs).all(|(routes, pair)| {
            let total: f64 = routes.iter().map(|route| route.flow).sum();
            (total - pair.trips).abs() <= ROUNDING * routes.len() as f64 * pair.trips
                && routes
                    .iter()
                    .all(|r| r.flow >= 0.0 && end(r.last_step) == Some(pair.destination))
        })
}

/// Whether each step begins at the origin, or where an earlier one ends at a node that may be passed.
fn has_paths(graph: &Graph, origin: &Origin, own: &Routes) -> bool {
    own.steps.iter().enumerate().skip(1).all(|(k, step)| {
        let tail = graph.tail(step.link as usize);
        match step.before as usize {
            0 => tail == origin.node,
            before => {
                before < k
                    && graph.head(own.steps[before].link as usize) == tail
                    && graph.is_thru(tail)
            }
        }
    })
}

fn shortest_cost(problem: &Problem, costs: &[f64], run: &Run) -> Option<TwoFloat> {
    let of_origin = |tree: &mut Tree, origin: &Origin| {
        run.interruption().is_none().then(|| tree.grow(origin.node))?;
        Some(exact_sum(
            origin.pairs.iter().map(|pair| pair.trips * tree.distance(pair.destination)),
        ))
    };
    let origins = problem.origins.par_iter();
    let sums: Option<Vec<TwoFloat>> =
        origins.map_init(|| Tree::new(problem.graph(), costs), of_origin).collect();
    Some(sums?.into_iter().fold(TwoFloat::from(0.0), |sum, own| sum + own))
}

/// A plain sum of a million terms would lose the digits that a gap of 1e-14 lies in.
fn exact_sum(terms: impl Iterator<Item = f64>) -> TwoFloat {
    terms.fold(TwoFloat::from(0.0), |sum, term| sum + term)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::routes::{Route, Step};
    use crate::{Link, Network, Rules, Trips};
    use pcmp_model::Control;

    /// Six trips from 1 to 3: by way of 2 for a cost of 2, or directly for 3.
    fn verdict(first_thru_node: u64, paths: &[(&[u32], f64)]) -> Result<f64, Unchecked> {
        let links = [(1, 2, 1.0), (2, 3, 1.0), (1, 3, 3.0)]
            .map(|(from, to, time)| Link::new(from, to, 1.0, time).with_curve(0.0, 0.0));
        let network = Network::new(links.into(), &Rules { first_thru_node, ..Rules::default() });
        let problem = Problem::new(network.unwrap(), &[Trips::new(1, 3, 6.0)]).unwrap();
        let mut own = Routes::default();
        for &(links, flow) in paths {
            let mut last_step = ROOT;
            for &link in links {
                own.steps.push(Step { link, before: last_step });
                last_step = own.steps.len() as u32 - 1;
            }
            own.routes.push(Route { pair: 0, last_step, flow });
        }
        check(&problem, &[own], &*problem.network().costs(), &Control::new().start())
            .map(Checked::gap)
    }

    #[test]
    fn the_gap_counts_routes_that_the_search_never_saw() {
        assert_eq!(verdict(0, &[(&[0, 1], 6.0)]), Ok(0.0));
        assert_eq!(verdict(0, &[(&[2], 6.0)]), Ok(1.0 / 3.0));
        assert_eq!(verdict(3, &[(&[2], 6.0)]), Ok(0.0));
    }

    #[test]
    fn flows_that_do_not_carry_the_trips_have_no_gap() {
        let lost = Err(Unchecked::LostTrips(1));
        assert_eq!(verdict(0, &[]), lost);
        assert_eq!(verdict(0, &[(&[0, 1], 6.0 - 1e-12)]), lost);
        assert_eq!(verdict(0, &[(&[0, 1], 7.0), (&[2], -1.0)]), lost);
        assert_eq!(verdict(0, &[(&[0], 6.0)]), lost);
        assert_eq!(verdict(0, &[(&[1], 6.0)]), lost);
        assert_eq!(verdict(0, &[(&[0, 2], 6.0)]), lost);
        assert_eq!(verdict(3, &[(&[0, 1], 6.0)]), lost);
    }
}
