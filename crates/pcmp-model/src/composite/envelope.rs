//! Ranges and planes of a composite function on a box of its forms.
//!
//! The planes are McCormick's (1976). Each node has a line above it and one below it, in terms of its arguments. Lines
//! are substituted into each other from the function's value down to the forms.

use super::{Composite, Node, Operation, Range, product};

/// The relative error of an elementary function's value, with room to spare.
pub(super) const VALUE_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The affine function `constant + Σ weights[k] * u_k` of the forms `u`.
#[derive(Clone, Debug)]
pub struct Plane {
    /// It may be infinite or NaN. The plane then says nothing.
    pub constant: f64,
    /// One for each form.
    pub weights: Vec<f64>,
    /// By how much rounding may have moved it.
    pub margin: f64,
}

/// What is known of each node on one box. A pair of entries is for below and above the node.
#[derive(Clone, Debug)]
pub struct Envelope<'a> {
    pub(super) composite: &'a Composite,
    pub(super) ranges: Vec<Range>,
    /// The values of the node's two planes at the point where they were taken.
    pub(super) estimates: Vec<[f64; 2]>,
    /// Each node's lines: an intercept, and a slope for each argument.
    pub(super) intercepts: Vec<[f64; 2]>,
    pub(super) slopes: [Vec<f64>; 2],
    /// Each node's weight in the last plane.
    pub(super) adjoints: Vec<f64>,
}

impl<'a> Envelope<'a> {
    /// Room for the estimates of `composite`.
    pub fn new(composite: &'a Composite) -> Self {
        let n_nodes = composite.nodes.len();
        Self {
            composite,
            ranges: vec![(0.0, 0.0); n_nodes],
            estimates: vec![[0.0; 2]; n_nodes],
            intercepts: vec![[0.0; 2]; n_nodes],
            slopes: [vec![0.0; composite.n_edges], vec![0.0; composite.n_edges]],
            adjoints: vec![0.0; n_nodes],
        }
    }

    /// Moves to the box on which form `k` has the range `form_range(k)`. It returns a range that holds the function's
    /// values there.
    pub fn enclose(&mut self, form_range: impl Fn(usize) -> Range) -> Range {
        for (position, node) in self.composite.nodes.iter().enumerate() {
            let (lower, upper) = match node.operation {
                Operation::Form(k) => form_range(k),
                _ => self.range_of(node),
            };
            // Infinities that cancel leave NaN, which `max` and `min` pass over.
            self.ranges[position] = (lower.max(f64::NEG_INFINITY), upper.min(f64::INFINITY));
        }
        self.ranges[self.ranges.len() - 1]
    }

    /// The range of form `k`.
    pub fn form_range(&self, k: usize) -> Range {
        self.ranges[self.composite.form_nodes[k]]
    }

    fn range_of(&self, node: &Node) -> Range {
        let range = |i: usize| self.ranges[node.arguments[i]];
        let count = node.arguments.len() as f64;
        let ends = || (node.value(|i| range(i).0), node.value(|i| range(i).1));
        match &node.operation {
            Operation::Form(_) | Operation::Max => ends(),
            Operation::Apply(atom) => widened(atom.range(range(0)), 0.0),
            Operation::LogSumExp => widened(ends(), count * VALUE_ROUNDING),
            Operation::Sum(weights) => {
                let (mut sum, mut size) = ((0.0, 0.0), (0.0, 0.0));
                for (i, &weight) in weights.iter().enumerate() {
                    let (lower, upper) = scaled(range(i), weight);
                    sum = (sum.0 + lower, sum.1 + upper);
                    size = (size.0 + lower.abs(), size.1 + upper.abs());
                }
                let share = (count + 2.0) * f64::EPSILON;
                (sum.0 - share * size.0, sum.1 + share * size.1)
            }
            Operation::Product => {
                let (first, second) = (scaled(range(0), range(1).0), scaled(range(0), range(1).1));
                widened((first.0.min(second.0), first.1.max(second.1)), 0.0)
            }
        }
    }

    /// A plane above `sign` times the function on the box, once its margin is added. Of the possible planes, it is one
    /// that is low where the forms have the values `at`.
    pub fn plane(&mut self, sign: f64, at: &[f64]) -> Plane {
        let Composite { nodes, form_nodes, .. } = self.composite;
        for (position, node) in nodes.iter().enumerate() {
            let (lower, upper) = self.ranges[position];
            self.estimates[position] = match node.operation {
                Operation::Form(k) => [at[k]; 2],
                _ => [0, 1].map(|side| self.set_line(position, side)),
            }
            .map(|estimate| estimate.max(lower).min(upper));
        }
        self.adjoints.fill(0.0);
        self.adjoints[nodes.len() - 1] = sign;
        let (mut constant, mut size, mut underflow) = (0.0, 0.0, 0.0);
        for (position, node) in nodes.iter().enumerate().rev() {
            let adjoint = self.adjoints[position];
            if adjoint == 0.0 || node.arguments.is_empty() {
                continue;
            }
            let side = usize::from(adjoint > 0.0);
            constant += adjoint * self.intercepts[position][side];
            size += adjoint.abs() * (self.intercepts[position][side].abs() + node.least_size());
            for (&below, &slope) in node.arguments.iter().zip(&self.slopes[side][node.first_edge..])
            {
                self.adjoints[below] += adjoint * slope;
                let reach = finite_magnitude(self.ranges[below]);
                size += (adjoint * slope).abs() * reach;
                // A slope that has underflowed may stand beside a huge argument.
                if (adjoint * slope).abs().min(slope.abs()) < f64::MIN_POSITIVE && reach > 1.0 {
                    underflow += f64::MIN_POSITIVE * reach * adjoint.abs().max(1.0);
                }
            }
        }
        let weights = form_nodes.iter().map(|&node| self.adjoints[node]).collect();
        Plane { constant, weights, margin: self.composite.rounding() * size + underflow }
    }
}

/// The range of `factor * u`.
pub(super) fn scaled((lower, upper): Range, factor: f64) -> Range {
    let (first, second) = (product(factor, lower), product(factor, upper));
    if factor > 0.0 { (first, second) } else { (second, first) }
}

/// Moves each end out by its own rounding, and by `extra`. A lower end that has overflowed is the greatest double.
pub(super) fn widened((lower, upper): Range, extra: f64) -> Range {
    let out = |end: f64| {
        let end = end.max(-f64::MAX);
        end + VALUE_ROUNDING * end.abs() + extra
    };
    (-out(-lower), out(upper))
}

fn finite_magnitude((lower, upper): Range) -> f64 {
    [lower, upper]
        .into_iter()
        .filter(|end| end.is_finite())
        .fold(0.0, |most, end| end.abs().max(most))
}
