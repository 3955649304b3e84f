//! From a problem to a structured search: a box, a frame, and a bound.

use super::Structured;
use super::choice::{Method, Traits, fits_dense_tree};
use super::enclosure::{Enclosure, MAX_FREE_VARIABLES};
use crate::bounds::{
    Best, Bound, Conic, ConvexProgram, Corners, Forms, Maximum, Nonnegative, Obstacle, Restated,
    Secants, Semidefinite,
};
use crate::node::Incumbent;
use crate::presolve::{presolve, tighten};
use ndarray::aview1;
use pcmp_model::scaled::{Bounds, Scaled, SparseScaled};
use pcmp_model::{Problem, Run, Side, Solution, SolveError, Status};
use std::ops::ControlFlow::{self, Break, Continue};

/// Up to this many variables, the dense presolve finds a tight box within milliseconds.
const DENSE_PRESOLVE: usize = 100;

/// A structured search that is chosen, but not yet set up.
pub(crate) struct Plan {
    pub(crate) method: Method,
    /// The work that the dense tree gets first.
    pub(crate) patience: u64,
    enclosure: Enclosure,
    scaled: SparseScaled,
    restated: Restated,
}

/// Goes on, or ends with the solution if there is nothing to search.
pub(crate) type Step<T> = Result<ControlFlow<Solution, T>, SolveError>;

impl Plan {
    /// `None` if the dense tree suits the problem best. An earlier plan's `enclosure` is kept.
    pub(crate) fn new(
        problem: &Problem,
        enclosure: Option<Enclosure>,
        run: &Run,
    ) -> Step<Option<Self>> {
        let enclosure =
            match enclosure.map_or_else(|| enclose(problem, run), |own| Ok(Continue(own)))? {
                Continue(enclosure) => enclosure,
                Break(solution) => return Ok(Break(solution)),
            };
        let scaled = enclosure.scaled(problem)?;
        let restated = Restated::new(&scaled);
        let choice =
            Traits { problem, scaled: &scaled, restated: &restated, is_open: enclosure.is_open() }
                .choose();
        Ok(Continue(choice.map(|(method, patience)| Self {
            method,
            patience,
            enclosure,
            scaled,
            restated,
        })))
    }

    /// The same with another bound, which must apply.
    pub(crate) fn by(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// A plan for `method`, whether or not that is the fastest. There is none unless the box is finite.
    pub(crate) fn forced(problem: &Problem, method: Method, run: &Run) -> Option<Self> {
        let enclosure =
            enclose(problem, run).ok()?.continue_value().filter(|own| !own.is_open())?;
        let scaled = enclosure.scaled(problem).ok()?;
        Some(Self { method, patience: 0, enclosure, restated: Restated::new(&scaled), scaled })
    }

    pub(crate) fn set_up(self, problem: &Problem, gap: f64, run: &Run) -> Step<Structured> {
        let Self { method, enclosure, scaled, restated, .. } = self;
        tracing::info!(?method, directions = restated.directions.len(), "chose a bound");
        let bound: Box<dyn Bound> = match method {
            Method::Corners => Box::new(Corners::new(&scaled)),
            Method::Forms => match enclosure.open_end() {
                Some((variable, side)) => return Err(SolveError::NeedsBound { variable, side }),
                None => Box::new(Forms::new(&scaled)?),
            },
            Method::Secants => Box::new(Secants::new(&scaled, restated)),
            Method::Semidefinite => {
                let (own, dense) = (scaled.clone(), Scaled::new(problem, &enclosure.bounds));
                let build = move || Some(Semidefinite::new(&own, dense));
                match run.on_matrix(problem.dimension(), build) {
                    Some(bound) => Box::new(bound),
                    None => return Ok(Break(Solution::unanswered("interrupted", run))),
                }
            }
            Method::Nonnegative => {
                let own = Bounds::of(problem.domain());
                let is_implied = |j: usize, side: Side| {
                    enclosure.floor == f64::NEG_INFINITY
                        && enclosure.bounds.end(j, side) != own.end(j, side)
                };
                Box::new(Nonnegative::new(&scaled, is_implied, run))
            }
            Method::Conic => match Conic::new(&scaled, restated, run) {
                Ok(conic) => Box::new(conic),
                Err(Obstacle::Empty) => {
                    return Ok(Break(pcmp_lp::infeasible(problem.domain(), run)));
                }
                Err(Obstacle::Endless) => {
                    return Ok(Break(unbounded_unless_empty(problem, &scaled, run)?));
                }
                Err(Obstacle::Open(variable, side)) => {
                    return Err(SolveError::NeedsBound { variable, side });
                }
                Err(Obstacle::Model(error)) => return Err(error.into()),
            },
        };
        Ok(Continue(Structured { enclosure, scaled, bound, gap }))
    }
}

fn enclose(problem: &Problem, run: &Run) -> Step<Enclosure> {
    let plain = match Enclosure::plain(problem, run) {
        Continue(plain) => plain,
        Break(solution) => return Ok(Break(solution)),
    };
    let is_linear = || {
        problem.is_quadratic()
            && plain
                .scaled(problem)
                .is_ok_and(|scaled| scaled.pieces.iter().all(|piece| piece.quadratic.is_empty()))
    };
    // Clarabel takes an LP as it is.
    if !plain.is_open() || is_linear() {
        return Ok(Continue(plain));
    }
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

/// The answer where the objective grows along a ray from each feasible point.
fn unbounded_unless_empty(
    problem: &Problem,
    scaled: &SparseScaled,
    run: &Run,
) -> Result<Solution, SolveError> {
    let program = ConvexProgram::new(scaled, &[], false)?;
    let mut point = Incumbent::NONE;
    match program.maximize(&[], run) {
        Maximum::Empty => return Ok(pcmp_lp::infeasible(problem.domain(), run)),
        Maximum::Found { x, .. } => {
            _ = program.offer(&x, &mut Best { scaled, gap: 0.0, incumbent: &mut point }, run)
        }
        Maximum::Endless | Maximum::Unknown => {}
    }
    Ok(match Solution::checked_in(problem, &scaled.frame, scaled.unit, aview1(&point.x), run).x() {
        Some(x) => match pcmp_lp::prove_unbounded(problem, x, run) {
            Some(proof) => Solution::unbounded(proof, run),
            None => Solution::unanswered(
                "the objective seems to be unbounded, but no ray passed the check",
                run,
            ),
        },
        None => Solution::unanswered(
            "the objective is unbounded unless the domain is empty, and no point was found",
            run,
        ),
    })
}
