//! Tangent steps on the tree's own simplex, which turn an LP's point into a local maximum.

use crate::model::Model;
use crate::node::Incumbent;
use crate::relaxation::{Basis, End, Relaxation};
use pcmp_model::Run;

const MAX_STEPS: usize = 30;

/// Rounds of tangents to the curved constraints in one step.
const CUT_ROUNDS: usize = 8;

/// A step that gains less has arrived. Along a curved boundary steps never end, and Newton's method
/// finishes.
const LEAST_GAIN: f64 = 1e-10;
const LEAST_CURVED_GAIN: f64 = 1e-5;

/// A point this far outside a curved constraint, beside its variation, earns a tangent.
const CUT_DEPTH: f64 = 1e-4;

/// The start may owe this share of its value to lying just outside the domain.
const OUTSIDE_GAIN: f64 = 1e-9;

/// The box and the pieces on which an ascent works.
pub(crate) struct AscentRegion<'a> {
    pub(crate) lower: &'a [f64],
    pub(crate) upper: &'a [f64],
    pub(crate) pieces: &'a [u32],
    /// That of an LP whose point is the start.
    pub(crate) basis: &'a Basis,
}

/// Climbs from the feasible `x`. Each step maximizes the least of the pieces' tangent planes.
pub(crate) fn ascend(
    model: &Model,
    region: &AscentRegion,
    x: Vec<f64>,
    relaxation: &mut Relaxation,
    run: &Run,
) -> Incumbent {
    let value =
        model.value_above(f64::NEG_INFINITY, region.pieces, &x).unwrap_or(f64::NEG_INFINITY);
    let mut top = Incumbent::new(x, value);
    let mut basis = region.basis.clone();
    let mut next = Vec::new();
    let least_gain = if model.is_curved() { LEAST_CURVED_GAIN } else { LEAST_GAIN };
    for _ in 0..MAX_STEPS {
        relaxation.begin(region.lower, region.upper, top.value);
        // Without margins, so that the vertex is the exact one.
        relaxation.push_domain(&model.constraints, &top.x, false);
        relaxation.push_tangents(&model.pieces, region.pieces, &top.x);
        relaxation.start(&basis);
        for round in 0..=CUT_ROUNDS {
            if relaxation.solve(f64::NEG_INFINITY, run) != End::Optimal {
                return top;
            }
            relaxation.point(region.lower, region.upper, &mut next);
            if round == CUT_ROUNDS || !relaxation.cut_curved(&model.constraints, &next, CUT_DEPTH) {
                break;
            }
        }
        relaxation.save_basis(&mut basis);
        let size = model.scaled.size(top.value);
        let floor = top.value - OUTSIDE_GAIN * size;
        let value =
            model.make_feasible(&mut next).then(|| model.value_above(floor, region.pieces, &next));
        let Some(value) = value.flatten() else { break };
        let gain = value - std::mem::replace(&mut top.value, value);
        std::mem::swap(&mut top.x, &mut next);
        top.is_peak = gain <= least_gain * size;
        if top.is_peak || run.interruption().is_some() {
            break;
        }
    }
    top
}
