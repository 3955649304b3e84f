//! A long-step path method: Mehrotra's predictor and corrector on the KKT system.
//!
//! It keeps every slack and multiplier positive, and drives their products to zero together. On a
//! monotone problem that takes a few dozen factorizations at any size, all in one order. Once it is
//! clear which bounds are active, Newton's corrections on those finish the solution.

mod finish;
mod saddle;
mod scales;
mod sides;
mod start;
mod step;

use finish::Finish;
use ndarray::Array1;
use pcmp_model::linalg::{self, Shifted, Sparse};
use scales::Scales;
use sides::Side;
use vip_model::{Candidate, Iterate, Method, Search};

const MAX_ITERATIONS: usize = 200;

/// The method has stalled when this many iterations do not bring the merit down to this share.
const PATIENCE: usize = 8;
const RECORD_GAIN: f64 = 0.7;

/// The path began at the wrong distance from the bounds if its first steps leave this share of the imbalance.
const FIRST_STEPS: usize = 4;
const SLOW_BEGINNING: f64 = 0.25;
const MAX_BEGINNINGS: usize = 3;

/// The scaled system that is followed.
struct Path<'a> {
    search: &'a Search<'a>,
    scales: Scales,
    /// Whether the Jacobian is constant.
    is_linear: bool,
}

/// A point strictly within the bounds.
struct Point {
    at: Iterate,
    sides: Vec<Side>,
    /// The scaled `H`, less the bounds' pushes.
    imbalance: Array1<f64>,
    mean_product: f64,
    history: History,
}

/// How a point was reached from its path's first one.
#[derive(Clone, Copy)]
struct History {
    /// The first point's scaled distance from the bounds.
    margin: f64,
    n_steps: usize,
    /// Whether a step could not go as far as the bounds allow.
    was_shortened: bool,
    /// The share of the first imbalance that the steps leave, to first order.
    share_left: f64,
}

/// Follows the path from near `start`, and returns a checked solution if it leads to one.
pub fn follow_interior(search: &Search, start: &Iterate) -> Option<Candidate> {
    let base = start::base(search, start);
    let slopes = jacobian(search, &base);
    let follow = |scales: Scales| Path::new(search, scales).follow(&base, &slopes);
    // An equation that is multiplied by a positive number has the same solutions, but hides monotonicity.
    let balanced = Scales::of(&slopes).balanced(&slopes, base.h.view(), search.kkt().bounds());
    follow(balanced).or_else(|| follow(Scales::symmetrizing(&slopes)?))
}

impl<'a> Path<'a> {
    fn new(search: &'a Search<'a>, scales: Scales) -> Self {
        Self { search, scales, is_linear: is_linear(search) }
    }

    /// Begins near `base`, where the Jacobian is `slopes`.
    fn follow(&self, base: &Iterate, slopes: &Sparse) -> Option<Candidate> {
        let run = self.search.run();
        let mut matrix = Shifted::new(self.scaled(slopes), run)?;
        let mut now = self.first_point(base, matrix.matrix())?;
        let mut finish = Finish::new(self, base);
        let mut n_beginnings = 1;
        let mut record = f64::INFINITY;
        let mut last_record = 0;
        for iteration in 0..MAX_ITERATIONS {
            tracing::debug!(iteration, now.mean_product, merit = now.merit());
            self.search.note(&now.at.w, self.search.kkt().error(&now.at), Method::Interior);
            if now.history.n_steps == 0 || now.merit() <= RECORD_GAIN * record {
                record = now.merit();
                last_record = iteration;
            }
            if iteration > last_record + PATIENCE || finish.has_given_up() {
                break;
            }
            if !self.is_linear {
                matrix = matrix.followed_by(self.scaled(&jacobian(self.search, &now.at)), run)?;
            }
            let Some((system, predictor)) = self.linearize(&now, &mut matrix) else { break };
            if let Some(found) = finish.try_at(&now, &predictor) {
                return Some(found);
            }
            let Some(next) = self.step(&now, &system, &predictor) else { break };
            let History { n_steps, share_left, .. } = next.history;
            let is_slow = n_steps == FIRST_STEPS && share_left > SLOW_BEGINNING;
            let fresh = (is_slow && n_beginnings < MAX_BEGINNINGS && !now.sides.is_empty())
                .then(|| self.begin_anew(base, &next, matrix.matrix()))
                .flatten();
            n_beginnings += usize::from(fresh.is_some());
            now = fresh.unwrap_or(next);
        }
        finish.by_newton(now.at)
    }

    fn scaled(&self, jacobian: &Sparse) -> Sparse {
        let Scales { rows, columns } = &self.scales;
        jacobian.map(|i, j, entry| rows[i] * entry * columns[j])
    }

    fn point(&self, at: Iterate, sides: Vec<Side>, history: History) -> Point {
        let mut imbalance = &at.h * &self.scales.rows;
        (0..imbalance.len()).filter(|&i| is_fixed(self.search, i)).for_each(|i| imbalance[i] = 0.0);
        sides.iter().for_each(|side| imbalance[side.unknown] -= side.sign * side.push);
        let mean_product = sides.iter().map(Side::product).sum::<f64>() / sides.len().max(1) as f64;
        Point { at, sides, imbalance, mean_product, history }
    }

    /// The natural residual of the scaled system.
    fn error(&self, at: &Iterate) -> f64 {
        let Scales { rows, columns } = &self.scales;
        let bounds = self.search.kkt().bounds();
        let errors = (0..at.w.len()).map(|i| {
            let room = |end: f64| (at.w[i] - end) / columns[i];
            (at.h[i] * rows[i]).min(room(bounds.lower[i])).max(room(bounds.upper[i])).abs()
        });
        errors.fold(0.0, f64::max)
    }
}

impl Point {
    /// It is zero exactly at solutions.
    fn merit(&self) -> f64 {
        let size = self.imbalance.len() as f64;
        linalg::norm(self.imbalance.view()) / size.sqrt() + self.mean_product.sqrt()
    }
}

fn is_linear(search: &Search) -> bool {
    let problem = search.problem();
    problem.as_affine().is_some() && problem.domain().curved().is_empty()
}

fn is_fixed(search: &Search, i: usize) -> bool {
    let bounds = search.kkt().bounds();
    bounds.lower[i] == bounds.upper[i]
}

/// The Jacobian of `H`, without the rows and columns of fixed unknowns.
fn jacobian(search: &Search, at: &Iterate) -> Sparse {
    let whole = search.kkt().jacobian(at.w.view(), search.jacobian(search.x_of(&at.w)));
    if !(0..at.w.len()).any(|i| is_fixed(search, i)) {
        return whole;
    }
    whole.map(|i, j, entry| if is_fixed(search, i) || is_fixed(search, j) { 0.0 } else { entry })
}
