//! The report's Algorithm 1, a step at a time.
//!
//! `cargo run -p vip-bundle --example bundle_steps`

#![allow(clippy::print_stdout)]

use vip_bundle::bundle::{Bundle, Settings};
use vip_bundle::pcmp_model::ndarray::array;
use vip_bundle::pcmp_model::{Control, Domain, Status};
use vip_bundle::vip_model::{Function, Problem, Search};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Not monotone: the first component falls along its own variable near 0.
    let operator = Function::new(2, |x| array![x[0].powi(3) - x[0] + 0.3 * x[1], x[1].exp() - 1.5]);
    let problem = Problem::new(operator, Domain::boxed(array![-2.0, -2.0], array![2.0, 2.0])?)?;

    let settings = Settings::default();
    let run = Control::new().start();
    let search = Search::new(&problem, settings.tolerance, &run)?;
    let mut bundle = Bundle::new(&search, &settings)?;
    while let Some(step) = bundle.step() {
        println!(
            "u = {:.4}, y = {:.4}, {} pieces, residual {:.1e}",
            step.concave_point, step.convex_point, step.n_pieces, step.residual
        );
    }

    let solution = bundle.conclude();
    println!("{} at {:.6}", solution.status().name(), solution.x().ok_or("no point")?);
    assert_eq!(solution.status(), Status::Solved);
    Ok(())
}
