//! The directions in which a domain is endless, and whether the objective grows along them.

use super::attempt::Obstacle;
use crate::conic::Reply;
use crate::posed::Posed;
use crate::proof::{Vertex, forbid_growth, recession_cone, settle};
use ndarray::{Array1, ArrayView1, Axis, aview1, concatenate, s};
use pcmp_model::pcmp_check::{Function, Ray};
use pcmp_model::scaled::{Bounds, Frame, Halfspace, Quadratic};
use pcmp_model::{Domain, Piece, Problem, Run, SolveError, linalg};

/// Slopes below this share of their terms' sizes count as zero.
const NEGLIGIBLE: f64 = 1e-6;

/// The objective's own slope may be as faint as the LP can tell, since its ray is checked afterwards.
const FAINT: f64 = 1e-11;

/// An entry of a ray this small is the LP's error.
const NOISE: f64 = 1e-7;

/// The shares in which rays of curvature are added to a ray of ascent. Too much may undo the ascent.
const SHARES: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];

/// The problem as given, and the `units` of the variables in which its domain is searched.
#[derive(Clone, Copy)]
pub(super) struct Given<'a> {
    pub(super) problem: &'a Problem,
    pub(super) units: &'a Array1<f64>,
}

/// The recession cone, cut off by `[-1, 1]^n`.
struct Cone<'a> {
    domain: Domain,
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
        Some(Self { domain: cone, run })
    }

    /// A direction along which all of `slopes` are positive, checked to full precision.
    fn ray(&self, slopes: &[Array1<f64>]) -> Option<Array1<f64>> {
        self.ray_above(NEGLIGIBLE, slopes)
    }

    /// One along which each rises by this `share` of its length.
    fn ray_above(&self, share: f64, slopes: &[Array1<f64>]) -> Option<Array1<f64>> {
        let bounds = Bounds::of(&self.domain);
        let plane = |slope: &Array1<f64>| {
            let normal = -(slope * (&bounds.upper - &bounds.lower).clamp(0.0, 1.0));
            Halfspace { normal, offset: 0.0 }.normalized()
        };
        let planes: Vec<Halfspace> = slopes.iter().map(plane).collect::<Option<_>>()?;
        let is_rising =
            |ray: &Array1<f64>| planes.iter().all(|plane| plane.excess(ray.view()) < -share);
        let settled = |by_simplex: bool| {
            let rough = bounds.clamp(self.maximize_least(&planes, by_simplex)?.view());
            // Rows that only look parallel at the LP's precision leave nothing of the ray.
            let ray = Some(0.5 * rough).filter(is_rising)?;
            // The LP leaves its error in the entries that the rows hold at zero, and that error meets no row.
            let cleared = ray.mapv(|entry| if entry.abs() < NOISE { 0.0 } else { entry });
            [cleared, ray]
                .iter()
                .find_map(|ray| settle(&self.domain, ray.view(), self.run).filter(is_rising))
        };
        // A faint slope may be beyond the precision of the interior-point method.
        settled(false).or_else(|| (share < NEGLIGIBLE).then(|| settled(true))?)
    }

    /// The direction that lies deepest within all `planes`, by one sparse LP in it and that depth.
    fn maximize_least(&self, planes: &[Halfspace], by_simplex: bool) -> Option<Array1<f64>> {
        let n = self.domain.dimension();
        let extended =
            |entries: ArrayView1<f64>, last: f64| concatenate![Axis(0), entries, aview1(&[last])];
        let mut program = Domain::boxed(
            extended(self.domain.lower(), -1.0),
            extended(self.domain.upper(), f64::INFINITY),
        )
        .ok()?;
        for row in self.domain.rows() {
            program.add_sparse_row(row.terms().iter().copied(), row.lower(), row.upper()).ok()?;
        }
        for plane in planes {
            program
                .add_row(extended(plane.normal.view(), 1.0).view(), f64::NEG_INFINITY, 0.0)
                .ok()?;
        }
        let origin = Array1::zeros(n + 1);
        let cost = Piece::affine(extended(Array1::zeros(n).view(), -1.0).view(), 0.0).ok()?;
        let cost = cost.in_frame(&Frame::at(origin.clone()));
        if by_simplex {
            let vertex = Vertex::find(
                &program,
                cost.linear(),
                origin.view(),
                &Array1::ones(n + 1),
                self.run,
            )?;
            return Some(vertex.step.slice(s![..n]).to_owned());
        }
        match Posed::solve(&program, &cost, origin.view(), f64::INFINITY, self.run).1 {
            Reply::Point { primal, .. } => Some(aview1(&primal[..n]).to_owned()),
            Reply::Infeasible { .. } | Reply::Unbounded { .. } | Reply::Failed => None,
        }
    }

    /// Directions of the cone, of which one should take all of `pieces` to infinity; `None` if none does.
    ///
    /// A piece with curvature along any direction has it along almost all, and so grows along
    /// those. The other pieces are affine on the cone, and need a common direction of ascent.
    fn raising_all(&self, pieces: &[Quadratic]) -> Option<impl Iterator<Item = Array1<f64>>> {
        let n = self.domain.dimension();
        let mut random = fastrand::Rng::with_seed(0);
        let generic = Array1::from_shape_fn(n, |_| 0.5 + random.f64());
        let mut rays: Vec<Array1<f64>> = Vec::new();
        let mut slopes = Vec::new();
        for piece in pieces {
            self.run.interruption().is_none().then_some(())?;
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
        let ascent =
            if slopes.is_empty() { Array1::zeros(n) } else { self.ray_above(FAINT, &slopes)? };
        let mut curving = Array1::zeros(n);
        for ray in &rays {
            curving.scaled_add((0.5 + 0.5 * random.f64()) / rays.len() as f64, ray);
        }
        let mixed =
            move |share: f64| settle(&self.domain, (share * &curving + &ascent).view(), self.run);
        Some(SHARES.into_iter().filter_map(mixed))
    }
}

