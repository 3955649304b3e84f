//! One descent of the dense local method. In a trust region, the linearized problem is solved with its
//! complementarity kept. All branches that meet at a degenerate point are then seen at once.

use crate::branch::{Judge, Program};
use crate::check::Checked;
use crate::map::SECOND_STEP;
use crate::problem::join;
use crate::system::System;
use crate::terms::{nonzeros, resized};
use ndarray::{Array1, Array2, s};
use pcmp_lp::{Minimum, minimize};
use pcmp_model::scaled::{Frame, Quadratic};
use pcmp_model::{Domain, Piece, linalg};
use vip_model::{Pair, State};

/// The steps of one descent, and the nodes that each may branch on.
const MAX_STEPS: usize = 120;
const NODES_PER_STEP: u64 = 12;

/// The trust region's first and least radius, relative to each variable's size.
const FIRST_RADIUS: f64 = 0.5;
const LEAST_RADIUS: f64 = 1e-9;

/// A search that ends infeasible goes on with a higher penalty, this many times.
const PENALTY_RAISES: usize = 5;

/// Restarts of the equilibrium at a starting point.
pub(crate) const RESTARTS: usize = 3;

/// Earlier iterates that beat the last are checked too: this many, of those whose violation is so small.
const MAX_EARLIER: usize = 3;
const PROMISING: f64 = 1e-7;

/// The objective seems unbounded once a variable gets this large.
pub(crate) const FAR: f64 = 1e12;

/// No step is longer than this many times its variable's size.
const GREATEST_RADIUS: f64 = 10.0;

/// In a smaller region, only the branches that meet at the point matter, and no others are
/// searched.
const WIDE_RADIUS: f64 = 0.1 * FIRST_RADIUS;

/// By the share of its predicted gain that a step attains, it is taken, and the region shrinks or
/// grows.
const ACCEPTABLE_RATIO: f64 = 1e-3;
const POOR_RATIO: f64 = 0.3;
const GOOD_RATIO: f64 = 0.7;

/// The new radius in those cases, in lengths of the step.
const SHRINKAGE: f64 = 0.35;
const GROWTH: f64 = 2.0;

/// An exact penalty must exceed the multipliers, so it begins this many times the slope, and rises
/// by as much.
const PENALTY_FACTOR: f64 = 10.0;

/// The objective and its slope stand in for each other at this share, in case one is zero.
const MINOR_SHARE: f64 = 1e-3;

/// No iterate may break the constraints this many times more than the start.
const VIOLATION_GROWTH: f64 = 1e2;

/// A predicted gain below the first share of the objective is the QP's noise. An earlier iterate
/// must beat the last by the second.
const STATIONARY: f64 = 1e-10;
const LEAST_GAIN: f64 = 1e-9;

/// A QP's point may lie this far beyond a bound.
const WITHIN_BOUNDS: f64 = 1e-9;

/// Another branch must add this share to the step's gain.
const BRANCH_GAIN: f64 = 1e-3;

/// This share of the largest curvature keeps the model convex despite rounding.
const LEAST_CURVATURE: f64 = 1e-10;

/// An iterate, with the problem linearized there.
struct Point {
    w: Array1<f64>,
    objective: f64,
    pairs: Vec<Pair>,
    /// How far the pairs and the leader's functions are from holding, summed.
    violation: f64,
}

/// An earlier iterate.
struct Visit {
    w: Array1<f64>,
    objective: f64,
    violation: f64,
}

impl Point {
    fn visit(&self) -> Visit {
        Visit { w: self.w.clone(), objective: self.objective, violation: self.violation }
    }

    fn new(system: &System, w: Array1<f64>) -> Option<Self> {
        let pairs = system.pairs(&w)?;
        let leader = &system.problem.leader;
        let (values, _) = leader.linearize(system.v_of(&w))?;
        let outside: f64 = leader
            .floors()
            .zip(&values)
            .map(|(floor, value)| value.max(floor - value).max(0.0))
            .sum();
        let violation =
            outside + pairs.iter().map(|pair| pair.nearest(w.view()).1.max(0.0)).sum::<f64>();
        Some(Self { objective: system.problem.objective(system.v_of(&w))?, w, pairs, violation })
    }

    fn merit(&self, penalty: f64) -> f64 {
        self.objective + penalty * self.violation
    }
}

