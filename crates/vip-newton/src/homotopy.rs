//! A homotopy from a trivial problem to the given one, followed by arc length.
//!
//! With `μ` going from 1 to 0, the operator is `(1 - μ) F(x) + μ (x - x₀)`, less a constant that
//! makes `x₀` the only solution at the start, and each complementary product is held at `μ` times
//! its first value. So the path stays strictly within the bounds, and within the constraints that
//! `x₀` meets strictly.
//!
//! A complementary pair is one unknown `u`: `w = P(u)` is a smoothed projection onto the bounds,
//! and `u - w` is the bound's multiplier. No step can then cross a bound.

use crate::{Newton, scaling};
use ndarray::{Array1, s};
use pcmp_model::linalg::{self, Sparse};
use vip_model::{Candidate, Iterate, Method, Search};

/// The smoothing at the start, relative to a variable's size.
const SMOOTHING: f64 = 0.3;

const FIRST_STEP: f64 = 0.2;
const LEAST_STEP: f64 = 1e-11;
const CORRECTIONS: usize = 5;

/// Consecutive tangents must agree this well.
const LEAST_COSINE: f64 = 0.8;

/// Newton's method is tried once `μ` is this small, and again each time it falls tenfold.
const FIRST_ATTEMPT: f64 = 1e-2;
const ATTEMPT_SPACING: f64 = 0.1;
const ATTEMPT_ITERATIONS: usize = 12;

/// A path that gets this far out, relative to the start, is taken to diverge.
const FAR: f64 = 1e10;

/// Near the end, a step takes at most this share of what is left of `μ`.
const END_SHARE: f64 = 0.9;

/// A sign that flips even within a step this short marks a bifurcation, which the path crosses.
const BIFURCATION: f64 = 1e-7;

/// A step that fails is tried again at this share of its length.
const SHORTENING: f64 = 0.4;

/// Below this, `μ` no longer changes the equations.
const LEAST_MU: f64 = 1e-16;

/// The pull on an equality's multiplier, which keeps the system regular if equalities repeat.
const LEAST_PULL: f64 = 1e-6;

/// A first correction longer than the first share of the step may lead to another path. One below
/// the second share has arrived, and the third length is rounding.
const FIRST_CORRECTION: f64 = 0.6;
const ON_PATH: f64 = 2e-3;
const NEGLIGIBLE: f64 = 1e-12;

struct Homotopy<'a> {
    search: &'a Search<'a>,
    /// The unit of each `w_i`.
    units: Array1<f64>,
    /// Turns `H_i` into those units.
    weights: Array1<f64>,
    start: Array1<f64>,
    /// The equations at the start, which `μ` times this cancels.
    offset: Array1<f64>,
}

/// The equations at one point `v = (u / units, μ)`.
struct State {
    v: Array1<f64>,
    at: Iterate,
    value: Array1<f64>,
    /// The slopes of `w` by `u` and by `μ`.
    slopes: Vec<(f64, f64)>,
    equations: Array1<f64>,
}

/// Follows the path from `start`, and returns a checked solution if it leads to one.
pub fn follow_path(search: &Search, start: &Iterate) -> Option<Candidate> {
    let (homotopy, mut now) = Homotopy::begin(search, start)?;
    let last = search.kkt().size();
    let mut tangent = Array1::from_shape_fn(last + 1, |i| if i == last { -1.0 } else { 0.0 });
    let orientation;
    (tangent, orientation) = homotopy.tangent(&now, &tangent)?;
    let mut step = FIRST_STEP;
    let mut next_attempt = FIRST_ATTEMPT;
    for _ in 0..1000 + 50 * last.min(200) {
        if step < LEAST_STEP
            || linalg::max_norm(now.v.view()) > FAR
            || search.run().interruption().is_some()
        {
            break;
        }
        let length = if tangent[last] < 0.0 {
            step.min(-END_SHARE * now.v[last] / tangent[last])
        } else {
            step
        };
        let advanced = homotopy.correct(&now.v + length * &tangent, &tangent, length).and_then(
            |(next, effort)| {
                let (direction, sign) = homotopy.tangent(&next, &tangent)?;
                // A flipped determinant means that the step has jumped to another path.
                let is_same_path = direction.dot(&tangent) >= LEAST_COSINE
                    && (sign == orientation || length < BIFURCATION);
                is_same_path.then_some((next, direction, effort))
            },
        );
        let Some((next, direction, effort)) = advanced else {
            step = SHORTENING * length;
            continue;
        };
        step = (length * if effort <= 2 { 2.0 } else { 1.0 })
            .min(1.0 + 0.5 * linalg::max_norm(next.v.view()));
        now = next;
        tangent = direction;
        let at = search.kkt().iterate(now.at.w.clone(), now.value.view());
        search.note(&at.w, search.kkt().error(&at), Method::Homotopy);
        if now.v[last] <= next_attempt {
            next_attempt = ATTEMPT_SPACING * now.v[last];
            let found =
                Newton::new(search, Method::Homotopy).max_iterations(ATTEMPT_ITERATIONS).solve(at);
            if found.is_some() || next_attempt < LEAST_MU {
                return found;
            }
        }
    }
    Newton::new(search, Method::Homotopy).solve(search.kkt().iterate(now.at.w, now.value.view()))
}

