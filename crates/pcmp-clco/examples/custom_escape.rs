//! A way out of local maxima of your own, on example 4.1 of the report.
//!
//! `cargo run -p pcmp-clco --example custom_escape`

#![allow(clippy::print_stdout)]

use pcmp_clco::pcmp_model::ndarray::array;
use pcmp_clco::pcmp_model::{Control, Domain, ModelError, Piece, Problem};
use pcmp_clco::{Escape, LocalMaximum, Proposal, Settings, solve_with};

/// Climbs from the midpoint between each two level sets' deepest points.
struct Midpoints;

impl Escape for Midpoints {
    fn propose(&self, at: &LocalMaximum) -> Proposal {
        let Some(graph) = at.graph() else { return Proposal::default() };
        let deepest: Vec<_> =
            graph.vertices().filter_map(|i| Some(graph.level_set(i)?.deepest())).collect();
        for (k, first) in deepest.iter().enumerate().take_while(|_| at.run().stop().is_none()) {
            for second in &deepest[..k] {
                if let Some(better) = at.climb_from(0.5 * (first + second)) {
                    return Some(better).into();
                }
            }
        }
        Proposal::default()
    }
}

/// Example 4.1 of the report: five circles over a pentagon. Its optimum is 1709/144.
fn example_4_1() -> Result<Problem, ModelError> {
    let circle = |x, y, offset| Piece::squared_distance(array![x, y], 1.0, offset);
    let pieces = vec![
        circle(0.0, -4.0, -36.0)?,
        circle(-8.0, 3.0, -36.0)?,
        circle(0.0, 8.0, -16.0)?,
        circle(8.0, 3.0, -53.0)?,
        circle(10.0, -10.0, -4.0)?,
    ];
    let mut domain = Domain::boxed(array![-4.0, -6.0], array![10.0, 8.0])?;
    domain.add_row(array![1.0, -1.0].view(), f64::NEG_INFINITY, 10.0)?;
    Problem::new(pieces, domain)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let problem = example_4_1()?.with_start(array![-4.0, 8.0])?;
    let best_with = |escapes: &[&dyn Escape]| {
        let solution = solve_with(&problem, &Settings::default(), escapes, &Control::new())?;
        solution.objective().ok_or_else(|| Box::<dyn std::error::Error>::from("no point"))
    };
    let stuck = best_with(&[])?;
    let freed = best_with(&[&Midpoints])?;
    println!("local search alone  {stuck:.7}");
    println!("with the escape     {freed:.7}");
    assert!(stuck < 11.0 && (freed - 1709.0 / 144.0).abs() < 1e-9);
    Ok(())
}
