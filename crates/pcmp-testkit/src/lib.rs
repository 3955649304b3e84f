//! Seeded problems and brute-force oracles for pcmp's tests and benchmarks.
//!
//! A [`Spec`] is plain data with its own arithmetic, so it judges the solvers independently.
//!
//! ```
//! use pcmp_testkit::{Family, report_examples};
//!
//! let spec = Family::Dispersion.generate(2, 10, 1);
//! let (x, value) = spec.brute_force();
//! assert!(spec.contains(x.view(), 0.0) && value > 0.0);
//! assert_eq!(report_examples().len(), 9);
//! ```

pub mod complementarity;
pub mod dispatch;
mod examples;
mod families;
mod models;
mod oracle;
mod revenue;
pub mod roads;
mod spec;
mod vi;

pub use examples::{Example, report_examples};
pub use families::{Family, Random};
pub use models::{Model, ModelFamily};
pub use revenue::{Revenue, RevenueFamily};
pub use spec::{Form, Spec};
pub use vi::{ViFamily, least_slope};

/// Panics unless `found` is within `tolerance` of `expected`, relative to its size above 1.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{found}, not {expected}"
    );
}
