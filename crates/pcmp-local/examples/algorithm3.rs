//! The report's local search, step by step: Algorithm 3, tangent steps, and Newton's method.
//!
//! `cargo run -p pcmp-local --example algorithm3`

#![allow(clippy::print_stdout)]

use pcmp_local::pcmp_lp::{Prepared, prepare_tightly};
use pcmp_local::pcmp_model::ndarray::array;
use pcmp_local::pcmp_model::{Control, Domain, Piece, Problem, Solution};
use pcmp_local::{LocalSearch, Settings, polish};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Among the corners of a 4 by 3 field, the farthest place is its middle.
    let corners = [[0.0, 0.0], [4.0, 0.0], [0.0, 3.0], [4.0, 3.0]];
    let pieces = corners.map(|[x, y]| Piece::squared_distance(array![x, y], 1.0, 0.0));
    let field = Domain::boxed(array![0.0, 0.0], array![4.0, 3.0])?;
    let problem = Problem::new(pieces.into_iter().collect::<Result<_, _>>()?, field)?;

    let run = Control::new().start();
    let Prepared::Ready(scaled) = prepare_tightly(&problem, &run)? else {
        return Err("the domain is empty".into());
    };
    let settings = Settings::default();
    let search = LocalSearch::new(&scaled, &settings, &run);
    let start = search.evaluate(scaled.frame().to_scaled(array![0.5, 1.0].view()));

    let climb = search.algorithm3(start);
    for point in climb.path() {
        println!(
            "Algorithm 3    {:.6} at {:.4}",
            point.value,
            scaled.frame().to_user(point.z.view())
        );
    }
    let climb = search.finish(climb);
    println!("tangent steps  {:.12}", climb.top().value);

    // A point becomes a result only through the check in the user's units.
    let top = polish(&scaled, climb.top().z.view());
    let solution = Solution::checked(&problem, &scaled, top.view(), &run);
    let objective = solution.objective().ok_or("the point is not feasible")?;
    println!("polished       {objective} ({})", solution.status().name());
    assert!((objective - 6.25).abs() < 1e-12);
    Ok(())
}
