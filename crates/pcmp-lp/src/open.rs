//! Convex programs over a domain as it is: sparse, and perhaps unbounded.

use crate::conic::{Program, Reply};
use crate::presolve::{self, Obstacle};
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::{Frame, Quadratic};
use pcmp_model::{Domain, Phase, Run, linalg};

/// A contradiction must hold this many times farther out than the constraints' own offsets.
const HORIZON: f64 = 1e6;

/// A limit this far from the origin is probably not meant to bind.
const REMOTE: f64 = 1e7;

/// Tighter than for scaled regions: bounds must hold for objectives near zero too.
const TOLERANCE: f64 = 1e-11;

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
    let bounds = presolve::propagate(domain).ok_or(Obstacle::Empty);
    match bounds.and_then(|bounds| presolve::find_point(domain, &bounds, run)) {
        Ok(point) => Feasibility::Point(point),
        Err(Obstacle::Empty) => Feasibility::Empty,
        Err(_) => Feasibility::Unknown,
    }
}

/// The result of [`minimize`].
#[derive(Clone, Debug, PartialEq)]
pub enum Minimum {
    /// A minimizer to about nine digits.
    Found {
        /// The point, within the variables' bounds.
        x: Array1<f64>,
        /// The dual value, less what the dual residual can amount to at the size of `x`.
        bound: f64,
    },
    /// The multipliers give a contradiction.
    Infeasible,
    /// The objective falls without limit along a direction of the domain, which may yet be empty.
    Unbounded,
    /// Clarabel did not converge, or its answer failed the check.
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
    // A stand-in for infinity, such as 1e10, would wreck the solve: such limits are left out first.
    let is_met = |x: &Array1<f64>| {
        let rows = domain
            .rows()
            .iter()
            .flat_map(|row| row.sides().map(|(sign, limit)| (sign * row.value(x.view()), limit)));
        linalg::max_norm((x - &origin).view()) < 0.1 * REMOTE
            && rows.filter(|side| side.1.abs() > REMOTE).all(|(value, limit)| value <= limit)
    };
    match minimize_within(domain, objective, origin, REMOTE, run) {
        (Minimum::Found { x, bound }, true) if is_met(&x) => Minimum::Found { x, bound },
        (Minimum::Found { .. } | Minimum::Unbounded, true) => {
            minimize_within(domain, objective, origin, f64::INFINITY, run).0
        }
        (minimum, _) => minimum,
    }
}

/// Leaves out the limits that lie beyond `reach`, and tells whether there were any.
fn minimize_within(
    domain: &Domain,
    objective: &Quadratic,
    origin: ArrayView1<f64>,
    reach: f64,
    run: &Run,
) -> (Minimum, bool) {
    let (counter, mut is_relaxed) = (run.counter(Phase::Presolve), false);
    if objective.is_affine() {
        counter.add_lp()
    } else {
        counter.add_qp()
    }
    let size = linalg::max_norm(objective.linear()).max(linalg::max_norm(objective.diagonal()));
    let size = if size > 0.0 { size } else { 1.0 };
    let mut program = Program::minimize_quadratic(objective, size);
    let mut constrain = |terms: &[(usize, f64)], lower: f64, upper: f64| {
        let norm = terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
        let (norm, at) = (
            if norm > 0.0 { norm } else { 1.0 },
            terms.iter().map(|&(j, a)| a * origin[j]).sum::<f64>(),
        );
        let scaled = |sign: f64| terms.iter().map(move |&(j, a)| (j, sign * a / norm));
        if lower == upper {
            program.equal(scaled(1.0), (upper - at) / norm);
            return;
        }
        for (sign, end) in
            [(1.0, upper), (-1.0, lower)].into_iter().filter(|side| side.1.is_finite())
        {
            match sign * (end - at) / norm {
                slack if slack > reach => is_relaxed = true,
                slack => _ = program.at_most(scaled(sign), slack),
            }
        }
    };
    (0..domain.dimension())
        .for_each(|j| constrain(&[(j, 1.0)], domain.lower()[j], domain.upper()[j]));
    domain.rows().iter().for_each(|row| constrain(row.terms(), row.lower(), row.upper()));
    for function in domain.curved() {
        let local = function.in_frame(&Frame::at(origin.to_owned()));
        program.quadratic_at_most(&local, 0.0, local.magnitude().max(f64::MIN_POSITIVE), None);
    }
    let minimum = match program.solve_to(TOLERANCE) {
        Reply::Point { primal, converged: true, bound, .. } => {
            let inside =
                |j: usize| (origin[j] + primal[j]).max(domain.lower()[j]).min(domain.upper()[j]);
            Minimum::Found {
                x: (0..primal.len()).map(inside).collect(),
                bound: size * bound + objective.constant(),
            }
        }
        Reply::Infeasible { reach } if reach >= HORIZON => Minimum::Infeasible,
        Reply::Unbounded => Minimum::Unbounded,
        Reply::Point { .. } | Reply::Infeasible { .. } | Reply::Failed => Minimum::Failed,
    };
    (minimum, is_relaxed)
}
