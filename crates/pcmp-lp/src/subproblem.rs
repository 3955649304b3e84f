//! LPs, QPs and conic programs over a region.

use crate::certificate::Certificate;
use crate::conic::{Program, Reply};
use crate::tangents::{Tangent, Tangents, max_rounds};
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::{Halfspace, Quadratic, Region};
use pcmp_model::{Counter, Phase, Run, linalg};
use std::panic::{RefUnwindSafe, UnwindSafe};

/// How far outside a constraint a returned point may lie, on the scale of the box.
const FEASIBILITY: f64 = 1e-7;

/// A projection would not improve on a point within this share of that.
const WELL_INSIDE: f64 = 1e-2;

/// A bound needs only tangents that cut this deep, on the scale of the box.
const ROUGH: f64 = 1e-3;

/// The objective's unit is at least this share of its range, so that its bounds stay moderate.
const LEAST_RANGE_SHARE: f64 = 1e-4;

/// The result of a [`Subproblem`]. A region is bounded, so no subproblem is unbounded.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// An optimal point, inside the box and within 1e-7 of the other constraints. Among ties it
    /// lies inside the optimal face, not at a vertex.
    Solved(Array1<f64>),
    /// The constraints have no common point.
    Infeasible,
    /// Clarabel did not converge, as on sets that are barely empty, or was interrupted.
    Failed,
}

impl Outcome {
    /// The point, if there is one.
    pub fn point(self) -> Option<Array1<f64>> {
        match self {
            Self::Solved(point) => Some(point),
            Self::Infeasible | Self::Failed => None,
        }
    }
}

/// A region cut by further half-spaces, over which convex programs are solved and counted.
#[derive(Clone, Debug)]
pub struct Subproblem<'a> {
    region: &'a Region,
    counter: &'a Counter,
    run: Option<Limits<'a>>,
    cuts: Vec<Halfspace>,
}

/// Where each of a region's constraints has its multiplier in Clarabel's dual vector.
struct Layout {
    /// With the sign under which the row appears there.
    rows: Vec<(usize, f64)>,
    /// With the size by which the constraint was divided. One that is not quadratic has none.
    curved: Vec<Option<(usize, f64)>>,
    tangents: Vec<(usize, Tangent)>,
}

/// Which constraints give way by the extra variable of a program.
#[derive(Clone, Copy, PartialEq)]
enum Soft {
    Nothing,
    Cuts,
    Curved,
    RowsAndCurved,
}

/// A run of which only the limits are read, which no panic leaves half changed.
#[derive(Clone, Copy, Debug)]
struct Limits<'a>(&'a Run<'a>);

impl UnwindSafe for Limits<'_> {}
impl RefUnwindSafe for Limits<'_> {}

impl<'a> Subproblem<'a> {
    /// The whole region. Each solve adds to `counter`.
    pub fn new(region: &'a Region, counter: &'a Counter) -> Self {
        Self { region, counter, run: None, cuts: Vec::new() }
    }

    /// The whole region, with its solves counted in `phase`. A large one fails as soon as `run` is
    /// interrupted.
    pub fn in_run(region: &'a Region, run: &'a Run<'a>, phase: Phase) -> Self {
        Self { run: Some(Limits(run)), ..Self::new(region, run.counter(phase)) }
    }

    /// The part that also lies in all of `cuts`.
    pub fn cut_by(&self, cuts: impl IntoIterator<Item = Halfspace>) -> Self {
        let mut result = self.clone();
        for cut in cuts {
            let reach: f64 = cut.normal.iter().map(|entry| entry.abs()).sum();
            if cut.offset < -2.0 * reach {
                // Far-off planes would spoil the scaling; this one is as empty.
                result.cuts.push(Halfspace { normal: cut.normal * 0.0, offset: -1.0 });
            } else if cut.offset < reach {
                result.cuts.extend(cut.normalized());
            }
        }
        result
    }

    /// The same set, with its solves added to `counter` instead.
    pub fn counted_by(&self, counter: &'a Counter) -> Self {
        Self { counter, ..self.clone() }
    }

