//! The last check, on which every status rests.
//!
//! It takes nothing from the search but routes and their flows. It follows each route along the links,
//! counts each pair's trips, loads the links anew, grows each class's trees from nothing, and measures the routes'
//! [detours](crate::detour).

use crate::detour::{Detours, Savings};
use crate::graph::Graph;
use crate::problem::Origin;
use crate::routes::{ROOT, Routes};
use crate::traffic::total;
use crate::tree::Tree;
use crate::{Costs, Problem};
use pcmp_model::Run;
use rayon::prelude::*;

/// The share by which each of a pair's routes may round its trips. Its flow is `trips * (flow / total)`
/// and is summed again here: four roundings for each route, of half a unit each.
const FLOW_ROUNDING: f64 = 2.0 * f64::EPSILON;

/// The pair gap may be this many times the gap. It is a maximum over short detours, where the gap is a mean
/// over whole trips.
const PAIR_FACTOR: f64 = 1e3;

/// The pair gap that goes with a wanted `gap`. The square root keeps it small where the gap is rough.
pub(crate) fn wanted_pair_gap(gap: f64) -> f64 {
    let gap = gap.max(f64::EPSILON);
    (PAIR_FACTOR * gap).min(gap.sqrt())
}

/// The share of a class's `total_cost` that is `excess`.
pub(crate) fn gap(excess: f64, total_cost: f64) -> f64 {
    if excess > 0.0 { excess / total_cost } else { 0.0 }
}

/// What the trips would save on the shortest paths at the same costs.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    /// For each class.
    pub(crate) gaps: Vec<f64>,
    pub(crate) savings: Savings,
}

impl Checked {
    pub(crate) fn gap(&self) -> f64 {
        self.gaps.iter().copied().fold(0.0, f64::max)
    }

