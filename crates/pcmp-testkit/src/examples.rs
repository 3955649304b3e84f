//! Examples 4.1 to 4.9 of Fortin and Tsevendorj, INRIA RR-4062 (2000).

use crate::{Form, Spec};

/// Example 4.1 peaks at (-13/12, 17/6), where its first three pieces meet.
const CIRCLES_OPTIMUM: f64 = 1709.0 / 144.0;

/// Example 4.2's optimum, as Gurobi 14 and SCIP 10 prove it.
const ELLIPSES_OPTIMUM: f64 = 1.224_059_83;

/// One of the report's examples.
#[derive(Clone, Debug)]
pub struct Example {
    /// Its number in the report.
    pub name: &'static str,
    /// The problem.
    pub spec: Spec,
    /// Its optimum, to 1e-8.
    pub optimum: f64,
}

/// All nine, in the order of the report's tables.
pub fn report_examples() -> Vec<Example> {
    let example = |name, spec, optimum| Example { name, spec, optimum };
    vec![
        example("4.1", circles(5, None), CIRCLES_OPTIMUM),
        example("4.3", circles(6, None), CIRCLES_OPTIMUM),
        example("4.4", circles(4, None), CIRCLES_OPTIMUM),
        example("4.2", ellipses(5, None), ELLIPSES_OPTIMUM),
        example("4.5", ellipses(4, None), ELLIPSES_OPTIMUM),
        example("4.6", circles(5, Some(2.0)), CIRCLES_OPTIMUM + 4.0),
        example("4.7", circles(5, Some(4.0)), CIRCLES_OPTIMUM + 16.0),
        example("4.8", ellipses(5, Some(2.0)), ELLIPSES_OPTIMUM + 4.0),
        example("4.9", ellipses(5, Some(4.0)), ELLIPSES_OPTIMUM + 16.0),
    ]
}

/// The first `count` circles; with `top`, a third variable from -2 to there adds its square.
fn circles(count: usize, top: Option<f64>) -> Spec {
    let n = 2 + usize::from(top.is_some());
    let circles = [
        [0., -4., 36.],
        [-8., 3., 36.],
        [0., 8., 16.],
        [8., 3., 53.],
        [10., -10., 4.],
        [-5., -4., 1.],
    ];
    let pieces =
        circles[..count].iter().map(|&[x, y, level]| Form::sphere(&[x, y, 0.][..n], 1., -level));
    Spec::boxed(pieces.collect(), &[-4., -6., -2.][..n], &[10., 8., top.unwrap_or(0.)][..n])
        .with_row(&[1., -1., 0.][..n], 10.)
}

fn ellipses(count: usize, top: Option<f64>) -> Spec {
    let n = 2 + usize::from(top.is_some());
    let ellipses = [
        ([0., -2., 0.], [1., 1., 1.], 9.),
        ([-3., 0., 0.], [9., 4., 1.], 36.),
        ([-1., 4., 0.], [1., 1., 1.], 4.),
        ([3., 4., 0.], [1. / 9., 1. / 36., 1.], 1.),
        ([5., -5., 0.], [1., 1., 1.], 1.),
    ];
    let pieces =
        ellipses[..count].iter().map(|(c, w, level)| Form::ellipsoid(&c[..n], &w[..n], -level));
    Spec::boxed(pieces.collect(), &[-2., -3., -2.][..n], &[5., 4., top.unwrap_or(0.)][..n])
}
