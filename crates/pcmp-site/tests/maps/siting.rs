//! Siting against brute force with the geo crate's own distances, and against closed forms.

use crate::{bounds, points, run, star};
use geo::{Contains, Distance, Euclidean, Haversine, MultiPolygon, Point, Polygon, polygon};
use ndarray::{Array1, array};
use pcmp_model::Control;
use pcmp_site::{
    Coverage, EARTH_RADIUS, Error, Obstacle, Problem, Region, Settings, Shape, Solution, Space,
    solve_in_turn,
};
use pcmp_testkit::Random;
use std::f64::consts::{PI, TAU};

#[track_caller]
fn assert_radius(space: Space, obstacles: Vec<Obstacle>, region: Region, expected: f64) {
    let radius = run(&Problem::new(space, obstacles, region).unwrap()).radius().unwrap();
    assert!((radius - expected).abs() <= 1e-7 * expected.max(1e-9), "{radius}, not {expected}");
}

/// Asserts that no sample of the region beats the site, whose own value is as it says.
fn assert_best(
    site: &Solution,
    samples: impl Iterator<Item = Point>,
    value: impl Fn(Point) -> f64,
    seed: u64,
) {
    let (x, objective) = (site.x().unwrap(), site.objective().unwrap());
    assert!((value(Point::new(x[0], x[1])) - objective).abs() <= 1e-6 * objective, "seed {seed}");
    let best = samples.map(value).fold(0.0, f64::max);
    assert!(
        0.5 * objective < best && best <= site.bound().unwrap() * (1.0 + 1e-7),
        "seed {seed}: {best} {site:?}"
    );
}

#[test]
fn polygons_with_holes_and_all_kinds_of_obstacle_agree_with_brute_force() {
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let parts = vec![
            Polygon::new(
                star(&mut random, [0.0; 2], 0.5, 1.0),
                vec![star(&mut random, [0.0; 2], 0.1, 0.3)],
            ),
            Polygon::new(star(&mut random, [1.5, 0.0], 0.2, 0.45), vec![]),
        ];
        let (region, is_inside) = (MultiPolygon(parts), seed % 4 == 0);
        let obstacle = |k: usize| {
            let at = [random.between(-1.0, 2.0), random.between(-1.0, 1.0)];
            let obstacle = match k % 5 {
                0 => Obstacle::line(star(&mut random, at, 0.1, 0.4).0[..3].to_vec().into()),
                1 => Obstacle::polygon(Polygon::new(star(&mut random, at, 0.1, 0.4), vec![])),
                _ => Obstacle::point(at.to_vec().into()),
            };
            obstacle.with_weight(if seed % 2 == 1 { random.between(0.3, 3.0) } else { 1.0 })
        };
        let obstacles: Vec<Obstacle> = (0..3 + seed as usize % 12).map(obstacle).collect();
        let problem =
            Problem::new(Space::Flat, obstacles.clone(), Region::Polygons(region.clone())).unwrap();
        let site = run(&if is_inside { problem.inside().unwrap() } else { problem });
        let value = |p: Point| {
            let distance = |obstacle: &Obstacle| match obstacle.shape() {
                Shape::Point(at) => Euclidean.distance(p, Point::new(at[0], at[1])),
                Shape::Line(line) => Euclidean.distance(&p, line),
                Shape::Polygon(polygon) => Euclidean.distance(&p, &**polygon),
                _ => unreachable!(),
            };
            let rings = region
                .iter()
                .flat_map(|polygon| [polygon.exterior()].into_iter().chain(polygon.interiors()))
                .filter(|_| is_inside);
            let walls = rings.map(|ring| Euclidean.distance(&p, ring).powi(2));
            obstacles
                .iter()
                .map(|obstacle| distance(obstacle).powi(2) / obstacle.weight())
                .chain(walls)
                .fold(f64::INFINITY, f64::min)
        };
        let x = site.x().unwrap();
        assert!(Euclidean.distance(&Point::new(x[0], x[1]), &region) < 1e-9, "seed {seed}");
        let samples =
            (0..6000).map(|_| Point::new(random.between(-1.0, 2.0), random.between(-1.0, 1.0)));
        assert_best(&site, samples.filter(|p| region.contains(p)), value, seed);
    }
}

