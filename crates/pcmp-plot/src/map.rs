//! The map of a siting or coverage problem.

use crate::axes::{Axes, Point, Range, SIDE};
use crate::figure::{BLUE, INK, RED, Style, UNCOVERED, shortened_page};
use crate::globe;
use pcmp_site::{Obstacle, Problem, Shape, Solution, Space};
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
const BARRED: Style = Style::area("#d4d4d4");
const ATTRACTING: &str = "#3d7d44";
const REPELLING: &str = "#7b4a9e";
const CANDIDATE: Style = Style { stroke: INK, ..Style::dot("white", 2.5) };

/// With more sites or rings than this, finer strokes keep them apart.
const CROWD: usize = 20;

/// One dot for every few pixels keeps a million points small.
const PIXELS_PER_DOT: f64 = 3.0;

const CIRCLE_STEPS: u32 = 92;
const MAX_DISCS: usize = 20_000;
const MAX_LABELS: usize = 8;

/// The region, the obstacles, the rules, and each site with its empty circle. Beyond two dimensions it shows the first two
/// coordinates: sites as a projection, and coverage as a slice through the worst covered point.
#[derive(Clone, Debug)]
pub struct MapPicture<'a> {
    problem: &'a Problem,
    sites: &'a [Solution],
    title: String,
    names: Vec<String>,
    labels: Vec<(usize, String)>,
    has_discs: bool,
    is_together: bool,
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
            is_together: false,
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

    /// Draws the sites as one layout, with circles that touch where two are nearest.
    pub fn together(self) -> Self {
        Self { is_together: true, ..self }
    }

    /// The SVG document.
    pub fn to_svg(&self) -> String {
        let problem = self.problem;
        let units = problem.units().map_or([1.0; 2], |units| first_two(&units));
        let mut map = Map { axes: self.axes(), is_sphere: problem.space() == Space::Sphere, units };
        let is_flat = problem.dimension() <= 2;
        let frame: Vec<Vec<Point>> = self.frame().into_iter().collect();
        let outline = if is_flat { problem.outline() } else { &frame };
        let polygons = if is_flat { problem.outline_by_polygon() } else { vec![outline] };
        for polygon in polygons {
            map.fill(polygon, if self.has_discs { UNCOVERED } else { REGION });
        }
        let mut legend = vec![(OUTLINE, if is_flat { "region" } else { "region's box" })];
        if self.has_discs {
            self.draw_discs(&mut map);
            legend.extend([(DISC, "covered"), (UNCOVERED, "uncovered")]);
        }
        if !problem.rules().is_empty() && problem.dimension() == 2 {
            self.draw_barred(&mut map);
            legend.push((BARRED, "barred by rules"));
        }
        for rule in problem.rules() {
            let (colour, name) = if rule.attracts() {
                (ATTRACTING, "stay near")
            } else {
                (REPELLING, "keep out or away")
            };
            let styles =
                [Style { stroke: "none", ..Style::dot(colour, 2.5) }, Style::line(colour, 1.5)];
            self.draw_features(&mut map, rule.features(), styles, None);
            legend.extend(legend.iter().all(|entry| entry.1 != name).then_some((styles[1], name)));
        }
        self.draw_features(&mut map, problem.obstacles(), [POINT, LINE], Some(SOLID));
        legend.extend(
            (!problem.obstacles().is_empty() && !self.has_discs).then_some((POINT, "obstacles")),
        );
        if let Some(candidates) = problem.candidates() {
            self.draw_features(&mut map, candidates, [CANDIDATE, LINE], None);
            legend.push((CANDIDATE, "candidates"));
        }
        for ring in outline {
            map.boundary(ring, if outline.len() > CROWD { FINE_OUTLINE } else { OUTLINE });
        }
        legend.extend(self.draw_sites(&mut map));
        for (index, label) in self.labels.iter().take(MAX_LABELS) {
            if let Some(Shape::Point(at)) =
                problem.obstacles().get(*index).map(|obstacle| obstacle.shape())
            {
                map.axes.label(map.place(first_two(at)), label);
            }
        }
        let saved = SIDE - map.axes.size[1];
        let names = [0, 1].map(|k| self.names.get(k).map_or("", String::as_str));
        let title = match (is_flat, self.has_discs) {
            (true, _) => self.title.clone(),
            (false, true) => format!("{}: a slice through the worst point", self.title),
            (false, false) => format!("{}: a projection", self.title),
        };
        shortened_page(&title, vec![map.axes.finish(names)], &legend, saved)
    }

    /// The first two sides of the box around a region of three or more dimensions.
    fn frame(&self) -> Option<Vec<Point>> {
        let extent = (self.problem.dimension() > 2).then(|| self.problem.extent())?;
        let ends = [&extent.lower, &extent.upper];
        Some(
            [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
                .map(|(i, j)| [ends[i][0], ends[j][1]])
                .to_vec(),
        )
    }

    /// Each ball where it meets the plane of the first two coordinates through the first site.
    fn draw_discs(&self, map: &mut Map) {
        let through = self.sites.first().and_then(Solution::x).map_or(Vec::new(), |x| x.to_vec());
        for obstacle in self.problem.obstacles().iter().take(MAX_DISCS) {
            if let Shape::Point(at) = obstacle.shape() {
                let height: f64 =
                    at.iter().zip(&through).skip(2).map(|(a, b)| (a - b).powi(2)).sum();
                if obstacle.weight() > height {
                    map.disc(first_two(at), (obstacle.weight() - height).sqrt());
                }
            }
        }
    }

    /// Shades the pixels that the rules bar, as one rectangle for each run of them in a row.
    fn draw_barred(&self, map: &mut Map) {
        let [n_columns, n_rows] = map.axes.size.map(|side| side as usize);
        let at = |column: f64, row: f64| {
            let [across, up] = map.axes.ranges;
            let between = |range: Range, share: f64| range.low + share * (range.high - range.low);
            [between(across, column / n_columns as f64), between(up, row / n_rows as f64)]
        };
        let middles: Vec<Point> = (0..n_columns * n_rows)
            .map(|k| at((k % n_columns) as f64 + 0.5, (k / n_columns) as f64 + 0.5))
            .collect();
        let mut rectangles = Vec::new();
        for (row, allowed) in self.problem.allows(&middles).chunks(n_columns.max(1)).enumerate() {
            let (mut left, [bottom, top]) = (0.0, [row as f64, row as f64 + 1.0]);
            for run in allowed.chunk_by(|a, b| a == b) {
                let right = left + run.len() as f64;
                rectangles.extend(
                    (!run[0]).then(|| {
                        [at(left, bottom), at(right, bottom), at(right, top), at(left, top)]
                    }),
                );
                left = right;
            }
        }
        map.axes.rings(&rectangles.iter().map(|corners| &corners[..]).collect::<Vec<_>>(), BARRED);
    }

    /// Returns the entries of the legend.
    fn draw_sites(&self, map: &mut Map) -> Vec<(Style, &'static str)> {
        let (circle, dot) =
            if self.sites.len() > CROWD { (FINE_CIRCLE, FINE_SITE) } else { (CIRCLE, SITE) };
        let Some(least) = self.sites.iter().filter_map(Solution::radius).reduce(f64::min) else {
            return Vec::new();
        };
        let half = self.is_together.then(|| 0.5 * self.problem.spacing().unwrap_or(least));
        let has_circles = !self.has_discs && self.problem.dimension() <= 2;
        for (x, radius) in self.sites.iter().filter_map(|site| site.x().zip(site.radius())) {
            let center = first_two(&x.to_vec());
            if has_circles {
                map.line(&map.circle(center, half.unwrap_or(radius)), circle);
            }
            map.axes.dot(map.place(center), dot);
        }
        let names = match (self.is_together, self.problem.spacing()) {
            _ if self.has_discs => ["worst covered point", ""],
            (false, _) => ["farthest place", "its empty circle"],
            (true, None) => ["places", "half the radius"],
            (true, Some(_)) => ["places", "half the spacing"],
        };
        [(SITE, names[0])].into_iter().chain(has_circles.then_some((CIRCLE, names[1]))).collect()
    }

    /// Polygons are filled with the style `solid`, if there is one.
    fn draw_features(
        &self,
        map: &mut Map,
        features: &[Obstacle],
        [point, line]: [Style; 2],
        solid: Option<Style>,
    ) {
        let mut dotted = BTreeSet::new();
        for feature in features {
            let paths = self.problem.paths(feature);
            match feature.shape() {
                Shape::Point(at) => {
                    let at = map.place(first_two(at));
                    if dotted
                        .insert(map.axes.pixel(at).map(|pixel| (pixel / PIXELS_PER_DOT) as i32))
                    {
                        map.axes.dot(at, point);
                    }
                }
                Shape::Polygon(_) => {
                    solid.into_iter().for_each(|style| map.fill(&paths, style));
                    paths.iter().for_each(|ring| map.boundary(ring, line));
                }
                _ => paths.iter().for_each(|path| map.line(path, line)),
            }
        }
    }

    fn axes(&self) -> Axes {
        if self.problem.space() == Space::Sphere {
            let (ranges, size) = globe::window(self.problem.outline());
            return Axes::sized(ranges, size);
        }
        let mut seen: Vec<Point> = self.problem.outline().concat();
        seen.extend(self.frame().into_iter().flatten());
        if self.problem.dimension() != 2 {
            for obstacle in self.problem.obstacles() {
                if let Shape::Point(at) = obstacle.shape() {
                    seen.push(first_two(at));
                }
            }
            seen.extend(self.sites.iter().filter_map(|site| Some(first_two(&site.x()?.to_vec()))));
        }
        let ranges = [0, 1].map(|k| Range::around(seen.iter().map(|at| at[k])));
        Axes::new(if self.problem.units().is_some() { ranges } else { Range::squared(ranges) })
    }
}

fn first_two(at: &[f64]) -> Point {
    [at[0], at.get(1).copied().unwrap_or(0.0)]
}

/// Axes on which, for the sphere, a shape shows in every turn of the globe that they reach.
struct Map {
    axes: Axes,
    is_sphere: bool,
    /// The length of a radius of 1 along each axis.
    units: Point,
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
            .map(|angle| {
                [
                    center[0] + self.units[0] * radius * angle.sin(),
                    center[1] + self.units[1] * radius * angle.cos(),
                ]
            })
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
