//! The sphere on a map of longitude and latitude.

use crate::axes::{Point, Range, SIDE};
use pcmp_site::EARTH_RADIUS;

/// A region that leaves no wider gap in longitude is shown on the usual map of the world.
const LEAST_GAP: f64 = 45.0;

/// A circle that passes near a pole needs this many steps to look smooth.
const CIRCLE_STEPS: u32 = 360;

/// The frame is at most this many times as wide as it is high, and the other way round.
const MAX_ASPECT: f64 = 4.0;

/// Files miss 180 and 90 degrees by rounding.
const ALMOST: f64 = 1e-6;

/// The least and the greatest longitude.
fn span(points: &[Point]) -> Range {
    let longitudes = || points.iter().map(|at| at[0]);
    Range {
        low: longitudes().fold(f64::INFINITY, f64::min),
        high: longitudes().fold(f64::NEG_INFINITY, f64::max),
    }
}

/// The ranges that show all `rings` without leaving the globe, and the frame's size in pixels.
pub(crate) fn window(rings: &[Vec<Point>]) -> ([Range; 2], Point) {
    let latitudes = Range::around(rings.iter().flatten().map(|at| at[1]));
    let longitudes = longitudes(rings);
    // A degree of longitude is shorter than one of latitude.
    let middle = latitudes.low.max(-90.0).midpoint(latitudes.high.min(90.0));
    let squeeze = middle.to_radians().cos().max(0.1);
    let squeezed = Range { low: longitudes.low * squeeze, high: longitudes.high * squeeze };
    let [x, y] = if longitudes.length() < 180.0 {
        Range::squared([squeezed, latitudes])
    } else {
        [squeezed, latitudes]
    };

    let x = Range { low: x.low / squeeze, high: x.high / squeeze };
    let x = if x.length() < 360.0 { x } else { Range { low: -180.0, high: 180.0 } };
    let y = Range { low: y.low.max(-90.0), high: y.high.min(90.0) };
    let aspect = (x.length() * squeeze / y.length()).clamp(1.0 / MAX_ASPECT, MAX_ASPECT);
    ([x, y], [SIDE * aspect.min(1.0), SIDE / aspect.max(1.0)].map(f64::round))
}

/// The longitudes that leave out the widest gap between the rings.
fn longitudes(rings: &[Vec<Point>]) -> Range {
    let mut spans: Vec<Range> =
        rings.iter().filter(|ring| !ring.is_empty()).map(|ring| span(ring)).collect();
    for span in &mut spans {
        let shift = 360.0 * ((span.low + 180.0) / 360.0).floor();
        *span = Range { low: span.low - shift, high: span.high - shift };
    }
    spans.sort_by(|a, b| a.low.total_cmp(&b.low));
    let mut reached = spans.iter().map(|span| span.high - 360.0).fold(f64::NEG_INFINITY, f64::max);
    let mut gap = Range { low: 0.0, high: 0.0 };
    for span in spans {
        if span.low - reached > gap.length() {
            gap = Range { low: reached, high: span.low };
        }
        reached = reached.max(span.high);
    }
    match gap.length() > LEAST_GAP {
        true => Range::around([gap.high, gap.low + 360.0]),
        false => Range { low: -180.0, high: 180.0 },
    }
}

/// The path in each turn of the globe in which it meets `window`.
pub(crate) fn copies(path: &[Point], window: Range) -> Vec<Vec<Point>> {
    let span = span(path);
    let first = ((window.low - span.high) / 360.0).ceil() as i32;
    let last = ((window.high - span.low) / 360.0).floor() as i32;
    let copy = |turn: i32| path.iter().map(|at| [at[0] + 360.0 * f64::from(turn), at[1]]).collect();
    (first..=last).map(copy).collect()
}

/// The parts of a ring that are a boundary: not along a pole, nor where it meets itself after a
/// whole turn.
pub(crate) fn boundary(ring: &[Point]) -> impl Iterator<Item = &[Point]> {
    let span = span(ring);
    let is_on_seam = move |at: &Point| {
        span.length() >= 360.0 - ALMOST && (at[0] - span.low).min(span.high - at[0]) <= ALMOST
    };
    ring.chunk_by(move |a, b| {
        let is_at_pole = a[1].abs() >= 90.0 - ALMOST && a[1] == b[1];
        let is_seam = is_on_seam(a) && is_on_seam(b) && (a[0] - b[0]).abs() <= ALMOST;
        !(is_at_pole || is_seam)
    })
}

