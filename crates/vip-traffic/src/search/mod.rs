//! The search for an equilibrium: rounds that add shortest paths, and balance the routes that are known.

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
use crate::problem::Origin;
use crate::routes::{Routes, link_flows};
use crate::tree::{Order, Tree};
use finish::finish;
use pace::Pace;
use pcmp_model::Run;
use rayon::prelude::*;
use sweep::Sweeper;

/// The search aims this much below the wanted gap, since the last check rounds in another way.
const GAP_ROUNDING: f64 = 4.0 * f64::EPSILON;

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
    excess: f64,
    total_cost: f64,
}

impl Round {
    fn gap(&self) -> f64 {
        if self.excess > 0.0 { self.excess / self.total_cost } else { 0.0 }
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
        let origins = self.problem.origins.par_iter();
        let all: Option<_> = origins.map_init(|| self.tree(&loads), assign).collect();
        all.map(|(routes, orders)| Assignment { routes, orders }).ok_or(End::Interrupted)
    }

    /// Leaves `assignment` at the least gap that any round met, and tells `on_round` of each.
    pub(crate) fn improve(
        &self,
        assignment: &mut Assignment,
        wanted_gap: f64,
        mut on_round: impl FnMut(f64),
    ) -> End {
        let wanted_gap = (wanted_gap - GAP_ROUNDING).max(0.0);
        let mut pace = Pace::new();
        let mut least_gap = f64::INFINITY;
        let Assignment { routes, orders } = assignment;
        let end = loop {
            let round = match self.add_shortest(routes, orders, pace.least_saving()) {
                Ok(round) => round,
                Err(end) => break end,
            };
            let gap = round.gap();
            if gap < least_gap {
                least_gap = gap;
                routes.iter_mut().for_each(Routes::save);
            }
            pace.note(gap, round.excess);
            on_round(gap);
            if gap <= wanted_gap {
                break End::Reached;
            }
            if pace.is_hopeless() {
                break End::Stalled;
            }
            self.balance(routes, round, wanted_gap, &pace);
        };
        routes.iter_mut().for_each(Routes::restore);
        end
    }

    fn add_shortest(
        &self,
        routes: &mut [Routes],
        orders: &mut [Order],
        least_saving: f64,
    ) -> Result<Round, End> {
        // From the routes each time, so that the rounding of the sweeps does not add up.
        let loads = self.loads(link_flows(routes, self.problem.graph().n_links()))?;
        let add = |tree: &mut Tree, (origin, own, order): (&Origin, &mut Routes, &mut Order)| {
            self.goes_on().then(|| tree.regrow(origin.node, order))?;
            Some(own.add_shortest(origin, tree, least_saving))
        };
        let origins = (&self.problem.origins[..], routes, orders).into_par_iter();
        let excesses: Option<Vec<f64>> = origins.map_init(|| self.tree(&loads), add).collect();
        let excess = excesses.filter(|_| self.goes_on()).ok_or(End::Interrupted)?.iter().sum();
        Ok(Round { excess, total_cost: loads.total_cost(), loads })
    }

    /// Takes as many origins at a time as memory allows, which is all of them but in the first rounds on
    /// a large network.
    fn balance(&self, routes: &mut [Routes], mut round: Round, wanted_gap: f64, pace: &Pace) {
        let wanted_excess = SWEEP_SHARE * wanted_gap * round.total_cost;
        let target = (pace.share_to_leave() * round.excess).max(wanted_excess);
        let mut first = 0;
        while first < routes.len() && self.goes_on() {
            let n_links = round.loads.flows.len();
            let mut choices =
                Choices::new(&mut routes[first..], n_links, MAX_CHOICE_LINKS, self.run);
            let share = choices.n_origins as f64 / routes.len() as f64;
            self.settle(&mut choices, &mut round.loads, share * round.excess, share * target, pace);
            choices.hand_out(&mut routes[first..], &self.problem.origins[first..]);
            first += choices.n_origins;
        }
        if !pace.has_circled() && self.goes_on() {
            routes.par_iter_mut().for_each(Routes::drop_unused);
        }
    }

    /// Brings the `excess` of the choices down to `target`: by sweeps, and by a VI where those stall.
    fn settle(
        &self,
        choices: &mut Choices,
        loads: &mut Loads,
        excess: f64,
        target: f64,
        pace: &Pace,
    ) {
        let left = Sweeper::new(choices, loads).sweep_to(target, PASSES, self.run);
        let has_stalled = left > target.max(STALLED * excess) || pace.has_circled();
        if has_stalled && !pace.is_at_rounding() && self.goes_on() {
            finish(choices, loads, pace, self.run);
            // Only where needed: sweeps would leave an equilibrium that is unstable.
            if choices.excesses(loads).iter().sum::<f64>() > target {
                Sweeper::new(choices, loads).sweep_to(target, LAST_PASSES, self.run);
            }
        }
    }

    fn loads(&self, flows: Vec<f64>) -> Result<Loads, End> {
        let loads = Loads::new(self.coupling, flows);
        loads.invalid_link().map_or(Ok(loads), |link| Err(End::InvalidCost(link)))
    }

    fn tree<'b>(&'b self, loads: &'b Loads) -> Tree<'b> {
        Tree::new(self.problem.graph(), &loads.costs)
    }

    fn goes_on(&self) -> bool {
        self.run.interruption().is_none()
    }
}
