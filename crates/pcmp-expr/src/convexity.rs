//! Proofs that an expression is convex on a box: by its composition, and by the ranges of its Hessian.

use crate::Tape;
use crate::expression::{Binary, Unary};
use crate::shape::{Composition, Shape};
use crate::steps::Step;
use pcmp_model::linalg::Sparse;
use pcmp_model::pcmp_check::Function;
use pcmp_model::{FLAT_CURVATURE, Interval};
use std::collections::BTreeMap;

/// The range and the shape of each step of a tape, on one box.
pub(crate) struct Analysis {
    pub(crate) ranges: Vec<Interval>,
    pub(crate) shapes: Vec<Shape>,
}

impl Tape {
    /// Whether `sign` times the first expression is proved to be convex on the box `x`, where it is defined.
    /// The box holds the `point`, and variables whose range is that point's value are constants.
    ///
    /// ```
    /// use pcmp_expr::{Scope, Tape};
    /// use pcmp_model::Interval;
    ///
    /// let scope = Scope::new(["x", "y"])?;
    /// let tape = Tape::new(&scope, &[scope.parse("exp(x + y) + x^2 - x*y + y^2 + y^3")?])?;
    /// let from = |lower| [Interval::new(lower, f64::INFINITY); 2];
    /// assert!(tape.is_convex(1.0, &from(0.0), &[1.0, 1.0]));
    /// assert!(!tape.is_convex(1.0, &from(-9.0), &[1.0, 1.0]));
    /// # Ok::<(), pcmp_expr::Error>(())
    /// ```
    pub fn is_convex(&self, sign: f64, x: &[Interval], point: &[f64]) -> bool {
        self.is_convex_by(&self.analyze(x, point), sign, x)
    }

    /// What is known of each step on the box `x`, which holds the `point`.
    pub(crate) fn analyze(&self, x: &[Interval], point: &[f64]) -> Analysis {
        let ranges = self.forward(x);
        let values = self.forward(&point.iter().copied().map(Interval::point).collect::<Vec<_>>());
        let shapes = Composition { tape: self, ranges: &ranges, values: &values }.shapes();
        Analysis { ranges, shapes }
    }

    pub(crate) fn is_convex_by(&self, analysis: &Analysis, sign: f64, x: &[Interval]) -> bool {
        let Analysis { ranges, shapes } = analysis;
        let terms = self.terms(sign, shapes, ranges);
        let is_convex = |&(k, weight): &(u32, Interval)| {
            shapes[k as usize].bends(i8::from(weight.lower >= 0.0) - i8::from(weight.upper < 0.0))
        };
        if terms.iter().all(is_convex) {
            return true;
        }
        // Quadratic terms stay, since their curvature may be needed to outweigh that of the others.
        let is_needed =
            |term: &&(u32, Interval)| shapes[term.0 as usize].degree == 2 || !is_convex(term);
        let (roots, weights): (Vec<u32>, Vec<Interval>) =
            terms.iter().filter(is_needed).copied().unzip();
        let is_whole = roots.len() == terms.len();
        has_semidefinite_hessian(self, &[Interval::point(sign)], x)
            || (!is_whole
                && self
                    .with_outputs(roots)
                    .is_ok_and(|rest| has_semidefinite_hessian(&rest, &weights, x)))
    }

    /// The nonlinear steps of which `sign` times the first expression is a weighted sum, with their weights.
    fn terms(&self, sign: f64, shapes: &[Shape], ranges: &[Interval]) -> Vec<(u32, Interval)> {
        let mut open = BTreeMap::from([(self.first_root(), Interval::point(sign))]);
        let mut terms = Vec::new();
        while let Some((k, weight)) = open.pop_last() {
            let is_constant = |k: u32| shapes[k as usize].degree == 0;
            let range = |k: u32| ranges[k as usize];
            let parts = match self.steps[k as usize] {
                _ if shapes[k as usize].degree <= 1 => continue,
                Step::Unary(Unary::Negate, a) => vec![(a, -weight)],
                Step::Binary(Binary::Add, a, b) => vec![(a, weight), (b, weight)],
                Step::Binary(Binary::Subtract, a, b) => vec![(a, weight), (b, -weight)],
                Step::Binary(Binary::Multiply, a, b) if is_constant(a) => {
                    vec![(b, weight * range(a))]
                }
                Step::Binary(Binary::Multiply, a, b) if is_constant(b) => {
                    vec![(a, weight * range(b))]
                }
                Step::Binary(Binary::Divide, a, b) if is_constant(b) => {
                    vec![(a, weight / range(b))]
                }
                _ => {
                    terms.extend((weight != Interval::ZERO).then_some((k, weight)));
                    continue;
                }
            };
            for (part, weight) in parts {
                open.entry(part).and_modify(|sum| *sum = *sum + weight).or_insert(weight);
            }
        }
        terms
    }
}

/// Whether every matrix within the ranges of the weighted Hessian is positive semidefinite, in the variables
/// that are not constant.
///
/// Scaled to a diagonal of ones, such a matrix exceeds the midpoints' by at least minus the radii's row
/// sums, by Gershgorin's theorem.
fn has_semidefinite_hessian(tape: &Tape, weights: &[Interval], x: &[Interval]) -> bool {
    if !tape.value_ranges(x).iter().all(|range| range.is_continuous) {
        return false;
    }
    let Some(entries) = tape.second_derivative_ranges(x, weights) else { return false };
    let mut hessian: BTreeMap<(usize, usize), Interval> = BTreeMap::new();
    let varies = |j: usize| x[j].as_point().is_none();
    for (i, j, range) in entries.into_iter().filter(|entry| varies(entry.0) && varies(entry.1)) {
        hessian.entry((i, j)).and_modify(|sum| *sum = *sum + range).or_insert(range);
    }
    let diagonal = |j: usize| hessian.get(&(j, j)).map_or(0.0, |range| range.lower);
    let mut scaled = Sparse::new(1);
    for (&(i, j), range) in hessian.iter().filter(|entry| entry.1.magnitude() != 0.0) {
        let size = diagonal(i).sqrt() * diagonal(j).sqrt();
        if i == j && range.lower >= 0.0 {
            scaled.add(i, i, 1.0);
        } else if size > 0.0 && range.is_finite() {
            let (middle, radius) = (range.middle() / size, 0.5 * range.width() / size);
            for (a, b) in [(i, j), (j, i)] {
                scaled.add(a, b, 0.5 * middle);
                scaled.add(a, a, -0.5 * radius);
            }
        } else {
            return false;
        }
    }
    scaled.has_eigenvalues_above(FLAT_CURVATURE)
}
