//! The proved optimum, for a convex quadratic objective and everything else affine.

use crate::branch::{Judge, Program};
use crate::check::Checked;
use crate::polish::polish;
use crate::prover::Prover;
use crate::system::{System, resized};
use crate::{Method, Solution};
use ndarray::Array1;
use pcmp_lp::{Minimum, minimize, settle};
use pcmp_model::scaled::{Frame, Quadratic};
use pcmp_model::{Domain, Status, linalg};
use vip_model::{Pair, State};

/// The share of the gap that pruning uses. The rest is left for the final polish.
const PRUNING_SHARE: f64 = 0.5;

/// The objective counts as zero below this share of its coefficients, or below 1.
const UNIT_SHARE: f64 = 0.1;

/// It also does below this share of `Σ |slope * v|` at the point, so that the usual gap is no finer
/// than a few hundred times what the rounding of the point amounts to.
const RESOLUTION: f64 = 1e-7;

/// An objective that is this many times larger at the origin than at its relaxed minimum loses too
/// many digits there, and is expanded about that minimum instead.
const FAR_ORIGIN: f64 = 1e5;

/// A point must gain this share of the objective to be worth its check.
const LEAST_GAIN: f64 = 1e-9;

/// The polished point may be this much worse, which the rough one owed to lying just outside.
const POLISH_LOSS: f64 = 1e-8;

struct Incumbent<'a> {
    system: &'a System<'a>,
    program: &'a Program<'a>,
    least_unit: f64,
    unit: f64,
    cutoff: f64,
    best: Option<(Checked, Array1<f64>, Vec<State>)>,
}

impl Incumbent<'_> {
    fn value(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.0.objective)
    }

    fn size(&self) -> f64 {
        self.unit.max(self.value().abs())
    }

    /// The checked point at `w`, which nearly meets `pattern`, or else at its `x`.
    fn check(&self, w: &Array1<f64>, pattern: &[State]) -> Option<Checked> {
        let system = self.system;
        let settled = settle(&self.program.polyhedron(pattern)?, w.view(), system.run);
        let direct = system.check(settled.as_ref().unwrap_or(w));
        direct.or_else(|| system.check(&system.equilibrium(system.v_of(w), None)?))
    }
}

impl Judge for Incumbent<'_> {
    fn offer(&mut self, w: &Array1<f64>, pattern: &[State]) -> bool {
        let problem = self.system.problem;
        let v = self.system.v_of(w);
        let needed =
            self.best.as_ref().map_or(f64::INFINITY, |_| self.value() - LEAST_GAIN * self.size());
        let is_promising = problem.objective(v).is_some_and(|value| value < needed);
        let found = is_promising.then(|| self.check(w, pattern)).flatten();
        let Some(found) = found.filter(|found| found.objective < needed) else { return false };
        tracing::debug!(value = found.objective, "incumbent");
        let at = self.system.own(&found.v);
        let terms = problem.gradient(at.view()).map_or(0.0, |slopes| (slopes * at).abs().sum());
        self.unit = self.least_unit.max(RESOLUTION * terms);
        self.best = Some((found, w.clone(), pattern.to_vec()));
        let slack = PRUNING_SHARE * self.system.settings.gap * self.size();
        self.cutoff = self.cutoff.min(self.value() - slack);
        true
    }

    fn cutoff(&self) -> f64 {
        self.cutoff
    }

    fn suggest(&self, w: &Array1<f64>) -> Option<Array1<f64>> {
        self.system.equilibrium(self.system.v_of(w), None)
    }

    fn restart(&self, seed: u64) -> Option<Array1<f64>> {
        let mut random = fastrand::Rng::with_seed(
            self.system.settings.seed.wrapping_mul(1 << 20).wrapping_add(seed),
        );
        let mut v = self.system.own(&self.best.as_ref()?.0.v);
        let spread = [0.5, 1.0, 2.0][(seed % 3) as usize];
        for x in v.iter_mut().take(self.system.problem.n_leader()) {
            *x += spread * (0.5 + x.abs()) * (2.0 * random.f64() - 1.0);
        }
        crate::descent::enter(self.system, &v)
    }

    fn progress(&self, bound: f64, nodes: u64) {
        let x = self.best.as_ref().map(|best| best.0.v.view());
        self.system.run.report_values(
            x,
            self.value(),
            bound.min(self.cutoff()),
            self.size(),
            nodes,
        );
    }
}

