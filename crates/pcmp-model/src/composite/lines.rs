//! The line below or above one node, in terms of its arguments.
//!
//! Each function here sets the slopes and returns the intercept. `sign` is -1 for below, and 1 for above.

use super::{Atom, Envelope, Operation, Range, product, softmax};

/// A root or a logarithm is infinitely steep at zero. Its tangents stay this share of its range away from there.
const CLEARANCE: f64 = 1e-9;

/// Tangents of `exp` are taken no farther out, so that their products stay finite.
const LARGEST_EXPONENT: f64 = 300.0;

/// The tangent of a sum's logarithm is taken at no less than this share of its largest term.
const LEAST_SUM: f64 = 1e-3;

/// A log-sum-exp is taken relative to its leading argument unless another can exceed that by more than this.
const RIVAL_LEAD: f64 = 3.0;

/// One argument's range, and its two estimates at the point where the line is to be good.
#[derive(Clone, Copy)]
struct Argument {
    range: Range,
    estimates: [f64; 2],
}

impl Argument {
    /// The estimate that keeps a line with this `slope` on its side.
    fn estimate(self, sign: f64, slope: f64) -> f64 {
        self.estimates[usize::from(sign * slope > 0.0)]
    }
}

impl Envelope<'_> {
    /// Sets the line below (`side` 0) or above (1) the node at `position`, and returns the node's estimate.
    pub(super) fn set_line(&mut self, position: usize, side: usize) -> f64 {
        let node = &self.composite.nodes[position];
        let sign = [-1.0, 1.0][side];
        let (ranges, estimates) = (&self.ranges, &self.estimates);
        let argument = |i: usize| Argument {
            range: ranges[node.arguments[i]],
            estimates: estimates[node.arguments[i]],
        };
        let slopes = &mut self.slopes[side][node.first_edge..][..node.arguments.len()];
        let intercept = match &node.operation {
            Operation::Form(_) => 0.0,
            Operation::Sum(weights) => {
                slopes.copy_from_slice(weights);
                0.0
            }
            Operation::Apply(atom) => of_atom(*atom, sign, argument(0), &mut slopes[0]),
            Operation::Product => of_product(sign, [argument(0), argument(1)], slopes),
            Operation::Max if side == 1 => above_max(argument, slopes),
            Operation::Max => below_max(argument, slopes),
            Operation::LogSumExp if side == 1 => above_log_sum(argument, slopes),
            Operation::LogSumExp => below_log_sum(argument, slopes),
        };
        let rise = |(i, &slope): (usize, &f64)| product(slope, argument(i).estimate(sign, slope));
        let estimate = intercept + slopes.iter().enumerate().map(rise).sum::<f64>();
        let end = [ranges[position].0, ranges[position].1][side];
        // The end of the node's range is a line too. A maximum of many arguments often has no better one.
        let is_flat = !(intercept.is_finite() && slopes.iter().all(|slope| slope.is_finite()))
            || (node.operation == Operation::Max && sign * estimate > sign * end);
        if is_flat {
            slopes.fill(0.0);
        }
        self.intercepts[position][side] = if is_flat { end } else { intercept };
        if is_flat { end } else { estimate }
    }
}

/// The secant on the side toward which the function bends, and otherwise a tangent. Across a point of inflection, the
/// tangent is moved out by what the mean value theorem allows.
fn of_atom(atom: Atom, sign: f64, argument: Argument, slope: &mut f64) -> f64 {
    let (lower, upper) = (atom.confined(argument.range.0), atom.confined(argument.range.1));
    let bend = sign * atom.bend((lower, upper));
    if bend > 0.0 {
        return secant(sign, [lower, upper].map(|end| (end, atom.value(end))), slope);
    }
    let direction =
        if matches!(atom, Atom::Power(exponent) if exponent < 0.0) { -1.0 } else { 1.0 };
    let [below, above] = argument.estimates;
    let at = (atom.minimizer())
        .map_or(argument.estimate(sign, direction), |at| at.max(below).min(above));
    let at = match atom {
        Atom::Exp => at.min(LARGEST_EXPONENT),
        _ if atom.needs_nonnegative() => at.max(CLEARANCE * upper.min(f64::MAX)),
        _ => at,
    }
    .max(lower)
    .min(upper);
    *slope = atom.slope(at);
    let error = || atom.slope_spread((lower, upper), at) * (at - lower).max(upper - at);
    atom.value(at) - product(*slope, at) + if bend == 0.0 { sign * error() } else { 0.0 }
}

/// A line on one side of both `ends`, each an argument with its value. Rounding of the slope does no harm.
fn secant(sign: f64, ends: [(f64, f64); 2], slope: &mut f64) -> f64 {
    let [(lower, first), (upper, last)] = ends;
    *slope =
        Some((last - first) / (upper - lower)).filter(|slope| slope.is_finite()).unwrap_or(0.0);
    let intercept = |(at, value): (f64, f64)| sign * (value - product(*slope, at));
    sign * intercept(ends[0]).max(intercept(ends[1]))
}

