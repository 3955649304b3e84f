//! Convex programs over a domain as it is: sparse, and perhaps unbounded.

use crate::conic::{self, Program, Reply};
use crate::presolve::{self, Obstacle};
use crate::proof::{Lagrangian, Linear};
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_model::scaled::{Bounds, Frame, Quadratic, exact_divisor};
use pcmp_model::{Domain, Phase, Run, linalg};

/// A limit this far from the origin is probably not meant to bind.
pub(crate) const REMOTE: f64 = 1e7;

/// Tighter than for scaled regions: bounds must hold for objectives near zero too.
const TOLERANCE: f64 = 1e-11;

/// A multiplier this small beside the largest is the interior-point method's noise.
const NOISE: f64 = 1e-10;

/// A point within this share of that distance cannot have reached a limit that was left out.
const CLEAR_SHARE: f64 = 0.1;

/// What is known about whether a domain has a point.
#[derive(Clone, Debug, PartialEq)]
pub enum Feasibility {
    /// This point meets the constraints up to rounding.
    Point(Array1<f64>),
    /// Multipliers prove that there is none.
    Empty,
    /// The run was stopped, or the constraints are too ill-conditioned.
    Unknown,
}

/// Finds a point of `domain`, wherever it lies and however large it is.
pub fn find_point(domain: &Domain, run: &Run) -> Feasibility {
    match presolve::find_point(domain, run) {
        Ok(point) => Feasibility::Point(point),
        Err(Obstacle::Empty(_)) => Feasibility::Empty,
        Err(_) => Feasibility::Unknown,
    }
}

/// The result of [`minimize`]: what Clarabel says, unchecked.
#[derive(Clone, Debug, PartialEq)]
pub enum Minimum {
    /// A minimizer to about nine digits.
    Found {
        /// The point, within the variables' bounds.
        x: Array1<f64>,
        /// The objective there.
        value: f64,
    },
    /// The constraints seem to contradict each other.
    Infeasible,
    /// The objective seems to fall without limit along a direction of the domain, which may yet be empty.
    Unbounded,
    /// Clarabel did not converge.
    Failed,
}

/// Minimizes `objective(x - origin)` over `domain`. An `origin` near the minimizer, and variables
/// of moderate size around it, give the most digits.
pub fn minimize(
    domain: &Domain,
    objective: &Quadratic,
    origin: ArrayView1<f64>,
    run: &Run,
) -> Minimum {
    let within = |reach: f64| {
        let (posed, reply) = Posed::solve(domain, objective, origin, reach, run);
        let minimum = match reply {
            Reply::Point { primal, converged: true, .. } => {
                let x = Bounds::of(domain).clamp((&origin + &aview1(&primal)).view());
                Minimum::Found { x, value: objective.value(aview1(&primal)) }
            }
            Reply::Infeasible { .. } => Minimum::Infeasible,
            Reply::Unbounded { .. } => Minimum::Unbounded,
            Reply::Point { .. } | Reply::Failed => Minimum::Failed,
        };
        (minimum, posed.is_relaxed)
    };
    // A stand-in for infinity, such as 1e10, would wreck the solve: such limits are left out first.
    match within(REMOTE) {
        (Minimum::Found { x, value }, true) if meets_remote_limits(domain, &x, origin) => {
            Minimum::Found { x, value }
        }
        (Minimum::Found { .. } | Minimum::Unbounded, true) => within(f64::INFINITY).0,
        (minimum, _) => minimum,
    }
}

pub(crate) fn meets_remote_limits(
    domain: &Domain,
    x: &Array1<f64>,
    origin: ArrayView1<f64>,
) -> bool {
    let sides = domain
        .rows()
        .iter()
        .flat_map(|row| row.sides().map(|(sign, limit)| (sign * row.value(x.view()), limit)));
    linalg::max_norm((x - &origin).view()) < CLEAR_SHARE * REMOTE
        && sides.filter(|side| side.1.abs() > REMOTE).all(|(value, limit)| value <= limit)
}

/// How a program was put to Clarabel, over the step from its origin.
pub(crate) struct Posed<'a> {
    /// The objective was divided by this.
    pub(crate) size: f64,
    /// Whether a remote limit was left out.
    pub(crate) is_relaxed: bool,
    origin: ArrayView1<'a, f64>,
    rows: Vec<PosedRow<'a>>,
    /// Each function, with the size that it was divided by and the position of its multipliers.
    curved: Vec<(Quadratic, f64, usize)>,
}

