//! Results. A point gets into one only through the check in the user's units.

use crate::scaled::{Frame, Scaled};
use crate::{Count, FEASIBILITY_TOLERANCE, Phase, Problem, Run, Stop};
use ndarray::{ArrayView1, aview1};
use pcmp_check::{DATA_ROUNDING, Empty, Feasible, Ray};
use std::time::Duration;

/// Pieces this close to the objective, relative to its size, are listed as active.
const ACTIVE_TOLERANCE: f64 = 1e-7;

const NO_POINT: &str = "no point meets all constraints";

/// What is known about a problem after a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The point is feasible, and the gap to a proved bound is closed.
    Optimal,
    /// An exact solution of the variational inequality is near the point.
    Solved,
    /// The point is feasible, and not proved best.
    Feasible,
    /// The solve was stopped before it had a feasible point.
    Limit,
    /// The domain is empty, or there is provably no solution.
    Infeasible,
    /// The objective grows without limit on the domain.
    Unbounded,
    /// There is no answer; the message says why.
    Failed,
}

impl Status {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Solved => "solved",
            Self::Feasible => "feasible",
            Self::Limit => "limit",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Failed => "failed",
        }
    }

    /// Whether a result with this status holds a valid point.
    pub fn has_point(self) -> bool {
        matches!(self, Self::Optimal | Self::Solved | Self::Feasible)
    }
}

#[derive(Clone, Debug)]
struct Checked {
    x: Feasible,
    objective: f64,
    active: Vec<usize>,
    /// What the gap is relative to.
    size: f64,
    /// How much a move by the feasibility tolerance can change the objective.
    uncertainty: f64,
    /// That tolerance, for each variable.
    tolerances: Vec<f64>,
}

/// The result of solving a [`Problem`].
#[derive(Clone, Debug)]
pub struct Solution {
    status: Status,
    point: Option<Checked>,
    bound: Option<f64>,
    stop: Option<Stop>,
    message: Option<String>,
    nodes: u64,
    subproblems: Vec<Count>,
    elapsed: Duration,
}

impl Solution {
    /// What is known.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The best point found.
    pub fn x(&self) -> Option<ArrayView1<'_, f64>> {
        self.point.as_ref().map(|point| aview1(point.x.point()))
    }

    /// The objective at [`x`](Self::x).
    pub fn objective(&self) -> Option<f64> {
        self.point.as_ref().map(|point| point.objective)
    }

    /// A proved upper bound on the optimum.
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// `(bound - objective) / max(unit, |objective|)`, with the [`unit`](Scaled::unit) of the problem.
    pub fn gap(&self) -> Option<f64> {
        let point = self.point.as_ref()?;
        Some((self.bound? - point.objective) / point.size)
    }

    /// The positions of the pieces that attain the objective at [`x`](Self::x).
    pub fn active_pieces(&self) -> &[usize] {
        self.point.as_ref().map_or(&[], |point| &point.active)
    }

    /// The limit that ended the solve, if one did.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    /// Why the status is not a better one.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// Boxes examined by branch and bound.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The LPs and QPs that Clarabel solved in `phase`.
    pub fn subproblems(&self, phase: Phase) -> Count {
        self.subproblems[phase as usize]
    }

    /// The wall time of the solve.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

/// How a method of your own returns its result. It can offer a point; only a proof claims more.
impl Solution {
    fn bare(status: Status, message: Option<String>, run: &Run) -> Self {
        let subproblems = Phase::ALL.iter().map(|&phase| run.counter(phase).count()).collect();
        let elapsed = run.elapsed();
        Self {
            status,
            point: None,
            bound: None,
            stop: None,
            message,
            nodes: 0,
            subproblems,
            elapsed,
        }
    }

    /// No point was found: `Limit` if the run was stopped, and `Failed` for `reason` otherwise.
    pub fn unanswered(reason: &str, run: &Run) -> Self {
        match run.stop() {
            Some(stop) => {
                let message = format!("{stop} before a feasible point was found");
                Self { stop: Some(stop), ..Self::bare(Status::Limit, Some(message), run) }
            }
            None => Self::bare(Status::Failed, Some(reason.into()), run),
        }
    }

