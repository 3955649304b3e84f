//! A convex function on a box is greatest at a corner, so each split fixes a variable at either end.

use super::Worker;
use crate::bounds::{Best, Next, Ranges, Split, Verdict};

/// A box is bounded again while that fixes variables, so many times.
const MAX_PASSES: usize = 4;

impl Worker<'_> {
    pub(super) fn examine_corners(
        &mut self,
        ranges: &mut Ranges,
        mut climb: bool,
        best: &mut Best,
    ) -> Verdict {
        let function = &self.model.function;
        let mut bound = f64::INFINITY;
        let mut radius: Vec<f64> = Vec::new();
        for _ in 0..MAX_PASSES {
            let center: Vec<f64> = (0..ranges.len()).map(|j| ranges.middle(j)).collect();
            radius = (0..ranges.len()).map(|j| 0.5 * ranges.width(j)).collect();
            self.work += function.cost();
            bound =
                bound.min(self.envelope.enclose(|k| function.forms()[k].range(&center, &radius)).1);
            if bound <= best.cutoff() {
                return Verdict::CLOSED;
            }
            let plane = self.plane(&self.middles());
            let end = |(j, &slope): (usize, &f64)| {
                if slope > 0.0 { ranges.upper[j] } else { ranges.lower[j] }
            };
            let corner: Vec<f64> = self.slopes.iter().enumerate().map(end).collect();
            let rise: f64 = self.slopes.iter().zip(&corner).map(|(slope, z)| slope * z).sum();
            let peak = plane.map_or(f64::INFINITY, |plane| plane.0 + rise);
            let is_point = radius.iter().all(|&radius| radius == 0.0);
            if (is_point || peak <= bound) && best.offer(&corner) || std::mem::take(&mut climb) {
                self.ascend(corner.clone(), best);
            }
            bound = bound.min(peak);
            if bound <= best.cutoff() || is_point {
                return Verdict { bound, next: Next::Drop };
            }
            // At the other end of such a variable, the plane is below the cutoff.
            let room = peak - best.cutoff();
            let fixed: Vec<usize> = (0..ranges.len())
                .filter(|&j| self.slopes[j].abs() * ranges.width(j) > room)
                .collect();
            fixed.iter().for_each(|&j| ranges.narrow(j, (corner[j], corner[j])));
            if fixed.is_empty() {
                break;
            }
        }
        let errors = self.errors_of_variables(&radius);
        let free = (0..ranges.len()).filter(|&j| ranges.width(j) > 0.0);
        let next =
            free.max_by(|&a, &b| errors[a].total_cmp(&errors[b])).map_or(Next::Retry(None), |j| {
                let (below, above) = ranges.get(j);
                Next::Split(Split {
                    coordinate: j,
                    below,
                    above,
                    is_above_better: self.slopes[j] > 0.0,
                    hint: None,
                })
            });
        Verdict { bound, next }
    }

    /// Shares each form's error out among its variables, by how far each moves it.
    fn errors_of_variables(&mut self, radius: &[f64]) -> Vec<f64> {
        self.work += self.model.function.cost();
        let mut errors = vec![0.0; radius.len()];
        for (k, error) in
            self.envelope.errors().into_iter().enumerate().filter(|entry| entry.1 > 0.0)
        {
            let (lower, upper) = self.envelope.form_range(k);
            let rate = error / (upper - lower);
            for &(j, a) in &self.model.function.forms()[k].terms {
                errors[j] += rate * a.abs() * radius[j];
            }
        }
        errors
    }
}
