//! Balancing the known routes: flow moves from each dearer option to a cheaper one, one choice at a time.

use super::choices::Choices;
use super::loads::Loads;
use super::stride::stride;
use crate::detour::Detour;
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

/// Which gap a round lowers. It decides what the excess of a choice is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Aim {
    /// The excess is what the trips pay above the cheapest option, and those of all choices add up.
    Gap,
    /// The excess is the greatest gap between an option in use and another, and the greatest of all counts.
    PairGap,
}

impl Aim {
    /// The excess of several choices together.
    pub(super) fn total(self, excesses: &[f64]) -> f64 {
        match self {
            Self::Gap => excesses.iter().sum(),
            Self::PairGap => excesses.iter().copied().fold(0.0, f64::max),
        }
    }
}

pub(super) struct Sweeper<'a, 'b> {
    aim: Aim,
    choices: &'a mut Choices<'b>,
    loads: &'a mut Loads,
    /// For each link, whether the option at hand takes it.
    is_marked: Vec<bool>,
    /// The links that only the dearer option takes, and those of only the cheapest.
    from: Vec<u32>,
    to: Vec<u32>,
}

impl<'a, 'b> Sweeper<'a, 'b> {
    pub(super) fn new(choices: &'a mut Choices<'b>, loads: &'a mut Loads, aim: Aim) -> Self {
        let is_marked = vec![false; loads.flows.len()];
        Self { aim, choices, loads, is_marked, from: Vec::new(), to: Vec::new() }
    }

    /// Sweeps until the excess on the known routes is at most `target`, for up to `max_passes`. Returns
    /// the excess that the last pass met.
    pub(super) fn sweep_to(&mut self, target: f64, max_passes: usize, run: &Run) -> f64 {
        let all: Vec<usize> = (0..self.choices.options.len()).collect();
        let mut earlier: VecDeque<Vec<f64>> = VecDeque::new();
        let mut total = f64::INFINITY;
        for _ in 0..max_passes {
            self.choices.trade_between_classes();
            let excesses = self.sweep(&all, run);
            total = self.aim.total(&excesses);
            if total <= target || run.interruption().is_some() {
                break;
            }
            let much = MUCH * excesses.iter().sum::<f64>() / all.len() as f64;
            let busy: Vec<usize> = (0..excesses.len()).filter(|&k| excesses[k] > much).collect();
            for _ in 0..BUSY_SWEEPS {
                if self.aim.total(&self.sweep(&busy, run)) <= BUSY_SHARE * target {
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

    /// The excess of each choice.
    pub(super) fn excesses(&mut self) -> Vec<f64> {
        if self.aim == Aim::Gap {
            return self.choices.excesses(self.loads);
        }
        let all = 0..self.choices.options.len();
        let of_choice = |choice: usize| {
            let options = self.choices.options[choice].clone();
            let exchanges = options.filter_map(|option| self.best_exchange(choice, option));
            exchanges.fold(0.0, |most, (_, detour)| detour.gap().max(most))
        };
        all.map(of_choice).collect()
    }

    /// Returns the excess that each choice had.
    fn sweep(&mut self, choices: &[usize], run: &Run) -> Vec<f64> {
        let parts = choices.chunks(WATCH_PERIOD).take_while(|_| run.interruption().is_none());
        let balance = |&choice: &usize| match self.aim {
            Aim::Gap => self.move_to_cheapest(choice),
            Aim::PairGap => self.move_by_gaps(choice),
        };
        parts.flatten().map(balance).collect()
    }

    /// Moves flow from each option to the one against which it has the greatest gap. The cheapest option may
    /// differ from it in a steep link too, and would then take hardly any flow.
    fn move_by_gaps(&mut self, choice: usize) -> f64 {
        let mut excess: f64 = 0.0;
        for option in self.choices.options[choice].clone() {
            let Some((other, detour)) = self.best_exchange(choice, option) else { continue };
            excess = excess.max(detour.gap());
            self.separate(option, other);
            let flow = self.choices.flows[option];
            let surcharges = self.choices.surcharges[choice];
            let amount =
                shift(self.loads, [&self.from, &self.to], surcharges, detour.saving(), flow);
            self.choices.flows[option] -= amount;
            self.choices.flows[other] += amount;
        }
        excess
    }

    /// The option against which `option` has the greatest gap, if it is in use and has any.
    fn best_exchange(&mut self, choice: usize, option: usize) -> Option<(usize, Detour)> {
        if self.choices.flows[option] == 0.0 {
            return None;
        }
        let others = self.choices.options[choice].clone().filter(|&other| other != option);
        let exchanges = others.map(|other| {
            self.separate(option, other);
            let [taken, avoided] = [&self.from, &self.to]
                .map(|links| self.loads.segment(links, self.choices.surcharges[choice]));
            (other, Detour { taken, avoided })
        });
        let gainful = exchanges.filter(|(_, detour)| detour.gap() > 0.0);
        gainful.max_by(|a, b| a.1.gap().total_cmp(&b.1.gap()))
    }

    /// Fills `from` and `to` with the links that only one of two options takes.
    fn separate(&mut self, option: usize, other: usize) {
        let (from, to) = (self.choices.links.get(option), self.choices.links.get(other));
        without(from, to, &mut self.is_marked, &mut self.from);
        without(to, from, &mut self.is_marked, &mut self.to);
    }

    fn move_to_cheapest(&mut self, choice: usize) -> f64 {
        let options = self.choices.options[choice].clone();
        let surcharges = self.choices.surcharges[choice];
        let mut cheapest = (options.start, f64::INFINITY);
        for option in options.clone() {
            let cost = self.loads.cost_of(self.choices.links.get(option), surcharges);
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
            let saving = self.loads.cost_of(from, surcharges) - self.loads.cost_of(to, surcharges);
            if saving > 0.0 {
                excess += flow * saving;
                let amount = shift(self.loads, [from, to], surcharges, saving, flow);
                self.choices.flows[option] -= amount;
                self.choices.flows[cheapest] += amount;
            }
        }
        self.choices.weights[choice] * excess
    }
}

/// Fills `rest` with the `links` that are not among the `others`.
fn without(links: &[u32], others: &[u32], is_marked: &mut [bool], rest: &mut Vec<u32>) {
    others.iter().for_each(|&link| is_marked[link as usize] = true);
    // No processor can guess which links are shared, so each is written and only some are kept.
    rest.resize(links.len(), 0);
    let mut count = 0;
    for &link in links {
        rest[count] = link;
        count += usize::from(!is_marked[link as usize]);
    }
    rest.truncate(count);
    others.iter().for_each(|&link| is_marked[link as usize] = false);
}

/// Moves up to `flow` by Newton's step, or by bisection where that goes too far. Returns the amount.
fn shift(
    loads: &mut Loads,
    [from, to]: [&[u32]; 2],
    surcharges: &[f64],
    saving: f64,
    flow: f64,
) -> f64 {
    let slope = loads.slope_of(from) + loads.slope_of(to);
    let mut amount = if slope > 0.0 && slope.is_finite() { flow.min(saving / slope) } else { flow };
    loads.shift(from, to, amount);
    for _ in 0..MAX_HALVINGS {
        let costs = [loads.cost_of(from, surcharges), loads.cost_of(to, surcharges)];
        let rounding = 4.0 * f64::EPSILON * costs[1];
        if costs[1] - costs[0] <= OVERSHOOT * saving + rounding {
            break;
        }
        amount *= 0.5;
        loads.shift(to, from, amount);
    }
    amount
}
