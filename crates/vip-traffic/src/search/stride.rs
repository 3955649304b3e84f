//! One long step in the direction in which the sweeps creep.
//!
//! Choices that share a steep link undo most of each other's moves, so their flows creep the same way
//! sweep after sweep.

use super::{Choices, Loads};
use crate::fleet::surcharge_on;
use pcmp_model::Run;

/// The first length tried, as a share of the change so far. It is doubled while that gains.
const SHORTEST: f64 = 0.5;
const MAX_DOUBLINGS: usize = 20;

/// Flows after a stride of one length.
struct Trial {
    flows: Vec<f64>,
    loads: Loads,
    /// The fall of Beckmann's objective, by the trapezoid rule. Unlike that objective, it exists for any
    /// costs, and keeps its digits near an equilibrium.
    gain: f64,
}

/// Continues the change since the options had the flows `earlier`.
pub(super) fn stride(choices: &mut Choices, loads: &mut Loads, earlier: &[f64], run: &Run) {
    let mut best: Option<Trial> = None;
    let lengths = std::iter::successors(Some(SHORTEST), |length| Some(2.0 * length));
    for length in lengths.take(MAX_DOUBLINGS).take_while(|_| run.interruption().is_none()) {
        let trial = Trial::new(choices, loads, earlier, length);
        let is_better = trial.gain > best.as_ref().map_or(0.0, |best| best.gain);
        if !is_better {
            break;
        }
        best = Some(trial);
    }
    if let Some(best) = best {
        choices.flows = best.flows;
        *loads = best.loads;
    }
}

impl Trial {
    fn new(choices: &Choices, before: &Loads, earlier: &[f64], length: f64) -> Self {
        let mut flows = choices.flows.clone();
        let mut link_changes = vec![0.0; before.flows.len()];
        let mut changes = Vec::new();
        let mut surcharges_saved = 0.0;
        for (options, surcharges) in choices.options.iter().zip(&choices.surcharges) {
            let own = |all: &[f64], k: usize| all[options.start + k];
            changes.clear();
            changes.extend((0..options.len()).map(|k| length * (own(&flows, k) - own(earlier, k))));
            keep_feasible(&flows[options.clone()], &mut changes);
            for (option, &change) in options.clone().zip(&changes).filter(|(_, c)| **c != 0.0) {
                flows[option] = (flows[option] + change).max(0.0);
                choices.links.indices(option).for_each(|link| link_changes[link] += change);
                surcharges_saved -= change * surcharge_on(choices.links.get(option), surcharges);
            }
        }
        let link_flows = before.flows.iter().zip(&link_changes);
        let link_flows = link_flows.map(|(flow, change)| (flow + change).max(0.0)).collect();
        let loads = Loads::new(&before.coupling, link_flows);
        let mean_cost = |link: usize| 0.5 * (before.costs[link] + loads.costs[link]);
        let gain: f64 =
            link_changes.iter().enumerate().map(|(link, change)| -change * mean_cost(link)).sum();
        Self { flows, loads, gain: gain + surcharges_saved }
    }
}

/// Makes the `changes` of one choice sum to zero, and leave no flow negative. Empty options stay empty.
fn keep_feasible(flows: &[f64], changes: &mut [f64]) {
    for (change, &flow) in changes.iter_mut().zip(flows) {
        *change = if flow > 0.0 { change.max(-flow) } else { 0.0 };
    }
    let largest = (0..flows.len()).max_by(|&a, &b| flows[a].total_cmp(&flows[b])).unwrap_or(0);
    changes[largest] = 0.0;
    let taken: f64 = changes.iter().sum();
    changes[largest] = -taken;
    if taken > flows[largest] {
        changes.iter_mut().for_each(|change| *change *= flows[largest] / taken);
    }
}