    fn run(&self) -> Option<&'a Run<'a>> {
        self.run.map(|limits| limits.0)
    }

    /// The region before any cut.
    pub fn region(&self) -> &'a Region {
        self.region
    }

    /// Like [`Region::violation`], with the cuts.
    pub(crate) fn violation(&self, z: ArrayView1<f64>) -> f64 {
        self.cuts.iter().map(|cut| cut.excess(z)).fold(self.region.violation(z), f64::max)
    }

    /// Maximizes `direction'z`: one LP.
    pub fn maximize(&self, direction: ArrayView1<f64>) -> Outcome {
        self.counter.add_lp();
        let size = positive(linalg::max_norm(direction));
        self.solve(Program::minimize(direction.iter().map(|d| -d / size).collect(), self.run()))
    }

    /// Minimizes `function`: one QP, or a series of LPs if it is not quadratic.
    pub fn minimize(&self, function: &Quadratic) -> Outcome {
        if function.general().is_some() {
            return self.minimize_by_tangents(function);
        }
        self.counter.add_qp();
        self.solve(Program::minimize_quadratic(
            function,
            positive(function.variation()),
            self.run(),
        ))
    }

    /// Kelley's method: it minimizes the greatest of the tangents so far, and takes the next one at that point.
    fn minimize_by_tangents(&self, function: &Quadratic) -> Outcome {
        let tangent = |z: &Array1<f64>| function.tangent_below(z.view(), 0.0);
        let mut planes = vec![tangent(&self.region.bounds().center())];
        let mut best: Option<(f64, Array1<f64>)> = None;
        for _ in 0..max_rounds(self.region.dimension()) {
            let z = match self.maximize_least(&planes) {
                Outcome::Solved(z) => z,
                outcome => return best.map_or(outcome, |best| Outcome::Solved(best.1)),
            };
            let estimate =
                planes.iter().map(|plane| plane.excess(z.view())).fold(f64::MIN, f64::max);
            planes.push(tangent(&z));
            let value = function.value(z.view());
            let least = best.take().filter(|best| best.0 <= value).unwrap_or((value, z));
            if best.insert(least).0 - estimate <= FEASIBILITY * function.variation()
                || self.run().is_some_and(|run| run.interruption().is_some())
            {
                break;
            }
        }
        best.map_or(Outcome::Failed, |best| Outcome::Solved(best.1))
    }

    /// The point of the set nearest to `z`: `z` itself if it is inside, and one QP otherwise.
    pub fn project(&self, z: ArrayView1<f64>) -> Outcome {
        let clamped = self.region.bounds().clamp(z);
        if self.violation(clamped.view()) <= WELL_INSIDE * FEASIBILITY {
            return Outcome::Solved(clamped);
        }
        self.minimize(&Quadratic::distance_to(z))
    }

    /// Maximizes the least of `offset - normal'z` over `planes`, in their own units: one LP.
    pub fn maximize_least(&self, planes: &[Halfspace]) -> Outcome {
        self.counter.add_lp();
        let reach = |plane: &Halfspace| plane.normal.iter().map(|a| a.abs()).sum::<f64>();
        // The optimum lies between these two, and t is scaled to that range.
        let least = |sign: f64| {
            planes.iter().map(|p| p.offset + sign * reach(p)).fold(f64::INFINITY, f64::min)
        };
        let ceiling = least(1.0);
        let relevant: Vec<&Halfspace> =
            planes.iter().filter(|plane| plane.offset - reach(plane) <= ceiling).collect();
        let reaches = relevant.iter().map(|plane| reach(plane)).filter(|&reach| reach > 0.0);
        let flattest = reaches.fold(f64::INFINITY, f64::min);
        let size = positive(flattest.max(LEAST_RANGE_SHARE * (ceiling - least(-1.0))));
        let (mut program, t) = self.with_extra_variable(-1.0);
        for plane in relevant {
            let divisor = reach(plane).max(size);
            let terms = plane.normal.iter().map(|a| a / divisor).enumerate();
            program.at_most(terms.chain([(t, size / divisor)]), (plane.offset - ceiling) / divisor);
        }
        self.solve(program)
    }

    /// Minimizes the greatest of the quadratic `functions`: one conic program, counted as a QP.
    pub fn minimize_greatest(&self, functions: &[&Quadratic]) -> Outcome {
        self.counter.add_qp();
        let level = functions.iter().map(|f| f.constant()).fold(f64::NEG_INFINITY, f64::max);
        let size = positive(functions.iter().map(|f| f.variation()).fold(0.0, f64::max));
        let (mut program, t) = self.with_extra_variable(1.0);
        for function in functions {
            program.quadratic_at_most(function, level, size, Some(t));
        }
        self.solve(program)
    }

    /// The point of the region deepest inside all cuts, and that distance, at most 1. It is
    /// negative if the cuts leave nothing. This LP is always feasible, so it tells a barely empty
    /// set more reliably than the others do.
    pub fn deepest_in_cuts(&self) -> Option<(Array1<f64>, f64)> {
        let point = self.soften(Soft::Cuts)?.point;
        let depth = self.cuts.iter().map(|cut| -cut.excess(point.view())).fold(1.0, f64::min);
        (self.region.violation(point.view()) <= FEASIBILITY).then_some((point, depth))
    }

    /// A point that meets the linear constraints and lies deep inside the curved ones: one LP.
    pub fn deepest_in_curved(&self) -> Option<Array1<f64>> {
        self.soften(Soft::Curved).map(|certificate| certificate.point)
    }

    /// The point of the box that violates the region's constraints least, with its multipliers.
    pub(crate) fn least_violation(&self) -> Option<Certificate<'a>> {
        self.soften(Soft::RowsAndCurved)
    }

    /// The multipliers of maximizing `direction'z` over the region, however inexact.
    pub(crate) fn certify_maximum(&self, direction: ArrayView1<f64>) -> Option<Certificate<'a>> {
        self.counter.add_lp();
        self.certify(
            Program::minimize(direction.iter().map(|d| -d).collect(), self.run()),
            Soft::Nothing,
        )
    }

    fn soften(&self, soft: Soft) -> Option<Certificate<'a>> {
        self.counter.add_lp();
        let (mut program, t) = self.with_extra_variable(1.0);
        program.at_most([(t, -1.0)], 1.0);
        self.certify(program, soft)
    }

    /// A program over `z` and one more variable, which alone has a cost.
    fn with_extra_variable(&self, cost: f64) -> (Program<'a>, usize) {
        let n = self.region.dimension();
        (
            Program::minimize(
                (0..=n).map(|j| if j == n { cost } else { 0.0 }).collect(),
                self.run(),
            ),
            n,
        )
    }

    /// Solves `program` over the set, with tangents until none cuts off the point by more than `tolerance`.
    fn solve_within(&self, mut program: Program, soft: Soft, tolerance: f64) -> (Reply, Layout) {
        let n = self.region.dimension();
        let mut layout = self.constrain(&mut program, soft);
        let mut tangents = Tangents::new(self.region.curved(), || self.region.bounds().center());
        if !tangents.is_needed() {
            return (program.solve(), layout);
        }
        let slack = matches!(soft, Soft::Curved | Soft::RowsAndCurved).then_some(n);
        loop {
            let reply = program.clone().solve();
            let Reply::Point { primal, .. } = &reply else { return (reply, layout) };
            // Where constraints give way, a point need only be about as deep in them as the program thinks.
            let allowed = slack.map_or(tolerance, |t| {
                primal[t] + 0.5 * primal[t].abs() + WELL_INSIDE * FEASIBILITY
            });
            if tangents.list.len() >= max_rounds(n) * self.region.curved().len()
                || self.run().is_some_and(|run| run.interruption().is_some())
                || !tangents.cut_off(self.in_box(primal).view(), allowed)
            {
                return (reply, layout);
            }
            for tangent in &tangents.list[layout.tangents.len()..] {
                let terms = tangent.plane.normal.iter().copied().enumerate();
                let terms = terms.chain(slack.map(|t| (t, -1.0)));
                layout
                    .tangents
                    .push((program.at_most(terms, tangent.plane.offset), tangent.clone()));
            }
        }
    }

    fn solve(&self, program: Program) -> Outcome {
        match self.solve_within(program, Soft::Nothing, 0.1 * FEASIBILITY).0 {
            Reply::Point { primal, converged: true, .. } => {
                let point = self.in_box(&primal);
                let is_feasible = self.violation(point.view()) <= FEASIBILITY;
                if is_feasible { Outcome::Solved(point) } else { Outcome::Failed }
            }
            Reply::Infeasible { .. } => Outcome::Infeasible,
            Reply::Point { converged: false, .. } | Reply::Unbounded { .. } | Reply::Failed => {
                Outcome::Failed
            }
        }
    }

    fn certify(&self, program: Program, soft: Soft) -> Option<Certificate<'a>> {
        let (reply, layout) = self.solve_within(program, soft, ROUGH);
        let Reply::Point { primal, dual, .. } = reply else { return None };
        let rows = layout.rows.iter().map(|&(k, sign)| (sign * dual[k]).max(0.0)).collect();
        let weight = |(k, size): (usize, f64)| ((dual[k] + dual[k + 1]) / size).max(0.0);
        Some(Certificate {
            region: self.region,
            point: self.in_box(&primal),
            rows,
            curved: layout.curved.into_iter().map(|own| own.map_or(0.0, weight)).collect(),
            tangents: layout.tangents.into_iter().map(|(k, own)| (dual[k].max(0.0), own)).collect(),
        })
    }

    fn in_box(&self, primal: &[f64]) -> Array1<f64> {
        self.region.bounds().clamp(ndarray::aview1(&primal[..self.region.dimension()]))
    }

    fn constrain(&self, program: &mut Program, soft: Soft) -> Layout {
        let bounds = self.region.bounds();
        let rows = self.region.rows();
        let t = self.region.dimension();
        let terms = |row: &Halfspace, is_soft: bool| -> Vec<(usize, f64)> {
            row.normal.iter().copied().enumerate().chain(is_soft.then_some((t, -1.0))).collect()
        };
        for (j, (&lower, &upper)) in bounds.lower.iter().zip(&bounds.upper).enumerate() {
            if lower == upper {
                program.equal([(j, 1.0)], upper);
            } else {
                program.at_most([(j, 1.0)], upper);
                program.at_most([(j, -1.0)], -lower);
            }
        }
        let mut layout = Layout { rows: Vec::new(), curved: Vec::new(), tangents: Vec::new() };
        let soft_rows = soft == Soft::RowsAndCurved;
        while let Some(row) = rows.get(layout.rows.len()) {
            let next = layout.rows.len() + 1;
            // An interior-point method needs to be told that two rows leave no interior.
            if !soft_rows && rows.get(next).is_some_and(|next| are_opposite(row, next)) {
                let position = program.equal(terms(row, false), row.offset);
                layout.rows.extend([(position, 1.0), (position, -1.0)]);
            } else {
                let offset = row.offset + self.region.row_margins()[next - 1];
                layout.rows.push((program.at_most(terms(row, soft_rows), offset), 1.0));
            }
        }
        for cut in &self.cuts {
            program.at_most(terms(cut, soft == Soft::Cuts), cut.offset);
        }
        let slack = matches!(soft, Soft::Curved | Soft::RowsAndCurved).then_some(t);
        for (function, &margin) in self.region.curved().iter().zip(self.region.curved_margins()) {
            layout.curved.push(function.general().is_none().then(|| {
                let size = positive(function.magnitude());
                (program.quadratic_at_most(function, margin, size, slack), size)
            }));
        }
        layout
    }
}

fn are_opposite(a: &Halfspace, b: &Halfspace) -> bool {
    a.offset == -b.offset && a.normal.iter().zip(&b.normal).all(|(a, b)| *a == -b)
}

/// `size` as a divisor: 1 in place of zero or infinity.
fn positive(size: f64) -> f64 {
    if size.is_normal() { size } else { 1.0 }
}
