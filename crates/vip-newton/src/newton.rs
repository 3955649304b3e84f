//! Semismooth Newton on the Fischer-Burmeister function, within the bounds.

use crate::{scaling, singular};
use ndarray::Array1;
use pcmp_model::linalg::{self, Regularized, Sparse};
use vip_model::{Candidate, Iterate, Method, Search};

/// The share of the Fischer-Burmeister term in the penalized function of Chen, Chen and Kanzow.
const FISCHER_SHARE: f64 = 0.9;

/// A step must improve on the worst of this many recent merits.
const MEMORY: usize = 4;

/// Newton has stalled when this many iterations do not lower the best merit by a tenth.
const PATIENCE: usize = 8;
const RECORD_GAIN: f64 = 0.9;

/// An impatient run goes on only while it converges as it does near a solution.
const SHORT_PATIENCE: usize = 1;
const QUICK_GAIN: f64 = 0.3;

const HALVINGS: usize = 20;

/// After a point that is refused, the merit must fall by this factor before the next is tested. So
/// many refusals mean that the iterates follow a tail.
const RETRY_FACTOR: f64 = 1e-2;
const MAX_REFUSALS: usize = 4;

/// An active-set step has no line search, so it must bring the merit down to this share.
const EXACT_STEP_GAIN: f64 = 0.7;

/// The Levenberg-Marquardt weights: nearly Newton's step, then nearly the gradient's.
const CAUTIONS: [f64; 2] = [1e-4, 1.0];

/// The usual share of the predicted fall that a step must attain.
pub(crate) const ARMIJO: f64 = 1e-4;

/// The slopes at the function's corner: about `1 - 1/√2`, their limit along the diagonal.
const CORNER_SLOPE: f64 = 0.3;

/// The damping is the first share of the error, up to an error of the second.
const DAMPING_SHARE: f64 = 1e-3;
const DAMPED_ERROR: f64 = 1e-5;

/// The weights are out of date once the merit has lost half its digits and a weight would now be larger
/// by the same factor, as on the steep side of an exponential.
const OUTDATED: f64 = 1e8;

/// So many factors of [`OUTDATED`] span the floating-point numbers above 1.
const MAX_RESCALINGS: usize = 39;

/// One run of Newton's method.
#[derive(Debug)]
pub struct Newton<'a> {
    search: &'a Search<'a>,
    method: Method,
    max_iterations: usize,
    is_scaled: bool,
    is_patient: bool,
}

/// The function `Φ` that is zero exactly at solutions, at one iterate.
struct Merit {
    at: Iterate,
    values: Array1<f64>,
    /// Row `i` of `Φ`'s Jacobian is `own_i e_i + through_i ∇H_i`.
    own: Array1<f64>,
    through: Array1<f64>,
    norm: f64,
}

/// The points that were tested for a solution nearby.
struct Attempts {
    count: usize,
    ceiling: f64,
}

impl Attempts {
    fn confirm(&mut self, newton: &Newton, now: &Merit) -> Option<Candidate> {
        if now.norm >= self.ceiling {
            return None;
        }
        self.count += 1;
        self.ceiling = RETRY_FACTOR * now.norm;
        newton.search.confirm(&now.at.w, newton.method)
    }
}

impl<'a> Newton<'a> {
    /// A run whose points are credited to `method`.
    pub fn new(search: &'a Search<'a>, method: Method) -> Self {
        let max_iterations = 60 + 4 * search.kkt().size().isqrt();
        Self { search, method, max_iterations, is_scaled: true, is_patient: true }
    }

    /// Gives up after `count` iterations.
    pub(crate) fn max_iterations(self, count: usize) -> Self {
        Self { max_iterations: count, ..self }
    }

    /// Gives up as soon as progress is slow, for when another method is waiting.
    pub fn impatient(self) -> Self {
        Self { is_patient: false, ..self }
    }

    /// Weighs the equations as the user wrote them, which leads elsewhere than the default scaling.
    pub fn unscaled(self) -> Self {
        Self { is_scaled: false, ..self }
    }

    /// Iterates from `start`, and returns a checked solution if it reaches one.
    pub fn solve(&self, start: Iterate) -> Option<Candidate> {
        self.solve_rescaling(start, MAX_RESCALINGS)
    }

