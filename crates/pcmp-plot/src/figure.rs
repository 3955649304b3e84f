//! The page: a title, panels side by side, and a legend.

use svg::Document;
use svg::node::element::{Circle, Group, Path, Rectangle, Text};

pub(crate) const PANEL_WIDTH: f64 = 560.0;
const PANEL_HEIGHT: f64 = 520.0;
const TITLE_HEIGHT: f64 = 36.0;
const LEGEND_ROW: f64 = 20.0;
const LEGEND_COLUMN: f64 = 175.0;
const LABEL_LENGTH: usize = 70;

/// How one kind of thing is drawn. The colours stay apart for colour-blind readers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    pub(crate) fill: &'static str,
    pub(crate) stroke: &'static str,
    pub(crate) width: f64,
    pub(crate) dashes: &'static str,
    /// The radius of a dot, or 0 for lines and areas.
    pub(crate) radius: f64,
}

impl Style {
    pub(crate) const fn line(stroke: &'static str, width: f64) -> Self {
        Self { fill: "none", stroke, width, dashes: "none", radius: 0.0 }
    }

    pub(crate) const fn area(fill: &'static str) -> Self {
        Self { fill, ..Self::line("none", 0.0) }
    }

    pub(crate) const fn dot(fill: &'static str, radius: f64) -> Self {
        Self { fill, radius, ..Self::line("white", 1.0) }
    }

    pub(crate) const fn dashed(self) -> Self {
        Self { dashes: "5 3", ..self }
    }

    pub(crate) fn path(self, data: String) -> Path {
        let path = Path::new().set("d", data).set("fill", self.fill).set("fill-rule", "evenodd");
        path.set("stroke", self.stroke)
            .set("stroke-width", self.width)
            .set("stroke-dasharray", self.dashes)
    }

    pub(crate) fn circle(self, [x, y]: [f64; 2]) -> Circle {
        let circle = Circle::new().set("cx", round(x)).set("cy", round(y)).set("r", self.radius);
        circle.set("fill", self.fill).set("stroke", self.stroke).set("stroke-width", self.width)
    }
}

pub(crate) const INK: &str = "#222222";
pub(crate) const BLUE: &str = "#0072b2";
pub(crate) const GREEN: &str = "#009e73";
pub(crate) const PURPLE: &str = "#cc79a7";

pub(crate) const DOMAIN: Style = Style::line(INK, 1.6);
pub(crate) const PATH: Style = Style::line(PURPLE, 1.8);
pub(crate) const UNCOVERED: Style = Style::area("#f0c330");
pub(crate) const RED: &str = "#d55e00";

pub(crate) fn round(pixels: f64) -> f64 {
    (pixels * 10.0).round() / 10.0
}

/// Text as text: the `svg` crate escapes markup, and XML has no place for control characters.
pub(crate) fn text(content: &str, [x, y]: [f64; 2], anchor: &str) -> Text {
    let is_allowed = |c: &char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
    let content: String = content.chars().filter(is_allowed).take(LABEL_LENGTH).collect();
    Text::new(content).set("x", round(x)).set("y", round(y)).set("text-anchor", anchor)
}

pub(crate) fn page(title: &str, panels: Vec<Group>, legend: &[(Style, &str)]) -> String {
    shortened_page(title, panels, legend, 0.0)
}

/// A page for panels whose frames are lower than usual by `saved` pixels.
pub(crate) fn shortened_page(
    title: &str,
    panels: Vec<Group>,
    legend: &[(Style, &str)],
    saved: f64,
) -> String {
    let width = PANEL_WIDTH * panels.len() as f64;
    let per_row = (width / LEGEND_COLUMN) as usize;
    let top = TITLE_HEIGHT + PANEL_HEIGHT - saved;
    let height = top + LEGEND_ROW * legend.len().div_ceil(per_row) as f64 + 10.0;
    let mut document = Document::new()
        .set("viewBox", (0, 0, width, height))
        .set("width", width)
        .set("height", height)
        .set("font-family", "sans-serif")
        .set("font-size", 12)
        .add(Rectangle::new().set("width", width).set("height", height).set("fill", "white"))
        .add(text(title, [0.5 * width, 24.0], "middle").set("font-size", 15));
    for (k, panel) in panels.into_iter().enumerate() {
        document = document.add(
            panel.set("transform", format!("translate({} {TITLE_HEIGHT})", k as f64 * PANEL_WIDTH)),
        );
    }
    for (k, &(style, label)) in legend.iter().enumerate() {
        let (x, y) = (
            30.0 + LEGEND_COLUMN * (k % per_row) as f64,
            top + 10.0 + LEGEND_ROW * (k / per_row) as f64,
        );
        document = match (style.radius > 0.0, style.fill) {
            (true, _) => document.add(style.circle([x + 10.0, y])),
            (false, "none") => document.add(style.path(format!("M{x} {y}h20"))),
            (false, _) => document.add(style.path(format!("M{x} {}h20v12h-20z", y - 6.0))),
        };
        document = document.add(text(label, [x + 26.0, y + 4.0], "start"));
    }
    document.to_string()
}
