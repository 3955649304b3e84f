//! A model while its LP or MPS file is being read.

use crate::model::{Format, Function, Goal, Model, Range, Variable};
use crate::source::Fault;
use pcmp_model::MAX_VARIABLES;

/// A large file looks up millions of names.
#[expect(clippy::disallowed_types, reason = "it is never walked, so its order cannot show")]
pub(super) type ByName<Name, Value> = std::collections::HashMap<Name, Value>;

#[derive(Debug, Default)]
pub(super) struct Draft {
    pub(super) model: Model,
    pub(super) objective: Function,
    pub(super) positions: ByName<String, usize>,
}

impl Draft {
    /// The variable's position. A new one is at least zero, as both formats have it.
    pub(super) fn variable(&mut self, name: &str, offset: usize) -> Result<usize, Fault> {
        let variables = &mut self.model.variables;
        if let Some(&position) = self.positions.get(name) {
            return Ok(position);
        } else if variables.len() == MAX_VARIABLES {
            return Err(Fault::new(
                offset,
                format!("there are more than {MAX_VARIABLES} variables"),
            ));
        }
        self.positions.insert(name.to_owned(), variables.len());
        let bounds = Range { lower: 0.0, ..Range::ALL };
        variables.push(Variable { name: name.to_owned(), offset, bounds, start: None });
        Ok(variables.len() - 1)
    }

    pub(super) fn finish(self, format: Format) -> Model {
        Model { format, pieces: vec![Goal::of(self.objective, None)], ..self.model }
    }
}

pub(super) fn not_continuous(offset: usize, name: &str, kind: &str) -> Fault {
    Fault::new(offset, format!("`{name}` is {kind}, but only continuous variables are supported"))
}