/// Passes if the domain, which holds `inside` and lies in `bounds`, has no endless direction.
pub(super) fn require_bounded(
    domain: &Domain,
    given: Given,
    bounds: &Bounds,
    inside: ArrayView1<f64>,
    run: &Run,
) -> Result<(), Obstacle> {
    let frame = Frame::at(inside.to_owned());
    let curved: Vec<Quadratic> = domain.curved().iter().map(|g| g.in_frame(&frame)).collect();
    let whole = Cone::new(domain, bounds, &curved, &[], run).ok_or(Obstacle::Unknown)?;
    let is_open = |&(j, side): &(usize, pcmp_model::Side)| {
        let axis = Array1::from_shape_fn(inside.len(), |k| if k == j { side.sign() } else { 0.0 });
        bounds.end(j, side).is_infinite()
            && run.interruption().is_none()
            && whole.ray(&[axis]).is_some()
    };
    let Some((variable, side)) = bounds.ends().find(is_open) else { return Ok(()) };
    Err(match find_ray(domain, given, bounds, inside, run)? {
        Some(proof) => Obstacle::Unbounded(proof),
        None => Obstacle::Error(SolveError::NeedsBound { variable, side }),
    })
}

/// A proof that the objective grows without limit from `inside`, or `None` if it does not seem to.
pub(super) fn find_ray(
    domain: &Domain,
    given: Given,
    bounds: &Bounds,
    inside: ArrayView1<f64>,
    run: &Run,
) -> Result<Option<Ray>, Obstacle> {
    let Given { problem, units } = given;
    let frame = Frame::at(inside.to_owned());
    let cone = |falling: &[Quadratic], rising: &[Quadratic]| {
        Cone::new(domain, bounds, falling, rising, run).ok_or(Obstacle::Unknown)
    };
    let mut curved: Vec<Quadratic> = domain.curved().iter().map(|g| g.in_frame(&frame)).collect();
    let pieces: Vec<Quadratic> =
        problem.pieces().iter().map(|f| f.in_units(units.view()).in_frame(&frame)).collect();
    let mut slackening = Vec::new();
    loop {
        if let Some(mut rays) = cone(&curved, &[])?.raising_all(&pieces) {
            let start = problem.domain().repair(&inside * units, units.view());
            let set = problem.domain().as_set();
            let objectives: Vec<&dyn Function> = problem.pieces().iter().map(|f| f as _).collect();
            let check = |ray: Array1<f64>| {
                set.prove_unbounded(
                    &objectives,
                    start.as_ref()?,
                    &slackening,
                    &(ray * units).to_vec(),
                )
            };
            return rays.find_map(check).map(Some).ok_or(Obstacle::Unknown);
        }
        if run.interruption().is_some() {
            return Err(Obstacle::Unknown);
        }
        // The objective can also grow along a curve, as x does over y >= x^2. A constraint that
        // slackens along a direction that lowers no piece holds nothing back, and can go.
        let harmless = cone(&curved, if curved.is_empty() { &[] } else { &pieces })?;
        let slackened = |k: usize| Some((k, harmless.ray(&[-&curved[k].linear()])?));
        let Some((k, direction)) = (0..curved.len()).find_map(slackened) else { return Ok(None) };
        slackening.push((direction * units).to_vec());
        curved.remove(k);
    }
}
