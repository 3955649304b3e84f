//! Convex programs over a domain as it is, without a check of Clarabel's answer.

use crate::conic::Reply;
use crate::posed::{Posed, REMOTE, meets_remote_limits};
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_model::scaled::{Bounds, Quadratic};
use pcmp_model::{Domain, Run};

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
