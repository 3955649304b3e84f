//! The optimality conditions of section 4.1, checked at a given point.

use crate::escape::LocalMaximum;
use crate::{LevelPoints, OuterApproximation, Settings};
use ndarray::{Array1, ArrayView1};
use pcmp_local::polish;
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::{Control, Phase, Problem, Solution, SolveError, linalg};

/// Pieces this close to the objective are active. A typed point has some seven digits.
const ACTIVE: f64 = 1e-6;

/// A gradient below this share of the piece's variation over the domain is zero.
const NULL_GRADIENT: f64 = 1e-9;

/// What the report's conditions say of a point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conditions {
    /// Whether the point lies in the domain.
    pub is_feasible: bool,
    /// `F` at the point.
    pub objective: f64,
    /// `I(z)`: the positions of the pieces that attain it.
    pub active_pieces: Vec<usize>,
    /// Definition 4.1: whether some active piece is not at its minimum. Condition (gS) is
    /// sufficient only at regular points.
    pub is_regular: bool,
    /// A better feasible point and `F` there, if sampling found one. Finding none proves nothing.
    pub better: Option<(Array1<f64>, f64)>,
}

/// Checks the point `x`. A feasible one is tested for local improvement, and against condition (gS)
/// at tangent and at random points of the active level sets. If the problem is not piecewise convex, random
/// local searches take the place of that test.
pub fn check_point(
    problem: &Problem,
    x: ArrayView1<f64>,
    settings: &Settings,
    control: &Control,
) -> Result<Conditions, SolveError> {
    settings.local.check()?;
    problem.check_point("the point", x)?;
    let run = control.start();
    let is_convex = problem.is_piecewise_convex();
    let scaled = match is_convex.then(|| prepare_tightly(problem, &run)).transpose()? {
        Some(Prepared::Ready(scaled)) => Some(scaled),
        _ => None,
    };
    let objective = problem.value(x);
    let pieces = problem.pieces();
    let size = scaled.as_ref().map_or(objective.abs(), |scaled| scaled.size(objective));
    let active_pieces: Vec<usize> =
        (0..pieces.len()).filter(|&i| pieces[i].value(x) <= objective + ACTIVE * size).collect();
    let is_regular = active_pieces.iter().any(|&i| match &scaled {
        Some(scaled) => {
            let slopes = pieces[i].gradient(x) * scaled.frame().scale();
            linalg::max_norm(slopes.view()) > NULL_GRADIENT * scaled.pieces()[i].variation()
        }
        None => linalg::max_norm(pieces[i].gradient(x).view()) > 0.0,
    });
    let is_feasible = problem.is_feasible(x);
    let better = scaled.filter(|_| is_feasible).and_then(|scaled| {
        // The typed point may fall short of its own maximum by its last digits.
        let z =
            pcmp_local::Point { z: scaled.frame().to_scaled(x), value: objective + ACTIVE * size };
        let found =
            [LevelPoints::Tangent, LevelPoints::Random].into_iter().find_map(|level_points| {
                let settings = Settings { level_points, ..settings.clone() };
                let mut at = LocalMaximum::new(&scaled, z.clone(), &settings, &run);
                at.count_as(Phase::Outer);
                let better = at
                    .climb_from(z.z.clone())
                    .or_else(|| at.try_escape(&OuterApproximation).point)?;
                Some(at.search.tangent_steps(better).top().z.clone())
            })?;
        let checked =
            Solution::checked(problem, &scaled, polish(&scaled, found.view()).view(), &run);
        Some((checked.x()?.to_owned(), checked.objective().filter(|&value| value > objective)?))
    });
    let better = better.or_else(|| {
        let from_here =
            (is_feasible && !is_convex).then(|| problem.clone().with_start(x.to_owned()))?.ok()?;
        let found = pcmp_local::explore(&from_here, &run)?;
        Some((
            found.x()?.to_owned(),
            found.objective().filter(|&value| value > objective + ACTIVE * size)?,
        ))
    });
    Ok(Conditions { is_feasible, objective, active_pieces, is_regular, better })
}
