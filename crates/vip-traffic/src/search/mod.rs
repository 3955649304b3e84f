//! The search for an equilibrium: rounds that add shortest paths, and balance the routes that are known.
//!
//! Rounds lower the gap of all trips first. That may be small while some pairs are far from their
//! equilibrium, so further rounds lower the pair gap.

mod block;
mod choices;
mod finish;
mod loads;
mod pace;
mod stride;
mod sweep;

pub(crate) use choices::Choices;
pub(crate) use loads::{Coupling, Loads};

use crate::Problem;
use crate::check::{self, wanted_pair_gap};
use crate::detour::{Detours, Savings};
use crate::problem::Origin;
use crate::routes::Routes;
use crate::traffic::total;
use crate::tree::{Order, Tree};
use finish::finish;
use pace::Pace;
use pcmp_model::Run;
use rayon::prelude::*;
use sweep::{Aim, Sweeper};

/// Sweeps stop at this share of the wanted gap. The rest is left for routes that are still unknown.
const SWEEP_SHARE: f64 = 0.2;

/// The most passes of a round before its VI, and after it.
const PASSES: usize = 30;
const LAST_PASSES: usize = 5;

/// Sweeps have stalled if all their passes leave this share of the excess.
const STALLED: f64 = 0.1;

/// Choices that are balanced together list about this many links at most, which take 128 MB.
const MAX_CHOICE_LINKS: usize = 1 << 25;

/// All trips on routes. A search under other costs can begin from it.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    /// For each origin.
    pub(crate) routes: Vec<Routes>,
    orders: Vec<Order>,
    /// What the last search measured of these routes.
    pub(crate) gap: Option<f64>,
    pub(crate) pair_gap: Option<f64>,
}

/// Why a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Reached,
    Stalled,
    Interrupted,
    /// This link's cost is negative or NaN.
    InvalidCost(usize),
}

pub(crate) struct Search<'a> {
    problem: &'a Problem,
    coupling: &'a Coupling,
    run: &'a Run<'a>,
}

/// The flows at the start of a round, and how far they are from an equilibrium.
struct Round {
    loads: Loads,
    /// For each class.
    excesses: Vec<f64>,
    total_costs: Vec<f64>,
}

impl Round {
    /// The greatest gap of a class.
    fn gap(&self) -> f64 {
        let classes = self.excesses.iter().zip(&self.total_costs);
        classes.map(|(&excess, &total_cost)| check::gap(excess, total_cost)).fold(0.0, f64::max)
    }

    fn total_cost(&self) -> f64 {
        self.total_costs.iter().sum()
    }

    /// The factors that make the excess of each class as large as if it paid the total cost. The weighted
    /// excess then bounds the gap of each, however small a class is.
    fn weights(&self) -> Vec<f64> {
        let weights = self.total_costs.iter().map(|own| self.total_cost() / own);
        weights.map(|weight| if weight.is_finite() { weight } else { 1.0 }).collect()
    }

    fn excess(&self) -> f64 {
        total(&self.excesses, &self.weights())
    }
}

/// To bring the excess of the known routes down to a target.
#[derive(Clone, Copy)]
struct Task {
    aim: Aim,
    excess: f64,
    target: f64,
}

impl Task {
    /// The task of a `share` of the origins.
    fn part(self, share: f64) -> Self {
        match self.aim {
            Aim::Gap => Self { excess: share * self.excess, target: share * self.target, ..self },
            Aim::PairGap => self,
        }
    }
}

impl<'a> Search<'a> {
    pub(crate) fn new(problem: &'a Problem, coupling: &'a Coupling, run: &'a Run<'a>) -> Self {
        Self { problem, coupling, run }
    }

    /// All trips on the shortest paths of the empty network.
    pub(crate) fn begin(&self) -> Result<Assignment, End> {
        let loads = self.loads(vec![0.0; self.problem.graph().n_links()])?;
        let assign = |tree: &mut Tree, origin: &Origin| {
            let order = self.goes_on().then(|| tree.grow(origin.node))?;
            Some((Routes::shortest(origin, tree), order))
        };
        let mut assignment =
            Assignment { routes: Vec::new(), orders: Vec::new(), gap: None, pair_gap: None };
        for (fleet, origins) in self.problem.fleets() {
            let costs = fleet.paid(&loads.costs);
            let origins = self.problem.origins[origins].par_iter();
            let all: Option<(Vec<Routes>, Vec<Order>)> =
                origins.map_init(|| Tree::new(&fleet.graph, &costs), assign).collect();
            let (routes, orders) = all.ok_or(End::Interrupted)?;
            assignment.routes.extend(routes);
            assignment.orders.extend(orders);
        }
        Ok(assignment)
    }

