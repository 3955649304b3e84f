//! The answer does not depend on how the same map is written down.

use crate::{assert_near, inscribed, places, rectangle, ring, run, star};
use geo::{Coord, LineString, MapCoords, Polygon};
use pcmp_site::{LongEdges, Obstacle, Problem, Region, Solution, Space};
use pcmp_testkit::Random;

/// Points, a road and a lake, in a star-shaped region about the origin.
#[derive(Clone)]
struct Map {
    towns: LineString,
    road: LineString,
    lake: Polygon,
    /// Empty for the hull.
    region: Vec<Polygon>,
    is_inside: bool,
}

impl Map {
    fn new(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let region = Polygon::new(star(random, [0.0; 2], 0.5, 1.0), Vec::new());
        Self {
            towns: star(random, [0.0; 2], 0.1, 1.2),
            road: star(random, [0.3, 0.0], 0.1, 0.8).0[..3].to_vec().into(),
            lake: Polygon::new(star(random, [-0.3, 0.2], 0.1, 0.3), Vec::new()),
            region: if seed.is_multiple_of(3) { Vec::new() } else { vec![region] },
            is_inside: seed.is_multiple_of(2),
        }
    }

    fn moved(&self, motion: impl Fn([f64; 2]) -> [f64; 2] + Copy) -> Self {
        let motion = move |c: Coord| motion(c.into()).into();
        Self {
            towns: self.towns.map_coords(motion),
            road: self.road.map_coords(motion),
            lake: self.lake.map_coords(motion),
            region: self.region.iter().map(|polygon| polygon.map_coords(motion)).collect(),
            is_inside: self.is_inside,
        }
    }

    #[track_caller]
    fn solve(&self, space: Space) -> Solution {
        let mut obstacles = places(&self.towns.coords().map(|&c| c.into()).collect::<Vec<_>>());
        obstacles.extend([Obstacle::line(self.road.clone()), Obstacle::polygon(self.lake.clone())]);
        let region = match self.region.is_empty() {
            true => Region::Hull,
            false => Region::Polygons(self.region.clone().into()),
        };
        let problem =
            Problem::new(space, obstacles, region).unwrap().with_long_edges(LongEdges::Short);
        run(&if self.is_inside { problem.inside().unwrap() } else { problem })
    }

    /// The region cut into triangles about the origin, of which some are cut again, so that their
    /// corners lie on their neighbours' sides, and some are repeated.
    fn cut(&self, random: &mut Random) -> Self {
        let mut parts = Vec::new();
        for edge in self.region.iter().flat_map(|polygon| polygon.exterior().lines()) {
            let [a, b] = [edge.start, edge.end].map(<[f64; 2]>::from);
            let share = random.between(0.1, 0.9);
            let joint = a.map(|c| share * c);
            parts.extend([ring(&[[0.0; 2], joint, b]), ring(&[joint, b, a])]);
            if share < 0.3 {
                parts.push(ring(&[[0.0; 2], a, b]));
            }
        }
        Self { region: parts, ..self.clone() }
    }
}

#[test]
fn shifts_rotations_and_units_keep_the_answer_on_the_plane() {
    for seed in 0..150 {
        let map = Map::new(seed);
        let radius = map.solve(Space::Flat).radius().unwrap();
        let random = &mut Random::new(seed + 1000);
        let (sin, cos) = random.between(0.0, 7.0).sin_cos();
        let unit = 10f64.powf(random.between(-12.0, 12.0));
        let far = unit * 10f64.powf(random.between(0.0, 8.0));
        let motion =
            |[x, y]: [f64; 2]| [far + unit * (cos * x - sin * y), unit * (sin * x + cos * y) - far];
        assert_near(&map.moved(motion).solve(Space::Flat), unit * radius);
        assert_near(&map.cut(random).moved(motion).solve(Space::Flat), unit * radius);
    }
}

#[test]
fn turning_the_globe_and_cutting_the_region_keep_the_answer_on_the_sphere() {
    for seed in 0..90 {
        let random = &mut Random::new(seed + 1000);
        let size = 10f64.powf(random.between(-4.0, 1.3));
        let latitude = random.between(-60.0, 60.0);
        let map = Map::new(seed);
        let radius =
            map.moved(|[x, y]| [size * x, latitude + size * y]).solve(Space::Sphere).radius();
        // Mirrored in the equator, and mostly across the 180th meridian.
        let longitude = if seed % 5 == 0 { random.between(0.0, 360.0) } else { 180.0 };
        let motion = |[x, y]: [f64; 2]| {
            let east = longitude + size * x;
            [if east > 180.0 { east - 360.0 } else { east }, -latitude - size * y]
        };
        assert_near(&map.moved(motion).solve(Space::Sphere), radius.unwrap());
        assert_near(&map.cut(random).moved(motion).solve(Space::Sphere), radius.unwrap());
    }
}

#[test]
fn repeated_points_and_vertices_keep_the_answer() {
    for seed in 0..40 {
        let space = [Space::Flat, Space::Sphere][seed as usize / 20];
        let mut map = Map::new(seed);
        let radius = map.solve(space).radius().unwrap();
        let double =
            |line: &LineString| line.coords().flat_map(|&c| [c, c]).collect::<LineString>();
        map.towns = double(&map.towns);
        map.road = double(&map.road);
        map.region =
            map.region.iter().map(|part| Polygon::new(double(part.exterior()), vec![])).collect();
        map.region.extend(map.region.clone());
        assert_near(&map.solve(space), radius);
    }
}

#[test]
fn a_far_point_or_part_never_loosens_the_gap() {
    let triangle = || ring(&[[0.0, 0.0], [4.0, 0.0], [0.0, 3.0]]);
    for far in [1e3, 1e7, 1e12] {
        let region = Region::Polygons(triangle().into());
        let problem = Problem::new(Space::Flat, places(&[[far, far]]), region).unwrap();
        let with_islet = vec![triangle(), rectangle([far, far], [far + 1.0, far + 1.0])];
        for site in [run(&problem.inside().unwrap()), inscribed(Space::Flat, with_islet)] {
            assert_near(&site, 1.0);
            assert!(site.bound().unwrap() <= 1.0 + 1e-6, "{site:?}");
        }
    }
}
