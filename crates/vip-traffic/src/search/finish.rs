//! Where sweeps stall: the choices with the most excess as one variational inequality.
//!
//! Sweeps move one choice at a time. They crawl where choices must move together, and they circle where
//! costs depend much on other links. The general VI methods do neither.

use super::{Choices, Coupling, Loads};
use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::linalg::Sparse;
use pcmp_model::{Domain, Run, Status};
use std::ops::Range;
use vip_model::Operator;

/// Up to this many options, a VI that fails is tried from other starts. Above, that could take minutes.
const MAX_RESTARTED: usize = 64;

/// Balances the choices with the most excess exactly, up to `max_options` in all, while the others keep
/// their flows. Nothing changes if that fails.
pub(super) fn finish(choices: &mut Choices, loads: &mut Loads, max_options: usize, run: &Run) {
    let chosen = busiest(choices, loads, max_options);
    let options: Vec<usize> =
        chosen.iter().flat_map(|&choice| choices.options[choice].clone()).collect();
    let block = Block::new(choices, &options, loads);
    let unit = block.flow_unit;
    let start = options.iter().map(|&option| choices.flows[option] / unit).collect();
    let sizes = chosen.iter().map(|&choice| choices.options[choice].len());
    let Some(found) = solve(block, sizes, start, run) else { return };
    for (&option, &flow) in options.iter().zip(&found) {
        let flow = unit * flow.max(0.0);
        loads.add(choices.links.get(option), flow - choices.flows[option]);
        choices.flows[option] = flow;
    }
}

fn busiest(choices: &Choices, loads: &Loads, max_options: usize) -> Vec<usize> {
    let excesses = choices.excesses(loads);
    let mut by_excess: Vec<usize> = (0..excesses.len()).collect();
    by_excess.sort_by(|&a, &b| excesses[b].total_cmp(&excesses[a]));
    let mut room = max_options;
    let mut chosen = Vec::new();
    for choice in by_excess {
        if let Some(left) = room.checked_sub(choices.options[choice].len()) {
            room = left;
            chosen.push(choice);
        }
    }
    chosen
}

/// The options belong to choices of these `sizes`, each of which keeps the total that it has at `start`.
fn solve(
    block: Block,
    sizes: impl Iterator<Item = usize>,
    start: Array1<f64>,
    run: &Run,
) -> Option<Array1<f64>> {
    let n_options = start.len();
    let unlimited = Array1::from_elem(n_options, f64::INFINITY);
    let mut domain = Domain::boxed(Array1::zeros(n_options), unlimited).ok()?;
    let mut groups: Vec<Range<usize>> = Vec::new();
    for size in sizes {
        let first = groups.last().map_or(0, |group| group.end);
        let total = (first..first + size).map(|k| start[k]).sum();
        domain.add_sparse_row((first..first + size).map(|k| (k, 1.0)), total, total).ok()?;
        groups.push(first..first + size);
    }
    let problem = vip_model::Problem::new(block, domain).ok()?.with_start(start).ok()?;
    let mut settings = vip_bundle::Settings::default();
    if n_options > MAX_RESTARTED {
        settings.restarts = 0;
    }
    let solution = vip_bundle::solve(&problem, &settings, &run.remaining()).ok()?;
    tracing::debug!(n_options, status = solution.status().name(), "the busiest choices as a VI");
    let found = solution.x().filter(|_| solution.status() == Status::Solved)?;
    // A choice with a trace of the block's trips may be rounded away.
    let keeps_trips = groups.into_iter().all(|mut group| group.any(|k| found[k] > 0.0));
    keeps_trips.then(|| found.to_owned())
}

/// The costs of some options as a function of their flows, both in units of their means.
struct Block {
    coupling: Coupling,
    n_options: usize,
    /// For each link, the options that take it, and the flow of all other traffic.
    users: Vec<Vec<usize>>,
    other_flows: Vec<f64>,
    flow_unit: f64,
    cost_unit: f64,
}

impl Block {
    fn new(choices: &Choices, options: &[usize], loads: &Loads) -> Self {
        let mut users = vec![Vec::new(); loads.flows.len()];
        let mut other_flows = loads.flows.clone();
        let (mut flow_sum, mut cost_sum) = (0.0, 0.0);
        for (k, &option) in options.iter().enumerate() {
            flow_sum += choices.flows[option];
            for link in choices.links.indices(option) {
                users[link].push(k);
                other_flows[link] -= choices.flows[option];
                cost_sum += loads.costs[link];
            }
        }
        let n_options = options.len();
        let mean = |sum: f64| if sum > 0.0 { sum / n_options as f64 } else { 1.0 };
        let (flow_unit, cost_unit) = (mean(flow_sum), mean(cost_sum));
        Self {
            coupling: loads.coupling.clone(),
            n_options,
            users,
            other_flows,
            flow_unit,
            cost_unit,
        }
    }

    fn link_flows(&self, x: ArrayView1<f64>) -> Vec<f64> {
        let flow = |(other, users): (&f64, &Vec<usize>)| {
            let own: f64 = users.iter().map(|&k| x[k]).sum();
            (other + self.flow_unit * own).max(0.0)
        };
        self.other_flows.iter().zip(&self.users).map(flow).collect()
    }

    fn used_links(&self) -> impl Iterator<Item = (usize, &Vec<usize>)> {
        self.users.iter().enumerate().filter(|(_, users)| !users.is_empty())
    }
}

impl Operator for Block {
    fn dimension(&self) -> usize {
        self.n_options
    }

    fn value(&self, x: ArrayView1<f64>) -> Array1<f64> {
        let flows = self.link_flows(x);
        let mut costs = Array1::zeros(self.n_options);
        for (link, users) in self.used_links() {
            let cost = self.coupling.costs.cost(link, &flows);
            users.iter().for_each(|&k| costs[k] += cost);
        }
        costs / self.cost_unit
    }

    fn jacobian(&self, x: ArrayView1<f64>) -> Option<Sparse> {
        let flows = self.link_flows(x);
        let mut matrix = Array2::<f64>::zeros((self.n_options, self.n_options));
        for (by, columns) in self.used_links() {
            for (link, slope) in self.coupling.slopes_by(by, &flows) {
                // A power below 1 has no slope on an empty link. Differences will do then.
                if !slope.is_finite() {
                    return None;
                }
                for &row in &self.users[link] {
                    columns.iter().for_each(|&column| matrix[[row, column]] += slope);
                }
            }
        }
        Some(Sparse::from_dense((matrix * (self.flow_unit / self.cost_unit)).view()))
    }
}
