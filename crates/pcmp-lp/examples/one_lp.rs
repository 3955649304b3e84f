//! One LP over a domain and a cut, from the user's units and back.
//!
//! `cargo run -p pcmp-lp --example one_lp`

#![allow(clippy::print_stdout)]

use pcmp_lp::pcmp_model::ndarray::array;
use pcmp_lp::pcmp_model::scaled::Halfspace;
use pcmp_lp::pcmp_model::{Control, Domain, Phase, Piece, Problem};
use pcmp_lp::{Prepared, Subproblem, prepare};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Maximize 2x + y on the triangle x, y >= 0, x + y <= 400.
    let mut domain = Domain::boxed(array![0.0, 0.0], array![f64::INFINITY, f64::INFINITY])?;
    domain.add_row(array![1.0, 1.0].view(), f64::NEG_INFINITY, 400.0)?;
    let problem = Problem::new(vec![Piece::affine(array![2.0, 1.0].view(), 0.0)?], domain)?;

    // Subproblems work in a frame in which the domain lies within [-1, 1]^n.
    let run = Control::new().start();
    let Prepared::Ready(scaled) = prepare(&problem, &run)? else {
        return Err("the domain is empty, or the objective unbounded".into());
    };
    let cut = Halfspace { normal: array![1.0, 0.0], offset: 300.0 };
    let set = Subproblem::in_run(scaled.region(), &run, Phase::Local)
        .cut_by([scaled.frame().halfspace_to_scaled(&cut)]);

    let top = set.maximize(scaled.pieces()[0].linear()).point().ok_or("the LP has no answer")?;
    let x = scaled.frame().to_user(top.view());
    println!("with x <= 300, the maximum is at {x:.3}");
    assert!((x - array![300.0, 100.0]).abs().sum() < 1e-4);
    Ok(())
}