/// A circle with a radius in metres, as a line whose longitudes continue past 180.
pub(crate) fn circle(center: Point, radius: f64) -> Vec<Point> {
    let (sin_lat, cos_lat) = center[1].to_radians().sin_cos();
    let (sin_arc, cos_arc) = (radius / EARTH_RADIUS).min(std::f64::consts::PI).sin_cos();
    let mut points: Vec<Point> = Vec::new();
    for k in 0..=CIRCLE_STEPS {
        let (east, north) =
            (std::f64::consts::TAU * f64::from(k) / f64::from(CIRCLE_STEPS)).sin_cos();
        let height = sin_lat * cos_arc + cos_lat * sin_arc * north;
        let outward = cos_lat * cos_arc - sin_lat * sin_arc * north;
        let longitude = center[0] + (east * sin_arc).atan2(outward).to_degrees();
        let before = points.last().map_or(longitude, |last| last[0]);
        let turns = ((before - longitude) / 360.0).round();
        points.push([longitude + 360.0 * turns, height.clamp(-1.0, 1.0).asin().to_degrees()]);
    }
    points
}

/// The rings of the disc within that circle. One inside another is a hole.
pub(crate) fn disc(center: Point, radius: f64) -> Vec<Vec<Point>> {
    let mut ring = circle(center, radius);
    let reach = (radius / EARTH_RADIUS).to_degrees();
    let pole = 90f64.copysign(center[1]);
    if reach > 90.0 + center[1].abs() {
        // It holds both poles, and so all but a disc about the antipode.
        let [west, east] = [center[0], center[0] + 360.0];
        return vec![vec![[west, -90.0], [east, -90.0], [east, 90.0], [west, 90.0]], ring];
    } else if reach > 90.0 - center[1].abs() {
        ring.extend([[ring[ring.len() - 1][0], pole], [ring[0][0], pole]]);
    }
    vec![ring]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rectangle(west: f64, south: f64, east: f64, north: f64) -> Vec<Point> {
        vec![[west, south], [east, south], [east, north], [west, north], [west, south]]
    }

    #[test]
    fn the_world_is_shown_whole_and_no_more() {
        let ([x, y], size) = window(&[rectangle(-180.0, -90.0, 180.0, 90.0)]);
        assert_eq!([x.low, x.high, y.low, y.high], [-180.0, 180.0, -90.0, 90.0]);
        assert_eq!(size, [SIDE, SIDE / 2.0]);
    }

    #[test]
    fn parts_on_both_sides_of_the_180th_meridian_are_shown_together() {
        let parts =
            [rectangle(177.0, -19.0, 180.0, -16.0), rectangle(-180.0, -17.0, -178.0, -16.0)];
        let ([x, _], _) = window(&parts);
        assert!(x.low > 175.0 && x.high < 184.0, "{x:?}");
        assert_eq!(copies(&parts[1], x), [rectangle(180.0, -17.0, 182.0, -16.0)]);
    }

    #[test]
    fn a_circle_around_a_pole_goes_once_across_the_map_without_a_jump() {
        for center in [[10.0, 80.0], [-170.0, -85.0], [0.0, 90.0]] {
            let line = circle(center, 2e6);
            assert!((span(&line).length() - 360.0).abs() < 1e-6);
            assert!(line.windows(2).all(|step| (step[1][0] - step[0][0]).abs() < 5.0));
            assert_eq!(disc(center, 2e6)[0].last().unwrap()[1], 90f64.copysign(center[1]));
        }
    }

    #[test]
    fn a_cap_has_only_its_parallel_as_a_boundary() {
        let cap = rectangle(-180.0, 60.0, 180.0, 90.0);
        let lines: Vec<_> = boundary(&cap).filter(|line| line.len() > 1).collect();
        assert_eq!(lines, [&cap[..2]]);
    }
}
