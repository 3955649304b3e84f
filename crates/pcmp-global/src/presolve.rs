//! Finding the root box, and narrowing it to the domain.

use crate::bounds::box_around;
use crate::estimators::Constraints;
use crate::relaxation::{Basis, End, Inequality, Relaxation};
use crate::simd::{self, Kernels, padded};
use ndarray::Array1;
use pcmp_lp::{Prepared, prepare, prepare_tightly, propagate};
use pcmp_model::scaled::{Bounds, Frame, Region, Scaled, SparseScaled};
use pcmp_model::{MAX_MAGNITUDE, Problem, Run, Solution, SolveError};
use std::ops::ControlFlow;

/// Tangents of a curved constraint close in on it by halves, so a very loose box takes many.
const MAX_PASSES: usize = 40;
const CUT_ROUNDS: usize = 4;

/// A box this much smaller than its frame has lost digits, and gets a frame of its own.
const REFRAME_BELOW: f64 = 0.05;
const MAX_FRAMES: usize = 8;

/// A polytope's box that is at least this share of its frame has enough digits, and is not narrowed again.
const ACCURATE_ABOVE: f64 = 1e-6;

/// A variable that the rows hold at zero would otherwise shrink until it underflows.
const LEAST_SCALE: f64 = 1e-40;

/// The trial boxes reach this many times as far as the farthest bound or row.
const TRIAL_REACHES: [f64; 2] = [1e2, 1e5];

/// From this many variables on, a polytope's LPs gain more by starting from each other than the sparse simplex costs.
const WARM_STARTS: usize = 16;

/// A pass that leaves this share of every width is the last.
const STALLED: f64 = 0.7;

/// Only a point this far outside a curved constraint, beside its variation, earns a tangent: the
/// box need not be tight.
const CUT_DEPTH: f64 = 0.1;

/// The scaled problem and its root box, or the solution if there is nothing to search.
pub(crate) fn presolve(
    problem: &Problem,
    run: &Run,
) -> Result<ControlFlow<Solution, (Scaled, Bounds)>, SolveError> {
    let n = problem.dimension();
    let domain = problem.domain();
    let n_rows = problem.pieces().len() + domain.rows().len() + domain.curved().len();
    simd::expect_work((400 * n * n_rows + 200 * n * n) as u64);
    let scaled = match enclose(problem, run) {
        Some(bounds) => Scaled::new(problem, &bounds),
        None => match prepare(problem, run)? {
            Prepared::Ready(scaled) => *scaled,
            Prepared::Settled(solution) => return Ok(ControlFlow::Break(solution)),
        },
    };
    Ok(match tighten(problem, scaled, run) {
        Some(presolved) => ControlFlow::Continue(presolved),
        None => ControlFlow::Break(pcmp_lp::infeasible(domain, run)),
    })
}

/// A box around an ordinary domain, without Clarabel. `None` leaves it to [`pcmp_lp::prepare`].
///
/// If the domain has a point in a trial box and stays clear of its made-up sides, then by convexity
/// nothing lies beyond them.
fn enclose(problem: &Problem, run: &Run) -> Option<Bounds> {
    let domain = problem.domain();
    let bounds = propagate(domain)?;
    let ends = || bounds.lower.iter().chain(&bounds.upper).map(|end| end.abs());
    if ends().all(f64::is_finite) {
        return Some(bounds);
    }
    let distances = domain.rows().iter().flat_map(|row| {
        let steepest = row.terms().iter().map(|term| term.1.abs()).fold(0.0, f64::max);
        row.sides().map(move |(_, limit)| limit.abs() / steepest)
    });
    let farthest = ends().chain(distances).filter(|d| d.is_finite()).fold(0.0, f64::max);
    TRIAL_REACHES
        .into_iter()
        .find_map(|factor| enclose_within(problem, &bounds, factor * farthest, run))
}

fn enclose_within(problem: &Problem, bounds: &Bounds, reach: f64, run: &Run) -> Option<Bounds> {
    let domain = problem.domain();
    if !(domain.curved().is_empty() && reach.is_normal() && reach < MAX_MAGNITUDE) {
        return None;
    }
    let limited = |ends: &Array1<f64>| ends.clamp(-reach, reach);
    let trial = Bounds { lower: limited(&bounds.lower), upper: limited(&bounds.upper) };
    let frame = Frame::around(&trial);
    let (found, inside) = if has_warm_starts(problem) {
        box_around(&SparseScaled::new(problem, frame.clone(), &trial), run)?
    } else {
        let region = Region::new(domain, &frame, &trial);
        narrowed(&Constraints::new(&region), region.bounds(), run)?
    };
    let found = frame.bounds_to_user(&found);
    let inside = frame.to_user(inside.view());
    let is_clear = found.ends().all(|(j, side)| found.end(j, side).abs() < 0.5 * reach);
    let has_point = || domain.repair(inside, (&found.upper - &found.lower).view()).is_some();
    (is_clear && has_point()).then(|| Bounds {
        lower: trial.clamp(found.lower.view()),
        upper: trial.clamp(found.upper.view()),
    })
}

