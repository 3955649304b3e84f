//! Convex subproblems over a compact domain, which the report's methods need.

use ndarray::{Array1, ArrayView1};
use pcmp_lp::{Prepared, Subproblem, prepare_tightly};
use pcmp_model::scaled::{Bounds, Frame, Region};
use pcmp_model::{Domain, Phase, Piece, SolveError};
use vip_model::{Candidate, Method, Search};

/// A second solve in a box this much smaller adds the digits that the tolerance asks for.
const ZOOM: f64 = 1e-4;

#[derive(Debug)]
pub(crate) struct BoundedDomain<'a> {
    pub(crate) search: &'a Search<'a>,
    /// A tight box around the domain.
    pub(crate) bounds: Bounds,
    /// The residual from which on a point is tested for a solution nearby.
    tolerance: f64,
    pub(crate) solution: Option<Candidate>,
}

impl<'a> BoundedDomain<'a> {
    /// `None` if the domain is empty or the run is stopped; an error if it is unbounded.
    pub(crate) fn new(search: &'a Search<'a>, tolerance: f64) -> Result<Option<Self>, SolveError> {
        SolveError::require_tolerance(tolerance)?;
        let domain = search.problem().domain();
        let constant = Piece::affine(Array1::zeros(domain.dimension()).view(), 0.0)?;
        let Prepared::Ready(scaled) = prepare_tightly(
            &pcmp_model::Problem::new(vec![constant], domain.clone())?,
            search.run(),
        )?
        else {
            return Ok(None);
        };
        let found = scaled.frame().bounds_to_user(scaled.region().bounds());
        let own = Bounds::of(domain);
        Ok(Some(Self {
            search,
            tolerance,
            solution: None,
            bounds: Bounds {
                lower: own.clamp(found.lower.view()),
                upper: own.clamp(found.upper.view()),
            },
        }))
    }

    /// The problem's start or else the middle of the box, moved into the domain.
    pub(crate) fn start(&self) -> Option<Array1<f64>> {
        let problem = self.search.problem();
        problem.project(
            problem.start().map_or_else(|| self.bounds.center(), |start| start.to_owned()).view(),
        )
    }

    /// The part of the box within `share` of its widths from `center`.
    pub(crate) fn near(&self, center: ArrayView1<f64>, share: f64) -> Bounds {
        let reach = share * (&self.bounds.upper - &self.bounds.lower);
        Bounds {
            lower: self.bounds.clamp((&center - &reach).view()),
            upper: self.bounds.clamp((&center + &reach).view()),
        }
    }

    /// The part of the domain in `bounds`.
    pub(crate) fn within(&self, bounds: &Bounds) -> Option<Domain> {
        let mut domain = self.search.problem().domain().clone();
        for (j, (&lower, &upper)) in bounds.lower.iter().zip(&bounds.upper).enumerate() {
            domain.add_sparse_row([(j, 1.0)], lower, upper).ok()?;
        }
        Some(domain)
    }

    /// Minimizes `function` over the domain, through Clarabel.
    pub(crate) fn minimize(&self, function: &Piece) -> Option<Array1<f64>> {
        let solve = |bounds: &Bounds| {
            let frame = Frame::around(bounds);
            let region = Region::new(self.search.problem().domain(), &frame, bounds);
            let z = Subproblem::in_run(&region, self.search.run(), Phase::Local)
                .minimize(&function.in_frame(&frame))
                .point()?;
            Some(bounds.clamp(frame.to_user(z.view()).view()))
        };
        let rough = solve(&self.bounds)?;
        solve(&self.near(rough.view(), ZOOM)).or(Some(rough))
    }

    /// The residual at `x`. It notes the point, and keeps the solution next to it if there is one.
    pub(crate) fn judge(&mut self, x: ArrayView1<f64>, method: Method) -> Option<f64> {
        let w = self.search.kkt().extend(x);
        let residual = self.search.check(&w, method)?.residual;
        self.search.note(&w, residual, method);
        if residual <= self.tolerance && self.solution.is_none() {
            self.solution = self.search.confirm_point(&w, method);
        }
        Some(residual).filter(|residual| residual.is_finite())
    }

    /// Whether two points differ by less than `share` of the box's width in every variable.
    pub(crate) fn are_close(&self, a: ArrayView1<f64>, b: ArrayView1<f64>, share: f64) -> bool {
        (0..a.len())
            .all(|j| (a[j] - b[j]).abs() <= share * (self.bounds.upper[j] - self.bounds.lower[j]))
    }
}
