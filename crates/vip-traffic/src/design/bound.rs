//! The bound: the least time plus investment if drivers could be told which way to go.
//!
//! With `C` the capacity, a link's total time is `C * f(flow / C)` for a convex `f`, and so convex in flow
//! and capacity together. It stays convex in the flow once each link takes its best capacity for that
//! flow, so an equilibrium of the derivatives is the minimum, and its tangent plane a bound. Waiting for
//! other links only adds time, and is left out.

use super::objective::Objective;
use super::{Lever, Measure, Problem};
use crate::Costs;
use crate::check::check;
use crate::costs::Roads;
use crate::routes::link_flows;
use crate::search::{Assignment, Coupling, Search};
use pcmp_model::Run;
use std::sync::Arc;

/// The share of the sums that is taken off for rounding: enough for routes of thousands of links, and far
/// below any gap that is asked for.
const ROUNDING: f64 = 1e-12;

pub(super) struct Bound {
    /// The objective at the flows where the tangent plane is taken.
    relaxed: Objective,
    /// How far that plane falls from there, at most.
    fall: f64,
    /// The best capacities and the marginal tolls, within their bounds.
    pub(super) amounts: Vec<f64>,
}

impl Bound {
    /// The bound as one number. No objective is negative.
    pub(super) fn value(&self) -> f64 {
        ((1.0 - ROUNDING) * self.relaxed.total() - self.fall).max(0.0)
    }

    /// The most by which any design can be better than `objective`. Links whose time is the same in both add
    /// nothing to it, not even rounding.
    pub(super) fn room_below(&self, objective: &Objective) -> f64 {
        let rounding = ROUNDING * objective.size_beside(&self.relaxed);
        (objective.above(&self.relaxed) + self.fall + rounding).min(objective.total()).max(0.0)
    }
}

/// `None` if the run is interrupted.
pub(super) fn bound(
    problem: &Problem,
    mut start: Assignment,
    gap: f64,
    run: &Run,
) -> Option<Bound> {
    let relaxed = Arc::new(Relaxed::new(problem));
    let n_links = problem.base.graph().n_links();
    let coupling = Coupling::new(relaxed.clone(), n_links);
    // The tangent is a bound wherever this ends.
    Search::new(&problem.base, &coupling, run).improve(&mut start, gap, |_| ());
    let checked = check(&problem.base, &start.routes, &*relaxed, run).ok()?;
    let flows = link_flows(&start.routes, n_links);

    let least_amount = |measure: &Measure| match measure.lever {
        Lever::Capacity => relaxed.best_addition(measure.link, flows[measure.link]),
        Lever::Toll => measure.lower,
    };
    let mut amounts: Vec<f64> = problem.measures().iter().map(least_amount).collect();
    let roads = problem.widened(&amounts).uncoupled();
    let objective = Objective::new(problem, &amounts, &roads, &flows);
    let fall = (checked.savings.excess + checked.savings.rounding).max(0.0);

    for (amount, measure) in amounts.iter_mut().zip(problem.measures()) {
        if measure.lever == Lever::Toll {
            let toll = roads.marginal_toll(measure.link, &flows);
            *amount = toll.max(measure.lower).min(measure.upper);
        }
    }
    objective.total().is_finite().then_some(Bound { relaxed: objective, fall, amounts })
}

/// What one more vehicle adds to time and investment, on links that take their best capacities.
struct Relaxed {
    roads: Roads,
    /// For each link.
    widenings: Vec<Option<Measure>>,
}

impl Relaxed {
    fn new(problem: &Problem) -> Self {
        let roads = problem.base.network().roads.uncoupled();
        let mut widenings = vec![None; roads.roads.len()];
        for measure in problem.measures().iter().filter(|measure| measure.lever == Lever::Capacity)
        {
            widenings[measure.link] = Some(*measure);
        }
        Self { roads, widenings }
    }

    fn capacity(&self, link: usize, added: f64) -> f64 {
        self.roads.roads[link].capacity + self.roads.hours * added
    }

    /// The least amount beyond which more capacity costs more than it saves, to the last digit.
    fn best_addition(&self, link: usize, flow: f64) -> f64 {
        let Some(measure) = &self.widenings[link] else { return 0.0 };
        let pays = |added: f64| {
            let x = flow / self.capacity(link, added);
            let saving = self.roads.hours * x * x * self.roads.roads[link].delay.at(x).slope;
            saving > measure.investment_slope(added)
        };
        if !pays(measure.lower) {
            return measure.lower;
        }
        // Numbers that are not negative are ordered as their bits are.
        let (mut low, mut high) = (measure.lower.abs().to_bits(), measure.upper.abs().to_bits());
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if pays(f64::from_bits(middle)) { &mut low } else { &mut high }) = middle;
        }
        f64::from_bits(high)
    }
}

impl Costs for Relaxed {
    fn cost(&self, link: usize, flows: &[f64]) -> f64 {
        self.cost_and_slope(link, flows).0
    }

    fn slope(&self, link: usize, _by: usize, flows: &[f64]) -> f64 {
        self.cost_and_slope(link, flows).1
    }

    fn cost_and_slope(&self, link: usize, flows: &[f64]) -> (f64, f64) {
        let road = &self.roads.roads[link];
        let added = self.best_addition(link, flows[link]);
        let capacity = self.capacity(link, added);
        // Only a link that keeps its capacity has a preload.
        let x = flows[link] / capacity;
        let delay = road.delay.at(x + road.preload / capacity);
        if x == 0.0 {
            return (road.free_time + delay.value, 2.0 * delay.slope / capacity);
        }
        let cost = road.free_time + delay.value + x * delay.slope;
        let slope = delay.slope * (2.0 + x * delay.bend) / capacity;
        match self.widenings[link] {
            // The capacity follows the flow, and takes up a part of the slope.
            Some(measure) if measure.lower < added && added < measure.upper => {
                let stiffness = (measure.power - 1.0) * measure.investment_slope(added) / added;
                (cost, slope * stiffness / (stiffness + slope * (self.roads.hours * x).powi(2)))
            }
            _ => (cost, slope),
        }
    }
}
