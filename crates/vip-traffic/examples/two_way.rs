//! Costs of your own: on a narrow road, oncoming traffic slows a driver too.

use std::io::Write;
use std::sync::Arc;
use vip_traffic::pcmp_model::{Control, Status};
use vip_traffic::{Costs, Link, Network, Problem, Rules, Settings, Trips, solve_with};

/// The narrow road's two directions, as positions among the links.
const UPHILL: usize = 0;
const DOWNHILL: usize = 1;

/// The network's own costs, and minutes for each oncoming car. Downhill traffic gives way, so the two
/// directions differ, and no objective has these costs for its gradient.
struct Oncoming(Arc<dyn Costs>);

fn opposite(link: usize) -> Option<(usize, f64)> {
    match link {
        UPHILL => Some((DOWNHILL, 0.01)),
        DOWNHILL => Some((UPHILL, 0.05)),
        _ => None,
    }
}

impl Costs for Oncoming {
    fn cost(&self, link: usize, flows: &[f64]) -> f64 {
        self.0.cost(link, flows) + opposite(link).map_or(0.0, |(other, delay)| delay * flows[other])
    }

    fn slope(&self, link: usize, by: usize, flows: &[f64]) -> f64 {
        match opposite(link) {
            Some((other, delay)) if other == by => delay,
            _ => self.0.slope(link, by, flows),
        }
    }

    fn influences(&self, link: usize) -> Vec<usize> {
        opposite(link).map(|(other, _)| other).into_iter().collect()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The narrow road takes 10 + flow / 10 minutes, and the bypass always 20.
    let narrow = |from, to| Link::new(from, to, 100.0, 10.0).with_curve(1.0, 1.0);
    let bypass = |from, to| Link::new(from, to, 100.0, 20.0).with_curve(0.0, 1.0);
    let links = vec![narrow(1, 2), narrow(2, 1), bypass(1, 2), bypass(2, 1)];
    let network = Network::new(links, &Rules::default())?;
    let costs = Arc::new(Oncoming(network.costs()));
    let problem = Problem::new(network, &[Trips::new(1, 2, 200.0), Trips::new(2, 1, 200.0)])?;

    let solution = solve_with(&problem, costs, &Settings::default(), &Control::new())?;
    assert_eq!(solution.status(), Status::Solved);
    let flows = solution.traffic().ok_or("a solved problem has flows")?.flows();
    writeln!(
        std::io::stdout(),
        "{:.1} cars go uphill, and {:.1} downhill",
        flows[UPHILL],
        flows[DOWNHILL]
    )?;

    // Both directions take as long as the bypass.
    assert!((flows[UPHILL] - 1800.0 / 19.0).abs() < 1e-5);
    assert!((flows[DOWNHILL] - 1000.0 / 19.0).abs() < 1e-5);
    Ok(())
}
