//! Seeded plans with rules, against brute force in `geo`'s arithmetic; also turned, shifted and in other units.

use crate::{DEGREE, star};
use geo::{Distance, Euclidean, Geometry, LineString, MapCoords, Point, Polygon};
use pcmp_model::{Control, Status};
use pcmp_site::{
    Obstacle, Problem, Region, Rule, Settings, Solution, Space, solve_in_turn, solve_together,
};
use pcmp_testkit::{Random, assert_close};

type At = [f64; 2];

struct Plan {
    region: Polygon,
    obstacles: Vec<Geometry>,
    excluded: Option<Polygon>,
    keep_away: Option<(Geometry, f64)>,
    within: Option<(Geometry, f64)>,
    spacing: Option<f64>,
    candidates: Option<Vec<At>>,
}

/// A turn, a unit and an origin.
#[derive(Clone, Copy)]
struct View(Space, f64, f64, At);

const AS_GIVEN: View = View(Space::Flat, 0.0, 1.0, [0.0; 2]);

/// The second is so small a patch of the equator that it is flat to eight digits.
const OTHER_VIEWS: [View; 2] =
    [View(Space::Flat, 0.7, 1e3, [4e5, 6e6]), View(Space::Sphere, 2.0, 1e-3, [30.0, 0.0])];

impl View {
    fn at(self, [x, y]: At) -> At {
        let (View(_, _, unit, origin), (sin, cos)) = (self, self.1.sin_cos());
        [origin[0] + unit * (cos * x - sin * y), origin[1] + unit * (sin * x + cos * y)]
    }

    fn length(self) -> f64 {
        self.2 * if self.0 == Space::Sphere { DEGREE } else { 1.0 }
    }

    fn obstacle(self, shape: &Geometry) -> Obstacle {
        match shape.map_coords(|at| self.at(at.into()).into()) {
            Geometry::Point(at) => Obstacle::point(vec![at.x(), at.y()].into()),
            Geometry::LineString(line) => Obstacle::line(line),
            other => Obstacle::polygon(other.try_into().unwrap()),
        }
    }
}

fn anywhere(random: &mut Random) -> At {
    [random.between(0.0, 10.0), random.between(0.0, 10.0)]
}

fn patch(random: &mut Random) -> Polygon {
    let center = anywhere(random);
    Polygon::new(star(random, center, 1.0, 3.0), Vec::new())
}

fn feature(random: &mut Random) -> Geometry {
    match random.below(3) {
        0 => Point::from(anywhere(random)).into(),
        1 => (0..3).map(|_| anywhere(random)).collect::<LineString>().into(),
        _ => patch(random).into(),
    }
}

fn distance(a: At, b: At) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

impl Plan {
    /// The bits of the seed choose the rules.
    fn new(seed: u64) -> Self {
        let (random, has) = (&mut Random::new(seed), |bit: u64| seed >> bit & 1 == 1);
        Self {
            region: Polygon::new(star(random, [5.0; 2], 3.0, 5.0), Vec::new()),
            obstacles: vec![Point::from(anywhere(random)).into(), feature(random)],
            excluded: has(0).then(|| patch(random)),
            keep_away: has(1).then(|| (feature(random), random.between(0.5, 2.5))),
            within: has(2).then(|| (feature(random), random.between(0.5, 3.0))),
            spacing: has(3).then(|| random.between(1.0, 5.0)),
            candidates: has(4).then(|| (0..30).map(|_| anywhere(random)).collect()),
        }
    }

    fn problem(&self, view: View) -> Problem {
        let obstacles = self.obstacles.iter().map(|own| view.obstacle(own)).collect();
        let region = self.region.map_coords(|at| view.at(at.into()).into());
        let problem = Problem::new(view.0, obstacles, Region::Polygons(region.into())).unwrap();
        let rules = [
            self.excluded.clone().map(|own| Rule::Exclude(vec![view.obstacle(&own.into())])),
            self.keep_away
                .as_ref()
                .map(|(own, d)| Rule::KeepAway(vec![view.obstacle(own)], d * view.length())),
            self.within
                .as_ref()
                .map(|(own, d)| Rule::Within(vec![view.obstacle(own)], d * view.length())),
        ];
        let problem = rules.into_iter().flatten().try_fold(problem, Problem::with_rule).unwrap();
        let problem = self
            .spacing
            .iter()
            .try_fold(problem, |own, d| own.with_spacing(d * view.length()))
            .unwrap();
        let listed = |all: &Vec<At>| all.iter().map(|&at| view.at(at).to_vec().into()).collect();
        self.candidates.iter().map(listed).try_fold(problem, Problem::with_candidates).unwrap()
    }

    /// The distance to the obstacles, if the rules allow the place within `slack`.
    fn room(&self, at: At, slack: f64) -> Option<f64> {
        let to = |shape: &Geometry| Euclidean.distance(&Geometry::from(Point::from(at)), shape);
        let is_clear = |park: &Polygon| {
            to(&park.clone().into()) > 0.0 || to(&park.exterior().clone().into()) <= slack
        };
        let is_allowed = to(&self.region.clone().into()) <= slack
            && self.excluded.iter().all(is_clear)
            && self.keep_away.iter().all(|(own, d)| to(own) >= d - slack)
            && self.within.iter().all(|(own, d)| to(own) <= d + slack)
            && self.candidates.iter().all(|all| all.contains(&at));
        is_allowed.then(|| self.obstacles.iter().map(to).fold(f64::INFINITY, f64::min))
    }

