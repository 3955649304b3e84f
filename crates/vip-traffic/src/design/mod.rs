//! Network design: tolls or added capacity on some links, for the least total time plus investment, while
//! drivers keep choosing their own routes.
//!
//! The problem is not convex. [`solve`] descends from several starts along the equilibrium's
//! sensitivities, and ends `Feasible`, with the system optimum as a bound, or `Optimal` where that closes
//! the gap. Tolls steer drivers, and are no part of the objective.
//!
//! ```
//! use vip_traffic::design::{self, Lever, Measure};
//! use vip_traffic::pcmp_model::{Control, Status};
//! use vip_traffic::{Link, Network, Problem, Rules, Trips};
//!
//! let wide = Link::new(1, 2, 100.0, 20.0).with_curve(0.0, 1.0);
//! let narrow = Link::new(1, 2, 100.0, 10.0).with_curve(1.0, 1.0);
//! let network = Network::new(vec![wide, narrow], &Rules::default())?;
//! let base = Problem::new(network, &[Trips::new(1, 2, 120.0)])?;
//! let problem = design::Problem::new(base, vec![Measure::new(1, Lever::Toll, 60.0)])?;
//!
//! let solution = design::solve(&problem, &Default::default(), &Control::new())?;
//! assert_eq!(solution.status(), Status::Optimal);
//! assert!((solution.amounts().unwrap()[0] - 5.0).abs() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bound;
mod descent;
mod evaluate;
mod gap;
mod objective;
mod problem;
mod search;
mod sensitivity;
mod solution;
mod starts;

pub use problem::{Lever, Measure, Problem};
pub use search::{Settings, solve};
pub use solution::Solution;
