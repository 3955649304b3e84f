//! Functions that are composed of sums, maxima and elementary functions of a few affine *forms*.
//!
//! `pcmp-expr` builds them from expressions. The solvers take ranges and planes from them, and branch on the forms.
//! A function is defined where each argument lies in its [`Atom`]'s domain. Elsewhere the arguments are moved there.

mod atom;
mod envelope;
mod errors;
mod lines;
mod narrow;

pub use atom::Atom;
pub use envelope::{Envelope, Plane};

use crate::Polynomial;
use crate::problem::polynomial::{self, Monomial, Term};
use ndarray::{Array1, ArrayView1};

/// A lower and an upper end.
pub type Range = (f64, f64);

/// What a node computes from its arguments.
#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    /// The form at this position. It has no arguments.
    Form(usize),
    /// The sum with these weights.
    Sum(Vec<f64>),
    /// A function of the only argument.
    Apply(Atom),
    /// The greatest argument.
    Max,
    /// `log Σ exp(u_i)`, which is computed without overflow.
    LogSumExp,
    /// The product of two arguments.
    Product,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) operation: Operation,
    /// The positions of earlier nodes.
    pub(crate) arguments: Vec<usize>,
    /// The number of arguments that all earlier nodes have together.
    first_edge: usize,
}

/// A list of nodes, each a function of earlier ones. The last is the function's value.
#[derive(Clone, Debug, Default)]
pub struct Composite {
    pub(crate) forms: Vec<Box<[Term]>>,
    /// The node of each form.
    form_nodes: Vec<usize>,
    pub(crate) nodes: Vec<Node>,
    n_edges: usize,
}

impl Composite {
    /// Adds a node for the affine `form`, and returns its position.
    pub fn push_form(&mut self, form: &Polynomial) -> usize {
        self.forms.push(form.terms().collect());
        self.form_nodes.push(self.nodes.len());
        self.push(Operation::Form(self.forms.len() - 1), Vec::new())
    }

    /// Adds a node, and returns its position.
    pub fn push(&mut self, operation: Operation, arguments: Vec<usize>) -> usize {
        let first_edge = self.n_edges;
        self.n_edges += arguments.len();
        self.nodes.push(Node { operation, arguments, first_edge });
        self.nodes.len() - 1
    }

    /// The number of nodes and arguments, to which the work of an evaluation is proportional.
    pub fn size(&self) -> usize {
        self.nodes.len() + self.n_edges
    }

    /// The nonzero `(variable, coefficient)` terms of form `k`.
    pub fn terms(&self, k: usize) -> impl Iterator<Item = (usize, f64)> {
        self.forms[k].iter().filter_map(|&(monomial, coefficient)| match monomial {
            Monomial::Single(j) => Some((j, coefficient.hi())),
            Monomial::One | Monomial::Pair(..) => None,
        })
    }

    /// The values of the forms at the point `x`.
    pub fn forms_at(&self, x: ArrayView1<f64>) -> Vec<f64> {
        self.forms.iter().map(|terms| polynomial::value(terms, x)).collect()
    }

    /// The value where the forms have these values.
    pub fn value(&self, forms: &[f64]) -> f64 {
        self.node_values(forms)[self.nodes.len() - 1]
    }

    /// Whether it is a sum of absolute values, even powers and norms. It is then at most zero only where all its forms are zero.
    pub(crate) fn is_zero_only_with_forms(&self) -> bool {
        // For each node: whether it is never negative, and zero only where the forms below it are.
        let mut is_size: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for Node { operation, arguments, .. } in &self.nodes {
            let are_sizes = arguments.iter().all(|&node| is_size[node]);
            let is_of_form = || matches!(self.nodes[arguments[0]].operation, Operation::Form(_));
            is_size.push(match *operation {
                Operation::Sum(ref weights) => {
                    are_sizes && weights.iter().all(|&weight| weight > 0.0)
                }
                Operation::Max => are_sizes,
                Operation::Apply(Atom::Abs) => are_sizes || is_of_form(),
                Operation::Apply(Atom::Power(exponent)) => {
                    exponent > 0.0 && (are_sizes || exponent % 2.0 == 0.0 && is_of_form())
                }
                _ => false,
            });
        }
        is_size.last() == Some(&true)
    }

