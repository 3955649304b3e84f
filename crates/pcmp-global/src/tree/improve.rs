//! Better incumbents from Clarabel, once the tree has done enough work to pay for them.

use super::Tree;
use crate::estimators::Cell;
use crate::model::Model;
use crate::node::Incumbent;
use crate::simd::{Kernels, padded};
use ndarray::ArrayView1;
use pcmp_clco::{Algorithm2, report_escapes};
use pcmp_local::{LocalSearch, Point, polish};
use pcmp_lp::Subproblem;
use pcmp_model::Phase;
use pcmp_model::scaled::Halfspace;

/// The work after which the report's search first runs, and the factor to its next run.
const FIRST_SEARCH: u64 = 300_000_000;
const SEARCH_SPACING: u64 = 8;

/// The share of the tree's work that the report's search may add.
const SEARCH_SHARE: f64 = 0.05;

/// On a curved domain, the root's relaxation is solved exactly after the work of this many
/// subproblems, and the incumbent is first refined after that of the second number.
const RELAXATION_DELAY: f64 = 1.0;
const REFINEMENT_DELAY: f64 = 20.0;

/// Clarabel's work, in the tree's units: to set up, for each row, and for each row's dense fill.
const SETUP_COST: f64 = 2e5;
const ROW_COST: f64 = 1.5e4;
const FILL_COST: f64 = 30.0;

/// The work at which each step is next due.
pub(super) struct Schedule {
    relaxation: u64,
    refinement: u64,
    search: u64,
    /// The incumbent's value when it was last refined.
    refined: f64,
}

impl Schedule {
    /// For a search that has done `work`.
    pub(super) fn new(model: &Model, work: u64) -> Self {
        let after = |delay: f64, is_needed: bool| match is_needed
            && model.is_curved()
            && model.is_quadratic()
        {
            true => (delay * subproblem_cost(model)) as u64,
            false => u64::MAX,
        };
        let mut search = FIRST_SEARCH;
        while search < work {
            search = search.saturating_mul(SEARCH_SPACING);
        }
        // Few pieces push the optimum to the boundary, which tangents are slow to trace in many variables.
        let n = model.dimension();
        let delay = if n >= 5 && model.own.len() <= 4 * n { 0.0 } else { RELAXATION_DELAY };
        Self {
            relaxation: after(delay, work == 0 && model.all.len() > model.own.len()),
            refinement: after(REFINEMENT_DELAY, true),
            search,
            refined: f64::NEG_INFINITY,
        }
    }
}

/// Some ten interior-point iterations, in the tree's units of work.
fn subproblem_cost(model: &Model) -> f64 {
    let n = model.dimension() as f64;
    let n_rows = model.own.len() + model.scaled.region().rows().len();
    SETUP_COST + (ROW_COST + FILL_COST * n * n) * (n + n_rows as f64)
}

impl<'a> Tree<'a, Model<'a>> {
    pub(super) fn improve_if_due(&mut self, schedule: &mut Schedule) {
        if self.work >= schedule.relaxation {
            schedule.relaxation = u64::MAX;
            self.solve_relaxation();
        }
        if self.work >= schedule.refinement && self.found.best.value > schedule.refined {
            self.refine();
            schedule.refined = self.found.best.value;
            schedule.refinement = self.work.saturating_mul(4);
        }
        if self.work >= schedule.search && self.model.is_quadratic() {
            self.run_report_search();
            schedule.search = self.work.saturating_mul(SEARCH_SPACING);
        }
    }

    /// Maximizes the least of the root's planes over the curved domain itself. Where flattening has
    /// made the pieces affine, as on a ball, that point is often the optimum.
    fn solve_relaxation(&mut self) {
        let model = self.model;
        let mut cell = Cell::default();
        cell.cover(&vec![-1.0; model.dimension()], &vec![1.0; model.dimension()]);
        let kernels = Kernels::portable(cell.center.len());
        let mut slopes = cell.center.clone();
        let are_all_flattened = model.all.len() >= 2 * model.own.len();
        let first = if are_all_flattened { model.own.len() } else { 0 };
        let plane = |i: usize| {
            let estimate =
                model.pieces.overestimate::<false>(kernels, i, &cell, &mut slopes, &mut Vec::new());
            Halfspace { normal: -&model.view(&slopes), offset: estimate.height }
        };
        let planes: Vec<_> = (first..model.all.len()).map(plane).collect();
        let subproblem = Subproblem::in_run(model.scaled.region(), self.run, Phase::Local);
        if let Some(z) = subproblem.maximize_least(&planes).point() {
            self.keep_polished(z.view());
        }
    }

    /// The simplex only nears a curved boundary's maximum; conic steps and Newton's method reach it.
    fn refine(&mut self) {
        let settings = pcmp_local::Settings::default();
        let local = LocalSearch::new(self.model.scaled, &settings, self.run);
        let climb =
            local.tangent_steps(local.evaluate(self.model.view(&self.found.best.x).to_owned()));
        self.keep_polished(climb.top().z.view());
    }

    fn keep_polished(&mut self, z: ArrayView1<f64>) {
        let model = self.model;
        let mut x = padded(model.root.clamp(polish(model.scaled, z).view()).view());
        if model.make_feasible(&mut x)
            && let Some(value) = model.value_above(self.found.best.value, &model.own, &x)
        {
            self.found.best = Incumbent::new(x, value);
        }
    }

    /// The report's search from the incumbent, for a small share of the work so far.
    fn run_report_search(&mut self) {
        let scaled = self.model.scaled;
        let settings = pcmp_clco::Settings::default();
        let allowed = SEARCH_SHARE * self.work as f64 / subproblem_cost(self.model);
        // One step of Algorithm 3 takes an LP for each piece.
        if allowed < 4.0 * scaled.pieces().len() as f64 {
            return;
        }
        self.run.allow_subproblems(Some(allowed as u64));
        let Incumbent { x, value, .. } = self.found.best.clone();
        let start = match x.is_empty() {
            true => LocalSearch::new(scaled, &settings.local, self.run).start(),
            false => Some(Point { z: self.model.view(&x).to_owned(), value }),
        };
        if let Some(start) = start {
            let best = Algorithm2::new(scaled, &settings, self.run)
                .improve(start, &report_escapes(&settings))
                .best;
            tracing::debug!(before = value, after = best.value, "the report's search");
            self.offer(polish(scaled, best.z.view()).view());
        }
        self.run.allow_subproblems(None);
    }
}
