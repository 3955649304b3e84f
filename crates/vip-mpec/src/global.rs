//! The proved optimum, for a convex quadratic objective and everything else affine.

use crate::branch::{Judge, Program};
use crate::system::{Checked, System, nonzeros, resized};
use crate::{Method, Solution};
use ndarray::Array1;
use pcmp_model::linalg::{self, Sparse};
use pcmp_model::scaled::{Frame, Quadratic};
use pcmp_model::{Domain, Piece, Status};
use vip_model::State;

/// The share of the gap that pruning uses. The rest is left for the final polish.
const PRUNING_SHARE: f64 = 0.5;

/// The objective counts as zero below this share of its coefficients, or below 1.
const UNIT_SHARE: f64 = 0.1;

struct Incumbent<'a> {
    system: &'a System<'a>,
    unit: f64,
    best: Option<(Checked, Array1<f64>, Vec<State>)>,
}

impl Incumbent<'_> {
    fn value(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.0.objective)
    }

    fn size(&self) -> f64 {
        self.unit.max(self.value().abs())
    }
}

impl Judge for Incumbent<'_> {
    fn offer(&mut self, w: &Array1<f64>, pattern: &[State]) -> bool {
        let (v, needed) = (
            self.system.v_of(w),
            self.best.as_ref().map_or(f64::INFINITY, |_| self.value() - 1e-9 * self.size()),
        );
        let is_promising = self.system.problem.objective(v).is_some_and(|value| value < needed);
        let Some(found) = is_promising
            .then(|| self.system.settle(v))
            .flatten()
            .filter(|found| found.objective < needed)
        else {
            return false;
        };
        tracing::debug!(value = found.objective, "incumbent");
        self.best = Some((found, w.clone(), pattern.to_vec()));
        true
    }

    fn cutoff(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |_| {
            self.value() - PRUNING_SHARE * self.system.settings.gap * self.size()
        })
    }

    fn suggest(&self, w: &Array1<f64>) -> Option<Array1<f64>> {
        self.system.equilibrium(self.system.v_of(w), None)
    }

    fn restart(&self, seed: u64) -> Option<Array1<f64>> {
        let mut random = fastrand::Rng::with_seed(
            self.system.settings.seed.wrapping_mul(1 << 20).wrapping_add(seed),
        );
        let (mut v, spread) =
            (self.best.as_ref()?.0.v.clone(), [0.5, 1.0, 2.0][(seed % 3) as usize]);
        for x in v.iter_mut().take(self.system.problem.n_leader()) {
            *x += spread * (0.5 + x.abs()) * (2.0 * random.f64() - 1.0);
        }
        crate::local::enter(self.system, &v)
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

pub(crate) fn solve(system: &System, objective: &Piece) -> Solution {
    prove(system, objective).unwrap_or_else(|| {
        Solution::new(None, Method::Global, system.run)
            .failing("the problem's functions are undefined at the origin")
    })
}

fn prove(system: &System, objective: &Piece) -> Option<Solution> {
    let (origin, leader) = (Array1::zeros(system.width()), &system.problem.leader);
    let (pairs, mut base) = (system.pairs(&origin)?, system.base(system.width())?);
    let (values, jacobian) = leader.linearize(system.v_of(&origin))?;
    for (k, floor) in leader.floors().enumerate() {
        base.add_sparse_row(nonzeros(jacobian.row(k)), floor - values[k], -values[k]).ok()?;
    }
    let objective = resized(objective, system.width())?.in_frame(&Frame::at(origin.clone()));
    let size = linalg::max_norm(objective.linear()).max(linalg::max_norm(objective.diagonal()));
    let program = Program {
        pairs: &pairs,
        base: &base,
        objective: &objective,
        origin: &origin,
        run: system.run,
    };
    let mut incumbent = Incumbent {
        system,
        unit: if size > 0.0 { (UNIT_SHARE * size).min(1.0) } else { 1.0 },
        best: None,
    };
    if let Some(w) =
        system.problem.start.as_ref().and_then(|start| system.equilibrium(start.view(), None))
    {
        program.round(&w, &mut incumbent, &mut Default::default());
    }
    let outcome = program.search(&mut incumbent, u64::MAX);
    if outcome.is_unbounded {
        return Some(
            Solution::new(None, Method::Global, system.run)
                .proving(Status::Unbounded, "the objective improves without limit"),
        );
    }
    let (bound, unit, slack) =
        (outcome.bound.min(incumbent.cutoff()), incumbent.unit, 1e-8 * incumbent.size());
    let best = incumbent.best.map(|(found, w, pattern)| {
        let exact =
            program.polyhedron(&pattern).and_then(|face| polish(system, face, &objective, w));
        exact.filter(|exact| exact.objective <= found.objective + slack).unwrap_or(found)
    });
    let solution = Solution::new(best, Method::Global, system.run).with_bound(
        bound,
        unit,
        system.settings.gap,
        outcome.nodes,
    );
    Some(match bound {
        f64::INFINITY => solution
            .proving(Status::Infeasible, "no x has an equilibrium that meets the constraints"),
        _ => solution.failing("no point of the subproblems passed the check"),
    })
}

/// The minimizer on one pattern's polyhedron to full precision: Newton's method on its KKT system.
fn polish(system: &System, face: Domain, objective: &Quadratic, w: Array1<f64>) -> Option<Checked> {
    let mut hessian = Sparse::new(w.len());
    objective.hessian_entries().for_each(|(i, j, entry)| hessian.add(i, j, entry));
    let gradient = vip_model::Affine::new(hessian, objective.linear().to_owned()).ok()?;
    let problem = vip_model::Problem::new(gradient, face).ok()?.with_start(w).ok()?;
    let solution =
        vip_newton::newton(&problem, &Default::default(), &system.run.remaining()).ok()?;
    system.check(system.v_of(&solution.x()?.to_owned()))
}
