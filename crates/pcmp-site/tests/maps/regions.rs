//! Polygons as real files have them.

use crate::{DEGREE, assert_near, bounds, farthest, inscribed, places, rectangle, ring, run};
use geo::{MultiPolygon, Polygon};
use pcmp_model::{Control, Status};
use pcmp_site::{
    LongEdges, Obstacle, Problem, Region, Settings, Solution, Space, Subject, solve, solve_each,
};
use pcmp_testkit::Random;
use std::time::Duration;

fn warnings(site: &Solution) -> String {
    site.warnings().iter().map(|warning| format!("{:?}: {warning}\n", warning.subject())).collect()
}

fn parallel(latitude: f64, from: i32, step: usize) -> Vec<[f64; 2]> {
    (from..=180).step_by(step).map(|longitude| [f64::from(longitude), latitude]).collect()
}

#[test]
fn overlapping_boxes_agree_with_the_squares_that_they_leave_free() {
    let mut random = Random::new(1);
    for _ in 0..80 {
        let mut whole = |most: f64| random.between(0.0, most).floor();
        let boxes: Vec<_> =
            (0..5).map(|_| [whole(4.0), whole(4.0), whole(3.0), whole(3.0)]).collect();
        let polygons =
            boxes.iter().map(|&[x, y, w, h]| rectangle([x, y], [x + w + 1.0, y + h + 1.0]));
        let site = inscribed(Space::Flat, polygons.collect());

        // The oracle has no edges: the outside is made of unit squares, which are obstacles.
        let is_free = |&[u, v]: &[f64; 2]| {
            !boxes.iter().any(|&[x, y, w, h]| (x..=x + w).contains(&u) && (y..=y + h).contains(&v))
        };
        let squares = (0..64).map(|k| [f64::from(k / 8 - 1), f64::from(k % 8 - 1)]).filter(is_free);
        let outside =
            squares.map(|[u, v]| Obstacle::polygon(rectangle([u, v], [u + 1.0, v + 1.0])));
        let oracle = Problem::new(Space::Flat, outside.collect(), bounds(&[0.0; 2], &[6.0; 2]));
        assert_near(&site, run(&oracle.unwrap()).radius().unwrap());
        assert_eq!(warnings(&site), "");
    }
}

#[test]
fn a_ring_that_crosses_itself_is_repaired_and_reported() {
    let between_vertices = ring(&[[0.0, 0.0], [10.0, 10.0], [10.0, 0.0], [0.0, 10.0]]);
    let at_a_vertex =
        ring(&[[0.0, 0.0], [5.0, 5.0], [10.0, 10.0], [10.0, 0.0], [5.0, 5.0], [0.0, 10.0]]);
    for bow_tie in [between_vertices, at_a_vertex] {
        let site = inscribed(Space::Flat, vec![rectangle([20.0; 2], [21.0; 2]), bow_tie]);
        assert_near(&site, 5.0 * (2f64.sqrt() - 1.0));
        assert!(warnings(&site).starts_with("Feature(1): a ring crosses itself at (5, 5)"));
    }
    let touching =
        ring(&[[0.0, 0.0], [5.0, 5.0], [10.0, 0.0], [10.0, 10.0], [5.0, 5.0], [0.0, 10.0]]);
    assert_eq!(warnings(&inscribed(Space::Flat, vec![touching])), "");
}

#[test]
fn spikes_slits_and_empty_holes_are_no_walls() {
    let slit = [[0.0, 0.0], [5.0, 0.0], [5.0, 7.0], [5.0, 0.0], [10.0, 0.0], [10.0, 10.0]];
    let spike = [[30.0, 30.0], [10.0, 10.0], [0.0, 10.0]];
    let holes = vec![Vec::<[f64; 2]>::new().into(), vec![[4.0, 4.0], [6.0, 6.0]].into()];
    let polygon = Polygon::new([&slit[..], &spike].concat().into(), holes);
    assert_near(&inscribed(Space::Flat, vec![polygon.clone()]), 5.0);
    assert_near(
        &farthest(Space::Flat, &[[0.0; 2]], Region::Polygons(polygon.into())),
        200f64.sqrt(),
    );
}

#[test]
fn a_hole_outside_its_polygon_is_a_part_and_one_that_is_filled_is_none() {
    let with_hole = |hole: Polygon| {
        Polygon::new(rectangle([0.0; 2], [10.0; 2]).into_inner().0, vec![hole.into_inner().0])
    };
    let site = inscribed(Space::Flat, vec![with_hole(rectangle([20.0; 2], [40.0; 2]))]);
    assert_near(&site, 10.0);
    assert!(warnings(&site).contains("the hole at (20, 20) lies outside"));
    let enclave = rectangle([4.0; 2], [6.0; 2]);
    assert_near(&inscribed(Space::Flat, vec![with_hole(enclave.clone()), enclave]), 5.0);
}

#[test]
fn a_thin_gap_between_parts_is_a_wall_and_is_reported() {
    let halves = vec![rectangle([0.0; 2], [5.0, 10.0]), rectangle([5.0001, 0.0], [10.0; 2])];
    let site = inscribed(Space::Flat, halves);
    assert_near(&site, 2.5);
    // The circle touches the outer wall too, which must not hide the gap.
    assert!(warnings(&site).contains("thin gap near (5, "), "{site:?}");
}

#[test]
fn an_obstacle_that_is_the_region_leaves_nothing() {
    let plot = ring(&[[7.0, 50.0], [7.3, 50.1], [7.1, 50.4], [7.1, 50.2]]);
    for space in [Space::Flat, Space::Sphere] {
        let region = Region::Polygons(plot.clone().into());
        let site =
            run(&Problem::new(space, vec![Obstacle::polygon(plot.clone())], region).unwrap());
        assert!(site.radius().unwrap() < 1e-7 && site.nodes() < 1000, "{site:?}");
    }
}

