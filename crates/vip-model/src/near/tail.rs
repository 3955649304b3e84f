//! Zeros that only floating point has, in an operator without ranges.
//!
//! `exp(-x)` is exactly 0 from 746 on, and `1 - tanh(x)` from 20 on. An operator that is truly zero on
//! a region grows steadily from its edge. These step out of zero by a rounding unit, and stay there.

use crate::{Iterate, Search};
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::Bounds;

/// Values below this have lost digits to underflow, or soon will.
const UNDERFLOW: f64 = 1e-290;

/// A component that is still zero this far along the way to another point is zero on a region.
const FIRST_LOOK: f64 = 1e-6;

/// The components whose edge is looked for. Each takes `BISECTIONS` values.
const MAX_COMPONENTS: usize = 16;
const BISECTIONS: usize = 52;

/// Past a true edge, the component grows by `GROWTH` within this share of the way.
const SECOND_LOOK: f64 = 1e-12;
const GROWTH: f64 = 16.0;

/// A step out of zero is a rounding unit if it is this small beside the value at the other point.
const TINY_STEP: f64 = 1e-12;

/// The zeros around a multiple root end on the other side too, within these multiples of their reach.
const MIRRORS: [f64; 2] = [8.0, 1e3];

fn is_zero(value: f64) -> bool {
    value.abs() < UNDERFLOW
}

impl Search<'_> {
    /// Whether a component of the operator is zero at `at` only because it has become too small to compute.
    pub(super) fn dies_away(&self, at: &Iterate) -> bool {
        let x = self.x_of(&at.w);
        let value = if at.w.len() == x.len() { Some(at.h.clone()) } else { self.value(x) };
        let Some(value) = value else { return true };
        let bounds = Bounds::of(self.problem().domain());
        let is_suspect = |&i: &usize| is_zero(value[i]) && bounds.lower[i] < bounds.upper[i];
        let mut suspects: Vec<usize> = (0..x.len()).filter(is_suspect).collect();
        let level = |at: f64| bounds.clamp(Array1::from_elem(x.len(), at).view());
        for end in [self.first_x(), level(1.0), level(0.0)] {
            if suspects.is_empty() || end == x {
                continue;
            }
            let way = Way { search: self, bounds: &bounds, x: x.view(), change: end - x };
            if let Some(close) = way.values(FIRST_LOOK) {
                suspects.retain(|&i| is_zero(close[i]));
            }
            let Some(far) = (!suspects.is_empty()).then(|| way.values(1.0)).flatten() else {
                continue;
            };
            let mut leaving = suspects.iter().filter(|&&i| !is_zero(far[i])).take(MAX_COMPONENTS);
            if leaving.any(|&i| way.is_tail(i, far[i])) {
                return true;
            }
            suspects.retain(|&i| is_zero(far[i]));
        }
        false
    }
}

/// The line from `x` to `x + change`.
struct Way<'a> {
    search: &'a Search<'a>,
    bounds: &'a Bounds,
    x: ArrayView1<'a, f64>,
    change: Array1<f64>,
}

impl Way<'_> {
    fn values(&self, share: f64) -> Option<Array1<f64>> {
        self.search.value(self.bounds.clamp((share * &self.change + self.x).view()).view())
    }

    /// Component `i` is zero at the beginning, and `far` at the end.
    fn is_tail(&self, i: usize, far: f64) -> bool {
        let component = |share: f64| self.values(share).map(|values| values[i]);
        let mut inside = 0.0;
        let mut edge = 1.0;
        let mut first = far;
        for _ in 0..BISECTIONS {
            if self.search.run().interruption().is_some() {
                return true;
            }
            let middle = 0.5 * (inside + edge);
            match component(middle).filter(|&value| !is_zero(value)) {
                Some(value) => (edge, first) = (middle, value),
                None => inside = middle,
            }
        }
        let held_at = if first > 0.0 { self.bounds.lower[i] } else { self.bounds.upper[i] };
        let ends_behind =
            |multiple: &f64| component(-multiple * edge).is_some_and(|value| !is_zero(value));
        if self.x[i] == held_at || MIRRORS.iter().any(ends_behind) {
            return false;
        }
        let grows = component(edge + SECOND_LOOK.max(self.resolution()))
            .is_some_and(|second| second.abs() >= GROWTH * first.abs());
        is_zero(first * TINY_STEP) || (first.abs() <= TINY_STEP * far.abs() && !grows)
    }

    /// The share of the way that moves some variable by a few hundred rounding units.
    fn resolution(&self) -> f64 {
        let shares = self.x.iter().zip(&self.change).map(|(x, change)| (x / change).abs());
        GROWTH * GROWTH * f64::EPSILON * shares.fold(f64::INFINITY, f64::min)
    }
}