/// `None` if the problem is not of this kind.
pub(crate) fn solve(system: &System) -> Option<Solution> {
    let mut origin = Array1::zeros(system.width());
    let mut objective = system.problem.is_affine().then(|| objective_about(system, &origin))??;
    let pairs = system.pairs(&origin)?;
    let base = system.linearized_base(&origin)?;
    let size = linalg::max_norm(objective.linear()).max(linalg::max_norm(objective.diagonal()));
    let unit = if size > 0.0 { (UNIT_SHARE * size).min(1.0) } else { 1.0 };
    if let Some(nearer) = better_origin(system, &pairs, &base, &objective, unit) {
        objective = objective_about(system, &nearer)?;
        origin = nearer;
    }
    let program = Program {
        pairs: &pairs,
        base: &base,
        objective: &objective,
        origin: &origin,
        run: system.run,
    };
    Some(prove(system, &program, unit))
}

/// The objective as a function of `w - origin`, if it is a convex quadratic.
fn objective_about(system: &System, origin: &Array1<f64>) -> Option<Quadratic> {
    let own = system.problem.convex_objective(system.v_of(origin), system.run)?;
    Some(resized(&own, origin.len())?.in_frame(&Frame::at(Array1::zeros(origin.len()))))
}

/// The minimizer of the relaxation, if the objective is far smaller there than at zero.
fn better_origin(
    system: &System,
    pairs: &[Pair],
    base: &Domain,
    objective: &Quadratic,
    unit: f64,
) -> Option<Array1<f64>> {
    let ceiling =
        Some(objective.constant().abs() / FAR_ORIGIN).filter(|&ceiling| ceiling > unit)?;
    let root: Vec<State> = pairs.iter().map(Pair::first_state).collect();
    let domain = Pair::restrict(pairs, &root, base.clone())?;
    let zero = Array1::zeros(system.width());
    let Minimum::Found { mut x, value } = minimize(&domain, objective, zero.view(), system.run)
    else {
        return None;
    };
    x.slice_mut(ndarray::s![system.problem.dimension()..]).fill(0.0);
    (value.abs() < ceiling).then_some(x)
}

fn prove(system: &System, program: &Program, unit: f64) -> Solution {
    let mut incumbent =
        Incumbent { system, program, least_unit: unit, unit, cutoff: f64::INFINITY, best: None };
    if let Some(w) =
        system.problem.start.as_ref().and_then(|start| system.equilibrium(start.view(), None))
    {
        program.round(&w, &mut incumbent, &mut Default::default());
    }
    let outcome = program.search(&mut incumbent, Some(&Prover::default()), u64::MAX);
    if outcome.is_unbounded {
        return Solution::new(None, Method::Global, system.run)
            .proving(Status::Unbounded, "the objective improves without limit");
    }
    let bound = outcome.bound.min(incumbent.cutoff());
    let unit = incumbent.unit;
    let slack = POLISH_LOSS * incumbent.size();
    let best = incumbent.best.map(|(found, w, pattern)| {
        polish(system, program, &pattern, &w, found.objective + slack).unwrap_or(found)
    });
    let solution = Solution::new(best, Method::Global, system.run).with_bound(
        bound,
        unit,
        system.settings.gap,
        outcome.nodes,
    );
    match bound {
        f64::INFINITY => solution
            .proving(Status::Infeasible, "no x has an equilibrium that meets the constraints"),
        _ => solution.failing("no point of the subproblems passed the check"),
    }
}
