//! How far distances on the sphere are from those on the WGS 84 ellipsoid.
//!
//! At latitude `p`, a step north is `M / R` times as long on the ellipsoid as on the sphere of radius `R`, and
//! a step east `N / R` times. With `w = 1 - e^2 sin^2 p`, these radii of curvature are `N = a / sqrt(w)` and
//! `M = N (1 - e^2) / w`. Both grow towards the poles, and `M <= N`. So the two lengths of any path have a ratio
//! between `M / R` at its lowest latitude and `N / R` at its highest.

use crate::geometry::plane::Rectangle;
use crate::{EARTH_RADIUS, Obstacle, Problem};

/// The semi-major axis `a` in metres, the flattening, and the squared eccentricity `e^2`.
const AXIS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);

/// `M` and `N`, at a latitude in degrees.
fn radii(latitude: f64) -> [f64; 2] {
    let w = 1.0 - ECCENTRICITY_SQUARED * latitude.to_radians().sin().powi(2);
    let east = AXIS / w.sqrt();
    [east * (1.0 - ECCENTRICITY_SQUARED) / w, east]
}

/// The most degrees of latitude that a path as long as the disc's radius spans, on either surface.
fn span(disc: &Obstacle) -> f64 {
    (disc.weight.sqrt() / radii(0.0)[0]).to_degrees()
}

/// The greatest ratio of the ellipsoid's length to the sphere's, on a path from a disc's centre to a point of
/// the region that is no longer than the radius.
pub(crate) fn greatest_stretch(problem: &Problem) -> f64 {
    let region = Rectangle::around(&problem.area().enclosure());
    let highest = |disc: &Obstacle| {
        let (mut south, mut north) = (f64::INFINITY, f64::NEG_INFINITY);
        disc.for_each_vertex(|[_, latitude]| {
            (south, north) = (south.min(latitude), north.max(latitude))
        });
        let south = south.max(region.lower[1]) - span(disc);
        let north = north.min(region.upper[1]) + span(disc);
        if south <= north { north.max(-south) } else { 0.0 }
    };
    radii(problem.obstacles.iter().map(highest).fold(0.0, f64::max).min(90.0))[1] / EARTH_RADIUS
}

/// The least such ratio, on a path that begins at `latitude` and is no longer than the greatest radius.
pub(crate) fn least_stretch(problem: &Problem, latitude: f64) -> f64 {
    let widest = problem.obstacles.iter().map(span).fold(0.0, f64::max);
    radii((latitude.abs() - widest).max(0.0))[0] / EARTH_RADIUS
}
