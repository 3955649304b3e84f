//! Feasible points from a solved relaxation.

use super::Worker;
use super::interior::Iterate;
use crate::bounds::{Best, Ranges};
use ndarray::{Array1, aview1};
use pcmp_local::polish;
use pcmp_model::scaled::Scaled;

/// The steps of this many coordinates are followed from the mean, either way.
const N_STEPS: usize = 2;

/// If the problem is not convex, the local method climbs from so many points of the cloud.
const N_CLIMBS: usize = 3;

/// A point stays this share of its way short of the boundary, so that rounding leaves it inside.
const SHORTFALL: f64 = 1e-14;

impl Worker<'_> {
    /// Goes from the cloud's mean to the boundary in a few ways, and polishes the best point.
    pub(super) fn try_points(&mut self, ranges: &Ranges, iterate: &Iterate, best: &mut Best) {
        let cloud = self.cloud(iterate);
        let lifting = &self.model.lifted.lifting;
        let center = Array1::from(lifting.point(cloud.mean.view()));
        let steps = cloud
            .steps(ranges, N_STEPS)
            .into_iter()
            .map(|step| Array1::from(lifting.point(step.view())));
        let Some(dense) = &self.model.dense else {
            let starts = [center.clone()].into_iter().chain(steps.map(|step| &center + step));
            return starts.take(N_CLIMBS).for_each(|z| self.polish(&z.to_vec(), best));
        };
        let ends = steps.map(|step| &center + room_along(dense, &center, &step) * step);
        let offers = ends.chain([center.clone()]).map(|z| best.offer(&z.to_vec()));
        if offers.filter(|&is_kept| is_kept).count() > 0 {
            self.polish(&best.incumbent.x.clone(), best);
        } else if best.incumbent.x.is_empty() {
            // On a thin domain the mean stays just outside, and Newton's method takes it in.
            self.polish(&center.to_vec(), best);
        }
    }

    pub(super) fn polish(&mut self, z: &[f64], best: &mut Best) {
        let Some(dense) = &self.model.dense else { return self.work += best.climb(z, self.run) };
        best.offer(&polish(dense, aview1(z)).to_vec());
        self.work += (5 * z.len().pow(2) * (z.len() + 200)) as u64;
    }
}

/// How many times `step` can be added to `z` within the domain. Equalities are left to the step.
fn room_along(scaled: &Scaled, z: &Array1<f64>, step: &Array1<f64>) -> f64 {
    let region = scaled.region();
    let bounds = region.bounds();
    let noise = 1e-9 * pcmp_model::linalg::max_norm(step.view());
    let ends = bounds
        .ends()
        .map(|(j, side)| (side.sign() * (bounds.end(j, side) - z[j]), side.sign() * step[j]));
    let rows = region.rows().iter().map(|row| (-row.excess(z.view()), row.normal.dot(step)));
    let flat = ends
        .chain(rows)
        .filter(|&(_, rate)| rate > noise)
        .map(|(slack, rate)| slack.max(0.0) / rate);
    let curved = region.curved().iter().map(|g| g.exit_step(z.view(), step.view(), 0.0));
    let room = flat.chain(curved).fold(f64::INFINITY, f64::min);
    if room.is_finite() { room * (1.0 - SHORTFALL) } else { 0.0 }
}