#[test]
fn the_sphere_agrees_with_brute_force_across_the_meridian_and_over_the_globe() {
    for seed in 0..30 {
        let mut random = Random::new(seed);
        let (reach, region) = [
            (180.0, Region::Hull),
            (25.0, bounds(&[160.0, 40.0], &[-165.0, 90.0])),
            (0.001, Region::Box),
        ][seed as usize % 3]
            .clone();
        let mut place = || match seed % 3 {
            0 => Point::new(
                random.between(-180.0, 180.0),
                random.between(-1.0, 1.0).asin().to_degrees(),
            ),
            1 => Point::new(random.between(160.0, 195.0), random.between(40.0, 90.0)),
            _ => Point::new(
                180.0 + random.between(-reach, reach),
                random.between(-reach, reach) - 17.0,
            ),
        };
        let weighted: Vec<(Point, f64)> = (0..25)
            .map(|k| (place(), if seed % 2 == 0 { 1.0 } else { 1.0 + f64::from(k % 4) }))
            .collect();
        let obstacle = |&(p, weight): &(Point, f64)| {
            Obstacle::point(array![(p.x() + 180.0) % 360.0 - 180.0, p.y()]).with_weight(weight)
        };
        let site =
            run(&Problem::new(Space::Sphere, weighted.iter().map(obstacle).collect(), region)
                .unwrap());
        let value = |p: Point| {
            weighted
                .iter()
                .map(|&(q, weight)| Haversine.distance(p, q).powi(2) / weight)
                .fold(f64::INFINITY, f64::min)
        };
        let is_in_box = |p: &Point| {
            [Point::x, Point::y].iter().all(|get| {
                weighted.iter().any(|q| get(q.0) <= get(*p))
                    && weighted.iter().any(|q| get(q.0) >= get(*p))
            })
        };
        assert_best(
            &site,
            (0..4000).map(|_| place()).filter(|p| seed % 3 < 2 || is_in_box(p)),
            value,
            seed,
        );
    }
}

#[test]
fn spherical_cases_match_closed_forms() {
    let octant = || points(&[&[0.0, 0.0], &[90.0, 0.0], &[0.0, 90.0]]);
    assert_radius(Space::Sphere, octant(), Region::Hull, (1.0 / 3f64.sqrt()).acos() * EARTH_RADIUS);
    assert_radius(
        Space::Sphere,
        points(&[&[179.0, 0.0], &[-179.0, 0.0]]),
        Region::Hull,
        1f64.to_radians() * EARTH_RADIUS,
    );
    let globe = || bounds(&[-180.0, -90.0], &[180.0, 90.0]);
    assert_radius(Space::Sphere, points(&[&[10.0, 20.0]]), globe(), PI * EARTH_RADIUS);
    let equator = Obstacle::line(vec![[-180.0, 0.0], [180.0, 0.0]].into());
    assert_radius(Space::Sphere, vec![equator], globe(), 0.5 * PI * EARTH_RADIUS);
    let incircle =
        run(&Problem::new(Space::Sphere, octant(), Region::Hull).unwrap().inside().unwrap());
    assert!((incircle.radius().unwrap() / EARTH_RADIUS - (1.0 / 3f64.sqrt()).asin()).abs() < 1e-8);
}

