//! The convex hull of points in many dimensions. It has too many facets to list, so they are found as they are needed.

use ndarray::{Array1, Array2, ArrayView1, Axis};
use pcmp_lp::{Proof, prove_minimum};
use pcmp_model::scaled::{Bounds, Frame};
use pcmp_model::{Domain, ModelError, Piece, Run, linalg};

/// A point this far outside the hull, relative to its size, counts as inside.
const OUTSIDE: f64 = 1e-8;

/// The longest normal of the polar problem. It stands for the planes that hold a flat hull.
const LONGEST_NORMAL: f64 = 1e3;

/// The rounding of a product with a point of unit size, beside the normal's length.
const SUPPORT_ROUNDING: f64 = 1e-14;

/// How far a place may be from the region: the spacing of its coordinates, and the share of a hull's size that
/// [`Hull::separate`] allows with the longest normal.
pub(super) fn tolerance(bounds: &Bounds, is_hull: bool) -> f64 {
    let spacing =
        f64::EPSILON * (linalg::norm(bounds.lower.view()) + linalg::norm(bounds.upper.view()));
    let share = OUTSIDE * (1.0 + 2.0 * LONGEST_NORMAL * (bounds.lower.len() as f64).sqrt());
    let size = linalg::norm((&bounds.upper - &bounds.lower).view());
    spacing + if is_hull { share * size } else { 0.0 }
}

pub(super) type Plane = (Array1<f64>, f64);

/// The points about their mean, in units of their box, and the normals `a` with `a'p <= 1` for all.
pub(super) struct Hull {
    mean: Array1<f64>,
    units: Array1<f64>,
    points: Array2<f64>,
    polar: Domain,
}

impl Hull {
    pub(super) fn new(points: &Array2<f64>, bounds: &Bounds) -> Result<Self, ModelError> {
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
    pub(super) fn separate(
        &self,
        x: ArrayView1<f64>,
        run: &Run,
    ) -> Option<(Array1<f64>, Option<Plane>)> {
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
