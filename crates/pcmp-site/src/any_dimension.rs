//! Points in one, three or more dimensions: one piecewise convex problem.
//!
//! A hull has too many facets to list there. Its planes are added as the answers show the need.

use crate::{Problem, Region, Settings, Shape, Solution};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use pcmp_lp::{Proof, prove_minimum};
use pcmp_model::scaled::{Bounds, Frame};
use pcmp_model::{Domain, ModelError, Piece, Run, SolveError, Status, linalg};

/// While planes are still being found, a rough answer is enough.
const ROUGH_GAP: f64 = 0.2;

/// A point this far outside the hull, relative to its size, counts as inside.
const OUTSIDE: f64 = 1e-8;

/// The longest normal of the polar problem. It stands for the planes that hold a flat hull.
const LONGEST_NORMAL: f64 = 1e3;

/// Obstacles within half this share of the radius are listed as nearest; it applies to squares.
const NEAREST_SHARE: f64 = 2e-7;

/// The rounding of a product with a point of unit size, beside the normal's length.
const SUPPORT_ROUNDING: f64 = 1e-14;

pub(crate) fn solve(
    problem: &Problem,
    settings: &Settings,
    run: &Run,
) -> Result<Solution, SolveError> {
    let n = problem.dimension;
    let coordinates = problem
        .obstacles
        .iter()
        .flat_map(|obstacle| if let Shape::Point(at) = &obstacle.shape { &at[..] } else { &[] });
    let points =
        Array2::from_shape_vec((problem.obstacles.len(), n), coordinates.copied().collect())
            .unwrap_or_default();
    let bounds = match &problem.region {
        Region::Bounds(bounds) => bounds.clone(),
        _ => Bounds {
            lower: points.fold_axis(Axis(0), f64::INFINITY, |a, b| a.min(*b)),
            upper: points.fold_axis(Axis(0), f64::NEG_INFINITY, |a, b| a.max(*b)),
        },
    };
    let distance = |(at, obstacle): (ArrayView1<f64>, &crate::Obstacle)| {
        Piece::squared_distance(at.to_owned(), 1.0 / obstacle.weight, 0.0)
    };
    let mut pieces: Vec<Piece> = points
        .rows()
        .into_iter()
        .zip(&problem.obstacles)
        .map(distance)
        .collect::<Result<_, _>>()?;
    for (j, side) in bounds.ends().filter(|_| problem.is_inside) {
        let offset = pcmp_model::Polynomial::variable(j)
            - pcmp_model::Polynomial::constant(bounds.end(j, side));
        pieces.push(Piece::from_polynomial(n, &offset.checked_mul(&offset).unwrap_or_default())?);
    }
    if pieces.is_empty() {
        return Ok(Solution::without_obstacles(run));
    }
    let hull = (problem.region == Region::Hull && n > 1)
        .then(|| Hull::new(&points, &bounds))
        .transpose()?;
    let tolerance = tolerance(&bounds, hull.is_some());
    let mut domain = Domain::boxed(bounds.lower, bounds.upper)?;
    let mut stage = settings.clone();
    stage.gap = if hull.is_some() { ROUGH_GAP.max(settings.gap) } else { settings.gap };
    let (mut best, mut bound, mut nodes): (Option<(Array1<f64>, f64)>, f64, u64) =
        (None, f64::INFINITY, 0);
    loop {
        let relaxed = pcmp_model::Problem::new(pieces.clone(), domain.clone())?;
        let solution = pcmp_global::solve(
            &relaxed,
            &stage,
            &if hull.is_some() { run.remaining() } else { run.remaining_with_progress() },
        )?;
        bound = bound.min(solution.bound().unwrap_or(bound));
        nodes += solution.nodes();
        let Some(x) = solution.x() else { break };
        let Some((inside, plane)) =
            hull.as_ref().map_or(Some((x.to_owned(), None)), |hull| hull.separate(x, run))
        else {
            break;
        };
        let value = relaxed.value(inside.view());
        best = best.filter(|best| best.1 > value).or(Some((inside, value)));
        match plane {
            _ if solution.status() != Status::Optimal || run.interruption().is_some() => break,
            Some((normal, offset)) => domain.add_row(normal.view(), f64::NEG_INFINITY, offset)?,
            None if stage.gap > settings.gap => stage.gap = settings.gap,
            None => break,
        }
    }
    let Some((x, objective)) = best else { return Ok(Solution::without_point(run)) };
    let length = |i: usize| {
        (pieces[i].value(x.view())
            * problem.obstacles.get(i).map_or(1.0, |obstacle| obstacle.weight))
        .sqrt()
    };
    let binding = (0..pieces.len())
        .filter(|&i| pieces[i].value(x.view()) <= objective * (1.0 + NEAREST_SHARE));
    let nearest =
        binding.map(|i| ((i < problem.obstacles.len()).then_some(i), length(i))).collect();
    let radius = (0..pieces.len()).map(length).fold(f64::INFINITY, f64::min);
    let weights = problem.obstacles.iter().map(|obstacle| obstacle.weight);
    let lightest = weights.reduce(f64::min).unwrap_or(1.0);
    // A distance is a sum of `n` squares, and changes by no more than the place moves.
    let error = tolerance / lightest.sqrt() + (n + 2) as f64 * f64::EPSILON * objective.sqrt();
    let explained = objective - (objective.sqrt() - error).max(0.0).powi(2);
    Ok(Solution::new(x, objective, radius, nearest, run).with_bound(
        bound,
        explained,
        if objective > 0.0 { objective } else { 1.0 },
        settings.gap,
        nodes,
    ))
}

