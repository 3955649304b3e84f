//! The expression language of pcmp's problem files.
//!
//! A [`Scope`] holds the names of variables and definitions, and parses text over them. An
//! [`Expander`] multiplies expressions out into polynomials of degree two at most, and a [`Tape`]
//! compiles any of them for values, derivatives and ranges. [`Scope::pieces`] and [`Scope::constrain`] put a convex
//! expression into a problem.
//!
//! ```
//! use pcmp_expr::{Expander, Scope};
//!
//! let mut scope = Scope::new(["x", "y"])?;
//! scope.define(&[("shift", "2^3 / 4")]).map_err(|(_, error)| error)?;
//! let expression = scope.parse("(x - shift)^2 - y")?;
//!
//! let polynomial = Expander::new(&scope).expand(&expression)?;
//! assert_eq!(polynomial.constant_term(), 4.0);
//! assert_eq!(polynomial.linear_terms().collect::<Vec<_>>(), [(0, -4.0), (1, -1.0)]);
//! # Ok::<(), pcmp_expr::Error>(())
//! ```

mod arithmetic;
mod convex;
mod convexity;
mod error;
mod expand;
mod expression;
mod lexer;
mod linear;
mod parser;
#[doc(hidden)]
pub mod postfix;
mod scope;
mod shape;
mod steps;
mod sum;
mod symbolic;
mod tape;

pub use error::Error;
pub use expand::Expander;
pub use expression::{Comparison, Expression, Relation};
pub use pcmp_model;
pub use scope::Scope;
pub use tape::Tape;
#[doc(hidden)]
pub use {
    convex::{Extreme, Part, Parts},
    error::nearest,
};

/// How deeply parentheses, signs and powers may nest.
pub const MAX_NESTING: usize = 200;
