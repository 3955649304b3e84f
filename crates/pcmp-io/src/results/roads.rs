//! Assignments and designs in the terms of their files.

use super::summary;
use crate::source::printable;
use crate::{RoadTables, Rounded};
use serde_json::{Value, json};
use std::fmt;
use vip_traffic::{Link, Network, Problem, Solution, Traffic, Trips, design};

/// The summary lists this many of the links that lose the most time.
const LISTED_LINKS: usize = 10;

/// Shows as a summary for people; [`to_json`](Self::to_json) is for programs.
#[derive(Debug)]
pub struct AssignmentResult<'a> {
    problem: &'a Problem,
    solution: &'a Solution,
    is_system_optimum: bool,
}

impl<'a> AssignmentResult<'a> {
    /// The `solution` of `problem`.
    pub fn new(problem: &'a Problem, solution: &'a Solution, is_system_optimum: bool) -> Self {
        Self { problem, solution, is_system_optimum }
    }

    fn method(&self) -> &'static str {
        if self.is_system_optimum { "system-optimum" } else { "user-equilibrium" }
    }

    /// One JSON object, on one line. The `tables` are those of the solution's traffic.
    pub fn to_json(&self, tables: Option<&RoadTables>) -> String {
        let (solution, network) = (self.solution, self.problem.network());
        let result = json!({
            "variables": network.links().iter().map(|link| name(network, link)).collect::<Vec<_>>(),
            "x": solution.traffic().map(Traffic::flows),
            "objective": solution.objective(),
            "bound": null,
            "gap": solution.traffic().and_then(Traffic::gap),
            "pair_gap": solution.traffic().and_then(Traffic::pair_gap),
            "method": self.method(),
            "rounds": solution.history().len(),
            "seconds": solution.elapsed().as_secs_f64(),
        });
        let result = summary::json(result, solution.status(), solution.stop(), solution.message());
        with_traffic(result, self.problem, tables)
    }
}

impl fmt::Display for AssignmentResult<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let solution = self.solution;
        summary::status(f, solution.status(), solution.message())?;
        if let Some(traffic) = solution.traffic() {
            traffic.gap().map_or(Ok(()), |gap| writeln!(f, "gap        {gap:.1e}"))?;
            traffic.pair_gap().map_or(Ok(()), |gap| writeln!(f, "pair gap   {gap:.1e}"))?;
            if let Some(beckmann) = solution.objective().filter(|_| !self.is_system_optimum) {
                writeln!(f, "objective  {} (Beckmann's)", Rounded::new(beckmann, 12))?;
            }
            totals(f, traffic)?;
            most_delayed(f, traffic)?;
        }
        let seconds = Rounded::new(solution.elapsed().as_secs_f64(), 3);
        write!(f, "\nmethod {}: {seconds} s, {} rounds", self.method(), solution.history().len())
    }
}

/// Shows as a summary for people; [`to_json`](Self::to_json) is for programs.
#[derive(Debug)]
pub struct DesignResult<'a> {
    problem: &'a design::Problem,
    solution: &'a design::Solution,
}

impl<'a> DesignResult<'a> {
    /// The `solution` of `problem`.
    pub fn new(problem: &'a design::Problem, solution: &'a design::Solution) -> Self {
        Self { problem, solution }
    }

    fn variables(&self) -> Vec<String> {
        let network = self.problem.base().network();
        let named = |own: &design::Measure| {
            format!("{} {}", own.lever.name(), name(network, &network.links()[own.link]))
        };
        self.problem.measures().iter().map(named).collect()
    }

    /// One JSON object, on one line. The `tables` are those of the solution's traffic.
    pub fn to_json(&self, tables: Option<&RoadTables>) -> String {
        let solution = self.solution;
        let result = json!({
            "variables": self.variables(),
            "x": solution.amounts(),
            "objective": solution.objective(),
            "bound": solution.bound(),
            "gap": solution.gap(),
            "baseline": solution.baseline(),
            "investment": solution.investment(),
            "equilibrium_gap": solution.traffic().and_then(Traffic::gap),
            "pair_gap": solution.traffic().and_then(Traffic::pair_gap),
            "method": "design",
            "evaluations": solution.evaluations(),
            "seconds": solution.elapsed().as_secs_f64(),
        });
        let result = summary::json(result, solution.status(), solution.stop(), solution.message());
        with_traffic(result, self.problem.base(), tables)
    }
}

impl fmt::Display for DesignResult<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let solution = self.solution;
        summary::status(f, solution.status(), solution.message())?;
        summary::objective(f, solution.objective(), solution.bound(), solution.gap())?;
        if let Some(baseline) = solution.baseline() {
            writeln!(f, "baseline   {} (at the lower bounds)", Rounded::new(baseline, 12))?;
        }
        if let Some((traffic, amounts)) = solution.traffic().zip(solution.amounts()) {
            writeln!(f, "investment {}", Rounded::new(solution.investment().unwrap_or(0.0), 12))?;
            totals(f, traffic)?;
            writeln!(f)?;
            summary::point(f, &self.variables(), amounts.into())?;
        }
        let seconds = Rounded::new(solution.elapsed().as_secs_f64(), 3);
        write!(f, "\nmethod design: {seconds} s, {} equilibria", solution.evaluations())
    }
}

