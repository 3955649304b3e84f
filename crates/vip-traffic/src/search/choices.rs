//! The choices that trips have between their routes.
//!
//! Links that all routes of a pair share do not matter to its choice. Without them, many pairs have the very
//! same choice, such as the two ways round one block. Those are balanced as one, and share its flows in
//! proportion to their trips. Classes share a choice where they pay the same surcharges.

use super::Loads;
use crate::Problem;
use crate::fleet::surcharge_on;
use crate::lists::Lists;
use crate::problem::Origin;
use crate::routes::{Route, Routes};
use foldhash::fast::FixedState;
use pcmp_model::Run;
use rayon::prelude::*;
use std::hash::BuildHasher;
use std::ops::Range;

/// This many origins are restated at once, in parallel. All of them would take too much memory.
const BATCH: usize = 32;

#[expect(clippy::disallowed_types, reason = "it is never iterated")]
type ByHash = std::collections::HashMap<u64, u32, FixedState>;

/// A pair with several routes.
#[derive(Clone, Copy)]
struct Member {
    origin: u32,
    first_route: u32,
    choice: u32,
}

/// Choices, each with two or more options.
#[derive(Default)]
pub(crate) struct Choices<'a> {
    /// The options of each choice.
    pub(crate) options: Vec<Range<usize>>,
    /// For each choice, the surcharges of its class, and the mean weight of its trips' excess.
    pub(crate) surcharges: Vec<&'a [f64]>,
    pub(crate) weights: Vec<f64>,
    /// The links of each option, and its flow.
    pub(crate) links: Lists,
    pub(crate) flows: Vec<f64>,
    /// How many origins they are of.
    pub(crate) n_origins: usize,
    members: Vec<Member>,
    /// For each choice, the last before it that has the same options under other surcharges.
    earlier_twins: Vec<Option<u32>>,
}

/// The pairs of one origin that have a choice.
#[derive(Default)]
struct Restated {
    /// The positions of each pair's routes, and a hash of its options.
    pairs: Vec<(Range<usize>, u64)>,
    /// The options of all those pairs in turn.
    links: Lists,
}

impl<'a> Choices<'a> {
    /// `all` are the routes of the problem's last origins, and `weights` those of its classes. Takes origins from
    /// the first of them on, until their options have `max_links` or the run is interrupted. It sorts each pair's
    /// routes into the order of its choice's options.
    pub(crate) fn new(
        problem: &'a Problem,
        all: &mut [Routes],
        weights: &[f64],
        max_links: usize,
        run: &Run,
    ) -> Self {
        let (fleets, n_links) = (&problem.network().fleets, problem.graph().n_links());
        let first_alike = |class: usize| {
            (0..class).find(|&k| fleets[k].surcharges == fleets[class].surcharges).unwrap_or(class)
        };
        let payers: Vec<usize> = (0..fleets.len()).map(first_alike).collect();
        let origins = &problem.origins[problem.origins.len() - all.len()..];
        let mut choices = Self::default();
        let mut by_hash = ByHash::default();
        for (routes, origins) in all.chunks_mut(BATCH).zip(origins.chunks(BATCH)) {
            let restated: Vec<Restated> = routes
                .par_iter_mut()
                .map_init(|| Restater::new(n_links), Restater::restate)
                .collect();
            for ((own, restated), origin) in routes.iter().zip(&restated).zip(origins) {
                let surcharges = &fleets[payers[origin.class]].surcharges;
                choices.join(own, restated, surcharges, weights[origin.class], &mut by_hash);
            }
            if choices.links.n_items() >= max_links || run.interruption().is_some() {
                break;
            }
        }
        for (weight, options) in choices.weights.iter_mut().zip(&choices.options) {
            *weight /= choices.flows[options.clone()].iter().sum::<f64>();
        }
        choices
    }

    /// Classes that pay alike must come with the very same slice of `surcharges`.
    fn join(
        &mut self,
        own: &Routes,
        restated: &Restated,
        surcharges: &'a [f64],
        weight: f64,
        by_hash: &mut ByHash,
    ) {
        let mut first = 0;
        for (routes, hash) in &restated.pairs {
            let offered = (first..first + routes.len()).map(|option| restated.links.get(option));
            first += routes.len();
            let is_charged = offered.clone().any(|links| surcharge_on(links, surcharges) > 0.0);
            let surcharges = if is_charged { surcharges } else { &[] };
            let has_same_options = |&choice: &u32| {
                let options = self.options[choice as usize].clone();
                options.map(|option| self.links.get(option)).eq(offered.clone())
            };
            let last_twin = by_hash.get(hash).copied().filter(has_same_options);
            let pays_alike = |&choice: &u32| {
                let known = self.surcharges[choice as usize];
                if is_charged { std::ptr::eq(known, surcharges) } else { known.is_empty() }
            };
            let known = self.twins_from(last_twin).find(pays_alike);
            let choice = known.unwrap_or_else(|| {
                let choice = self.add(offered, surcharges);
                self.earlier_twins.push(last_twin);
                by_hash.insert(*hash, choice);
                choice
            });
            let flows = &mut self.flows[self.options[choice as usize].clone()];
            for (flow, route) in flows.iter_mut().zip(&own.routes[routes.clone()]) {
                *flow += route.flow;
                self.weights[choice as usize] += weight * route.flow;
            }
            let first_route = routes.start as u32;
            self.members.push(Member { origin: self.n_origins as u32, first_route, choice });
        }
        self.n_origins += 1;
    }

