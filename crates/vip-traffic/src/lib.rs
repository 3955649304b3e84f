//! Traffic on road networks: the user equilibrium, the system optimum, and the [`design`] of tolls and
//! capacities.
//!
//! > At an equilibrium, every trip takes a route that is cheapest at the flows of all trips.
//!
//! A network may have [classes](Class) of vehicles and rules for [turns](Turn).
//! A link's cost may depend on other links, at [priority junctions](Rules::yield_capacity) or through
//! [`Costs`] of your own, and need not be monotone. The status is `Solved` only where the routes carry all
//! trips and fresh shortest paths confirm the [gap](Traffic::gap) and the [pair gap](Traffic::pair_gap). The
//! result does not depend on the number of threads. Files are read by `pcmp-io`, which this crate does not need.
//!
//! ```
//! use vip_traffic::pcmp_model::{Control, Status};
//! use vip_traffic::{Link, Network, Problem, Rules, Settings, Trips, solve, system_optimum};
//!
//! // Pigou's two roads: one always takes 20 minutes, the other 10 + flow / 10.
//! let wide = Link::new(1, 2, 100.0, 20.0).with_curve(0.0, 1.0);
//! let narrow = Link::new(1, 2, 100.0, 10.0).with_curve(1.0, 1.0);
//! let network = Network::new(vec![wide, narrow], &Rules::default())?;
//! let problem = Problem::new(network, &[Trips::new(1, 2, 120.0)])?;
//!
//! let selfish = solve(&problem, &Settings::default(), &Control::new())?;
//! assert_eq!(selfish.status(), Status::Solved);
//! assert!((selfish.traffic().unwrap().flows()[1] - 100.0).abs() < 1e-6);
//!
//! let best = system_optimum(&problem, &Settings::default(), &Control::new())?;
//! assert!((best.traffic().unwrap().tolls().unwrap()[1] - 5.0).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assign;
mod check;
mod costs;
pub mod design;
mod detour;
mod error;
mod fleet;
mod graph;
mod link;
mod lists;
mod network;
mod problem;
mod routes;
mod rules;
mod search;
mod solution;
mod traffic;
mod tree;

pub use assign::{Settings, solve, solve_with, system_optimum};
pub use costs::Costs;
pub use error::{InputError, Item};
pub use link::{DelayFunction, Link, RightOfWay};
pub use network::Network;
pub use pcmp_model;
pub use problem::{Problem, Trips};
pub use rules::{Class, Rules, Turn};
pub use solution::Solution;
pub use traffic::{Route, Traffic};

/// The most links of a network.
pub const MAX_LINKS: usize = 5_000_000;

/// The most entries of trips that are not zero.
pub const MAX_PAIRS: usize = 25_000_000;

/// The most turns at the nodes that have rules for any, permitted or not.
pub const MAX_TURNS: usize = 20_000_000;

/// The most classes of vehicles.
pub const MAX_CLASSES: usize = 100;

/// The most origins times links, which memory and the time of a round grow with. An origin counts once for
/// each of its classes, and turns at nodes with rules count as links.
pub const MAX_ORIGINS_TIMES_LINKS: u64 = 2_000_000_000;
