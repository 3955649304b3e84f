//! One solve under way: what its methods share.

use crate::{Iterate, Kkt, Method, Multipliers, Problem, Solution, Work, projection};
use ndarray::{Array1, ArrayView1, s};
use pcmp_lp::{Feasibility, find_point};
use pcmp_model::linalg::Sparse;
use pcmp_model::scaled::Bounds;
use pcmp_model::{MAX_VARIABLES, Run, SolveError, Status};
use std::cell::{Cell, RefCell};

/// A point with its checked residual.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The point.
    pub x: Array1<f64>,
    /// Its natural residual.
    pub residual: f64,
    /// The multipliers of the projection in that residual; at a solution, the problem's own.
    pub multipliers: Multipliers,
    /// The method that found it.
    pub method: Method,
}

/// Counts the evaluations of one solve and keeps its best point. Only it can make a
/// [`Solution`], and it says `Solved` only of a point whose residual it has checked.
#[derive(Debug)]
pub struct Search<'a> {
    problem: &'a Problem,
    run: &'a Run<'a>,
    kkt: Kkt<'a>,
    tolerance: f64,
    work: Cell<Work>,
    /// The iterate with the least KKT error so far.
    best: RefCell<Option<(f64, Array1<f64>, Method)>>,
}

impl<'a> Search<'a> {
    /// Begins a solve to the residual `tolerance`.
    pub fn new(problem: &'a Problem, tolerance: f64, run: &'a Run<'a>) -> Result<Self, SolveError> {
        SolveError::require_tolerance(tolerance)?;
        Ok(Self {
            problem,
            run,
            kkt: Kkt::new(problem.domain()),
            tolerance,
            work: Cell::default(),
            best: RefCell::default(),
        })
    }

    /// The problem.
    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    /// The clock and the limits.
    #[doc(hidden)]
    pub fn run(&self) -> &'a Run<'a> {
        self.run
    }

    /// The problem's KKT system.
    #[doc(hidden)]
    pub fn kkt(&self) -> &Kkt<'a> {
        &self.kkt
    }

    /// The residual up to which a point is a solution.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The evaluations so far.
    pub fn work(&self) -> Work {
        self.work.get()
    }

    fn count(&self, evaluations: u64, jacobians: u64) {
        self.work.update(|work| Work {
            evaluations: work.evaluations + evaluations,
            jacobians: work.jacobians + jacobians,
        });
    }

    /// `F(x)`, counted.
    #[doc(hidden)]
    pub fn value(&self, x: ArrayView1<f64>) -> Option<Array1<f64>> {
        self.count(1, 0);
        self.problem.value(x)
    }

    /// The Jacobian of `F`, counted.
    #[doc(hidden)]
    pub fn jacobian(&self, x: ArrayView1<f64>) -> Sparse {
        let (jacobian, evaluations) =
            self.problem.jacobian_while(x, &|| self.run.interruption().is_none());
        self.count(evaluations, 1);
        jacobian
    }

    /// The `x` of a point `w` of the KKT system.
    #[doc(hidden)]
    pub fn x_of<'w>(&self, w: &'w Array1<f64>) -> ArrayView1<'w, f64> {
        w.slice(s![..self.problem.dimension()])
    }

    /// `w` with `H(w)`, unless that is undefined.
    #[doc(hidden)]
    pub fn iterate(&self, w: Array1<f64>) -> Option<Iterate> {
        let value = self.value(self.x_of(&w))?;
        Some(self.kkt.iterate(w, value.view())).filter(|at| at.h.iter().all(|h| h.is_finite()))
    }

    /// Notes an iterate whose KKT error is `error`, and tells the progress callback.
    #[doc(hidden)]
    pub fn note(&self, w: &Array1<f64>, error: f64, method: Method) {
        let mut best = self.best.borrow_mut();
        if best.as_ref().is_none_or(|best| error < best.0) {
            *best = Some((error, w.clone(), method));
        }
        self.run.report_residual(self.x_of(w), error);
    }

    /// Computes the natural residual at the `x` of `w`, afresh from the user's problem. The rest
    /// of `w` only starts the projection.
    #[doc(hidden)]
    pub fn check(&self, w: &Array1<f64>, method: Method) -> Option<Candidate> {
        let x = self.x_of(w);
        let value = self.value(x)?;
        let (residual, mut nearest) =
            projection::residual(self.problem.domain(), x, value.view(), Some(w.view()), self.run)?;
        nearest.slice_mut(s![..x.len()]).assign(&x);
        let multipliers = self.kkt.multipliers(&self.kkt.iterate(nearest, value.view()));
        Some(Candidate { x: x.mapv(|x| x + 0.0), residual, multipliers, method })
    }

    /// [`check`](Self::check), if it shows a solution.
    #[doc(hidden)]
    pub fn accept(&self, w: &Array1<f64>, method: Method) -> Option<Candidate> {
        self.check(w, method).filter(|candidate| candidate.residual <= self.tolerance)
    }

    /// Whether the domain is proved empty. Large domains get only the cheap part of the test.
    #[doc(hidden)]
    pub fn is_empty(&self) -> bool {
        let domain = self.problem.domain();
        match domain.is_box() || domain.dimension() > MAX_VARIABLES {
            true => Bounds::of(domain).is_empty(),
            false => find_point(domain, self.run) == Feasibility::Empty,
        }
    }

    /// The result: `Solved` if `found` or the best iterate is within the tolerance. Otherwise it
    /// holds the best iterate, and `reason` says why the search ended.
    #[doc(hidden)]
    pub fn conclude(&self, found: Option<Candidate>, reason: &str) -> Solution {
        let best = found.or_else(|| {
            self.best.borrow().as_ref().and_then(|(_, w, method)| self.check(w, *method))
        });
        let stop = self.run.interruption();
        let (status, message) = match (&best, stop) {
            (Some(best), _) if best.residual <= self.tolerance => (Status::Solved, None),
            (_, Some(stop)) => (Status::Limit, Some(stop.to_string())),
            _ if self.is_empty() => return self.infeasible("no point meets all constraints"),
            (Some(_), None) => (Status::Failed, Some(reason.to_owned())),
            (None, None) => {
                (Status::Failed, Some("the operator is undefined at every point tried".to_owned()))
            }
        };
        let stop = stop.filter(|_| status != Status::Solved);
        Solution { status, best, message, stop, work: self.work(), elapsed: self.run.elapsed() }
    }

    /// The result once it is proved, for `reason`, that there is no solution.
    #[doc(hidden)]
    pub fn infeasible(&self, reason: &str) -> Solution {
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
