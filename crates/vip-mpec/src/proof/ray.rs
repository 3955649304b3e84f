//! A proof that a quadratic which is not convex falls without limit on a polyhedron.

use super::model::Model;
use super::node::{Slab, linear_objective};
use ndarray::Array1;
use pcmp_lp::{Feasibility, Minimum, find_point, minimize, settle};
use pcmp_model::{Domain, Run};

/// A curvature or a slope must be this share of its terms, so that rounding cannot explain it.
const CLEAR: f64 = 1e-10;

/// An entry of a ray this small is the LP's noise.
const NOISE: f64 = 1e-7;

/// Looks along the gradient, and along the `slabs` that have no end.
pub(super) fn falls_without_limit(
    model: &Model,
    domain: &Domain,
    slabs: &[Slab],
    run: &Run,
) -> Option<bool> {
    domain.curved().is_empty().then_some(())?;
    let Feasibility::Point(rough) = find_point(domain, run) else { return None };
    let point = settle(domain, rough.view(), run)?;
    let d = &point - &model.origin;
    let hessian = &model.objective.hessian;
    let gradient = hessian.dot(&d) + &model.objective.linear;
    let gradient_terms =
        hessian.abs().dot(&(point.abs() + model.origin.abs())) + model.objective.linear.abs();
    let cone = directions_of(domain)?;
    let falls_along = |cost: Array1<f64>| {
        let zero = Array1::zeros(d.len());
        let Minimum::Found { x, .. } = minimize(&cone, &linear_objective(cost)?, zero.view(), run)
        else {
            return None;
        };
        let ray = settle(&cone, x.mapv(|x| if x.abs() < NOISE { 0.0 } else { x }).view(), run)?;
        let bend = hessian.dot(&ray).dot(&ray);
        let bend_terms = hessian.abs().dot(&ray.abs()).dot(&ray.abs());
        let is_sloping = gradient.dot(&ray) < -CLEAR * gradient_terms.dot(&ray.abs());
        Some(bend < -CLEAR * bend_terms || (bend_terms == 0.0 && is_sloping))
    };
    let open = slabs.iter().filter(|slab| !(slab.upper - slab.lower).is_finite());
    let mut costs =
        open.flat_map(|slab| [-&slab.direction, slab.direction.clone()]).chain([gradient.clone()]);
    Some(costs.any(|cost| falls_along(cost) == Some(true)))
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
