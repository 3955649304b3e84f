//! The sparse local method: a barrier method on the program with its products penalized or relaxed, then
//! Newton's method on the face that it finds, and then the branches that the multipliers point to.

mod barrier;
mod face;
mod filter;
mod form;
mod line_search;
mod program;
mod restoration;
mod saddle;
mod stationarity;

pub(crate) use form::Products;
pub use stationarity::Stationarity;

use crate::check::Checked;
use crate::system::System;
use barrier::{Barrier, inside};
use face::Face;
use form::Form;
use ndarray::{Array1, s};
use pcmp_model::linalg::max_norm;
use program::{Program, bounds_of};
use saddle::Saddle;

/// A bound is taken for active if it is nearer than this share of its multiplier; or than the second share,
/// if that leads to no point.
const LIKELY_ACTIVE: f64 = 1e-2;
const SURELY_ACTIVE: f64 = 1e-5;

/// The barrier's first weight on a branch through a known point, and that point's distance from the bounds.
const WARM: f64 = 1e-4;

const MAX_BRANCHES: usize = 6;

/// A descent that runs away is repeated within these multiples of its start's size, until it ends at a point that passes the check.
const REACHES: [f64; 3] = [1e6, 1e4, 1e2];

/// A point that misses its constraints by more than this is not worth a check.
const PROMISING: f64 = 1e-6;

/// How a descent goes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Way {
    pub(crate) products: Products,
    /// The barrier's first weight.
    pub(crate) barrier: f64,
    /// How far the start is moved off its bounds.
    pub(crate) margin: f64,
    /// The iterations that one barrier problem may take.
    pub(crate) patience: usize,
}

/// What one descent found, and the entries of all matrices that it factorized.
pub(crate) struct Descent {
    pub(crate) found: Option<Checked>,
    pub(crate) work: u64,
}

/// Descends from `start`, which may leave out the multipliers.
pub(crate) fn descend(system: &System, start: &Array1<f64>, way: Way) -> Descent {
    let mut saddle = Saddle::new(system.run);
    let mut has_run_away = false;
    let mut found = descend_with(system, start, way, f64::INFINITY, &mut saddle, &mut has_run_away);
    // Toward an infimum, points become too remote to be confirmed. Within made-up bounds, none is known to be stationary.
    for reach in REACHES.into_iter().filter(move |_| has_run_away) {
        let mut confined = || descend_with(system, start, way, reach, &mut saddle, &mut false);
        found = found.or_else(|| Some(confined()?.with_stationarity(None)));
    }
    let objective = found.as_ref().map(|found| found.objective);
    tracing::debug!(?way, saddle.work, objective, "descent");
    Descent { found, work: saddle.work }
}

/// Open ends are closed at `reach` times the start's size. Sets `has_run_away` if the descent ends beyond all [`REACHES`], at a
/// point that fails the check.
fn descend_with(
    system: &System,
    start: &Array1<f64>,
    way: Way,
    reach: f64,
    saddle: &mut Saddle,
    has_run_away: &mut bool,
) -> Option<Checked> {
    let bounds = bounds_of(system);
    let w = Array1::from_shape_fn(system.width(), |j| {
        inside(bounds.lower[j], bounds.upper[j], start.get(j).copied().unwrap_or(0.0), way.margin)
    });
    let (mut program, z) = Program::at(system, w.view())?;
    let size = max_norm(w.view()).max(1.0);
    for (ends, sign) in [(&mut program.bounds.lower, -1.0), (&mut program.bounds.upper, 1.0)] {
        ends.iter_mut()
            .take(w.len())
            .filter(|end| end.is_infinite())
            .for_each(|end| *end = sign * reach * size);
    }
    let form = Form::new(&program, way.products);
    let mut barrier = Barrier::new(form, &z, &Array1::zeros(0), way.barrier, way.margin)?;
    let mut best: Option<Checked> = None;
    for branch in 0..=MAX_BRANCHES {
        let has_converged = barrier.run(saddle, way.patience);
        let Some((face, found)) = finish(system, &barrier, has_converged, saddle) else { break };
        let is_remote = max_norm(face.now.z.slice(s![..w.len()])) > REACHES[0] * size;
        *has_run_away = is_remote && found.is_none() && face.now.violation() <= PROMISING;
        match found {
            Some(found) if best.as_ref().is_none_or(|best| found.is_better_than(best)) => {
                best = Some(found)
            }
            // A face that gave no point may still tell the right branch.
            _ if branch == 0 && has_converged => {}
            _ => break,
        }
        if best.as_ref().is_some_and(|best| best.stationarity == Some(Stationarity::Strong)) {
            break;
        }
        let next = face
            .best_branch()
            .and_then(|form| Barrier::new(form, &face.now.z, &face.y, WARM, WARM));
        let Some(next) = next else { break };
        barrier = next;
    }
    best
}

/// The face on which the `barrier` method ended, and the checked point on it.
fn finish<'a>(
    system: &System,
    barrier: &Barrier<'a>,
    has_converged: bool,
    saddle: &mut Saddle,
) -> Option<(Face<'a>, Option<Checked>)> {
    let mut face = Face::of(barrier, LIKELY_ACTIVE)?;
    face.minimize(saddle);
    face.land(saddle);
    let mut found = check(system, &face);
    if found.is_none() && has_converged {
        face = Face::of(barrier, SURELY_ACTIVE)?;
        face.land(saddle);
        found = check(system, &face);
    }
    tracing::trace!(has_converged, violation = face.now.violation(), is_checked = found.is_some());
    Some((face, found))
}

fn check(system: &System, face: &Face) -> Option<Checked> {
    let w = face.now.z.slice(s![..face.form.program.width]).to_owned();
    let is_promising = max_norm(face.now.c.view()) <= PROMISING;
    let point = is_promising.then(|| system.check(&w).or_else(|| system.land(&w)))??;
    Some(point.with_stationarity(face.stationarity()))
}