    /// Begins anew, at most `n_rescalings` times, where the weights are out of date.
    fn solve_rescaling(&self, start: Iterate, n_rescalings: usize) -> Option<Candidate> {
        let search = self.search;
        let kkt = self.search.kkt();
        let mut jacobian = Some(self.jacobian(&start));
        let scaled = jacobian
            .as_ref()
            .filter(|_| self.is_scaled)
            .map(|jacobian| scaling::weights(kkt, &start, jacobian));
        let weights = scaled.unwrap_or_else(|| Array1::ones(kkt.size()));
        let mut now = self.merit(start, &weights);
        let first_merit = now.norm;
        let mut recent = [now.norm; MEMORY];
        let mut record = now.norm;
        let mut last_record = 0;
        let (patience, record_gain) =
            if self.is_patient { (PATIENCE, RECORD_GAIN) } else { (SHORT_PATIENCE, QUICK_GAIN) };
        let mut last_guess = Vec::new();
        let mut was_exact = true;
        let mut attempts = Attempts { count: 0, ceiling: f64::INFINITY };
        for iteration in 0..=self.max_iterations {
            let error = kkt.error(&now.at);
            tracing::trace!(iteration, error, merit = now.norm);
            search.note(&now.at.w, error, self.method);
            if search.run().interruption().is_some() {
                break;
            }
            let is_tolerable = error <= search.tolerance();
            if is_tolerable && let Some(found) = attempts.confirm(self, &now) {
                return Some(found);
            }
            let jacobian = jacobian.take().unwrap_or_else(|| self.jacobian(&now.at));
            if !is_tolerable
                && search.is_nearly_met(&now.at, &jacobian)
                && let Some(found) = attempts.confirm(self, &now)
            {
                return Some(found);
            }
            let is_outdated = || {
                let fresh = scaling::weights(kkt, &now.at, &jacobian);
                (0..kkt.n_variables()).any(|i| fresh[i] > OUTDATED * weights[i])
            };
            if self.is_scaled
                && n_rescalings > 0
                && attempts.count == 0
                && OUTDATED * now.norm < first_merit
                && is_outdated()
            {
                return self.solve_rescaling(now.at, n_rescalings - 1);
            }
            if iteration == self.max_iterations
                || iteration > last_record + patience
                || attempts.count == MAX_REFUSALS
            {
                break;
            }
            // Once the active set has settled, its own step is exact where Φ's only converges.
            let guess = kkt.guess_bounds(&now.at, Some(&weights));
            let exact = (was_exact || guess == last_guess)
                .then(|| self.active_set_step(&now.at, &jacobian, &guess, damping(error)))
                .flatten()
                .and_then(|w| self.trial(w, &weights))
                .filter(|next| next.norm <= EXACT_STEP_GAIN * now.norm);
            last_guess = guess;
            was_exact = exact.is_some();
            let ceiling = recent.iter().copied().fold(0.0, f64::max);
            now = exact.or_else(|| self.step(&now, &jacobian, &weights, ceiling))?;
            recent[iteration % MEMORY] = now.norm;
            if now.norm <= record_gain * record {
                record = now.norm;
                last_record = iteration;
            }
        }
        None
    }

    fn jacobian(&self, at: &Iterate) -> Sparse {
        self.search.kkt().jacobian(at.w.view(), self.search.jacobian(self.search.x_of(&at.w)))
    }

    /// The Newton point with the `guess`ed entries on their bounds and `H = 0` for the others.
    fn active_set_step(
        &self,
        at: &Iterate,
        jacobian: &Sparse,
        guess: &[Option<f64>],
        damping: f64,
    ) -> Option<Array1<f64>> {
        let run = self.search.run();
        let damped = self.search.kkt().active_set_step(at, jacobian, guess, damping, run);
        let on_bounds = Array1::from_shape_fn(guess.len(), |i| guess[i].unwrap_or(at.w[i]));
        let is_free = guess.iter().map(|bound| f64::from(bound.is_none())).collect::<Array1<f64>>();
        let rhs = -(jacobian.times((&on_bounds - &at.w).view()) + &at.h) * &is_free;
        let matrix = || jacobian.map(|i, j, entry| is_free[i] * entry * is_free[j]);
        let step = damped.map(|w| w - &on_bounds);
        Some(singular::repaired_step(step, &(damping * &is_free), matrix, &rhs, run)? + on_bounds)
    }

