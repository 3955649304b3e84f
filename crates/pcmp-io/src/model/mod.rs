//! A model as its file states it: variables, an objective, and rows, over polynomials and expressions.
//!
//! Every reader produces a [`Model`]. The [presolve](crate::presolve) restates it for a solver, and the
//! solver's answer is checked on the model as it was read.

pub(crate) mod check;
mod cones;
mod declared;
pub(crate) mod domain;
pub(crate) mod duals;
mod function;
mod parts;
pub(crate) mod pieces;
mod prices;
pub(crate) mod ranges;

pub use duals::Duals;
pub use prices::Prices;

pub(crate) use declared::Declared;
pub(crate) use function::{Function, Tree};
pub(crate) use parts::{
    Demand, Form, Format, Goal, Model, Range, Role, Row, Variable, as_limit, to_bounds,
};
