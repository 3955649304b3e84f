//! A problem's rules, ready to be searched under.

use super::index::{Found, Item};
use super::obstacles::Obstacles;
use crate::geometry::metric::Surface;
use crate::geometry::plane::Point;
use crate::geometry::sphere::{self, Vector};
use crate::{Problem, check};
use pcmp_model::Run;

/// One rule. Lengths are those of the plane or the unit sphere.
pub(crate) struct Zone {
    surface: Surface,
    pub(crate) features: Obstacles,
    pub(crate) distance: f64,
    /// Whether places must be within the distance, rather than beyond it.
    pub(crate) attracts: bool,
    /// A place may break the rule by this much, which is at most half of what the last check allows.
    pub(crate) tolerance: f64,
}

impl Zone {
    /// One for each rule. `None` if the run is interrupted.
    pub(crate) fn all(problem: &Problem, run: &Run) -> Option<Vec<Self>> {
        let zone = |rule: &crate::Rule| {
            let (area, surface) = (problem.area(), problem.area().surface);
            Some(Self {
                surface,
                features: Obstacles::new(rule.features(), problem, surface, run)?,
                distance: rule.distance() / surface.unit(),
                attracts: rule.attracts(),
                tolerance: 0.5 * (check::rounding(area) + check::rounding_of(rule, surface)),
            })
        };
        problem.rules.iter().map(zone).collect()
    }

    /// The nearest point or edge, with a distance that is negative inside a polygon.
    pub(crate) fn nearest(&self, at: Point) -> Option<Found<'_>> {
        let found = self.features.index.nearest(self.surface.embed(at))?;
        Some(if self.features.solids.holds(at) {
            Found { value: -found.value, ..found }
        } else {
            found
        })
    }

    fn distance_from(&self, at: Point) -> f64 {
        self.nearest(at).map_or(f64::INFINITY, |found| found.value)
    }

    /// By how much a place `at` breaks the rule; negative if it has room.
    pub(crate) fn violation(&self, at: Point) -> f64 {
        let excess = self.distance_from(at) - self.distance;
        if self.attracts { excess } else { -excess }
    }

    /// Whether `at` lies in one of the polygons that the rule bars, or so near an edge that it may lie between two.
    pub(crate) fn may_enclose(&self, at: Point) -> bool {
        !self.attracts
            && !self.features.solids.rings.is_empty()
            && self.distance_from(at) < 0.5 * self.tolerance
    }

    /// For a rule that attracts: a value at each of a cell's `corners`, such that each allowed point's mixture of them is not
    /// negative. The cell's points lie within `slack` of the mixtures of the corners' vectors.
    ///
    /// For the straight distance `d` to any set and any `c`, the function `d(x)² - |x - c|²` is concave. So at a mixture of the
    /// corners, `d²` is at least the mixture of that function's values.
    pub(crate) fn attraction(&self, corners: &[Point], center: Vector, slack: f64) -> Vec<f64> {
        let limit = self.surface.chord(self.distance) + slack + self.tolerance;
        let value = |&at: &Point| {
            let distance = self.surface.chord(self.distance_from(at).max(0.0));
            let offset = sphere::chord(self.surface.embed(at), center);
            // Dividing brings the squares back to about the size of distances.
            (limit * limit + offset * offset - distance * distance)
                / (2.0 * limit).max(f64::MIN_POSITIVE.sqrt())
        };
        corners.iter().map(value).collect()
    }
}

/// The same for staying `distance` away from one `item`; `None` near its antipode.
pub(crate) fn repulsion(
    item: &Item,
    distance: f64,
    corners: &[Vector],
    sag: f64,
    noise: f64,
) -> Option<Vec<f64>> {
    let ceilings = item.shape.ceilings(corners, sag)?.into_iter().zip(corners);
    Some(
        ceilings
            .map(|(value, &corner)| value + noise + item.shape.rounding(corner) - distance)
            .collect(),
    )
}
