//! The routes of one origin, with their flows.
//!
//! Routes that begin alike share their first steps. So an origin takes about as much memory and time as the
//! network has nodes, however many destinations it has and however long their routes are.

use crate::graph::NONE;
use crate::problem::Origin;
use crate::tree::Tree;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// The step that stands for the origin itself.
pub(crate) const ROOT: u32 = 0;

/// A route is new only if it saves more than this share of the cost, which is rounding.
const LEAST_SAVING: f64 = 2.0 * f64::EPSILON;

/// A link, reached by way of an earlier step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(crate) link: u32,
    pub(crate) before: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    /// The position among the origin's pairs.
    pub(crate) pair: u32,
    pub(crate) last_step: u32,
    pub(crate) flow: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Routes {
    pub(crate) steps: Vec<Step>,
    /// By ascending pair.
    pub(crate) routes: Vec<Route>,
    /// Earlier routes to go back to. They share the steps, which saves a large network's memory.
    saved: Vec<Route>,
}

impl Default for Routes {
    fn default() -> Self {
        Self {
            steps: vec![Step { link: NONE, before: ROOT }],
            routes: Vec::new(),
            saved: Vec::new(),
        }
    }
}

impl Routes {
    /// The routes of each pair.
    pub(crate) fn by_pair(&self) -> impl Iterator<Item = &[Route]> {
        self.routes.chunk_by(|a, b| a.pair == b.pair)
    }

    /// The links that lead from the step `first` to `last`, backwards.
    pub(crate) fn links_back(&self, last: u32, first: u32) -> impl Iterator<Item = u32> {
        let steps =
            std::iter::successors(Some(last), |&step| Some(self.steps[step as usize].before));
        steps.take_while(move |&step| step != first).map(|step| self.steps[step as usize].link)
    }

    /// The last step that two routes share from the origin on.
    pub(crate) fn fork(&self, mut one: u32, mut other: u32) -> u32 {
        while one != other {
            let later = if one > other { &mut one } else { &mut other };
            *later = self.steps[*later as usize].before;
        }
        one
    }

    /// The flow on each step.
    pub(crate) fn passing(&self) -> Vec<f64> {
        let mut passing = vec![0.0; self.steps.len()];
        for route in &self.routes {
            passing[route.last_step as usize] += route.flow;
        }
        for (k, step) in self.steps.iter().enumerate().skip(1).rev() {
            passing[step.before as usize] += passing[k];
        }
        passing
    }

    /// Adds the routes' flows to those of the links.
    pub(crate) fn load(&self, link_flows: &mut [f64]) {
        for (step, flow) in self.steps.iter().zip(self.passing()).skip(1).rev() {
            link_flows[step.link as usize] += flow;
        }
    }

    /// Each pair's trips on their path in `tree`, which was grown from `origin`.
    pub(crate) fn shortest(origin: &Origin, tree: &Tree) -> Self {
        let mut own = Self::default();
        let mut step_at = own.steps_on(tree, origin);
        for (k, pair) in origin.pairs.iter().enumerate() {
            let last_step = own.add_path(tree, pair.destination, &mut step_at);
            own.routes.push(Route { pair: k as u32, last_step, flow: origin.flow(pair) });
        }
        own.shrink();
        own
    }

    /// Adds each pair's path in `tree`, without flow, where that saves a share of `least_saving` on its
    /// routes. Returns the excess: what the trips pay above the cost of those paths.
    pub(crate) fn add_shortest(&mut self, origin: &Origin, tree: &Tree, least_saving: f64) -> f64 {
        let costs = self.step_costs(tree.costs());
        let old = std::mem::take(&mut self.routes);
        self.routes.reserve(old.len());
        let mut step_at = None;
        let mut excess = 0.0;
        for (routes, pair) in old.chunk_by(|a, b| a.pair == b.pair).zip(&origin.pairs) {
            let distance = tree.distance(pair.destination);
            let mut least = f64::INFINITY;
            for route in routes {
                let cost = costs[route.last_step as usize];
                excess += route.flow * (cost - distance);
                least = least.min(cost);
                self.routes.push(*route);
            }
            if distance < (1.0 - least_saving.max(LEAST_SAVING)) * least {
                let step_at = step_at.get_or_insert_with(|| self.steps_on(tree, origin));
                let last_step = self.add_path(tree, pair.destination, step_at);
                self.routes.push(Route { last_step, flow: 0.0, ..routes[0] });
            }
        }
        self.shrink();
        excess
    }

    /// Adds routes without flow, each given by its pair and its links, unless they are known.
    pub(crate) fn add_routes(&mut self, new: Vec<(u32, Vec<u32>)>) {
        if new.is_empty() {
            return;
        }
        let steps = self.steps.iter().zip(0..).skip(1);
        let mut next_steps = steps.map(|(step, k)| ((step.before, step.link), k)).collect();
        let mut known: BTreeSet<u32> = self.routes.iter().map(|route| route.last_step).collect();
        for (pair, links) in new {
            let last_step = self.add_links(&links, &mut next_steps);
            if known.insert(last_step) {
                self.routes.push(Route { pair, last_step, flow: 0.0 });
            }
        }
        self.routes.sort_by_key(|route| route.pair);
        self.shrink();
    }

