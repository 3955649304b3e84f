//! Costs of the user's own on the network's links, beside the network's penalties on its turns.

use super::{Costs, Roads};
use std::sync::Arc;

pub(crate) struct WithTurns {
    pub(crate) own: Arc<dyn Costs>,
    /// The links of the graph from this one on are passages, of which `own` knows nothing.
    pub(crate) n_links: usize,
    pub(crate) roads: Arc<Roads>,
}

impl Costs for WithTurns {
    fn cost(&self, link: usize, flows: &[f64]) -> f64 {
        match link < self.n_links {
            true => self.own.cost(link, &flows[..self.n_links]),
            false => self.roads.cost(link, flows),
        }
    }

    fn slope(&self, link: usize, by: usize, flows: &[f64]) -> f64 {
        if link < self.n_links { self.own.slope(link, by, &flows[..self.n_links]) } else { 0.0 }
    }

    fn influences(&self, link: usize) -> Vec<usize> {
        if link < self.n_links { self.own.influences(link) } else { Vec::new() }
    }

    fn charge(&self, link: usize) -> f64 {
        if link < self.n_links { self.own.charge(link) } else { 0.0 }
    }

    fn cost_and_slope(&self, link: usize, flows: &[f64]) -> (f64, f64) {
        match link < self.n_links {
            true => self.own.cost_and_slope(link, &flows[..self.n_links]),
            false => self.roads.cost_and_slope(link, flows),
        }
    }
}