#[test]
fn cuts_at_the_180th_meridian_and_at_a_pole_are_no_walls() {
    let halves =
        vec![rectangle([175.0, -5.0], [180.0, 5.0]), rectangle([-180.0, -5.0], [-175.0, 5.0])];
    assert_near(&inscribed(Space::Sphere, halves), 5.0 * DEGREE);

    let cut = [parallel(-75.0, -180, 30), vec![[180.0, -90.0], [-180.0, -90.0]]].concat();
    let short_cut = [parallel(-75.0, -180, 30), vec![[180.0, -89.999], [-180.0, -89.999]]].concat();
    let open_rings =
        [parallel(-75.0, -180, 30), parallel(75.0, -165, 30), parallel(75.0, -60, 120)];
    let caps = open_rings.iter().chain([&cut, &short_cut]).map(|corners| ring(corners));
    for cap in caps.chain([rectangle([-180.0, 75.0], [180.0, 90.0])]) {
        let site = inscribed(Space::Sphere, vec![cap]);
        assert_near(&site, 15.0 * DEGREE);
        assert_eq!(warnings(&site), "");
    }
}

#[test]
fn two_rings_around_a_pole_hold_the_band_between_them() {
    for (outer, hole) in [(60.0, 80.0), (-10.0, 10.0), (80.0, 60.0)] {
        let band =
            Polygon::new(parallel(outer, -150, 30).into(), vec![parallel(hole, -170, 20).into()]);
        let site = farthest(Space::Sphere, &[[0.0, -90.0]], Region::Polygons(band.into()));
        assert_near(&site, (90.0 + f64::max(outer, hole)) * DEGREE);
    }
}

#[test]
fn a_long_edge_takes_the_one_valid_way_or_is_refused() {
    let problem = |polygon: Polygon, rule| {
        let region = Region::Polygons(polygon.into());
        Problem::new(Space::Sphere, places(&[[0.0, 0.0]]), region).unwrap().with_long_edges(rule)
    };
    let is_refused = |problem: &Problem| {
        solve(problem, &Settings::default(), &Control::new())
            .is_err_and(|error| error.to_string().contains("--long-edges"))
    };
    for east in [100.0, 170.0, 179.0] {
        let strip = rectangle([-east, -1.0], [east, 1.0]);
        assert!(is_refused(&problem(strip.clone(), LongEdges::Auto)));
        assert_near(&run(&problem(strip.clone(), LongEdges::Short)), 180.0 * DEGREE);
        assert_near(&run(&problem(strip, LongEdges::Straight)), east * DEGREE);
    }
    // Straight across the map, its long edges would cut through the island itself.
    let island =
        [[179.0, -1.0], [-179.0, -1.0], [-179.0, 1.0], [179.0, 1.0], [178.0, 2.0], [178.0, 0.0]];
    assert_near(&run(&problem(ring(&island), LongEdges::Auto)), 180.0 * DEGREE);
    let track = |points: Vec<[f64; 2]>| {
        Problem::new(Space::Sphere, vec![Obstacle::line(points.into())], Region::globe()).unwrap()
    };
    assert!(is_refused(&track(vec![[170.0, 0.0], [-170.0, 0.0]])));
    assert!(!is_refused(&track(vec![[150.0, 0.0], [170.0, 0.0], [-170.0, 0.0]])));
    // One long side does not make a ring around a pole.
    let northern = (-15..=15).map(|k| [10.0 * f64::from(k), 20.0]);
    let wide = ring(&northern.chain([[150.0, 10.0], [-150.0, 10.0]]).collect::<Vec<_>>());
    assert_near(
        &farthest(Space::Sphere, &[[0.0, -90.0]], Region::Polygons(wide.into())),
        110.0 * DEGREE,
    );
}

#[test]
fn each_feature_gets_its_own_answer() {
    let features = vec![
        rectangle([0.0; 2], [4.0; 2]).into(),
        MultiPolygon(Vec::new()),
        vec![rectangle([4.0, 0.0], [7.0, 6.0]), rectangle([7.0, 0.0], [10.0, 6.0])].into(),
    ];
    let bow_tie = Obstacle::polygon(ring(&[[20.0, 0.0], [22.0, 2.0], [22.0, 0.0], [20.0, 2.0]]));
    let problem = Problem::new(Space::Flat, vec![bow_tie], Region::Features(features)).unwrap();
    let sites =
        solve_each(&problem.inside().unwrap(), &Settings::default(), &Control::new()).unwrap();
    let statuses: Vec<_> = sites.iter().map(Solution::status).collect();
    assert_eq!(statuses, [Status::Optimal, Status::Failed, Status::Optimal]);
    assert_near(&sites[0], 2.0);
    assert_near(&sites[2], 3.0);
    assert_eq!(sites[0].warnings()[0].subject(), Subject::Obstacle(0));
}

#[test]
fn a_limit_claims_nothing() {
    let corners = (0..3000).map(|k| f64::from(k) / 3000.0 * std::f64::consts::TAU);
    let disc = ring(&corners.map(|angle| [angle.cos(), angle.sin()]).collect::<Vec<_>>());
    let problem = Problem::new(Space::Flat, Vec::new(), Region::Polygons(disc.into())).unwrap();
    let control = Control::new().time_limit(Duration::ZERO);
    let site = solve(&problem.inside().unwrap(), &Settings::default(), &control).unwrap();
    assert_eq!(site.status(), Status::Limit);
}
