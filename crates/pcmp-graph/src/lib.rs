//! The intersection graph of Fortin and Tsevendorj, *Nonmonotone VIP: a bundle type approach*
//! (INRIA RR-4062, 2000), section 4.3.
//!
//! Its vertices are the pieces. Two are adjacent if their level sets `{f <= level}` meet within
//! the domain. Points better than `level` lie outside all level sets, so the gap between two
//! separated pieces is a place to look.
//!
//! ```
//! use ndarray::array;
//! use pcmp_graph::IntersectionGraph;
//! use pcmp_lp::{Prepared, prepare_tightly};
//! use pcmp_model::{Control, Domain, Piece, Problem};
//!
//! // At level 1 the level sets are unit discs about (0, 0), (1.5, 0) and (5, 0).
//! let disc = |x: f64| Piece::squared_distance(array![x, 0.0], 1.0, 0.0);
//! let domain = Domain::boxed(array![-1.0, -1.0], array![6.0, 1.0])?;
//! let problem = Problem::new(vec![disc(0.0)?, disc(1.5)?, disc(5.0)?], domain)?;
//!
//! let run = Control::new().start();
//! let Prepared::Ready(scaled) = prepare_tightly(&problem, &run)? else { panic!() };
//! let graph = IntersectionGraph::build(&scaled, 1.0, &run).expect("there is no limit");
//! assert_eq!(graph.edges().collect::<Vec<_>>(), [(0, 1)]);
//! assert_eq!(graph.components(), [vec![0, 1], vec![2]]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod algorithm4;
mod graph;
mod level_set;

pub use graph::IntersectionGraph;
pub use level_set::LevelSet;
pub use {pcmp_lp, pcmp_model};
