//! A convex program over a domain as it is, sparse and perhaps unbounded, in the form that Clarabel takes.

use crate::conic::{self, Program, Reply};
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
    domain: &'a Domain,
    rows: Vec<PosedRow>,
    /// Each function, with the size that it was divided by and the position of its multipliers.
    curved: Vec<(Quadratic, f64, usize)>,
}

/// One side of the domain's `row`, times `factor`, and the `position` of its multiplier.
struct PosedRow {
    row: usize,
    factor: f64,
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
        // Each side that is kept: its factor, and the position of its multiplier.
        let mut constrain = |terms: &[(usize, f64)], lower: f64, upper: f64| {
            let norm = exact_divisor(terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max));
            let at: f64 = terms.iter().map(|&(j, a)| a * origin[j]).sum();
            [(1.0 / norm, upper), (-1.0 / norm, lower)].map(|(factor, end)| {
                let slack = factor * (end - at);
                let scaled = terms.iter().map(|&(j, a)| (j, factor * a));
                if lower == upper {
                    return (factor > 0.0).then(|| (factor, program.equal(scaled, slack)));
                }
                is_relaxed |= end.is_finite() && slack > reach;
                (end.is_finite() && slack <= reach)
                    .then(|| (factor, program.at_most(scaled, slack)))
            })
        };
        for j in 0..domain.dimension() {
            constrain(&[(j, 1.0)], domain.lower()[j], domain.upper()[j]);
        }
        let mut rows = Vec::new();
        for (row, given) in domain.rows().iter().enumerate() {
            let sides =
                constrain(given.terms(), given.lower(), given.upper()).into_iter().flatten();
            rows.extend(sides.map(|(factor, position)| PosedRow { row, factor, position }));
        }
        let mut curved = Vec::new();
        for function in domain.curved() {
            let local = function.in_frame(&Frame::at(origin.to_owned()));
            let magnitude = local.magnitude().max(f64::MIN_POSITIVE);
            let position = program.quadratic_at_most(&local, 0.0, magnitude, None);
            curved.push((local, magnitude, position));
        }
        (Self { size, is_relaxed, origin, domain, rows, curved }, program.solve_to(TOLERANCE))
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
            let linear = Linear::of_side(self.domain, row.row, row.factor, self.origin);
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
