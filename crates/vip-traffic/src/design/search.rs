//! Descents from several starts, and the last check of the best design.

use super::bound::bound;
use super::descent::Descent;
use super::evaluate::{Candidate, Evaluator};
use super::solution::{Confirmed, relative_gap};
use super::starts::{Starts, units};
use super::{Lever, Problem, Solution};
use crate::Traffic;
use crate::check::check;
use ndarray::Array1;
use pcmp_model::{Control, SolveError, Status};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// This many descents run side by side. It is fixed, so that the result does not depend on the threads.
const BATCH: usize = 4;

/// The choices of a design's search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The [gap](Solution::gap) between objective and bound that counts as closed.
    pub gap: f64,
    /// The [gap](crate::Settings::gap) of each equilibrium, which also sets its pair gap.
    pub equilibrium_gap: f64,
    /// The most descents. The first begins at the lower bounds, and the second at the system optimum's
    /// capacities and tolls. With 0, the lower bounds are only evaluated.
    pub starts: usize,
    /// The seed of the other starts.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap: 1e-6, equilibrium_gap: 1e-12, starts: 40, seed: 0 }
    }
}

/// Seeks the amounts with the least total time plus investment. The result is never worse than the lower
/// bounds are.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    SolveError::require_fraction("gap", settings.gap)?;
    SolveError::require_fraction("equilibrium_gap", settings.equilibrium_gap)?;
    let run = control.start();
    let evaluator = Evaluator { problem, gap: settings.equilibrium_gap, run: &run };
    let lowest = problem.measures().iter().map(|measure| measure.lower).collect();
    let mut solution = Solution {
        status: Status::Failed,
        best: None,
        baseline: None,
        bound: None,
        stop: None,
        message: None,
        n_evaluations: 1,
        elapsed: run.elapsed(),
    };
    if let Some(today) = evaluator.at(lowest, None) {
        solution.baseline = Some(today.objective);
        let relaxed = bound(problem, today.assignment.clone(), evaluator.gap, &run);
        solution.bound = relaxed.as_ref().map(|relaxed| relaxed.value);
        let descents = Descents::new(&evaluator, &today, solution.bound);
        let best = descents.best(today, relaxed.map(|relaxed| relaxed.amounts), settings);
        solution.n_evaluations += descents.n_evaluations.into_inner();
        solution.stop = run.interruption();
        solution.best = confirm(problem, best, evaluator.gap);
    } else {
        solution.stop = run.interruption();
    }
    conclude(&mut solution, settings.gap);
    solution.elapsed = run.elapsed();
    Ok(solution)
}

fn conclude(solution: &mut Solution, wanted_gap: f64) {
    let stopped = solution.stop.map(|stop| stop.to_string());
    (solution.status, solution.message) = match (&solution.best, stopped) {
        _ if solution.gap().is_some_and(|gap| gap <= wanted_gap) => {
            solution.stop = None;
            (Status::Optimal, None)
        }
        (Some(_), stopped) => (Status::Feasible, stopped.or(Some("not proved best".into()))),
        (None, Some(stopped)) => (Status::Limit, Some(stopped)),
        (None, None) => (Status::Failed, Some("no equilibrium was found to the wanted gap".into())),
    };
}

/// The last check. It also runs after a limit, which would otherwise lose the design.
fn confirm(problem: &Problem, best: Candidate, wanted_gap: f64) -> Option<Confirmed> {
    let Candidate { amounts, assignment, .. } = best;
    let mut measures = problem.measures().iter().zip(&amounts);
    let is_allowed =
        measures.all(|(measure, amount)| (measure.lower..=measure.upper).contains(amount));
    let roads = problem.widened_and_tolled(&amounts);
    let checked = check(&problem.base, &assignment.routes, &roads, &Control::new().start()).ok()?;

    let mut traffic =
        Traffic::on_roads(&problem.base, assignment.routes, &problem.widened(&amounts));
    (traffic.gap, traffic.pair_gap) = (Some(checked.gap()), Some(checked.savings.pair_gap));
    for (link, toll) in problem.amounts_of(Lever::Toll, &amounts) {
        traffic.tolls.get_or_insert_with(|| vec![0.0; roads.roads.len()])[link] = toll;
    }
    let investment = problem.investment(&amounts);
    (is_allowed && checked.shortfall(wanted_gap).is_none()).then_some(Confirmed {
        amounts,
        investment,
        traffic,
    })
}

/// What all descents share.
struct Descents<'a> {
    evaluator: &'a Evaluator<'a>,
    units: Array1<f64>,
    bound: Option<f64>,
    /// The bits of the least objective so far, which are ordered as objectives are. Only progress shows it.
    least: AtomicU64,
    n_evaluations: AtomicU64,
}

impl<'a> Descents<'a> {
    fn new(evaluator: &'a Evaluator<'a>, today: &Candidate, bound: Option<f64>) -> Self {
        let units = units(evaluator.problem, &today.assignment);
        let least = AtomicU64::new(today.objective.to_bits());
        Self { evaluator, units, bound, least, n_evaluations: AtomicU64::new(0) }
    }

    fn best(&self, today: Candidate, relaxed: Option<Vec<f64>>, settings: &Settings) -> Candidate {
        let mut planned = [today.amounts.clone()].into_iter().chain(relaxed);
        let mut random = Starts::new(self.evaluator.problem, &self.units, settings.seed);
        let mut best = today;
        self.report(best.objective);
        for first in (0..settings.starts).step_by(BATCH) {
            let is_closed =
                self.bound.is_some_and(|bound| relative_gap(best.objective, bound) <= settings.gap);
            if is_closed || self.evaluator.run.interruption().is_some() {
                break;
            }
            let starts: Vec<Vec<f64>> = (first..settings.starts)
                .take(BATCH)
                .map(|_| planned.next().unwrap_or_else(|| random.another(&best.amounts)))
                .collect();
            let ends: Vec<Candidate> =
                starts.into_par_iter().filter_map(|start| self.descend(start, &best)).collect();
            for end in ends {
                if end.objective < best.objective {
                    best = end;
                }
            }
        }
        best
    }

    fn descend(&self, start: Vec<f64>, known: &Candidate) -> Option<Candidate> {
        self.n_evaluations.fetch_add(1, Relaxed);
        let first = self.evaluator.at(start, Some(&known.assignment))?;
        self.report(first.objective);
        let mut descent = Descent::new(self.evaluator, &self.units);
        let end = descent.run(first, |objective| self.report(objective));
        tracing::debug!(
            objective = end.objective,
            evaluations = descent.n_evaluations,
            "a descent"
        );
        self.n_evaluations.fetch_add(descent.n_evaluations, Relaxed);
        Some(end)
    }

    fn report(&self, objective: f64) {
        let least =
            f64::from_bits(self.least.fetch_min(objective.to_bits(), Relaxed)).min(objective);
        self.evaluator.run.report_values(None, least, self.bound.unwrap_or(f64::NAN), least, 0);
    }
}
