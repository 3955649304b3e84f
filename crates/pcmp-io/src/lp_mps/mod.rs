//! Models in the LP and MPS formats, as other solvers write them.

mod epigraph;
pub(crate) mod lp;
mod lp_tokens;
pub(crate) mod mps;
mod mps_fields;
mod write;

pub(crate) use epigraph::{Epigraph, split};
pub use write::to_lp;

use crate::source::Fault;
use pcmp_model::{MAX_VARIABLES, Polynomial};

/// Solvers write infinity as a number from this size on.
const INFINITE: f64 = 1e20;

/// A large file looks up millions of names.
#[expect(clippy::disallowed_types, reason = "it is never walked, so its order cannot show")]
type ByName<Name, Value> = std::collections::HashMap<Name, Value>;

#[derive(Debug)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) offset: usize,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

/// `lower <= function <= upper`.
#[derive(Debug)]
pub(crate) struct Constraint {
    pub(crate) name: String,
    pub(crate) offset: usize,
    pub(crate) function: Polynomial,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Model {
    pub(crate) is_maximization: bool,
    pub(crate) objective: Polynomial,
    pub(crate) objective_offset: usize,
    pub(crate) variables: Vec<Variable>,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) warnings: Vec<String>,
    /// Whether errors call a constraint by its name, as the user has not seen the file.
    pub(crate) cites_names: bool,
    positions: ByName<String, usize>,
}

impl Model {
    /// The variable's position. A new one is at least zero, as both formats have it.
    fn variable(&mut self, name: &str, offset: usize) -> Result<usize, Fault> {
        if let Some(&position) = self.positions.get(name) {
            return Ok(position);
        } else if self.variables.len() == MAX_VARIABLES {
            return Err(Fault::new(
                offset,
                format!("there are more than {MAX_VARIABLES} variables"),
            ));
        }
        self.positions.insert(name.to_owned(), self.variables.len());
        self.variables.push(Variable {
            name: name.to_owned(),
            offset,
            lower: 0.0,
            upper: f64::INFINITY,
        });
        Ok(self.variables.len() - 1)
    }
}

pub(crate) fn as_limit(value: f64) -> f64 {
    if value.abs() >= INFINITE { f64::INFINITY.copysign(value) } else { value }
}

fn not_continuous(offset: usize, name: &str, kind: &str) -> Fault {
    Fault::new(offset, format!("`{name}` is {kind}, but only continuous variables are supported"))
}