/// The best checked point on the way down from `start`.
pub(crate) fn descend(system: &System, start: &Array1<f64>) -> Option<Checked> {
    let mut now = Point::new(system, enter(system, start)?)?;
    let slope = linalg::max_norm(system.problem.gradient(system.v_of(&now.w))?.view());
    let first_penalty = PENALTY_FACTOR * slope + MINOR_SHARE * now.objective.abs();
    let mut penalty = if first_penalty > 0.0 { first_penalty } else { 1.0 };
    let mut n_raises = 0;
    let mut radius = FIRST_RADIUS;
    let ceiling = VIOLATION_GROWTH * (1.0 + now.violation);
    let mut trail = vec![now.visit()];
    let mut last = None;
    for _ in (0..MAX_STEPS).take_while(|_| system.run.interruption().is_none()) {
        let step = solve_model(system, &now, penalty, radius);
        let predicted = step.as_ref().map_or(0.0, |step| now.merit(penalty) - step.1);
        let least_gain = STATIONARY * (now.objective.abs() + MINOR_SHARE * slope);
        let is_stationary = radius < LEAST_RADIUS || (step.is_some() && predicted <= least_gain);
        last = is_stationary.then(|| system.land(&now.w)).flatten();
        if is_stationary && last.is_none() && n_raises < PENALTY_RAISES {
            penalty *= PENALTY_FACTOR;
            n_raises += 1;
            radius = radius.max(WIDE_RADIUS);
            continue;
        } else if is_stationary || linalg::max_norm(system.v_of(&now.w)) > FAR {
            break;
        }
        let next = step.and_then(|(w, _)| best_trial(system, w, penalty, ceiling));
        let Some(next) = next else {
            radius *= SHRINKAGE;
            continue;
        };
        let ratio = (now.merit(penalty) - next.merit(penalty)) / predicted;
        let change = (&next.w - &now.w) / (1.0 + now.w.abs());
        radius = next_radius(radius, linalg::max_norm(system.v_of(&change)).min(radius), ratio);
        if ratio > ACCEPTABLE_RATIO {
            now = next;
            trail.push(now.visit());
        }
    }
    let last = last.or_else(|| system.land(&now.w));
    best_checked(system, last, trail)
        .or_else(|| system.check(&system.equilibrium(system.v_of(&now.w), None)?))
}

/// The better of the model's point `w` and the equilibrium at its `x`, which has none of the
/// linearization's error. A violation above `ceiling` rules a point out.
fn best_trial(system: &System, w: Array1<f64>, penalty: f64, ceiling: f64) -> Option<Point> {
    let trials = [system.equilibrium(system.v_of(&w), None), Some(w)].into_iter().flatten();
    let admitted = trials
        .filter_map(|w| Point::new(system, w))
        .filter(|next| next.violation <= ceiling && is_in_base(system, &next.w));
    admitted.min_by(|a, b| a.merit(penalty).total_cmp(&b.merit(penalty)))
}

/// The trust region after a step of `length` that gained `ratio` of what the model predicted.
fn next_radius(radius: f64, length: f64, ratio: f64) -> f64 {
    if ratio < POOR_RATIO {
        SHRINKAGE * length
    } else if ratio > GOOD_RATIO {
        radius.max(GROWTH * length).min(GREATEST_RADIUS)
    } else {
        radius
    }
}

/// `last`, unless an earlier iterate is better and passes the check.
fn best_checked(system: &System, last: Option<Checked>, mut trail: Vec<Visit>) -> Option<Checked> {
    let below = |last: &Checked| last.objective - LEAST_GAIN * last.objective.abs();
    let needed = last.as_ref().map_or(f64::INFINITY, below);
    trail.retain(|visit| visit.objective < needed && visit.violation <= PROMISING);
    trail.sort_by(|a, b| a.objective.total_cmp(&b.objective));
    // After the best few, the beginning is the likeliest to pass.
    let earlier = trail.iter().take(MAX_EARLIER).chain(trail.iter().skip(MAX_EARLIER).last());
    let mut checked = earlier.filter_map(|visit| system.land(&visit.w));
    checked.find(|point| point.objective < needed).or(last)
}

/// `start` moved into the leader's convex constraints, with an equilibrium there if one fits.
pub(crate) fn enter(system: &System, start: &Array1<f64>) -> Option<Array1<f64>> {
    let base = system.base(start.len())?;
    let project = |v: Array1<f64>| project(system, &base, v);
    let v = project(start.clone())?;
    match system.equilibrium(v.view(), Some(RESTARTS)) {
        Some(w) if is_in_base(system, &w) => Some(w),
        Some(w) => system.with_multipliers(project(system.v_of(&w).to_owned())?),
        None => system.with_multipliers(v),
    }
}

