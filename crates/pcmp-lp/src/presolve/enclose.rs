//! A proved box around a domain, by LPs.
//!
//! The LPs run in a trial box about a point of the domain. If the domain's part in that box stays
//! clear of the made-up sides, then by convexity there is no other part.

use super::attempt::Obstacle;
use super::feasible::{around, distances};
use super::recession::{self, Given};
use crate::Subproblem;
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::{Bounds, Frame, Region};
use pcmp_model::{Domain, Phase, Run, Side, SolveError, linalg};

const MAX_TRIALS: usize = 16;
const GROWTH: f64 = 1e3;

/// Rays are found only where all constraints are quadratic. Any other domain that fills the trial box after this many
/// growths counts as unbounded.
const MAX_GROWTHS_WITHOUT_RAYS: usize = 3;

/// A variable whose range falls below this share of the trial box's was found with few digits.
const COLLAPSE: f64 = 1e-2;
const MAX_REFINEMENTS: usize = 4;

/// The domain is clear of a made-up side at this share of the trial box: far above an LP's error.
const CLEARANCE: f64 = 0.01;

/// A point this close to a constraint, beside its own size, lies on it.
const ON_CONSTRAINT: f64 = 1e-10;

/// Makes the infinite ends of `bounds` finite, and with `tight` narrows the others too.
pub(super) fn enclose(
    domain: &Domain,
    given: Given,
    bounds: Bounds,
    inside: ArrayView1<f64>,
    tight: bool,
    run: &Run,
) -> Result<Bounds, Obstacle> {
    let all: Vec<(usize, Side)> = bounds.ends().collect();
    let mut reach = Array1::from_elem(inside.len(), guess_reach(domain, inside));
    for attempt in 0..MAX_TRIALS {
        let near = around(inside, &reach, &bounds);
        let is_open = |&(j, side): &(usize, Side)| {
            let end = bounds.end(j, side);
            end.is_infinite() || (tight && (end - inside[j]).abs() > GROWTH * reach[j])
        };
        let open: Vec<(usize, Side)> = bounds.ends().filter(is_open).collect();
        let mut trial = bounds.clone();
        open.iter().for_each(|&(j, side)| trial.narrow(j, side, near.end(j, side)));
        let found = narrowed(domain, &trial, if tight { &all } else { &open }, run)?;
        let clearance = |j: usize, side: Side| (trial.end(j, side) - found.end(j, side)).abs();
        let touched: Vec<(usize, Side)> = (open.iter())
            .filter(|&&(j, side)| clearance(j, side) < CLEARANCE * (near.upper[j] - near.lower[j]))
            .copied()
            .collect();
        if touched.is_empty() {
            return refine(domain, trial, found, run);
        }
        if attempt == 0 && domain.is_quadratic() {
            recession::require_bounded(domain, given, &bounds, inside, run)?;
        }
        if attempt == MAX_GROWTHS_WITHOUT_RAYS && !domain.is_quadratic() {
            let (variable, side) = touched[0];
            return Err(Obstacle::Error(SolveError::NeedsBound { variable, side }));
        }
        let is_touched = |j: usize| touched.iter().any(|end| end.0 == j);
        reach.indexed_iter_mut().filter(|(j, _)| is_touched(*j)).for_each(|e| *e.1 *= GROWTH);
    }
    Err(Obstacle::Unknown)
}

/// The domain's size, judged by the distances of its constraints from `inside`, less those that
/// it lies on and those far beyond the typical one.
fn guess_reach(domain: &Domain, inside: ArrayView1<f64>) -> f64 {
    let noise = ON_CONSTRAINT * linalg::max_norm(inside);
    let mut distances: Vec<f64> =
        distances(domain, inside).iter().map(|d| -d).filter(|&d| d > noise).collect();
    distances.sort_by(f64::total_cmp);
    match distances.last() {
        Some(farthest) => (4.0 * farthest).min(GROWTH * distances[(distances.len() - 1) / 2]),
        None => 1.0,
    }
}

/// Narrows again, in the smaller frame, the variables whose range collapsed.
fn refine(
    domain: &Domain,
    mut before: Bounds,
    mut bounds: Bounds,
    run: &Run,
) -> Result<Bounds, Obstacle> {
    for _ in 0..MAX_REFINEMENTS {
        let width = |bounds: &Bounds, j: usize| bounds.upper[j] - bounds.lower[j];
        let collapsed =
            |end: &(usize, Side)| width(&bounds, end.0) < COLLAPSE * width(&before, end.0);
        let ends: Vec<(usize, Side)> = bounds.ends().filter(collapsed).collect();
        if ends.is_empty() {
            break;
        }
        let next = narrowed(domain, &bounds, &ends, run)?;
        before = std::mem::replace(&mut bounds, next);
    }
    Ok(bounds)
}

/// A box around the domain's part in the finite box `trial`, by one LP for each of `ends`.
fn narrowed(
    domain: &Domain,
    trial: &Bounds,
    ends: &[(usize, Side)],
    run: &Run,
) -> Result<Bounds, Obstacle> {
    let frame = Frame::around(trial);
    let region = Region::new(domain, &frame, trial);
    let subproblem = Subproblem::in_run(&region, run, Phase::Presolve);
    let mut scaled = region.bounds().clone();
    for &(j, side) in ends.iter().filter(|end| frame.scale()[end.0] > 0.0) {
        if run.interruption().is_some() {
            return Err(Obstacle::Unknown);
        }
        let mut direction = Array1::zeros(domain.dimension());
        direction[j] = side.sign();
        if let Some(certificate) = subproblem.certify_maximum(direction.view()) {
            scaled.narrow(j, side, side.sign() * certificate.maximum(direction.view()));
        }
    }
    if scaled.is_empty() {
        // The domain was found to have a point, so it is empty by rounding alone.
        return Ok(trial.clone());
    }
    let found = frame.bounds_to_user(&scaled);
    Ok(Bounds { lower: trial.clamp(found.lower.view()), upper: trial.clamp(found.upper.view()) })
}
