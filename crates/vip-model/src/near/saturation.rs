//! Expressions that only tend to a value, as `exp(-x)` and `tanh(x)` do.
//!
//! Far enough out, such a term is lost in the rounding of the others, and the conditions seem to hold on a
//! whole ray. They do not if a slope along the ray is certainly not zero. Neither do they if they fail elsewhere
//! on its line with no kink between, since an analytic function that is zero on a ray is zero on the line.

use super::correction::{Linearization, ROUNDING};
use super::polish::Polished;
use crate::Search;
use ndarray::Array1;
use pcmp_model::Interval;
use pcmp_model::pcmp_check::Complementarity;

/// A variable is examined if, to first order, moving it by its own size changes no condition by more than
/// this share of its terms.
const WEAK: f64 = 1e-4;

/// At most this many variables are examined.
const MAX_VARIABLES: usize = 16;

/// The conditions count as holding on a ray if they do at these multiples of its direction.
const LENGTHS: [f64; 2] = [1.0, 1e3];

/// A ray that a bound cuts off must be this many times as long as the way back to where the conditions fail.
const SHORTEST_RAY: f64 = 4.0;

struct Probe<'a> {
    search: &'a Search<'a>,
    system: &'a Complementarity<'a>,
    w: &'a Array1<f64>,
}

/// Whether the conditions hold at the `polished` point only by saturation: along a variable, or along the flat direction
/// toward the point `nearer`.
pub(super) fn is_saturated(
    search: &Search,
    system: &Complementarity,
    polished: &Polished,
    nearer: Option<&Array1<f64>>,
) -> bool {
    let Polished { here, last, .. } = polished;
    let probe = Probe { search, system, w: &here.at.w };
    let start = search.first_x();
    let saturates = |(j, has_slope): (usize, bool)| {
        let with_entry = |value: f64| {
            let mut other = probe.w.clone();
            other[j] = value;
            other
        };
        let length = probe.w[j].abs() + last.blur[j];
        let is_ray = |sign: f64| {
            let other = with_entry(probe.w[j] + sign * length);
            let end = probe.w[j] - sign * length * LENGTHS[1];
            system.lower[j] < end && end < system.upper[j] && probe.holds_on_ray_from(&other)
        };
        (has_slope && length > 0.0 && (is_ray(1.0) || is_ray(-1.0)))
            || [start[j], 0.0, 1.0].into_iter().any(|value| probe.fails_on_line(&with_entry(value)))
    };
    let weak = probe.weak_variables(here).unwrap_or_default();
    weak.into_iter().take(MAX_VARIABLES).any(saturates)
        || nearer.is_some_and(|nearer| probe.fails_on_line(nearer))
}

impl Probe<'_> {
    /// The variables within their bounds whose slopes are [`WEAK`], but not exactly zero. With each comes
    /// whether one of its slopes is certainly not zero.
    fn weak_variables(&self, here: &Linearization) -> Option<Vec<(usize, bool)>> {
        let Self { system, w, .. } = *self;
        let around =
            |share: f64| w.mapv(|entry| Interval::around(entry, share * entry.abs())).to_vec();
        let values = system.conditions.value_ranges(&around(0.0))?;
        let mut is_weak: Vec<bool> =
            (0..w.len()).map(|j| system.lower[j] < w[j] && w[j] < system.upper[j]).collect();
        for &(i, j, slope) in here.jacobian.entries() {
            let terms = here.sizes[i] + values[i].width() / f64::EPSILON;
            is_weak[j] &= (slope * w[j]).abs() <= WEAK * terms;
        }
        let (mut may_have_slope, mut has_slope) = (vec![false; w.len()], vec![false; w.len()]);
        for (i, j, slope) in system.conditions.derivative_ranges(&around(ROUNDING))? {
            if !here.is_held(i) {
                may_have_slope[j] |= slope.magnitude() != 0.0;
                has_slope[j] |= !slope.contains(0.0);
            }
        }
        let variables = 0..system.conditions.n_variables;
        Some(
            variables
                .filter(|&j| is_weak[j] && may_have_slope[j])
                .map(|j| (j, has_slope[j]))
                .collect(),
        )
    }

    fn clamped(&self, w: &Array1<f64>) -> Array1<f64> {
        self.search.kkt().bounds().clamp(w.view())
    }

    fn holds(&self, w: &Array1<f64>) -> bool {
        self.system.may_hold(&w.to_vec()) != Some(false)
    }

    /// Whether the conditions hold on the ray that leads away from `other`, as far as the bounds let it.
    fn holds_on_ray_from(&self, other: &Array1<f64>) -> bool {
        LENGTHS
            .into_iter()
            .all(|length| self.holds(&self.clamped(&(length * (self.w - other) + self.w))))
    }

    /// Whether they do, but fail toward `other` before any kink.
    fn fails_on_line(&self, other: &Array1<f64>) -> bool {
        let other = self.clamped(other);
        if self.holds(&other) || !self.holds_on_ray_from(&other) {
            return false;
        }
        // Bisecting the bits of the share of the way finds an edge at any scale.
        let at = |bits: u64| f64::from_bits(bits) * (self.w - &other) + &other;
        let (mut failing, mut holding) = (0.0_f64.to_bits(), 1.0_f64.to_bits());
        while holding - failing > 1 && !self.search.is_stopped() {
            let middle = failing.midpoint(holding);
            if self.holds(&at(middle)) { holding = middle } else { failing = middle }
        }
        let edge = at(failing);
        // A bound may cut the ray so short that the point is as near to it as rounding can tell.
        if self.clamped(&(SHORTEST_RAY * (self.w - &edge) + self.w))
            != SHORTEST_RAY * (self.w - &edge) + self.w
        {
            return false;
        }
        let hull: Vec<Interval> = edge
            .iter()
            .zip(self.w)
            .map(|(&a, &b)| Interval::point(a).hull(Interval::point(b)))
            .collect();
        let slopes = self.system.conditions.derivative_ranges(&hull).unwrap_or_default();
        slopes.iter().all(|&(_, j, slope)| edge[j] == self.w[j] || slope.is_continuous)
    }
}