fn name(network: &Network, link: &Link) -> String {
    printable(&format!("{}-{}", network.node_name(link.from), network.node_name(link.to)))
}

fn sum(trips: impl Iterator<Item = Trips>) -> f64 {
    trips.fold(0.0, |sum, trips| sum + trips.count)
}

fn all_trips(problem: &Problem) -> f64 {
    sum(problem.trips())
}

/// The name, the trips and the total time of each class from a table.
fn classes(traffic: &Traffic) -> Vec<(&str, f64, f64)> {
    let problem = traffic.problem();
    let mut trips = vec![0.0; problem.network().classes().len()];
    problem.trips().for_each(|own| trips[own.class] += own.count);
    let named = problem.network().classes().iter().enumerate().filter(|own| !own.1.name.is_empty());
    named.map(|(k, class)| (class.name.as_str(), trips[k], traffic.class_time(k))).collect()
}

/// Adds the keys that both results have.
fn with_traffic(mut result: Value, problem: &Problem, tables: Option<&RoadTables>) -> String {
    let traffic = tables.map(RoadTables::traffic);
    let describe = |(k, (name, trips, time)): (usize, (&str, f64, f64))| {
        let gap = traffic.and_then(Traffic::class_gaps).map(|gaps| gaps[k]);
        json!({ "name": name, "trips": trips, "total_time": time, "gap": gap })
    };
    result["classes"] = traffic.into_iter().flat_map(classes).enumerate().map(describe).collect();
    result["links"] = tables.map_or(Value::Null, RoadTables::links);
    result["trips_without_route"] = json!(sum(problem.unreachable().iter().copied()));
    result["total_time"] = json!(traffic.map(Traffic::total_time));
    result["total_cost"] = json!(traffic.map(Traffic::total_cost));
    result["trips"] = json!(all_trips(problem));
    result["trips_within_zones"] = json!(problem.trips_within_zones());
    result.to_string()
}

fn totals(f: &mut fmt::Formatter<'_>, traffic: &Traffic) -> fmt::Result {
    writeln!(f, "total time {}", Rounded::new(traffic.total_time(), 12))?;
    if traffic.costs() != traffic.times() {
        writeln!(f, "total cost {}", Rounded::new(traffic.total_cost(), 12))?;
    }
    let problem = traffic.problem();
    write!(f, "trips      {}", Rounded::new(all_trips(problem), 12))?;
    match problem.trips_within_zones() {
        0.0 => writeln!(f)?,
        within => {
            writeln!(f, " (and {} within zones, which use no link)", Rounded::new(within, 12))?
        }
    }
    if !problem.unreachable().is_empty() {
        let left_out = Rounded::new(sum(problem.unreachable().iter().copied()), 12);
        writeln!(f, "left out   {left_out} trips without a route")?;
    }
    for (name, trips, time) in classes(traffic) {
        let [trips, time] = [trips, time].map(|value| Rounded::new(value, 8));
        writeln!(f, "class      {}: {trips} trips, total time {time}", printable(name))?;
    }
    Ok(())
}

/// The links on which most time is lost, beyond their free times.
fn most_delayed(f: &mut fmt::Formatter<'_>, traffic: &Traffic) -> fmt::Result {
    let network = traffic.problem().network();
    let (links, name) = (network.links(), |link: &Link| name(network, link));
    let lost = |k: usize| traffic.flows()[k] * (traffic.times()[k] - links[k].free_time);
    let mut order: Vec<usize> = (0..links.len()).collect();
    order.sort_by(|&a, &b| lost(b).total_cmp(&lost(a)));
    order.truncate(LISTED_LINKS);

    let width = order.iter().map(|&k| name(&links[k]).len()).fold("link".len(), usize::max);
    let toll_header =
        if traffic.tolls().is_some() { format!(" {:>12}", "toll") } else { String::new() };
    writeln!(
        f,
        "\n  {:width$} {:>12} {:>12} {:>12}{toll_header}",
        "link", "flow", "free time", "time"
    )?;
    for k in order {
        write!(f, "  {:width$}", name(&links[k]))?;
        let values = [traffic.flows()[k], links[k].free_time, traffic.times()[k]];
        for value in values.into_iter().chain(traffic.tolls().map(|tolls| tolls[k])) {
            write!(f, " {:>12}", Rounded::new(value, 6))?;
        }
        writeln!(f)?;
    }
    match links.len().saturating_sub(LISTED_LINKS) {
        0 => Ok(()),
        others => writeln!(f, "  and {others} links that lose less time, which --flows lists"),
    }
}
