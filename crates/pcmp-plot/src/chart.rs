//! Curves of values over time or iterations.

use crate::axes::{Axes, Point, Range};
use crate::figure::Style;
use svg::node::element::Group;

/// Each curve keeps its value until its next point. Points that are not finite are left out.
pub(crate) fn steps(curves: &[(Vec<Point>, Style)], names: [&str; 2]) -> Group {
    let all =
        |k: usize| curves.iter().flat_map(move |curve| curve.0.iter().map(move |point| point[k]));
    let mut axes = Axes::new([Range::around(all(0).chain([0.0])), Range::around(all(1))]);
    for (points, style) in curves {
        let known: Vec<Point> =
            points.iter().copied().filter(|point| point[1].is_finite()).collect();
        let corners = known.windows(2).flat_map(|pair| [pair[0], [pair[1][0], pair[0][1]]]);
        axes.line(&corners.chain(known.last().copied()).collect::<Vec<_>>(), *style);
        known.last().into_iter().for_each(|&last| axes.dot(last, Style::dot(style.stroke, 3.0)));
    }
    axes.finish(names)
}