    /// Leaves `assignment` at the best round, and tells `on_round` of each round's gap.
    pub(crate) fn improve(
        &self,
        assignment: &mut Assignment,
        wanted_gap: f64,
        on_round: impl FnMut(f64),
    ) -> End {
        (assignment.gap, assignment.pair_gap) = (None, None);
        let end = self.run_rounds(assignment, wanted_gap, on_round);
        assignment.routes.iter_mut().for_each(Routes::restore);
        end.err().unwrap_or(End::Reached)
    }

    fn run_rounds(
        &self,
        assignment: &mut Assignment,
        wanted_gap: f64,
        mut on_round: impl FnMut(f64),
    ) -> Result<(), End> {
        let wanted_pair_gap = wanted_pair_gap(wanted_gap);
        // Rounds are ranked by the pair gap until that is small enough, and then by the gap.
        let rank = |gap: Option<f64>, pair_gap: Option<f64>| {
            [pair_gap.map(|own| own.max(wanted_pair_gap)), gap]
                .map(|own| own.unwrap_or(f64::INFINITY))
        };
        let (mut gap_pace, mut pair_pace) = (Pace::new(), Pace::new());
        let mut aim = Aim::Gap;
        loop {
            let Assignment { routes, orders, .. } = assignment;
            // No path saves all of a pair's cost, so rounds for the pair gap add only shortcuts.
            let least_saving = if aim == Aim::Gap { gap_pace.least_saving() } else { 1.0 };
            let mut round = self.add_shortest(routes, orders, least_saving)?;
            let mut savings = None;
            if round.gap() <= wanted_gap.max(pace::ROUNDING) {
                let least_gap = pair_pace.least_saving().max(SWEEP_SHARE * wanted_pair_gap);
                let by_class = self.add_shortcuts(routes, &round.loads, least_gap)?;
                round.excesses = by_class.iter().map(|own| own.excess).collect();
                savings = by_class.into_iter().reduce(Savings::join);
            }
            let (gap, pair_gap) = (round.gap(), savings.map(|savings| savings.pair_gap));
            if rank(Some(gap), pair_gap) < rank(assignment.gap, assignment.pair_gap) {
                (assignment.gap, assignment.pair_gap) = (Some(gap), pair_gap);
                routes.iter_mut().for_each(Routes::save);
            }
            tracing::trace!(gap, pair_gap);
            on_round(gap);

            let (pace, excess, wanted_excess);
            match savings {
                Some(savings) if savings.pair_gap > wanted_pair_gap => {
                    pair_pace.note(savings.pair_gap, savings.sum_of_gaps);
                    (aim, pace) = (Aim::PairGap, &pair_pace);
                    (excess, wanted_excess) = (savings.pair_gap, wanted_pair_gap);
                }
                Some(_) if gap <= wanted_gap => return Ok(()),
                _ => {
                    gap_pace.note(gap, round.excess());
                    (aim, pace) = (Aim::Gap, &gap_pace);
                    (excess, wanted_excess) = (round.excess(), wanted_gap * round.total_cost());
                }
            }
            if pace.is_hopeless() {
                return Err(End::Stalled);
            }
            let target = (pace.share_to_leave() * excess).max(SWEEP_SHARE * wanted_excess);
            self.balance(routes, round, Task { aim, excess, target }, pace);
        }
    }