impl<'a> Homotopy<'a> {
    fn begin(search: &'a Search<'a>, start: &Iterate) -> Option<(Self, State)> {
        let kkt = search.kkt();
        let n = search.problem().dimension();
        let width = |i: usize| kkt.bounds().upper[i] - kkt.bounds().lower[i];
        let mut units = Array1::from_shape_fn(kkt.size(), |i| {
            Some(0.5 * width(i))
                .filter(|&half| half > 0.0)
                .unwrap_or(1.0)
                .min(1.0 + start.w[i].abs())
        });
        let reach = units.slice(s![..n]).mean()?;
        let guess = |units: &Array1<f64>| {
            Array1::from_shape_fn(kkt.size() + 1, |i| {
                if i < n { start.w[i] / units[i] } else { f64::from(i == kkt.size()) }
            })
        };
        let mut homotopy = Self {
            search,
            weights: 1.0 / &units,
            units: units.clone(),
            start: start.w.clone(),
            offset: Array1::zeros(kkt.size()),
        };
        // The smoothing moves the start off its bounds, so the scales are taken there.
        let inside = homotopy.state(guess(&units))?;
        let at = kkt.iterate(inside.at.w, inside.value.view());
        let mut weights = scaling::weights(
            kkt,
            &at,
            &kkt.jacobian(at.w.view(), search.jacobian(search.x_of(&at.w))),
        );
        let mut v = guess(&units);
        for i in n..kkt.size() {
            units[i] = reach * weights[i];
            // The multiplier that leaves a strictly met constraint exactly its slack.
            let slack = (at.h[i] / reach).max(SMOOTHING);
            v[i] = if kkt.bounds().lower[i] == 0.0 {
                SMOOTHING * SMOOTHING / slack - slack
            } else {
                0.0
            };
        }
        if kkt.size() > n {
            // With constraints, weighing the variables apart would tilt their normals.
            let common = 1.0 / weights[n];
            weights.slice_mut(s![..n]).fill(common);
        }
        homotopy.weights = weights / &units;
        homotopy.units = units;
        homotopy.start = homotopy.state(v.clone())?.at.w;
        homotopy.offset = homotopy.state(v.clone())?.equations;
        let state = homotopy.state(v)?;
        Some((homotopy, state))
    }

    /// `w_i`, with its slopes by `u_i` and by `μ`.
    fn project(&self, i: usize, u: f64, mu: f64) -> (f64, f64, f64) {
        let bounds = self.search.kkt().bounds();
        let lower = bounds.lower[i];
        let upper = bounds.upper[i];
        let spread = (SMOOTHING * self.units[i]).powi(2);
        // The smooth plus function p(a) with p(a) p(-a) = μ spread, and its two slopes.
        let plus = |a: f64| {
            if a.is_infinite() {
                return (0.0, 0.0, 0.0);
            }
            let root = (a * a + 4.0 * mu * spread).sqrt();
            let value = if a > 0.0 { 0.5 * (a + root) } else { 2.0 * mu * spread / (root - a) };
            (value, value / root, spread / root)
        };
        // Each form is free of cancellation near its own bound.
        let (w, by_u, by_mu) = if lower == upper {
            (lower, 0.0, 0.0)
        } else if u - lower <= upper - u && lower.is_finite() {
            let near = plus(u - lower);
            let far = plus(u - upper);
            (lower + near.0 - far.0, near.1 - far.1, near.2 - far.2)
        } else if upper.is_finite() {
            let near = plus(upper - u);
            let far = plus(lower - u);
            (upper - near.0 + far.0, near.1 - far.1, far.2 - near.2)
        } else {
            (u, 1.0, 0.0)
        };
        (w.max(lower).min(upper), by_u, by_mu)
    }

