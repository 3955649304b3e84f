//! Tables with a fixed set of keys.

use super::value::{Entry, Kind, Value};
use crate::source::Fault;

/// Free text, allowed in every table.
const NOTES: [&str; 2] = ["name", "description"];

/// A table whose keys are all known, and each given once.
pub(crate) struct Fields<'a> {
    table: &'a Value,
    entries: &'a [Entry],
}

impl<'a> Fields<'a> {
    pub(crate) fn new(table: &'a Value, known: &[&str]) -> Result<Self, Fault> {
        let entries = table.entries()?;
        let all = || known.iter().copied().chain(NOTES);
        for (k, Entry { key, offset, .. }) in entries.iter().enumerate() {
            if !all().any(|known| known == key) {
                let hint = match pcmp_expr::nearest(key, all()) {
                    Some(guess) => format!("did you mean `{guess}`?"),
                    None => format!("the keys here are {}", all().collect::<Vec<_>>().join(", ")),
                };
                let shown: String = key.chars().take(40).collect();
                return Err(Fault::new(*offset, format!("unknown key `{shown}`; {hint}")));
            }
            if entries[..k].iter().any(|earlier| earlier.key == *key) {
                return Err(Fault::new(*offset, format!("the key `{key}` is given twice")));
            }
        }
        let fields = Self { table, entries };
        for note in NOTES {
            fields.optional(note, Value::text)?;
        }
        Ok(fields)
    }

    /// The value of `key`; null counts as absent.
    pub(crate) fn get(&self, key: &str) -> Option<&'a Value> {
        let value = self.entries.iter().find(|entry| entry.key == key).map(|entry| &entry.value);
        value.filter(|value| !matches!(value.kind, Kind::Null))
    }

    /// Converts the value of `key`, if there is one. A fault names the key.
    pub(crate) fn optional<T>(
        &self,
        key: &str,
        convert: impl FnOnce(&'a Value) -> Result<T, Fault>,
    ) -> Result<Option<T>, Fault> {
        self.get(key).map(convert).transpose().map_err(|fault| fault.within(format!("`{key}`")))
    }

    pub(crate) fn required<T>(
        &self,
        key: &str,
        convert: impl FnOnce(&'a Value) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.optional(key, convert)?
            .ok_or_else(|| self.fault(format!("the key `{key}` is missing")))
    }

    /// The one of `keys` that is given, with its value.
    pub(crate) fn one_of(&self, keys: &[&'static str]) -> Result<(&'static str, &'a Value), Fault> {
        let mut given = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        match (given.next(), given.next()) {
            (Some(only), None) => Ok(only),
            (Some((first, _)), Some((second, value))) => {
                Err(value.fault(format!("give `{first}` or `{second}`, not both")))
            }
            (None, _) => Err(self.fault(format!("one of `{}` is needed", keys.join("`, `")))),
        }
    }

    pub(crate) fn fault(&self, message: impl std::fmt::Display) -> Fault {
        self.table.fault(message)
    }
}