    /// Adds the steps that a route of these `links` lacks, and returns its last. `next_steps` has each step
    /// by the one before it and its link.
    fn add_links(&mut self, links: &[u32], next_steps: &mut BTreeMap<(u32, u32), u32>) -> u32 {
        links.iter().fold(ROOT, |before, &link| {
            *next_steps.entry((before, link)).or_insert_with(|| {
                self.steps.push(Step { link, before });
                self.steps.len() as u32 - 1
            })
        })
    }

    /// Routes are most of a large network's memory.
    fn shrink(&mut self) {
        self.steps.shrink_to_fit();
        self.routes.shrink_to_fit();
    }

    /// The cost from the origin to the end of each step.
    fn step_costs(&self, link_costs: &[f64]) -> Vec<f64> {
        let mut costs = vec![0.0; self.steps.len()];
        for (k, step) in self.steps.iter().enumerate().skip(1) {
            costs[k] = costs[step.before as usize] + link_costs[step.link as usize];
        }
        costs
    }

    /// For each node, the step that ends the tree's path to it, or `NONE`.
    fn steps_on(&self, tree: &Tree, origin: &Origin) -> Vec<u32> {
        let graph = tree.graph();
        let mut step_at = vec![NONE; graph.n_vertices()];
        step_at[origin.node] = ROOT;
        for (k, step) in self.steps.iter().enumerate().skip(1) {
            let link = step.link as usize;
            let head = graph.head(link);
            if tree.last_link(head) == step.link && step_at[graph.tail(link)] == step.before {
                step_at[head] = k as u32;
            }
        }
        step_at
    }

    /// Adds the steps that the tree's path to `destination` lacks, and returns its last.
    fn add_path(&mut self, tree: &Tree, destination: usize, step_at: &mut [u32]) -> u32 {
        let graph = tree.graph();
        let first_new = self.steps.len();
        let mut node = destination;
        while step_at[node] == NONE {
            let link = tree.last_link(node);
            self.steps.push(Step { link, before: NONE });
            node = graph.tail(link as usize);
        }
        self.steps[first_new..].reverse();
        for (k, step) in self.steps.iter_mut().enumerate().skip(first_new) {
            step.before = step_at[node];
            node = graph.head(step.link as usize);
            step_at[node] = k as u32;
        }
        step_at[destination]
    }

    /// Remembers the routes in use and their flows.
    pub(crate) fn save(&mut self) {
        self.saved.clone_from(&self.routes);
        self.saved.retain(|route| route.flow > 0.0);
        self.saved.shrink_to_fit();
    }

    /// Goes back to what was saved last, if anything was.
    pub(crate) fn restore(&mut self) {
        if !self.saved.is_empty() {
            self.routes = std::mem::take(&mut self.saved);
        }
    }

    /// Forgets the routes without flow, and the steps that only they took.
    pub(crate) fn drop_unused(&mut self) {
        let count = self.routes.len();
        self.routes.retain(|route| route.flow > 0.0);
        if self.routes.len() == count {
            return;
        }
        let mut is_used = vec![false; self.steps.len()];
        for route in self.routes.iter().chain(&self.saved) {
            is_used[route.last_step as usize] = true;
        }
        for (k, step) in self.steps.iter().enumerate().rev() {
            is_used[step.before as usize] |= is_used[k];
        }
        let mut moved_to = vec![ROOT; self.steps.len()];
        let mut kept = 1;
        for k in (1..is_used.len()).filter(|&k| is_used[k]) {
            let Step { link, before } = self.steps[k];
            self.steps[kept] = Step { link, before: moved_to[before as usize] };
            moved_to[k] = kept as u32;
            kept += 1;
        }
        self.steps.truncate(kept);
        self.shrink();
        for route in self.routes.iter_mut().chain(&mut self.saved) {
            route.last_step = moved_to[route.last_step as usize];
        }
    }
}

/// Origins are loaded in this many groups. It is fixed, so that sums do not depend on the threads.
const LOAD_GROUPS: usize = 8;

/// What the routes of `all` origins put on each link.
pub(crate) fn link_flows(all: &[Routes], n_links: usize) -> Vec<f64> {
    let load = |group: &[Routes]| {
        let mut flows = vec![0.0; n_links];
        group.iter().for_each(|routes| routes.load(&mut flows));
        flows
    };
    let groups: Vec<Vec<f64>> = all.par_chunks(all.len() / LOAD_GROUPS + 1).map(load).collect();
    (0..n_links).map(|link| groups.iter().fold(0.0, |sum, flows| sum + flows[link])).collect()
}
