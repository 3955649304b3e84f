//! Siting in two dimensions, from the problem to its checked solution.

use crate::check::{self, Check};
use crate::geometry::metric::Surface;
use crate::geometry::plane::{self, Point};
use crate::region::walls::{self, MAX_MEETINGS, Unfinished};
use crate::region::{Area, surface_of_polygons};
use crate::search::index::{Found, Index, Item, Query};
use crate::search::obstacles::Obstacles;
use crate::search::{Outcome, search};
use crate::warning::Warning;
use crate::{Problem, Settings, Solution};
use geo::Polygon;
use ndarray::Array1;
use pcmp_model::Run;
use rayon::prelude::*;
use std::ops::ControlFlow::{Break, Continue};

/// A gap in the region is reported if it is thinner than this share of the radius that it limits.
const SLIVER: f64 = 1e-3;

pub(crate) fn solve(problem: &Problem, gap: f64, run: &Run) -> Solution {
    let area = problem.area();
    let Some(obstacles) = Obstacles::new(problem, area.surface, run) else {
        return Solution::without_point(run);
    };
    let polygons: Vec<&Polygon> = problem.region.polygons().map(|entry| entry.1).collect();
    let site = Task { problem, area, polygons, obstacles: &obstacles, gap }.solve(run);
    site.with_warnings(obstacle_warnings(obstacles, run))
}

/// One solution for each feature. The first has the warnings about the obstacles.
pub(crate) fn solve_each(problem: &Problem, gap: f64, run: &Run) -> Vec<Solution> {
    let features = problem.region.features();
    let surface = surface_of_polygons(problem);
    let Some(obstacles) = Obstacles::new(problem, surface, run) else {
        return vec![Solution::without_point(run); features.len()];
    };
    let solve_feature = |(k, feature): (usize, &[Polygon])| {
        let control = run.remaining();
        let run = control.start();
        if run.interruption().is_some() {
            return Solution::without_point(&run);
        }
        let area = Area::of_polygons(problem, surface, feature.iter().map(|polygon| (k, polygon)));
        let polygons = feature.iter().collect();
        Task { problem, area: &area, polygons, obstacles: &obstacles, gap }.solve(&run)
    };
    let mut sites: Vec<Solution> =
        features.into_par_iter().enumerate().map(solve_feature).collect();
    if let Some(first) = sites.first_mut() {
        *first = first.clone().with_warnings(obstacle_warnings(obstacles, run));
    }
    sites
}

fn obstacle_warnings(obstacles: Obstacles, run: &Run) -> Vec<Warning> {
    [obstacles.warnings, walls::self_crossings(&obstacles.solids, run)].concat()
}

/// The search of one region.
struct Task<'a> {
    problem: &'a Problem,
    area: &'a Area,
    /// The region's polygons as given, if it has any.
    polygons: Vec<&'a Polygon>,
    obstacles: &'a Obstacles,
    gap: f64,
}

impl Task<'_> {
    fn solve(&self, run: &Run) -> Solution {
        let site = self.search(run);
        match self.area.polygons() {
            Some(region) => site
                .with_warnings(region.warnings.clone())
                .with_warnings(walls::self_crossings(region, run)),
            None => site,
        }
    }

    fn search(&self, run: &Run) -> Solution {
        if self.area.polygons().is_some_and(|region| region.rings.is_empty()) {
            return Solution::failed("the region has no area", run);
        }
        let walls = match self.problem.is_inside.then(|| self.area.walls(run)) {
            None => Vec::new(),
            Some(Continue(walls)) => walls,
            Some(Break(Unfinished::Interrupted)) => return Solution::without_point(run),
            Some(Break(Unfinished::TooManyMeetings)) => {
                let reason = format!("the region's edges meet in more than {MAX_MEETINGS} places");
                return Solution::failed(&reason, run);
            }
        };
        let walls = walls.into_iter().map(|shape| Item { shape, factor: 1.0 }).collect();
        let Some(walls) = Index::new(self.area.surface, walls, run) else {
            return Solution::without_point(run);
        };
        match search(self.area, self.obstacles, &walls, self.gap, run) {
            Some(outcome) => self.conclude(outcome, &walls, run),
            None => Solution::without_obstacles(run),
        }
    }

    fn conclude(&self, outcome: Outcome, walls: &Index, run: &Run) -> Solution {
        let surface = self.area.surface;
        let Some(best) = outcome.best else { return Solution::without_point(run) };
        let x = surface.reported(best);
        let check = Check::new(self.problem, x);
        if !check.is_in_region(self.area, &self.polygons) {
            return Solution::failed("the place that was found lies outside the region", run);
        }
        let at = surface.local(x);
        let wall = nearest_wall(surface, walls, at);
        let measured = check.measure(wall.map(|wall| match self.area.polygons() {
            Some(region) => check.wall_distance(region, &self.polygons, wall.value),
            None => wall.value,
        }));
        let binding_wall = wall.filter(|_| measured.nearest.iter().any(|entry| entry.0.is_none()));
        let sliver = binding_wall.and_then(|wall| self.sliver(at, wall));

        // Writing the place in the user's coordinates moves it by up to their spacing.
        let obstacles = measured.nearest.iter().filter_map(|entry| entry.0);
        let factors = obstacles.map(|k| 1.0 / self.problem.obstacles[k].weight.sqrt());
        let steepest = factors.reduce(f64::max).unwrap_or(1.0);
        let blur = outcome.blur + steepest * surface.length_of(surface.resolution(best));

        let objective = |clearance: f64| (clearance * surface.unit()).powi(2);
        let value = objective(measured.clearance);
        let rounding = objective(measured.clearance + blur) - value;
        // Rounding counts as the default gap, so that a finer one is still reported as open. But
        // no gap is relative to a clearance that rounding cannot tell from zero.
        let share = if measured.clearance > blur { Settings::default().gap } else { self.gap };
        // The search and the check each round the distance, and the place may be just outside the region.
        let error = blur + outcome.factor * (2.0 * outcome.rounding + check::tolerance(self.area));
        let explained = value - objective((measured.clearance - error).max(0.0));
        let nearest = measured.nearest.iter().map(|&(k, length)| (k, length * surface.unit()));
        let radius = measured.radius * surface.unit();
        Solution::new(Array1::from_iter(x), value, radius, nearest.collect(), run)
            .with_bound(
                objective(outcome.bound),
                explained,
                value.max(2.0 * rounding / share),
                self.gap,
                outcome.n_cells,
            )
            .with_warnings(sliver.into_iter().collect())
    }

    /// A warning if the region goes on just beyond the wall that limits the circle about `at`.
    fn sliver(&self, at: Point, wall: Found) -> Option<Warning> {
        let region = self.area.polygons()?;
        let surface = self.area.surface;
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

fn nearest_wall(surface: Surface, walls: &Index, at: Point) -> Option<Found<'_>> {
    let query = Query { p: surface.embed(at), reach: 0.0, enough: f64::NEG_INFINITY };
    let mut nearest = query.measure(walls.items().first()?);
    walls.improve(query, &mut nearest);
    Some(nearest)
}
