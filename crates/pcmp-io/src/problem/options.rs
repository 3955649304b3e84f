//! What a user can change about a file as it is read.

use crate::model::{Demand, Model};
use crate::source::Fault;
use crate::syntax::value::{Kind, Value};

/// The choices of [`ProblemFile::parse_with`](super::ProblemFile::parse_with).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Names among a problem file's `definitions`, each with the number or expression that replaces its own.
    pub definitions: Vec<(String, String)>,
    /// Whether the declared bounds of a .nl file's variable are all part of its pair, as PATH reads them.
    pub pairs_have_declared_bounds: bool,
}

impl ReadOptions {
    /// Applies the options to the `root` of a problem file.
    pub(super) fn amend_keys(&self, root: &mut Value) -> Result<(), Fault> {
        if self.definitions.is_empty() {
            return Ok(());
        }
        let Kind::Table(keys) = &mut root.kind else { return Ok(()) };
        let table = keys.iter_mut().find(|entry| entry.key == "definitions");
        let Some(Value { kind: Kind::Table(entries), offset }) =
            table.map(|entry| &mut entry.value)
        else {
            return Err(Fault::new(
                0,
                "--set changes one of the `definitions`, and there are none",
            ));
        };
        for (name, text) in &self.definitions {
            let Some(entry) = entries.iter_mut().find(|entry| entry.key == *name) else {
                let guess =
                    pcmp_expr::nearest(name, entries.iter().map(|entry| entry.key.as_str()));
                let hint =
                    guess.map_or(String::new(), |guess| format!("; did you mean `{guess}`?"));
                return Err(Fault::new(
                    *offset,
                    format!("--set names `{name}`, which is no definition{hint}"),
                ));
            };
            entry.value.kind = Kind::Text(text.as_str().into());
        }
        Ok(())
    }

    /// Applies the options to the `model` of an LP, MPS or .nl file.
    pub(super) fn amend_model(&self, model: &mut Model) -> Result<(), Fault> {
        if !self.definitions.is_empty() {
            return Err(Fault::new(
                0,
                "--set changes a definition, which only TOML and JSON files have",
            ));
        }
        let mut n_pairs = vec![0; model.variables.len()];
        for row in &model.rows {
            if let Demand::Complements { variable, .. } = row.demand {
                n_pairs[variable] += 1;
            }
        }
        for row in model.rows.iter_mut().filter(|_| self.pairs_have_declared_bounds) {
            // A variable with a pair for each of its bounds has left none out.
            if let Demand::Complements { variable, at_lower, at_upper } = &mut row.demand
                && n_pairs[*variable] == 1
            {
                let bounds = model.variables[*variable].bounds;
                *at_lower |= bounds.lower.is_finite();
                *at_upper |= bounds.upper.is_finite();
            }
        }
        Ok(())
    }
}
