//! The map of a siting or coverage problem.

use crate::axes::{Axes, Point, Range, SIDE};
use crate::figure::{BLUE, INK, RED, Style, UNCOVERED, shortened_page};
use crate::globe;
use pcmp_site::{Problem, Shape, Solution, Space};
use std::collections::BTreeSet;

const REGION: Style = Style::area("#f3f0e6");
const OUTLINE: Style = Style::line(INK, 1.2);
const FINE_OUTLINE: Style = Style::line(INK, 0.4);
const DISC: Style = Style::area("#dbe8f3");
const SOLID: Style = Style::area("#9fc3dd");
const LINE: Style = Style::line(BLUE, 1.5);
const POINT: Style = Style { stroke: "none", ..Style::dot(BLUE, 2.0) };
const CIRCLE: Style = Style::line(RED, 1.5);
const SITE: Style = Style::dot(RED, 5.0);
const FINE_CIRCLE: Style = Style::line(RED, 0.8);
const FINE_SITE: Style = Style { stroke: "none", ..Style::dot(RED, 1.2) };

/// With more sites or rings than this, finer strokes keep them apart.
const CROWD: usize = 20;

/// One dot for every few pixels keeps a million points small.
const PIXELS_PER_DOT: f64 = 3.0;

const CIRCLE_STEPS: u32 = 92;
const MAX_DISCS: usize = 20_000;
const MAX_LABELS: usize = 8;

/// The region, the obstacles, and each site with its empty circle. Beyond two dimensions it shows
/// the first two coordinates.
#[derive(Clone, Debug)]
pub struct MapPicture<'a> {
    problem: &'a Problem,
    sites: &'a [Solution],
    title: String,
    names: Vec<String>,
    labels: Vec<(usize, String)>,
    has_discs: bool,
}

impl<'a> MapPicture<'a> {
    /// The map of `problem` with its `sites`.
    pub fn new(problem: &'a Problem, sites: &'a [Solution]) -> Self {
        Self {
            problem,
            sites,
            title: String::new(),
            names: Vec::new(),
            labels: Vec::new(),
            has_discs: false,
        }
    }

    /// Sets the title.
    pub fn title(self, title: &str) -> Self {
        Self { title: title.to_owned(), ..self }
    }

    /// Names the coordinates.
    pub fn names(self, names: &[String]) -> Self {
        Self { names: names.to_vec(), ..self }
    }

    /// Names some obstacles, by their positions.
    pub fn labels(self, labels: Vec<(usize, String)>) -> Self {
        Self { labels, ..self }
    }

    /// Draws each point as a disc whose squared radius is its weight, for coverage.
    pub fn with_discs(self) -> Self {
        Self { has_discs: true, ..self }
    }

    /// The SVG document.
    pub fn to_svg(&self) -> String {
        let problem = self.problem;
        let mut map = Map { axes: self.axes(), is_sphere: problem.space() == Space::Sphere };
        for polygon in problem.outline_by_polygon() {
            map.fill(polygon, if self.has_discs { UNCOVERED } else { REGION });
        }
        for obstacle in problem.obstacles().iter().filter(|_| self.has_discs).take(MAX_DISCS) {
            if let Shape::Point(at) = obstacle.shape() {
                map.disc(first_two(at), obstacle.weight().sqrt());
            }
        }
        self.draw_obstacles(&mut map);
        for ring in problem.outline() {
            map.boundary(
                ring,
                if problem.outline().len() > CROWD { FINE_OUTLINE } else { OUTLINE },
            );
        }
        let (circle, dot) =
            if self.sites.len() > CROWD { (FINE_CIRCLE, FINE_SITE) } else { (CIRCLE, SITE) };
        for (x, radius) in self.sites.iter().filter_map(|site| site.x().zip(site.radius())) {
            let center = first_two(&x.to_vec());
            if !self.has_discs && x.len() <= 2 {
                map.line(&map.circle(center, radius), circle);
            }
            map.axes.dot(map.place(center), dot);
        }
        for (index, label) in self.labels.iter().take(MAX_LABELS) {
            if let Some(Shape::Point(at)) =
                problem.obstacles().get(*index).map(|obstacle| obstacle.shape())
            {
                map.axes.label(map.place(first_two(at)), label);
            }
        }
        let legend = match self.has_discs {
            true => vec![
                (OUTLINE, "region"),
                (DISC, "covered"),
                (UNCOVERED, "uncovered"),
                (SITE, "worst covered point"),
            ],
            false => vec![
                (OUTLINE, "region"),
                (POINT, "obstacles"),
                (SITE, "farthest place"),
                (CIRCLE, "its empty circle"),
            ],
        };
        let is_drawn =
            |entry: &(Style, &str)| entry.1 != "obstacles" || !problem.obstacles().is_empty();
        let legend: Vec<_> = legend.into_iter().filter(is_drawn).collect();
        let saved = SIDE - map.axes.size[1];
        let names = [0, 1].map(|k| self.names.get(k).map_or("", String::as_str));
        shortened_page(&self.title, vec![map.axes.finish(names)], &legend, saved)
    }

