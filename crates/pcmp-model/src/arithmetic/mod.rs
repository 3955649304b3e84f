//! Arithmetic that keeps track of its rounding.

mod interval;
mod powers;
mod product;

pub use interval::Interval;
pub(crate) use powers::power_of_two_above;
pub use powers::{exact_divisor, largest_term};
pub(crate) use product::times;
