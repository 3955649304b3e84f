//! What all workers read and none changes.

use crate::estimators::{Constraints, Functions};
use crate::node::Node;
use crate::relaxation::Basis;
use crate::simd::{self, Kernels};
use crate::tolerances::FEASIBILITY;
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_lp::Subproblem;
use pcmp_model::scaled::{Bounds, Quadratic, Region, Scaled};
use pcmp_model::{Phase, Run};
use std::sync::Arc;

/// Each adds a flattened copy of every piece.
const MAX_FLATTENING_CONSTRAINTS: usize = 2;

/// Clarabel's points meet the rows this well.
const ANCHOR_FEASIBILITY: f64 = 1e-8;

/// The box's centre serves as the anchor if it lies the first share deep in the curved constraints.
/// A point no deeper than the second is on their boundary, as far as Clarabel can tell.
const DEEP_ENOUGH: f64 = 1e-2;
const LEAST_DEPTH: f64 = 1e-9;

/// The problem as the tree sees it.
pub(crate) struct Model<'a> {
    pub(crate) scaled: &'a Scaled,
    pub(crate) constraints: Constraints<'a>,
    /// The problem's pieces, then flattened ones, which leave `F` as it is on the domain.
    pub(crate) pieces: Functions,
    /// The positions of the problem's own pieces, and of all.
    pub(crate) own: Vec<u32>,
    pub(crate) all: Arc<[u32]>,
    pub(crate) root: Bounds,
    gap: f64,
    /// A point of the domain strictly inside the curved constraints.
    anchor: Option<Array1<f64>>,
}

impl<'a> Model<'a> {
    pub(crate) fn new(scaled: &'a Scaled, root: Bounds, gap: f64, run: &Run) -> Self {
        let constraints = Constraints::new(scaled.region());
        let mut pieces = Functions::new(scaled.dimension(), scaled.pieces());
        for i in 0..pieces.len() {
            if pieces.is_coupled(i) && run.interruption().is_none() {
                pieces.fit_shift(i, &root);
            }
        }
        let diagonal =
            scaled.region().curved().iter().enumerate().filter(|g| g.1.coupling().is_none());
        for (k, g) in diagonal.take(MAX_FLATTENING_CONSTRAINTS) {
            for i in 0..scaled.pieces().len() {
                pieces.push_flattened(i, g, constraints.curved_slack(k));
            }
        }
        let anchor = find_anchor(scaled.region(), &root, run);
        let own = (0..scaled.pieces().len() as u32).collect();
        let all = (0..pieces.len() as u32).collect();
        Self { scaled, constraints, pieces, own, all, root, gap, anchor }
    }

    pub(crate) fn root_node(&self) -> Node {
        self.node(&self.root, f64::INFINITY)
    }

    /// The box `bounds`, with no hints.
    pub(crate) fn node(&self, bounds: &Bounds, bound: f64) -> Node {
        Node {
            lower: bounds.lower.to_vec(),
            upper: bounds.upper.to_vec(),
            bound,
            pieces: self.all.clone(),
            tangent_point: simd::padded(bounds.center().view()),
            basis: Basis::default(),
        }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.scaled.dimension()
    }

    /// Whether each of Clarabel's subproblems takes only one solve.
    pub(crate) fn is_quadratic(&self) -> bool {
        self.pieces.is_quadratic() && self.constraints.curved.is_quadratic()
    }

    pub(crate) fn is_curved(&self) -> bool {
        self.constraints.curved.len() > 0
    }

    /// Boxes whose bound is at most this need no search, given an incumbent of value `best`.
    pub(crate) fn cutoff(&self, best: f64) -> f64 {
        crate::tree::cutoff(best, self.gap, self.scaled.unit())
    }

    /// The least of `pieces` at the padded `x`, if it is above `floor`.
    pub(crate) fn value_above(&self, floor: f64, pieces: &[u32], x: &[f64]) -> Option<f64> {
        Some(self.pieces.least(pieces, x, floor).0).filter(|&value| value > floor)
    }

    /// A padded point without its padding.
    pub(crate) fn view<'x>(&self, x: &'x [f64]) -> ArrayView1<'x, f64> {
        aview1(&x[..self.dimension().min(x.len())])
    }

    /// Moves the padded `x` toward the anchor until it meets the curved constraints, and tells whether it
    /// then meets all.
    pub(crate) fn make_feasible(&self, x: &mut [f64]) -> bool {
        let Constraints { region, curved, normals, .. } = &self.constraints;
        let kernels = Kernels::portable(x.len());
        for (k, g) in region.curved().iter().enumerate() {
            let excess = curved.value(kernels, k, x);
            match &self.anchor {
                Some(anchor) if excess > 0.0 => {
                    let direction = &self.view(x) - anchor;
                    let step = g.exit_step(anchor.view(), direction.view(), 0.0).min(1.0);
                    (0..anchor.len()).for_each(|j| x[j] = anchor[j] + step * direction[j]);
                }
                None if excess
                    > 8.0 * self.constraints.curved_slack(k)
                        + slack_of_general(g, self.view(x)) =>
                {
                    return false;
                }
                _ => {}
            }
        }
        let mut rows =
            region.rows().iter().zip(region.row_margins()).zip(normals.chunks_exact(x.len()));
        rows.all(|((row, margin), normal)| {
            kernels.dot(normal, x) - row.offset <= 4.0 * margin + FEASIBILITY
        })
    }
}

/// How far a constraint that is not quadratic may be above zero at `z`. A set without interior is only ever approached.
fn slack_of_general(g: &Quadratic, z: ArrayView1<f64>) -> f64 {
    g.general().map_or(0.0, |_| FEASIBILITY * g.gradient(z).abs().sum())
}

fn find_anchor(region: &Region, root: &Bounds, run: &Run) -> Option<Array1<f64>> {
    if region.curved().is_empty() {
        return None;
    }
    let is_inside = |z: &Array1<f64>, depth: f64| {
        region.violation(z.view()) <= ANCHOR_FEASIBILITY
            && region.curved().iter().all(|g| g.value(z.view()) < -depth * g.variation())
    };
    Some(root.center()).filter(|center| is_inside(center, DEEP_ENOUGH)).or_else(|| {
        let deepest = Subproblem::in_run(region, run, Phase::Presolve).deepest_in_curved();
        deepest.filter(|deepest| is_inside(deepest, LEAST_DEPTH))
    })
}
