//! The picture of a variational inequality.

use crate::axes::{Axes, Point, Range, SIDE};
use crate::figure::{BLUE, DOMAIN, PATH, PURPLE, RED, Style, page};
use crate::slice::Slice;
use ndarray::{Array1, aview1};
use vip_model::Problem;

const INSIDE: Style = Style::area("#eef3f8");
const FIELD: Style = Style::line(BLUE, 0.9);
const SOLUTION: Style = Style::dot(RED, 5.5);

/// Arrows along each side, and an arrow's length in pixels.
const ARROWS: u32 = 21;
const ARROW_LENGTH: f64 = 15.0;

/// A residual of zero has no logarithm, and is drawn here.
const LEAST_RESIDUAL: f64 = 1e-16;

/// For two variables: the field `-F`, the domain, the search's path and the solutions. Otherwise
/// the residual's history.
#[derive(Clone, Debug)]
pub struct ViPicture<'a> {
    problem: &'a Problem,
    title: String,
    names: Vec<String>,
    path: Vec<Array1<f64>>,
    residuals: Vec<f64>,
    solutions: Vec<Array1<f64>>,
}

impl<'a> ViPicture<'a> {
    /// The picture of `problem` with its `solutions`.
    pub fn new(problem: &'a Problem, solutions: Vec<Array1<f64>>) -> Self {
        Self {
            problem,
            title: String::new(),
            names: Vec::new(),
            path: Vec::new(),
            residuals: Vec::new(),
            solutions,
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

    /// Adds the iterates, which are drawn for two variables.
    pub fn path(self, path: Vec<Array1<f64>>) -> Self {
        Self { path, ..self }
    }

    /// Adds the iterates' residuals, which are drawn otherwise.
    pub fn residuals(self, residuals: Vec<f64>) -> Self {
        Self { residuals, ..self }
    }

    /// The SVG document.
    pub fn to_svg(&self) -> String {
        if self.problem.dimension() != 2 {
            let curve = (0..)
                .zip(&self.residuals)
                .map(|(k, residual)| [f64::from(k), residual.max(LEAST_RESIDUAL).log10()]);
            let chart = crate::chart::steps(
                &[(curve.collect(), Style::line(RED, 1.8))],
                ["iteration", "log10 of the residual"],
            );
            return page(&self.title, vec![chart], &[]);
        }
        let origin = Array1::zeros(2);
        let slice = Slice { through: origin.view(), variables: [0, 1] };
        let mut axes = Axes::new(Range::squared([0, 1].map(|j| self.range(j))));
        let domain = slice.domain(self.problem.domain(), &axes);
        axes.rings(&[&domain], INSIDE);
        self.draw_field(&mut axes);
        axes.rings(&[&domain], DOMAIN);
        let path: Vec<Point> = self.path.iter().map(|x| slice.project(x.view())).collect();
        axes.line(&path, PATH);
        path.iter().for_each(|&point| axes.dot(point, Style::dot(PURPLE, 2.5)));
        self.solutions.iter().for_each(|x| axes.dot(slice.project(x.view()), SOLUTION));
        let name = |j: usize| self.names.get(j).cloned().unwrap_or_else(|| format!("x{}", j + 1));
        let mut legend =
            vec![(DOMAIN, "domain"), (FIELD, "direction of -F"), (SOLUTION, "solutions")];
        legend.extend((!path.is_empty()).then_some((PATH, "the search's path")));
        page(&self.title, vec![axes.finish([&name(0), &name(1)])], &legend)
    }

    /// The domain's extent where it ends, and otherwise some way past the solutions.
    fn range(&self, j: usize) -> Range {
        let seen =
            self.solutions.iter().chain(self.path.first()).chain(self.path.last()).map(|x| x[j]);
        let far = 1.0 + seen.clone().fold(0.0, |far, x| x.abs().max(far));
        let end = |sign: f64| {
            let target = Array1::from_shape_fn(2, |k| if k == j { 1e4 * sign * far } else { 0.0 });
            self.problem
                .project(target.view())
                .map(|x| x[j])
                .filter(|end| end.abs() < 1e3 * far)
                .unwrap_or(sign * 1.3 * far)
        };
        Range::around(seen.chain([end(-1.0), end(1.0)]))
    }

    fn draw_field(&self, axes: &mut Axes) {
        let units = axes.ranges.map(|range| range.length() / SIDE);
        for cell in (0..ARROWS * ARROWS).map(|k| [k % ARROWS, k / ARROWS]) {
            let at = [0, 1].map(|k| {
                axes.ranges[k].low
                    + axes.ranges[k].length() * (f64::from(cell[k]) + 0.5) / f64::from(ARROWS)
            });
            let Some(value) = self.problem.value(aview1(&at)) else { continue };
            let [dx, dy] = [0, 1].map(|k| -value[k] / units[k]);
            let size = ARROW_LENGTH / dx.hypot(dy);
            let point = |along: f64, across: f64| {
                [
                    at[0] + units[0] * size * (along * dx - across * dy),
                    at[1] + units[1] * size * (along * dy + across * dx),
                ]
            };
            axes.line(
                &[
                    point(-0.5, 0.0),
                    point(0.5, 0.0),
                    point(0.2, 0.18),
                    point(0.5, 0.0),
                    point(0.2, -0.18),
                ],
                FIELD,
            );
        }
    }
}
