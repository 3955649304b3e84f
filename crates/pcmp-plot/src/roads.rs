//! A loaded road network, or the fall of its gap.

use crate::axes::{Axes, Point, Range, SIDE};
use crate::figure::{BLUE, INK, PURPLE, RED, Style, page};
use std::collections::BTreeMap;
use vip_traffic::Traffic;

/// The width of the busiest link, in pixels, among few links and among thousands.
const WIDEST: f64 = 9.0;
const WIDEST_IN_CROWD: f64 = 3.0;
const CROWD: usize = 1000;

/// Widths are multiples of this, so that a large network is a few paths.
const WIDTH_STEP: f64 = 0.25;

/// Up to this many nodes are drawn, with their numbers.
const MAX_LABELLED: usize = 50;

/// A degree of longitude is drawn at least this share of one of latitude, also at a pole.
const LEAST_SQUEEZE: f64 = 0.1;

/// A gap of 0 has no logarithm, and one below this is rounding.
const LEAST_GAP: f64 = 1e-16;

/// From each ratio of time to free time on, a link's colour and what it means.
const DELAYS: [(f64, &str, &str); 3] = [
    (0.0, BLUE, "delay under 25%"),
    (1.25, "#e69f00", "delay of 25 to 100%"),
    (2.0, RED, "delay over 100%"),
];
const UNUSED: Style = Style::line("#bbbbbb", 0.6);
const MARK: Style = Style::dot(PURPLE, 4.0);

/// Traffic on a map of its nodes. Each link is drawn on the right of its direction, as wide as its flow.
#[derive(Clone, Debug)]
pub struct RoadPicture<'a> {
    traffic: &'a Traffic,
    title: String,
    places: &'a [Point],
    has_degrees: bool,
    history: &'a [f64],
    marked: Vec<usize>,
}

impl<'a> RoadPicture<'a> {
    /// Give it [`places`](Self::places), or a [`history`](Self::history).
    pub fn new(traffic: &'a Traffic) -> Self {
        Self {
            traffic,
            title: String::new(),
            places: &[],
            has_degrees: false,
            history: &[],
            marked: Vec::new(),
        }
    }

    /// Sets the heading.
    pub fn title(self, title: &str) -> Self {
        Self { title: title.to_owned(), ..self }
    }

    /// The place of each of the network's nodes. Links at a node with NaN are left out.
    pub fn places(self, places: &'a [[f64; 2]]) -> Self {
        Self { places, ..self }
    }

    /// Whether the places are longitude and latitude. A degree of longitude is then drawn as short as it is at
    /// the middle latitude.
    pub fn in_degrees(self, has_degrees: bool) -> Self {
        Self { has_degrees, ..self }
    }

    /// The gap of each round, which is drawn if there are no places.
    pub fn history(self, history: &'a [f64]) -> Self {
        Self { history, ..self }
    }

    /// Marks the links that a design changes, by their positions.
    pub fn changed(self, marked: Vec<usize>) -> Self {
        Self { marked, ..self }
    }

    /// The SVG document.
    pub fn to_svg(&self) -> String {
        if self.places.is_empty() {
            let curve =
                (0..).zip(self.history).map(|(k, gap)| [f64::from(k), gap.max(LEAST_GAP).log10()]);
            let curves = [(curve.collect(), Style::line(RED, 1.8))];
            return page(
                &self.title,
                vec![crate::chart::steps(&curves, ["round", "log10 of the gap"])],
                &[],
            );
        }
        let ranges = [0, 1].map(|k| Range::around(self.places.iter().map(|place| place[k])));
        let mut axes = Axes::new(if self.has_degrees {
            true_to_scale(ranges)
        } else {
            Range::squared(ranges)
        });
        self.draw_links(&mut axes);
        if self.places.len() <= MAX_LABELLED {
            let network = self.traffic.problem().network();
            let nodes = network.nodes().iter().zip(self.places);
            for (number, &place) in nodes.filter(|(_, place)| is_known(place)) {
                axes.dot(place, Style::dot(INK, 4.0));
                axes.label(place, &network.node_name(*number));
            }
        }
        let busiest = match self.most_flow() {
            flow @ 10.0..1e9 => format!("flow of {flow:.0}"),
            flow => format!("flow of {flow:.1e}"),
        };
        let mut legend: Vec<(Style, &str)> = DELAYS
            .iter()
            .map(|&(_, colour, meaning)| (Style::line(colour, 3.0), meaning))
            .collect();
        legend.extend([(Style::line(INK, self.widest()), &busiest[..]), (UNUSED, "no flow")]);
        legend.extend((!self.marked.is_empty()).then_some((MARK, "toll or added capacity")));
        page(
            &self.title,
            vec![axes.finish(if self.has_degrees {
                ["longitude", "latitude"]
            } else {
                ["x", "y"]
            })],
            &legend,
        )
    }

