//! Narrowing the root box to the domain.

use crate::inequality::Inequality;
use crate::lanes::{Layout, padded};
use crate::model::Constraints;
use crate::node::Basis;
use crate::relaxation::Relaxation;
use crate::simplex::End;
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::scaled::{Bounds, Scaled};
use pcmp_model::{Problem, Run};

/// Tangents of a curved constraint close in on it by halves, so a very loose box takes many.
const MAX_PASSES: usize = 40;
const CUT_ROUNDS: usize = 4;

/// A box this much smaller than its frame has lost digits, and gets a frame of its own.
const REFRAME_BELOW: f64 = 0.05;
const MAX_FRAMES: usize = 8;

/// A variable that the rows hold at zero would otherwise shrink until it underflows.
const LEAST_SCALE: f64 = 1e-40;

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
        root = narrowed(&Constraints::new(region), &root, run)?;
        let widths = &root.upper - &root.lower;
        let is_free = |j: usize| scaled.frame().scale()[j] > LEAST_SCALE;
        if n_frames < MAX_FRAMES
            && (0..widths.len()).any(|j| is_free(j) && widths[j] < REFRAME_BELOW)
        {
            scaled = reframed(problem, &scaled, &root, run);
            root = scaled.region().bounds().clone();
            n_frames += 1;
        } else if region.curved().is_empty()
            || widths.iter().zip(&before).all(|(w, b)| *w >= 0.7 * b)
        {
            break;
        }
    }
    Some((scaled, root))
}

fn reframed(problem: &Problem, scaled: &Scaled, root: &Bounds, run: &Run) -> Scaled {
    // Conic programs find at once what tangents only close in on.
    if scaled.region().curved().iter().any(|g| g.coupling().is_some())
        && let Ok(Prepared::Ready(tight)) = prepare_tightly(problem, run)
    {
        return *tight;
    }
    let own = Bounds::of(problem.domain());
    let Bounds { lower, upper } = scaled.frame().bounds_to_user(root);
    Scaled::new(problem, &Bounds { lower: own.clamp(lower.view()), upper: own.clamp(upper.view()) })
}

/// One LP for each end of each variable that no earlier LP has reached.
fn narrowed(constraints: &Constraints, root: &Bounds, run: &Run) -> Option<Bounds> {
    let (lower, upper) = (root.lower.to_vec(), root.upper.to_vec());
    let (center, mut result) = (padded(root.center().view()), root.clone());
    let (mut relaxation, mut sum, mut x) =
        (Relaxation::default(), Inequality::default(), Vec::new());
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
                || !relaxation.cut_curved(constraints, &x, 0.1)
            {
                break;
            }
        }
        relaxation.combine(
            Layout::portable(center.len()),
            relaxation.lp.multipliers().iter().copied(),
            end,
            &mut sum,
        );
        result.narrow(j, side, side.sign() * relaxation.bound(&sum));
        if result.is_empty() {
            return None;
        }
        if end == End::Optimal && constraints.curved.len() == 0 {
            pending.retain(|&(k, side)| x[k] != root.end(k, side));
        }
    }
    Some(result)
}
