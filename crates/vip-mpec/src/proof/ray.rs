//! Proposals for the check that the objective falls without limit on a polyhedron.

use super::model::Model;
use super::node::{Slab, linear_objective};
use crate::Map;
use ndarray::{Array1, aview1};
use pcmp_lp::{Feasibility, Minimum, Proof, find_point, minimize, settle, solve_exactly};
use pcmp_model::pcmp_check::{DATA_ROUNDING, Feasible, Margins, Ray};
use pcmp_model::{Domain, Run};

/// An entry of a ray this small is the LP's noise.
const NOISE: f64 = 1e-7;

/// Tries the `proposal`, then rays along the `slabs` that have no end, and along the gradient.
pub(super) fn prove_unbounded(
    model: &Model,
    domain: &Domain,
    proposal: Option<Array1<f64>>,
    slabs: &[Slab],
    run: &Run,
) -> Option<Ray> {
    let start = point_of(domain, run)?;
    let hessian = &model.objective.hessian;
    let linear = &model.objective.linear - hessian.dot(&model.origin);
    let gradient = hessian.dot(&aview1(start.point())) + &linear;
    let gain = Map::quadratic(-hessian, -linear, 0.0);
    let set = domain.as_set();
    let check =
        |ray: Array1<f64>| set.prove_unbounded(&[gain.function()], &start, &[], &ray.to_vec());
    proposal.and_then(check).or_else(|| {
        let cone = directions_of(domain)?;
        let along = |cost: Array1<f64>| {
            let zero = Array1::zeros(cost.len());
            let Minimum::Found { x, .. } =
                minimize(&cone, &linear_objective(cost)?, zero.view(), run)
            else {
                return None;
            };
            check(settle(&cone, x.mapv(|x| if x.abs() < NOISE { 0.0 } else { x }).view(), run)?)
        };
        let open = slabs.iter().filter(|slab| !(slab.upper - slab.lower).is_finite());
        open.flat_map(|slab| [-&slab.direction, slab.direction.clone()])
            .chain([gradient])
            .find_map(along)
    })
}

/// A point that meets the constraints up to rounding.
fn point_of(domain: &Domain, run: &Run) -> Option<Feasible> {
    let zero = Array1::zeros(domain.dimension());
    let admit = |x: Array1<f64>| {
        let (x, steps) = (x.to_vec(), zero.to_vec());
        domain
            .as_set()
            .admit(&x, Margins { steps: &steps, rounding: 2.0 * DATA_ROUNDING, sizes: &x })
    };
    if let Feasibility::Point(rough) = find_point(domain, run)
        && let Some(feasible) = settle(domain, rough.view(), run).and_then(admit)
    {
        return Some(feasible);
    }
    match solve_exactly(domain, &linear_objective(zero.clone())?, zero.view(), run) {
        Proof::Bound { x, .. } => admit(x),
        _ => None,
    }
}

/// The directions that keep the bounds and rows of `domain`, cut off by `[-1, 1]^n`.
fn directions_of(domain: &Domain) -> Option<Domain> {
    let open = |end: &f64| if end.is_finite() { 0.0 } else { end.signum() };
    let mut cone = Domain::boxed(domain.lower().map(open), domain.upper().map(open)).ok()?;
    for row in domain.rows() {
        let [lower, upper] =
            [row.lower(), row.upper()].map(|end| if end.is_finite() { 0.0 } else { end });
        cone.add_sparse_row(row.terms().iter().copied(), lower, upper).ok()?;
    }
    Some(cone)
}
