//! Subproblems over a compact domain, which the report's methods need.

use ndarray::{Array1, ArrayView1};
use pcmp_lp::{Prepared, Subproblem, prepare_tightly};
use pcmp_model::scaled::{Bounds, Frame, Halfspace, Quadratic, Region};
use pcmp_model::{Domain, Phase, Piece, SolveError, Status};
use vip_model::{Affine, Candidate, Method, Problem, Search};

/// A second solve in a box this much smaller adds the digits that the tolerance asks for.
const ZOOM: f64 = 1e-4;

/// A climb ends after this many steps, or with one that adds less than this share to its gain.
const MAX_CLIMBS: usize = 10;
const LEAST_GAIN: f64 = 0.05;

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

    /// A local maximum of the least of `pieces` over the domain's part in `bounds`, and its value. Each step from `start`
    /// maximizes the least of their tangent planes, by one LP.
    pub(crate) fn climb(
        &self,
        pieces: &[Piece],
        bounds: &Bounds,
        start: Array1<f64>,
    ) -> (Array1<f64>, f64) {
        let frame = Frame::around(bounds);
        let region = Region::new(self.search.problem().domain(), &frame, bounds);
        let set = Subproblem::in_run(&region, self.search.run(), Phase::Local);
        let pieces: Vec<Quadratic> = pieces.iter().map(|piece| piece.in_frame(&frame)).collect();
        let least = |z: &Array1<f64>| {
            pieces.iter().map(|f| f.value(z.view())).fold(f64::INFINITY, f64::min)
        };
        let mut z = frame.to_scaled(start.view());
        let (first, mut value) = (least(&z), least(&z));
        for _ in 0..MAX_CLIMBS {
            let planes: Vec<Halfspace> =
                pieces.iter().map(|f| f.tangent_below(z.view(), 0.0).flipped()).collect();
            let Some(next) = set.maximize_least(&planes).point().filter(|next| least(next) > value)
            else {
                break;
            };
            let gain = least(&next) - value;
            (z, value) = (next, value + gain);
            if gain <= LEAST_GAIN * (value - first) {
                break;
            }
        }
        (bounds.clamp(frame.to_user(z.view()).view()), value)
    }

    /// A solution of the VI whose operator is this one's linearization at `center`: one nearby if Newton's method finds it,
    /// and otherwise the end of the homotopy's path.
    pub(crate) fn solve_linear_model(&self, center: &Array1<f64>) -> Option<Array1<f64>> {
        let value = self.search.value(center.view())?;
        let jacobian = self.search.jacobian(center.view()).to_dense();
        let operator = Affine::dense(jacobian.view(), value - jacobian.dot(center)).ok()?;
        let model = Problem::new(operator, self.search.problem().domain().clone()).ok()?;
        let model = model.with_start(center.clone()).ok()?;
        [vip_newton::newton, vip_newton::homotopy].into_iter().find_map(|method| {
            let solution =
                method(&model, &Default::default(), &self.search.run().remaining()).ok()?;
            solution.x().filter(|_| solution.status() == Status::Solved).map(|x| x.to_owned())
        })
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