    fn draw_obstacles(&self, map: &mut Map) {
        let mut dotted = BTreeSet::new();
        for obstacle in self.problem.obstacles() {
            let paths = self.problem.paths(obstacle);
            match obstacle.shape() {
                Shape::Point(at) => {
                    let at = map.place(first_two(at));
                    if dotted
                        .insert(map.axes.pixel(at).map(|pixel| (pixel / PIXELS_PER_DOT) as i32))
                    {
                        map.axes.dot(at, POINT);
                    }
                }
                Shape::Polygon(_) => {
                    map.fill(&paths, SOLID);
                    paths.iter().for_each(|ring| map.boundary(ring, LINE));
                }
                _ => paths.iter().for_each(|line| map.line(line, LINE)),
            }
        }
    }

    fn axes(&self) -> Axes {
        if self.problem.space() == Space::Sphere {
            let (ranges, size) = globe::window(self.problem.outline());
            return Axes::sized(ranges, size);
        }
        let mut seen: Vec<Point> = self.problem.outline().concat();
        if self.problem.dimension() != 2 {
            for obstacle in self.problem.obstacles() {
                if let Shape::Point(at) = obstacle.shape() {
                    seen.push(first_two(at));
                }
            }
            seen.extend(self.sites.iter().filter_map(|site| Some(first_two(&site.x()?.to_vec()))));
        }
        Axes::new(Range::squared([0, 1].map(|k| Range::around(seen.iter().map(|at| at[k])))))
    }
}

fn first_two(at: &[f64]) -> Point {
    [at[0], at.get(1).copied().unwrap_or(0.0)]
}

/// Axes on which, for the sphere, a shape shows in every turn of the globe that they reach.
struct Map {
    axes: Axes,
    is_sphere: bool,
}

impl Map {
    /// The point in the turn nearest to the middle.
    fn place(&self, [x, y]: Point) -> Point {
        let Range { low, high } = self.axes.ranges[0];
        let turns = if self.is_sphere { ((low.midpoint(high) - x) / 360.0).round() } else { 0.0 };
        [x + 360.0 * turns, y]
    }

    fn copies(&self, path: &[Point]) -> Vec<Vec<Point>> {
        if self.is_sphere { globe::copies(path, self.axes.ranges[0]) } else { vec![path.to_vec()] }
    }

    fn line(&mut self, path: &[Point], style: Style) {
        for copy in self.copies(path).into_iter().filter(|copy| copy.len() > 1) {
            self.axes.line(&copy, style);
        }
    }

    fn boundary(&mut self, ring: &[Point], style: Style) {
        match self.is_sphere {
            true => globe::boundary(ring).for_each(|part| self.line(part, style)),
            false => self.line(ring, style),
        }
    }

    fn fill(&mut self, rings: &[Vec<Point>], style: Style) {
        let copies: Vec<Vec<Point>> = rings.iter().flat_map(|ring| self.copies(ring)).collect();
        self.axes.rings(&copies.iter().map(Vec::as_slice).collect::<Vec<_>>(), style);
    }

    fn circle(&self, center: Point, radius: f64) -> Vec<Point> {
        if self.is_sphere {
            return globe::circle(center, radius);
        }
        let angles = (0..=CIRCLE_STEPS)
            .map(|k| std::f64::consts::TAU * f64::from(k) / f64::from(CIRCLE_STEPS));
        angles
            .map(|angle| [center[0] + radius * angle.sin(), center[1] + radius * angle.cos()])
            .collect()
    }

    fn disc(&mut self, center: Point, radius: f64) {
        let rings = if self.is_sphere {
            globe::disc(center, radius)
        } else {
            vec![self.circle(center, radius)]
        };
        self.fill(&rings, DISC);
    }
}
