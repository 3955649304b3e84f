//! From a problem to a structured search: a box, a frame, and a bound.

use super::choice::{Method, Traits, has_convex_bound, is_small_cube};
use super::{Enclosure, Structured, nonconvex};
use crate::bounds::{
    Best, Bound, Conic, ConvexProgram, Corners, Forms, Maximum, Nonnegative, Obstacle, Products,
    Restated, Secants, Semidefinite, Supports,
};
use crate::node::Incumbent;
use crate::tree::gains_by_hopping;
use ndarray::aview1;
use pcmp_local::Lagrangian;
use pcmp_model::scaled::{Bounds, Scaled, SparseScaled};
use pcmp_model::{Problem, Run, Side, Solution, SolveError};
use std::ops::ControlFlow::{self, Break, Continue};

/// A structured search that is chosen, but not yet set up.
pub(crate) struct Plan {
    pub(crate) method: Method,
    /// The work that the dense tree gets first.
    pub(crate) patience: u64,
    enclosure: Enclosure,
    scaled: SparseScaled,
    /// What the choice has computed already.
    restated: Option<Restated>,
    bound: Option<Box<dyn Bound>>,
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
        let enclosure = match enclosure
            .map_or_else(|| Enclosure::new(problem, run), |own| Ok(Continue(own)))?
        {
            Continue(enclosure) => enclosure,
            Break(solution) => return Ok(Break(solution)),
        };
        let plan = Self::within(problem, enclosure, Method::Products);
        if !plan.scaled.is_convex {
            let choice =
                (!plan.enclosure.is_open()).then(|| nonconvex::choose(&plan.scaled)).transpose()?;
            let (method, bound) = choice.unwrap_or((Method::Products, None));
            return Ok(Continue(Some(Self { method, bound, ..plan })));
        }
        if !plan.enclosure.is_open() && is_small_cube(&plan.scaled) {
            return Ok(Continue(Some(plan.by(Method::Corners))));
        }
        let restated = Restated::new(&plan.scaled);
        let traits = Traits {
            problem,
            scaled: &plan.scaled,
            restated: &restated,
            is_open: plan.enclosure.is_open(),
        };
        let choice = traits.choose();
        Ok(Continue(choice.map(|(method, patience)| Self {
            method,
            patience,
            restated: Some(restated),
            ..plan
        })))
    }

    fn within(problem: &Problem, enclosure: Enclosure, method: Method) -> Self {
        let mut scaled = enclosure.scaled(problem);
        scaled.is_convex = has_convex_bound(problem);
        Self { method, patience: 0, scaled, enclosure, restated: None, bound: None }
    }

    /// The same with another bound, which must apply.
    pub(crate) fn by(self, method: Method) -> Self {
        Self { method, bound: None, ..self }
    }

    /// A plan for `method`, whether or not that is the fastest. There is none unless the box is finite.
    pub(crate) fn forced(problem: &Problem, method: Method, run: &Run) -> Option<Self> {
        let enclosure =
            Enclosure::new(problem, run).ok()?.continue_value().filter(|own| !own.is_open())?;
        Some(Self::within(problem, enclosure, method))
    }

    pub(crate) fn set_up(self, problem: &Problem, gap: f64, run: &Run) -> Step<Structured> {
        let Self { method, enclosure, scaled, restated, bound, .. } = self;
        tracing::info!(
            ?method,
            directions = restated.as_ref().map(|own| own.directions.len()),
            "chose a bound"
        );
        if let Some((variable, side)) = enclosure.open_end().filter(|_| method != Method::Conic) {
            return Err(SolveError::NeedsBound { variable, side });
        }
        let restated = || restated.unwrap_or_else(|| Restated::new(&scaled));
        let unfit =
            || SolveError::Unsupported(format!("the bound {method:?} does not suit the problem"));
        let bound: Box<dyn Bound> = match (bound, method) {
            (Some(bound), _) => bound,
            (_, Method::Corners) => Box::new(Corners::new(&scaled).ok_or_else(unfit)?),
            (_, Method::Supports) => Box::new(Supports::new(&scaled).ok_or_else(unfit)?),
            (_, Method::Products) => Box::new(Products::new(&scaled)?),
            (_, Method::Forms) => Box::new(Forms::new(&scaled)?),
            (_, Method::Secants) => Box::new(Secants::new(&scaled, restated())),
            (_, Method::Semidefinite) => {
                let (own, dense) = (
                    scaled.clone(),
                    scaled.is_convex.then(|| Scaled::new(problem, &enclosure.bounds)),
                );
                let build = move || Some(Semidefinite::new(&own, dense));
                match run.on_matrix(problem.dimension(), build) {
                    Some(bound) => Box::new(bound),
                    None => return Ok(Break(Solution::unanswered("interrupted", run))),
                }
            }
            (_, Method::Nonnegative) => {
                let own = Bounds::of(problem.domain());
                let is_implied = |j: usize, side: Side| {
                    enclosure.floor == f64::NEG_INFINITY
                        && enclosure.bounds.end(j, side) != own.end(j, side)
                };
                Box::new(Nonnegative::new(&scaled, is_implied, run))
            }
            (_, Method::Conic) => match Conic::new(&scaled, restated(), run) {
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
        let has_own_points = matches!(method, Method::Corners | Method::Supports);
        let local = ((!scaled.is_convex || gains_by_hopping(problem)) && !has_own_points)
            .then(|| Lagrangian::new(&scaled));
        Ok(Continue(Structured { enclosure, scaled, bound, gap, local }))
    }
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
            _ = program.offer(
                &x,
                &mut Best { scaled, gap: 0.0, local: None, incumbent: &mut point },
                run,
            )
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