    /// Why the flows are no equilibrium at the `wanted` gap, if they are none.
    pub(crate) fn shortfall(&self, wanted: f64) -> Option<String> {
        let (gap, pair_gap) = (self.gap(), self.savings.pair_gap);
        let allowed = wanted_pair_gap(wanted);
        if gap > wanted {
            Some(format!("the gap stalls at {gap:.1e}, above {wanted:e}"))
        } else if pair_gap > allowed {
            Some(format!("the pair gap stalls at {pair_gap:.1e}, above {allowed:.1e}"))
        } else {
            None
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unchecked {
    #[error("the routes from node {0} do not carry its trips")]
    LostTrips(String),
    #[error("the cost of the link from {0} to {1} is negative or not finite")]
    InvalidCost(String, String),
    #[error("the total cost overflows")]
    Overflow,
    #[error("the check was interrupted")]
    Interrupted,
}

impl Unchecked {
    pub(crate) fn invalid_cost(problem: &Problem, link: usize) -> Self {
        let graph = problem.graph();
        let name = |vertex: usize| problem.network().node_name(graph.number_of(vertex));
        Self::InvalidCost(name(graph.tail(link)), name(graph.head(link)))
    }
}

pub(crate) fn check(
    problem: &Problem,
    all: &[Routes],
    costs: &dyn Costs,
    run: &Run,
) -> Result<Checked, Unchecked> {
    let network = problem.network();
    for (k, origin) in problem.origins.iter().enumerate() {
        let graph = &network.fleets[origin.class].graph;
        let is_sound =
            |own: &Routes| carries_trips(graph, origin, own) && has_paths(graph, origin, own);
        if !all.get(k).is_some_and(is_sound) {
            return Err(Unchecked::LostTrips(network.node_name(graph.number_of(origin.node))));
        }
    }
    let (flows, flows_by_class) = problem.flows(all);
    let charges: Vec<f64> = (0..flows.len()).map(|link| costs.charge(link)).collect();
    let costs: Vec<f64> = (0..flows.len()).map(|link| costs.cost(link, &flows)).collect();
    if let Some(link) = costs.iter().position(|cost| !(0.0..f64::INFINITY).contains(cost)) {
        return Err(Unchecked::invalid_cost(problem, link));
    }
    let mut checked = Checked { gaps: Vec::new(), savings: Savings::default() };
    for ((fleet, origins), flows) in problem.fleets().zip(&flows_by_class) {
        let (costs, charges) = (fleet.paid(&costs), fleet.paid(&charges));
        let of_origins: Option<Vec<Savings>> = (&problem.origins[origins.clone()], &all[origins])
            .into_par_iter()
            .map_init(
                || Detours::new(Tree::new(&fleet.graph, &costs), &charges),
                |detours, (origin, own)| detours.measure(origin.node, own, run, |_| ()),
            )
            .collect();
        let of_origins = of_origins.ok_or(Unchecked::Interrupted)?;
        let savings = of_origins.into_iter().fold(Savings::default(), Savings::join);
        let total_cost = total(flows, &costs);
        if !(total_cost.is_finite() && savings.excess.is_finite()) {
            return Err(Unchecked::Overflow);
        }
        checked.gaps.push(gap(savings.excess, total_cost));
        checked.savings = checked.savings.join(savings);
    }
    Ok(checked)
}

/// Whether each pair has routes that end at its destination, and whose flows are its trips.
fn carries_trips(graph: &Graph, origin: &Origin, own: &Routes) -> bool {
    let end = |step: u32| own.links_back(step, ROOT).next().map(|link| graph.head(link as usize));
    own.by_pair().count() == origin.pairs.len()
        && own.by_pair().zip(&origin.pairs).all(|(routes, pair)| {
            let total: f64 = routes.iter().map(|route| route.flow).sum();
            let wanted = origin.flow(pair);
            (total - wanted).abs() <= FLOW_ROUNDING * routes.len() as f64 * wanted
                && routes
                    .iter()
                    .all(|r| r.flow >= 0.0 && end(r.last_step) == Some(pair.destination))
        })
}

/// Whether each step takes an open link, from the origin or from the end of an earlier step that may be passed.
fn has_paths(graph: &Graph, origin: &Origin, own: &Routes) -> bool {
    own.steps.iter().enumerate().skip(1).all(|(k, step)| {
        let tail = graph.tail(step.link as usize);
        graph.is_open(step.link as usize)
            && match step.before as usize {
                0 => tail == origin.node,
                before => {
                    before < k
                        && graph.head(own.steps[before].link as usize) == tail
                        && graph.is_thru(tail)
                }
            }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::routes::{Route, Step};
    use crate::{Class, Link, Network, Rules, Trips, Turn};
    use pcmp_model::Control;

    /// Six trips from 1 to 3: by way of 2 for a cost of 2, or directly for 3.
    fn verdict(first_thru_node: u64, paths: &[(&[u32], f64)]) -> Result<f64, Unchecked> {
        verdict_under(&Rules { first_thru_node, ..Rules::default() }, paths)
    }

    fn verdict_under(rules: &Rules, paths: &[(&[u32], f64)]) -> Result<f64, Unchecked> {
        let links = [(1, 2, 1.0), (2, 3, 1.0), (1, 3, 3.0)]
            .map(|(from, to, time)| Link::new(from, to, 1.0, time).with_curve(0.0, 0.0));
        let network = Network::new(links.into(), rules);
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
            .map(|checked| checked.gap())
    }

    #[test]
    fn the_gap_counts_routes_that_the_search_never_saw() {
        assert_eq!(verdict(0, &[(&[0, 1], 6.0)]), Ok(0.0));
        assert_eq!(verdict(0, &[(&[2], 6.0)]), Ok(1.0 / 3.0));
        assert_eq!(verdict(3, &[(&[2], 6.0)]), Ok(0.0));
    }

    #[test]
    fn flows_that_do_not_carry_the_trips_have_no_gap() {
        let lost = Err(Unchecked::LostTrips("1".into()));
        assert_eq!(verdict(0, &[]), lost);
        assert_eq!(verdict(0, &[(&[0, 1], 6.0 - 1e-12)]), lost);
        assert_eq!(verdict(0, &[(&[0, 1], 7.0), (&[2], -1.0)]), lost);
        assert_eq!(verdict(0, &[(&[0], 6.0)]), lost);
        assert_eq!(verdict(0, &[(&[1], 6.0)]), lost);
        assert_eq!(verdict(0, &[(&[0, 2], 6.0)]), lost);
        assert_eq!(verdict(3, &[(&[0, 1], 6.0)]), lost);
        let walkers = Class { closed_links: vec![1], ..Class::new("") };
        let closed = Rules { classes: vec![walkers], ..Rules::default() };
        let banned = Rules { turns: vec![Turn::new(0, 1, f64::INFINITY)], ..Rules::default() };
        for rules in [closed, banned] {
            assert_eq!(verdict_under(&rules, &[(&[0, 1], 6.0)]), lost);
            assert_eq!(verdict_under(&rules, &[(&[2], 6.0)]), Ok(0.0));
        }
    }
}
