//! Where descents begin.

use super::{Lever, Measure, Problem};
use crate::routes::link_flows;
use crate::search::Assignment;
use fastrand::Rng;
use ndarray::Array1;

/// A random start reaches from a tenth of the units to twice them. One far above would find only empty
/// tolled links, where there is no slope to follow.
const REACHES: [f64; 4] = [1.0, 0.3, 2.0, 0.1];

/// The share of the measures that a start near the best design draws anew, beside one that it always does.
const REDRAWN: f64 = 0.25;

/// The size of each measure, whatever the user's units and however generous its upper bound. For a capacity
/// it is the link's own or its flow. For a toll it is the time of a mean trip over links like its own, or like
/// the median one if that takes longer. The mean trip's real time could be all on one distant link.
pub(super) fn units(problem: &Problem, today: &Assignment) -> Array1<f64> {
    let base = &problem.base;
    let roads = &base.network().roads;
    let flows = link_flows(&today.routes, base.graph().n_links());
    let links_per_trip =
        flows.iter().sum::<f64>() / base.trips().map(|trips| trips.count).sum::<f64>();
    let mut free_times: Vec<f64> =
        roads.roads.iter().map(|road| road.free_time).filter(|&time| time > 0.0).collect();
    free_times.sort_by(f64::total_cmp);
    let median = free_times.get(free_times.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
    let unit = |measure: &Measure| {
        let natural = match measure.lever {
            Lever::Toll => links_per_trip * roads.time(measure.link, &flows).max(median),
            Lever::Capacity => {
                roads.roads[measure.link].capacity.max(flows[measure.link]) / roads.hours
            }
        };
        // Any unit will do for a measure that cannot move, or that changes nothing.
        Some(natural.min(measure.upper - measure.lower)).filter(|&unit| unit > 0.0).unwrap_or(1.0)
    };
    problem.measures().iter().map(unit).collect()
}

/// Random starts: in turn anywhere, and near the best design so far.
pub(super) struct Starts<'a> {
    measures: &'a [Measure],
    units: &'a Array1<f64>,
    random: Rng,
    count: usize,
}

impl<'a> Starts<'a> {
    pub(super) fn new(problem: &'a Problem, units: &'a Array1<f64>, seed: u64) -> Self {
        Self { measures: problem.measures(), units, random: Rng::with_seed(seed), count: 0 }
    }

    pub(super) fn another(&mut self, best: &[f64]) -> Vec<f64> {
        let is_near = self.count % 2 == 1;
        let reach = REACHES[self.count / 2 % REACHES.len()];
        self.count += 1;
        let always = self.random.usize(..self.measures.len());
        let amount = |(k, measure): (usize, &Measure)| {
            if is_near && k != always && self.random.f64() > REDRAWN {
                return best[k];
            }
            let range = (reach * self.units[k]).min(measure.upper - measure.lower);
            (measure.lower + self.random.f64() * range).min(measure.upper)
        };
        self.measures.iter().enumerate().map(amount).collect()
    }
}
