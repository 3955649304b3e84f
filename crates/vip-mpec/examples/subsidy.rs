//! An MPEC with a proved optimum: the subsidy that brings a firm's output nearest to a target.
//!
//! `cargo run -p vip-mpec --example subsidy`

#![allow(clippy::print_stdout)]

use vip_mpec::pcmp_model::ndarray::array;
use vip_mpec::pcmp_model::{Control, Domain, Status};
use vip_mpec::{Constraints, Map, Problem, Settings, solve};

const INF: f64 = f64::INFINITY;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // All maps and domains are over (subsidy, output). The leader minimizes subsidy^2 + (output - 7)^2.
    let objective = Map::quadratic(array![[2.0, 0.0], [0.0, 2.0]], array![0.0, -14.0], 49.0);
    let leader = Constraints::new(Domain::boxed(array![0.0, -INF], array![10.0, INF])?);
    // The firm's marginal loss is output + 1 - subsidy, so it produces nothing below a subsidy of 1.
    let operator = Map::affine(array![[-1.0, 1.0]], array![1.0]);
    let follower = Constraints::new(Domain::boxed(array![-INF, 0.0], array![INF, INF])?);
    let problem = Problem::new(objective, leader, operator, follower)?;

    let solution = solve(&problem, &Settings::default(), &Control::new())?;
    let x = solution.x().ok_or("no point")?;
    println!(
        "{}: a subsidy of {:.3} brings an output of {:.3}",
        solution.status().name(),
        x[0],
        x[1]
    );
    assert_eq!(solution.status(), Status::Optimal);
    assert!((&x - array![4.0, 3.0]).abs().sum() < 1e-9);
    Ok(())
}
