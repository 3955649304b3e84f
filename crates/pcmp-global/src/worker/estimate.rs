//! What each piece alone says about a box.

use super::{Plane, Pruned, Worker, prune_if_empty};
use crate::node::Node;
use crate::relaxation::allowed;
use crate::simd::{Kernels, greater, lesser, reset, vectorized};

impl Worker<'_> {
    /// Overestimates the pieces, drops those that cannot bind, and cuts off the parts of the box
    /// that one piece alone rules out.
    pub(super) fn estimate(&mut self, node: &mut Node, cutoff: f64) -> Result<(), Pruned> {
        self.relaxation.begin(
            &node.lower,
            &node.upper,
            if cutoff.is_finite() { cutoff } else { 0.0 },
        );
        if !self.model.constraints.margins.is_empty() {
            vectorized(
                node.width(),
                #[inline(always)]
                |kernels| self.cut_by_rows(kernels, node),
            );
            prune_if_empty(node)?;
            self.relaxation.cell.cover(&node.lower, &node.upper);
        }
        for ((at, &lower), &upper) in
            node.tangent_point.iter_mut().zip(&node.lower).zip(&node.upper)
        {
            *at = lesser(greater(*at, lower), upper);
        }
        if self.model.pieces.has_coupled() {
            self.relaxation.cell.set_tangent_point(&node.tangent_point);
        }
        self.relaxation.lp.work += self.pieces.len() as u64 * self.model.pieces.cost();
        let width = node.width();
        if self.model.pieces.is_quadratic() && !self.model.pieces.has_coupled() {
            vectorized(
                width,
                #[inline(always)]
                |kernels| self.find_planes::<true>(kernels, node, cutoff),
            )?;
        } else {
            vectorized(
                width,
                #[inline(always)]
                |kernels| self.find_planes::<false>(kernels, node, cutoff),
            )?;
        }
        vectorized(
            width,
            #[inline(always)]
            |kernels| self.cut_by_planes(kernels, node, cutoff),
        );
        prune_if_empty(node)
    }

    /// Cuts off the parts of the box that one linear constraint alone rules out.
    #[inline(always)]
    fn cut_by_rows(&mut self, kernels: Kernels, node: &mut Node) {
        let constraints = &self.model.constraints;
        let cell = &self.relaxation.cell;
        let slopes = &mut self.relaxation.slopes[..kernels.width];
        for ((row, normal), margin) in constraints
            .region
            .rows()
            .iter()
            .zip(constraints.normals.chunks_exact(kernels.width))
            .zip(&constraints.margins)
        {
            kernels.set_product(slopes, normal, &cell.radius);
            // One margin widens the row, and one covers the rounding of this line.
            let room = row.offset + 2.0 * margin - kernels.dot(normal, &cell.center)
                + kernels.absolute_sum(slopes);
            if 2.0 * kernels.largest(slopes) > room && room >= 0.0 {
                for (j, &slope) in
                    slopes[..cell.n].iter().enumerate().filter(|entry| 2.0 * entry.1.abs() > room)
                {
                    allowed(-slope, 0.0, room, cell.center[j], cell.radius[j])
                        .narrow(&mut node.lower[j], &mut node.upper[j]);
                }
            }
        }
    }

    #[inline(always)]
    fn find_planes<const IS_SEPARABLE: bool>(
        &mut self,
        kernels: Kernels,
        node: &mut Node,
        cutoff: f64,
    ) -> Result<(), Pruned> {
        let functions = &self.model.pieces;
        let cell = &self.relaxation.cell;
        let count = self.pieces.len();
        if self.planes.len() < count {
            self.planes = vec![Plane::default(); count];
            self.slopes = vec![0.0; count * kernels.width];
        }
        let pieces = &mut self.pieces[..];
        let planes = &mut self.planes[..count];
        let all_slopes = &mut self.slopes[..];
        let mut n_kept = 0;
        let mut least_peak = f64::INFINITY;
        let mut limit = node.bound;
        for k in 0..count {
            let i = pieces[k];
            let slopes = &mut all_slopes[n_kept * kernels.width..][..kernels.width];
            let estimate = functions.overestimate::<IS_SEPARABLE>(
                kernels,
                i as usize,
                cell,
                slopes,
                &mut self.products,
            );
            let height = estimate.height;
            let reach = kernels.absolute_sum(slopes);
            let floor = estimate.least;
            if height + reach < least_peak {
                least_peak = height + reach;
                if least_peak <= cutoff {
                    return Err(Pruned);
                }
                limit = lesser(limit, least_peak);
            } else if floor > limit {
                continue;
            }
            pieces[n_kept] = i;
            planes[n_kept] = Plane { height, reach, floor, margin: estimate.margin };
            n_kept += 1;
        }
        self.pieces.truncate(n_kept);
        node.bound = limit;
        Ok(())
    }

    #[inline(always)]
    fn cut_by_planes(&mut self, kernels: Kernels, node: &mut Node, cutoff: f64) {
        let cell = &self.relaxation.cell;
        let slopes = self.slopes.chunks_exact(kernels.width);
        for ((&i, plane), slopes) in self.pieces.iter().zip(&self.planes).zip(slopes) {
            let room = plane.height + plane.reach - cutoff;
            if 2.0 * plane.reach > room && 2.0 * kernels.largest(slopes) > room {
                reset(&mut self.secant_errors, kernels.width);
                self.model.pieces.add_secant_errors(
                    kernels,
                    i as usize,
                    cell,
                    1.0,
                    &mut self.secant_errors[..kernels.width],
                    &mut self.products,
                );
                for (j, (&slope, &secant_error)) in
                    slopes[..cell.n].iter().zip(&self.secant_errors).enumerate()
                {
                    allowed(slope, secant_error, room, cell.center[j], cell.radius[j])
                        .narrow(&mut node.lower[j], &mut node.upper[j]);
                }
            }
        }
    }

    /// Leaves `node` the pieces that can bind under its latest bound.
    pub(super) fn drop_pieces(&mut self, node: &mut Node) {
        let mut floors = self.planes[..self.pieces.len()].iter().map(|plane| plane.floor);
        let limit = floors.clone().fold(f64::INFINITY, lesser).max(node.bound);
        self.pieces.retain(|_| !floors.next().is_some_and(|floor| floor > limit));
        if self.pieces.len() < node.pieces.len() {
            node.pieces = self.pieces[..].into();
        }
    }
}
