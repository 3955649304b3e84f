//! Siting in two dimensions, from the problem to its checked solution.

use crate::check::{self, Check, Others};
use crate::geometry::metric::Surface;
use crate::geometry::plane::{self, Point};
use crate::ground::Judge;
use crate::region::walls::{self, MAX_MEETINGS, Unfinished};
use crate::region::{Area, surface_of_polygons};
use crate::search::index::{Found, Index, Item};
use crate::search::obstacles::Obstacles;
use crate::search::terrain::Terrain;
use crate::search::turns::Turns;
use crate::search::zones::Zone;
use crate::search::{Outcome, search};
use crate::warning::Warning;
use crate::{Problem, Settings, Solution};
use geo::Polygon;
use ndarray::Array1;
use pcmp_model::Run;
use rayon::prelude::*;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::OnceLock;

/// A gap in the region is reported if it is thinner than this share of the radius that it limits.
const SLIVER: f64 = 1e-3;

/// A result of work on a map, which can also stand for the reason why there is none.
pub(crate) trait Answer {
    fn refusal(reason: Solution) -> Self;

    /// The solution that has the warnings.
    fn first(&mut self) -> &mut Solution;
}

impl Answer for Vec<Solution> {
    fn refusal(reason: Solution) -> Self {
        vec![reason]
    }

    fn first(&mut self) -> &mut Solution {
        &mut self[0]
    }
}

/// Does the `work` on the problem's whole region.
pub(crate) fn with_task<T: Answer>(
    problem: &Problem,
    run: &Run,
    work: impl FnOnce(Task) -> T,
) -> T {
    let area = problem.area();
    let Some(features) = Features::new(problem, area.surface, run) else {
        return T::refusal(Solution::without_point(run));
    };
    let polygons = problem.region.polygons().map(|entry| entry.1).collect();
    let mut answer = features.with_task(problem, area, polygons, run, work);
    answer.first().add_warnings(features.warnings(run));
    answer
}

/// Up to `count` places, each the best given those before it. There is at least one solution.
pub(crate) fn solve_in_turn(problem: &Problem, count: usize, gap: f64, run: &Run) -> Vec<Solution> {
    with_task(problem, run, |task| task.solve_in_turn(count, gap, run))
}

/// One solution for each feature. The first has the warnings about the obstacles.
pub(crate) fn solve_each(problem: &Problem, gap: f64, run: &Run) -> Vec<Solution> {
    let parts = problem.region.features();
    let surface = surface_of_polygons(problem);
    let Some(features) = Features::new(problem, surface, run) else {
        return vec![Solution::without_point(run); parts.len()];
    };
    let solve_part = |(k, part): (usize, &[Polygon])| {
        let control = run.remaining();
        let run = control.start();
        if run.interruption().is_some() {
            return vec![Solution::without_point(&run)];
        }
        let area = Area::of_polygons(problem, surface, part.iter().map(|polygon| (k, polygon)));
        features.with_task(problem, &area, part.iter().collect(), &run, |task| {
            task.solve_in_turn(1, gap, &run)
        })
    };
    let mut sites: Vec<Solution> =
        parts.into_par_iter().enumerate().flat_map_iter(solve_part).collect();
    if let Some(first) = sites.first_mut() {
        first.add_warnings(features.warnings(run));
    }
    sites
}

/// The obstacles and the rules, which all parts of a region share.
struct Features {
    obstacles: Obstacles,
    zones: Vec<Zone>,
}

impl Features {
    /// `None` if the run is interrupted.
    fn new(problem: &Problem, surface: Surface, run: &Run) -> Option<Self> {
        Some(Self {
            obstacles: Obstacles::new(&problem.obstacles, problem, surface, run)?,
            zones: Zone::all(problem, run)?,
        })
    }

