//! Balancing the known routes: flow moves from each dearer option to the cheapest, one choice at a time.

use super::choices::Choices;
use super::loads::Loads;
use super::stride::stride;
use pcmp_model::Run;
use std::collections::VecDeque;

/// A pass sweeps once over all choices, and this often over the few that have much excess.
const BUSY_SWEEPS: usize = 9;

/// Those few may keep this share of the target. The rest is for the others.
const BUSY_SHARE: f64 = 0.5;

/// A stride follows the change over this many passes. With two, it holds the last stride, as a conjugate
/// direction would.
const STRIDE_LAG: usize = 2;

/// Much excess is above this share of the mean.
const MUCH: f64 = 0.3;

/// A shift went too far if it turns the saving into a loss of more than this share of it.
const OVERSHOOT: f64 = 0.5;

/// Enough to reach the smallest numbers. Under a power of 0.1, the balance may lie at a flow of 1e-100.
const MAX_HALVINGS: usize = 1200;

/// The limits are looked at after this many choices, which take about a millisecond.
const WATCH_PERIOD: usize = 1024;

pub(crate) struct Sweeper<'a> {
    choices: &'a mut Choices,
    loads: &'a mut Loads,
    /// For each link, whether the option at hand takes it.
    is_marked: Vec<bool>,
    /// The links that only the dearer option takes, and those of only the cheapest.
    from: Vec<u32>,
    to: Vec<u32>,
}

impl<'a> Sweeper<'a> {
    pub(crate) fn new(choices: &'a mut Choices, loads: &'a mut Loads) -> Self {
        let is_marked = vec![false; loads.flows.len()];
        Self { choices, loads, is_marked, from: Vec::new(), to: Vec::new() }
    }

    /// Sweeps until the excess on the known routes is at most `target`, for up to `max_passes`. Returns
    /// the excess that the last pass met.
    pub(crate) fn sweep_to(&mut self, target: f64, max_passes: usize, run: &Run) -> f64 {
        let all: Vec<usize> = (0..self.choices.options.len()).collect();
        let mut earlier: VecDeque<Vec<f64>> = VecDeque::new();
        let mut total = f64::INFINITY;
        for _ in 0..max_passes {
            let excesses = self.sweep(&all, run);
            total = excesses.iter().sum();
            if total <= target || run.interruption().is_some() {
                break;
            }
            let much = MUCH * total / all.len() as f64;
            let busy: Vec<usize> = (0..excesses.len()).filter(|&k| excesses[k] > much).collect();
            for _ in 0..BUSY_SWEEPS {
                if self.sweep(&busy, run).iter().sum::<f64>() <= BUSY_SHARE * target {
                    break;
                }
            }
            if let Some(flows) =
                (earlier.len() == STRIDE_LAG).then(|| earlier.pop_front()).flatten()
            {
                stride(self.choices, self.loads, &flows, run);
            }
            earlier.push_back(self.choices.flows.clone());
        }
        total
    }

    /// Returns the excess that each choice had.
    fn sweep(&mut self, choices: &[usize], run: &Run) -> Vec<f64> {
        let parts = choices.chunks(WATCH_PERIOD).take_while(|_| run.interruption().is_none());
        parts.flatten().map(|&choice| self.balance(choice)).collect()
    }

    fn balance(&mut self, choice: usize) -> f64 {
        let options = self.choices.options[choice].clone();
        let mut cheapest = (options.start, f64::INFINITY);
        for option in options.clone() {
            let cost = self.loads.cost_of(self.choices.links.get(option));
            if cost < cheapest.1 {
                cheapest = (option, cost);
            }
        }
        let cheapest = cheapest.0;
        let mut excess = 0.0;
        for option in options.clone().filter(|&option| option != cheapest) {
            let flow = self.choices.flows[option];
            if flow == 0.0 {
                continue;
            }
            let links = &self.choices.links;
            let (mut from, mut to) = (links.get(option), links.get(cheapest));
            if options.len() > 2 {
                without(from, to, &mut self.is_marked, &mut self.from);
                without(to, from, &mut self.is_marked, &mut self.to);
                (from, to) = (&self.from, &self.to);
            }
            let saving = self.loads.cost_of(from) - self.loads.cost_of(to);
            if saving > 0.0 {
                excess += flow * saving;
                let amount = shift(self.loads, from, to, saving, flow);
                self.choices.flows[option] -= amount;
                self.choices.flows[cheapest] += amount;
            }
        }
        excess
    }
}

/// Fills `rest` with the `links` that are not among the `others`.
fn without(links: &[u32], others: &[u32], is_marked: &mut [bool], rest: &mut Vec<u32>) {
    others.iter().for_each(|&link| is_marked[link as usize] = true);
    rest.clear();
    rest.extend(links.iter().filter(|&&link| !is_marked[link as usize]));
    others.iter().for_each(|&link| is_marked[link as usize] = false);
}

/// Moves up to `flow` by Newton's step, or by bisection where that goes too far. Returns the amount.
fn shift(loads: &mut Loads, from: &[u32], to: &[u32], saving: f64, flow: f64) -> f64 {
    let slope = loads.slope_of(from) + loads.slope_of(to);
    let mut amount = if slope > 0.0 && slope.is_finite() { flow.min(saving / slope) } else { flow };
    loads.shift(from, to, amount);
    for _ in 0..MAX_HALVINGS {
        let costs = [loads.cost_of(from), loads.cost_of(to)];
        let rounding = 4.0 * f64::EPSILON * costs[1];
        if costs[1] - costs[0] <= OVERSHOOT * saving + rounding {
            break;
        }
        amount *= 0.5;
        loads.shift(to, from, amount);
    }
    amount
}