    /// How strongly `μ` pulls `w_i` to its start. Equalities get a slight pull, for redundant ones.
    fn pull(&self, i: usize) -> f64 {
        let kkt = self.search.kkt();
        if i < kkt.n_variables() {
            1.0
        } else if kkt.bounds().lower[i] == 0.0 {
            0.0
        } else {
            LEAST_PULL
        }
    }

    fn state(&self, v: Array1<f64>) -> Option<State> {
        let kkt = self.search.kkt();
        let size = self.units.len();
        let mu = Some(v[size]).filter(|&mu| mu > 0.0 && mu <= 1.0)?;
        let projected: Vec<_> =
            (0..size).map(|i| self.project(i, v[i] * self.units[i], mu)).collect();
        let w: Array1<f64> = projected.iter().map(|entry| entry.0).collect();
        let value = self.search.value(self.search.x_of(&w))?;
        let at = kkt.iterate(w, ((1.0 - mu) * &value).view());
        let equations = Array1::from_shape_fn(size, |i| {
            let lengths = mu * self.pull(i) * (at.w[i] - self.start[i]) - at.w[i];
            self.weights[i] * at.h[i] + v[i] + lengths / self.units[i] - mu * self.offset[i]
        });
        Some(State {
            v,
            at,
            value,
            slopes: projected.iter().map(|entry| (entry.1, entry.2)).collect(),
            equations,
        })
    }

    /// The equations' Jacobian, with a last row that fixes the coordinate in which `tangent` is largest.
    fn bordered(&self, state: &State, tangent: &Array1<f64>) -> Sparse {
        let search = self.search;
        let size = self.units.len();
        let mu = state.v[size];
        let operator =
            search.jacobian(search.x_of(&state.at.w)).map(|_, _, entry| (1.0 - mu) * entry);
        let mut by_w = search
            .kkt()
            .jacobian(state.at.w.view(), operator)
            .map(|i, _, entry| self.weights[i] * entry);
        (0..size).for_each(|i| by_w.add(i, i, (mu * self.pull(i) - 1.0) / self.units[i]));
        let through_w =
            by_w.times(state.slopes.iter().map(|slopes| slopes.1).collect::<Array1<f64>>().view());
        let mut matrix = by_w.map(|_, j, entry| entry * state.slopes[j].0 * self.units[j]);
        for i in 0..size {
            let own =
                self.pull(i) * (state.at.w[i] - self.start[i]) / self.units[i] - self.offset[i];
            matrix.add(i, i, 1.0);
            matrix.add(
                i,
                size,
                through_w[i] + own - self.weights[i] * state.value.get(i).unwrap_or(&0.0),
            );
        }
        matrix.add(
            size,
            (0..=size).fold(0, |a, b| if tangent[b].abs() > tangent[a].abs() { b } else { a }),
            1.0,
        );
        matrix
    }

    /// The unit tangent that continues `previous`, and the sign of the Jacobian bordered by it.
    fn tangent(&self, state: &State, previous: &Array1<f64>) -> Option<(Array1<f64>, Option<f64>)> {
        let last = Array1::from_shape_fn(previous.len(), |i| f64::from(i + 1 == previous.len()));
        let factors = self.bordered(state, previous).into_factors(self.search.run())?;
        let direction = factors.solve(last.view())?;
        let sign = factors.sign();
        let turn = direction.dot(previous).signum();
        Some((&direction * (turn / linalg::norm(direction.view())), sign.map(|sign| sign * turn)))
    }

    /// Newton steps from a predicted point back to the path, and how many it took.
    fn correct(
        &self,
        v: Array1<f64>,
        tangent: &Array1<f64>,
        length: f64,
    ) -> Option<(State, usize)> {
        let mut state = self.state(v)?;
        let mut allowed = FIRST_CORRECTION * length;
        for effort in 1..=CORRECTIONS {
            let rhs: Array1<f64> = state.equations.iter().copied().chain([0.0]).collect();
            let change = self
                .bordered(&state, tangent)
                .into_factors(self.search.run())?
                .solve(rhs.view())?;
            let distance = Some(linalg::norm(change.view()))
                .filter(|&distance| distance <= allowed + NEGLIGIBLE)?;
            state = self.state(&state.v - change)?;
            if distance <= ON_PATH * length.min(1.0) + NEGLIGIBLE {
                return Some((state, effort));
            }
            allowed = 0.5 * distance;
        }
        None
    }
}