    fn add_shortest(
        &self,
        routes: &mut [Routes],
        orders: &mut [Order],
        least_saving: f64,
    ) -> Result<Round, End> {
        // From the routes each time, so that the rounding of the sweeps does not add up.
        let (flows, flows_by_class) = self.problem.flows(routes);
        let loads = self.loads(flows)?;
        let add = |tree: &mut Tree, (origin, own, order): (&Origin, &mut Routes, &mut Order)| {
            self.goes_on().then(|| tree.regrow(origin.node, order))?;
            Some(own.add_shortest(origin, tree, least_saving))
        };
        let (mut excesses, mut total_costs) = (Vec::new(), Vec::new());
        for ((fleet, own), flows) in self.problem.fleets().zip(&flows_by_class) {
            let costs = fleet.paid(&loads.costs);
            let origins =
                (&self.problem.origins[own.clone()], &mut routes[own.clone()], &mut orders[own]);
            let all: Option<Vec<f64>> =
                origins.into_par_iter().map_init(|| Tree::new(&fleet.graph, &costs), add).collect();
            excesses.push(all.filter(|_| self.goes_on()).ok_or(End::Interrupted)?.iter().sum());
            total_costs.push(total(flows, &costs));
        }
        Ok(Round { loads, excesses, total_costs })
    }

    /// Measures each class's routes as the last check will, and adds routes that avoid the detours with a gap
    /// above `least_gap`.
    fn add_shortcuts(
        &self,
        routes: &mut [Routes],
        loads: &Loads,
        least_gap: f64,
    ) -> Result<Vec<Savings>, End> {
        let add = |detours: &mut Detours, (origin, own): (&Origin, &mut Routes)| {
            let mut shortcuts = Vec::new();
            let collect = |detours: &Detours| shortcuts.extend(detours.shortcuts(own, least_gap));
            let savings = detours.measure(origin.node, own, self.run, collect)?;
            own.add_routes(shortcuts);
            Some(savings)
        };
        let mut by_class = Vec::new();
        for (fleet, own) in self.problem.fleets() {
            let (costs, charges) = (fleet.paid(&loads.costs), fleet.paid(&self.coupling.charges));
            let detours = || Detours::new(Tree::new(&fleet.graph, &costs), &charges);
            let origins = (&self.problem.origins[own.clone()], &mut routes[own]).into_par_iter();
            let all: Option<Vec<Savings>> = origins.map_init(detours, add).collect();
            let all = all.ok_or(End::Interrupted)?.into_iter();
            by_class.push(all.fold(Savings::default(), Savings::join));
        }
        Ok(by_class)
    }

    /// Takes as many origins at a time as memory allows, which is all of them but in the first rounds on
    /// a large network.
    fn balance(&self, routes: &mut [Routes], round: Round, task: Task, pace: &Pace) {
        let (weights, mut loads) = (round.weights(), round.loads);
        let mut first = 0;
        while first < routes.len() && self.goes_on() {
            let mut choices = Choices::new(
                self.problem,
                &mut routes[first..],
                &weights,
                MAX_CHOICE_LINKS,
                self.run,
            );
            let share = choices.n_origins as f64 / routes.len() as f64;
            self.settle(&mut choices, &mut loads, task.part(share), pace);
            choices.hand_out(&mut routes[first..], &self.problem.origins[first..]);
            first += choices.n_origins;
        }
        if !pace.has_circled() && self.goes_on() {
            routes.par_iter_mut().for_each(Routes::drop_unused);
        }
    }

    /// Does the `task` by sweeps, and by a VI where those stall.
    fn settle(&self, choices: &mut Choices, loads: &mut Loads, task: Task, pace: &Pace) {
        let Task { aim, excess, target } = task;
        let left = Sweeper::new(choices, loads, aim).sweep_to(target, PASSES, self.run);
        let has_stalled = left > target.max(STALLED * excess) || pace.has_circled();
        if has_stalled && !pace.is_at_rounding() && self.goes_on() {
            let excesses = Sweeper::new(choices, loads, aim).excesses();
            finish(choices, loads, &excesses, pace, self.run);
            // Only where needed: sweeps would leave an equilibrium that is unstable.
            let mut sweeper = Sweeper::new(choices, loads, aim);
            if aim.total(&sweeper.excesses()) > target {
                sweeper.sweep_to(target, LAST_PASSES, self.run);
            }
        }
    }

    fn loads(&self, flows: Vec<f64>) -> Result<Loads, End> {
        let loads = Loads::new(self.coupling, flows);
        loads.invalid_link().map_or(Ok(loads), |link| Err(End::InvalidCost(link)))
    }

    fn goes_on(&self) -> bool {
        self.run.interruption().is_none()
    }
}
