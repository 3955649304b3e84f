//! The intersection graph of four level sets, as their level rises.
//!
//! `cargo run -p pcmp-graph --example level_sets`

#![allow(clippy::print_stdout)]

use pcmp_graph::IntersectionGraph;
use pcmp_graph::pcmp_lp::{Prepared, prepare_tightly};
use pcmp_graph::pcmp_model::ndarray::array;
use pcmp_graph::pcmp_model::{Control, Domain, Piece, Problem};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // At the level r^2, the level sets are discs of radius r about these places on a road.
    let pieces = [0.0, 1.0, 4.0, 9.0].map(|x| Piece::squared_distance(array![x, 0.0], 1.0, 0.0));
    let road = Domain::boxed(array![0.0, -1.0], array![9.0, 1.0])?;
    let problem = Problem::new(pieces.into_iter().collect::<Result<_, _>>()?, road)?;

    let run = Control::new().start();
    let Prepared::Ready(scaled) = prepare_tightly(&problem, &run)? else {
        return Err("the domain is empty".into());
    };
    for (radius, n_components) in [(0.4, 4), (1.0, 3), (1.8, 2), (2.6, 1)] {
        let graph = IntersectionGraph::build(&scaled, radius * radius, &run).ok_or("stopped")?;
        let edges: Vec<_> = graph.edges().collect();
        println!("radius {radius}: edges {edges:?}, components {:?}", graph.components());
        assert_eq!(graph.components().len(), n_components);
    }
    Ok(())
}