/// How far a place may be from the region: the spacing of its coordinates, and the share of a hull's size that
/// [`Hull::separate`] allows with the longest normal.
fn tolerance(bounds: &Bounds, is_hull: bool) -> f64 {
    let spacing =
        f64::EPSILON * (linalg::norm(bounds.lower.view()) + linalg::norm(bounds.upper.view()));
    let share = OUTSIDE * (1.0 + 2.0 * LONGEST_NORMAL * (bounds.lower.len() as f64).sqrt());
    let size = linalg::norm((&bounds.upper - &bounds.lower).view());
    spacing + if is_hull { share * size } else { 0.0 }
}

type Plane = (Array1<f64>, f64);

/// The points about their mean, in units of their box, and the normals `a` with `a'p <= 1` for all.
struct Hull {
    mean: Array1<f64>,
    units: Array1<f64>,
    points: Array2<f64>,
    polar: Domain,
}

impl Hull {
    fn new(points: &Array2<f64>, bounds: &Bounds) -> Result<Self, ModelError> {
        let mean = points.mean_axis(Axis(0)).unwrap_or_default();
        let n = points.ncols();
        let units =
            (&bounds.upper - &bounds.lower).mapv(|width| if width > 0.0 { width } else { 1.0 });
        let points = (points - &mean) / &units;
        let mut polar = Domain::boxed(
            Array1::from_elem(n, -LONGEST_NORMAL),
            Array1::from_elem(n, LONGEST_NORMAL),
        )?;
        points
            .rows()
            .into_iter()
            .try_for_each(|point| polar.add_row(point, f64::NEG_INFINITY, 1.0))?;
        Ok(Self { mean, units, points, polar })
    }

    /// Where the segment from the mean to `x` ends within the hull, and a plane of the hull that
    /// cuts off `x`, if it is outside.
    fn separate(&self, x: ArrayView1<f64>, run: &Run) -> Option<(Array1<f64>, Option<Plane>)> {
        let offset = (&x - &self.mean) / &self.units;
        let origin = Array1::zeros(x.len());
        let objective =
            Piece::affine((-&offset).view(), 0.0).ok()?.in_frame(&Frame::at(origin.clone()));
        let Proof::Bound { x: normal, bound } =
            prove_minimum(&self.polar, &objective, origin.view(), run)
        else {
            return None;
        };
        // The support is computed from the points, so the plane is valid whatever the LP's error.
        let support = self.points.dot(&normal).fold(0.0, |a: f64, b| a.max(*b))
            + SUPPORT_ROUNDING * linalg::norm(normal.view());
        let height = normal.dot(&offset);
        let margin = OUTSIDE * linalg::norm(normal.view());
        if height <= support + margin {
            // That this plane does not cut off `x` is no proof. The LP's bound holds for all.
            let is_inside = -bound <= 1.0 + OUTSIDE + 2.0 * margin;
            return is_inside.then(|| (x.to_owned(), None));
        }
        let own = &normal / &self.units;
        let limit = support + own.dot(&self.mean);
        Some((&self.mean + (&x - &self.mean) * (support / height), Some((own, limit))))
    }
}