    /// Takes the point `z` of `scaled` to the user's units and checks it there. The problem's
    /// start is returned instead if it is feasible and better. The status is `Feasible` at best.
    pub fn checked(problem: &Problem, scaled: &Scaled, z: ArrayView1<f64>, run: &Run) -> Self {
        Self::checked_in(problem, scaled.frame(), scaled.unit(), z, run)
    }

    /// Like [`checked`](Self::checked), for a point in any `frame`. The gap is absolute below `unit`.
    #[doc(hidden)]
    pub fn checked_in(
        problem: &Problem,
        frame: &Frame,
        unit: f64,
        z: ArrayView1<f64>,
        run: &Run,
    ) -> Self {
        let domain = &*problem.feasible_set();
        let fits = z.len() == domain.dimension() && z.iter().all(|entry| entry.is_finite());
        let scale = frame.scale();
        let found = fits.then(|| domain.repair(frame.to_user_snapped(z, domain), scale)).flatten();
        let start = problem.start().and_then(|start| domain.admit(start, scale));
        let evaluate = |feasible: Feasible| {
            let x = aview1(feasible.point());
            let values: Vec<f64> =
                problem.pieces().iter().map(|f| f.checked_value(feasible.point())).collect();
            let objective = values.iter().copied().fold(f64::INFINITY, f64::min);
            let size = unit.max(objective.abs());
            let is_active = |&i: &usize| values[i] - objective <= ACTIVE_TOLERANCE * size;
            let active: Vec<usize> = (0..values.len()).filter(is_active).collect();
            let tolerances = scale.mapv(|scale| FEASIBILITY_TOLERANCE * scale.min(1.0));
            let moves = DATA_ROUNDING * x.abs() + &tolerances;
            let changes = active.iter().map(|&i| problem.pieces()[i].gradient(x).abs().dot(&moves));
            let uncertainty = changes.fold(0.0, f64::max);
            Checked {
                x: feasible,
                objective,
                active,
                size,
                uncertainty,
                tolerances: tolerances.to_vec(),
            }
        };
        let candidates = start.into_iter().chain(found);
        let Some(point) =
            candidates.map(evaluate).max_by(|a, b| a.objective.total_cmp(&b.objective))
        else {
            return Self::unanswered("the point found fails the feasibility check", run);
        };
        if !point.objective.is_finite() {
            let reason = "the objective is undefined or beyond 1e308 at the best point; for a sum of exponentials, maximize its logarithm";
            return Self::bare(Status::Failed, Some(reason.into()), run);
        }
        let stop = run.stop();
        let message = stop.map(|stop| stop.to_string());
        Self { point: Some(point), stop, ..Self::bare(Status::Feasible, message, run) }
    }

    /// Says why the status is `Feasible` or `Failed`, unless a limit is the reason.
    pub fn explained_by(self, reason: &str) -> Self {
        match (self.status, self.stop) {
            (Status::Feasible | Status::Failed, None) => {
                Self { message: Some(reason.into()), ..self }
            }
            _ => self,
        }
    }
}

/// What rests on a proof, and so is for the workspace's own solvers.
#[doc(hidden)]
impl Solution {
    /// The domain was proved empty.
    pub fn infeasible(_proof: Empty, run: &Run) -> Self {
        Self::bare(Status::Infeasible, Some(NO_POINT.into()), run)
    }

    /// The objective was proved to grow without limit.
    pub fn unbounded(_proof: Ray, run: &Run) -> Self {
        let message = "every piece grows without limit on the domain";
        Self::bare(Status::Unbounded, Some(message.into()), run)
    }

    /// The solution under the further constraint that the objective is at least `floor`, if the bound
    /// proves that no point meets it.
    pub fn refuted_by_bound(&self, floor: f64) -> Option<Self> {
        self.bound.filter(|&bound| bound < floor).map(|_| self.clone().without_points())
    }