    /// What two places allow the radius to be; negative if they are too near.
    fn of_pair(&self, a: At, b: At, slack: f64) -> f64 {
        match self.spacing {
            _ if a == b => -1.0,
            Some(spacing) if distance(a, b) < spacing - slack => -1.0,
            Some(_) => f64::INFINITY,
            None => distance(a, b),
        }
    }

    /// The allowed candidates or points of a grid, with their room.
    fn samples(&self) -> Vec<(At, f64)> {
        let grid =
            || (0..41 * 41).map(|k| [f64::from(k % 41) / 4.0, f64::from(k / 41) / 4.0]).collect();
        let all: Vec<At> = self.candidates.clone().unwrap_or_else(grid);
        all.into_iter().filter_map(|at| Some((at, self.room(at, 0.0)?))).collect()
    }

    /// The best radius of `count` of the `samples`, if that is above `floor`, by trying all choices.
    fn best_choice(&self, samples: &[(At, f64)], count: usize, mut floor: f64) -> f64 {
        for (k, &(first, room)) in samples.iter().enumerate() {
            if room > floor && count == 1 {
                floor = room;
            } else if room > floor {
                let beside =
                    |&(at, own): &(At, f64)| (at, own.min(room).min(self.of_pair(first, at, 0.0)));
                let rest: Vec<(At, f64)> =
                    samples[..k].iter().map(beside).filter(|own| own.1 > floor).collect();
                floor = self.best_choice(&rest, count - 1, floor);
            }
        }
        floor
    }

    /// The radius of a place beside the `others`, which must be allowed.
    fn radius(&self, at: At, others: &[At]) -> f64 {
        let radius = others
            .iter()
            .map(|&other| self.of_pair(at, other, 1e-10))
            .fold(self.room(at, 1e-10).unwrap(), f64::min);
        assert!(radius >= 0.0);
        radius
    }
}

fn at(site: &Solution) -> Option<At> {
    site.x().map(|x| [x[0], x[1]])
}

/// No sample beats the `site`, whose radius is `radius`; and if it has no place, there is none.
#[track_caller]
fn assert_best(site: &Solution, radius: Option<f64>, of_samples: f64, seed: u64) {
    let Some(radius) = radius else {
        return assert!(
            site.status() == Status::Infeasible && of_samples < 0.0,
            "seed {seed}: {site:?}"
        );
    };
    assert_eq!(site.status(), Status::Optimal, "seed {seed}: {site:?}");
    assert_close(site.radius().unwrap(), radius, 1e-10);
    assert!(
        of_samples <= site.bound().unwrap().sqrt() + 1e-12,
        "seed {seed}: {of_samples} beats {site:?}"
    );
}

#[track_caller]
fn assert_alike(given: &Solution, other: &Solution, view: View, seed: u64) {
    assert_eq!(given.status(), other.status(), "seed {seed}: {other:?}");
    assert_close(
        other.radius().unwrap_or(0.0) / view.length(),
        given.radius().unwrap_or(0.0),
        2e-6,
    );
}

#[test]
fn each_place_in_turn_is_the_best_that_the_rules_leave() {
    let mut n_infeasible = 0;
    for seed in 0..64 {
        let plan = Plan::new(seed);
        let solve = |view, count| {
            solve_in_turn(&mut plan.problem(view), count, &Settings::default(), &Control::new())
                .unwrap()
        };
        let (sites, mut samples, mut earlier) = (solve(AS_GIVEN, 6), plan.samples(), Vec::new());
        for site in &sites {
            let radius = at(site).map(|at| plan.radius(at, &earlier));
            assert_best(site, radius, plan.best_choice(&samples, 1, -0.5), seed);
            earlier.extend(at(site));
            for (sample, room) in &mut samples {
                *room = at(site).map_or(*room, |at| room.min(plan.of_pair(at, *sample, 0.0)));
            }
        }
        n_infeasible += usize::from(earlier.len() < 6);
        OTHER_VIEWS
            .into_iter()
            .for_each(|view| assert_alike(&sites[0], &solve(view, 1)[0], view, seed));
    }
    assert!((5..50).contains(&n_infeasible), "{n_infeasible}");
}

#[test]
fn no_choice_of_samples_beats_the_places_chosen_together() {
    for seed in 0..64 {
        let (plan, count) = (Plan::new(seed), 2 + seed as usize % 3);
        let solve = |view| {
            solve_together(&plan.problem(view), count, &Settings::default(), &Control::new())
                .unwrap()
        };
        let layout = solve(AS_GIVEN);
        let places: Vec<At> = layout.places().iter().filter_map(at).collect();
        let radius =
            (0..places.len()).map(|k| plan.radius(places[k], &places[..k])).reduce(f64::min);
        assert!(places.is_empty() || places.len() == count);
        let floor = radius.map_or(-0.5, |radius| 0.98 * radius);
        assert_best(layout.whole(), radius, plan.best_choice(&plan.samples(), count, floor), seed);
        let view = OTHER_VIEWS[seed as usize / 32];
        assert_alike(layout.whole(), solve(view).whole(), view, seed);
    }
}
