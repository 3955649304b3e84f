//! The directions in which a domain is endless, and whether the objective grows along them.

use super::Obstacle;
use crate::Subproblem;
use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::scaled::{Bounds, Frame, Halfspace, Quadratic, Region};
use pcmp_model::{Domain, ModelError, Phase, Problem, Run, SolveError, linalg};

/// Slopes below this share of their terms' sizes count as zero.
const NEGLIGIBLE: f64 = 1e-6;

/// The recession cone, cut off by `[-1, 1]^n`.
struct Cone<'a> {
    region: Region,
    frame: Frame,
    run: &'a Run<'a>,
}

impl<'a> Cone<'a> {
    /// The directions that keep the rows and `bounds`, along which each of `falling` does not rise
    /// and each of `rising` does not fall, both without curvature.
    fn new(
        domain: &Domain,
        bounds: &Bounds,
        falling: &[Quadratic],
        rising: &[Quadratic],
        run: &'a Run<'a>,
    ) -> Result<Self, ModelError> {
        let n = domain.dimension();
        let open = |end: &f64| if end.is_finite() { 0.0 } else { end.signum() };
        let mut cone = Domain::boxed(bounds.lower.map(open), bounds.upper.map(open))?;
        let homogeneous = |end: f64| if end.is_finite() { 0.0 } else { end };
        for row in domain.rows() {
            let terms = row.terms().iter().copied();
            cone.add_sparse_row(terms, homogeneous(row.lower()), homogeneous(row.upper()))?;
        }
        for (functions, sign) in [(falling, 1.0), (rising, -1.0)] {
            for function in functions {
                for axis in function.bowl().factor() {
                    cone.add_sparse_row(axis, 0.0, 0.0)?;
                }
                cone.add_row((&function.linear() * sign).view(), f64::NEG_INFINITY, 0.0)?;
            }
        }
        let frame = Frame::at(Array1::zeros(n));
        Ok(Self { region: Region::new(&cone, &frame, &Bounds::of(&cone)), frame, run })
    }

    /// A direction along which all of `slopes` are positive, checked to full precision.
    fn ray(&self, slopes: &[Array1<f64>]) -> Option<Array1<f64>> {
        let bounds = self.region.bounds();
        let plane = |slope: &Array1<f64>| {
            let normal = -(slope * (&bounds.upper - &bounds.lower).clamp(0.0, 1.0));
            Halfspace { normal, offset: 0.0 }.normalized()
        };
        let planes: Vec<Halfspace> = slopes.iter().map(plane).collect::<Option<_>>()?;
        let subproblem = Subproblem::new(&self.region, self.run.counter(Phase::Presolve));
        let rough = subproblem.maximize_least(&planes).point()?;
        let ray = self.frame.to_user(self.exact(rough)?.view());
        planes.iter().all(|plane| plane.excess(ray.view()) < -NEGLIGIBLE).then_some(ray)
    }

    /// Projects `ray` onto the constraints that it nearly meets with equality. Rows that only
    /// look parallel at the LP's precision leave nothing of it.
    fn exact(&self, ray: Array1<f64>) -> Option<Array1<f64>> {
        let mut ray = ray.mapv(|d| if d.abs() < 0.1 * NEGLIGIBLE { 0.0 } else { 0.5 * d });
        let rows = self.region.rows();
        let tight: Vec<&Halfspace> =
            rows.iter().filter(|row| row.excess(ray.view()) > -NEGLIGIBLE).collect();
        if !tight.is_empty() {
            let matrix = Array2::from_shape_fn((tight.len(), ray.len()), |(k, j)| {
                if ray[j] == 0.0 { 0.0 } else { tight[k].normal[j] }
            });
            ray -= &linalg::least_squares(matrix.view(), matrix.dot(&ray).view())?;
        }
        let ray = self.region.bounds().clamp(ray.view());
        let holds =
            |row: &Halfspace| row.excess(ray.view()) <= 1e-14 * linalg::max_norm(ray.view());
        rows.iter().all(holds).then_some(ray)
    }

    /// Whether some direction of the cone takes all of `pieces` to infinity.
    ///
    /// A piece with curvature along any direction has it along almost all, and so grows along
    /// those. The other pieces are affine on the cone, and need a common direction of ascent.
    fn raises_all(&self, pieces: &[Quadratic]) -> bool {
        let mut random = fastrand::Rng::with_seed(0);
        let generic = Array1::from_shape_fn(self.region.dimension(), |_| 0.5 + random.f64());
        let mut rays: Vec<Array1<f64>> = Vec::new();
        let mut slopes = Vec::new();
        for piece in pieces {
            if self.run.interruption().is_some() {
                return false;
            }
            let bend = piece.hessian_times(generic.view());
            let meets =
                |ray: &Array1<f64>| bend.dot(ray).abs() > NEGLIGIBLE * linalg::norm(bend.view());
            if rays.iter().any(meets) {
                continue;
            }
            match self.ray(&[-&bend]).or_else(|| self.ray(&[bend])) {
                Some(ray) => rays.push(ray),
                None => slopes.push(piece.linear().to_owned()),
            }
        }
        slopes.is_empty() || self.ray(&slopes).is_some()
    }
}

/// Passes if the domain, which holds `inside` and lies in `bounds`, has no endless direction.
pub(super) fn require_bounded(
    problem: &Problem,
    bounds: &Bounds,
    inside: ArrayView1<f64>,
    run: &Run,
) -> Result<(), Obstacle> {
    let (domain, frame) = (problem.domain(), Frame::at(inside.to_owned()));
    let cone = |falling: &[Quadratic], rising: &[Quadratic]| {
        Cone::new(domain, bounds, falling, rising, run).map_err(|_| Obstacle::Unknown)
    };
    let mut curved: Vec<Quadratic> = domain.curved().iter().map(|g| g.in_frame(&frame)).collect();
    let whole = cone(&curved, &[])?;
    let is_open = |&(j, side): &(usize, pcmp_model::Side)| {
        let axis = Array1::from_shape_fn(inside.len(), |k| if k == j { side.sign() } else { 0.0 });
        bounds.end(j, side).is_infinite()
            && run.interruption().is_none()
            && whole.ray(&[axis]).is_some()
    };
    let Some((variable, side)) = bounds.ends().find(is_open) else { return Ok(()) };

    let pieces: Vec<Quadratic> = problem.pieces().iter().map(|f| f.in_frame(&frame)).collect();
    while !cone(&curved, &[])?.raises_all(&pieces) {
        if run.interruption().is_some() {
            return Err(Obstacle::Unknown);
        }
        // The objective can also grow along a curve, as x does over y >= x^2. A constraint that
        // slackens along a direction that lowers no piece holds nothing back, and can go.
        let harmless = cone(&curved, if curved.is_empty() { &[] } else { &pieces })?;
        let Some(k) = curved.iter().position(|g| harmless.ray(&[-&g.linear()]).is_some()) else {
            return Err(Obstacle::Error(SolveError::NeedsBound { variable, side }));
        };
        curved.remove(k);
    }
    Err(Obstacle::Unbounded)
}
