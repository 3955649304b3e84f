//! A primal-dual interior-point method for a [`Form`], after Wächter and Biegler (2006). The products'
//! weight rises, or their limit falls, while the barrier fades.

use super::filter::Filter;
use super::form::{Form, Point, Products, Slopes};
use super::restoration::restore;
use super::saddle::{Equations, LEAST_DIAGONAL, Saddle};
use ndarray::Array1;
use pcmp_model::linalg::max_norm;

const MAX_RESTORATIONS: usize = 6;

/// So many steps in a row below this length call for a restoration, if a constraint is broken by this much.
const MAX_SHORT_STEPS: usize = 10;
const SHORT_STEP: f64 = 0.02;
const CLEARLY_BROKEN: f64 = 1e-4;

/// A barrier problem that is overdue counts as solved if no constraint is broken by more than this. In a
/// large problem, small parts can go on improving one after the other.
const NEARLY_FEASIBLE: f64 = 1e-2;

/// From this weight on, the start is a guess, and the bounds' multipliers begin at 1.
const COLD: f64 = 1e-2;

/// The barrier's last weight. The objective's largest slope is 10 to 100.
const LAST_BARRIER: f64 = 1e-9;

/// A barrier problem is solved at an error of this many times its weight. The next has the second share of
/// that weight, or its power by the third number if that is less.
const SOLVED: f64 = 10.0;
const BARRIER_FALL: f64 = 0.2;
const BARRIER_POWER: f64 = 1.5;

/// A barrier problem also ends after this many steps in a row that change nothing.
const IDLE_STEPS: usize = 2;
const IDLE: f64 = 1e-13;

/// A pair must hold to this power of the barrier's weight, or the penalty rises by the factor, up to the
/// limit (Leyffer, López-Calva and Nocedal).
const PAIR_POWER: f64 = 0.4;
const PENALTY_GROWTH: f64 = 10.0;
const MAX_PENALTY: f64 = 1e10;

/// It also rises if the products' sum is above this share of each of the last few, after a step
/// of this length.
const LONG_STEP: f64 = 0.5;
const PRODUCT_FALL: f64 = 0.9;
const PRODUCT_MEMORY: usize = 3;

/// Multipliers above this size loosen the test of stationarity in proportion.
const LARGE_MULTIPLIER: f64 = 100.0;

/// The objective seems unbounded once an unknown gets this large.
const FAR: f64 = 1e15;

/// One finite bound of an unknown that is not fixed.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub(super) unknown: usize,
    pub(super) bound: f64,
    /// 1 for a lower bound, and -1 for an upper one.
    pub(super) sign: f64,
    pub(super) multiplier: f64,
}

/// A run of the method.
pub(super) struct Barrier<'a> {
    pub(super) form: Form<'a>,
    pub(super) now: Point,
    pub(super) y: Array1<f64>,
    pub(super) sides: Vec<Side>,
    pub(super) weight: f64,
    pub(super) filter: Filter,
    /// The products' sums since the penalty last changed.
    sums: Vec<f64>,
    n_idle: usize,
    last_length: f64,
    n_short: usize,
}

impl Side {
    pub(super) fn distance(&self, z: &Array1<f64>) -> f64 {
        self.sign * (z[self.unknown] - self.bound)
    }
}

/// `z` at least `margin` within the bounds, relative to their size and their distance.
pub(super) fn inside(lower: f64, upper: f64, z: f64, margin: f64) -> f64 {
    let from = |end: f64| {
        if end.is_finite() { margin * end.abs().max(1.0).min(upper - lower) } else { 0.0 }
    };
    z.max(lower + from(lower)).min(upper - from(upper))
}

