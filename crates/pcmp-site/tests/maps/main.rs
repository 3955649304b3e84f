//! Siting and coverage, in one test program.

mod earth;
mod hulls;
mod invariance;
mod layouts;
mod plans;
mod regions;
mod siting;

use geo::{LineString, Polygon};
use pcmp_model::scaled::Bounds;
use pcmp_model::{Control, Status};
use pcmp_site::{EARTH_RADIUS, Obstacle, Problem, Region, Settings, Solution, Space, solve};
use pcmp_testkit::Random;
use std::f64::consts::TAU;

/// The metres of one degree along a great circle.
const DEGREE: f64 = EARTH_RADIUS * TAU / 360.0;

#[track_caller]
fn run(problem: &Problem) -> Solution {
    let site = solve(problem, &Settings::default(), &Control::new()).unwrap();
    assert_eq!(site.status(), Status::Optimal, "{site:?}");
    site
}

fn points(list: &[&[f64]]) -> Vec<Obstacle> {
    list.iter().map(|at| Obstacle::point(at.to_vec().into())).collect()
}

fn bounds(lower: &[f64], upper: &[f64]) -> Region {
    Region::Bounds(Bounds { lower: lower.to_vec().into(), upper: upper.to_vec().into() })
}

/// A star-shaped ring with radii from `least` to `most`.
fn star(random: &mut Random, center: [f64; 2], least: f64, most: f64) -> LineString {
    let corner = |k: u32, radius: f64| {
        [
            center[0] + radius * (TAU * f64::from(k) / 9.0).cos(),
            center[1] + radius * (TAU * f64::from(k) / 9.0).sin(),
        ]
    };
    (0..9).map(|k| corner(k, random.between(least, most))).collect()
}

fn places(list: &[[f64; 2]]) -> Vec<Obstacle> {
    list.iter().map(|at| Obstacle::point(at.to_vec().into())).collect()
}

fn ring(corners: &[[f64; 2]]) -> Polygon {
    Polygon::new(corners.to_vec().into(), Vec::new())
}

fn rectangle([west, south]: [f64; 2], [east, north]: [f64; 2]) -> Polygon {
    ring(&[[west, south], [east, south], [east, north], [west, north]])
}

#[track_caller]
fn farthest(space: Space, from: &[[f64; 2]], region: Region) -> Solution {
    run(&Problem::new(space, places(from), region).unwrap())
}

/// The largest circle inside the union of `polygons`.
#[track_caller]
fn inscribed(space: Space, polygons: Vec<Polygon>) -> Solution {
    run(&Problem::new(space, Vec::new(), Region::Polygons(polygons.into()))
        .unwrap()
        .inside()
        .unwrap())
}

#[track_caller]
fn assert_near(site: &Solution, radius: f64) {
    assert!((site.radius().unwrap() - radius).abs() <= 1e-6 * radius, "not {radius}: {site:?}");
}
