//! One solve under way: what its methods share.

mod judge;

pub use judge::Candidate;

use crate::{Iterate, Kkt, Method, Problem, Solution, Work};
use ndarray::{Array1, ArrayView1};
use pcmp_model::linalg::Sparse;
use pcmp_model::pcmp_check::Empty;
use pcmp_model::{Run, SolveError};
use std::cell::{Cell, OnceCell, RefCell};

/// What a [`Search`] makes of a point that is offered.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// A solution is confirmed next to it, so the method can [finish](Search::finish).
    Solved,
    /// No solution is known to be near.
    Unsolved {
        /// Its natural residual.
        residual: f64,
    },
    /// It is malformed, or the operator is undefined there.
    Undefined,
}

/// Counts the evaluations of one solve and keeps its best point. Only it can make a
/// [`Solution`], and it says `Solved` only of a point that it has confirmed.
///
/// A method of your own takes values from it, and offers points to it:
///
/// ```
/// use vip_model::pcmp_model::{Control, Domain, Status, ndarray::array};
/// use vip_model::{Function, Problem, Search, Verdict};
///
/// let problem = Problem::new(Function::new(1, |x| x.mapv(f64::exp) - 2.0), Domain::free(1))?;
/// let run = Control::new().start();
/// let search = Search::new(&problem, 1e-8, &run)?;
///
/// let mut x = array![0.0];
/// while let Verdict::Unsolved { .. } = search.offer(x.view()) {
///     x -= &(0.4 * search.value(x.view()).unwrap());
/// }
/// assert_eq!(search.finish("the operator is undefined").status(), Status::Solved);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Search<'a> {
    problem: &'a Problem,
    run: &'a Run<'a>,
    kkt: Kkt<'a>,
    tolerance: f64,
    work: Cell<Work>,
    /// The iterate with the least KKT error so far.
    best: RefCell<Option<(f64, Array1<f64>, Method)>>,
    /// The variables' units, if the problem is a rescaled one.
    units: Option<Array1<f64>>,
    /// The last solution that an outside method led to.
    offered: RefCell<Option<Candidate>>,
    /// The proof that the domain is empty, once it has been looked for.
    empty_domain: OnceCell<Option<Empty>>,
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
            units: None,
            offered: RefCell::default(),
            empty_domain: OnceCell::new(),
        })
    }

    /// The problem.
    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    /// The clock and the limits.
    pub fn run(&self) -> &'a Run<'a> {
        self.run
    }

    /// The residual from which on a point is tested for a solution nearby.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The evaluations so far.
    pub fn work(&self) -> Work {
        self.work.get()
    }

    pub(crate) fn count(&self, evaluations: u64, jacobians: u64) {
        self.work.update(|work| Work {
            evaluations: work.evaluations + evaluations,
            jacobians: work.jacobians + jacobians,
        });
    }

    /// `F(x)` in the `>=` sense, counted; `None` where it is undefined.
    pub fn value(&self, x: ArrayView1<f64>) -> Option<Array1<f64>> {
        self.count(1, 0);
        self.problem.value(x)
    }

    /// The sign of `F_i(x)` in the `>=` sense, counted; `None` where that component is undefined. It is
    /// known even where this component overflows or another is undefined. If the operator has ranges, a
    /// sign that rounding may have made counts as zero.
    pub fn sign(&self, i: usize, x: ArrayView1<f64>) -> Option<std::cmp::Ordering> {
        self.count(1, 0);
        let operator = self.problem.operator();
        let value = *operator.values(&x.to_vec()).get(i)?;
        let point: Vec<_> = x.iter().copied().map(pcmp_model::Interval::point).collect();
        let range = || operator.value_ranges(&point)?.get(i).copied();
        let is_noise = value.is_finite() && range().is_some_and(|range| range.contains(0.0));
        if is_noise { 0.0 } else { self.problem.sense().sign() * value }.partial_cmp(&0.0)
    }

    /// The Jacobian of `F` at a point where it is defined, counted. Differences stand in for one that
    /// the operator does not give.
    pub fn jacobian(&self, x: ArrayView1<f64>) -> Sparse {
        self.jacobian_within(x, None)
    }

    /// Differences stay well within `reach` of `x`, where that is given.
    pub(crate) fn jacobian_within(
        &self,
        x: ArrayView1<f64>,
        reach: Option<&Array1<f64>>,
    ) -> Sparse {
        let (jacobian, evaluations) = self.problem.jacobian_while(x, reach, &|| !self.is_stopped());
        self.count(evaluations, 1);
        jacobian
    }

    /// The problem's start or else the origin, projected onto the domain; `None` if that is empty.
    pub fn start(&self) -> Option<Array1<f64>> {
        self.problem.project(self.first_x().view())
    }

    /// Judges the point `x` of a method of your own, and keeps it if it is the best so far. One whose
    /// residual is within the tolerance is tested for a solution nearby.
    pub fn offer(&self, x: ArrayView1<f64>) -> Verdict {
        let fits = x.len() == self.problem.dimension() && x.iter().all(|entry| entry.is_finite());
        let Some(w) = fits.then(|| self.kkt.extend(x)) else { return Verdict::Undefined };
        let Some(checked) = self.check(&w, Method::External) else { return Verdict::Undefined };
        self.note(&w, checked.residual, Method::External);
        match (checked.residual <= self.tolerance).then(|| self.accept_checked(&checked)).flatten()
        {
            Some(found) => {
                self.offered.replace(Some(found));
                Verdict::Solved
            }
            None => Verdict::Unsolved { residual: checked.residual },
        }
    }

    /// The result of the points [offered](Self::offer). If none was a solution, it holds the best,
    /// and `reason` says why the method ended.
    pub fn finish(&self, reason: &str) -> Solution {
        self.conclude(self.offered.borrow().clone(), reason)
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.run.interruption().is_some()
    }

    /// The problem's start or else the origin, within the bounds.
    pub(crate) fn first_x(&self) -> Array1<f64> {
        let origin = Array1::zeros(self.problem.dimension());
        self.x_of(&self.kkt.extend(self.problem.start().unwrap_or(origin.view()))).to_owned()
    }

    /// The iterate there, or with ones for its zeros if the operator is undefined there.
    pub(crate) fn first_iterate(&self) -> Option<Iterate> {
        let x = self.first_x();
        let lifted = || x.mapv(|x| if x == 0.0 { 1.0 } else { x });
        self.iterate(self.kkt.extend(x.view()))
            .or_else(|| self.iterate(self.kkt.extend(lifted().view())))
    }

    /// Calls `method` with a search of `problem`, which is this one's in other `units` or with more
    /// constraints. Its work and its best point count here.
    pub(crate) fn within<T>(
        &self,
        problem: &Problem,
        units: Option<ArrayView1<f64>>,
        method: impl FnOnce(&Search) -> T,
    ) -> T {
        let inner = Search {
            problem,
            run: self.run,
            kkt: Kkt::new(problem.domain()),
            tolerance: self.tolerance,
            work: self.work.clone(),
            best: RefCell::default(),
            units: units.map(|units| units.to_owned()),
            offered: RefCell::default(),
            empty_domain: OnceCell::new(),
        };
        let result = method(&inner);
        self.work.set(inner.work());
        if let Some((_, w, method)) = inner.best.take()
            && let Some(at) = self.iterate(self.kkt.extend(inner.outer_x(&w).view()))
        {
            self.keep_if_best(&at.w, self.kkt.error(&at), method);
        }
        result
    }

    /// The `x` of `w` in the units in which the problem was given.
    fn outer_x(&self, w: &Array1<f64>) -> Array1<f64> {
        self.units.as_ref().map_or_else(|| self.x_of(w).to_owned(), |units| units * &self.x_of(w))
    }
}
