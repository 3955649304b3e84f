//! A proved optimum, with its bound watched on the way.
//!
//! `cargo run -p pcmp-global --example prove`

#![allow(clippy::print_stdout)]

use pcmp_global::pcmp_model::ndarray::array;
use pcmp_global::pcmp_model::{Control, Domain, Piece, Problem, Progress, Status};
use pcmp_global::{Settings, solve};
use std::ops::ControlFlow;
use std::time::Duration;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The place in a disc of radius 5 that is farthest from three points.
    let hazards = [[0.0, 0.0], [5.0, 0.0], [0.0, 5.0]];
    let pieces = hazards.map(|[x, y]| Piece::squared_distance(array![x, y], 1.0, 0.0));
    let mut disc = Domain::free(2);
    disc.add_convex(Piece::squared_distance(array![0.0, 0.0], 1.0, -25.0)?)?;
    let problem = Problem::new(pieces.into_iter().collect::<Result<_, _>>()?, disc)?;

    let show = |now: &Progress| {
        println!("{} boxes: best {:?}, bound {:?}", now.nodes, now.best, now.bound);
        ControlFlow::Continue(())
    };
    let control = Control::new().time_limit(Duration::from_secs(60)).on_progress(&show);
    let solution = solve(&problem, &Settings::default(), &control)?;

    println!("{} at {:.4}", solution.status().name(), solution.x().ok_or("no point")?);
    assert_eq!(solution.status(), Status::Optimal);
    assert!(solution.objective().is_some_and(|square| (square - 25.0).abs() < 1e-4));
    Ok(())
}