#[test]
fn degenerate_maps_are_solved() {
    assert_radius(
        Space::Flat,
        points(&[&[0.0, 0.0], &[1.0, 1.0], &[1.0, 1.0], &[4.0, 4.0]]),
        Region::Hull,
        1.5 * 2f64.sqrt(),
    );
    assert_radius(Space::Flat, points(&[&[5e6, 1e6]]), Region::Hull, 0.0);
    let ring = (0..2000).map(|k| {
        Obstacle::point(array![
            (f64::from(k) * TAU / 2000.0).cos(),
            (f64::from(k) * TAU / 2000.0).sin()
        ])
    });
    assert_radius(Space::Flat, ring.collect(), Region::Hull, 1.0);
    // Every point of the strip's middle line is best.
    let strip = Problem::new(Space::Flat, Vec::new(), bounds(&[0.0, 0.0], &[30.0, 4.0]))
        .unwrap()
        .inside()
        .unwrap();
    assert!((run(&strip).radius().unwrap() - 2.0).abs() < 1e-9 && run(&strip).nodes() < 2000);
    let lid = Obstacle::polygon(
        polygon![(x: -1.0, y: -1.0), (x: 2.0, y: -1.0), (x: 2.0, y: 2.0), (x: -1.0, y: 2.0)],
    );
    assert_radius(Space::Flat, vec![lid], bounds(&[0.0, 0.0], &[1.0, 1.0]), 0.0);
}

#[test]
fn other_dimensions_have_boxes_and_hulls() {
    assert_radius(Space::Flat, points(&[&[0.0], &[1.0], &[5.0]]), Region::Hull, 2.0);
    let corners = |n: usize| {
        (0..n)
            .map(|k| Obstacle::point(Array1::from_shape_fn(n, |j| f64::from(j == k))))
            .collect::<Vec<_>>()
    };
    assert_radius(Space::Flat, corners(4), Region::Box, 3f64.sqrt());
    assert_radius(Space::Flat, corners(4), Region::Hull, 0.75f64.sqrt());
    assert_radius(
        Space::Flat,
        [corners(3), points(&[&[0.0; 3]])].concat(),
        Region::Hull,
        0.5f64.sqrt(),
    );
}

#[test]
fn places_in_turn_halve_the_gaps() {
    let mut problem =
        Problem::new(Space::Flat, points(&[&[0.0, 0.0], &[8.0, 0.0]]), Region::Hull).unwrap();
    let sites = solve_in_turn(&mut problem, 4, &Settings::default(), &Control::new()).unwrap();
    assert!(
        sites
            .iter()
            .zip([4.0, 2.0, 2.0, 1.0])
            .all(|(site, radius)| (site.radius().unwrap() - radius).abs() < 1e-9)
            && sites.len() == 4
    );
}

#[test]
fn coverage_has_three_answers() {
    for (square, expected) in
        [(0.5001, Coverage::Covered), (0.4999, Coverage::Uncovered), (0.5, Coverage::TooClose)]
    {
        let discs = points(&[&[0.0, 0.0], &[1.0, 0.0], &[0.0, 1.0], &[1.0, 1.0]])
            .into_iter()
            .map(|disc| disc.with_weight(square));
        let problem = Problem::new(Space::Flat, discs.collect(), Region::Box).unwrap();
        assert_eq!(Coverage::of_site(&problem, &run(&problem)), expected);
    }
}

#[test]
fn malformed_maps_are_refused() {
    let flat = polygon![(x: 0.0, y: 0.0), (x: 2.0, y: 2.0), (x: 1.0, y: 1.0)];
    assert!(matches!(
        Problem::new(Space::Flat, points(&[&[0.0, 0.0]]), Region::Polygons(flat.into())),
        Err(Error::Region(_))
    ));
    assert!(matches!(
        Problem::new(Space::Sphere, points(&[&[0.0, 0.0], &[0.0, 91.0]]), Region::Hull),
        Err(Error::Obstacle { index: 1, .. })
    ));
    let heavy = vec![Obstacle::point(array![0.0, 0.0]).with_weight(2.0)];
    assert!(matches!(
        Problem::new(Space::Flat, heavy, Region::Hull).unwrap().inside(),
        Err(Error::Inside(_))
    ));
}
