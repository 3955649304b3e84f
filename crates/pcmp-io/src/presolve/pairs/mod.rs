//! The presolve of a model with complementarity pairs, or of a system of equations.

mod conditions;
mod determined;
pub(crate) mod levels;
mod matching;
mod mirror;
mod numbering;
pub(crate) mod square;

pub(crate) use numbering::Renumbered;