    /// The gradient by the variables at `x`. It is not finite where a root or a logarithm begins.
    pub(crate) fn gradient(&self, x: ArrayView1<f64>) -> Array1<f64> {
        let mut gradient = Array1::zeros(x.len());
        for (k, weight) in self.tangent(&self.forms_at(x)).weights.into_iter().enumerate() {
            self.terms(k).for_each(|(j, coefficient)| gradient[j] += weight * coefficient);
        }
        gradient
    }

    fn node_values(&self, forms: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            values.push(match node.operation {
                Operation::Form(k) => forms[k],
                _ => node.value(|i| values[node.arguments[i]]),
            });
        }
        values
    }

    /// The tangent plane where the forms have these values. At a kink it is one of the tangents.
    pub(crate) fn tangent(&self, forms: &[f64]) -> Plane {
        let values = self.node_values(forms);
        let root = self.nodes.len() - 1;
        let mut adjoints = vec![0.0_f64; self.nodes.len()];
        adjoints[root] = 1.0;
        let mut size = values[root].abs();
        for (position, node) in self.nodes.iter().enumerate().rev() {
            let adjoint = adjoints[position];
            if adjoint == 0.0 {
                continue;
            }
            let argument = |i: usize| values[node.arguments[i]];
            let is_greatest = |&i: &usize| argument(i) == values[position];
            let greatest = (node.operation == Operation::Max)
                .then(|| (0..node.arguments.len()).find(is_greatest))
                .flatten();
            size += product(adjoint.abs(), node.least_size());
            let shares = match node.operation {
                Operation::LogSumExp => softmax((0..node.arguments.len()).map(argument)),
                _ => Vec::new(),
            };
            for (i, &below) in node.arguments.iter().enumerate() {
                let slope = match &node.operation {
                    Operation::Sum(weights) => weights[i],
                    Operation::Apply(atom) => atom.slope(argument(i)),
                    Operation::LogSumExp => shares[i],
                    Operation::Product => argument(1 - i),
                    Operation::Max | Operation::Form(_) => f64::from(greatest == Some(i)),
                };
                // The root in a norm has an infinite slope at zero, where the squares below it have none.
                adjoints[below] += product(adjoint, slope);
                size += product(product(adjoint, slope), argument(i)).abs();
            }
        }
        let weights: Vec<f64> = self.form_nodes.iter().map(|&node| adjoints[node]).collect();
        let at_forms: f64 = weights.iter().zip(forms).map(|(&w, &u)| product(w, u)).sum();
        Plane { constant: values[root] - at_forms, weights, margin: self.rounding() * size }
    }

    /// The error of a sum over all nodes and arguments, relative to the sizes of its terms. Each term takes a few
    /// operations of its own, and each operation is off by ε/2, so this is twice enough.
    pub(crate) fn rounding(&self) -> f64 {
        (self.size() + 16) as f64 * f64::EPSILON
    }
}

impl Node {
    /// What its rounding is relative to where its value is near zero. A log-sum-exp then takes the logarithm of about 1.
    fn least_size(&self) -> f64 {
        f64::from(self.operation == Operation::LogSumExp)
    }

    /// The value where argument `i` is `argument(i)`.
    fn value(&self, argument: impl Fn(usize) -> f64) -> f64 {
        let arguments = || (0..self.arguments.len()).map(&argument);
        let greatest = || arguments().fold(f64::NEG_INFINITY, f64::max);
        match &self.operation {
            Operation::Form(_) => f64::NAN,
            Operation::Sum(weights) => weights.iter().zip(arguments()).map(|(w, u)| w * u).sum(),
            Operation::Apply(atom) => atom.value(argument(0)),
            Operation::Max => greatest(),
            Operation::LogSumExp => match greatest() {
                top if top.is_infinite() => top,
                top => top + pxfm::f_log(arguments().map(|u| pxfm::f_exp(u - top)).sum()),
            },
            Operation::Product => product(argument(0), argument(1)),
        }
    }
}

/// The slopes of `log Σ exp(u_i)`. They add up to 1 even where the `arguments` are too large for its value to have digits.
fn softmax(arguments: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let top = arguments.clone().fold(f64::NEG_INFINITY, f64::max);
    let terms: Vec<f64> = arguments.map(|u| pxfm::f_exp(u - top)).collect();
    let sum: f64 = terms.iter().sum();
    terms.into_iter().map(|term| term / sum).collect()
}

/// `a * b`, which is zero if a factor is, even beside an infinite one.
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

#[cfg(test)]
mod tests;
