//! Followers' KKT conditions as one map of `w = (x, y, multipliers)`.

use crate::Map;
use crate::map::{Entries, SECOND_STEP, scaled};
use ndarray::{Array1, ArrayView1, s};
use pcmp_model::linalg::max_norm;
use std::ops::Range;
use std::sync::Arc;

/// Constraints `g(x, y) <= 0` or `= 0`, and the variables that are chosen within them.
#[derive(Clone)]
pub(crate) struct Block {
    pub(crate) own: Range<usize>,
    pub(crate) constraints: Map,
}

struct Conditions {
    operator: Map,
    /// The number of variables `(x, y)`, and of `x` alone.
    n: usize,
    first: usize,
    /// Each with the positions of its multipliers in `w`.
    blocks: Vec<(Block, Range<usize>)>,
}

/// For each `y`, the `operator` plus its constraints' normals times their multipliers; then `-g` for each
/// multiplier. There are `n` variables `(x, y)`.
pub(crate) fn conditions(operator: Map, n: usize, blocks: Vec<Block>) -> Map {
    let mut width = n;
    let placed = |block: Block| {
        let start = width;
        width += block.constraints.n_outputs();
        (block, start..width)
    };
    let blocks: Vec<_> = blocks.into_iter().map(placed).collect();
    if width == n {
        return operator;
    }
    let is_affine =
        operator.has_degree(1) && blocks.iter().all(|block| block.0.constraints.has_degree(1));
    let first = n - operator.n_outputs();
    let shared = Arc::new(Conditions { operator, n, first, blocks });
    let [for_values, for_slopes] = [shared.clone(), shared.clone()];
    let map = Map::new(width - first, move |w| {
        for_values.value(w).unwrap_or_else(|| Array1::from_elem(width - first, f64::NAN))
    })
    .with_slopes(move |w| for_slopes.slopes(w))
    .with_hessian(move |w, weights| shared.curvatures(w, weights));
    if is_affine { map.with_degree(1) } else { map }
}

impl Conditions {
    fn value(&self, w: ArrayView1<f64>) -> Option<Array1<f64>> {
        let v = w.slice(s![..self.n]);
        let mut value = self.operator.value(v)?.to_vec();
        for (Block { own, constraints }, multipliers) in &self.blocks {
            for (k, j, slope) in
                constraints.slopes(v)?.into_iter().filter(|entry| own.contains(&entry.1))
            {
                value[j - self.first] += w[multipliers.start + k] * slope;
            }
            value.extend(-constraints.value(v)?);
        }
        Some(value.into())
    }

    fn slopes(&self, w: ArrayView1<f64>) -> Option<Entries> {
        let v = w.slice(s![..self.n]);
        let mut slopes = self.operator.slopes(v)?;
        for (Block { own, constraints }, multipliers) in &self.blocks {
            for (k, j, slope) in constraints.slopes(v)? {
                let multiplier = multipliers.start + k;
                slopes.push((multiplier - self.first, j, -slope));
                slopes.extend(own.contains(&j).then(|| (j - self.first, multiplier, slope)));
            }
            let turning = constraints.curvatures(v, w.slice(s![multipliers.clone()]))?.into_iter();
            let turning = turning.filter(|entry| own.contains(&entry.0));
            slopes.extend(turning.map(|(i, j, entry)| (i - self.first, j, entry)));
        }
        Some(slopes)
    }

    fn curvatures(&self, w: ArrayView1<f64>, weights: ArrayView1<f64>) -> Option<Entries> {
        let v = w.slice(s![..self.n]);
        let weights_of = |range: &Range<usize>| {
            weights.slice(s![range.start - self.first..range.end - self.first])
        };
        let mut entries = self.operator.curvatures(v, weights_of(&(self.first..self.n)))?;
        for (Block { own, constraints }, multipliers) in
            self.blocks.iter().filter(|block| !block.0.constraints.has_degree(1))
        {
            entries.extend(constraints.curvatures(v, (-&weights_of(multipliers)).view())?);
            // The weighted normals are a slope along the weights, so one difference that way gives the rest.
            // It is exact for quadratic constraints.
            let mut along = Array1::zeros(self.n);
            along.slice_mut(s![own.clone()]).assign(&weights_of(own));
            let step = SECOND_STEP / max_norm(along.view());
            for step in [step, -step].into_iter().filter(|step| step.is_finite()) {
                let moved = &v + &(step * &along);
                let Some(slopes) = constraints.slopes(moved.view()) else {
                    return Some(Vec::new());
                };
                for (k, j, entry) in scaled(slopes, 0.5 / step) {
                    entries.extend([
                        (multipliers.start + k, j, entry),
                        (j, multipliers.start + k, entry),
                    ]);
                }
                if !constraints.has_degree(2) {
                    let bends =
                        constraints.curvatures(moved.view(), w.slice(s![multipliers.clone()]))?;
                    entries.extend(scaled(bends, 0.5 / step));
                }
            }
        }
        Some(entries)
    }
}