/// The root box and the scaled problem that it belongs to; `None` if the domain is empty.
pub(crate) fn tighten(
    problem: &Problem,
    mut scaled: Scaled,
    run: &Run,
) -> Option<(Scaled, Bounds)> {
    let mut root = scaled.region().bounds().clone();
    let mut n_frames = 1;
    for _ in 0..MAX_PASSES {
        let region = scaled.region();
        if region.rows().is_empty() && region.curved().is_empty() {
            break;
        }
        let before = &root.upper - &root.lower;
        root = if has_warm_starts(problem) {
            let found = box_around(
                &SparseScaled::new(problem, scaled.frame().clone(), scaled.enclosure()),
                run,
            )?
            .0;
            Bounds { lower: root.clamp(found.lower.view()), upper: root.clamp(found.upper.view()) }
        } else {
            narrowed(&Constraints::new(region), &root, run)?.0
        };
        let widths = &root.upper - &root.lower;
        let is_free = |j: usize| scaled.frame().scale()[j] > LEAST_SCALE;
        if n_frames < MAX_FRAMES
            && (0..widths.len()).any(|j| is_free(j) && widths[j] < REFRAME_BELOW)
        {
            scaled = reframed(problem, &scaled, &root, run);
            root = scaled.region().bounds().clone();
            n_frames += 1;
            if has_warm_starts(problem)
                && (0..widths.len()).all(|j| widths[j] == 0.0 || widths[j] > ACCURATE_ABOVE)
            {
                break;
            }
        } else if region.curved().is_empty()
            || widths.iter().zip(&before).all(|(w, b)| *w >= STALLED * b)
        {
            break;
        }
    }
    Some((scaled, root))
}

fn has_warm_starts(problem: &Problem) -> bool {
    problem.dimension() >= WARM_STARTS && problem.domain().curved().is_empty()
}

fn reframed(problem: &Problem, scaled: &Scaled, root: &Bounds, run: &Run) -> Scaled {
    // Conic programs find at once what tangents only close in on.
    if scaled.region().curved().iter().any(|g| g.coupling().is_some() || g.general().is_some())
        && let Ok(Prepared::Ready(tight)) = prepare_tightly(problem, run)
    {
        return *tight;
    }
    let own = Bounds::of(problem.domain());
    let Bounds { lower, upper } = scaled.frame().bounds_to_user(root);
    Scaled::new(problem, &Bounds { lower: own.clamp(lower.view()), upper: own.clamp(upper.view()) })
}

/// One LP for each end of each variable that no earlier LP has reached. It also returns the
/// mean of their points.
fn narrowed(constraints: &Constraints, root: &Bounds, run: &Run) -> Option<(Bounds, Array1<f64>)> {
    let mut mean = root.center();
    let mut count = 0.0;
    let (lower, upper) = (root.lower.to_vec(), root.upper.to_vec());
    let center = padded(root.center().view());
    let mut result = root.clone();
    let mut relaxation = Relaxation::default();
    let mut sum = Inequality::default();
    let mut x = Vec::new();
    let mut pending: Vec<_> = root.ends().filter(|end| lower[end.0] < upper[end.0]).collect();
    while let Some((j, side)) = pending.pop().filter(|_| run.interruption().is_none()) {
        relaxation.begin(&lower, &upper, 0.0);
        relaxation.push_domain(constraints, &center, true);
        relaxation.slopes.fill(0.0);
        relaxation.slopes[j] = side.sign() * relaxation.cell.radius[j];
        relaxation.push_piece(0, side.sign() * relaxation.cell.center[j], 0.0);
        relaxation.start(&Basis::default());
        let mut end = End::Unfinished;
        for round in 0..=CUT_ROUNDS {
            end = relaxation.solve(f64::NEG_INFINITY, run);
            relaxation.point(&lower, &upper, &mut x);
            if end != End::Optimal
                || round == CUT_ROUNDS
                || !relaxation.cut_curved(constraints, &x, CUT_DEPTH)
            {
                break;
            }
        }
        relaxation.combine(
            Kernels::portable(center.len()),
            relaxation.lp.multipliers().iter().copied(),
            end,
            &mut sum,
        );
        result.narrow(j, side, side.sign() * relaxation.bound(&sum));
        if result.is_empty() {
            return None;
        }
        count += 1.0;
        mean.iter_mut().zip(&x).for_each(|(mean, x)| *mean += (x - *mean) / count);
        if end == End::Optimal && constraints.curved.len() == 0 {
            pending.retain(|&(k, side)| x[k] != root.end(k, side));
        }
    }
    Some((result, mean))
}