    fn add<'b>(&mut self, options: impl Iterator<Item = &'b [u32]>, surcharges: &'a [f64]) -> u32 {
        let start = self.links.len();
        options.for_each(|links| self.links.push(links));
        self.flows.resize(self.links.len(), 0.0);
        self.options.push(start..self.links.len());
        self.surcharges.push(surcharges);
        self.weights.push(0.0);
        self.options.len() as u32 - 1
    }

    /// A choice, and all before it that have the same options.
    fn twins_from(&self, choice: Option<u32>) -> impl Iterator<Item = u32> {
        std::iter::successors(choice, |&choice| self.earlier_twins[choice as usize])
    }

    /// Where two classes have the same options, each moves to the one that it minds less than the other does.
    ///
    /// That changes no link's flow. In sweeps, each class would undo most of the other's move, and both would
    /// advance only by the difference of their surcharges over the slope.
    pub(crate) fn trade_between_classes(&mut self) {
        for choice in 0..self.options.len() {
            let mut twin = self.earlier_twins[choice];
            while let Some(other) = twin {
                self.trade(choice, other as usize);
                twin = self.earlier_twins[other as usize];
            }
        }
    }

    fn trade(&mut self, one: usize, other: usize) {
        let (own, theirs) = (self.options[one].start, self.options[other].start);
        let pays_more = |k: usize| {
            let links = self.links.get(own + k);
            surcharge_on(links, self.surcharges[one]) - surcharge_on(links, self.surcharges[other])
        };
        let mut order: Vec<(f64, usize)> =
            (0..self.options[one].len()).map(|k| (pays_more(k), k)).collect();
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for &(most, from) in &order {
            for &(_, to) in order.iter().rev().take_while(|least| least.0 < most) {
                let amount = self.flows[own + from].min(self.flows[theirs + to]);
                for (giver, taker) in [(own + from, own + to), (theirs + to, theirs + from)] {
                    self.flows[giver] -= amount;
                    self.flows[taker] += amount;
                }
            }
        }
    }

    /// What the trips of each choice pay above the cost of its cheapest option, times its weight.
    pub(crate) fn excesses(&self, loads: &Loads) -> Vec<f64> {
        let excess = |choice: usize| {
            let options = self.options[choice].clone();
            let cost =
                |option: usize| loads.cost_of(self.links.get(option), self.surcharges[choice]);
            let least = options.clone().map(cost).fold(f64::INFINITY, f64::min);
            let excess: f64 =
                options.map(|option| self.flows[option] * (cost(option) - least)).sum();
            self.weights[choice] * excess
        };
        (0..self.options.len()).map(excess).collect()
    }

    /// Gives each pair's routes their share of the options' flows.
    pub(crate) fn hand_out(&self, all: &mut [Routes], origins: &[Origin]) {
        for member in &self.members {
            let flows = &self.flows[self.options[member.choice as usize].clone()];
            let total: f64 = flows.iter().sum();
            let origin = member.origin as usize;
            let routes = &mut all[origin].routes[member.first_route as usize..];
            let own = origins[origin].flow(&origins[origin].pairs[routes[0].pair as usize]);
            for (route, flow) in routes.iter_mut().zip(flows) {
                route.flow = own * (flow / total);
            }
        }
    }
}

/// Takes the shared links out of routes. Its buffers serve many origins.
struct Restater {
    /// For each link, how many of the pair's routes take it.
    uses: Vec<u32>,
    options: Vec<(Vec<u32>, Route)>,
}

impl Restater {
    fn new(n_links: usize) -> Self {
        Self { uses: vec![0; n_links], options: Vec::new() }
    }

    fn restate(&mut self, own: &mut Routes) -> Restated {
        let mut restated = Restated::default();
        let mut start = 0;
        while let Some(first) = own.routes.get(start) {
            let count = own.routes[start..].iter().take_while(|r| r.pair == first.pair).count();
            let range = start..start + count;
            start += count;
            if count == 1 {
                continue;
            }
            let mut hash = 0;
            for (k, (links, route)) in range.clone().zip(self.options_of(own, range.clone())) {
                own.routes[k] = *route;
                restated.links.push(links);
                hash = FixedState::with_seed(hash).hash_one(links);
            }
            restated.pairs.push((range, hash));
        }
        restated
    }

    /// The routes of one pair with their unshared links, sorted by those.
    fn options_of(&mut self, own: &Routes, range: Range<usize>) -> &[(Vec<u32>, Route)] {
        let routes = &own.routes[range];
        let ends = routes.iter().map(|route| route.last_step);
        let fork = ends.fold(routes[0].last_step, |one, other| own.fork(one, other));
        if self.options.len() < routes.len() {
            self.options.resize(routes.len(), (Vec::new(), routes[0]));
        }
        let options = &mut self.options[..routes.len()];
        for ((links, kept), route) in options.iter_mut().zip(routes) {
            *kept = *route;
            links.clear();
            links.extend(own.links_back(route.last_step, fork));
            links.iter().for_each(|&link| self.uses[link as usize] += 1);
        }
        // Backwards, so that the first route is the last to see a shared link, and can clear its count.
        for (k, (links, _)) in options.iter_mut().enumerate().rev() {
            links.retain(|&link| {
                let uses = &mut self.uses[link as usize];
                let is_shared = *uses as usize == routes.len();
                if !is_shared || k == 0 {
                    *uses = 0;
                }
                !is_shared
            });
        }
        options.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        options
    }
}