impl<'a> Barrier<'a> {
    /// Begins at `z`, moved `margin` off its bounds, with the barrier at this `weight`. Missing entries of
    /// `z` and `y` are zero.
    pub(super) fn new(
        form: Form<'a>,
        z: &Array1<f64>,
        y: &Array1<f64>,
        weight: f64,
        margin: f64,
    ) -> Option<Self> {
        let bounds = &form.bounds;
        let entry = |vector: &Array1<f64>, j: usize| vector.get(j).copied().unwrap_or(0.0);
        let moved = |j: usize| inside(bounds.lower[j], bounds.upper[j], entry(z, j), margin);
        let now = form.point(Array1::from_shape_fn(form.n_unknowns(), moved))?;
        let free = (0..form.n_unknowns()).filter(|&j| !form.is_fixed(j));
        let ends = free.flat_map(|j| [(j, bounds.lower[j], 1.0), (j, bounds.upper[j], -1.0)]);
        let side = |(unknown, bound, sign)| Side { unknown, bound, sign, multiplier: 1.0 };
        let sides = ends.filter(|end| end.1.is_finite()).map(side).collect();
        let y = Array1::from_shape_fn(now.c.len(), |i| entry(y, i));
        let filter = Filter::new(now.violation());
        let mut barrier = Self {
            form,
            now,
            y,
            sides,
            weight,
            filter,
            sums: Vec::new(),
            n_idle: 0,
            last_length: 0.0,
            n_short: 0,
        };
        if weight < COLD {
            barrier.center_multipliers();
        }
        Some(barrier)
    }

    fn center_multipliers(&mut self) {
        for side in &mut self.sides {
            side.multiplier = self.weight / side.distance(&self.now.z);
        }
    }

    /// Iterates, and tells whether the last barrier problem was solved. Each is overdue after `patience`
    /// iterations.
    pub(super) fn run(&mut self, saddle: &mut Saddle, patience: usize) -> bool {
        let mut last_chance = patience;
        let mut n_restorations = 0;
        for iteration in 0.. {
            let is_overdue = iteration > last_chance;
            if is_overdue
                && (self.weight <= LAST_BARRIER || max_norm(self.now.c.view()) > NEARLY_FEASIBLE)
            {
                break;
            }
            let Some(mut slopes) = self.form.slopes(&self.now.z) else { break };
            let error = self.error(&slopes);
            tracing::trace!(iteration, self.weight, error, self.last_length, self.now.objective, violation = self.now.violation(), ?self.form.products);
            let is_solved =
                error <= SOLVED * self.weight || self.n_idle >= IDLE_STEPS || is_overdue;
            let products = self.form.products;
            if !self.raise_penalty(is_solved) && is_solved {
                if self.weight <= LAST_BARRIER {
                    return true;
                }
                self.fade();
            }
            if is_solved {
                last_chance = iteration + patience;
            }
            if products != self.form.products {
                let renewed =
                    self.form.point(self.now.z.clone()).zip(self.form.slopes(&self.now.z));
                let Some(renewed) = renewed else { break };
                (self.now, slopes) = renewed;
            }
            if self.step(&slopes, saddle).is_none() || self.n_short == MAX_SHORT_STEPS {
                self.n_short = 0;
                n_restorations += 1;
                let may_restore = n_restorations <= MAX_RESTORATIONS && !saddle.is_stopped();
                let Some(restored) =
                    may_restore.then(|| restore(&self.form, &self.now, saddle)).flatten()
                else {
                    break;
                };
                tracing::trace!("restored");
                self.now = restored;
                self.y.fill(0.0);
                self.center_multipliers();
                self.filter.clear();
            }
            if max_norm(self.now.z.view()) > FAR {
                break;
            }
        }
        false
    }

