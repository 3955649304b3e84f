//! One design's equilibrium and objective.

use super::objective::Objective;
use super::{Problem, sensitivity};
use crate::costs::Roads;
use crate::routes::link_flows;
use crate::search::{Assignment, Choices, Coupling, End, Loads, Search};
use pcmp_model::Run;
use std::sync::Arc;

/// Amounts for all measures, with traffic in equilibrium.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) amounts: Vec<f64>,
    pub(super) assignment: Assignment,
    pub(super) objective: Objective,
    /// `None` if its system could not be solved.
    pub(super) gradient: Option<Vec<f64>>,
}

pub(super) struct Evaluator<'a> {
    pub(super) problem: &'a Problem,
    pub(super) gap: f64,
    pub(super) run: &'a Run<'a>,
}

impl Evaluator<'_> {
    /// Searches from the routes of `start`, if given. `None` if no equilibrium is found.
    pub(super) fn at(&self, amounts: Vec<f64>, start: Option<&Assignment>) -> Option<Candidate> {
        let base = &self.problem.base;
        let n_links = base.graph().n_links();
        let roads: Arc<Roads> = Arc::new(self.problem.widened_and_tolled(&amounts));
        let coupling = Coupling::new(roads.clone(), n_links);
        let search = Search::new(base, &coupling, self.run);
        let mut assignment = start.cloned().or_else(|| search.begin().ok())?;
        if search.improve(&mut assignment, self.gap, |_| ()) != End::Reached {
            return None;
        }

        let loads = Loads::new(&coupling, link_flows(&assignment.routes, n_links));
        let objective = Objective::new(self.problem, &amounts, &roads, &loads.flows);
        let choices = Choices::new(base, &mut assignment.routes, &[1.0], usize::MAX, self.run);
        let gradient =
            sensitivity::gradient(self.problem, &amounts, &roads, &choices, &loads, self.run);
        objective.total().is_finite().then_some(Candidate {
            amounts,
            assignment,
            objective,
            gradient,
        })
    }
}
