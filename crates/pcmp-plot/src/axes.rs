//! One panel: a frame with ticks, and shapes in the data's coordinates.

use crate::figure::{INK, Style, round, text};
use std::fmt::Write;
use svg::Node;
use svg::node::element::{Group, SVG};

/// The side of the square in which the data is drawn, and its place in the panel.
pub(crate) const SIDE: f64 = 460.0;
const LEFT: f64 = 80.0;
const TOP: f64 = 8.0;

pub(crate) type Point = [f64; 2];

/// A stretch of one axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Range {
    /// The finite `values` with a margin, and never of zero length.
    pub(crate) fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let (low, high) = finite
            .fold(None, |ends, v| Some(ends.map_or((v, v), |(a, b)| (v.min(a), v.max(b)))))
            .unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin =
            if high - low > 1e-12 * size { 0.06 * (high - low) } else { 0.1 * size.max(1e-9) };
        Self { low: low - margin, high: high + margin }
    }

    pub(crate) fn length(self) -> f64 {
        self.high - self.low
    }

    /// Widens the shorter of two ranges, so that circles stay round, unless their lengths are too
    /// far apart to be in the same unit.
    pub(crate) fn squared(ranges: [Self; 2]) -> [Self; 2] {
        let longest = ranges[0].length().max(ranges[1].length());
        ranges.map(|range| {
            let extra = if longest < 10.0 * range.length() {
                0.5 * (longest - range.length())
            } else {
                0.0
            };
            Self { low: range.low - extra, high: range.high + extra }
        })
    }

    /// Round values within the range, with their labels.
    fn ticks(self) -> Vec<(f64, String)> {
        let power = 10f64.powf((self.length() / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|k| k * power)
            .into_iter()
            .find(|step| self.length() / step <= 7.0)
            .unwrap_or(10.0 * power);
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        let size = self.low.abs().max(self.high.abs());
        let digits = (size.log10().floor() - step.log10().floor()).max(0.0) as usize;
        let label = |value: f64| match (1e-4..1e8).contains(&size) {
            true => format!("{value:.decimals$}"),
            false => format!("{value:.digits$e}"),
        };
        let values = (0..8).map(|k| ((self.low / step).ceil() + f64::from(k)) * step + 0.0);
        values.filter(|&value| value <= self.high).map(|value| (value, label(value))).collect()
    }
}

pub(crate) struct Axes {
    pub(crate) ranges: [Range; 2],
    /// The frame's width and height.
    pub(crate) size: Point,
    /// A nested viewport, which clips what leaves the frame.
    content: SVG,
}

impl Axes {
    pub(crate) fn new(ranges: [Range; 2]) -> Self {
        Self::sized(ranges, [SIDE; 2])
    }

    /// A frame of at most the usual size.
    pub(crate) fn sized(ranges: [Range; 2], size: Point) -> Self {
        let content =
            SVG::new().set("x", LEFT).set("y", TOP).set("width", size[0]).set("height", size[1]);
        Self { ranges, size, content }
    }

    pub(crate) fn pixel(&self, point: Point) -> Point {
        let share = |k: usize| {
            ((point[k] - self.ranges[k].low) / self.ranges[k].length()).clamp(-100.0, 100.0)
        };
        [self.size[0] * share(0), self.size[1] * (1.0 - share(1))]
    }

    fn outline(&self, points: &[Point], data: &mut String) {
        let finite = points.iter().filter(|point| point.iter().all(|c| c.is_finite()));
        let mut pixels: Vec<Point> = finite.map(|&point| self.pixel(point).map(round)).collect();
        pixels.dedup();
        for (k, [x, y]) in pixels.into_iter().enumerate() {
            let _ = write!(data, "{}{x} {y}", if k == 0 { 'M' } else { 'L' });
        }
    }

    pub(crate) fn line(&mut self, points: &[Point], style: Style) {
        let mut data = String::new();
        self.outline(points, &mut data);
        self.add_path(data, style);
    }

    /// Many separate lines as one shape.
    pub(crate) fn segments(&mut self, segments: &[[Point; 2]], style: Style) {
        let mut data = String::new();
        segments.iter().for_each(|ends| self.outline(ends, &mut data));
        self.add_path(data, style);
    }

    /// One shape of closed rings; those inside others are holes.
    pub(crate) fn rings(&mut self, rings: &[&[Point]], style: Style) {
        let mut data = String::new();
        for ring in rings.iter().filter(|ring| !ring.is_empty()) {
            self.outline(ring, &mut data);
            data.push('Z');
        }
        self.add_path(data, style);
    }

    fn add_path(&mut self, data: String, style: Style) {
        if !data.is_empty() {
            self.content.append(style.path(data));
        }
    }

    pub(crate) fn dot(&mut self, point: Point, style: Style) {
        self.content.append(style.circle(self.pixel(point)));
    }

    pub(crate) fn label(&mut self, point: Point, content: &str) {
        let [x, y] = self.pixel(point);
        let (shift, anchor) = if x > 0.8 * self.size[0] { (-7.0, "end") } else { (7.0, "start") };
        self.content.append(text(content, [x + shift, y - 6.0], anchor));
    }

    /// The corners of a rectangle just outside the frame, so that its own sides do not show.
    pub(crate) fn corners(&self) -> Vec<Point> {
        let [x, y] = self.ranges.map(|range| Range::around([range.low, range.high]));
        vec![[x.low, y.low], [x.high, y.low], [x.high, y.high], [x.low, y.high]]
    }

    pub(crate) fn finish(self, names: [&str; 2]) -> Group {
        let [width, height] = self.size;
        let bottom = TOP + height;
        let mut marks = format!("M{LEFT} {TOP}h{width}v{height}h-{width}z");
        let mut group = Group::new();
        for (value, label) in self.ranges[0].ticks() {
            let x = round(LEFT + self.pixel([value, 0.0])[0]);
            let _ = write!(marks, "M{x} {bottom}v4");
            group.append(text(&label, [x, bottom + 17.0], "middle").set("font-size", 11));
        }
        for (value, label) in self.ranges[1].ticks() {
            let y = round(TOP + self.pixel([0.0, value])[1]);
            let _ = write!(marks, "M{LEFT} {y}h-4");
            group.append(text(&label, [LEFT - 6.0, y + 4.0], "end").set("font-size", 11));
        }
        let upright =
            text(names[1], [-TOP - 0.5 * height, 16.0], "middle").set("transform", "rotate(-90)");
        (group.add(self.content).add(Style::line(INK, 0.6).path(marks)))
            .add(text(names[0], [LEFT + 0.5 * width, bottom + 36.0], "middle"))
            .add(upright)
    }
}
