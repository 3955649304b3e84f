//! Narrowing a box: by one function or row at a time, by the LP's reduced costs, and by LPs of their own.

use super::{Relaxed, Worker};
use crate::bounds::{Best, Ranges};
use crate::simd::{greater, lesser};
use pcmp_lp::simplex::End;

/// The functions and rows are gone through again while a range loses this share, so many times.
const PROGRESS: f64 = 0.1;
const MAX_SWEEPS: usize = 8;

/// A box without a parent gets two LPs for each of so many coordinates at most.
const MAX_OPTIMIZED: usize = 64;

impl Worker<'_> {
    /// Narrows the box to where the constraints can hold, and the pieces exceed `cutoff`; `false` if that is nowhere.
    pub(super) fn narrow(&mut self, ranges: &mut Ranges, cutoff: f64) -> bool {
        let model = self.model;
        let n = model.coordinates.variables.len();
        let mut widths: Vec<f64> = Vec::with_capacity(ranges.len());
        for _ in 0..MAX_SWEEPS {
            widths.clear();
            widths.extend((0..ranges.len()).map(|k| ranges.width(k)));
            for (function, envelope) in model.functions.iter().zip(&mut self.envelopes) {
                let floor = if function.is_piece { cutoff } else { 0.0 };
                self.work += 2 * function.cost();
                if !function.narrow(floor, envelope, ranges, &mut self.scratch) {
                    return false;
                }
            }
            for (k, terms) in (n..).zip(&model.coordinates.directions) {
                let sum = narrow_sum(terms, ranges.get(k), 0.0, ranges);
                ranges.narrow(k, sum);
                self.work += 60 + 25 * terms.len() as u64;
            }
            for slab in &model.slabs {
                let (least, greatest) =
                    narrow_sum(&slab.terms, (slab.lower, slab.upper), slab.margin, ranges);
                self.work += 60 + 25 * slab.terms.len() as u64;
                if least > slab.upper || greatest < slab.lower {
                    return false;
                }
            }
            if ranges.is_empty() {
                return false;
            } else if widths
                .iter()
                .enumerate()
                .all(|(k, before)| ranges.width(k) >= (1.0 - PROGRESS) * before)
            {
                break;
            }
        }
        true
    }

    /// Cuts off the values whose reduced cost exceeds the room. It returns the greatest share that a coordinate to be
    /// branched on loses.
    pub(super) fn narrow_by_costs(&mut self, ranges: &mut Ranges, relaxed: Relaxed) -> f64 {
        let mut progress: f64 = 0.0;
        for k in 0..ranges.len() {
            let (cost, (lower, upper)) = (self.lp.reduced_cost(k), ranges.get(k));
            let reach = relaxed.room / cost.abs() * (1.0 + 4.0 * f64::EPSILON) + f64::EPSILON;
            if reach < upper - lower {
                ranges.narrow(
                    k,
                    if cost > 0.0 { (upper - reach, upper) } else { (lower, lower + reach) },
                );
                progress = progress.max(self.errors.share_of(k) * (1.0 - reach / (upper - lower)));
            }
        }
        progress
    }

    /// Finds the ranges of the coordinates that are branched on, in the LP with the level above the cutoff. `false` if that
    /// has no point.
    pub(super) fn narrow_by_programs(&mut self, ranges: &mut Ranges, best: &Best) -> bool {
        let (model, layout) = (self.model, &self.model.layout);
        let Some(top) = self.set_up(ranges, best) else { return false };
        let bottom = layout.level.column(best.cutoff(), -1.0).max(layout.level.range.0).min(top);
        self.lp.set_column(layout.level_column(), bottom, top, 0.0);
        let chosen =
            if model.n_branched <= MAX_OPTIMIZED { &model.bent[..model.n_branched] } else { &[] };
        for (&k, sign) in chosen.iter().flat_map(|k| [(k, 1.0), (k, -1.0)]) {
            self.lp.set_column(k, ranges.lower[k], ranges.upper[k], sign);
            let end = self.lp.solve(f64::NEG_INFINITY, layout.program.patience(), self.run);
            let reach = self.lp.certify(1.0).bound.next_up();
            ranges.narrow(
                k,
                if sign > 0.0 { (f64::NEG_INFINITY, reach) } else { (-reach, f64::INFINITY) },
            );
            if end == End::Infeasible || ranges.width(k) < 0.0 {
                return false;
            }
            self.lp.set_column(k, ranges.lower[k], ranges.upper[k], 0.0);
        }
        true
    }
}

/// Narrows the variables to where the sum of the `terms` can lie in a range, give or take `margin`. It returns the range of
/// the sum before that, widened by the margin.
#[inline]
fn narrow_sum(
    terms: &[(usize, f64)],
    (lower, upper): (f64, f64),
    margin: f64,
    ranges: &mut Ranges,
) -> (f64, f64) {
    let (mut least, mut greatest, mut size, mut widest) = (0.0, 0.0, 0.0, 0.0);
    for &(j, a) in terms {
        let [first, second] = [a * ranges.lower[j], a * ranges.upper[j]];
        least += lesser(first, second);
        greatest += greater(first, second);
        size += a.abs();
        widest = greater(widest, (first - second).abs());
    }
    // The variables are at most 1 in size. Each operation here and below is off by ε/2 of twice the size at most.
    let margin = margin + (terms.len() + 8) as f64 * f64::EPSILON * size;
    let (least, greatest) = (least - margin, greatest + margin);
    let (rise, fall) = (upper - least, greatest - lower);
    if (0.0..widest).contains(&lesser(rise, fall)) {
        for &(j, a) in terms {
            let (up, down) = if a > 0.0 { (rise / a, fall / a) } else { (-fall / a, -rise / a) };
            let (from, to) = ranges.get(j);
            ranges.narrow(j, (to - down, from + up));
        }
    }
    (least, greatest)
}