    /// How far each variable of the point may be moved to meet a constraint.
    pub fn tolerances(&self) -> Option<&[f64]> {
        self.point.as_ref().map(|point| &point.tolerances[..])
    }

    /// The solution of the model that a presolve started from, in which the point is `x` and has this `objective`.
    /// It stays `Optimal` if that is still within `gap` of the bound.
    pub fn moved_to(mut self, x: Feasible, objective: f64, gap: f64) -> Self {
        self.point = self.point.map(|point| Checked { x, objective, ..point });
        match (self.status, self.bound, self.nodes) {
            (Status::Optimal | Status::Feasible, Some(bound), nodes) => {
                Self { status: Status::Feasible, ..self }.with_bound(bound, gap, nodes)
            }
            _ => self,
        }
    }

    /// The solution of an earlier step of `run`, which says so if a limit has ended the run since.
    pub fn at_end_of(mut self, run: &Run) -> Self {
        match (self.status, run.interruption()) {
            (Status::Feasible, Some(stop)) => {
                (self.stop, self.message) = (Some(stop), Some(stop.to_string()))
            }
            (Status::Failed, Some(_)) if self.point.is_none() => {
                return Self { bound: self.bound, nodes: self.nodes, ..Self::unanswered("", run) };
            }
            _ => {}
        }
        self
    }

    /// The better point and the lower bound of two searches of one problem, neither of which is a proof.
    pub fn joined(self, other: Self, gap: f64) -> Self {
        let bound = self.bound.into_iter().chain(other.bound).reduce(f64::min);
        let nodes = self.nodes + other.nodes;
        let rank = |own: &Self| own.objective().filter(|_| own.status.has_point());
        let better = if rank(&other) > rank(&self) { other } else { self };
        match bound {
            Some(bound) if better.status == Status::Feasible => {
                let message = better.stop.map(|stop| stop.to_string());
                Self { message, ..better }.with_bound(bound, gap, nodes)
            }
            _ => better,
        }
    }

    /// Withdraws the point or the claim, which failed a later check for this `reason`.
    pub fn rejected(self, reason: &str) -> Self {
        let status = if self.stop.is_some() { Status::Limit } else { Status::Failed };
        Self { status, point: None, message: Some(reason.into()), ..self }
    }

    fn without_points(self) -> Self {
        let message = Some(NO_POINT.into());
        Self { status: Status::Infeasible, point: None, bound: None, stop: None, message, ..self }
    }

    /// Adds a bound that a tree has proved with `nodes` boxes. The status becomes `Optimal` exactly when
    /// there is a checked point and its [`gap`](Self::gap) is at most `gap`. Without a point, a bound of
    /// minus infinity makes it `Infeasible`.
    ///
    /// A point can exceed the bound by what the tolerances explain, and the bound is then raised to it.
    /// More is a contradiction, and the status becomes `Failed`.
    pub fn with_bound(mut self, bound: f64, gap: f64, nodes: u64) -> Self {
        self.nodes = nodes;
        let bound = match &self.point {
            None if bound == f64::NEG_INFINITY => return self.without_points(),
            None => bound,
            Some(point) if point.objective - bound > gap * point.size + point.uncertainty => {
                let message = format!(
                    "the objective {} at the best point contradicts the bound {bound}",
                    point.objective
                );
                return Self { status: Status::Failed, message: Some(message), ..self };
            }
            Some(point) => bound.max(point.objective),
        };
        self.bound = bound.is_finite().then_some(bound);
        match self.gap() {
            Some(reached) if reached <= gap => {
                self.status = Status::Optimal;
                self.stop = None;
                self.message = None;
            }
            Some(reached) if self.message.is_none() => {
                let message = format!("rounding errors keep the gap at {reached:.1e}");
                self.message = Some(message);
            }
            None if self.message.is_none() && self.point.is_some() => {
                self.message = Some("the pieces are too large for a bound to be computed".into());
            }
            _ => {}
        }
        self
    }
}
