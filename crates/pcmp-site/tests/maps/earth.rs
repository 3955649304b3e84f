//! Coverage in longitude and latitude, against the geo crate's geodesics on WGS 84.

use crate::{bounds, places, run};
use geo::{Distance, Geodesic, Point};
use pcmp_site::{Coverage, Problem, Region, Space};
use pcmp_testkit::Random;

fn discs(centres: &[[f64; 2]], radius: f64, region: Region) -> Problem {
    let discs = places(centres).into_iter().map(|disc| disc.with_weight(radius * radius));
    Problem::new(Space::Sphere, discs.collect(), region).unwrap()
}

#[test]
fn a_verdict_holds_on_the_ellipsoid_and_clear_cases_have_one() {
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let side = 10f64.powf(random.between(-2.0, 1.7));
        let sides = [[side, side], [side, 0.0], [0.0, side]][random.below(3)];
        let lower = [random.between(-170.0, 120.0), random.between(-90.0, 90.0 - side)];
        let at = |shares: [f64; 2]| [0, 1].map(|k| lower[k] + shares[k] * sides[k]);
        let centres: Vec<[f64; 2]> = (0..1 + random.below(3))
            .map(|_| at([random.between(0.0, 1.0), random.between(0.0, 1.0)]))
            .collect();
        let region = || bounds(&lower, &at([1.0; 2]));
        let distance = |p: [f64; 2]| {
            let to = |&centre: &[f64; 2]| Geodesic.distance(Point::from(p), Point::from(centre));
            centres.iter().map(to).fold(f64::INFINITY, f64::min)
        };

        let on_sphere = run(&discs(&centres, 1.0, region())).radius().unwrap();
        let share = random.between(-0.008, 0.008);
        let radius = (1.0 + share) * on_sphere;
        let problem = discs(&centres, radius, region());
        let site = run(&problem);
        let worst = [site.x().unwrap()[0], site.x().unwrap()[1]];
        match Coverage::of_site(&problem, &site) {
            Coverage::Covered => {
                let grid = (0..25).map(|k| at([k / 5, k % 5].map(|step| f64::from(step) / 4.0)));
                assert!(grid.chain([worst]).all(|p| distance(p) <= radius), "{seed}");
            }
            Coverage::Uncovered => assert!(distance(worst) > radius, "{seed}"),
            other => assert!(other == Coverage::TooClose && (-0.0057..0.0046).contains(&share)),
        }
    }
}

#[test]
fn the_margin_follows_the_latitude() {
    for (latitude, share, expected) in [
        (0.0, 0.002, Coverage::Covered),
        (70.0, 0.002, Coverage::TooClose),
        (0.0, -0.002, Coverage::TooClose),
        (70.0, -0.002, Coverage::Uncovered),
    ] {
        let centres = [[20.0, latitude], [20.0, latitude + 0.2]];
        let problem = discs(&centres, (1.0 + share) * 0.1 * crate::DEGREE, Region::Hull);
        assert_eq!(Coverage::of_site(&problem, &run(&problem)), expected, "{latitude} {share}");
    }
}