    /// How far the barrier problem's conditions are from holding.
    fn error(&self, slopes: &Slopes) -> f64 {
        let mut reduced = slopes.reduced(&self.y);
        let mut centering = 0.0_f64;
        let mut sum = self.y.abs().sum();
        for side in &self.sides {
            reduced[side.unknown] -= side.sign * side.multiplier;
            centering =
                centering.max((side.multiplier * side.distance(&self.now.z) - self.weight).abs());
            sum += side.multiplier;
        }
        let free = reduced.iter().enumerate().filter(|entry| !self.form.is_fixed(entry.0));
        let stationarity = free.fold(0.0, |most, (_, entry)| entry.abs().max(most));
        let mean = sum / (self.y.len() + self.sides.len()).max(1) as f64;
        (stationarity.max(centering) / (mean / LARGE_MULTIPLIER).max(1.0))
            .max(max_norm(self.now.c.view()))
    }

    /// Tells whether it did.
    fn raise_penalty(&mut self, is_solved: bool) -> bool {
        let Products::Penalized(penalty) = self.form.products else { return false };
        let z = &self.now.z;
        let products = &self.form.program.products;
        let worst =
            products.iter().map(|own| own.distance(z).min(z[own.slack])).fold(0.0, f64::max);
        let sum: f64 = products.iter().map(|own| own.value(z)).sum();
        let recent = self.sums.last_chunk::<PRODUCT_MEMORY>();
        let is_stuck = self.last_length >= LONG_STEP
            && recent
                .is_some_and(|recent| recent.iter().all(|&earlier| sum > PRODUCT_FALL * earlier));
        self.sums.push(sum);
        let is_raised = (is_solved || is_stuck)
            && worst > self.weight.powf(PAIR_POWER)
            && penalty < MAX_PENALTY;
        if is_raised {
            self.form.products = Products::Penalized(PENALTY_GROWTH * penalty);
            self.sums.clear();
            self.filter.clear();
            self.n_idle = 0;
        }
        is_raised
    }

    /// Goes on to the next barrier problem.
    fn fade(&mut self) {
        let weight =
            (BARRIER_FALL * self.weight).min(self.weight.powf(BARRIER_POWER)).max(LAST_BARRIER);
        if let Products::Relaxed(limit) = self.form.products {
            self.form.products = Products::Relaxed(limit * weight / self.weight);
        }
        self.weight = weight;
        self.filter.clear();
        self.n_idle = 0;
    }

    /// One Newton step; `None` if no length of it is acceptable.
    fn step(&mut self, slopes: &Slopes, saddle: &mut Saddle) -> Option<()> {
        let mut gradient = slopes.gradient.clone();
        let mut diagonal = self.now.z.mapv(|z| LEAST_DIAGONAL / (z * z).max(1.0));
        for side in &self.sides {
            let distance = side.distance(&self.now.z);
            gradient[side.unknown] -= side.sign * self.weight / distance;
            diagonal[side.unknown] += side.multiplier / distance;
        }
        let reduced = slopes.pulled(gradient.clone(), &self.y);
        let equations = Equations {
            hessian: &self.form.curvatures(&self.now.z, &self.y)?,
            jacobian: &slopes.jacobian,
            diagonal,
            dual_diagonal: LEAST_DIAGONAL,
            gradient: &reduced,
            c: &self.now.c,
        };
        let (newton, (change, y_change)) = saddle.solve(&self.form, &equations)?;
        let is_idle = change
            .iter()
            .zip(&self.now.z)
            .all(|(change, z)| change.abs() <= IDLE * (1.0 + z.abs()));
        self.n_idle = if is_idle { self.n_idle + 1 } else { 0 };
        let correct = |c: &Array1<f64>| Some(newton.step(&reduced, c)?.0);
        let (next, length) = match is_idle {
            true => (self.now.clone(), 1.0),
            false => self.search_line(&change, gradient.dot(&change), correct)?,
        };
        self.move_multipliers(&change, &next.z);
        self.y.scaled_add(length, &y_change);
        self.last_length = length;
        self.n_short = if length < SHORT_STEP && max_norm(next.c.view()) > CLEARLY_BROKEN {
            self.n_short + 1
        } else {
            0
        };
        self.now = next;
        Some(())
    }
}
