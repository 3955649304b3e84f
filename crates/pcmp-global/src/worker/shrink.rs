//! What the LP's multipliers cut off a box.

use super::{Pruned, Worker, prune_if_empty};
use crate::node::Node;
use crate::relaxation::{Allowed, End};
use crate::simd::{Kernels, vectorized};

impl Worker<'_> {
    /// Returns the share of the relaxation's error that the smaller box keeps.
    pub(super) fn shrink(&mut self, node: &mut Node, end: End, cutoff: f64) -> Result<f64, Pruned> {
        let level = cutoff - self.relaxation.reference;
        let room = self.sum.room(level);
        let cell = &self.relaxation.cell;
        if !(room.is_finite() && room >= 0.0) {
            return Ok(1.0);
        }
        for j in 0..cell.n {
            self.sum.allowed(j, room, cell).narrow(&mut node.lower[j], &mut node.upper[j]);
        }
        if end == End::Optimal {
            vectorized(
                node.width(),
                #[inline(always)]
                |kernels| self.shrink_basic(kernels, node, level),
            )?;
        }
        let mut before = 0.0;
        let mut after = 0.0;
        let cell = &self.relaxation.cell;
        for (j, &secant_error) in
            self.sum.secant_errors[..cell.n].iter().enumerate().filter(|entry| *entry.1 > 0.0)
        {
            before += secant_error;
            after +=
                secant_error * (0.5 * (node.upper[j] - node.lower[j]) / cell.radius[j]).powi(2);
        }
        prune_if_empty(node)?;
        Ok(if before > 0.0 { after / before } else { 1.0 })
    }

    /// A basic variable has no slope in the LP's sum, yet it is the one with an error. Tilting the
    /// multipliers, as far as one dual pivot would, gives it a slope toward either side.
    #[inline(always)]
    fn shrink_basic(
        &mut self,
        kernels: Kernels,
        node: &mut Node,
        level: f64,
    ) -> Result<(), Pruned> {
        let Self { relaxation, tilted, multipliers, .. } = self;
        let gap = relaxation.lp.t() - level;
        let n = relaxation.cell.n;
        for position in 0..=n {
            let Some(j) = relaxation.lp.basic(position).filter(|&j| j < n && gap > 0.0) else {
                continue;
            };
            let down = relaxation.lp.penalty(kernels, j, -1.0, gap);
            let up = relaxation.lp.penalty(kernels, j, 1.0, gap);
            if down.1 <= gap && up.1 <= gap {
                continue;
            }
            let mut verdicts = [Allowed::All; 2];
            for (verdict, tilt) in verdicts.iter_mut().zip([-down.0, up.0]) {
                multipliers.clear();
                multipliers.extend(relaxation.lp.tilted_multipliers(j, tilt));
                relaxation.combine(kernels, multipliers.iter().copied(), End::Optimal, tilted);
                relaxation.add_secant_errors(kernels, multipliers, tilted);
                relaxation.lp.work += (2 * multipliers.len() * kernels.width) as u64;
                match tilted.room(level) {
                    room if room < 0.0 => return Err(Pruned),
                    room if room.is_finite() => {
                        *verdict = tilted.allowed(j, room, &relaxation.cell)
                    }
                    _ => {}
                }
            }
            // An end that one verdict moves may land in the gap of the other.
            for k in [0, 1, 0] {
                verdicts[k].narrow(&mut node.lower[j], &mut node.upper[j]);
            }
            if node.lower[j] > node.upper[j] {
                return Err(Pruned);
            }
        }
        Ok(())
    }
}
