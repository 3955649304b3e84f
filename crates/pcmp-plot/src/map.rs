//! The map of a siting or coverage problem.

use crate::axes::{Axes, Point, Range, SIDE};
use crate::figure::{BLUE, INK, RED, Style, page};
use pcmp_site::geo::LineString;
use pcmp_site::{EARTH_RADIUS, Problem, Shape, Solution, Space};
use std::collections::BTreeSet;

const REGION: Style = Style::area("#f3f0e6");
const UNCOVERED: Style = Style::area("#f0c330");
const OUTLINE: Style = Style::line(INK, 1.2);
const DISC: Style = Style::area("#dbe8f3");
const SOLID: Style = Style { fill: "#9fc3dd", ..Style::line(BLUE, 1.2) };
const POINT: Style = Style { stroke: "none", ..Style::dot(BLUE, 2.0) };
const CIRCLE: Style = Style::line(RED, 1.5);
const SITE: Style = Style::dot(RED, 5.0);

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
        let (problem, rings) =
            (self.problem, self.problem.outline().iter().map(Vec::as_slice).collect::<Vec<_>>());
        let mut axes = self.axes();
        let middle = 0.5 * (axes.ranges[0].low + axes.ranges[0].high);
        let place = |at: &[f64]| {
            let turns = if problem.space() == Space::Sphere {
                ((middle - at[0]) / 360.0).round()
            } else {
                0.0
            };
            [at[0] + 360.0 * turns, at.get(1).copied().unwrap_or(0.0)]
        };
        let line =
            |line: &LineString| line.coords().map(|c| place(&[c.x, c.y])).collect::<Vec<Point>>();
        axes.rings(&rings, if self.has_discs { UNCOVERED } else { REGION });
        for obstacle in problem.obstacles().iter().filter(|_| self.has_discs).take(MAX_DISCS) {
            if let Shape::Point(at) = obstacle.shape() {
                axes.rings(&[&self.circle(place(at), obstacle.weight().sqrt())], DISC);
            }
        }
        // One dot for every few pixels keeps a million points small.
        let mut dotted = BTreeSet::new();
        for obstacle in problem.obstacles() {
            match obstacle.shape() {
                Shape::Point(at)
                    if dotted.insert(axes.pixel(place(at)).map(|pixel| (pixel / 3.0) as i32)) =>
                {
                    axes.dot(place(at), POINT)
                }
                Shape::Line(points) => axes.line(&line(points), Style::line(BLUE, 1.8)),
                Shape::Polygon(polygon) => {
                    let rings: Vec<Vec<Point>> = [polygon.exterior()]
                        .into_iter()
                        .chain(polygon.interiors())
                        .map(line)
                        .collect();
                    axes.rings(&rings.iter().map(Vec::as_slice).collect::<Vec<_>>(), SOLID);
                }
                _ => {}
            }
        }
        axes.rings(&rings, OUTLINE);
        for (x, radius) in self.sites.iter().filter_map(|site| site.x().zip(site.radius())) {
            axes.line(
                &if self.has_discs || x.len() > 2 {
                    Vec::new()
                } else {
                    self.circle(place(&x.to_vec()), radius)
                },
                CIRCLE,
            );
            axes.dot(place(&x.to_vec()), SITE);
        }
        for (index, label) in self.labels.iter().take(MAX_LABELS) {
            if let Some(Shape::Point(at)) =
                problem.obstacles().get(*index).map(|obstacle| obstacle.shape())
            {
                axes.label(place(at), label);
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
        page(
            &self.title,
            vec![axes.finish([0, 1].map(|k| self.names.get(k).map_or("", String::as_str)))],
            &legend,
        )
    }

    fn axes(&self) -> Axes {
        let mut seen: Vec<Point> = self.problem.outline().concat();
        if self.problem.dimension() != 2 {
            let points = self.problem.obstacles().iter().filter_map(|obstacle| {
                if let Shape::Point(at) = obstacle.shape() { Some(at.to_vec()) } else { None }
            });
            seen.extend(
                points
                    .chain(self.sites.iter().filter_map(|site| Some(site.x()?.to_vec())))
                    .map(|at| [at[0], at.get(1).copied().unwrap_or(0.0)]),
            );
        }
        let [x, y] = [0, 1].map(|k| Range::around(seen.iter().map(|at| at[k])));
        // A degree of longitude is shorter than one of latitude.
        let squeeze = if self.problem.space() == Space::Sphere {
            (0.5 * (y.low + y.high)).to_radians().cos().max(0.1)
        } else {
            1.0
        };
        let [x, y] = Range::squared([Range { low: x.low * squeeze, high: x.high * squeeze }, y]);
        Axes::new([Range { low: x.low / squeeze, high: x.high / squeeze }, y])
    }

    fn circle(&self, center: Point, radius: f64) -> Vec<Point> {
        let at = |(sin, cos): (f64, f64)| {
            if self.problem.space() == Space::Flat {
                return [center[0] + radius * sin, center[1] + radius * cos];
            }
            let ((sin_lat, cos_lat), (sin_arc, cos_arc)) =
                (center[1].to_radians().sin_cos(), (radius / EARTH_RADIUS).sin_cos());
            let height = (sin_lat * cos_arc + cos_lat * sin_arc * cos).clamp(-1.0, 1.0);
            [
                center[0]
                    + (sin * sin_arc * cos_lat).atan2(cos_arc - sin_lat * height).to_degrees(),
                height.asin().to_degrees(),
            ]
        };
        let steps = SIDE as u32 / 5;
        (0..=steps)
            .map(|k| at((std::f64::consts::TAU * f64::from(k) / f64::from(steps)).sin_cos()))
            .collect()
    }
}