    /// A Newton step, or else Levenberg-Marquardt steps of growing caution.
    fn step(
        &self,
        now: &Merit,
        jacobian: &Sparse,
        weights: &Array1<f64>,
        ceiling: f64,
    ) -> Option<Merit> {
        let run = self.search.run();
        if run.interruption().is_some() {
            return None;
        }
        let size = now.values.len();
        let mut matrix = jacobian.map(|i, _, entry| now.through[i] * entry);
        (0..size).for_each(|i| matrix.add(i, i, now.own[i]));
        let rhs = -&now.values;
        let shifts = damping(now.norm) * &now.through;
        let mut damped = matrix.clone();
        (0..size).for_each(|i| damped.add(i, i, shifts[i]));
        let damped = damped.into_factors(run).and_then(|factors| factors.solve(rhs.view()));
        let newton = singular::repaired_step(damped, &shifts, || matrix.clone(), &rhs, run);
        if let Some(next) = newton
            .and_then(|direction| self.line_search(now, &direction, weights, ceiling, HALVINGS / 2))
        {
            return Some(next);
        }
        // Variables that the merit presses against a bound stay there.
        let mut slopes = Array1::<f64>::zeros(size);
        matrix.entries().iter().for_each(|&(i, j, entry)| slopes[j] += entry * now.values[i]);
        let bounds = self.search.kkt().bounds();
        let is_held = |j: usize| {
            now.at.w[j] == if slopes[j] > 0.0 { bounds.lower[j] } else { bounds.upper[j] }
        };
        let movable = matrix.map(|_, j, entry| if is_held(j) { 0.0 } else { entry });
        CAUTIONS.into_iter().take_while(|_| run.interruption().is_none()).find_map(|caution| {
            let weight = (caution * now.norm.min(1.0)).sqrt();
            let direction = Regularized::new(&movable, weight, run)?.solve(rhs.view())?;
            self.line_search(now, &direction, weights, now.norm, HALVINGS)
        })
    }

    /// Halves the step until the operator is defined and the merit is below `ceiling`.
    fn line_search(
        &self,
        now: &Merit,
        direction: &Array1<f64>,
        weights: &Array1<f64>,
        ceiling: f64,
        halvings: usize,
    ) -> Option<Merit> {
        let tries = (0..halvings).take_while(|_| self.search.run().interruption().is_none());
        tries.map(|k| 0.5_f64.powi(k as i32)).find_map(|length| {
            let next = self.trial(&now.at.w + length * direction, weights)?;
            (next.norm <= ceiling - ARMIJO * length * now.norm && next.at.w != now.at.w)
                .then_some(next)
        })
    }

    fn trial(&self, w: Array1<f64>, weights: &Array1<f64>) -> Option<Merit> {
        Some(self.merit(self.search.iterate(self.search.kkt().bounds().clamp(w.view()))?, weights))
    }

    fn merit(&self, at: Iterate, weights: &Array1<f64>) -> Merit {
        let kkt = self.search.kkt();
        let size = at.w.len();
        let [mut values, mut own, mut through] = [(); 3].map(|()| Array1::zeros(size));
        for i in 0..size {
            let (lower, upper) = (kkt.bounds().lower[i], kkt.bounds().upper[i]);
            // Each bound in turn wraps the function so far; the upper one in mirror image.
            let mut value = weights[i] * at.h[i];
            let mut by_w = 0.0;
            let mut by_h = weights[i];
            for (sign, distance) in [(-1.0, upper - at.w[i]), (1.0, at.w[i] - lower)] {
                if distance.is_finite() {
                    let (phi, by_distance, by_value) = fischer(distance, sign * value);
                    (value, by_w, by_h) =
                        (sign * phi, by_distance + by_value * by_w, by_value * by_h);
                }
            }
            // A multiplier's row is turned from the units of F into a distance.
            let unit = if i < kkt.n_variables() { 1.0 } else { 1.0 / weights[i] };
            (values[i], own[i], through[i]) = if lower == upper {
                (0.0, 1.0, 0.0)
            } else {
                (unit * value, unit * by_w, unit * by_h)
            };
        }
        Merit { norm: linalg::norm(values.view()), at, values, own, through }
    }
}

/// A function that is zero exactly where `a >= 0`, `b >= 0` and `ab = 0`, with its two slopes.
fn fischer(a: f64, b: f64) -> (f64, f64, f64) {
    let radius = a.hypot(b);
    if radius == 0.0 {
        return (0.0, CORNER_SLOPE, CORNER_SLOPE);
    }
    let value = if a + b > 0.0 { 2.0 * a * b / (a + b + radius) } else { a + b - radius };
    let share = FISCHER_SHARE;
    let is_slack = a > 0.0 && b > 0.0;
    // The product keeps the function from going flat when one of the two is large.
    let penalty = if is_slack { (1.0 - share) / (1.0 + a) } else { 0.0 };
    (
        share * value + penalty * a * b,
        share * (1.0 - a / radius) + penalty * b / (1.0 + a),
        share * (1.0 - b / radius) + penalty * a,
    )
}

/// Added to the Jacobian's diagonal. It vanishes with the error, so convergence stays fast.
fn damping(error: f64) -> f64 {
    DAMPING_SHARE * error.min(DAMPED_ERROR)
}