    fn warnings(&self, run: &Run) -> Vec<Warning> {
        let of = |set: &Obstacles| {
            [set.warnings.clone(), walls::self_crossings(&set.solids, run)].concat()
        };
        let of_rules =
            self.zones.iter().enumerate().flat_map(|(k, zone)| {
                of(&zone.features).into_iter().map(move |own| own.of_rule(k))
            });
        of(&self.obstacles).into_iter().chain(of_rules).collect()
    }

    /// Does the `work` on an `area`, whose `polygons` are those given, if it has any.
    fn with_task<T: Answer>(
        &self,
        problem: &Problem,
        area: &Area,
        polygons: Vec<&Polygon>,
        run: &Run,
        work: impl FnOnce(Task) -> T,
    ) -> T {
        let mut answer = match walls_of(problem, area, run) {
            Ok(walls) => {
                let terrain =
                    Terrain { area, obstacles: &self.obstacles, walls: &walls, zones: &self.zones };
                work(Task { problem, terrain, polygons, others: Others::new(problem) })
            }
            Err(reason) => T::refusal(Solution::failed(&reason, run)),
        };
        if let Some(region) = area.polygons() {
            answer.first().add_warnings(
                [region.warnings.clone(), walls::self_crossings(region, run)].concat(),
            );
        }
        answer
    }
}

/// The boundary of the `area`, if the circle stays inside it.
fn walls_of(problem: &Problem, area: &Area, run: &Run) -> Result<Index, String> {
    const INTERRUPTED: &str = "interrupted";
    if area.polygons().is_some_and(|region| region.rings.is_empty()) {
        return Err("the region has no area".into());
    }
    let walls = match problem.is_inside.then(|| area.walls(run)) {
        None => Vec::new(),
        Some(Continue(walls)) => walls,
        Some(Break(Unfinished::Interrupted)) => return Err(INTERRUPTED.into()),
        Some(Break(Unfinished::TooManyMeetings)) => {
            return Err(format!("the region's edges meet in more than {MAX_MEETINGS} places"));
        }
    };
    let walls = walls.into_iter().map(|shape| Item { shape, factor: 1.0 }).collect();
    Index::new(area.surface, walls, run).ok_or(INTERRUPTED.into())
}

/// One region, with the places that have been found in it.
pub(crate) struct Task<'a> {
    problem: &'a Problem,
    pub(crate) terrain: Terrain<'a>,
    /// The region's polygons as given, if it has any.
    polygons: Vec<&'a Polygon>,
    others: Others,
}

impl Judge for Task<'_> {
    fn insert(&mut self, k: usize, x: &[f64]) {
        self.others.insert(k, [x[0], x[1]]);
    }

    fn remove(&mut self, k: usize, x: &[f64]) {
        self.others.remove(k, [x[0], x[1]]);
    }

    fn judge(&self, x: &[f64], run: &Run) -> Solution {
        let (x, area) = ([x[0], x[1]], self.terrain.area);
        let check = Check::new(self.problem, x);
        if !check.is_in_region(area, &self.polygons) {
            return Solution::failed("the place that was found lies outside the region", run);
        } else if !check.obeys_rules(&self.others) {
            return Solution::failed("the place that was found breaks a rule", run);
        }
        let at = area.surface.local(x);
        let wall = self.terrain.walls.nearest(area.surface.embed(at));
        let wall_distance = wall.map(|wall| match area.polygons() {
            Some(region) => check.wall_distance(region, &self.polygons, wall.value),
            None => wall.value,
        });
        let measured = check.measure(wall_distance, &self.others);
        let binding_wall = wall.filter(|_| measured.nearest.iter().any(|entry| entry.0.is_none()));
        let unit = area.surface.unit();
        let nearest = measured.nearest.iter().map(|&(k, length)| (k, length * unit)).collect();
        let objective = (measured.clearance * unit).powi(2);
        let mut site =
            Solution::new(Array1::from_iter(x), objective, measured.radius * unit, nearest, run);
        site.add_warnings(
            binding_wall.and_then(|wall| self.sliver(at, wall)).into_iter().collect(),
        );
        site
    }
}

