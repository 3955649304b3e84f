//! Which forms keep a plane above its function, and where to split them. This guides branching, and proves nothing.

use super::{Atom, Envelope, Node, Operation, Range, product};

/// It stands in for an infinite error, and leaves room to add many.
const HUGE: f64 = 1e200;

/// These find a kink to the last digits of its range.
const BISECTIONS: usize = 50;

impl Envelope<'_> {
    /// For each form, its part in the distance between the last [`plane`](Self::plane) and the function, at the point
    /// where that plane was taken.
    pub fn errors(&self) -> Vec<f64> {
        let nodes = &self.composite.nodes;
        let mut errors = vec![0.0; nodes.len()];
        let mut shares = Vec::new();
        for (position, node) in nodes.iter().enumerate().rev() {
            let error = errors[position] + self.own_error(position, node);
            if error == 0.0 {
                continue;
            }
            shares.clear();
            shares
                .extend((0..node.arguments.len()).map(|i| self.share(position, node, i).min(HUGE)));
            let total: f64 = shares.iter().sum();
            for (&u, share) in node.arguments.iter().zip(&shares).filter(|_| total > 0.0) {
                errors[u] += error * (share / total);
            }
        }
        self.composite.form_nodes.iter().map(|&node| errors[node]).collect()
    }

    /// How far the node's line is from the node, times its weight in the plane.
    fn own_error(&self, position: usize, node: &Node) -> f64 {
        let adjoint = self.adjoints[position];
        if adjoint == 0.0 || matches!(node.operation, Operation::Form(_) | Operation::Sum(_)) {
            return 0.0;
        }
        let side = usize::from(adjoint > 0.0);
        let slopes = &self.slopes[side][node.first_edge..][..node.arguments.len()];
        let argument =
            |i: usize| self.estimates[node.arguments[i]][usize::from(adjoint * slopes[i] >= 0.0)];
        let rise: f64 =
            slopes.iter().enumerate().map(|(i, &slope)| product(slope, argument(i))).sum();
        (adjoint * (self.intercepts[position][side] + rise - node.value(argument))).abs().min(HUGE)
    }

    /// About how much of the node's error is due to the width of argument `i`.
    fn share(&self, position: usize, node: &Node, i: usize) -> f64 {
        let (lower, upper) = self.ranges[node.arguments[i]];
        let own = self.ranges[position];
        match &node.operation {
            Operation::Sum(weights) => weights[i].abs() * (upper - lower),
            Operation::Max => (upper - own.0).max(0.0),
            Operation::LogSumExp => pxfm::f_exp(upper - own.1) * (upper - lower).min(1.0).powi(2),
            Operation::Product => (upper - lower) / upper.max(-lower).max(f64::MIN_POSITIVE),
            Operation::Apply(_) | Operation::Form(_) => 1.0,
        }
    }

    /// The value of form `k` at which a line over it is farthest from its node: the best place to split its range.
    pub fn split_point(&self, k: usize) -> f64 {
        let form = self.composite.form_nodes[k];
        let (lower, upper) = self.ranges[form];
        let users =
            self.composite.nodes.iter().enumerate().filter(|user| user.1.arguments.contains(&form));
        let error = |&(position, node): &(usize, &Node)| self.own_error(position, node);
        let Some((position, node)) = users.max_by(|a, b| error(a).total_cmp(&error(b))) else {
            return lower.midpoint(upper);
        };
        match node.operation {
            Operation::Apply(atom) => farthest_from_secant(atom, (lower, upper)),
            Operation::LogSumExp => upper + farthest_from_secant(Atom::Exp, (lower - upper, 0.0)),
            Operation::Max => {
                let floor = self.ranges[position].0;
                let has_rival =
                    node.arguments.iter().any(|&u| u != form && self.ranges[u].1 > floor);
                if has_rival { floor.midpoint(upper) } else { floor }
            }
            _ => lower.midpoint(upper),
        }
    }
}

/// Where the function's slope is that of its secant.
fn farthest_from_secant(atom: Atom, (mut lower, mut upper): Range) -> f64 {
    let bend = atom.bend((lower, upper));
    let slope = (atom.value(upper) - atom.value(lower)) / (upper - lower);
    for _ in (0..BISECTIONS).filter(|_| bend != 0.0 && slope.is_finite()) {
        let middle = lower.midpoint(upper);
        *(if bend * (atom.slope(middle) - slope) < 0.0 { &mut lower } else { &mut upper }) = middle;
    }
    lower.midpoint(upper)
}
