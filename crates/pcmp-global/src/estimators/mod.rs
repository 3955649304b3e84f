//! Planes above and below the problem's functions on one box.
//!
//! A box is a [`Cell`], with coordinates `z` in `[-1, 1]^n`. A square `a z^2` lies below its secant,
//! the constant `a`, by `a (1 - z^2)`. That coefficient is the variable's *secant error*.

mod cell;
mod constraints;
mod coupled;
mod functions;
mod general;
mod shift;

pub(crate) use cell::{Cell, Estimate};
pub(crate) use constraints::Constraints;
pub(crate) use coupled::{Coupled, Products};
pub(crate) use functions::Functions;
