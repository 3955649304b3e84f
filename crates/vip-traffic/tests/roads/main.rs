//! Assignments and designs, against the test kit's own arithmetic.

mod classes;
mod curves;
mod design;
mod equilibria;
mod input;
mod limits;
mod own_costs;
mod placeholders;

use pcmp_model::{Control, Status};
use pcmp_testkit::roads::{Road, Roads};
use vip_traffic::{Link, Network, Problem, RightOfWay, Rules, Settings, Solution, Traffic, Trips};

const GAP: f64 = 1e-13;

fn problem_of(roads: &Roads) -> Problem {
    let link = |road: &Road| {
        let [from, to] = road.ends.map(|node| node as u64);
        let mut link =
            Link::new(from, to, road.capacity, road.free_time).with_curve(road.b, road.power);
        link.right_of_way = if road.yields { RightOfWay::Yield } else { RightOfWay::Priority };
        link
    };
    let mut rules = Rules::default();
    rules.first_thru_node = roads.first_thru_node as u64;
    rules.yield_capacity = roads.yield_capacity;
    let trips: Vec<Trips> = roads
        .trips
        .iter()
        .map(|&(from, to, count)| Trips::new(from as u64, to as u64, count))
        .collect();
    Problem::new(Network::new(roads.links.iter().map(link).collect(), &rules).unwrap(), &trips)
        .unwrap()
}

/// Links as `(from, to, a, b)` that take `a + b * flow`, with `a` above 0.
fn linear(links: &[(u64, u64, f64, f64)], trips: &[Trips]) -> Problem {
    let link = |&(from, to, a, b): &(u64, u64, f64, f64)| {
        Link::new(from, to, 1.0, a).with_curve(b / a, 1.0)
    };
    Problem::new(Network::new(links.iter().map(link).collect(), &Rules::default()).unwrap(), trips)
        .unwrap()
}

/// Braess's paradox (1968): the last link slows all six trips, from 83 to 92.
fn braess() -> Problem {
    let links = [
        (1, 3, 1e-12, 10.0),
        (1, 4, 50.0, 1.0),
        (3, 2, 50.0, 1.0),
        (4, 2, 1e-12, 10.0),
        (3, 4, 10.0, 1.0),
    ];
    linear(&links, &[Trips::new(1, 2, 6.0)])
}

fn settings(gap: f64) -> Settings {
    let mut settings = Settings::default();
    settings.gap = gap;
    settings
}

#[track_caller]
fn solved(solution: &Solution) -> &Traffic {
    assert_eq!(
        solution.status(),
        Status::Solved,
        "{:?} {:?}",
        solution.message(),
        solution.history()
    );
    solution.traffic().unwrap()
}

fn equilibrium(problem: &Problem) -> Solution {
    vip_traffic::solve(problem, &settings(GAP), &Control::new()).unwrap()
}

fn optimum(problem: &Problem) -> Solution {
    vip_traffic::system_optimum(problem, &settings(GAP), &Control::new()).unwrap()
}

/// The link flows that the general VI solver finds on all routes.
fn general_solution(roads: &Roads, problem: &vip_model::Problem) -> Vec<f64> {
    let solution = vip_bundle::solve(problem, &Default::default(), &Control::new()).unwrap();
    assert_eq!(solution.status(), Status::Solved);
    roads.link_flows(&roads.all_routes(), solution.x().unwrap())
}

#[track_caller]
fn assert_all_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let is_close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(found.iter().zip(expected).all(is_close), "{found:?}, not {expected:?}");
}

fn on_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(work)
}
