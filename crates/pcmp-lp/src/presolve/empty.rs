//! Proposals for the check that a domain is empty.

use super::attempt::{Obstacle, in_any_units};
use super::feasible;
use crate::conic::Reply;
use crate::posed::{Posed, REMOTE};
use crate::{Proof, solve_exactly};
use ndarray::{Array1, aview1};
use pcmp_model::pcmp_check::{Deduction, Empty, Multipliers};
use pcmp_model::scaled::{Bounds, Frame};
use pcmp_model::{Domain, MAX_DENSE_VARIABLES, Piece, Run, Solution};
use std::cell::RefCell;

/// The rows narrow the bounds this often, each on its own.
const SWEEPS: usize = 8;

/// `Infeasible` if the check confirms what a search has found: that the `domain` is empty.
pub fn infeasible(domain: &Domain, run: &Run) -> Solution {
    let by_exact_multipliers = || {
        let set = domain.as_set();
        Deduction::new(&set).ok()?.apply(&exact_multipliers(domain, run)?).err()
    };
    match prove_empty(domain, run).or_else(by_exact_multipliers) {
        Some(proof) => Solution::infeasible(proof, run),
        None => Solution::unanswered(
            "the constraints seem to contradict each other, but only by about their rounding",
            run,
        ),
    }
}

/// A proof that `domain` has no point, checked on the domain as it is given.
///
/// ```
/// use ndarray::array;
/// use pcmp_model::{Control, Domain};
///
/// let mut domain = Domain::free(2);
/// domain.add_row(array![0.1, -0.3].view(), 1.0, 1.0)?;
/// let run = Control::new().start();
/// assert!(pcmp_lp::prove_empty(&domain, &run).is_none());
/// domain.add_row(array![1.0, -3.0].view(), 9.0, 9.0)?;
/// assert!(pcmp_lp::prove_empty(&domain, &run).is_some());
/// # Ok::<(), pcmp_model::ModelError>(())
/// ```
pub fn prove_empty(domain: &Domain, run: &Run) -> Option<Empty> {
    deduce(domain, run).err()
}

fn deduce(domain: &Domain, run: &Run) -> Result<(), Empty> {
    let set = domain.as_set();
    let mut deduction = Deduction::new(&set)?;
    for _ in 0..SWEEPS {
        let before = deduction.bounds().to_vec();
        deduction.apply_rows()?;
        if deduction.bounds() == before {
            break;
        }
    }
    if domain.is_box() {
        return Ok(());
    }
    let lower: Array1<f64> = deduction.bounds().iter().map(|range| range.lower).collect();
    let upper: Array1<f64> = deduction.bounds().iter().map(|range| range.upper).collect();
    let deduction = RefCell::new(deduction);
    let outcome = in_any_units(domain, &[], |own, units| {
        let check = |multipliers: Multipliers| {
            deduction.borrow_mut().apply(&in_given_units(multipliers, domain, own, units)).err()
        };
        let bounds = Bounds { lower: &lower / units, upper: &upper / units };
        let is_small = own.dimension() <= MAX_DENSE_VARIABLES;
        let by_trial_boxes = match is_small.then(|| feasible::find_point(own, &bounds, run)) {
            Some(Ok(point)) if !own.needs_large_terms(point.view()) => return Ok(None),
            Some(Err(Obstacle::Empty(multipliers))) => multipliers.and_then(check),
            _ => None,
        };
        let proof = by_trial_boxes.or_else(|| check(farkas_multipliers(own, &bounds, run)?));
        proof.map(Some).ok_or(Obstacle::Unknown)
    });
    outcome.ok().flatten().map_or(Ok(()), Err)
}

/// The multipliers from one sparse program over the whole domain, which lies within `bounds`.
fn farkas_multipliers(domain: &Domain, bounds: &Bounds, run: &Run) -> Option<Multipliers> {
    let zero = Array1::zeros(domain.dimension());
    let origin = bounds.clamp(zero.view());
    let frame = Frame::at(origin.clone());
    let constant = Piece::affine(zero.view(), 0.0).ok()?.in_frame(&frame);
    let steps = Bounds { lower: &bounds.lower - &origin, upper: &bounds.upper - &origin };
    // Limits that stand in for infinity are left out first.
    for reach in [REMOTE, f64::INFINITY] {
        let (posed, reply) = Posed::solve(domain, &constant, origin.view(), reach, run);
        if let Reply::Infeasible { dual } = reply {
            return posed.lagrangian(&steps, &dual, 1.0).contradiction(&frame, run);
        }
        posed.is_relaxed.then_some(())?;
    }
    None
}

/// The rows' multipliers from Farkas's alternative, solved in exact arithmetic: the least `b'y` with `A'y = 0`
/// and `0 <= y <= 1`, where `A x <= b` are the rows and bounds. Nearly parallel rows need that precision.
fn exact_multipliers(domain: &Domain, run: &Run) -> Option<Multipliers> {
    let n = domain.dimension();
    let mut columns = vec![Vec::new(); n];
    let (mut limits, mut sources) = (Vec::new(), Vec::new());
    for (k, row) in domain.rows().iter().enumerate() {
        for (sign, limit) in row.sides() {
            row.terms().iter().for_each(|&(j, a)| columns[j].push((limits.len(), sign * a)));
            limits.push(limit);
            sources.push((k, sign));
        }
    }
    let bounds = Bounds::of(domain);
    for (j, side) in bounds.ends().filter(|&(j, side)| bounds.end(j, side).is_finite()) {
        columns[j].push((limits.len(), side.sign()));
        limits.push(side.sign() * bounds.end(j, side));
    }
    let zero = Array1::zeros(limits.len());
    let mut alternative = Domain::boxed(zero.clone(), Array1::ones(limits.len())).ok()?;
    columns.into_iter().try_for_each(|column| alternative.add_sparse_row(column, 0.0, 0.0)).ok()?;
    let cost = Piece::affine(aview1(&limits), 0.0).ok()?.in_frame(&Frame::at(zero.clone()));
    let Proof::Bound { x: weights, .. } = solve_exactly(&alternative, &cost, zero.view(), run)
    else {
        return None;
    };
    Some(Multipliers {
        rows: sources
            .into_iter()
            .zip(weights)
            .map(|((k, sign), weight)| (k, sign * weight))
            .collect(),
        tangents: Vec::new(),
        reference: bounds.clamp(Array1::zeros(n).view()).to_vec(),
    })
}

/// The multipliers of the `given` domain, for those of its `own` form in these `units`.
fn in_given_units(
    mut multipliers: Multipliers,
    given: &Domain,
    own: &Domain,
    units: &Array1<f64>,
) -> Multipliers {
    for (k, weight) in &mut multipliers.rows {
        if let Some((&(j, before), &(_, after))) =
            given.rows()[*k].terms().first().zip(own.rows()[*k].terms().first())
        {
            *weight *= after / (before * units[j]);
        }
    }
    let points = multipliers.tangents.iter_mut().map(|tangent| &mut tangent.point);
    for point in points.chain([&mut multipliers.reference]) {
        point.iter_mut().zip(units).for_each(|(entry, unit)| *entry *= unit);
    }
    multipliers
}
