//! Detours: the parts of a route between leaving a shortest path and joining it again.
//!
//! A detour is compared with the part of the shortest path that it avoids. Neither sum has a link that both
//! take, so no cost elsewhere, however large, enters the comparison or its rounding.
//!
//! A very dear link within a detour would still hide a poor choice among the links after it. Such a link is a
//! *barrier*, and the routes behind it are measured once more, against the shortest paths from its end.

use crate::routes::{ROOT, Route, Routes};
use crate::tree::Tree;
use pcmp_model::Run;
use std::collections::BTreeSet;

/// A link of a detour is a barrier if it costs this many times as much as the next one that is not free. A
/// lower ratio would tighten the test, at the price of a tree for each link that it adds.
const BARRIER_RATIO: f64 = 1e3;

/// Some links in a row.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Segment {
    cost: f64,
    /// The cost without [charges](crate::Costs::charge).
    time: f64,
    n_links: usize,
}

impl Segment {
    pub(crate) fn new(links: impl Iterator<Item = u32>, costs: &[f64], charges: &[f64]) -> Self {
        links.map(|link| link as usize).fold(Self::default(), |sum, link| Self {
            cost: sum.cost + costs[link],
            time: sum.time + (costs[link] - charges[link]),
            n_links: sum.n_links + 1,
        })
    }

    pub(crate) fn with_surcharge(self, surcharge: f64) -> Self {
        Self { cost: self.cost + surcharge, ..self }
    }

    /// Each link's cost is a sum of three terms, and `n - 1` additions join `n` links. That is `n + 1`
    /// roundings of half a unit each, and so at most `n` units.
    fn rounding(self) -> f64 {
        self.n_links as f64 * f64::EPSILON * self.cost
    }
}

/// Two segments with the same ends and no common link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Detour {
    pub(crate) taken: Segment,
    pub(crate) avoided: Segment,
}

impl Detour {
    pub(crate) fn saving(self) -> f64 {
        self.taken.cost - self.avoided.cost
    }

    fn rounding(self) -> f64 {
        self.taken.rounding() + self.avoided.rounding()
    }

    /// The saving beyond rounding, as a share of the longer time. It is at most 1.
    pub(crate) fn gap(self) -> f64 {
        let saving = self.saving() - self.rounding();
        if saving > 0.0 { saving / saving.max(self.taken.time).max(self.avoided.time) } else { 0.0 }
    }
}

/// What the detours of a route, or of some trips, could save.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Savings {
    /// The cost above that of the shortest paths.
    pub(crate) excess: f64,
    /// A bound on the rounding error of the excess.
    pub(crate) rounding: f64,
    /// The greatest [gap](Detour::gap) of a detour.
    pub(crate) pair_gap: f64,
    /// The sum of that gap over the routes.
    pub(crate) sum_of_gaps: f64,
}

impl Savings {
    pub(crate) fn join(self, other: Self) -> Self {
        Self {
            excess: self.excess + other.excess,
            rounding: self.rounding + other.rounding,
            pair_gap: self.pair_gap.max(other.pair_gap),
            sum_of_gaps: self.sum_of_gaps + other.sum_of_gaps,
        }
    }
}

/// The route from the tree's root to the end of one step.
#[derive(Clone, Copy, Default)]
struct Prefix {
    /// Whether the step carries flow, and comes after the root.
    is_measured: bool,
    savings: Savings,
    /// The gap of the detour that ends here, or 0, and the step after which that detour begins.
    last_gap: f64,
    fork: u32,
}

/// The detours of one origin's routes. Its buffers serve many origins.
pub(crate) struct Detours<'a> {
    tree: Tree<'a>,
    charges: &'a [f64],
    /// The step at whose end the tree is rooted, and the barriers that are still to become roots.
    root: u32,
    barriers: BTreeSet<u32>,
    /// For each node, the last comparison whose shortest path passed it.
    marks: Vec<u64>,
    n_comparisons: u64,
    prefixes: Vec<Prefix>,
}

impl<'a> Detours<'a> {
    pub(crate) fn new(tree: Tree<'a>, charges: &'a [f64]) -> Self {
        let marks = vec![0; tree.graph().n_vertices()];
        let (barriers, prefixes) = (BTreeSet::new(), Vec::new());
        Self { tree, charges, root: ROOT, barriers, marks, n_comparisons: 0, prefixes }
    }

