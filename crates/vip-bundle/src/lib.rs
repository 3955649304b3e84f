//! Solvers for nonmonotone variational inequalities: the methods of Fortin and Tsevendorj,
//! *Nonmonotone VIP: a bundle type approach* (INRIA RR-4062, 2000), and the default one.
//!
//! - [`solve`] combines Newton's method, an interior-point method, a homotopy and the bundle. Use this one.
//! - [`bundle`] is the report's Algorithm 1, as printed or improved, also a step at a time.
//! - [`antimonotone`] is its iteration (5).
//!
//! The status is `Solved` only where Newton's corrections converge on the problem as given.
//!
//! ```
//! use ndarray::{ArrayView1, array};
//! use pcmp_model::{Control, Domain, Status};
//! use vip_bundle::{Settings, solve};
//! use vip_model::{Function, Problem};
//!
//! // Billups's problem: merit functions have a false minimum next to the start.
//! let operator = Function::new(1, |x: ArrayView1<f64>| x.mapv(|x| (x - 1.0).powi(2) - 1.01));
//! let problem = Problem::new(operator, Domain::boxed(array![0.0], array![f64::INFINITY])?)?;
//!
//! let solution = solve(&problem, &Settings::default(), &Control::new())?;
//! assert_eq!(solution.status(), Status::Solved);
//! assert!((solution.x().unwrap()[0] - 1.0 - 1.01_f64.sqrt()).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod antimonotone;
mod bounded_domain;
pub mod bundle;
mod default;
mod models;

pub use default::{Settings, solve};
pub use {pcmp_model, vip_model};
