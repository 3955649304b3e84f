//! Arithmetic that keeps track of its rounding.

mod powers;
mod product;

pub(crate) use powers::power_of_two_above;
pub use powers::{exact_divisor, largest_term};
pub(crate) use product::times;
