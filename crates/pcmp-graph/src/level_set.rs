//! A piece's level set within the domain.

use ndarray::{Array1, ArrayView1};
use pcmp_lp::Subproblem;
use pcmp_model::scaled::{Bounds, Halfspace, Quadratic};

/// A QP's value is off by about the first share of the piece's variation. For a small level set,
/// the second times its depth stands in for that.
const QP_ERROR: f64 = 1e-7;
const STEEPNESS: f64 = 1e2;

/// The tolerance is at least this share of the piece's terms.
const NOISE: f64 = 1e-9;

/// The set `{f <= level}` of a piece, known to meet the domain. Coordinates are scaled.
#[derive(Clone, Debug)]
pub struct LevelSet<'a> {
    pub(crate) piece: &'a Quadratic,
    pub(crate) level: f64,
    /// Sets that come this close in value count as touching.
    pub(crate) tolerance: f64,
    deepest: Array1<f64>,
    hull: Bounds,
}

impl<'a> LevelSet<'a> {
    /// One QP; `None` if the set misses the domain.
    pub(crate) fn new(piece: &'a Quadratic, level: f64, domain: &Subproblem) -> Option<Self> {
        let deepest = domain.minimize(piece).point()?;
        let tolerance = QP_ERROR
            * piece.variation().min(STEEPNESS * (level - piece.value(deepest.view())).abs())
            + NOISE * piece.magnitude();
        let mut hull = domain.region().bounds().clone();
        for (j, side) in hull.ends() {
            let mut axis = Array1::zeros(deepest.len());
            axis[j] = side.sign();
            if let Some(point) = piece.principal_axes().farthest(axis.view(), level + tolerance) {
                hull.narrow(j, side, point[j]);
            }
        }
        let set = Self { piece, level, tolerance, deepest, hull };
        set.contains(set.deepest()).then_some(set)
    }

    /// The piece's minimizer over the domain.
    pub fn deepest(&self) -> ArrayView1<'_, f64> {
        self.deepest.view()
    }

    /// Whether the piece is at most the level at `z`, within the tolerance.
    pub(crate) fn contains(&self, z: ArrayView1<f64>) -> bool {
        self.piece.value(z) <= self.level + self.tolerance
    }

    /// Where the segment from [`deepest`](Self::deepest) to `target` leaves the set, or `target`
    /// if it does not.
    pub fn point_toward(&self, target: ArrayView1<f64>) -> Array1<f64> {
        let direction = &target - &self.deepest;
        let step = self.piece.exit_step(self.deepest(), direction.view(), self.level);
        direction * step.min(1.0) + &self.deepest
    }

    /// The half-space that holds the set, bounded by the piece's tangent at `z`.
    pub fn tangent(&self, z: ArrayView1<f64>) -> Halfspace {
        self.piece.tangent_below(z, self.level)
    }

    /// Whether even the boxes around the two sets are apart.
    pub(crate) fn is_far_from(&self, other: &Self) -> bool {
        let (a, b) = (&self.hull, &other.hull);
        (0..a.lower.len()).any(|j| a.upper[j] < b.lower[j] || b.upper[j] < a.lower[j])
    }
}
