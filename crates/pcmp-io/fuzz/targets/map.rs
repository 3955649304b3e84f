//! Solves maps on a coarse grid, where edges cross, touch and repeat all the time.

#![no_main]

use pcmp_model::Control;
use pcmp_site::geo::{LineString, MultiPolygon, Polygon};
use pcmp_site::{Obstacle, Problem, Region, Space};
use std::time::Duration;

/// Ends a ring.
const SEPARATOR: u8 = 0xff;

/// Any status will do, so a search need not run long.
const TIME_LIMIT: Duration = Duration::from_millis(20);

/// A byte is a corner, on a grid that has the poles and the 180th meridian.
fn ring(bytes: &[u8]) -> LineString {
    let corner =
        |byte: &u8| (f64::from(byte % 13) * 30.0 - 180.0, f64::from(byte / 13 % 13) * 15.0 - 90.0);
    bytes.iter().map(corner).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&flags, bytes)) = bytes.split_first() else { return };
    let has = |bit: u8| flags >> bit & 1 == 1;
    let mut rings = bytes.split(|&byte| byte == SEPARATOR).map(ring);
    let first = rings.next().unwrap_or_else(|| ring(&[]));
    let obstacles = match (has(0), has(1)) {
        (false, false) => Vec::new(),
        (false, true) => vec![Obstacle::line(first)],
        (true, false) => vec![Obstacle::polygon(Polygon::new(first, Vec::new()))],
        (true, true) => first.coords().map(|at| Obstacle::point(vec![at.x, at.y].into())).collect(),
    };
    let region = match rings.next() {
        None => Region::Hull,
        Some(outer) if has(2) => Region::Polygons(Polygon::new(outer, rings.collect()).into()),
        Some(outer) => {
            let parts = rings.chain([outer]).map(|ring| Polygon::new(ring, Vec::new()));
            Region::Polygons(parts.collect::<MultiPolygon>())
        }
    };
    let space = if has(3) { Space::Sphere } else { Space::Flat };
    let problem = Problem::new(space, obstacles, region)
        .and_then(|problem| if has(4) { problem.inside() } else { Ok(problem) });
    if let Ok(problem) = problem {
        let control = Control::new().time_limit(TIME_LIMIT);
        drop(pcmp_site::solve(&problem, &Default::default(), &control));
    }
});
