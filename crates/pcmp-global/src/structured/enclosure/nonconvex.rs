//! The box of a problem that is not piecewise convex.
//!
//! Its domain often leaves variables open that a nonconvex constraint defines, or that only the objective keeps near. A local
//! maximum gives a level that the pieces must reach, and those constraints then close the box.

use super::{Enclosure, LEVEL_SHARE, Outcome, domain, within};
use crate::bounds::ConvexProgram;
use crate::structured::Step;
use pcmp_local::{Hopping, Lagrangian};
use pcmp_lp::confine;
use pcmp_model::scaled::SparseQuadratic;
use pcmp_model::{Domain, ModelError, Piece, Polynomial, Problem, Run, Solution, Status};
use std::ops::ControlFlow::{Break, Continue};

/// The nonconvex constraints are gone through so many times before and after the domain's LPs.
const SWEEPS: usize = 3;

/// Random starts that are tried for one local maximum.
const MAX_STARTS: usize = 20;

/// A finite box is cut to the good points only if one range shrinks by this factor. Its frame then has more digits.
const WORTH_SHRINKING: f64 = 16.0;

/// A better frame gives a better local maximum, so the box is cut up to this many times.
const MAX_CUTS: usize = 3;

pub(super) fn enclose(problem: &Problem, plain: Enclosure, run: &Run) -> Step<Enclosure> {
    let mut enclosure = plain;
    if enclosure.is_open() {
        enclosure = match narrowed(problem, problem.domain().clone(), enclosure, run)? {
            Continue(enclosure) => enclosure,
            Break(solution) => return Ok(Break(solution)),
        };
    }
    let has_concave_piece =
        || problem.pieces().iter().any(|piece| piece.negated().is_ok_and(|own| own.is_convex()));
    for _ in 0..MAX_CUTS {
        let is_due = enclosure.is_open() || has_concave_piece();
        let Some(good) = is_due.then(|| of_good_points(problem, &enclosure, run)).flatten() else {
            break;
        };
        let [old, new] = [&enclosure, &good].map(|own| &own.bounds.upper - &own.bounds.lower);
        if !old.iter().zip(&new).any(|(old, new)| WORTH_SHRINKING * new < *old) {
            break;
        }
        enclosure = good;
    }
    // A box that was cut short is not worth keeping.
    Ok(if run.interruption().is_some() {
        Break(Solution::unanswered("interrupted", run))
    } else {
        Continue(enclosure)
    })
}

/// The part of `enclosure` in which the pieces can reach a little less than at a local maximum.
fn of_good_points(problem: &Problem, enclosure: &Enclosure, run: &Run) -> Option<Enclosure> {
    let scaled = enclosure.scaled(problem);
    let local = Lagrangian::new(&scaled);
    let mut hopping = Hopping::new(&local, 0);
    let value = (0..MAX_STARTS).find_map(|_| hopping.hop(run).map(|peak| peak.value))?;
    let floor = (value - LEVEL_SHARE * value.abs().max(scaled.unit)).max(enclosure.floor);
    let mut domain = problem.domain().clone();
    for shortfall in problem.pieces().iter().filter_map(|piece| piece.negated().ok()?.plus(floor)) {
        // Leaving out one that is refused only widens the set.
        let _ = domain.add_convex(shortfall);
    }
    narrowed(problem, domain, Enclosure { floor, ..enclosure.clone() }, run).ok()?.continue_value()
}

/// Narrows `enclosure` by the convex `domain`, the problem's other constraints, and its pieces above the floor. It breaks only
/// if the domain is empty.
fn narrowed(problem: &Problem, domain: Domain, enclosure: Enclosure, run: &Run) -> Step<Enclosure> {
    let mut enclosure = swept(problem, enclosure);
    let Some(domain) = within(&domain, &enclosure.bounds) else { return Ok(Continue(enclosure)) };
    let zero = Piece::from_polynomial(problem.dimension(), &Polynomial::default())?;
    let convex = Problem::new(vec![zero], domain.quadratic_part())?;
    let found = match Enclosure::plain(&convex, run) {
        Continue(plain) if plain.is_open() => domain::close(&convex, plain, run)?,
        other => other,
    };
    match found {
        Continue(found) => enclosure = swept(problem, enclosure.cut_to(problem, &found.bounds)),
        // The bounds that were added are exact, so only the problem's own domain may be called empty.
        Break(_) => {
            let solution = pcmp_lp::infeasible(problem.domain(), run);
            return Ok(if solution.status() == Status::Infeasible {
                Break(solution)
            } else {
                Continue(enclosure)
            });
        }
    }
    if enclosure.is_open() {
        enclosure = swept(problem, with_closed_factors(problem, &convex, enclosure, run)?);
    }
    Ok(Continue(enclosure))
}

/// A sweep that leaves no point is not taken. The tree then decides, with margins for the rounding of the data.
fn swept(problem: &Problem, mut enclosure: Enclosure) -> Enclosure {
    for _ in 0..SWEEPS {
        let (mut bounds, floor) = (enclosure.bounds.clone(), enclosure.floor);
        let mut constraints =
            problem.nonconvex_constraints().iter().chain(problem.domain().curved());
        let has_point = constraints.all(|function| confine(function, 1.0, 0.0, &mut bounds))
            && (floor.is_infinite()
                || problem.pieces().iter().all(|piece| confine(piece, -1.0, -floor, &mut bounds)));
        if !has_point || bounds.is_empty() || bounds == enclosure.bounds {
            break;
        }
        enclosure = enclosure.cut_to(problem, &bounds);
    }
    enclosure
}

/// Closes the variables that stand in products, if the `convex` problem's domain bounds those.
fn with_closed_factors(
    problem: &Problem,
    convex: &Problem,
    enclosure: Enclosure,
    run: &Run,
) -> Result<Enclosure, ModelError> {
    let scaled = enclosure.scaled(convex);
    let functions = problem
        .pieces()
        .iter()
        .chain(problem.nonconvex_constraints())
        .filter(|own| own.is_quadratic());
    let products =
        functions.flat_map(|function| SparseQuadratic::new(function, &scaled.frame).quadratic);
    let mut factors: Vec<usize> = products.flat_map(|(i, j, _)| [i, j]).collect();
    factors.sort_unstable();
    factors.dedup();
    let mut ends = scaled.bounds.clone();
    Ok(match enclosure.close(&factors, &ConvexProgram::new(&scaled, &[], false)?, &mut ends, run) {
        Outcome::Closed => enclosure.cut_to(problem, &scaled.frame.bounds_to_user(&ends)),
        Outcome::Open | Outcome::Empty => enclosure,
    })
}