    fn draw_links(&self, axes: &mut Axes) {
        let links = self.traffic.problem().network().links();
        let steps_per_flow = self.widest() / WIDTH_STEP / self.most_flow();
        let n_steps = |link: usize| (steps_per_flow * self.traffic.flows()[link]).ceil() as u32;
        let segment = |link: usize| self.segment(link, f64::from(n_steps(link)) * WIDTH_STEP, axes);

        // The most delayed come last, and so lie on top.
        let mut by_style: BTreeMap<(Option<usize>, u32), Vec<[Point; 2]>> = BTreeMap::new();
        for (k, link) in links.iter().enumerate() {
            let time = self.traffic.times()[k];
            let delay =
                DELAYS.iter().rposition(|class| time > class.0 * link.free_time).unwrap_or(0);
            let class = (n_steps(k) > 0).then_some(delay);
            by_style.entry((class, n_steps(k))).or_default().extend(segment(k));
        }
        let marked = self.marked.iter().filter(|&&link| link < links.len());
        let marks: Vec<[Point; 2]> = marked.filter_map(|&link| segment(link)).collect();

        for ((class, n_steps), segments) in by_style {
            let loaded =
                |class: usize| Style::line(DELAYS[class].1, f64::from(n_steps) * WIDTH_STEP);
            axes.segments(&segments, class.map_or(UNUSED, loaded));
        }
        for [from, to] in marks {
            axes.dot([0, 1].map(|k| from[k].midpoint(to[k])), MARK);
        }
    }

    /// The link's ends, moved to its right so that a line of this `width` clears the opposite link.
    fn segment(&self, link: usize, width: f64, axes: &Axes) -> Option<[Point; 2]> {
        let network = self.traffic.problem().network();
        let place = |number: u64| {
            self.places.get(network.nodes().binary_search(&number).ok()?).copied().filter(is_known)
        };
        let (from, to) = (place(network.links()[link].from)?, place(network.links()[link].to)?);
        let pixel = axes.ranges.map(|range| range.length() / SIDE);
        let [across, up] = [0, 1].map(|k| (to[k] - from[k]) / pixel[k]);
        let shift = 0.5 * (width + UNUSED.width) / across.hypot(up);
        let moved = |[x, y]: Point| [x + shift * up * pixel[0], y - shift * across * pixel[1]];
        shift.is_finite().then(|| [moved(from), moved(to)])
    }

    fn most_flow(&self) -> f64 {
        self.traffic.flows().iter().copied().fold(0.0, f64::max)
    }

    fn widest(&self) -> f64 {
        if self.traffic.flows().len() < CROWD { WIDEST } else { WIDEST_IN_CROWD }
    }
}

fn is_known(place: &Point) -> bool {
    place.iter().all(|coordinate| coordinate.is_finite())
}

/// Ranges of longitude and latitude that hold the given ones, and are equally long on the ground.
fn true_to_scale([longitudes, latitudes]: [Range; 2]) -> [Range; 2] {
    let squeeze = latitudes.low.midpoint(latitudes.high).to_radians().cos().max(LEAST_SQUEEZE);
    let side = latitudes.length().max(squeeze * longitudes.length());
    [(longitudes, side / squeeze), (latitudes, side)].map(|(range, length)| {
        let middle = range.low.midpoint(range.high);
        Range { low: middle - 0.5 * length, high: middle + 0.5 * length }
    })
}
