//! Hulls that are thin, or have corners that are nearly collinear or nearly repeated.

use crate::{DEGREE, assert_near, farthest, places, run};
use geo::{Distance, Haversine, Point};
use pcmp_site::{Obstacle, Problem, Region, Space};
use pcmp_testkit::Random;

#[test]
fn a_turned_grid_has_its_largest_circle_in_a_square() {
    let mut random = Random::new(1);
    for k in 0..200 {
        let angle = if k % 2 == 0 { 0.75f64.atan() } else { random.between(0.0, 3.0) };
        let (sin, cos) = angle.sin_cos();
        let origin = [0.1, 1e3, 5e6][k % 3];
        let turned = |x: f64, y: f64| [origin + cos * x - sin * y, origin + sin * x + cos * y];
        let grid: Vec<_> = (0..36).map(|k| turned(f64::from(k / 6), f64::from(k % 6))).collect();
        assert_near(&farthest(Space::Flat, &grid, Region::Hull), 0.5f64.sqrt());
    }
}

#[test]
fn places_on_a_great_circle_have_their_widest_gap_halved() {
    let mut random = Random::new(2);
    for k in 0..120 {
        let size = [1e-4, 1.0, 15.0][k % 3];
        let start = Point::new(random.between(-180.0, 180.0), random.between(-80.0, 80.0));
        let bearing = if k % 2 == 0 { 0.0 } else { random.between(0.0, 360.0) };
        let along = |steps: f64| {
            geo::Destination::destination(&Haversine, start, bearing, steps * size * DEGREE).into()
        };
        let towns: [[f64; 2]; 5] = [0.0, 1.0, 1.0 + 1e-9, 4.0, 6.0].map(along);
        let widest = Haversine.distance(towns[2].into(), Point::from(towns[3]));
        assert_near(&farthest(Space::Sphere, &towns, Region::Hull), 0.5 * widest);
    }
}

#[test]
fn nearly_repeated_corners_change_nothing() {
    let mut random = Random::new(3);
    for k in 0..120 {
        let space = [Space::Sphere, Space::Flat][k % 2];
        let center = [random.between(-180.0, 180.0), random.between(-75.0, 75.0)];
        let mut towns: Vec<_> =
            (0..6).map(|_| center.map(|c| c + random.between(-9.0, 9.0))).collect();
        let radius = farthest(space, &towns, Region::Hull).radius().unwrap();
        let jitter = [0.0, 1e-14, 1e-12, 1e-9][k / 30];
        for j in 0..18 {
            towns.push(towns[j].map(|c| c + jitter * random.between(-1.0, 1.0)));
        }
        assert_near(&farthest(space, &towns, Region::Hull), radius);
    }
}

#[test]
fn a_hull_may_hold_a_pole_or_almost_a_hemisphere() {
    for latitude in [80.0, 1.0, 1e-3] {
        let mut ring: Vec<_> = (0..5).map(|k| [72.0 * f64::from(k), latitude]).collect();
        // A lopsided crowd moves the mean away from any pole that would do.
        ring.extend([[0.0, latitude]; 50]);
        assert_near(&farthest(Space::Sphere, &ring, Region::Hull), (90.0 - latitude) * DEGREE);
    }
}

#[test]
fn a_hull_without_width_has_no_circle_inside() {
    for space in [Space::Flat, Space::Sphere] {
        let towns = places(&[[7.0, 1.0], [7.0, 2.0], [7.0, 5.0]]);
        let site = run(&Problem::new(space, towns, Region::Hull).unwrap().inside().unwrap());
        assert!(site.radius().unwrap() < 1e-7, "{site:?}");
    }
}

#[test]
fn a_needle_has_half_its_width_inside() {
    for width in [1e-3, 1e-6, 1e-9, 1e-12] {
        let towns = places(&[[7.0, 1.0], [7.0 + width, 2.0], [7.0, 5.0]]);
        let site =
            run(&Problem::new(Space::Sphere, towns, Region::Hull).unwrap().inside().unwrap());
        let expected = 0.5 * width * DEGREE * 2f64.to_radians().cos();
        assert!((site.radius().unwrap() - expected).abs() < 1e-6 * expected + 1e-6, "{site:?}");
        assert!(site.nodes() < 20_000, "{site:?}");
    }
}

#[test]
fn proofs_close_where_the_best_places_form_a_line() {
    let (sin, cos) = 0.5f64.sin_cos();
    let road = |offset: f64| {
        let at = |along: f64| [4e5 + cos * along - sin * offset, 5e6 + sin * along + cos * offset];
        Obstacle::line(vec![at(0.0), at(1e5)].into())
    };
    let roads = (0..20).map(|k| road(10.0 * f64::from(k))).collect();
    let site = run(&Problem::new(Space::Flat, roads, Region::Hull).unwrap());
    assert_near(&site, 5.0);
    assert!(site.nodes() < 5000, "{site:?}");

    let parallel = |latitude| Obstacle::line(vec![[0.0, latitude], [3.0, latitude]].into());
    let site =
        run(&Problem::new(Space::Sphere, vec![parallel(50.0), parallel(51.0)], Region::Box)
            .unwrap());
    assert_near(&site, 0.5 * DEGREE);
    assert!(site.nodes() < 20_000, "{site:?}");
}
