//! A method of your own for variational inequalities: Korpelevich's extragradient method.
//!
//! `cargo run -p vip-model --example extragradient`

#![allow(clippy::print_stdout)]

use vip_model::pcmp_model::ndarray::{Array1, array};
use vip_model::pcmp_model::{Control, Domain, Status};
use vip_model::{Affine, DEFAULT_TOLERANCE, Problem, Search, Verdict};

/// The method converges for a monotone operator whose Lipschitz constant is below the inverse of this.
const STEP: f64 = 0.5;
const MAX_STEPS: usize = 10_000;

/// Offers its iterates until one is a solution. `None` if it cannot go on.
fn extragradient(search: &Search) -> Option<()> {
    let mut x = search.start()?;
    for _ in (0..MAX_STEPS).take_while(|_| search.run().stop().is_none()) {
        if search.offer(x.view()) == Verdict::Solved {
            return Some(());
        }
        let step_by = |at: &Array1<f64>| {
            let moved = &x - STEP * search.value(at.view())?;
            search.problem().project(moved.view())
        };
        x = step_by(&step_by(&x)?)?;
    }
    None
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A zero-sum game in two probabilities, around whose equilibrium plain gradient steps circle.
    let operator = Affine::dense(array![[0.0, 1.0], [-1.0, 0.0]].view(), array![-0.3, 0.6])?;
    let problem = Problem::new(operator, Domain::boxed(array![0.0, 0.0], array![1.0, 1.0])?)?;

    let run = Control::new().start();
    let search = Search::new(&problem, DEFAULT_TOLERANCE, &run)?;
    extragradient(&search);
    // The search gives the status, by its own test of the points offered.
    let solution = search.finish("the extragradient method did not converge");

    let x = solution.x().ok_or("no point")?;
    println!(
        "{} at {x:.6}, after {} evaluations",
        solution.status().name(),
        solution.work().evaluations
    );
    assert_eq!(solution.status(), Status::Solved);
    assert!((&x - array![0.6, 0.3]).abs().sum() < 1e-12);
    Ok(())
}
