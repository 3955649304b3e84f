//! Convex programs over a domain as it is, without a check of Clarabel's answer.

use crate::conic::Reply;
use crate::posed::{Posed, REMOTE, meets_remote_limits};
use crate::propagate;
use crate::tangents::{Tangents, max_rounds};
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_model::scaled::{Bounds, Frame, Quadratic};
use pcmp_model::{Domain, Run, linalg};

/// Tangents are added until the point is within this share of its distance from the origin, or of 1.
const TANGENT_TOLERANCE: f64 = 1e-9;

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
    if !domain.is_quadratic() {
        return minimize_within_tangents(domain, objective, origin, run);
    }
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

/// Replaces the constraints that are not quadratic by their tangents. If the rounds run out, the point is the last one.
fn minimize_within_tangents(
    domain: &Domain,
    objective: &Quadratic,
    origin: ArrayView1<f64>,
    run: &Run,
) -> Minimum {
    let Some(bounds) = propagate(domain) else { return Minimum::Infeasible };
    let frame = Frame::at(bounds.clamp(origin));
    let curved: Vec<Quadratic> = domain.curved().iter().map(|g| g.in_frame(&frame)).collect();
    let mut tangents = Tangents::new(&curved, || Array1::zeros(origin.len()));
    let mut outer = domain.quadratic_part();
    // Leaving out a row whose numbers are out of range only widens the set.
    for (j, (&lower, &upper)) in bounds.lower.iter().zip(&bounds.upper).enumerate() {
        let _ = outer.add_sparse_row([(j, 1.0)], lower, upper);
    }
    let mut minimum = Minimum::Failed;
    for _ in (0..max_rounds(origin.len())).take_while(|_| run.interruption().is_none()) {
        let z = match minimize(&outer, objective, origin, run) {
            Minimum::Found { x, value } => {
                let z = frame.to_scaled(x.view());
                minimum = Minimum::Found { x, value };
                z
            }
            Minimum::Infeasible => return Minimum::Infeasible,
            Minimum::Unbounded | Minimum::Failed => break,
        };
        let count = tangents.list.len();
        if !tangents.cut_off(z.view(), TANGENT_TOLERANCE * linalg::max_norm(z.view()).max(1.0)) {
            break;
        }
        for plane in tangents.list[count..].iter().map(|own| frame.halfspace_to_user(&own.plane)) {
            let _ = outer.add_row(plane.normal.view(), f64::NEG_INFINITY, plane.offset);
        }
    }
    minimum
}
