//! How a search judges the points of the KKT system. The workspace's own methods work at this level.

use super::Search;
use crate::{Iterate, Kkt, Method, Multipliers, Solution, near, projection, signs};
use ndarray::{Array1, ArrayView1, s};
use pcmp_lp::prove_empty;
use pcmp_model::linalg::Sparse;
use pcmp_model::pcmp_check::{Empty, Root};
use pcmp_model::{Control, Run, Status};
use std::time::Duration;

/// How long the best point's residual may take once the solve is stopped.
const GRACE: Duration = Duration::from_millis(200);

/// A point above the tolerance is still tested if its errors are this small beside their terms.
const NEARLY_MET: f64 = 1e-9;

const NOT_NEAR: &str = "the residual is small, but no solution is near: \
    the operator seems only to die away there";

/// A point with its checked residual.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The point.
    pub x: Array1<f64>,
    /// Its natural residual; infinite if the projection failed.
    pub residual: f64,
    /// The evidence that a solution is near, if one is. Its point has the multipliers after `x`.
    pub root: Option<Root>,
    /// With that, how far each variable may be from the solution's, rounding included.
    pub blur: Array1<f64>,
    /// With that, whether the conditions leave some direction free, to first order.
    pub is_singular: bool,
    /// The variables whose scale was held, as only their ratios matter.
    pub homogeneous: Vec<usize>,
    /// The multipliers of the projection in that residual; at a solution, the problem's own.
    pub multipliers: Multipliers,
    /// The method that found it.
    pub method: Method,
}

impl Candidate {
    /// The largest distance of a variable from the solution, if one is near.
    pub(crate) fn distance(&self) -> Option<f64> {
        Some(self.root.as_ref()?.radii()[..self.x.len()].iter().copied().fold(0.0, f64::max))
    }
}

