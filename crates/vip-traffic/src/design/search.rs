//! Descents from several starts, and the last check of the best design.

use super::bound::bound;
use super::descent::Descent;
use super::evaluate::{Candidate, Evaluator};
use super::gap::Gap;
use super::solution::Confirmed;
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
        gap: None,
        stop: None,
        message: None,
        n_evaluations: 1,
        elapsed: run.elapsed(),
    };
    if let Some(today) = evaluator.at(lowest, None) {
        solution.baseline = Some(today.objective.total());
        let bound = bound(problem, today.assignment.clone(), evaluator.gap, &run);
        let gap = bound.map(|bound| Gap::new(problem, &today, bound));
        solution.bound = gap.as_ref().map(|gap| gap.bound.value());
        let descents = Descents::new(&evaluator, &today, gap.as_ref());
        let best = descents.best(today, settings);
        solution.n_evaluations += descents.n_evaluations.into_inner();
        solution.stop = run.interruption();
        let reached = gap.map(|gap| gap.of(&best.objective));
        solution.best = confirm(problem, best, evaluator.gap);
        solution.gap = reached.filter(|_| solution.best.is_some());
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
        // The bound has its rounding taken off already.
        _ if solution.objective().zip(solution.bound).is_some_and(|(own, bound)| own < bound) => {
            (solution.bound, solution.gap) = (None, None);
            let cause = "the design beats its proved bound by more than rounding explains";
            (Status::Failed, Some(format!("a contradiction: {cause}")))
        }
        _ if solution.gap.is_some_and(|gap| gap <= wanted_gap) => {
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
    traffic.note(&checked);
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
    gap: Option<&'a Gap>,
    /// The bits of the least objective so far, which are ordered as objectives are. Only progress shows it.
    least: AtomicU64,
    n_evaluations: AtomicU64,
}

impl<'a> Descents<'a> {
    fn new(evaluator: &'a Evaluator<'a>, today: &Candidate, gap: Option<&'a Gap>) -> Self {
        let units = units(evaluator.problem, &today.assignment);
        let least = AtomicU64::new(today.objective.total().to_bits());
        Self { evaluator, units, gap, least, n_evaluations: AtomicU64::new(0) }
    }

    fn best(&self, today: Candidate, settings: &Settings) -> Candidate {
        let relaxed = self.gap.map(|gap| gap.bound.amounts.clone());
        let mut planned = [today.amounts.clone()].into_iter().chain(relaxed);
        let mut random = Starts::new(self.evaluator.problem, &self.units, settings.seed);
        let mut best = today;
        self.report(best.objective.total());
        for first in (0..settings.starts).step_by(BATCH) {
            let is_closed = self.gap.is_some_and(|gap| gap.of(&best.objective) <= settings.gap);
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
                if end.objective.above(&best.objective) < 0.0 {
                    best = end;
                }
            }
        }
        best
    }

    fn descend(&self, start: Vec<f64>, known: &Candidate) -> Option<Candidate> {
        self.n_evaluations.fetch_add(1, Relaxed);
        let first = self.evaluator.at(start, Some(&known.assignment))?;
        self.report(first.objective.total());
        let mut descent = Descent::new(self.evaluator, &self.units);
        let bound = self.gap.map(|gap| &gap.bound);
        let end = descent.run(first, bound, |objective| self.report(objective));
        tracing::debug!(
            objective = end.objective.total(),
            evaluations = descent.n_evaluations,
            "a descent"
        );
        self.n_evaluations.fetch_add(descent.n_evaluations, Relaxed);
        Some(end)
    }

    fn report(&self, objective: f64) {
        let least =
            f64::from_bits(self.least.fetch_min(objective.to_bits(), Relaxed)).min(objective);
        let bound = self.gap.map_or(f64::NAN, |gap| gap.bound.value());
        self.evaluator.run.report_values(None, least, bound, least, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::Measure;
    use crate::{Link, Network, Rules, Trips};

    fn one_road(trips: f64) -> Problem {
        let network = Network::new(vec![Link::new(1, 2, 10.0, 1.0)], &Rules::default()).unwrap();
        let base = crate::Problem::new(network, &[Trips::new(1, 2, trips)]).unwrap();
        Problem::new(base, vec![Measure::new(0, Lever::Toll, 1.0)]).unwrap()
    }

    #[test]
    fn a_design_that_beats_its_bound_fails() {
        let [mut solution, busier] = [10.0, 10.0 + 1e-8]
            .map(|trips| solve(&one_road(trips), &Settings::default(), &Control::new()).unwrap());
        assert_eq!(solution.status(), Status::Optimal);
        solution.bound = busier.bound;
        conclude(&mut solution, 1e-6);
        assert_eq!((solution.status(), solution.bound()), (Status::Failed, None));
        assert!(solution.message().unwrap().contains("contradiction"));
    }
}