/// `factor * terms'step <= slack`, or `= slack`.
struct PosedRow<'a> {
    /// Its position in the domain.
    row: usize,
    terms: &'a [(usize, f64)],
    factor: f64,
    slack: f64,
    is_equality: bool,
    position: usize,
}

impl<'a> Posed<'a> {
    /// Leaves out the limits that lie beyond `reach`.
    pub(crate) fn solve(
        domain: &'a Domain,
        objective: &Quadratic,
        origin: ArrayView1<'a, f64>,
        reach: f64,
        run: &Run,
    ) -> (Self, Reply) {
        let counter = run.counter(Phase::Presolve);
        if objective.is_affine() {
            counter.add_lp()
        } else {
            counter.add_qp()
        }
        let size = linalg::max_norm(objective.linear()).max(linalg::max_norm(objective.diagonal()));
        let size = if size > 0.0 { size } else { 1.0 };
        let mut program = Program::minimize_quadratic(objective, size, Some(run));
        let mut is_relaxed = false;
        // Each side that is kept: its factor, its slack, and the position of its multiplier.
        let mut constrain = |terms: &[(usize, f64)], lower: f64, upper: f64| {
            let norm = exact_divisor(terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max));
            let at: f64 = terms.iter().map(|&(j, a)| a * origin[j]).sum();
            [(1.0 / norm, upper), (-1.0 / norm, lower)].map(|(factor, end)| {
                let slack = factor * (end - at);
                let scaled = terms.iter().map(|&(j, a)| (j, factor * a));
                if lower == upper {
                    return (factor > 0.0).then(|| (factor, slack, program.equal(scaled, slack)));
                }
                is_relaxed |= end.is_finite() && slack > reach;
                (end.is_finite() && slack <= reach)
                    .then(|| (factor, slack, program.at_most(scaled, slack)))
            })
        };
        for j in 0..domain.dimension() {
            constrain(&[(j, 1.0)], domain.lower()[j], domain.upper()[j]);
        }
        let mut rows = Vec::new();
        for (row, given) in domain.rows().iter().enumerate() {
            let (terms, is_equality) = (given.terms(), given.lower() == given.upper());
            let sides = constrain(terms, given.lower(), given.upper());
            for (factor, slack, position) in sides.into_iter().flatten() {
                rows.push(PosedRow { row, terms, factor, slack, is_equality, position });
            }
        }
        let mut curved = Vec::new();
        for function in domain.curved() {
            let local = function.in_frame(&Frame::at(origin.to_owned()));
            let magnitude = local.magnitude().max(f64::MIN_POSITIVE);
            let position = program.quadratic_at_most(&local, 0.0, magnitude, None);
            curved.push((local, magnitude, position));
        }
        (Self { size, is_relaxed, origin, rows, curved }, program.solve_to(TOLERANCE))
    }

    /// The constraints, weighted by `scale` times their multipliers. `bounds` hold the step.
    pub(crate) fn lagrangian<'b>(
        &'b self,
        bounds: &'b Bounds,
        dual: &[f64],
        scale: f64,
    ) -> Lagrangian<'b> {
        let noise = NOISE * linalg::max_norm(aview1(dual)).min(1.0);
        let mut lagrangian = Lagrangian::over(bounds);
        for row in self.rows.iter().filter(|row| dual[row.position].abs() > noise) {
            let terms: Vec<_> = row.terms.iter().map(|&(j, a)| (j, row.factor * a)).collect();
            let shift: f64 = terms.iter().map(|&(j, a)| (a * self.origin[j]).abs()).sum();
            let error = terms.len() as f64 * f64::EPSILON * shift;
            let (is_equality, source) = (row.is_equality, (row.row, row.factor));
            let linear = Linear { terms, limit: row.slack, error, is_equality, source };
            lagrangian.add_row(linear, scale * dual[row.position]);
        }
        for (k, (function, size, position)) in self.curved.iter().enumerate() {
            let tangent = conic::tangent(function, *size, &dual[*position..]);
            if let Some((weight, point)) = tangent.filter(|tangent| tangent.0 * size > noise) {
                lagrangian.add_curved(k, function, 0.0, scale * weight, point.view());
            }
        }
        lagrangian
    }
}
