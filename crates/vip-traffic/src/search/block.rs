//! Some choices as the operator of a VI, while all other traffic stays as it is.

use super::{Choices, Coupling, Loads};
use crate::fleet::surcharge_on;
use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::Domain;
use pcmp_model::linalg::Sparse;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use vip_model::Operator;

/// A block gives values and Jacobians until they have had this many rows, within these counts. That is
/// about a second's work, and ten times what the interior-point method needs. A homotopy on steep costs
/// would go on for minutes.
const ROW_BUDGET: usize = 300_000;
const CALLS: Range<usize> = 500..6000;

/// The costs of the choices' options as a function of their flows, both in units of their means.
pub(super) struct Block {
    coupling: Coupling,
    /// For each variable, its position among all options.
    options: Vec<usize>,
    /// For each variable, what its class pays beyond the shared costs.
    surcharges: Array1<f64>,
    /// The variables of each choice.
    groups: Vec<Range<usize>>,
    /// The flows as they are.
    pub(super) start: Array1<f64>,
    /// For each link, the variables that take it, and the flow of all other traffic.
    users: Vec<Vec<usize>>,
    other_flows: Vec<f64>,
    flow_unit: f64,
    cost_unit: f64,
    n_calls: AtomicUsize,
}

impl Block {
    pub(super) fn new(choices: &Choices, chosen: &[usize], loads: &Loads) -> Self {
        let (mut options, mut groups, mut surcharges) = (Vec::new(), Vec::new(), Vec::new());
        for &choice in chosen {
            let first = options.len();
            options.extend(choices.options[choice].clone());
            groups.push(first..options.len());
            let links = options[first..].iter().map(|&option| choices.links.get(option));
            surcharges.extend(links.map(|links| surcharge_on(links, choices.surcharges[choice])));
        }
        let mut users = vec![Vec::new(); loads.flows.len()];
        let mut other_flows = loads.flows.clone();
        for (k, &option) in options.iter().enumerate() {
            for link in choices.links.indices(option) {
                users[link].push(k);
                other_flows[link] -= choices.flows[option];
            }
        }
        let flows: Array1<f64> = options.iter().map(|&option| choices.flows[option]).collect();
        let costs: Array1<f64> =
            options.iter().map(|&option| loads.cost_of(choices.links.get(option), &[])).collect();
        let surcharges = Array1::from(surcharges);
        let unit = |values: &Array1<f64>| values.mean().filter(|&mean| mean > 0.0).unwrap_or(1.0);
        let (flow_unit, cost_unit) = (unit(&flows), unit(&(costs + &surcharges)));
        Self {
            coupling: loads.coupling.clone(),
            options,
            surcharges,
            groups,
            start: flows / flow_unit,
            users,
            other_flows,
            flow_unit,
            cost_unit,
            n_calls: AtomicUsize::new(0),
        }
    }

    /// Each choice keeps its trips.
    pub(super) fn domain(&self) -> Option<Domain> {
        let unlimited = Array1::from_elem(self.options.len(), f64::INFINITY);
        let mut domain = Domain::boxed(Array1::zeros(self.options.len()), unlimited).ok()?;
        for group in &self.groups {
            let total = total(self.start.view(), group);
            domain.add_sparse_row(group.clone().map(|k| (k, 1.0)), total, total).ok()?;
        }
        Some(domain)
    }

    /// `x`, moved exactly into the domain. A choice that it has rounded away keeps its flows.
    pub(super) fn feasible(&self, x: ArrayView1<f64>) -> Array1<f64> {
        let x = x.mapv(|flow| flow.max(0.0));
        let mut moved = self.start.clone();
        for group in &self.groups {
            let factor = total(self.start.view(), group) / total(x.view(), group);
            if factor.is_normal() {
                group.clone().for_each(|k| moved[k] = factor * x[k]);
            }
        }
        moved
    }

    /// What the trips pay at `x` above the cost of their cheapest options.
    pub(super) fn excess(&self, x: ArrayView1<f64>) -> f64 {
        let costs = self.costs(x);
        let of_choice = |group: &Range<usize>| {
            let least = group.clone().map(|k| costs[k]).fold(f64::INFINITY, f64::min);
            group.clone().map(|k| x[k] * (costs[k] - least)).sum::<f64>()
        };
        self.groups.iter().map(of_choice).sum()
    }

    /// Gives the options the flows `x`.
    pub(super) fn apply(&self, x: ArrayView1<f64>, choices: &mut Choices, loads: &mut Loads) {
        for (&option, flow) in self.options.iter().zip(&x * self.flow_unit) {
            loads.add(choices.links.get(option), flow - choices.flows[option]);
            choices.flows[option] = flow;
        }
    }

    fn costs(&self, x: ArrayView1<f64>) -> Array1<f64> {
        let flows = self.link_flows(x);
        let mut costs = self.surcharges.clone();
        for (link, users) in self.used_links() {
            let cost = self.coupling.costs.cost(link, &flows);
            users.iter().for_each(|&k| costs[k] += cost);
        }
        costs / self.cost_unit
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

    /// Counts a call. Once the budget is spent the operator is undefined, which ends every method.
    fn is_spent(&self) -> bool {
        let budget = (ROW_BUDGET / self.options.len().max(1)).clamp(CALLS.start, CALLS.end);
        self.n_calls.fetch_add(1, Relaxed) >= budget
    }
}

fn total(x: ArrayView1<f64>, group: &Range<usize>) -> f64 {
    group.clone().map(|k| x[k]).sum()
}

impl Operator for Block {
    fn n_outputs(&self) -> usize {
        self.options.len()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        if self.is_spent() { vec![f64::NAN; x.len()] } else { self.costs(x.into()).to_vec() }
    }

    fn derivatives(&self, x: &[f64]) -> Option<Vec<(usize, usize, f64)>> {
        if self.is_spent() {
            return None;
        }
        let flows = self.link_flows(x.into());
        let mut matrix = Array2::<f64>::zeros((x.len(), x.len()));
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
        Some(
            Sparse::from_dense((matrix * (self.flow_unit / self.cost_unit)).view())
                .entries()
                .to_vec(),
        )
    }
}
