//! Expressions that only tend to a value, as `exp(-x)` and `tanh(x)` do.
//!
//! Far enough out, such a term is lost in the rounding of the others, and the conditions seem to hold on a
//! whole ray. But an analytic function that is zero on a ray is zero on its whole line. So if the conditions fail
//! on that line, and no kink lies between, they do not hold on the ray either.

use super::correction::Linearization;
use crate::Search;
use ndarray::Array1;
use pcmp_model::Interval;
use pcmp_model::pcmp_check::Complementarity;

/// A variable is examined if, to first order, moving it by its own size changes no condition by more than
/// this share of its terms.
const WEAK: f64 = 1e-6;

/// At most this many variables are examined.
const MAX_VARIABLES: usize = 16;

/// Enough to find where a ray from 1e30 begins, to within 1.
const BISECTIONS: usize = 100;

/// Whether the conditions hold at `here` only by saturation: along a variable, or along the flat direction
/// toward the point `nearer`.
pub(super) fn is_saturated(
    search: &Search,
    system: &Complementarity,
    here: &Linearization,
    nearer: Option<&Array1<f64>>,
) -> bool {
    let w = &here.at.w;
    let start = search.first_x();
    let along = |j: usize| {
        [start[j], 0.0, 1.0].map(|value| {
            let mut inner = w.clone();
            inner[j] = value;
            inner
        })
    };
    let weak = weak_variables(system, here, &start).unwrap_or_default();
    let bounds = search.kkt().bounds();
    let holds = |w: &Array1<f64>| system.may_hold(&w.to_vec()) != Some(false);
    let is_ray_of_line = |inner: Array1<f64>| {
        let inner = bounds.clamp(inner.view());
        let outer = |length: f64| bounds.clamp((length * (w - &inner) + w).view());
        if holds(&inner) || ![1.0, 1e3].into_iter().all(|length| holds(&outer(length))) {
            return false;
        }
        let (mut failing, mut holding) = (inner, w.clone());
        for _ in (0..BISECTIONS).take_while(|_| !search.is_stopped()) {
            let middle = 0.5 * (&failing + &holding);
            let end = if holds(&middle) { &mut holding } else { &mut failing };
            *end = middle;
        }
        is_smooth_between(system, &failing, w)
    };
    weak.into_iter().take(MAX_VARIABLES).flat_map(along).chain(nearer.cloned()).any(is_ray_of_line)
}

/// The variables within their bounds whose slopes are [`WEAK`], but not exactly zero.
fn weak_variables(
    system: &Complementarity,
    here: &Linearization,
    start: &Array1<f64>,
) -> Option<Vec<usize>> {
    let w = &here.at.w;
    let point: Vec<Interval> = w.iter().copied().map(Interval::point).collect();
    let values = system.conditions.value_ranges(&point)?;
    let (mut has_slope, mut is_strong) = (vec![false; w.len()], vec![false; w.len()]);
    for (_, j, slope) in system.conditions.derivative_ranges(&point)? {
        has_slope[j] |= slope.magnitude() != 0.0;
    }
    for &(i, j, slope) in here.jacobian.entries().iter().filter(|entry| entry.1 < start.len()) {
        let terms = here.sizes[i] + values[i].width() / f64::EPSILON;
        is_strong[j] |= slope.abs() * (w[j].abs() + start[j].abs()) > WEAK * terms;
    }
    let is_inside = |j: usize| system.lower[j] < w[j] && w[j] < system.upper[j];
    Some((0..start.len()).filter(|&j| is_inside(j) && has_slope[j] && !is_strong[j]).collect())
}

/// Whether the slopes by the entries in which the points differ are continuous between them.
fn is_smooth_between(system: &Complementarity, a: &Array1<f64>, b: &Array1<f64>) -> bool {
    let hull: Vec<Interval> =
        a.iter().zip(b).map(|(&a, &b)| Interval::point(a).hull(Interval::point(b))).collect();
    let slopes = system.conditions.derivative_ranges(&hull);
    slopes.is_some_and(|slopes| {
        slopes.iter().all(|&(_, j, slope)| a[j] == b[j] || slope.is_continuous)
    })
}
