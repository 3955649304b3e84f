//! Followers' KKT conditions as one map of `w = (x, y, multipliers)`.

use crate::Map;
use crate::map::{Entries, SECOND_STEP, scaled};
use ndarray::{Array1, ArrayView1, s};
use pcmp_model::Interval;
use pcmp_model::linalg::max_norm;
use pcmp_model::pcmp_check::{self, Function};
use std::ops::Range;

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
    let first = n - operator.n_outputs();
    Map::of(Conditions { operator, n, first, blocks })
}

impl Function for Conditions {
    fn n_outputs(&self) -> usize {
        self.blocks.last().map_or(self.n, |block| block.1.end) - self.first
    }

    fn values(&self, w: &[f64]) -> Vec<f64> {
        self.value(w.into()).unwrap_or_else(|| vec![f64::NAN; self.n_outputs()])
    }

    fn derivatives(&self, w: &[f64]) -> Option<Entries> {
        self.slopes(w.into())
    }

    fn second_derivatives(&self, w: &[f64], weights: &[f64]) -> Option<Entries> {
        self.curvatures(w.into(), weights.into())
    }

    fn degree(&self, _output: usize) -> Option<usize> {
        self.has_degree(1).then_some(1)
    }

    fn has_degree(&self, degree: usize) -> bool {
        degree >= 1
            && self.operator.has_degree(1)
            && self.blocks.iter().all(|block| block.0.constraints.has_degree(1))
    }

    fn value_ranges(&self, w: &[Interval]) -> Option<Vec<Interval>> {
        self.over_intervals().value_ranges(w)
    }

    fn derivative_ranges(&self, w: &[Interval]) -> Option<Entries<Interval>> {
        self.over_intervals().derivative_ranges(w)
    }
}

impl Conditions {
    fn over_intervals(&self) -> pcmp_check::Conditions<'_> {
        let blocks = self.blocks.iter().map(|(Block { own, constraints }, _)| pcmp_check::Block {
            own: own.clone(),
            constraints: constraints.function(),
        });
        let operator = self.operator.function();
        pcmp_check::Conditions { operator, n_variables: self.n, blocks: blocks.collect() }
    }

    fn value(&self, w: ArrayView1<f64>) -> Option<Vec<f64>> {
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
        Some(value)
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