/// The better of McCormick's two planes: `(u - a)(v - b)` has one sign on the box for each corner `(a, b)`.
fn of_product(sign: f64, [u, v]: [Argument; 2], slopes: &mut [f64]) -> f64 {
    let corners = match sign > 0.0 {
        true => [(u.range.0, v.range.1), (u.range.1, v.range.0)],
        false => [(u.range.0, v.range.0), (u.range.1, v.range.1)],
    };
    let height = |(a, b): (f64, f64)| {
        (sign * (b * u.estimate(sign, b) + a * v.estimate(sign, a) - a * b)).min(f64::INFINITY)
    };
    let (a, b) = corners[usize::from(height(corners[1]) < height(corners[0]))];
    slopes.copy_from_slice(&[b, a]);
    -a * b
}

/// With `L` the greatest lower end, `max u_i <= L + Σ max(u_i - L, 0)`. Each term gives way to its secant.
fn above_max(argument: impl Fn(usize) -> Argument, slopes: &mut [f64]) -> f64 {
    let floor = (0..slopes.len()).map(|i| argument(i).range.0).fold(f64::NEG_INFINITY, f64::max);
    let excess = |(i, slope): (usize, &mut f64)| {
        let (lower, upper) = argument(i).range;
        secant(1.0, [lower, upper].map(|end| (end, (end - floor).max(0.0))), slope)
    };
    floor + slopes.iter_mut().enumerate().map(excess).sum::<f64>()
}

fn below_max(argument: impl Fn(usize) -> Argument, slopes: &mut [f64]) -> f64 {
    let estimate = |i: usize| argument(i).estimates[0];
    let greatest = (0..slopes.len()).max_by(|&a, &b| estimate(a).total_cmp(&estimate(b)));
    slopes.iter_mut().enumerate().for_each(|(i, slope)| *slope = f64::from(greatest == Some(i)));
    0.0
}

/// The lower of two lines. One suits arguments whose ranges overlap widely, and the other a leader with few rivals.
fn above_log_sum(argument: impl Fn(usize) -> Argument, slopes: &mut [f64]) -> f64 {
    let count = slopes.len();
    let rise = |slopes: &[f64]| -> f64 {
        slopes
            .iter()
            .enumerate()
            .map(|(i, &slope)| product(slope, argument(i).estimate(1.0, slope)))
            .sum()
    };
    // With `U` the greatest upper end, the value is `U + log Σ exp(u_i - U)`.
    let top = (0..count).map(|i| argument(i).range.1).fold(f64::NEG_INFINITY, f64::max);
    let first = above_shifted_log_sum(top, &argument, slopes);

    // With `v` the argument of the greatest lower end, it is `v + log Σ exp(u_i - v)`, where that sum has the term 1.
    let leader = (0..count)
        .max_by(|&a, &b| argument(a).range.0.total_cmp(&argument(b).range.0))
        .unwrap_or(0);
    let Argument { range: (least, greatest), estimates: [below, above] } = argument(leader);
    if (0..count).any(|i| i != leader && argument(i).range.1 > least + RIVAL_LEAD) {
        return first;
    }
    let difference = |i: usize| match argument(i) {
        _ if i == leader => Argument { range: (0.0, 0.0), estimates: [0.0; 2] },
        Argument { range, estimates } => Argument {
            range: ((range.0 - greatest).next_down(), (range.1 - least).next_up()),
            estimates: [estimates[0] - above, estimates[1] - below],
        },
    };
    let mut relative = vec![0.0; count];
    let second = above_shifted_log_sum(0.0, &difference, &mut relative);
    relative[leader] = 1.0 - relative.iter().sum::<f64>();
    if second + rise(&relative) < first + rise(slopes) {
        slopes.copy_from_slice(&relative);
        return second;
    }
    first
}

/// A line above `shift + log Σ exp(u_i - shift)`. Each exponential gives way to its secant, and the logarithm to a tangent.
fn above_shifted_log_sum(
    shift: f64,
    argument: &impl Fn(usize) -> Argument,
    slopes: &mut [f64],
) -> f64 {
    let (mut intercept, mut sum) = (0.0, 0.0);
    for (i, slope) in slopes.iter_mut().enumerate() {
        let Argument { range: (lower, upper), estimates } = argument(i);
        let own = secant(1.0, [lower, upper].map(|end| (end, pxfm::f_exp(end - shift))), slope);
        intercept += own;
        sum += own + product(*slope, estimates[1]);
    }
    let sum = sum.max(LEAST_SUM);
    slopes.iter_mut().for_each(|slope| *slope /= sum);
    shift + pxfm::f_log(sum) - 1.0 + intercept / sum
}

/// The tangent at the lower estimates. For any weights `p` that add up to 1, the value is at least `Σ p_i (u_i - log p_i)`.
fn below_log_sum(argument: impl Fn(usize) -> Argument, slopes: &mut [f64]) -> f64 {
    slopes.copy_from_slice(&softmax((0..slopes.len()).map(|i| argument(i).estimates[0])));
    -slopes.iter().map(|&weight| Atom::Entropy.value(weight)).sum::<f64>()
}
