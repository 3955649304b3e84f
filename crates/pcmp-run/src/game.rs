//! Games: which stationary points are Nash equilibria.

use ndarray::{Array1, ArrayView1, s};
use pcmp_io::{Game, Response};
use pcmp_model::linalg::Sparse;
use pcmp_model::{Control, Domain, FEASIBILITY_TOLERANCE, Interval, SolveError, Status};
use vip_enumerate::{Point, Settings, Solutions};
use vip_model::{Affine, Problem, Solution};

/// The `solution` of the game's first-order conditions if it is an equilibrium, and otherwise another that is one.
pub(crate) fn confirm(
    game: &Game,
    problem: &Problem,
    solution: Solution,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    let Some(x) = solution.x().filter(|_| solution.status() == Status::Solved) else {
        return Ok(explained(game, solution));
    };
    Ok(match game.judge(&x.to_vec()) {
        Response::Best => solution,
        Response::Unknown(reason) => solution.unconfirmed(&reason),
        Response::Beaten(reason) => Some(list(game, problem, settings, control)?)
            .filter(|all| all.is_complete || !all.points.is_empty())
            .map_or_else(|| solution.unconfirmed(&reason), |all| all.first),
    })
}

/// The stationary points that are equilibria.
pub(crate) fn list(
    game: &Game,
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solutions, SolveError> {
    let run = control.start();
    let mut all = vip_enumerate::solve(problem, settings, control)?;
    all.is_complete &= game.kink().is_none();
    let mut first_reason = None;
    let mut is_kept = |point: &Point| {
        let response = match run.interruption() {
            Some(stop) if first_reason.is_some() => Response::Unknown(stop.to_string()),
            _ => game.judge(&point.x.to_vec()),
        };
        all.is_complete &= !matches!(response, Response::Unknown(_));
        let reason = match response {
            Response::Best => None,
            Response::Beaten(reason) | Response::Unknown(reason) => Some(reason),
        };
        let is_kept = reason.is_none();
        first_reason.get_or_insert(reason);
        is_kept
    };
    all.points.retain(&mut is_kept);
    all.first = match (first_reason.flatten(), all.points.first()) {
        (None, _) => explained(game, all.first),
        (Some(_), Some(point)) => {
            let Ok(started) = problem.clone().with_start(point.x.clone()) else { return Ok(all) };
            vip_newton::newton(&started, &Default::default(), &Control::new())?
        }
        (Some(reason), None) if all.is_complete => all
            .first
            .unconfirmed(&format!("no stationary point is an equilibrium; at the first, {reason}")),
        (Some(reason), None) => all.first.unconfirmed(&reason),
    };
    Ok(all)
}

/// Where an objective has a kink, the lack of a stationary point does not show that there is no equilibrium.
fn explained(game: &Game, solution: Solution) -> Solution {
    match (game.kink(), solution.status()) {
        (Some(reason), Status::Failed | Status::Infeasible) => solution.unconfirmed(reason),
        _ => solution,
    }
}

/// The players' choices `x`, followed by the multipliers that the game's `problem` has among its variables; and whether
/// `x` meets the constraints that those belong to.
///
/// They are the multipliers of each player's projection of `x - F(x)` onto its constraints, linearized at `x`.
pub fn with_multipliers(
    problem: &Problem,
    x: ArrayView1<f64>,
    control: &Control,
) -> (Array1<f64>, bool) {
    let (n, width, operator) = (x.len(), problem.dimension(), problem.operator());
    let mut w = Array1::zeros(width);
    w.slice_mut(s![..n]).assign(&x);
    if n == width {
        return (w, true);
    }
    let project = |domain: Domain| {
        let mut matrix = Sparse::new(width);
        (0..n).for_each(|j| matrix.add(j, j, 1.0));
        for (i, k, slope) in
            operator.derivatives(&w.to_vec())?.into_iter().filter(|entry| entry.1 >= n)
        {
            matrix.add(i, k, slope);
            matrix.add(k, i, -slope);
        }
        let offset = problem.value(w.view())? - matrix.times(w.view());
        let projection = Problem::new(Affine::new(matrix, offset).ok()?, domain).ok()?;
        Some(vip_bundle::solve(&projection, &Default::default(), control).ok()?.x()?.to_owned())
    };
    let around = |&value: &f64| Interval::around(value, FEASIBILITY_TOLERANCE * value.abs());
    let slacks =
        operator.value_ranges(&w.iter().map(around).collect::<Vec<_>>()).unwrap_or_default();
    let is_inequality = |k: usize| problem.domain().lower()[k] == 0.0;
    let holds = |k: usize| {
        slacks.get(k).is_some_and(|own| own.upper >= 0.0 && (is_inequality(k) || own.lower <= 0.0))
    };
    let is_feasible = (n..width).all(holds);
    if let Some(projected) = project(problem.domain().clone()) {
        w.slice_mut(s![n..]).assign(&projected.slice(s![n..]));
    }
    (w, is_feasible)
}