    /// Measures the routes from `origin` against its tree, and then against those of their barriers. Calls
    /// `on_tree` after each. `None` if the run is interrupted.
    pub(crate) fn measure(
        &mut self,
        origin: usize,
        own: &Routes,
        run: &Run,
        mut on_tree: impl FnMut(&Self),
    ) -> Option<Savings> {
        let passing = own.passing();
        self.root = ROOT;
        self.barriers.clear();
        self.grow(origin, run)?;
        let mut savings = self.measure_from_root(own, &passing);
        on_tree(self);
        // Each root adds only later steps, so no barrier is taken twice.
        while let Some(barrier) = self.barriers.pop_first() {
            self.root = barrier;
            self.grow(self.tree.graph().head(own.steps[barrier as usize].link as usize), run)?;
            let behind = self.measure_from_root(own, &passing);
            // The origin's tree has counted the whole excess.
            savings = savings.join(Savings { excess: 0.0, rounding: 0.0, ..behind });
            on_tree(self);
        }
        Some(savings)
    }

    /// Compares each route in use, from the root on, with the shortest path to each of its nodes.
    fn measure_from_root(&mut self, own: &Routes, passing: &[f64]) -> Savings {
        let graph = self.tree.graph();
        self.prefixes.clear();
        self.prefixes.resize(own.steps.len(), Prefix::default());
        self.prefixes[self.root as usize].is_measured = true;
        for (k, step) in own.steps.iter().enumerate().skip(self.root as usize + 1) {
            let before = self.prefixes[step.before as usize];
            if !before.is_measured || passing[k] == 0.0 {
                continue;
            }
            let node = graph.head(step.link as usize);
            if self.tree.last_link(node) == step.link {
                self.prefixes[k] = Prefix { last_gap: 0.0, ..before };
                continue;
            }
            self.mark_path(node);
            let detour = self.compare(node, own.links_back(k as u32, self.root));
            let fork = self.note_barriers(own, k as u32, detour.taken.n_links);
            let at_fork = self.prefixes[fork as usize].savings;
            let savings = Savings {
                excess: at_fork.excess + detour.saving(),
                rounding: at_fork.rounding + detour.rounding(),
                pair_gap: before.savings.pair_gap.max(detour.gap()),
                sum_of_gaps: 0.0,
            };
            self.prefixes[k] = Prefix { is_measured: true, savings, last_gap: detour.gap(), fork };
        }
        let of_routes = own.routes.iter().filter(|route| route.flow > 0.0).map(|route| {
            let one = self.prefixes[route.last_step as usize].savings;
            let (excess, rounding) = (route.flow * one.excess, route.flow * one.rounding);
            Savings { excess, rounding, pair_gap: one.pair_gap, sum_of_gaps: one.pair_gap }
        });
        of_routes.fold(Savings::default(), Savings::join)
    }

    /// Looks for barriers in the `n_links` steps that end with `last`. Returns the step before those.
    fn note_barriers(&mut self, own: &Routes, last: u32, n_links: usize) -> u32 {
        let mut next_cost = f64::INFINITY;
        (0..n_links).fold(last, |at, _| {
            let step = own.steps[at as usize];
            let cost = self.tree.costs()[step.link as usize];
            if cost > BARRIER_RATIO * next_cost {
                self.barriers.insert(at);
            }
            if cost > 0.0 {
                next_cost = cost;
            }
            step.before
        })
    }

    /// New routes, as a pair and its links, for the pairs that have a detour with a gap above `least_gap`.
    ///
    /// A pair gets its shortest path. If it has that already, it gets its routes without those detours
    /// instead. Flow can move to them even where the shortest path also differs in a steep link.
    pub(crate) fn shortcuts(&self, own: &Routes, least_gap: f64) -> Vec<(u32, Vec<u32>)> {
        let is_dear = |route: &&Route| {
            route.flow > 0.0 && self.prefixes[route.last_step as usize].savings.pair_gap > least_gap
        };
        let mut found = Vec::new();
        for routes in own.by_pair().filter(|routes| routes.iter().any(|route| is_dear(&route))) {
            let Route { pair, last_step, .. } = routes[0];
            let destination = self.tree.graph().head(own.steps[last_step as usize].link as usize);
            let is_shortest = |route: &Route| {
                own.links_back(route.last_step, ROOT).eq(self.tree.links_back(destination))
            };
            if self.root == ROOT && !routes.iter().any(is_shortest) {
                let mut links: Vec<u32> = self.tree.links_back(destination).collect();
                links.reverse();
                found.push((pair, links));
            } else {
                let shorten =
                    |route: &Route| (pair, self.shortened(own, route.last_step, least_gap));
                found.extend(routes.iter().filter(is_dear).map(shorten));
            }
        }
        found
    }

