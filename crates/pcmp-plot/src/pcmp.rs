//! The picture of a piecewise convex maximization problem at its best point.

use crate::axes::{Axes, Point, Range};
use crate::figure::{BLUE, DOMAIN, GREEN, INK, PATH, PURPLE, RED, Style, UNCOVERED, page};
use crate::slice::Slice;
use ndarray::Array1;
use pcmp_model::scaled::{Bounds, Halfspace};
use pcmp_model::{Piece, Problem};
use svg::node::element::Group;

const COVERED: Style = Style::area("#e3edf5");
const KEPT_OUT: Style = Style::area("#b9b9b9");
const LEVEL: Style = Style::line("#6b9dc2", 0.8);
const ACTIVE: Style = Style::line(BLUE, 1.6);
const CUT: Style = Style::line("#999999", 0.5).dashed();
const GRAPH: Style = Style::line(GREEN, 1.3);
const BEST: Style = Style::dot(RED, 5.5);
const BEST_CURVE: Style = Style::line(RED, 1.8);
const BOUND_CURVE: Style = Style::line(INK, 1.4).dashed();

/// Of more pieces than this, those lowest at the best point are drawn.
const MAX_LEVEL_SETS: usize = 20_000;

/// A piece this close to the objective is drawn as active, as the result lists it.
const ACTIVE_SHARE: f64 = 1e-7;

fn fill(polygons: &[Vec<Point>], style: Style, axes: &mut Axes) {
    axes.rings(&polygons.iter().map(Vec::as_slice).collect::<Vec<_>>(), style);
}

/// For two variables, the domain with the level sets at the best value, and the search over them.
/// For more, a slice through the best point, beside the best value and the bound over time.
#[derive(Clone, Debug)]
pub struct PcmpPicture<'a> {
    problem: &'a Problem,
    best: Array1<f64>,
    view: Bounds,
    title: String,
    names: Vec<String>,
    path: Vec<Array1<f64>>,
    cuts: Vec<Halfspace>,
    vertices: Vec<(usize, Array1<f64>)>,
    edges: Vec<(usize, usize)>,
    history: Vec<[f64; 3]>,
}

impl<'a> PcmpPicture<'a> {
    /// The picture about the point `best`, showing the finite box `view`. All points and cuts are
    /// in the user's units, with one entry for each variable.
    pub fn new(problem: &'a Problem, best: Array1<f64>, view: Bounds) -> Self {
        Self {
            problem,
            best,
            view,
            title: String::new(),
            names: Vec::new(),
            path: Vec::new(),
            cuts: Vec::new(),
            vertices: Vec::new(),
            edges: Vec::new(),
            history: Vec::new(),
        }
    }

    /// Sets the title.
    pub fn title(self, title: &str) -> Self {
        Self { title: title.to_owned(), ..self }
    }

    /// Names the variables.
    pub fn names(self, names: &[String]) -> Self {
        Self { names: names.to_vec(), ..self }
    }

    /// Adds the points that the search went through.
    pub fn path(self, path: Vec<Array1<f64>>) -> Self {
        Self { path, ..self }
    }

    /// Adds the cuts of an outer approximation.
    pub fn cuts(self, cuts: Vec<Halfspace>) -> Self {
        Self { cuts, ..self }
    }

    /// Adds the intersection graph: pieces with a point of their level set, and pairs of pieces.
    pub fn graph(self, vertices: Vec<(usize, Array1<f64>)>, edges: Vec<(usize, usize)>) -> Self {
        Self { vertices, edges, ..self }
    }

    /// Adds `[seconds, best, bound]` samples, with NaN for what was not known.
    pub fn history(self, history: Vec<[f64; 3]>) -> Self {
        Self { history, ..self }
    }

    /// The SVG document.
    pub fn to_svg(&self) -> String {
        let mut legend = Vec::new();
        let first =
            if self.best.len() == 1 { self.profile(&mut legend) } else { self.map(&mut legend) };
        let mut panels = vec![first];
        if self.best.len() != 2 {
            let curve =
                |k: usize| self.history.iter().map(|sample| [sample[0], sample[k]]).collect();
            let curves = [(curve(1), BEST_CURVE), (curve(2), BOUND_CURVE)];
            panels.push(crate::chart::steps(&curves, ["seconds", "objective"]));
            legend.push((BEST_CURVE, "best value"));
            legend.extend(
                self.history
                    .iter()
                    .any(|sample| sample[2].is_finite())
                    .then_some((BOUND_CURVE, "proved bound")),
            );
        }
        page(&self.title, panels, &legend)
    }

    fn name(&self, j: usize) -> String {
        self.names.get(j).cloned().unwrap_or_else(|| format!("x{}", j + 1))
    }

    fn range(&self, j: usize) -> Range {
        Range::around([self.view.lower[j], self.view.upper[j], self.best[j]])
    }