pub(crate) fn project(system: &System, domain: &Domain, v: Array1<f64>) -> Option<Array1<f64>> {
    if domain.contains(v.view()) {
        return Some(v);
    }
    match minimize(
        domain,
        &Quadratic::distance_to(Array1::zeros(v.len()).view()),
        v.view(),
        system.run,
    ) {
        Minimum::Found { x, .. } => Some(x),
        _ => None,
    }
}

fn is_in_base(system: &System, w: &Array1<f64>) -> bool {
    let v = system.v_of(w);
    let domain = &system.problem.leader.domain;
    let nearest = system.problem.bounds().clamp(v);
    linalg::max_norm((&nearest - &v).view()) <= WITHIN_BOUNDS && domain.contains(nearest.view())
}

/// The model's best point, and its value.
struct Step<'a> {
    program: &'a Program<'a>,
    best: Option<(Array1<f64>, f64)>,
}

impl Judge for Step<'_> {
    fn offer(&mut self, w: &Array1<f64>, _pattern: &[State]) -> bool {
        let value = self.program.objective.value((w - self.program.origin).view());
        let is_best = value < self.cutoff();
        self.best = is_best.then(|| (w.clone(), value)).or(self.best.take());
        is_best
    }

    fn cutoff(&self) -> f64 {
        // Relative to the gain, so that small steps are told apart too.
        self.best.as_ref().map_or(f64::INFINITY, |best| {
            best.1
                - BRANCH_GAIN * (self.program.objective.constant() - best.1).abs()
                - STATIONARY * best.1.abs()
        })
    }
}

/// Minimizes the convexified objective plus `penalty` times the elastic variables, two for each
/// linearized function, that keep the model feasible.
fn solve_model(
    system: &System,
    now: &Point,
    penalty: f64,
    radius: f64,
) -> Option<(Array1<f64>, f64)> {
    let problem = system.problem;
    let v = system.v_of(&now.w);
    let width = now.w.len() + 2 * (now.pairs.len() + problem.leader.n_nonlinear());
    let mut elastic = (now.w.len()..width).step_by(2).map(|j| [(j, 1.0), (j + 1, -1.0)]);
    let mut pairs = now.pairs.clone();
    pairs.iter_mut().zip(&mut elastic).for_each(|(pair, terms)| pair.terms.extend(terms));

    let mut base = system.base(width)?;
    let (values, jacobian) = problem.leader.linearize(v)?;
    for ((k, floor), terms) in problem.leader.floors().enumerate().zip(elastic) {
        let at = jacobian.row(k).dot(&v) - values[k];
        base.add_sparse_row(nonzeros(jacobian.row(k)).into_iter().chain(terms), floor + at, at)
            .ok()?;
    }
    for j in (0..v.len()).chain(now.w.len()..width) {
        let (lower, upper) = v.get(j).map_or((0.0, f64::INFINITY), |at| {
            (at - radius * (1.0 + at.abs()), at + radius * (1.0 + at.abs()))
        });
        base.add_sparse_row([(j, 1.0)], lower, upper).ok()?;
    }

    let hessian = problem.hessian(v, SECOND_STEP, system.run)?;
    let (gradient, value) = (problem.gradient(v)?, now.objective);
    let convex = system.run.on_matrix(v.len(), move || {
        Piece::quadratic(convex_part(&hessian)?.view(), gradient.view(), value).ok()
    })?;
    let model = resized(&convex, width)?;
    let costs = Array1::from_shape_fn(width, |j| if j < now.w.len() { 0.0 } else { penalty });
    let objective = model.in_frame(&Frame::at(Array1::zeros(width))).tilted(costs.view());

    let origin = join(now.w.view(), Array1::zeros(width - now.w.len()).view());
    let program = Program {
        pairs: &pairs,
        base: &base,
        objective: &objective,
        origin: &origin,
        run: system.run,
    };
    let mut step = Step { program: &program, best: None };
    program.round(&origin, &mut step, &mut Default::default());
    if radius >= WIDE_RADIUS || step.best.is_none() {
        program.search(&mut step, NODES_PER_STEP);
    }
    step.best.map(|(w, value)| (w.slice_move(s![..now.w.len()]), value))
}

/// `hessian` with its negative curvatures raised to just above zero.
fn convex_part(hessian: &Array2<f64>) -> Option<Array2<f64>> {
    let (curvatures, axes) = linalg::eigh(hessian.view())?;
    let floor = LEAST_CURVATURE * linalg::max_norm(curvatures.view());
    Some((&axes * &curvatures.mapv(|curvature| curvature.max(floor))).dot(&axes.t()))
}