    /// The links of a measured route, with the shortest path in place of each detour whose gap is above
    /// `least_gap`.
    fn shortened(&self, own: &Routes, mut last_step: u32, least_gap: f64) -> Vec<u32> {
        let graph = self.tree.graph();
        let mut backwards = Vec::new();
        while last_step != ROOT {
            let (step, prefix) = (own.steps[last_step as usize], self.prefixes[last_step as usize]);
            if prefix.last_gap > least_gap {
                let first = own.links_back(last_step, prefix.fork).last().unwrap_or(step.link);
                let ends = [graph.tail(first as usize), graph.head(step.link as usize)];
                backwards.extend(self.shortest_between(ends));
                last_step = prefix.fork;
            } else {
                backwards.push(step.link);
                last_step = step.before;
            }
        }
        // The new parts may cross the old ones, and the loops that this makes are left out.
        let mut links: Vec<u32> = Vec::new();
        for &link in backwards.iter().rev() {
            let head = graph.head(link as usize);
            links.push(link);
            if let Some(first) = links.iter().position(|&own| graph.tail(own as usize) == head) {
                links.truncate(first);
            }
        }
        links
    }

    /// Grows the tree of `origin` from nothing.
    ///
    /// Behind a large cost, distances round away the differences between paths. So each link that ties with
    /// the tree is compared as a detour, and joins the tree if it is surely cheaper. That lowers exact
    /// distances, and so comes to an end.
    fn grow(&mut self, origin: usize, run: &Run) -> Option<()> {
        let graph = self.tree.graph();
        let order = run.interruption().is_none().then(|| self.tree.grow(origin))?;
        let tails = [origin].into_iter().chain(order.iter().map(|&node| node as usize));
        let ties: Vec<usize> =
            tails.flat_map(|tail| graph.leaving(tail)).filter(|&k| self.tree.is_tie(k)).collect();
        loop {
            let mut has_changed = false;
            for &link in &ties {
                let head = graph.head(link);
                if self.tree.last_link(head) == link as u32 {
                    continue;
                }
                self.mark_path(head);
                let other = [link as u32].into_iter().chain(self.tree.links_back(graph.tail(link)));
                let detour = self.compare(head, other);
                if -detour.saving() > detour.rounding() {
                    self.tree.arrive_by(link);
                    has_changed = true;
                }
            }
            if !has_changed {
                return Some(());
            }
            run.interruption().is_none().then_some(())?;
        }
    }

    fn mark_path(&mut self, node: usize) {
        self.n_comparisons += 1;
        self.marks[node] = self.n_comparisons;
        for link in self.tree.links_back(node) {
            self.marks[self.tree.graph().tail(link as usize)] = self.n_comparisons;
        }
    }

    /// Follows `links_back` from `node` until they meet its shortest path, which must be marked.
    fn compare(&self, node: usize, links_back: impl Iterator<Item = u32>) -> Detour {
        let (graph, costs) = (self.tree.graph(), self.tree.costs());
        let mut fork = None;
        let apart = links_back.take_while(|&link| {
            let (is_apart, tail) = (fork.is_none(), graph.tail(link as usize));
            fork = fork.or((self.marks[tail] == self.n_comparisons).then_some(tail));
            is_apart
        });
        let taken = Segment::new(apart, costs, self.charges);
        let avoided = self.shortest_between([fork.unwrap_or(node), node]);
        Detour { taken, avoided: Segment::new(avoided, costs, self.charges) }
    }

    /// The tree's links between two nodes of one path, backwards.
    fn shortest_between(&self, [first, last]: [usize; 2]) -> impl Iterator<Item = u32> {
        let graph = self.tree.graph();
        self.tree.links_back(last).take_while(move |&link| graph.head(link as usize) != first)
    }
}