impl Task<'_> {
    fn solve_in_turn(mut self, count: usize, gap: f64, run: &Run) -> Vec<Solution> {
        if count == 1 {
            let site =
                search(self.terrain, gap, run).map(|outcome| self.conclude(outcome, gap, run));
            return vec![site.unwrap_or_else(|| Solution::without_obstacles(run))];
        }
        let indexes: Vec<OnceLock<Index>> = (0..count).map(|_| OnceLock::new()).collect();
        let Some(mut turns) =
            Turns::new(self.terrain, self.problem.spacing, self.others.weight, gap, &indexes)
        else {
            return vec![Solution::without_obstacles(run)];
        };
        let mut sites = Vec::new();
        for k in 0..count {
            let outcome = (k == 0 || run.interruption().is_none()).then(|| turns.find(run));
            let site = outcome.map_or_else(
                || Solution::without_point(run),
                |outcome| self.conclude(outcome, gap, run),
            );
            let x = site.x().filter(|_| site.stop().is_none()).map(|x| [x[0], x[1]]);
            sites.push(site);
            let Some(x) = x else { break };
            self.others.insert(k, x);
            turns.add(self.terrain.area.surface.local(x), run);
        }
        sites
    }

    fn conclude(&self, outcome: Outcome, gap: f64, run: &Run) -> Solution {
        let surface = self.terrain.area.surface;
        let Some(best) = outcome.best else {
            let is_ruled_out = outcome.bound == f64::NEG_INFINITY && self.problem.has_rules();
            return if is_ruled_out {
                Solution::no_place(self.others.is_empty(), run)
            } else {
                Solution::without_point(run)
            };
        };
        let site = self.judge(&surface.reported(best), run);
        let Some(value) = site.objective() else { return site };
        let clearance = value.sqrt() / surface.unit();

        // Writing the place in the user's coordinates moves it by up to their spacing.
        let weight =
            |k: usize| self.problem.obstacles.get(k).map_or(self.others.weight, |own| own.weight);
        let factors = site.nearest().iter().filter_map(|entry| Some(1.0 / weight(entry.0?).sqrt()));
        let steepest = factors.reduce(f64::max).unwrap_or(1.0);
        let blur = outcome.blur + steepest * surface.length_of(surface.resolution(best));

        let objective = |clearance: f64| (clearance * surface.unit()).powi(2);
        let rounding = objective(clearance + blur) - objective(clearance);
        // Rounding counts as the default gap, so that a finer one is still reported as open. But
        // no gap is relative to a clearance that rounding cannot tell from zero.
        let share = if clearance > blur { Settings::default().gap } else { gap };
        // The search and the check each round the distance, and the place may be just outside the region.
        let error =
            blur + outcome.factor * (2.0 * outcome.rounding + check::tolerance(self.terrain.area));
        let explained = value - objective((clearance - error).max(0.0));
        site.with_bound(
            objective(outcome.bound),
            explained,
            value.max(2.0 * rounding / share),
            gap,
            outcome.n_cells,
        )
    }

    /// A warning if the region goes on just beyond the wall that limits the circle about `at`.
    fn sliver(&self, at: Point, wall: Found) -> Option<Warning> {
        let region = self.terrain.area.polygons()?;
        let surface = region.surface;
        let foot = wall.item.shape.nearest(surface.embed(at));
        let (from, to) = wall.item.shape.ends()?;
        let length = plane::length(plane::minus(to, from));
        let step = SLIVER * (wall.value / surface.length_of(1.0)).min(length);
        let middle = plane::between(from, to, 0.5);
        let beside = |step: f64| plane::plus(middle, step, plane::left_normal(from, to));
        (region.holds(beside(step)) && region.holds(beside(-step)))
            .then(|| Warning::sliver(surface.reported(foot)))
    }
}
