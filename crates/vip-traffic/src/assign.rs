//! The three assignments: a search, the last check, and the status that follows.

use crate::check::{Checked, Unchecked, check};
use crate::costs::{Marginal, WithTurns};
use crate::routes::Routes;
use crate::search::{Coupling, End, Search};
use crate::{Costs, Problem, Solution, Traffic};
use pcmp_model::{Control, Run, SolveError, Status};
use std::sync::Arc;

/// The choices of an assignment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The [gap](Traffic::gap) that counts as an equilibrium. Rounding sets in near 1e-15. The
    /// [pair gap](Traffic::pair_gap) must also be at most `min(1000 * gap, sqrt(gap))`.
    pub gap: f64,
}

impl Default for Settings {
    fn default() -> Self {
        // The last digits cost little, and keep noise out of the difference between two scenarios.
        Self { gap: 1e-10 }
    }
}

/// The user equilibrium: no trip can save by taking another route.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    let roads = &problem.network().roads;
    let describe = |routes| Traffic::on_roads(problem, routes, roads);
    let mut solution = assign(problem, roads.clone(), describe, settings, control)?;
    solution.objective = solution.traffic().and_then(|traffic| traffic.beckmann(roads));
    Ok(solution)
}

/// The flows of least total cost, with the [tolls](Traffic::tolls) that make them an equilibrium.
///
/// With priority junctions the total cost is not convex. The flows are then stationary, and not proved
/// best; the message says so. Nor is it convex where classes differ in their `pce`, which is refused.
pub fn system_optimum(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    let roads = &problem.network().roads;
    let classes = problem.network().classes();
    if let Some(other) = classes.iter().find(|class| class.pce != classes[0].pce) {
        return Err(SolveError::Unsupported(format!(
            "the system optimum needs classes with the same pce, but `{}` has {} and `{}` has {}",
            classes[0].name, classes[0].pce, other.name, other.pce
        )));
    }
    let describe = |routes| Traffic::on_roads(problem, routes, roads).with_marginal_tolls(roads);
    let mut solution =
        assign(problem, Arc::new(Marginal(roads.clone())), describe, settings, control)?;
    solution.objective = solution.traffic().map(Traffic::total_cost);
    if solution.status == Status::Solved && !roads.is_separable() {
        let caveat = "with priority junctions, the total cost is stationary but not proved least";
        solution.message = Some(caveat.into());
    }
    Ok(solution)
}

/// The user equilibrium under `costs` of your own, in place of the network's.
pub fn solve_with(
    problem: &Problem,
    costs: Arc<dyn Costs>,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    let n_links = problem.network().links().len();
    if let Some(other) =
        (0..n_links).flat_map(|link| costs.influences(link)).find(|&k| k >= n_links)
    {
        let expected = "the position of a link";
        return Err(SolveError::Setting { name: "an influence", expected, value: other as f64 });
    }
    let costs = Arc::new(WithTurns { own: costs, n_links, roads: problem.network().roads.clone() });
    assign(
        problem,
        costs.clone(),
        |routes| Traffic::new(problem, routes, &*costs),
        settings,
        control,
    )
}

/// An equilibrium of `costs`. `describe` states its routes in the costs that the user sees.
fn assign(
    problem: &Problem,
    costs: Arc<dyn Costs>,
    describe: impl FnOnce(Vec<Routes>) -> Traffic,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    SolveError::require_fraction("gap", settings.gap)?;
    let run = control.start();
    let coupling = Coupling::new(costs, problem.graph().n_links());
    let search = Search::new(problem, &coupling, &run);
    let mut history = Vec::new();
    let mut assignment = search.begin();
    let end = match &mut assignment {
        Ok(assignment) => search.improve(assignment, settings.gap, |gap| {
            tracing::debug!(round = history.len(), gap);
            history.push(gap);
            run.report_gap(gap);
        }),
        Err(end) => *end,
    };
    let assignment = assignment.ok();
    let checked = match (end, &assignment) {
        (End::InvalidCost(link), _) => Err(Unchecked::invalid_cost(problem, link)),
        (End::Reached | End::Stalled, Some(assignment)) => {
            check(problem, &assignment.routes, &*coupling.costs, &run)
        }
        _ => Err(Unchecked::Interrupted),
    };
    let traffic = assignment.map(|assignment| {
        let mut traffic = describe(assignment.routes);
        match &checked {
            Ok(checked) => traffic.note(checked),
            Err(Unchecked::Interrupted) => {
                (traffic.gap, traffic.pair_gap) = (assignment.gap, assignment.pair_gap);
            }
            Err(_) => {}
        }
        traffic
    });
    let (status, message) = verdict(checked, settings.gap, &run);
    let stop = run.interruption().filter(|_| status == Status::Limit);
    Ok(Solution {
        status,
        traffic,
        objective: None,
        stop,
        message,
        history,
        elapsed: run.elapsed(),
    })
}

fn verdict(
    checked: Result<Checked, Unchecked>,
    wanted: f64,
    run: &Run,
) -> (Status, Option<String>) {
    match checked.map(|checked| checked.shortfall(wanted)) {
        Ok(None) => (Status::Solved, None),
        Ok(shortfall) => (Status::Failed, shortfall),
        Err(Unchecked::Interrupted) => {
            (Status::Limit, run.interruption().map(|stop| stop.to_string()))
        }
        Err(fault) => (Status::Failed, Some(fault.to_string())),
    }
}
