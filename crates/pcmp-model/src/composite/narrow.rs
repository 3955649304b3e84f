//! From a range of the function's values back to ranges of its forms.

use super::envelope::{VALUE_ROUNDING, scaled, widened};
use super::{Atom, Envelope, Node, Operation, Range};

const ALL: Range = (f64::NEG_INFINITY, f64::INFINITY);

/// The exponent of an inverse power is rounded. That changes the result by `ε |log(result)| / 2`, and the logarithm of
/// a double is below 750.
const INVERSE_ROUNDING: f64 = 750.0 * f64::EPSILON;

impl Envelope<'_> {
    /// Narrows the forms' ranges to where the function can lie within `allowed`. It returns `false` if it does nowhere.
    pub fn narrow(&mut self, allowed: Range) -> bool {
        let nodes = &self.composite.nodes;
        self.confine(nodes.len() - 1, allowed)
            && nodes.iter().enumerate().rev().all(|(position, node)| {
                let own = self.ranges[position];
                match &node.operation {
                    Operation::Form(_) | Operation::Product => true,
                    Operation::Apply(atom) => {
                        let argument = node.arguments[0];
                        self.confine(argument, preimage(*atom, own, self.ranges[argument]))
                    }
                    Operation::Sum(weights) => {
                        self.narrow_terms(node, weights, 1.0, own.1)
                            && self.narrow_terms(node, weights, -1.0, -own.0)
                    }
                    Operation::Max | Operation::LogSumExp => self.narrow_greatest(node, own),
                }
            })
    }

    fn confine(&mut self, position: usize, allowed: Range) -> bool {
        let range = &mut self.ranges[position];
        *range = (range.0.max(allowed.0), range.1.min(allowed.1));
        range.0 <= range.1
    }

    /// Applies `sign * Σ weights[i] * u_i <= limit`. Each term gets the room that the others leave at their least.
    fn narrow_terms(&mut self, node: &Node, weights: &[f64], sign: f64, limit: f64) -> bool {
        let terms =
            || node.arguments.iter().copied().zip(weights.iter().map(|weight| sign * weight));
        let least: Vec<f64> = terms().map(|(u, weight)| scaled(self.ranges[u], weight).0).collect();
        let finite = || least.iter().filter(|least| least.is_finite());
        let n_infinite = least.len() - finite().count();
        let size = limit.abs() + finite().map(|least| least.abs()).sum::<f64>();
        let room = limit - finite().sum::<f64>() + (least.len() + 4) as f64 * f64::EPSILON * size;
        terms().zip(&least).all(|((u, weight), &own)| {
            let most = match (n_infinite, own.is_finite()) {
                (0, _) => room + own,
                (1, false) => room,
                _ => return true,
            };
            self.confine(u, widened(scaled((f64::NEG_INFINITY, most), 1.0 / weight), 0.0))
        })
    }

    /// No argument exceeds the node, and each must supply what the others cannot.
    fn narrow_greatest(&mut self, node: &Node, (lower, upper): Range) -> bool {
        let ends: Vec<f64> = node.arguments.iter().map(|&u| self.ranges[u].1).collect();
        let least: Vec<f64> = if node.operation == Operation::Max {
            let is_alone = ends.iter().filter(|&&end| end >= lower).count() == 1;
            ends.iter().map(|&end| if is_alone && end >= lower { lower } else { ALL.0 }).collect()
        } else {
            // In units of `exp(top)`, so that nothing overflows.
            let top = ends.iter().copied().fold(lower, f64::max);
            let terms: Vec<f64> = ends.iter().map(|end| pxfm::f_exp(end - top)).collect();
            let (sum, needed) = (terms.iter().sum::<f64>(), pxfm::f_exp(lower - top));
            let rounding = (ends.len() + 4) as f64 * VALUE_ROUNDING * (sum + needed);
            let least = |own: f64| {
                let logarithm = pxfm::f_log((needed - (sum - own) - rounding).max(0.0));
                top + logarithm - VALUE_ROUNDING * (top.abs() + logarithm.abs())
            };
            terms.into_iter().map(least).collect()
        };
        node.arguments.iter().zip(least).all(|(&u, least)| self.confine(u, (least, upper)))
    }
}

/// A range that holds those of the `arguments` at which the atom is defined and takes one of the `values`.
fn preimage(atom: Atom, values: Range, arguments: Range) -> Range {
    let start = if atom.needs_nonnegative() { 0.0 } else { ALL.0 };
    // A value that has underflowed belongs to a range of arguments.
    let values = (values.0 - f64::MIN_POSITIVE, values.1 + f64::MIN_POSITIVE);
    let (Some(first), Some(last)) = (atom.inverse(values.0), atom.inverse(values.1)) else {
        return (start, ALL.1);
    };
    let (lower, upper) = (first.min(last).min(f64::MAX), first.max(last).max(-f64::MAX));
    let (lower, upper) =
        (lower - INVERSE_ROUNDING * lower.abs(), upper + INVERSE_ROUNDING * upper.abs());
    match atom.minimizer() {
        None => (lower.max(start), upper),
        // The function is even, so the mirror image of the range counts too.
        Some(_) => (
            if arguments.0 > -lower { lower } else { -upper },
            if arguments.1 < lower { -lower } else { upper },
        ),
    }
}