#[doc(hidden)]
impl<'a> Search<'a> {
    /// The problem's KKT system.
    pub fn kkt(&self) -> &Kkt<'a> {
        &self.kkt
    }

    /// The `x` of a point `w` of the KKT system.
    pub fn x_of<'w>(&self, w: &'w Array1<f64>) -> ArrayView1<'w, f64> {
        w.slice(s![..self.problem.dimension()])
    }

    /// `w` with `H(w)`, unless that is undefined.
    pub fn iterate(&self, w: Array1<f64>) -> Option<Iterate> {
        let value = self.value(self.x_of(&w))?;
        Some(self.kkt.iterate(w, value.view())).filter(|at| at.h.iter().all(|h| h.is_finite()))
    }

    /// Notes an iterate whose KKT error is `error`, and tells the progress callback.
    pub fn note(&self, w: &Array1<f64>, error: f64, method: Method) {
        self.keep_if_best(w, error, method);
        self.run.report_residual(self.outer_x(w).view(), error);
    }

    /// The `x` of the iterate with the least error so far.
    pub fn best_x(&self) -> Option<Array1<f64>> {
        self.best.borrow().as_ref().map(|best| self.x_of(&best.1).to_owned())
    }

    pub(super) fn keep_if_best(&self, w: &Array1<f64>, error: f64, method: Method) {
        let mut best = self.best.borrow_mut();
        if best.as_ref().is_none_or(|best| error < best.0) {
            *best = Some((error, w.clone(), method));
        }
    }

    /// Computes the natural residual at the `x` of `w`, afresh from the user's problem. The rest
    /// of `w` only starts the projection.
    pub fn check(&self, w: &Array1<f64>, method: Method) -> Option<Candidate> {
        Some(self.measure(w, &self.value(self.x_of(w))?, method, self.run))
    }

    fn measure(
        &self,
        w: &Array1<f64>,
        value: &Array1<f64>,
        method: Method,
        run: &Run,
    ) -> Candidate {
        let x = self.x_of(w);
        let projected =
            projection::residual(self.problem.domain(), x, value.view(), Some(w.view()), run);
        let (residual, mut nearest) = projected.unwrap_or_else(|| (f64::INFINITY, w.clone()));
        nearest.slice_mut(s![..x.len()]).assign(&x);
        self.candidate(nearest, residual, Some(value), method)
    }

    /// The point `w`, not yet confirmed. Without the operator's `value`, its bounds get no multipliers from that.
    fn candidate(
        &self,
        w: Array1<f64>,
        residual: f64,
        value: Option<&Array1<f64>>,
        method: Method,
    ) -> Candidate {
        let zeros = Array1::zeros(self.problem.dimension());
        Candidate {
            x: self.x_of(&w).mapv(|x| x + 0.0),
            residual,
            root: None,
            is_singular: false,
            homogeneous: Vec::new(),
            multipliers: self.kkt.multipliers(&self.kkt.iterate(w, value.unwrap_or(&zeros).view())),
            blur: zeros,
            method,
        }
    }

    /// The solution to which Newton's corrections lead from `w`, the variables followed by their
    /// multipliers. This is the test behind `Solved`.
    pub fn confirm(&self, w: &Array1<f64>, method: Method) -> Option<Candidate> {
        let bounds = Some(self.kkt.bounds()).filter(|bounds| !bounds.is_empty())?;
        let near = near::solution(self, self.iterate(bounds.clamp(w.view()))?)?;
        let x = self.x_of(&near.at.w).mapv(|x| x + 0.0);
        // With these multipliers, `x` is the projection of `x - F(x)` up to the error of the conditions.
        Some(Candidate {
            residual: self.kkt.error(&near.at),
            root: Some(near.root),
            blur: near.blur.slice_move(s![..x.len()]),
            is_singular: near.is_singular,
            homogeneous: Vec::new(),
            multipliers: self.kkt.multipliers(&near.at),
            method,
            x,
        })
    }

    /// The `candidate` with a proof of its root, where one is found.
    pub(crate) fn strengthen(&self, candidate: Candidate) -> Candidate {
        let root = candidate.root.map(|root| self.problem.strengthen(root, self.run));
        Candidate { root, ..candidate }
    }

    /// Whether `at` is worth [confirming](Self::confirm), though its error is above the tolerance.
    pub fn is_nearly_met(&self, at: &Iterate, jacobian: &Sparse) -> bool {
        self.kkt.is_nearly_met(at, jacobian, NEARLY_MET)
    }

    /// The solution next to the `x` of `w`, whatever its residual. Its multipliers need not be known.
    pub fn confirm_point(&self, w: &Array1<f64>, method: Method) -> Option<Candidate> {
        let checked = self.check(w, method)?;
        self.confirm(&self.kkt.join(checked.x.view(), &checked.multipliers), checked.method)
    }

    pub(super) fn accept_checked(&self, checked: &Candidate) -> Option<Candidate> {
        let w = self.kkt.join(checked.x.view(), &checked.multipliers);
        let is_nearly_met = |at: Iterate| {
            self.is_nearly_met(&at, &self.kkt.jacobian(w.view(), self.jacobian(self.x_of(&w))))
        };
        let is_promising = checked.residual <= self.tolerance
            || self.iterate(w.clone()).is_some_and(is_nearly_met);
        is_promising.then(|| self.confirm(&w, checked.method))?
    }

    /// Whether the domain is proved empty.
    pub fn is_empty(&self) -> bool {
        self.empty_domain().is_some()
    }

    fn empty_domain(&self) -> Option<Empty> {
        *self.empty_domain.get_or_init(|| prove_empty(self.problem.domain(), self.run))
    }

    /// A proof that the linear inequalities that every solution meets contradict each other.
    pub fn contradictory_signs(&self) -> Option<Empty> {
        prove_empty(&signs::necessary_domain(self.problem, &self.kkt)?, self.run)
    }

    /// The result: `Solved` if `found` or the best iterate is confirmed. Otherwise it holds the best
    /// iterate, and `reason` says why the search ended.
    pub fn conclude(&self, found: Option<Candidate>, reason: &str) -> Solution {
        let best = found.or_else(|| {
            let (_, w, method) = self.best.borrow().clone()?;
            let Some(value) = self.value(self.x_of(&w)) else {
                // An operator with a budget gives no more values, but its best point stands.
                return Some(self.candidate(w, f64::INFINITY, None, method));
            };
            if self.is_stopped() {
                let grace = Control::new().time_limit(GRACE).start();
                return Some(self.measure(&w, &value, method, &grace));
            }
            let checked = self.measure(&w, &value, method, self.run);
            self.accept_checked(&checked).or(Some(checked))
        });
        let best = best.map(|best| self.strengthen(best));
        let stop = self.run.interruption();
        let failed = |reason: &str| (Status::Failed, Some(reason.to_owned()));
        let (status, message) = match (&best, stop) {
            (Some(best), _) if best.root.is_some() => (Status::Solved, None),
            (_, Some(stop)) => (Status::Limit, Some(stop.to_string())),
            _ if let Some(proof) = self.empty_domain() => {
                return self.infeasible(proof, "no point meets all constraints");
            }
            (Some(best), None) if best.residual <= self.tolerance => failed(NOT_NEAR),
            (Some(_), None) => failed(reason),
            (None, None) => failed("the operator is undefined at every point tried"),
        };
        let stop = stop.filter(|_| status != Status::Solved);
        Solution { status, best, message, stop, work: self.work(), elapsed: self.run.elapsed() }
    }

    /// The result of a proof that there is no solution, which `reason` puts in words.
    pub fn infeasible(&self, _proof: Empty, reason: &str) -> Solution {
        self.without_solution(reason)
    }

    /// The result of a tree that has closed every case of the complementarity without a solution.
    pub fn exhausted(&self) -> Solution {
        self.without_solution("every case was examined, and none has a solution")
    }

    fn without_solution(&self, reason: &str) -> Solution {
        let message = Some(reason.to_owned());
        Solution {
            status: Status::Infeasible,
            best: None,
            message,
            stop: None,
            work: self.work(),
            elapsed: self.run.elapsed(),
        }
    }
}
