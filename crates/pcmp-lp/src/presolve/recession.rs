//! The directions in which a domain is endless, and whether the objective grows along them.

use super::Obstacle;
use crate::Subproblem;
use crate::proof::{forbid_growth, recession_cone, settle};
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::{Bounds, Frame, Halfspace, Quadratic, Region};
use pcmp_model::{Domain, Phase, Piece, Run, SolveError, linalg};

/// Slopes below this share of their terms' sizes count as zero.
const NEGLIGIBLE: f64 = 1e-6;

/// The recession cone, cut off by `[-1, 1]^n`.
struct Cone<'a> {
    domain: Domain,
    region: Region,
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
    ) -> Option<Self> {
        let mut cone = recession_cone(domain, bounds)?;
        for (functions, sign) in [(falling, 1.0), (rising, -1.0)] {
            functions.iter().try_for_each(|function| forbid_growth(&mut cone, function, sign))?;
        }
        let frame = Frame::at(Array1::zeros(domain.dimension()));
        Some(Self { region: Region::new(&cone, &frame, &Bounds::of(&cone)), domain: cone, run })
    }

    /// A direction along which all of `slopes` are positive, checked to full precision.
    fn ray(&self, slopes: &[Array1<f64>]) -> Option<Array1<f64>> {
        let bounds = self.region.bounds();
        let plane = |slope: &Array1<f64>| {
            let normal = -(slope * (&bounds.upper - &bounds.lower).clamp(0.0, 1.0));
            Halfspace { normal, offset: 0.0 }.normalized()
        };
        let planes: Vec<Halfspace> = slopes.iter().map(plane).collect::<Option<_>>()?;
        let subproblem = Subproblem::in_run(&self.region, self.run, Phase::Presolve);
        let rough = subproblem.maximize_least(&planes).point()?;
        let is_rising =
            |ray: &Array1<f64>| planes.iter().all(|plane| plane.excess(ray.view()) < -NEGLIGIBLE);
        // Rows that only look parallel at the LP's precision leave nothing of the ray.
        let ray = Some(0.5 * rough).filter(is_rising)?;
        settle(&self.domain, ray.view(), self.run).filter(is_rising)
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
    domain: &Domain,
    pieces: &dyn Fn() -> Vec<Piece>,
    bounds: &Bounds,
    inside: ArrayView1<f64>,
    run: &Run,
) -> Result<(), Obstacle> {
    let frame = Frame::at(inside.to_owned());
    let cone = |falling: &[Quadratic], rising: &[Quadratic]| {
        Cone::new(domain, bounds, falling, rising, run).ok_or(Obstacle::Unknown)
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

    let pieces: Vec<Quadratic> = pieces().iter().map(|f| f.in_frame(&frame)).collect();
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
