//! The domain's constraints, laid out for the tree.

use super::Functions;
use crate::simd::{self, Kernels};
use pcmp_model::scaled::Region;

/// A domain in the layout of the tree.
pub(crate) struct Constraints<'a> {
    pub(crate) region: &'a Region,
    /// The rows' normals, padded.
    pub(crate) normals: Vec<f64>,
    /// For each row, more than its rounding on any cell.
    pub(crate) margins: Vec<f64>,
    pub(crate) curved: Functions,
}

impl<'a> Constraints<'a> {
    pub(crate) fn new(region: &'a Region) -> Self {
        let n = region.dimension();
        let rows = region.rows();
        let mut normals = vec![0.0; rows.len() * simd::width(n)];
        let mut margins = region.row_margins().to_vec();
        for ((row, padded), margin) in
            rows.iter().zip(normals.chunks_exact_mut(simd::width(n))).zip(&mut margins)
        {
            padded.iter_mut().zip(&row.normal).for_each(|(to, from)| *to = *from);
            // `offset - normal'center` takes `n + 1` roundings, and the slopes and the row's scaling 3
            // more. Each is at most ε/2 of the terms' sizes, so this is twice enough.
            *margin += (n + 4) as f64
                * f64::EPSILON
                * (row.offset.abs() + Kernels::portable(padded.len()).absolute_sum(padded));
        }
        Self { region, normals, margins, curved: Functions::new(n, region.curved()) }
    }

    /// The value up to which curved constraint `k` counts as met.
    pub(crate) fn curved_slack(&self, k: usize) -> f64 {
        self.region.curved_margins()[k] + self.curved.margin(k)
    }
}
