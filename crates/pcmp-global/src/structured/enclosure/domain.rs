//! Closing the open box of a piecewise convex problem.

use super::{Enclosure, MAX_FREE_VARIABLES};
use crate::presolve::{presolve, tighten};
use crate::structured::{Step, fits_dense_tree};
use pcmp_model::scaled::{Bounds, Scaled};
use pcmp_model::{Problem, Run, Solution, Status};
use std::ops::ControlFlow::{Break, Continue};

/// Up to this many variables, the dense presolve finds a tight box within milliseconds.
const DENSE_PRESOLVE: usize = 100;

pub(super) fn close(problem: &Problem, plain: Enclosure, run: &Run) -> Step<Enclosure> {
    // One sparse LP bounds all variables that have a bound of their own. The dense presolve takes one for each end.
    let is_small = problem.dimension() <= DENSE_PRESOLVE && !problem.domain().curved().is_empty();
    let mut enclosure = plain;
    if fits_dense_tree(problem) && (is_small || enclosure.n_free() > MAX_FREE_VARIABLES) {
        match presolve(problem, run) {
            Ok(Continue((scaled, root))) => enclosure = within(problem, &enclosure, &scaled, &root),
            Ok(Break(solution)) if solution.status() != Status::Failed => {
                return Ok(Break(solution));
            }
            Ok(Break(_)) | Err(_) => {}
        }
    }
    let was_open = enclosure.is_open();
    if was_open {
        enclosure = enclosure.of_good_points(problem, run);
    }
    let enclosure =
        if enclosure.is_open() { enclosure.closed(problem, run)? } else { Some(enclosure) };
    let tightened = |loose: Enclosure| {
        // The bound on forms narrows those instead.
        let is_quick = problem.dimension() <= DENSE_PRESOLVE
            && fits_dense_tree(problem)
            && problem.is_quadratic();
        if !(was_open && is_quick) || loose.is_open() || loose.floor > f64::NEG_INFINITY {
            return loose;
        }
        let tight = tighten(problem, Scaled::new(problem, &loose.bounds), run);
        tight.map(|(scaled, root)| within(problem, &loose, &scaled, &root)).unwrap_or(loose)
    };
    let enclosure = enclosure.map(tightened);
    Ok(match enclosure {
        // A box that was cut short is not worth keeping.
        Some(_) if run.interruption().is_some() => Break(Solution::unanswered("interrupted", run)),
        Some(enclosure) => Continue(enclosure),
        None => Break(pcmp_lp::infeasible(problem.domain(), run)),
    })
}

/// The part of `enclosure` that lies in the box `root` of `scaled`.
fn within(problem: &Problem, enclosure: &Enclosure, scaled: &Scaled, root: &Bounds) -> Enclosure {
    let found = scaled.frame().bounds_to_user(root);
    let [lower, upper] =
        [found.lower, found.upper].map(|corner| enclosure.bounds.clamp(corner.view()));
    Enclosure::framed(problem, Bounds { lower, upper })
}
