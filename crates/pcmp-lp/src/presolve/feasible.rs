//! A point of a domain whose place and size are unknown, or a proof that it has none.
//!
//! Each step minimizes the violation in a trial box scaled to the current violation, which keeps
//! the LP well conditioned wherever the domain lies.

use super::attempt::Obstacle;
use crate::Subproblem;
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::{Bounds, Frame, Region};
use pcmp_model::{Domain, Phase, Run, linalg};

const MAX_STEPS: usize = 24;

/// The trial box's radius, in distances to the farthest violated constraint.
const RADIUS: f64 = 30.0;

/// The violation must fall by the first factor, which takes some three LPs. When the steps run out,
/// the second has to do.
const REACHED: f64 = 1e-24;
const APPROACHED: f64 = 1e-7;

/// A point of `bounds` that meets the constraints up to rounding.
pub(super) fn find_point(
    domain: &Domain,
    bounds: &Bounds,
    run: &Run,
) -> Result<Array1<f64>, Obstacle> {
    let mut point = bounds.clamp(Array1::zeros(domain.dimension()).view());
    let mut distance = violation(domain, point.view());
    let first_distance = distance;
    let mut radius = RADIUS * distance;
    for _ in 0..MAX_STEPS {
        if distance <= REACHED * first_distance {
            return Ok(point);
        }
        if run.interruption().is_some() {
            return Err(Obstacle::Unknown);
        }
        let trial = around(point.view(), &Array1::from_elem(point.len(), radius), bounds);
        let frame = Frame::around(&trial);
        let region = Region::new(domain, &frame, &trial);
        let subproblem = Subproblem::in_run(&region, run, Phase::Presolve);
        let certificate = subproblem.least_violation().ok_or(Obstacle::Unknown)?;
        point = bounds.clamp(frame.to_user(certificate.point.view()).view());
        let is_cut_off = certificate.cuts_off_region();
        if is_cut_off
            && let Some(multipliers) =
                certificate.contradiction(&frame, &whole_range(&frame, bounds), run)
        {
            return Err(Obstacle::Empty(Some(multipliers)));
        }
        distance = violation(domain, point.view());
        radius = if is_cut_off { RADIUS * radius } else { RADIUS * distance };
    }
    // A set without interior is approached without end.
    if distance <= APPROACHED * first_distance { Ok(point) } else { Err(Obstacle::Unknown) }
}

/// `bounds` in the frame, rounded outward. Infinite ends stay so.
fn whole_range(frame: &Frame, bounds: &Bounds) -> Bounds {
    let outward = |ends: &Array1<f64>, sign: f64| {
        frame.to_scaled(ends.view()).mapv(|end| end + sign * 2.0 * f64::EPSILON * end.abs())
    };
    Bounds { lower: outward(&bounds.lower, -1.0), upper: outward(&bounds.upper, 1.0) }
}

/// The part of `bounds` within `reach` of `point`.
pub(super) fn around(point: ArrayView1<f64>, reach: &Array1<f64>, bounds: &Bounds) -> Bounds {
    let reach = reach + &(point.abs() * 64.0 * f64::EPSILON);
    Bounds {
        lower: bounds.clamp((&point - &reach).view()),
        upper: bounds.clamp((&point + &reach).view()),
    }
}

/// Roughly how far `x` lies outside each constraint, beyond rounding; negative inside.
pub(super) fn distances(domain: &Domain, x: ArrayView1<f64>) -> Vec<f64> {
    let mut found = Vec::new();
    for row in domain.rows().iter().filter(|row| !row.terms().is_empty()) {
        let norm = row.terms().iter().map(|(_, a)| a * a).sum::<f64>().sqrt();
        let size: f64 = row.terms().iter().map(|&(j, a)| (a * x[j]).abs()).sum();
        let excess = |(sign, limit)| sign * row.value(x) - limit - 8.0 * f64::EPSILON * size;
        found.extend(row.sides().map(|side: (f64, f64)| excess(side) / norm));
    }
    for function in domain.curved() {
        let local = function.in_frame(&Frame::at(x.to_owned()));
        let size = (&local.linear() * &x).abs().sum();
        let excess = local.constant() - 8.0 * f64::EPSILON * size;
        let slope = linalg::norm(local.linear())
            + (excess.abs() * linalg::max_norm(local.diagonal())).sqrt();
        // Where a function is least and yet positive, any distance serves to go on to the contradiction.
        let is_hopeless = excess > 0.0 && !function.is_quadratic();
        found.extend((slope > 0.0).then(|| excess / slope).or(is_hopeless.then_some(1.0)));
    }
    found
}

fn violation(domain: &Domain, x: ArrayView1<f64>) -> f64 {
    distances(domain, x).into_iter().fold(0.0, f64::max)
}