    /// The graph of `F`, for one variable.
    fn profile(&self, legend: &mut Vec<(Style, &str)>) -> Group {
        let at = |x: f64| [x, self.problem.value(ndarray::aview1(&[x]))];
        let curve: Vec<Point> = (0..=900)
            .map(|k| {
                at(self.view.lower[0]
                    + (self.view.upper[0] - self.view.lower[0]) * f64::from(k) / 900.0)
            })
            .collect();
        let mut axes =
            Axes::new([self.range(0), Range::around(curve.iter().map(|point| point[1]))]);
        axes.line(&curve, ACTIVE);
        axes.dot(at(self.best[0]), BEST);
        legend.extend([(ACTIVE, "least piece"), (BEST, "best point")]);
        axes.finish([&self.name(0), "least piece"])
    }

    /// The two variables of the slice: first those that are off their bounds, and fixed ones last.
    fn sliced_variables(&self) -> [usize; 2] {
        let (lower, upper) = (self.problem.domain().lower(), self.problem.domain().upper());
        let mut order: Vec<usize> = (0..self.best.len()).collect();
        order.sort_by_key(|&j| {
            (lower[j] == upper[j], self.best[j] == lower[j] || self.best[j] == upper[j])
        });
        [order[0].min(order[1]), order[0].max(order[1])]
    }

    fn map(&self, legend: &mut Vec<(Style, &str)>) -> Group {
        let slice = Slice { through: self.best.view(), variables: self.sliced_variables() };
        let mut axes = Axes::new(Range::squared(slice.variables.map(|j| self.range(j))));
        let domain = slice.domain(self.problem.domain(), &axes);
        axes.rings(&[&domain], UNCOVERED);
        self.draw_level_sets(&slice, &mut axes);
        let constraints: Vec<&Piece> = self.problem.nonconvex_constraints().iter().collect();
        if !constraints.is_empty() {
            fill(&slice.sampled(&constraints, |excess| excess > 0.0, &axes), KEPT_OUT, &mut axes);
            legend.push((KEPT_OUT, "kept out"));
        }
        axes.rings(&[&domain], DOMAIN);
        legend.extend([
            (DOMAIN, "domain"),
            (COVERED, "below the best value"),
            (UNCOVERED, "uncovered"),
        ]);
        legend.extend([(ACTIVE, "active level sets"), (LEVEL, "other level sets")]);
        if self.best.len() == 2 {
            self.draw_search(&slice, &domain, &mut axes, legend);
        }
        axes.dot(slice.project(self.best.view()), BEST);
        legend.push((BEST, "best point"));
        let [across, up] = slice.variables.map(|j| self.name(j));
        let note =
            if self.best.len() > 2 { "  (the other variables as at the best point)" } else { "" };
        axes.finish([&format!("{across}{note}"), &up])
    }

    fn draw_level_sets(&self, slice: &Slice, axes: &mut Axes) {
        let mut pieces: Vec<_> =
            self.problem.pieces().iter().map(|f| (f.value(self.best.view()), f)).collect();
        pieces.sort_by(|a, b| a.0.total_cmp(&b.0));
        pieces.truncate(MAX_LEVEL_SETS);
        let level = pieces[0].0;
        let others: Vec<&Piece> =
            pieces.extract_if(.., |own| !own.1.is_convex()).map(|own| own.1).collect();
        fill(&slice.sampled(&others, |value| value <= level, axes), COVERED, axes);
        let sets: Vec<Vec<Point>> =
            pieces.iter().map(|(_, f)| slice.level_set(axes.corners(), f, level, axes)).collect();
        sets.iter().for_each(|set| axes.rings(&[set], COVERED));
        for (set, (value, _)) in sets.iter().zip(&pieces).rev() {
            axes.rings(
                &[set],
                if value - level <= ACTIVE_SHARE * level.abs() { ACTIVE } else { LEVEL },
            );
        }
    }

    fn draw_search(
        &self,
        slice: &Slice,
        domain: &[Point],
        axes: &mut Axes,
        legend: &mut Vec<(Style, &str)>,
    ) {
        let mut left = domain.to_vec();
        for cut in &self.cuts {
            left = slice.below(&left, cut.normal.view(), cut.offset, axes);
            axes.rings(&[&left], CUT);
        }
        let place = |i: usize| {
            self.vertices
                .iter()
                .find(|vertex| vertex.0 == i)
                .map(|vertex| slice.project(vertex.1.view()))
        };
        for &(i, j) in &self.edges {
            axes.line(&[i, j].into_iter().filter_map(place).collect::<Vec<_>>(), GRAPH);
        }
        for (i, at) in &self.vertices {
            axes.dot(slice.project(at.view()), Style::dot(GREEN, 4.0));
            axes.label(slice.project(at.view()), &format!("f{}", i + 1));
        }
        let path: Vec<Point> =
            self.path.iter().chain([&self.best]).map(|x| slice.project(x.view())).collect();
        axes.line(&path, PATH);
        path.iter().for_each(|&point| axes.dot(point, Style::dot(PURPLE, 3.0)));
        let drawn = [
            (self.cuts.len(), CUT, "cuts"),
            (self.vertices.len(), GRAPH, "intersection graph"),
            (self.path.len(), PATH, "the search's path"),
        ];
        legend
            .extend(drawn.into_iter().filter(|entry| entry.0 > 0).map(|entry| (entry.1, entry.2)));
    }
}
