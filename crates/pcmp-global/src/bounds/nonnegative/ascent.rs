//! Good points: vertices by tangent steps if the piece is convex, and otherwise by the local method.

use super::splitting::Splitting;
use super::{Nonnegative, Worker};
use crate::bounds::lifted::Cloud;
use crate::bounds::{Best, Ranges};
use ndarray::Array1;
use pcmp_model::scaled::exact_divisor;

/// The most extreme points that ascents start from before the root is bounded, and the most work for them.
const MAX_FIRST_STARTS: usize = 64;
const FIRST_STARTS_WORK: u64 = 20_000_000;
const MAX_ASCENT_STEPS: usize = 30;

/// The climb of an indefinite piece costs about as much as this many ascents by tangent steps.
const CLIMB_COST: usize = 4;

impl Worker<'_> {
    /// Takes tangent steps from the variables that `z` begins with.
    pub(super) fn ascend(&mut self, mut z: Vec<f64>, best: &mut Best) {
        let Nonnegative { piece, lifted, .. } = self.model;
        if best.local.is_some() {
            return self.work += best.climb(&z, self.run);
        }
        let n = lifted.coordinates.variables.len();
        z.truncate(n);
        let mut value = f64::NEG_INFINITY;
        for _ in 0..MAX_ASCENT_STEPS {
            self.tangent_step(&z);
            z = self.polytope.lp.x()[..n].to_vec();
            let before = std::mem::replace(&mut value, piece.value(&z));
            if value <= before {
                break;
            }
        }
        best.offer(&z);
    }

    /// Maximizes the piece's tangent plane at `z` over the domain.
    pub(super) fn tangent_step(&mut self, z: &[f64]) {
        let Nonnegative { piece, lifted, .. } = self.model;
        let gradient = piece.gradient(z);
        let size = exact_divisor(gradient.iter().fold(0.0, |most, slope| slope.abs().max(most)));
        self.polytope.maximize(&lifted.coordinates.root, |k| {
            gradient.get(k).map_or(0.0, |slope| slope / size)
        });
        self.polytope.lp.refine_point();
        self.work += 20 * piece.quadratic.len() as u64;
    }

    /// Ascends from the extreme points of some coordinates.
    pub(super) fn climb_from_ends(&mut self, best: &mut Best) {
        let root = &self.model.lifted.coordinates.root;
        let limit = self.polytope.lp.work() + FIRST_STARTS_WORK;
        for k in 0..root.len().min(MAX_FIRST_STARTS) {
            if self.polytope.lp.work() > limit && best.value().is_finite() {
                break;
            }
            self.polytope.maximize(root, |own| f64::from(own == k));
            self.ascend(self.polytope.lp.x().to_vec(), best);
        }
    }

    pub(super) fn climb_from_cloud(
        &mut self,
        splitting: &Splitting,
        ranges: &Ranges,
        n_starts: usize,
        best: &mut Best,
    ) {
        let Nonnegative { lifted, form, .. } = self.model;
        let cloud = Cloud::new(lifted, splitting.state().x.view(), form.view());
        self.work += cloud.work();
        let n_starts = if best.local.is_some() { n_starts / CLIMB_COST } else { n_starts };
        let steps =
            cloud.steps(ranges, n_starts).into_iter().chain([Array1::zeros(cloud.mean.len())]);
        for z in steps.map(|step| lifted.lifting.point((step + &cloud.mean).view())) {
            if z.iter().all(|entry| entry.is_finite()) && self.run.interruption().is_none() {
                self.ascend(z, best);
            }
        }
    }
}
